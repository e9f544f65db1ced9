"""Bend a traveller and its children along the path.

The spine is a table of the poses that a rigid traveller would have, at equal steps of arc length. It is
stored in a helper mesh, which the modifier from `bend_nodes` reads. One keyed property says how far along
the spine the traveller is. The spine is static, so it has only one shape of a path or ground that deforms.
"""

import bpy
import numpy as np

from ....geometry import Journey, Poses
from ....geometry.arrays import Array, norm, running_total, transformed
from ....geometry.motion.journey import unbroken_distances
from ....geometry.motion.keys import keys_of
from ....geometry.motion.riding import Ride, VehicleBody
from ...blender import bulk, compat
from ...blender.access import mesh_data
from ...blender.undoing import set_helper_input
from ...errors import SceneError
from ...storage.spline_object.preview import new_helper, tidy_helpers
from ..keying.channels import Channel
from ..keying.key_targets import KeyTarget
from ..keying.record import BAKED, BEND_DISTANCE
from ..planning import Plan, guide_at_frame
from ..playback import Playback, clamp_to_leg
from ..scene_reading.extents import BEND_MARK, bend_modifiers, chassis_matrix, hierarchy_points, standing_body
from ..scene_reading.paths import may_deform
from ..scene_reading.terrain import current_ground, ground_may_change
from . import driven_nodes
from .bend_nodes import CHASSIS_COLUMNS, build_bend_group

_BENDABLE_TYPES = ("MESH", "CURVE", "SURFACE", "FONT")
# The spine has at least so many steps in the length of the body and of the path, up to a limit in all.
_STEPS_IN_BODY = 1000
_STEPS_IN_PATH = 2000
_MAX_STEPS = 400_000
#: A journey is refused if that limit leaves fewer steps than this in the length of the body.
_MIN_STEPS_IN_BODY = 4
#: A body bends badly if a gap between its vertices is longer than its length divided by this.
_MIN_SEGMENTS_IN_BODY = 3
#: The spine runs past a leg's ends by this multiple of the body's reach: the inside of a bend needs more.
_MARGIN_FACTOR = 1.5


def _bendable_objects(obj: bpy.types.Object) -> list[bpy.types.Object]:
    hierarchy = (obj, *obj.children_recursive)
    return [member for member in hierarchy if member.type in _BENDABLE_TYPES and not member.library]


class Spine:
    """A rigid traveller's poses at equal steps of length, one leg after another."""

    def __init__(self, target: KeyTarget, plans: list[Plan], playback: Playback) -> None:
        obj = target.obj
        self.notes: list[str] = []
        #: (4, 4): from the traveller's local space to chassis space.
        self.chassis = chassis_matrix(obj, plans[0].leg.options.axes(obj))
        body_length, body_reach = self._measure_body(obj)
        margin = _MARGIN_FACTOR * body_reach
        distances_by_leg = [
            unbroken_distances(plan.journey, clamp_to_leg(playback.subframes, plan)) for plan in plans
        ]

        total_length = sum(np.ptp(distances) + 2 * margin for distances in distances_by_leg)
        preferred_step = min(body_length / _STEPS_IN_BODY, plans[0].source.curve.length() / _STEPS_IN_PATH)
        #: The length from one pose to the next.
        self.step = float(max(preferred_step, total_length / _MAX_STEPS))
        if self.step > body_length / _MIN_STEPS_IN_BODY:
            limit = _MAX_STEPS // _MIN_STEPS_IN_BODY
            raise SceneError(f"Bend is limited to a journey {limit:,} times as long as {obj.name!r}")

        #: For each leg, two (k,) arrays: distances along its path, and the matching ones along the spine.
        self._distance_tables: dict[Journey, tuple[Array, Array]] = {}
        tables: list[Array] = []
        for plan, distances in zip(plans, distances_by_leg, strict=True):
            start, end = distances.min() - margin, distances.max() + margin
            path_distances = np.arange(start, end + self.step, self.step)
            self._note_deformation(obj, plan)
            poses = _rigid_poses(target, plan, path_distances)
            # Offsets and the ground make the traveller's arc length differ from the path's.
            arc_lengths = running_total(norm(np.diff(poses.positions, axis=0)))
            leg_offset = self.step * sum(len(table) for table in tables)
            self._distance_tables[plan.journey] = (path_distances, arc_lengths + leg_offset)
            tables.append(_resample_poses(poses, arc_lengths, self.step))
        #: (n, 3) each: the position, forward and up at every step.
        self.poses = Poses(*np.split(np.concatenate(tables), 3, axis=1))

        keys = keys_of(playback.frames, lambda at: playback.evaluate_per_leg(at, self._spine_distances))
        #: The traveller's distance along the spine.
        self.channel = Channel(keys, _constant_keys(plans, playback))

    def _measure_body(self, obj: bpy.types.Object) -> tuple[float, float]:
        """The body's length along its forward axis, and the most that it reaches from its origin."""
        coordinates = transformed(hierarchy_points(obj), self.chassis)[:, 1]
        if not len(coordinates) or not np.ptp(coordinates) or not _bendable_objects(obj):
            raise SceneError(
                f"{obj.name!r} has no mesh, curve or text with any length to bend; check its Forward axis"
            )
        length = np.ptp(coordinates)
        widest_gap = np.diff(np.unique(coordinates)).max()
        if widest_gap > length / _MIN_SEGMENTS_IN_BODY:
            self.notes.append(
                f"{obj.name!r} has too few vertices along its length to bend well; subdivide it"
            )
        return length, np.abs(coordinates).max()

    def _note_deformation(self, obj: bpy.types.Object, plan: Plan) -> None:
        path, options = plan.leg
        deforming = []
        if may_deform(path):
            deforming.append(path)
        if options.ground and ground_may_change(options.ground):
            deforming.append(options.ground)
        for other in deforming:
            self.notes.append(f"{obj.name!r} moves with {other.name!r}, but bends to one shape of it only")

    def _spine_distances(self, plan: Plan, frames: Array) -> Array:
        """(frames, 1) distances of the traveller along the spine, for frames within one leg."""
        path_distances, spine_distances = self._distance_tables[plan.journey]
        return np.interp(unbroken_distances(plan.journey, frames), path_distances, spine_distances)[:, None]


