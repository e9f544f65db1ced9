"""Set the artist's action aside while the path action plays, and put it back afterwards."""

import bpy

from ...blender import compat
from ...blender.access import present
from ...blender.disposal import discard
from . import channels
from .channels import Slot, strips_of
from .record import (
    ARTIST_ACTION,
    ARTIST_ACTION_IN_STRIP,
    BAKED,
    CHECKSUMS,
    PROGRESS_PATH,
    keyed_data_paths,
    store_slot,
    stored_slot,
)

_TRACK_NAME = "Under the Path"
#: Version 2 of the record recognised the strip with the artist's action by this first frame.
_VERSION_2_STRIP_START = -100_000


def needs_strip(action: bpy.types.Action) -> bool:
    """Whether an action is a reusable clip, which should itself go on playing and not be copied."""
    return bool(action.use_fake_user or action.asset_data or action.library or action.use_cyclic)


def move_to_strip(obj: bpy.types.Object, animation: bpy.types.AnimData, artist_slot: Slot) -> None:
    """Play the artist's action in an NLA strip, with the blending that it had as the active action."""
    strip = channels.new_strip(animation, _TRACK_NAME, artist_slot, (0, 1))  # `fit_strip` sets its frames
    strip.blend_type = animation.action_blend_type
    strip.influence = animation.action_influence
    strip.use_animated_influence = animation.action_influence < 1
    obj[BAKED][ARTIST_ACTION_IN_STRIP] = True
    animation.action_blend_type = "REPLACE"
    animation.action_influence = 1


def is_under_path(track: bpy.types.NlaTrack, strip: bpy.types.NlaStrip) -> bool:
    """Whether `move_to_strip` made this strip."""
    return track.name.startswith(_TRACK_NAME) or strip.action_frame_start == _VERSION_2_STRIP_START


def _strips_under_path(
    animation: bpy.types.AnimData, action: bpy.types.Action
) -> list[tuple[bpy.types.NlaTrack, bpy.types.NlaStrip]]:
    return [
        (track, strip)
        for track in animation.nla_tracks
        for strip in track.strips
        if strip.action == action and is_under_path(track, strip)
    ]


def fit_strip(obj: bpy.types.Object, frames: tuple[int, int]) -> None:
    """Have the artist's action, if it is in a strip, play on these frames as it did when it was active.

    The strip reaches no further, since the FBX exporter samples all of it.
    """
    if artist_slot := stored_slot(obj[BAKED], ARTIST_ACTION):
        for track, strip in _strips_under_path(present(obj.animation_data), artist_slot.action):
            track.name = _TRACK_NAME
            channels.span_frames(strip, frames)


def take_out_of_strip(animation: bpy.types.AnimData, artist_slot: Slot) -> None:
    """Remove the strip from `move_to_strip`, if any. The action becomes active, unless another one is."""
    for _, strip in _strips_under_path(animation, artist_slot.action):
        if not animation.action:
            animation.action_blend_type = strip.blend_type
            animation.action_influence = strip.influence if strip.use_animated_influence else 1
        channels.remove_strip(animation, strip)
    if not animation.action:
        artist_slot.assign_to(animation)


def set_action_aside(obj: bpy.types.Object, path_slot: Slot) -> None:
    """Move the artist's keys out of the path action into a strip, so that strips above can override them.

    The path action's channels must have been emptied for new keys.
    """
    record = obj[BAKED]
    artist_slot = stored_slot(record, ARTIST_ACTION)
    data_paths = {curve.data_path for curve in compat.action_fcurves(*path_slot)} - {PROGRESS_PATH}
    if record.get(ARTIST_ACTION_IN_STRIP) or not (artist_slot or data_paths):
        return
    # What Clear would give back: the artist may have keyed more since the path action was copied.
    merged = path_slot.copy()
    merged.action.pop(CHECKSUMS, None)
    merged.remove_curves([PROGRESS_PATH])
    for curve in artist_slot.curves(keyed_data_paths(obj)) if artist_slot else ():
        channels.copy_curve(curve, merged)
    if artist_slot and channels.describe_action(merged.action) == channels.describe_action(
        artist_slot.action
    ):
        discard(merged.action)
        merged = artist_slot
    else:
        merged.action.name = f"{obj.name}Action"
        store_slot(record, ARTIST_ACTION, merged)
        if artist_slot:
            _supersede(artist_slot.action, merged.action)
    path_slot.remove_curves(list(data_paths))
    compat.remove_other_slots(*path_slot)
    path_slot.action.use_frame_range = False
    path_slot.action.name = f"{obj.name} on Path"
    move_to_strip(obj, present(obj.animation_data), merged)


def _supersede(old: bpy.types.Action, new: bpy.types.Action) -> None:
    """If nothing uses the old action, discard it and give its name to the new one."""
    if not old.users:
        name = old.name
        old.name += " (old)"  # it may be freed only later, and would block the name
        discard(old)
        new.name = name


def back_up_channel(obj: bpy.types.Object, path_slot: Slot, data_path: str) -> Slot | None:
    """Save what the artist has keyed in a channel of the path action, before path keys replace it.

    The keys go into a copy of the artist's action. Returns the slot that now has the artist's keys.
    """
    artist_slot = stored_slot(obj[BAKED], ARTIST_ACTION)
    current_curves = path_slot.curves([data_path])
    saved_curves = artist_slot.curves([data_path]) if artist_slot else []
    if channels.describe_curves(current_curves) == channels.describe_curves(saved_curves):
        return artist_slot
    backup = artist_slot.copy() if artist_slot else Slot.new(obj, f"{obj.name}Action")
    backup.remove_curves([data_path])
    for curve in current_curves:
        channels.copy_curve(curve, backup)
    store_slot(obj[BAKED], ARTIST_ACTION, backup)
    return backup


def resolve_actions(obj: bpy.types.Object, path_slot: Slot, artist_slot: Slot | None) -> list[str]:
    """Choose which action the object keeps, once the path keys have been removed. Returns notes.

    That is the artist's action, unless the artist has made changes in the path action since it was copied.
    """
    remaining_curves = channels.describe_action(path_slot.action)
    original_curves = channels.describe_action(artist_slot.action) if artist_slot else []
    if remaining_curves == original_curves:
        final_slot = artist_slot
        _replace_path_action(obj, path_slot, artist_slot)
    else:
        final_slot = path_slot
        if artist_slot:
            _supersede(artist_slot.action, path_slot.action)
    return keep_if_unused(obj, final_slot.action) if final_slot else []


def keep_if_unused(obj: bpy.types.Object, action: bpy.types.Action) -> list[str]:
    """Give the artist's action a fake user if it would be lost on saving. Returns notes."""
    if action.users:
        return []
    action.use_fake_user = True
    return [f"{obj.name!r} has another action now; its earlier keys are kept in {action.name!r}"]


def _replace_path_action(obj: bpy.types.Object, path_slot: Slot, artist_slot: Slot | None) -> None:
    """Discard the path action. The artist's action, if there is one, plays instead."""
    animation = obj.animation_data
    for strip in strips_of(obj, path_slot.action):
        if artist_slot and present(animation).action:
            artist_slot.assign_to(strip)
        else:
            channels.remove_strip(present(animation), strip)
    if animation and artist_slot and animation.action in (None, path_slot.action):
        artist_slot.assign_to(animation)
    if animation and animation.action == path_slot.action:
        animation.action = None
    discard(path_slot.action)
