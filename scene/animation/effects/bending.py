"""Bend a traveller and its children along the path."""

import bpy
import numpy as np

from ....geometry import Journey, Poses
from ....geometry.arrays import Array, norm, running_total, transformed
from ....geometry.motion.journey import unbroken_distances
from ....geometry.motion.keys import keys_of
from ....geometry.motion.riding import Ride, VehicleBody
from ...blender import bulk, compat
from ...blender.access import mesh_data
from ...blender.compat import ModifierValue
from ...blender.undoing import set_helper_input
from ...errors import SceneError
from ...storage.spline_object.preview import new_helper, tidy_helpers
from ..keying.channels import Channel
from ..keying.key_targets import KeyTarget
from ..keying.record import BAKED, BENT_AT
from ..planning import Plan, guide_for
from ..playback import Playback
from ..scene_reading.extents import BEND_MARK, bend_modifiers, chassis_of, points_within, standing_body
from ..scene_reading.paths import deforms
from ..scene_reading.terrain import changes, still_ground
from . import driven_nodes
from .bend_nodes import COLUMNS, bend_group

_STEPS_IN_BODY, _STEPS_IN_PATH, _MOST_STEPS = 1000, 2000, 400_000
_BENDABLE = ("MESH", "CURVE", "SURFACE", "FONT")


def _bendable(obj: bpy.types.Object) -> list[bpy.types.Object]:
    return [part for part in (obj, *obj.children_recursive) if part.type in _BENDABLE and not part.library]


class Spine:
    """A rigid traveller's frames at even steps, leg after leg. The `channel` says where on them it is."""

    def __init__(self, seat: KeyTarget, plans: list[Plan], played: Playback) -> None:
        obj, options = seat.obj, plans[0].leg.options
        self.chassis, self.notes = chassis_of(obj, options), list[str]()
        ahead = transformed(points_within(obj), self.chassis)[:, 1]
        if not len(ahead) or not np.ptp(ahead) or not _bendable(obj):
            raise SceneError(
                f"{obj.name!r} has no mesh, curve or text with any length to bend; check its Forward axis"
            )
        if np.diff(np.unique(ahead)).max() > np.ptp(ahead) / 3:
            self.notes.append(
                f"{obj.name!r} has too few vertices along its length to bend well; subdivide it"
            )
        reach = 1.5 * np.abs(ahead).max()  # on the inside of a bend, more of the path is needed
        spans = [
            unbroken_distances(plan.journey, played.fine.clip(*plan.journey.frames[[0, -1]]))
            for plan in plans
        ]
        total = sum(np.ptp(span) + 2 * reach for span in spans)
        fine = min(np.ptp(ahead) / _STEPS_IN_BODY, plans[0].source.curve.length() / _STEPS_IN_PATH)
        self.step = float(max(fine, total / _MOST_STEPS))
        if self.step > np.ptp(ahead) / 4:
            raise SceneError(
                f"Bend is limited to a journey {_MOST_STEPS // 4:,} times as long as {obj.name!r}"
            )
        tables, self._places = list[Array](), dict[Journey, tuple[Array, Array]]()
        for plan, span in zip(plans, spans, strict=True):
            distances = np.arange(span.min() - reach, span.max() + reach + self.step, self.step)
            poses = self._poses(seat, plan, distances)
            lengths = running_total(norm(np.diff(poses.positions, axis=0)))
            stations = np.arange(0, lengths[-1] + self.step, self.step)
            self._places[plan.journey] = distances, lengths + self.step * sum(map(len, tables))
            rows = np.column_stack([poses.positions - poses.positions.mean(axis=0), *poses[1:]])
            tables.append(np.column_stack([np.interp(stations, lengths, column) for column in rows.T]))
        self.table, frames = np.concatenate(tables), played.frames
        ends = [plan.journey.frames[-1] for plan in plans[:-1]]
        held = np.append(played.leaps(frames), False) | np.isin(frames, ends)
        for plan in plans[1:]:
            held |= frames == frames[frames < plan.journey.frames[0]][-1]
        self.channel = Channel(keys_of(frames, lambda at: played.per_leg(at, self._along)), held)

    def _poses(self, seat: KeyTarget, plan: Plan, distances: Array) -> Poses:
        options = plan.leg.options
        frame = options.travel.frame_start
        for mover, changing in (
            (plan.leg.path, deforms(plan.leg.path)),
            (options.ground, options.ground and changes(options.ground)),
        ):
            if mover and changing:
                self.notes.append(
                    f"{seat.obj.name!r} moves with {mover.name!r}, but bends to one shape of it only"
                )
        guide, ground = guide_for(options, frame), still_ground(options.ground) if options.ground else None
        body = standing_body(seat, options) if ground else VehicleBody.standing(np.zeros(3), np.zeros(3))
        ride = Ride(plan.journey, body, ground, options.ground_smoothing)
        poses = ride.along(distances, guide(np.array([frame]))[0] if callable(guide) else guide)
        return poses._replace(positions=poses.positions - poses.rotations @ body.anchor)

    def _along(self, plan: Plan, frames: Array) -> Array:
        return np.interp(unbroken_distances(plan.journey, frames), *self._places[plan.journey])[:, None]


def lacks_spine(obj: bpy.types.Object) -> bool:
    """As it may after an undo."""
    parts = _bendable(obj) if obj[BAKED].get("bends") else []
    modifiers = [modifier for part in parts for modifier in bend_modifiers(part)]
    return not all(compat.modifier_input(modifier, "Spine") for modifier in modifiers)


def put_spine(obj: bpy.types.Object, spine: Spine | None) -> None:
    if not spine and not obj[BAKED].get("bends"):
        return
    obj[BAKED]["bends"] = bool(spine)
    helper = new_helper("Spine") if spine else None
    if spine and helper:
        bulk.put_geometry(mesh_data(helper), spine.table[:, :3])
        bulk.put_attribute(mesh_data(helper), "forward", spine.table[:, 3:6])
        bulk.put_attribute(mesh_data(helper), "up", spine.table[:, 6:])
    for part in _bendable(obj):
        if not spine or not helper:
            for old in bend_modifiers(part):
                driven_nodes.remove_modifier(part, old)
            continue
        tree = driven_nodes.node_group(BEND_MARK, bend_group)
        modifier = next(iter(bend_modifiers(part)), None) or driven_nodes.add_modifier(
            part, "Bend Along Path", tree
        )
        columns = dict(zip(COLUMNS, spine.chassis[:3, :3].T.tolist(), strict=True))
        own: dict[str, ModifierValue] = {
            "Step": spine.step,
            "Is Child": part != obj,
            **columns,
        }
        if part != obj:
            own["Traveller"] = obj
        for name, value in own.items():
            compat.set_modifier_input(modifier, name, value)
        set_helper_input(modifier, "Spine", helper)
        driven_nodes.drive(modifier, "Along", obj, BENT_AT)
    tidy_helpers()
