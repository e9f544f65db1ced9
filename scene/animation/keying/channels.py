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
TRANSFORM_PATHS = ("location", *ROTATION_PATHS)
#: Checksums are stored in Blender's integer properties, which are signed and have 32 bits.
CHECKSUM_MODULUS = 2**31

#: A frame that is this close to the last key is left out, so that no interval is nearly empty.
_FRAME_TOLERANCE = 1e-6
_TRANSFORM_GROUP = "Object Transforms"
#: The settings of an F-curve that affect its values, and those that only matter in an editor.
_PLAYBACK_SETTINGS = ("extrapolation", "mute", "auto_smoothing")
_EDITOR_SETTINGS = ("lock", "hide", "color_mode", "color")

# The numbers of Blender's enum items, as bulk access takes them.
_CONSTANT_INTERPOLATION = 0
_LINEAR_INTERPOLATION = 1
_BEZIER_INTERPOLATION = 2
_FREE_HANDLE = 0

#: The width and kind of each property of a keyframe, for `bulk.get`.
_KEY_FIELDS = {
    "interpolation": (1, "i"),
    "easing": (1, "i"),
    "type": (1, "i"),
    "handle_left_type": (1, "i"),
    "handle_right_type": (1, "i"),
    "co": (2, "f"),
    "handle_left": (2, "f"),
    "handle_right": (2, "f"),
    "back": (1, "f"),
    "amplitude": (1, "f"),
    "period": (1, "f"),
}
_POINT_FIELDS = ("co", "handle_left", "handle_right")
#: Saved files have checksums of these, in this order.
_CHECKSUM_FIELDS = ("interpolation", *_POINT_FIELDS)


def rotation_path(obj: bpy.types.Object | bpy.types.PoseBone) -> str:
    """The name of the rotation property that its rotation mode uses."""
    if obj.rotation_mode == "QUATERNION":
        return "rotation_quaternion"
    if obj.rotation_mode == "AXIS_ANGLE":
        return "rotation_axis_angle"
    return "rotation_euler"


def has_rotation(data_paths: Iterable[str]) -> bool:
    return any(data_path in ROTATION_PATHS for data_path in data_paths)


def sorted_curves(curves: Iterable[bpy.types.FCurve]) -> list[bpy.types.FCurve]:
    """In order of data path, and then of component."""
    return sorted(curves, key=lambda curve: (curve.data_path, curve.array_index))


class Slot(NamedTuple):
    """The F-curves that an action has for one object. Before Blender 4.4, there is no `slot`."""

    action: bpy.types.Action
    slot: "bpy.types.ActionSlot | None"

    @classmethod
    def new(cls, data: Animated, name: str) -> "Slot":
        action = bpy.data.actions.new(name)
        return cls(action, compat.new_slot(action, data))

    def copy(self) -> "Slot":
        """The same slot in a new copy of the whole action."""
        action = self.action.copy()
        action.use_fake_user = False
        return Slot(action, compat.slot_by_handle(action, compat.slot_handle(self.slot)))

    def assign_to(self, user: bpy.types.AnimData | bpy.types.NlaStrip) -> None:
        compat.use_action(user, self.action, self.slot)

    def curves(self, data_paths: Sequence[str]) -> list[bpy.types.FCurve]:
        curves = compat.action_fcurves(self.action, self.slot)
        return sorted_curves(curve for curve in curves if curve.data_path in data_paths)

    def new_curve(self, data_path: str, index: int, group: str) -> bpy.types.FCurve:
        return compat.add_fcurve(self.action, self.slot, data_path, index, group)

    def remove_curves(self, data_paths: Sequence[str]) -> None:
        for curve in self.curves(data_paths):
            compat.drop_fcurve(self.action, self.slot, curve)


def active_slot(data: Animated) -> Slot | None:
    animation = data.animation_data
    if not animation or not animation.action:
        return None
    return Slot(animation.action, getattr(animation, "action_slot", None))


