"""Start, refresh and clear the animation of travellers; place copies along a path."""

from collections.abc import Iterable, Mapping
from typing import Unpack

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ...geometry import Poses, checks, poses_along
from ...geometry.motion.journey import as_travelled
from ..blender.access import current_scene, set_properties
from ..blender.context import link, require_editable
from ..blender.following import forget_problem, in_order, refresh_paused, request_refresh, watch
from ..errors import SceneError
from ..limits import MAX_COPIES
from . import baking
from .batch_cache import one_batch
from .inputs import rests_on, scene_of
from .keying import ownership
from .keying.key_targets import keyed_target
from .keying.record import BAKED, has_record
from .planning import guide_for
from .scene_reading.paths import PathSource
from .settings import properties
from .settings.legs import Leg, store_legs, stored_legs
from .settings.options import BODY_FIELDS, AnimateOptions, Options, PlaceOptions, travel_settings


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

    By default: the scene's frames, constant speed, upright, +Y forward and +Z up. The options are
    those of `geometry.Travel`, and `spline`, `guide` (an object), `forward_axis`, `up_axis`,
    `tolerance` and `angle_tolerance` (to thin the keys), and `live`. With `append`, this is one more leg,
    by default after the others; with `glide`, the traveller comes to it smoothly instead of waiting.
    It can rest on a `ground` (with `ground_smoothing`), roll on `wheels`, be a `bone`, pace its walk cycle
    by a `stride`, `bend`, `draw_on`, and key `readouts` of its distance and speed.
    """
    train = list(obj) if isinstance(obj, Iterable) else [obj]
    if not train:
        raise SceneError("Expected at least one object to animate, got none")
    for member in train:
        if not isinstance(member, bpy.types.Object):
            raise SceneError(f"Expected an object to animate, got {type(member).__name__}")
    if len(train) > 1 and options.get("wheels"):
        raise SceneError("Wheels belong to one vehicle; give each its own after animating the train")
    spacing = checks.not_negative(spacing, "the spacing")
    frames = {
        name: value
        for name, value in (("frame_start", frame_start), ("frame_end", frame_end))
        if value is not None
    }
    append = options.pop("append", False)
    earlier = [_earlier_legs(member) if append else [] for member in train]
    if earlier[0]:
        frames.setdefault("frame_start", last_frame(train[0]) + 1)
        frames.setdefault(
            "frame_end", frames["frame_start"] + current_scene().frame_end - current_scene().frame_start
        )
    given = {"train": spacing * (len(train) - 1), **options, **frames}
    each = [
        Options.of(
            (body_settings(train[place]) if append else {})
            | given
            | {"lag": options.get("lag", 0.0) + place * spacing}
            | ({"leader": train[0]} if place and spacing else {}),
            scene_of(train[place]),
        )
        for place in range(len(train))
    ]
    with refresh_paused(), one_batch():
        moved = [
            member.name
            for member in train
            if not append
            and ownership.is_traveller(member)
            and properties.paths_of(member) not in ([], [path])
        ]
        legs = [[Leg(path, chosen), *before] for chosen, before in zip(each, earlier, strict=True)]
        pending = list(map(baking.prepare, train, legs))
        for member, journey, change in zip(train, legs, pending, strict=True):
            change.apply()
            store_legs(member, journey)
        for member in train:
            ownership.note_inputs(member)
    watch(train[0])
    request_refresh(train)
    replaced = [
        f"{name!r} travelled along another path, which was replaced; Append would keep both" for name in moved
    ]
    return replaced + [note for change in pending for note in change.notes]


def _earlier_legs(obj: bpy.types.Object) -> list[Leg]:
    if not ownership.is_traveller(obj):
        return []
    if not properties.paths_of(obj):
        raise SceneError("Legs can only be added to a journey that was made with the add-on enabled")
    return stored_legs(obj)


def travel_legs(obj: bpy.types.Object, legs: list[Leg]) -> list[str]:
    """Give a traveller these settings, if its keys can be written with them. Returns notes."""
    with refresh_paused(), one_batch():
        change = baking.prepare(obj, legs)
        change.apply()
        store_legs(obj, legs)
        ownership.note_inputs(obj)
    watch(obj)
    request_refresh([obj])
    return change.notes


def body_settings(obj: bpy.types.Object) -> dict[str, object]:
    """What a traveller keeps when it takes another path."""
    if not ownership.is_traveller(obj) or not hasattr(obj, properties.PROPERTY):
        return {}
    own = travel_settings(obj)
    return {name: getattr(own, name) for name in BODY_FIELDS} | {"wheels": properties.wheels_in(own)}


def last_frame(obj: bpy.types.Object) -> int:
    """Of a traveller's path keys."""
    ours = ownership.path_slot(obj)
    curves = ours.curves(keyed_target(obj).paths[:1]) if ours else []
    return int(np.ceil(curves[0].range()[1])) if curves else current_scene().frame_start


