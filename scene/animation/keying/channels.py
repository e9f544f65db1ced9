"""Read, write, compare and copy F-curves, in whichever action they are."""

import re
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple, cast

import bpy
import numpy as np

from ....geometry.arrays import Array, divide
from ....geometry.motion.keys import Keys
from ...blender import bulk, compat
from ...blender.access import Animated, set_properties
from ...blender.properties import plain_values

ROTATION_PATHS = ("rotation_euler", "rotation_quaternion", "rotation_axis_angle")
_SETTINGS = ("extrapolation", "mute", "auto_smoothing", "lock", "hide", "color_mode", "color")
_GROUP = "Object Transforms"
_CONSTANT, _BEZIER, _FREE = 0, 2, 0  # as bulk access numbers them
_KEY_FIELDS = {
    **dict.fromkeys(("interpolation", "easing", "type", "handle_left_type", "handle_right_type"), (1, "i")),
    **dict.fromkeys(("co", "handle_left", "handle_right"), (2, "f")),
    **dict.fromkeys(("back", "amplitude", "period"), (1, "f")),
}


def rotation_path(obj: bpy.types.Object | bpy.types.PoseBone) -> str:
    return ROTATION_PATHS[{"QUATERNION": 1, "AXIS_ANGLE": 2}.get(obj.rotation_mode, 0)]


class Slot(NamedTuple):
    """The F-curves that an action has for one object. Before Blender 4.4, there is no `slot`."""

    action: bpy.types.Action
    slot: "bpy.types.ActionSlot | None"

    @classmethod
    def new(cls, data: Animated, name: str) -> "Slot":
        action = bpy.data.actions.new(name)
        return cls(action, compat.new_slot(action, data))

    def copied(self) -> "Slot":
        action = self.action.copy()
        action.use_fake_user = False
        return Slot(action, compat.slot_by_handle(action, compat.slot_handle(self.slot)))

    def assign_to(self, user: bpy.types.AnimData | bpy.types.NlaStrip) -> None:
        compat.use_action(user, *self)

    def curves(self, paths: Sequence[str]) -> list[bpy.types.FCurve]:
        found = (curve for curve in compat.action_fcurves(*self) if curve.data_path in paths)
        return sorted(found, key=lambda curve: (curve.data_path, curve.array_index))

    def new_curve(self, path: str, index: int, group: str) -> bpy.types.FCurve:
        return compat.add_fcurve(*self, path, index, group)

    def remove(self, paths: Sequence[str]) -> None:
        for curve in self.curves(paths):
            compat.drop_fcurve(*self, curve)


def active_slot(data: Animated) -> Slot | None:
    animation = data.animation_data
    if not animation or not animation.action:
        return None
    return Slot(animation.action, getattr(animation, "action_slot", None))


def strips_of(obj: bpy.types.Object, action: bpy.types.Action) -> list[bpy.types.NlaStrip]:
    tracks = obj.animation_data.nla_tracks if obj.animation_data else ()
    return [strip for track in tracks for strip in track.strips if strip.action == action]


def repoint_action(block: bpy.types.ID, old: bpy.types.ID | None, new: bpy.types.ID | None) -> None:
    """From an action to a copy of it, or back, in the strips too."""
    animation = getattr(block, "animation_data", None)
    strips = [strip for track in (animation.nla_tracks if animation else ()) for strip in track.strips]
    for user in (animation, *strips):
        if user and old and user.action == old and isinstance(new, bpy.types.Action):
            compat.replace_action(user, new)


def remove_strip(animation: bpy.types.AnimData, strip: bpy.types.NlaStrip) -> None:
    track = next(track for track in animation.nla_tracks if strip in track.strips[:])
    track.strips.remove(strip)
    if not track.strips:
        animation.nla_tracks.remove(track)


def animated_paths(block: bpy.types.ID) -> set[str]:
    """What keys, strips or drivers set."""
    animation = getattr(block, "animation_data", None)
    return {curve.data_path for curve in (*all_curves(block), *animation.drivers)} if animation else set()


def all_curves(block: bpy.types.ID | None) -> list[bpy.types.FCurve]:
    """Those of the active action and of all strips."""
    animation = getattr(block, "animation_data", None)
    actions = [
        strip.action for track in (animation.nla_tracks if animation else ()) for strip in track.strips
    ]
    return [
        *compat.fcurves(block),
        *(curve for action in actions if action for curve in compat.all_fcurves(action)),
    ]


class Channel(NamedTuple):
    """Keys for a property. From those that are `held` it jumps to the next.

    It has the array's `indices`, or else all. If it is repeated, those that are `growing` carry on from
    where they got to.
    """

    keys: Keys
    held: Array
    indices: Sequence[int] = ()
    growing: Sequence[int] = ()

    def at(self, frames: Array) -> Array:
        """As Blender plays it."""
        keys, frames = self.keys, frames.clip(self.keys.frames[0], self.keys.frames[-1])
        last = keys.frames.searchsorted(frames, "right") - 1
        return np.where(self.held[last, None], keys.values[last], keys.at(frames))


