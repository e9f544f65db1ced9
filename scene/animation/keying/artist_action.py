"""Set the artist's action aside while the path action plays, and put it back afterwards."""

import bpy

from ...blender.access import present
from ...blender.disposal import discard
from . import channels
from .channels import Slot, strips_of
from .record import ARTIST_ACTION, ARTIST_ACTION_IN_STRIP, BAKED, store_slot, stored_slot

_TRACK_NAME = "Under the Path"
#: The strip with the artist's action reaches this many frames before and after frame zero.
_STRIP_REACH = 100_000


def needs_strip(action: bpy.types.Action) -> bool:
    """Whether an action is a reusable clip, which should itself go on playing and not be copied."""
    return bool(action.use_fake_user or action.asset_data or action.library or action.use_cyclic)


def move_to_strip(obj: bpy.types.Object, animation: bpy.types.AnimData, artist_slot: Slot) -> None:
    """Play the artist's action in an NLA strip, with the blending that it had as the active action."""
    track = animation.nla_tracks.new()
    strip = track.strips.new(artist_slot.action.name, -_STRIP_REACH, artist_slot.action)
    artist_slot.assign_to(strip)
    # The strip is long, so that the action's cycles and extrapolation carry on as they did.
    strip.use_sync_length = False
    strip.action_frame_end = _STRIP_REACH
    strip.action_frame_start = -_STRIP_REACH
    strip.blend_type = animation.action_blend_type
    strip.influence = animation.action_influence
    strip.use_animated_influence = animation.action_influence < 1
    track.name = _TRACK_NAME
    obj[BAKED][ARTIST_ACTION_IN_STRIP] = True
    animation.action_blend_type = "REPLACE"
    animation.action_influence = 1


def make_active(obj: bpy.types.Object, animation: bpy.types.AnimData, artist_slot: Slot) -> None:
    """Make the artist's action the active one again, and remove the strip from `move_to_strip`, if any."""
    for strip in strips_of(obj, artist_slot.action):
        if strip.action_frame_start == -_STRIP_REACH:
            animation.action_blend_type = strip.blend_type
            animation.action_influence = strip.influence if strip.use_animated_influence else 1
            channels.remove_strip(animation, strip)
    artist_slot.assign_to(animation)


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
        if artist_slot and not artist_slot.action.users:
            name = artist_slot.action.name
            artist_slot.action.name += " (old)"  # it may be freed only later, and would block the name
            discard(artist_slot.action)
            path_slot.action.name = name
    if not final_slot or final_slot.action.users:
        return []
    final_slot.action.use_fake_user = True
    return [f"{obj.name!r} has another action now; its earlier keys are kept in {final_slot.action.name!r}"]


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
