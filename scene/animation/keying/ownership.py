"""Keep the path keys apart from the artist's keys, so that Clear can restore a traveller as it was.

The artist's action is never written into. The path keys go into the path action, which starts as a copy of
the artist's action. If the artist's action is a reusable clip, the path action starts empty instead, and the
clip plays in an NLA strip below it. The record points at both actions. The checksums are stored on the path
action, since undo may restore it and the object from different steps.
"""

import json
from math import ceil, floor
from typing import TypeGuard

import bpy

from ...blender import compat
from ...blender.access import present
from ...blender.following import following_enabled
from ...blender.properties import put_value, value_at
from ...blender.undoing import note_pointer
from ...versions import require_known_format
from ..inputs import inputs_checksum, scene_of
from . import artist_action, channels, cycle_strips, migration
from .channels import ROTATION_PATHS, TRANSFORM_PATHS, Slot, active_slot, copy_curve, strips_of
from .key_targets import follow_bone_rename, follow_wheel_renames, unmark_wheel_bones
from .placement import follow_applied_scale
from .record import (
    ARTIST_ACTION,
    ARTIST_ACTION_IN_STRIP,
    BAKED,
    CHECKSUMS,
    ORIGINAL_STATE,
    PATH_ACTION,
    PROGRESS,
    PROGRESS_PATH,
    VERSION,
    has_record,
    keyed_data_paths,
    keyed_parts,
    store_data_paths,
    store_slot,
    stored_slot,
)


def is_traveller(obj: bpy.types.Object | None) -> TypeGuard[bpy.types.Object]:
    return has_record(obj) and "part" not in obj[BAKED]


def path_slot(obj: bpy.types.Object) -> Slot | None:
    """The slot with the path keys, whether or not its action is playing."""
    if not has_record(obj):
        return None
    if obj[BAKED]["version"] > 1:
        return stored_slot(obj[BAKED], PATH_ACTION)
    return active_slot(obj)


def is_playing(obj: bpy.types.Object) -> bool:
    """Whether the path action is the object's active action, or in one of its strips."""
    slot = path_slot(obj)
    return bool(slot and (active_slot(obj) == slot or strips_of(obj, slot.action)))


def progress_curve(obj: bpy.types.Object) -> bpy.types.FCurve | None:
    """The progress curve in the active action, or else in the path action."""
    for slot in (active_slot(obj), path_slot(obj)):
        if slot and (curves := slot.curves([PROGRESS_PATH])):
            return curves[0]
    return None


def update_record(obj: bpy.types.Object) -> None:
    """Upgrade the record to the current version, and follow renamed bones and an applied scale."""
    require_known_format(obj)
    if has_record(obj) and not obj.library:
        if obj[BAKED]["version"] == 1:
            migration.from_version_1(obj)
        follow_bone_rename(obj)
        for member in (obj, *keyed_parts(obj)):
            if not member.library:
                follow_wheel_renames(member)
                follow_applied_scale(member)


def stored_keys_checksum(obj: bpy.types.Object) -> int | None:
    """The checksum of the path keys as they were last written."""
    slot = path_slot(obj)
    return slot.action.get(CHECKSUMS, {}).get("keys") if slot else None


def keys_were_edited(obj: bpy.types.Object) -> bool:
    """Whether the path keys of a traveller, or of any of its parts, differ from what was written."""
    slot = path_slot(obj)
    if not slot or stored_keys_checksum(obj) != channels.keys_checksum(slot.curves(keyed_data_paths(obj))):
        return True
    return any(keys_were_edited(part) for part in keyed_parts(obj))


def changed_inputs_checksum(obj: bpy.types.Object) -> int | None:
    """The checksum of the traveller's inputs if they have changed since it was keyed, or else None."""
    update_record(obj)
    slot = path_slot(obj)
    checksum = inputs_checksum(obj, progress_curve)
    if not slot:
        return checksum
    if "inputs" not in slot.action[CHECKSUMS]:  # version 1 stored none, so its keys count as up to date
        store_inputs_checksum(obj, checksum)
    if slot.action[CHECKSUMS].get("inputs") == checksum:
        return None
    return checksum


def store_inputs_checksum(obj: bpy.types.Object, checksum: int | None = None) -> None:
    """Mark the keys as up to date. The `checksum` is computed unless it is given."""
    if not following_enabled():  # without the add-on there are no settings, and nothing refreshes
        return
    if checksum is None:
        checksum = inputs_checksum(obj, progress_curve)
    present(path_slot(obj)).action[CHECKSUMS]["inputs"] = checksum


