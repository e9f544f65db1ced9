"""Start, refresh and clear the animation of travellers, and distribute copies along a path."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ...geometry import Curve, Travel, checks, poses_along
from ...geometry.arrays import Array
from ...geometry.motion.route import travelled_path
from ..blender.access import current_scene, set_properties
from ..blender.context import link, require_editable
from ..blender.following import forget_problem, in_order, refresh_paused, request_refresh, watch
from ..errors import SceneError
from ..limits import MAX_COPIES
from . import baking
from .batch_cache import one_batch
from .inputs import input_objects, scene_of
from .keying import ownership, parts
from .keying.key_targets import axes_matrix, keyed_target
from .keying.record import BAKED, has_record
from .planning import guide_at_frame
from .scene_reading.facing import found_wheels, resolved, rest_facing
from .scene_reading.paths import PathSource
from .settings import properties
from .settings.legs import Leg, store_legs, stored_body_settings, stored_legs
from .settings.options import BODY_FIELDS, AnimateOptions, Options, PlaceOptions

#: A copy within this fraction of the spacing from the end of the path counts as being at the end.
_END_TOLERANCE = 1e-6
#: A count is capped at this before it is checked, since infinity cannot be converted to an integer.
_COUNT_CAP = 1e12


def animate(
    obj: bpy.types.Object | Iterable[bpy.types.Object],
    path: bpy.types.Object,
    frame_start: float | None = None,
    frame_end: float | None = None,
    *,
    spacing: float = 0.0,
    **options: Unpack[AnimateOptions],
) -> list[str]:
    """Keyframe an object along a path, or several as a train with a `spacing`. Returns notes.

    By default: the scene's frames, constant speed, upright, facing the way that it walks or drives,
    or else +Y. The options are
    those of `geometry.Travel`, and `spline`, `guide` (an object), `forward_axis`, `up_axis`,
    `tolerance` and `angle_tolerance` (to thin the keys), and `live`. With `append`, this is one more leg,
    by default after the others; with `glide`, the traveller comes to it smoothly instead of waiting.
    It can rest on a `ground` (with `ground_smoothing`), roll on `wheels`, be a `bone`, `bend`, `draw_on`, and
    key `readouts` of its distance and speed. A `stride`, which "auto" measures from the feet, paces its walk
    `cycle`; at rest it blends to an `idle` action. A trailer is `towed_by` a traveller.
    """
    train = list(obj) if isinstance(obj, Iterable) else [obj]
    if not train:
        raise SceneError("Expected at least one object to animate, got none")
    for member in train:
        if not isinstance(member, bpy.types.Object):
            raise SceneError(f"Expected an object to animate, got {type(member).__name__}")
    if len(train) > 1 and options.get("wheels"):
        raise SceneError("Wheels belong to one vehicle; give each its own after animating the train")
    if len(train) > 1 and options.get("towed_by"):
        raise SceneError("A hitch takes one trailer; animate each with the one in front as `towed_by`")
    given: dict[str, Any] = {**options, "spacing": spacing}
    for name, frame in (("frame_start", frame_start), ("frame_end", frame_end)):
        if frame is not None:
            given[name] = frame
    defaults = [body_settings(member) if options.get("append") else {} for member in train]
    if isinstance(options.get("towed_by"), bpy.types.Object):
        _, wheels = found_wheels(train[0], rest_facing(train[0]))
        defaults[0]["wheels"] = [wheel.target for wheel in wheels]
    return animate_train(train, path, given, defaults)


def animate_train(
    train: list[bpy.types.Object],
    path: bpy.types.Object,
    given: Mapping[str, Any],
    defaults: Sequence[Mapping[str, object]],
) -> list[str]:
    """`animate`, with the arguments in `given`, and for each member the settings that those may override."""
    options = dict(given)
    spacing = checks.not_negative(options.pop("spacing", 0.0), "the spacing")
    append = options.pop("append", False)
    frame_start, frame_end = options.pop("frame_start", None), options.pop("frame_end", None)
    leader = train[0]

    existing_legs = [_existing_legs(member) if append else [] for member in train]
    frame_range = _frame_range(frame_start, frame_end, after=leader if existing_legs[0] else None)
    common_settings = {"train": spacing * (len(train) - 1), **options, **frame_range}
    journeys = []
    for index, member in enumerate(train):
        settings = {**defaults[index], **common_settings}
        settings["lag"] = options.get("lag", 0.0) + index * spacing
        if index > 0 and spacing:
            settings["leader"] = leader
        new_leg = Leg(path, Options.of(settings, scene_of(member)))
        journeys.append([new_leg, *existing_legs[index]])

    with refresh_paused(), one_batch():
        notes = [
            f"{member.name!r} travelled along another path, which was replaced; Append would keep both"
            for member in train
            if not append and _travels_on_other_path(member, path)
        ]
        # All are prepared before any is applied, so that a refusal leaves the whole train as it was.
        changes = [baking.prepare(member, legs) for member, legs in zip(train, journeys, strict=True)]
        for member, legs, change in zip(train, journeys, changes, strict=True):
            change.apply()
            store_legs(member, legs)
            notes += change.notes
        for member in train:
            ownership.store_inputs_checksum(member)
    watch(leader)
    request_refresh(train)
    return notes


def _existing_legs(obj: bpy.types.Object) -> list[Leg]:
    if not ownership.is_traveller(obj):
        return []
    if not properties.paths_of(obj):
        raise SceneError("Legs can only be added to a journey that was made with the add-on enabled")
    return stored_legs(obj)


def _frame_range(start: float | None, end: float | None, after: bpy.types.Object | None) -> dict[str, float]:
    """The settings for a leg's frames. Those that are left out default to the scene's.

    A leg that comes `after` a traveller's journey by default starts where that ends, and lasts as long as
    the scene's frame range.
    """
    if after is not None:
        if start is None:
            start = last_frame(after) + 1
        if end is None:
            end = start + current_scene().frame_end - current_scene().frame_start
    settings = {}
    if start is not None:
        settings["frame_start"] = start
    if end is not None:
        settings["frame_end"] = end
    return settings


def _travels_on_other_path(obj: bpy.types.Object, path: bpy.types.Object) -> bool:
    return ownership.is_traveller(obj) and properties.paths_of(obj) not in ([], [path])


def travel_legs(obj: bpy.types.Object, legs: list[Leg]) -> list[str]:
    """Key a traveller along these legs, and store them as its settings. Returns notes."""
    with refresh_paused(), one_batch():
        change = baking.prepare(obj, legs)
        change.apply()
        store_legs(obj, legs)
        ownership.store_inputs_checksum(obj)
    watch(obj)
    request_refresh([obj])
    return change.notes


def body_settings(obj: bpy.types.Object) -> dict[str, object]:
    """The settings that a traveller keeps when it takes another path."""
    if not ownership.is_traveller(obj) or not hasattr(obj, properties.PROPERTY):
        return {}
    return stored_body_settings(obj)


def last_frame(obj: bpy.types.Object) -> int:
    """The frame of a traveller's last location key, rounded up. Without one, the scene's first frame."""
    if slot := ownership.path_slot(obj):
        location_path, _ = keyed_target(obj).data_paths
        if curves := slot.curves([location_path]):
            return int(np.ceil(curves[0].range()[1]))
    return current_scene().frame_start


def refresh_animation(obj: bpy.types.Object | Iterable[bpy.types.Object]) -> list[str]:
    """Write the keys of one traveller or several again, from the settings stored on them."""
    travellers = list(obj) if isinstance(obj, Iterable) else [obj]
    for traveller in travellers:
        _require_traveller(traveller)
        if not hasattr(traveller, properties.PROPERTY):
            raise SceneError("A traveller's settings are only kept while the add-on is enabled")
    notes = []
    with refresh_paused(), one_batch():
        # Each is applied before the next is prepared, since the next may depend on it.
        for traveller in in_order(travellers, input_objects):
            change = baking.prepare(traveller, stored_legs(traveller))
            change.apply()
            ownership.store_inputs_checksum(traveller)
            forget_problem(traveller)
            notes += change.notes
    watch(travellers[0])
    request_refresh(travellers)
    return notes


def clear_animation(obj: bpy.types.Object) -> list[str]:
    """Restore the keys, the transform and the action that the object had before. Returns notes."""
    if not has_record(obj):  # a wheel can be cleared too, once its vehicle is gone
        _require_traveller(obj)
    if obj.library:
        require_editable(obj)
    with refresh_paused():
        notes = baking.remove_journey(obj)
        parts.set_down(obj)
        properties.clear_settings(obj)
    watch()
    request_refresh([obj])
    return notes


def _require_traveller(obj: bpy.types.Object) -> None:
    if not ownership.is_traveller(obj):
        raise SceneError(f"{obj.name!r} is not animated along a path")


def distribute(
    obj: bpy.types.Object,
    path: bpy.types.Object,
    count: int = 10,
    spacing: float | None = None,
    **options: Unpack[PlaceOptions],
) -> list[bpy.types.Object]:
    """Linked duplicates along a path: so many, or at a spacing. They face as a traveller would.

    Children come along; the copies that are returned are those of the object itself.
    """
    settings = Options.of({"frame_start": 0, "frame_end": 1, **options})
    frame = current_scene().frame_current
    if any(getattr(settings, name) for name in (*BODY_FIELDS, "ground")):
        raise SceneError(
            "Copies take no ground, wheels, bone, stride, bend or trail; those are for travellers"
        )
    curve = PathSource.of(path, settings.spline, frame).curve
    distances = _copy_distances(curve, settings.travel, count, spacing)
    poses = poses_along(curve, distances, settings.travel, guide_at_frame(settings, frame))
    rotations = poses.rotations @ axes_matrix(*resolved(obj, settings).axes(obj)).T

    # The world matrix does not say which axis is mirrored, so the signs come from the object's scale.
    scale = Vector(np.copysign(obj.matrix_world.to_scale()[:], obj.scale[:]).tolist())
    original_rotation = (obj.matrix_world.to_3x3() @ Matrix.Diagonal(scale).inverted_safe()).to_quaternion()
    keeps_rotation = settings.travel.orientation == "none"
    hierarchy = {member: member.users_collection for member in (obj, *obj.children_recursive)}
    copies = []
    with refresh_paused():
        for position, rotation in zip(poses.positions, rotations, strict=True):
            copy = _duplicate_hierarchy(obj, hierarchy)
            copy_rotation = original_rotation if keeps_rotation else Matrix(rotation.tolist())
            copy.matrix_world = Matrix.LocRotScale(position, copy_rotation, scale)
            copies.append(copy)
    return copies


def _copy_distances(curve: Curve, travel: Travel, count: int, spacing: float | None) -> Array:
    """The distance of each copy along the curve. The `count` is used only if there is no `spacing`.

    An open curve may have a copy at its end. A closed one has none there, since it would repeat the first.
    """
    length = travelled_path(curve, travel).length()
    start = travel.start_offset * length
    available_length = length if curve.closed else length - start
    if spacing is None:
        count = checks.whole(count, "the count", 1, MAX_COPIES)
        gap_count = count if curve.closed else count - 1
        spacing = available_length / max(gap_count, 1)
    else:
        end_margin = -_END_TOLERANCE if curve.closed else _END_TOLERANCE
        gaps_that_fit = available_length / checks.positive(spacing, "the spacing") + end_margin
        count = checks.whole(int(min(gaps_that_fit, _COUNT_CAP)) + 1, "the number of copies", 1, MAX_COPIES)
    return start + spacing * np.arange(count)


def _duplicate_hierarchy(
    obj: bpy.types.Object, hierarchy: Mapping[bpy.types.Object, Iterable[bpy.types.Collection]]
) -> bpy.types.Object:
    """Copy an object and its descendants, which `hierarchy` gives with their collections.

    The copies refer to each other. The object's copy is returned, without parent, keys or constraints.
    """
    copies = {original: original.copy() for original in hierarchy}
    root = copies[obj]
    root.animation_data_clear()
    root.constraints.clear()
    root.pop(BAKED, None)
    properties.clear_settings(root)
    set_properties(root, parent=None, delta_location=(0, 0, 0), delta_rotation_euler=(0, 0, 0))
    for original, copy in copies.items():
        parent_inverse = copy.matrix_parent_inverse.copy()
        for struct in (copy, *copy.constraints, *copy.modifiers):
            for name in ("parent", "target", "object"):
                if getattr(struct, name, None) in copies:
                    setattr(struct, name, copies[getattr(struct, name)])
        if copy.parent:  # setting the parent has reset these
            set_properties(
                copy,
                parent_type=original.parent_type,
                parent_bone=original.parent_bone,
                matrix_parent_inverse=parent_inverse,
            )
        link(copy, hierarchy[original])
    return root