def is_empty(animation: bpy.types.AnimData) -> bool:
    return not (animation.action or animation.drivers or animation.nla_tracks)


def all_strips(block: bpy.types.ID | None) -> list[bpy.types.NlaStrip]:
    animation = getattr(block, "animation_data", None)
    if not animation:
        return []
    return [strip for track in animation.nla_tracks for strip in track.strips]


def strips_of(obj: bpy.types.Object, action: bpy.types.Action) -> list[bpy.types.NlaStrip]:
    """The object's NLA strips that play this action."""
    return [strip for strip in all_strips(obj) if strip.action == action]


def repoint_action(block: bpy.types.ID, old: bpy.types.ID | None, new: bpy.types.ID | None) -> None:
    """Switch a block and its strips from an action to a copy of it, or back."""
    animation = getattr(block, "animation_data", None)
    for user in (animation, *all_strips(block)):
        if user and old and user.action == old and isinstance(new, bpy.types.Action):
            compat.replace_action(user, new)


def new_strip(
    animation: bpy.types.AnimData, track_name: str, slot: Slot, frames: tuple[int, int]
) -> bpy.types.NlaStrip:
    """A strip over these frames, on a new track above the others."""
    tracks = animation.nla_tracks
    track = tracks.new(prev=tracks[-1]) if tracks else tracks.new()
    track.name = track_name
    strip = track.strips.new(slot.action.name, frames[0], slot.action)
    slot.assign_to(strip)
    span_frames(strip, frames)
    return strip


def span_frames(strip: bpy.types.NlaStrip, frames: tuple[int, int]) -> None:
    """Have a strip play each of these frames of its action on that same frame of the scene."""
    first, last = frames
    strip.use_sync_length = False
    strip.action_frame_end = max(last, strip.action_frame_end)  # Blender keeps the start before the end
    strip.action_frame_start = first
    strip.action_frame_end = last
    strip.frame_start_ui = first


def remove_strip(animation: bpy.types.AnimData, strip: bpy.types.NlaStrip) -> None:
    """Remove a strip, and its track if that leaves it empty."""
    track = next(track for track in animation.nla_tracks if strip in track.strips[:])
    track.strips.remove(strip)
    if not track.strips:
        animation.nla_tracks.remove(track)


def animated_paths(block: bpy.types.ID) -> set[str]:
    """The data paths that keys, strips or drivers set."""
    animation = getattr(block, "animation_data", None)
    if not animation:
        return set()
    return {curve.data_path for curve in (*all_curves(block), *animation.drivers)}


def all_curves(block: bpy.types.ID | None) -> list[bpy.types.FCurve]:
    """The F-curves of the active action and of all strips."""
    curves = list(compat.fcurves(block))
    for strip in all_strips(block):
        if strip.action:
            curves += compat.all_fcurves(strip.action)
    return curves


class Channel(NamedTuple):
    """The keys for one property."""

    #: n keys, with a column of values for each component.
    keys: Keys
    #: (n,) bool: the keys with constant interpolation, whose value stays until it jumps to the next key's.
    constant: Array
    #: The array index of each column. By default they count from zero.
    indices: Sequence[int] = ()
    #: The array indices whose value, in a cyclic channel, carries on from the end of the cycle before.
    cumulative: Sequence[int] = ()

    @classmethod
    def smooth(cls, keys: Keys) -> "Channel":
        """A channel without jumps."""
        return cls(keys, np.zeros(len(keys.frames), bool))

    def evaluate(self, frames: Array) -> Array:
        """The values at these frames, as Blender will play them."""
        keys = self.keys
        frames = frames.clip(keys.frames[0], keys.frames[-1])
        previous_key = keys.frames.searchsorted(frames, "right") - 1
        return np.where(self.constant[previous_key, None], keys.values[previous_key], keys.at(frames))

    def whole_frames(self) -> Array:
        """(n,) frames one apart from the first key on, and then the frame of the last key."""
        first, last = self.keys.frames[[0, -1]]
        return np.append(np.arange(first, last - _FRAME_TOLERANCE), last)

    def jumps(self, frames: Array) -> Array:
        """For each interval between these frames, whether the value jumps in it or at its end."""
        # The jump from a constant key happens on the frame of the next key.
        jump_frames = self.keys.frames[1:][self.constant[:-1]]
        return np.diff(jump_frames.searchsorted(frames, "right")) > 0