def _rigid_poses(target: KeyTarget, plan: Plan, distances: Array) -> Poses:
    """The poses of the traveller's origin at these distances along one leg's path."""
    options = plan.leg.options
    guide = guide_at_frame(options, options.travel.frame_start)
    if options.ground:
        ground = current_ground(options.ground)
        body = standing_body(target, options)
    else:
        ground = None
        body = VehicleBody.standing(np.zeros(3), np.zeros(3))
    poses = Ride(plan.journey, body, ground, options.ground_smoothing).along(distances, guide)
    return poses._replace(positions=poses.positions - poses.rotations @ body.anchor)


def _resample_poses(poses: Poses, arc_lengths: Array, step: float) -> Array:
    """(n, 9): the position, forward and up at equal steps of arc length, by linear interpolation."""
    samples = np.arange(0, arc_lengths[-1] + step, step)
    # The nodes only use differences of positions, which are more precise near the origin.
    centred_positions = poses.positions - poses.positions.mean(axis=0)
    table = np.column_stack([centred_positions, poses.forwards, poses.ups])
    return np.column_stack([np.interp(samples, arc_lengths, column) for column in table.T])


def _constant_keys(plans: list[Plan], playback: Playback) -> Array:
    """A mask of the playback's frames after which the distance along the spine jumps."""
    frames = playback.frames
    leg_ends = [plan.journey.frames[-1] for plan in plans[:-1]]
    constant = np.append(playback.jumps(frames), False) | np.isin(frames, leg_ends)
    for plan in plans[1:]:
        frame_before_leg = frames[frames < plan.journey.frames[0]][-1]
        constant |= frames == frame_before_leg
    return constant


def lacks_spine(obj: bpy.types.Object) -> bool:
    """Whether a bend modifier has lost its helper, as it may after an undo."""
    if not obj[BAKED].get("bends"):
        return False
    modifiers = [modifier for member in _bendable_objects(obj) for modifier in bend_modifiers(member)]
    return not all(compat.modifier_input(modifier, "Spine") for modifier in modifiers)


def put_spine(obj: bpy.types.Object, spine: Spine | None) -> None:
    """Bend a traveller and its descendants along this spine. With None, remove their bend modifiers."""
    if not spine and not obj[BAKED].get("bends"):
        return
    obj[BAKED]["bends"] = bool(spine)
    if spine:
        helper = new_helper("Spine")
        mesh = mesh_data(helper)
        bulk.put_geometry(mesh, spine.poses.positions)
        bulk.put_attribute(mesh, "forward", spine.poses.forwards)
        bulk.put_attribute(mesh, "up", spine.poses.ups)
        for member in _bendable_objects(obj):
            _put_bend_modifier(member, obj, spine, helper)
    else:
        for member in _bendable_objects(obj):
            for modifier in bend_modifiers(member):
                driven_nodes.remove_modifier(member, modifier)
    tidy_helpers()


def _put_bend_modifier(
    member: bpy.types.Object, traveller: bpy.types.Object, spine: Spine, helper: bpy.types.Object
) -> None:
    """Add or update the modifier on the traveller or on one of its descendants."""
    tree = driven_nodes.ensure_node_group(BEND_MARK, build_bend_group)
    if modifiers := bend_modifiers(member):
        modifier = modifiers[0]
    else:
        modifier = driven_nodes.add_modifier(member, "Bend Along Path", tree)
    is_child = member != traveller
    compat.set_modifier_input(modifier, "Step", spine.step)
    compat.set_modifier_input(modifier, "Is Child", is_child)
    for name, column in zip(CHASSIS_COLUMNS, spine.chassis[:3, :3].T.tolist(), strict=True):
        compat.set_modifier_input(modifier, name, column)
    if is_child:
        compat.set_modifier_input(modifier, "Traveller", traveller)
    set_helper_input(modifier, "Spine", helper)
    driven_nodes.drive_input(modifier, "Along", traveller, BEND_DISTANCE)