def put_channel(slot: Slot, path: str, channel: Channel, cyclic: bool = False) -> None:
    """New F-curves. Handles a third of the way along make each segment the Hermite cubic."""
    keys, leaps = channel.keys, channel.held
    frames, steps = keys.frames, np.diff(keys.frames) / 3
    back, ahead = np.append(steps[0], steps), np.append(steps, steps[-1])
    bone = re.match(r'pose\.bones\["(.*)"\]\.', path)
    group = bone[1] if bone else _GROUP if path in ("location", "delta_location", *ROTATION_PATHS) else ""
    for index, values, arriving, leaving in zip(
        channel.indices or range(keys.values.shape[1]),
        keys.values.T,
        keys.arriving.T,
        keys.leaving.T,
        strict=True,
    ):
        curve = slot.new_curve(path, index, group)
        put_points(
            curve,
            {
                # New keys are Bézier keys already, and enums are slow to set.
                **({"interpolation": np.where(leaps, _CONSTANT, _BEZIER)} if leaps.any() else {}),
                **dict.fromkeys(("handle_left_type", "handle_right_type"), np.full(len(frames), _FREE)),
                "co": np.column_stack([frames, values]),
                "handle_left": np.column_stack([frames - back, values - back * arriving]),
                "handle_right": np.column_stack([frames + ahead, values + ahead * leaving]),
            },
        )
        if cyclic:
            mode = "REPEAT_OFFSET" if index in channel.growing else "REPEAT"
            set_properties(curve.modifiers.new("CYCLES"), mode_before=mode, mode_after=mode)


def put_keys(slot: Slot, path: str, keys: Keys) -> None:
    put_channel(slot, path, Channel(keys, np.zeros(len(keys.frames), bool)))


def put_points(curve: bpy.types.FCurve, fields: dict[str, Array]) -> None:
    curve.keyframe_points.add(len(fields["co"]))
    for name, values in fields.items():
        bulk.put(curve.keyframe_points, name, values)
    curve.update()


def get_keys(slot: Slot, path: str) -> Keys | None:
    """What `put_keys` wrote; None if the curves are gone or no longer share their frames."""
    columns = [
        [bulk.get(curve.keyframe_points, name, 2) for name in ("co", "handle_left", "handle_right")]
        for curve in slot.curves([path])
    ]
    if len(columns) < 3 or len({len(column[0]) for column in columns}) != 1 or len(columns[0][0]) < 2:
        return None
    points, left, right = np.array(columns).transpose(1, 3, 2, 0)
    return Keys(
        points[0, :, 0],
        points[1],
        *(divide(side[1] - points[1], side[0] - points[0]) for side in (left, right)),
    )


def fingerprint(curves: Iterable[bpy.types.FCurve]) -> int:
    """A number that changes when a key or a handle does."""
    total = 0
    for curve in curves:
        for name, form in _KEY_FIELDS.items():
            if name in ("co", "handle_left", "handle_right", "interpolation"):
                total = zlib.crc32(bulk.get(curve.keyframe_points, name, *form).tobytes(), total)
    return total % 2**31


def contents(curves: Iterable[bpy.types.FCurve]) -> list[str]:
    """Equal for F-curves that are alike in all that they do."""
    return sorted(
        repr(
            [
                (
                    curve.data_path,
                    curve.array_index,
                    plain_values(curve, _SETTINGS[:3]),
                    fingerprint([curve]),
                ),
                bulk.get(curve.sampled_points, "co", 2).tolist(),
                [
                    (modifier.type, plain_values(modifier), _envelope(modifier))
                    for modifier in curve.modifiers
                ],
            ]
        )
        for curve in curves
    )


def _envelope(modifier: bpy.types.FModifier) -> list[tuple[float, float, float]]:
    return [(point.frame, point.min, point.max) for point in getattr(modifier, "control_points", ())]


def copy_curve(source: bpy.types.FCurve, slot: Slot) -> None:
    curve = slot.new_curve(source.data_path, source.array_index, source.group.name if source.group else "")
    set_properties(curve, **plain_values(source, _SETTINGS))
    if len(samples := bulk.get(source.sampled_points, "co", 2)):  # they can only be made from keys
        put_points(curve, {"co": samples})
        curve.convert_to_samples(int(samples[0, 0]), int(samples[-1, 0]) + 1)
    else:
        put_points(
            curve, {name: bulk.get(source.keyframe_points, name, *form) for name, form in _KEY_FIELDS.items()}
        )
    for original in source.modifiers:
        modifier = curve.modifiers.new(original.type)
        for name, value in 2 * list(plain_values(original).items()):  # twice, since ranges bound each other
            with suppress(ValueError):  # coefficients only fit once their number is set
                setattr(modifier, name, value)
        if envelope := _envelope(original):
            _put_envelope(cast(bpy.types.FModifierEnvelope, modifier), np.array(envelope))


def _put_envelope(modifier: bpy.types.FModifierEnvelope, rows: Array) -> None:
    """In bulk: setting one point's value makes Blender read the point as a modifier, which can crash it."""
    for frame in rows[:, 0]:
        modifier.control_points.add(frame)
    bulk.put(modifier.control_points, "min", rows[:, 1])
    bulk.put(modifier.control_points, "max", rows[:, 2])