def put_channel(slot: Slot, data_path: str, channel: Channel, cyclic: bool = False) -> None:
    """Write a channel as new F-curves, one for each component."""
    keys = channel.keys
    frames = keys.frames
    # With handles a third of the interval long, each Bézier segment is the cubic Hermite interpolant.
    thirds = np.diff(frames) / 3
    left_widths = np.append(thirds[0], thirds)
    right_widths = np.append(thirds, thirds[-1])

    common_fields = {}
    if channel.constant.any():  # new keys are Bézier keys already, and enums are slow to set
        common_fields["interpolation"] = np.where(
            channel.constant, _CONSTANT_INTERPOLATION, _BEZIER_INTERPOLATION
        )
    free_handles = np.full(len(frames), _FREE_HANDLE)
    common_fields["handle_left_type"] = free_handles
    common_fields["handle_right_type"] = free_handles

    group = _group_name(data_path)
    indices = channel.indices or range(keys.values.shape[1])
    components = zip(indices, keys.values.T, keys.arriving.T, keys.leaving.T, strict=True)
    for index, values, left_slopes, right_slopes in components:
        curve = slot.new_curve(data_path, index, group)
        points = {
            "co": np.column_stack([frames, values]),
            "handle_left": np.column_stack([frames - left_widths, values - left_widths * left_slopes]),
            "handle_right": np.column_stack([frames + right_widths, values + right_widths * right_slopes]),
        }
        put_points(curve, common_fields | points)
        if cyclic:
            mode = "REPEAT_OFFSET" if index in channel.cumulative else "REPEAT"
            set_properties(curve.modifiers.new("CYCLES"), mode_before=mode, mode_after=mode)


def _group_name(data_path: str) -> str:
    """The channel group in which Blender would put this F-curve."""
    if bone_match := re.match(r'pose\.bones\["(.*)"\]\.', data_path):
        return bone_match[1]
    if data_path in (*TRANSFORM_PATHS, "delta_location"):
        return _TRANSFORM_GROUP
    return ""


def put_keys(slot: Slot, data_path: str, keys: Keys) -> None:
    put_channel(slot, data_path, Channel.smooth(keys))


def put_linear_keys(curve: bpy.types.FCurve, points: Array, constant: Array) -> None:
    """Replace the keys by (n, 2) frames and values, joined by lines or, where `constant`, by steps."""
    curve.keyframe_points.clear()
    interpolations = np.where(constant, _CONSTANT_INTERPOLATION, _LINEAR_INTERPOLATION)
    put_points(curve, {"co": points, "interpolation": interpolations})


def put_points(curve: bpy.types.FCurve, fields: dict[str, Array]) -> None:
    """Fill an empty F-curve with keyframes, from an array for each of their properties."""
    curve.keyframe_points.add(len(fields["co"]))
    for name, values in fields.items():
        bulk.put(curve.keyframe_points, name, values)
    curve.update()


def get_keys(slot: Slot, data_path: str) -> Keys | None:
    """Read location or rotation keys. None if F-curves are missing, or differ in their number of keys."""
    curves = slot.curves([data_path])
    key_counts = {len(curve.keyframe_points) for curve in curves}
    if len(curves) < 3 or len(key_counts) != 1 or min(key_counts) < 2:
        return None
    # The axes are: component, field, key, and frame or value.
    table = np.array(
        [[bulk.get(curve.keyframe_points, name, 2) for name in _POINT_FIELDS] for curve in curves]
    )
    # Each of these six is (keys, components).
    (frames, values), (left_frames, left_values), (right_frames, right_values) = table.transpose(1, 3, 2, 0)
    left_slopes = divide(left_values - values, left_frames - frames)
    right_slopes = divide(right_values - values, right_frames - frames)
    return Keys(frames[:, 0], values, left_slopes, right_slopes)