def refresh_animation(obj: bpy.types.Object | Iterable[bpy.types.Object]) -> list[str]:
    """Write the keys of one traveller or several again, from the settings stored on them."""
    travellers = list(obj) if isinstance(obj, Iterable) else [obj]
    for traveller in travellers:
        _require_traveller(traveller)
        if not hasattr(traveller, properties.PROPERTY):
            raise SceneError("A traveller's settings are only kept while the add-on is enabled")
    notes = []
    with refresh_paused(), one_batch():
        for traveller in in_order(travellers, rests_on):  # one by one, since each may rest on the one before
            change = baking.prepare(traveller, stored_legs(traveller))
            change.apply()
            ownership.note_inputs(traveller)
            forget_problem(traveller)
            notes += change.notes
    watch(travellers[0])
    request_refresh(travellers)
    return notes


def clear_animation(obj: bpy.types.Object) -> list[str]:
    """Give the object back as it was: its own keys, its own transform, its own action. Returns notes."""
    if not has_record(obj):  # a wheel can be cleared too, once its vehicle is gone
        _require_traveller(obj)
    if obj.library:
        require_editable(obj)
    with refresh_paused():
        notes = baking.give_back(obj)
        properties.forget(obj)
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
    chosen = Options.of({"frame_start": 0, "frame_end": 1, **options})
    frame = current_scene().frame_current
    if any(getattr(chosen, name) for name in (*BODY_FIELDS, "ground")):
        raise SceneError(
            "Copies take no ground, wheels, bone, stride, bend or trail; those are for travellers"
        )
    curve = PathSource.of(path, chosen.spline, frame).curve
    length = as_travelled(curve, chosen.travel).length()
    start = chosen.travel.start_offset * length
    run = length if curve.closed else length - start
    if spacing is None:
        count = checks.whole(count, "the count", 1, MAX_COPIES)
        spacing = run / max(count - (not curve.closed), 1)
    else:
        fitting = run / checks.positive(spacing, "the spacing") + (-1e-6 if curve.closed else 1e-6)
        count = checks.whole(int(min(fitting, 1e12)) + 1, "the number of copies", 1, MAX_COPIES)
    guide = guide_for(chosen, frame)
    poses = poses_along(
        curve,
        start + spacing * np.arange(count),
        chosen.travel,
        guide(np.array([frame]))[0] if callable(guide) else guide,
    )
    turns = poses.rotations @ Poses(np.zeros(3), *chosen.axes(obj)).rotations.T
    scale = Vector(
        np.copysign(obj.matrix_world.to_scale()[:], obj.scale[:]).tolist()
    )  # keep which axis is mirrored
    facing = (obj.matrix_world.to_3x3() @ Matrix.Diagonal(scale).inverted_safe()).to_quaternion()
    copies, family = [], {member: member.users_collection for member in (obj, *obj.children_recursive)}
    with refresh_paused():
        for position, turn in zip(poses.positions, turns, strict=True):
            copy = _copied_with(obj, family)
            copy.matrix_world = Matrix.LocRotScale(
                position, facing if chosen.travel.orientation == "none" else Matrix(turn.tolist()), scale
            )
            copies.append(copy)
    return copies


def _copied_with(
    obj: bpy.types.Object, family: Mapping[bpy.types.Object, Iterable[bpy.types.Collection]]
) -> bpy.types.Object:
    """A copy that nothing holds in place, with copies of its family that refer to each other."""
    copies = {original: original.copy() for original in family}
    root = copies[obj]
    root.animation_data_clear()
    root.constraints.clear()
    root.pop(BAKED, None)
    properties.forget(root)
    set_properties(root, parent=None, delta_location=(0, 0, 0), delta_rotation_euler=(0, 0, 0))
    for original, copy in copies.items():
        inverse = copy.matrix_parent_inverse.copy()
        for holder in (copy, *copy.constraints, *copy.modifiers):
            for name in [
                name for name in ("parent", "target", "object") if getattr(holder, name, None) in copies
            ]:
                setattr(holder, name, copies[getattr(holder, name)])
        if copy.parent:  # setting the parent has reset these
            set_properties(
                copy,
                parent_type=original.parent_type,
                parent_bone=original.parent_bone,
                matrix_parent_inverse=inverse,
            )
        link(copy, family[original])
    return root