def begin_keying(obj: bpy.types.Object, data_paths: list[str], reactivate: bool) -> tuple[Slot, list[str]]:
    """Empty these channels of the path action for new keys. Returns its slot, and notes.

    With `reactivate`, a path action that is not playing is replaced by one that is.
    """
    update_record(obj)
    notes = []
    if has_record(obj):
        path_action_is_gone = not path_slot(obj) or not obj.animation_data
        if path_action_is_gone or (reactivate and not is_playing(obj)):
            notes += restore_original(obj)
    if not has_record(obj):
        _create_record_and_action(obj)
    elif reactivate and keys_were_edited(obj):
        notes.append(f"Changes made by hand to the path keys of {obj.name!r} were replaced")
    slot = _make_single_user(obj, present(path_slot(obj)))
    if keyed_data_paths(obj) != data_paths:
        notes += _change_keyed_channels(obj, slot, data_paths)
    slot.remove_curves(data_paths)
    cycle_strips.remove_strips(obj)
    obj[BAKED]["version"] = VERSION
    return slot, notes


def frames_in_play(obj: bpy.types.Object, slot: Slot, scene: bpy.types.Scene) -> tuple[int, int]:
    """The range that holds the scene's frames and the object's path keys."""
    frames: list[float] = [scene.frame_start, scene.frame_end]
    for curve in slot.curves(keyed_data_paths(obj)):
        frames.extend(curve.range()[:])
    return floor(min(frames)), ceil(max(frames))


def finish_keying(obj: bpy.types.Object, slot: Slot, scene: bpy.types.Scene) -> None:
    """Store the checksum of the new keys, and fit the strips of the path action and the artist's to them."""
    if obj[BAKED].get(ARTIST_ACTION_IN_STRIP):
        artist_action.fit_strip(obj, frames_in_play(obj, slot, scene))
    checksum = channels.keys_checksum(slot.curves(keyed_data_paths(obj)))
    slot.action[CHECKSUMS] = {"keys": checksum, "inputs": 0}
    for strip in strips_of(obj, slot.action):
        strip.action_frame_end = slot.action.frame_range[1]


def copy_path_keys(source: bpy.types.Object, target: bpy.types.Object) -> None:
    """Have one object travel exactly as another does."""
    data_paths = keyed_data_paths(source)
    slot, _ = begin_keying(target, data_paths, reactivate=False)
    for curve in present(path_slot(source)).curves(data_paths):
        copy_curve(curve, slot)
    finish_keying(target, slot, scene_of(source))
    store_inputs_checksum(target)
    target.update_tag(refresh={"OBJECT", "TIME"})


def _create_record_and_action(obj: bpy.types.Object) -> None:
    """Record the object's original state, and make a new path action its active action."""
    original_state = {
        "transform": {data_path: list(getattr(obj, data_path)) for data_path in TRANSFORM_PATHS},
        "mode": obj.rotation_mode,
        "animated": obj.animation_data is not None,
    }
    animation = obj.animation_data or present(obj.animation_data_create())
    artist_slot = active_slot(obj)
    obj[BAKED] = {"version": VERSION, ORIGINAL_STATE: json.dumps(original_state), "paths": ""}
    if artist_slot:
        store_slot(obj[BAKED], ARTIST_ACTION, artist_slot)
    if artist_slot and not artist_action.needs_strip(artist_slot.action):
        copy = artist_slot.copy()
        slot = Slot(copy.action, copy.slot or compat.new_slot(copy.action, obj))
        slot.action.name = f"{artist_slot.action.name} on Path"
    else:
        slot = Slot.new(obj, f"{obj.name} on Path")
        if artist_slot:
            artist_action.move_to_strip(obj, animation, artist_slot)
    slot.assign_to(animation)
    store_slot(obj[BAKED], PATH_ACTION, slot)


def _make_single_user(obj: bpy.types.Object, slot: Slot) -> Slot:
    """Copy the path action if it is linked, or if another object uses it, as a duplicate does at first."""
    expected_users = 1 + len(strips_of(obj, slot.action))  # the record is one
    if present(obj.animation_data).action == slot.action:
        expected_users += 1
    if slot.action.use_fake_user:
        expected_users += 1
    if slot.action.users <= expected_users and not slot.action.library:
        return slot
    copy = slot.copy()
    _repoint_path_action(obj, slot.action, copy.action)
    note_pointer(obj, PATH_ACTION, copy.action, _repoint_path_action, slot.action)
    return copy