def get_channel(slot: Slot, data_path: str) -> Channel | None:
    """As `get_keys`, with their jumps."""
    keys = get_keys(slot, data_path)
    if not keys:
        return None
    interpolations = bulk.get(slot.curves([data_path])[0].keyframe_points, "interpolation", kind="i")
    return Channel(keys, interpolations == _CONSTANT_INTERPOLATION)


def keys_checksum(curves: Iterable[bpy.types.FCurve]) -> int:
    """A number that changes when a key or a handle does."""
    checksum = 0
    for curve in curves:
        for name in _CHECKSUM_FIELDS:
            values = bulk.get(curve.keyframe_points, name, *_KEY_FIELDS[name])
            checksum = zlib.crc32(values.tobytes(), checksum)
    return checksum % CHECKSUM_MODULUS


def describe_curves(curves: Iterable[bpy.types.FCurve]) -> list[str]:
    """Text for comparing F-curves. It is equal for those that play alike, in whatever order they come."""
    return sorted(_describe_curve(curve) for curve in curves)


def describe_action(action: bpy.types.Action) -> list[str]:
    return describe_curves(compat.all_fcurves(action))


def _describe_curve(curve: bpy.types.FCurve) -> str:
    settings = plain_values(curve, _PLAYBACK_SETTINGS)
    samples = bulk.get(curve.sampled_points, "co", 2).tolist()
    modifiers = [
        (modifier.type, plain_values(modifier), _envelope_points(modifier)) for modifier in curve.modifiers
    ]
    return repr([(curve.data_path, curve.array_index, settings, keys_checksum([curve])), samples, modifiers])


def _envelope_points(modifier: bpy.types.FModifier) -> list[tuple[float, float, float]]:
    """The frame, minimum and maximum of each point of an Envelope modifier. Other modifiers have none."""
    return [(point.frame, point.min, point.max) for point in getattr(modifier, "control_points", ())]


def copy_curve(source: bpy.types.FCurve, slot: Slot) -> None:
    """Add a copy of an F-curve to a slot, with its settings, keys or samples, and modifiers."""
    group = source.group.name if source.group else ""
    curve = slot.new_curve(source.data_path, source.array_index, group)
    set_properties(curve, **plain_values(source, _PLAYBACK_SETTINGS + _EDITOR_SETTINGS))
    samples = bulk.get(source.sampled_points, "co", 2)
    if len(samples):  # Blender can only make samples from keys
        put_points(curve, {"co": samples})
        curve.convert_to_samples(int(samples[0, 0]), int(samples[-1, 0]) + 1)
    else:
        fields = {
            name: bulk.get(source.keyframe_points, name, width, kind)
            for name, (width, kind) in _KEY_FIELDS.items()
        }
        put_points(curve, fields)
    for modifier in source.modifiers:
        _copy_modifier(modifier, curve)


def _copy_modifier(source: bpy.types.FModifier, curve: bpy.types.FCurve) -> None:
    modifier = curve.modifiers.new(source.type)
    settings = plain_values(source)
    for _ in range(2):  # the ends of a range limit each other, so one pass may leave one of them clamped
        for name, value in settings.items():
            with suppress(ValueError):  # coefficients only fit once their number is set
                setattr(modifier, name, value)
    if points := _envelope_points(source):
        _put_envelope_points(cast(bpy.types.FModifierEnvelope, modifier), np.array(points))


def _put_envelope_points(modifier: bpy.types.FModifierEnvelope, points: Array) -> None:
    frames, minima, maxima = points.T
    for frame in frames:
        modifier.control_points.add(frame)
    # In bulk, since setting one point's value makes Blender read the point as a modifier, which can crash it.
    bulk.put(modifier.control_points, "min", minima)
    bulk.put(modifier.control_points, "max", maxima)