def _repoint_path_action(obj: bpy.types.ID, old: bpy.types.ID | None, new: bpy.types.ID | None) -> None:
    """Switch the object and its record from a path action to a copy of it, or back."""
    if isinstance(obj, bpy.types.Object) and has_record(obj) and obj[BAKED].get(PATH_ACTION) == old:
        channels.repoint_action(obj, old, new)
        obj[BAKED][PATH_ACTION] = new


def _change_keyed_channels(obj: bpy.types.Object, slot: Slot, data_paths: list[str]) -> list[str]:
    """Restore the channels that are no longer keyed, and save the state of the new ones. Returns notes."""
    record = obj[BAKED]
    previous_paths = keyed_data_paths(obj)
    dropped_paths = [data_path for data_path in previous_paths if data_path not in data_paths]
    added_paths = [data_path for data_path in data_paths if data_path not in previous_paths]
    original_state = json.loads(record[ORIGINAL_STATE])
    artist_slot = stored_slot(record, ARTIST_ACTION)
    _restore_channels(obj, slot, dropped_paths)

    notes = []
    for data_path in added_paths:
        # After a change of rotation mode, the value is converted from the path keys, and is not the artist's.
        if obj.rotation_mode == original_state["mode"] or data_path not in ROTATION_PATHS:
            original_state["transform"][data_path] = value_at(obj, data_path)
        if previous_paths and not record.get(ARTIST_ACTION_IN_STRIP):
            artist_slot = artist_action.back_up_channel(obj, slot, data_path)
        if artist_slot and artist_slot.curves([data_path]):
            property_name = data_path.rpartition(".")[2]
            first_word = property_name.partition("_")[0]  # "rotation" for "rotation_euler"
            notes.append(f"Replaced the {first_word} keys of {obj.name!r}; Clear brings them back")
    record[ORIGINAL_STATE] = json.dumps(original_state)
    store_data_paths(obj, data_paths)
    return notes


def _restore_channels(obj: bpy.types.Object, slot: Slot | None, data_paths: list[str]) -> None:
    """Give these channels their original values, and the artist's keys instead of the path keys."""
    record = obj[BAKED]
    # An action that plays in a strip needs no copying: its keys show once the path keys are gone.
    artist_slot = None if record.get(ARTIST_ACTION_IN_STRIP) else stored_slot(record, ARTIST_ACTION)
    original_values = json.loads(record[ORIGINAL_STATE])["transform"]
    for data_path in data_paths:
        put_value(obj, data_path, original_values[data_path])
    if slot:
        slot.remove_curves(data_paths)
        if artist_slot:
            for curve in artist_slot.curves(data_paths):
                copy_curve(curve, slot)


def restore_original(obj: bpy.types.Object) -> list[str]:
    """Remove the path keys and the record, and restore the artist's transform and action. Returns notes."""
    update_record(obj)
    slot = path_slot(obj)
    record = obj[BAKED]
    if slot and obj.animation_data:
        slot = _make_single_user(obj, slot)
    original_state = json.loads(record[ORIGINAL_STATE])
    data_paths = keyed_data_paths(obj)
    artist_slot = stored_slot(record, ARTIST_ACTION)
    artist_action_in_strip = bool(record.get(ARTIST_ACTION_IN_STRIP))

    if channels.has_rotation(data_paths) and obj.rotation_mode != original_state["mode"]:
        obj.rotation_mode = original_state["mode"]
        rotation_path = channels.rotation_path(obj)
        setattr(obj, rotation_path, original_state["transform"][rotation_path])
    cycle_strips.remove_strips(obj)
    _restore_channels(obj, slot, data_paths)
    del obj[BAKED]
    unmark_wheel_bones(obj)
    obj.pop(PROGRESS, None)

    notes = []
    if slot:
        slot.remove_curves([PROGRESS_PATH])
        slot.action.pop(CHECKSUMS, None)
        notes = artist_action.resolve_actions(obj, slot, None if artist_action_in_strip else artist_slot)
    animation = obj.animation_data
    if animation and artist_slot and (artist_action_in_strip or not slot):
        artist_action.take_out_of_strip(animation, artist_slot)
        notes += artist_action.keep_if_unused(obj, artist_slot.action)
    if animation and not original_state["animated"] and channels.is_empty(animation):
        obj.animation_data_clear()
    obj.update_tag(refresh={"OBJECT", "TIME"})
    return notes
