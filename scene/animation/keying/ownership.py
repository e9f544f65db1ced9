"""Whose keys are whose, so that Clear can give a traveller back as it was.

The artist's action is never written into. The path keys go into an action of ours: a copy of theirs, or for
one that is kept for its own sake, an empty one with theirs playing in a strip beneath. Both are held by
pointer. The checksums lie on our action, since undo may restore it and the object from different steps.
"""

import json
from collections.abc import Collection
from typing import TypeGuard

import bpy

from ...blender import compat
from ...blender.access import present
from ...blender.disposal import discard
from ...blender.following import following_enabled
from ...blender.properties import put_value, value_at
from ...blender.undoing import note_pointer
from ...versions import require_known_format
from ..inputs import inputs_checksum
from . import channels, migration
from .channels import Slot, active_slot, copy_curve, strips_of
from .key_targets import follow_renaming
from .record import (
    BAKED,
    PROGRESS,
    PROGRESS_PATH,
    SEAL,
    VERSION,
    has_record,
    held_paths,
    hold,
    hold_paths,
    keyed_parts,
    slot_in,
)

_TRANSFORM = ("location", *channels.ROTATION_PATHS)
_TRACK = "Under the Path"
_FOREVER = 100_000  # frames, either way


def is_traveller(obj: bpy.types.Object | None) -> TypeGuard[bpy.types.Object]:
    return has_record(obj) and "part" not in obj[BAKED]


def path_slot(obj: bpy.types.Object) -> Slot | None:
    """Where the path keys are, wherever that action is now."""
    if not has_record(obj):
        return None
    return slot_in(obj[BAKED], "ours") if obj[BAKED]["version"] > 1 else active_slot(obj)


def bring_up_to_date(obj: bpy.types.Object) -> None:
    require_known_format(obj)
    if has_record(obj) and not obj.library:
        if obj[BAKED]["version"] == 1:
            migration.from_version_1(obj)
        follow_renaming(obj)


def keys_stamp(obj: bpy.types.Object) -> int | None:
    """A number that changes whenever the keys are written."""
    ours = path_slot(obj)
    return ours and ours.action.get(SEAL, {}).get("keys")


def keys_were_edited(obj: bpy.types.Object) -> bool:
    ours = path_slot(obj)
    if not ours or keys_stamp(obj) != channels.fingerprint(ours.curves(held_paths(obj))):
        return True
    return any(map(keys_were_edited, keyed_parts(obj)))


def progress_curve(obj: bpy.types.Object) -> bpy.types.FCurve | None:
    slots = [slot for slot in (active_slot(obj), path_slot(obj)) if slot]
    return next((curve for slot in slots for curve in slot.curves([PROGRESS_PATH])), None)


def _inputs(obj: bpy.types.Object) -> int:
    return inputs_checksum(obj, progress_curve)


def changed_inputs(obj: bpy.types.Object) -> int | None:
    """Their checksum, if something that the keys depend on is no longer as it was when they were written."""
    bring_up_to_date(obj)
    ours, checksum = path_slot(obj), _inputs(obj)
    if ours and "inputs" not in ours.action[SEAL]:  # version 1 noted too little to tell, so they stand
        note_inputs(obj, checksum)
    return None if ours and ours.action[SEAL].get("inputs") == checksum else checksum


def note_inputs(obj: bpy.types.Object, checksum: int | None = None) -> None:
    """Without the add-on enabled there are no settings, and nothing refreshes."""
    if following_enabled():
        present(path_slot(obj)).action[SEAL]["inputs"] = _inputs(obj) if checksum is None else checksum


def is_playing(obj: bpy.types.Object) -> bool:
    """Whether the path keys are the object's active action, or in one of its strips."""
    ours = path_slot(obj)
    return bool(ours and (active_slot(obj) == ours or strips_of(obj, ours.action)))


def _is_kept_for_itself(action: bpy.types.Action) -> bool:
    return bool(action.use_fake_user or action.asset_data or action.library or action.use_cyclic)


def _begin(obj: bpy.types.Object) -> None:
    before = {
        "transform": {path: list(getattr(obj, path)) for path in _TRANSFORM},
        "mode": obj.rotation_mode,
        "animated": obj.animation_data is not None,
    }
    animation = obj.animation_data or present(obj.animation_data_create())
    theirs = active_slot(obj)
    obj[BAKED] = {"version": VERSION, "before": json.dumps(before), "paths": ""}
    if theirs:
        hold(obj[BAKED], "theirs", theirs)
    if theirs and not _is_kept_for_itself(theirs.action):
        ours = theirs.copied()
        ours = Slot(ours.action, ours.slot or compat.new_slot(ours.action, obj))
        ours.action.name = f"{theirs.action.name} on Path"
    else:
        ours = Slot.new(obj, f"{obj.name} on Path")
        if theirs:
            _play_beneath(obj, animation, theirs)
    ours.assign_to(animation)
    hold(obj[BAKED], "ours", ours)


def _play_beneath(obj: bpy.types.Object, animation: bpy.types.AnimData, theirs: Slot) -> None:
    """The strip is long, so that the action's own cycles and extrapolation carry on as they did."""
    track = animation.nla_tracks.new()
    strip = track.strips.new(theirs.action.name, -_FOREVER, theirs.action)
    theirs.assign_to(strip)
    strip.use_sync_length, strip.action_frame_end, strip.action_frame_start = False, _FOREVER, -_FOREVER
    strip.blend_type, strip.influence = animation.action_blend_type, animation.action_influence
    strip.use_animated_influence = animation.action_influence < 1
    track.name, obj[BAKED]["beneath"] = _TRACK, True
    animation.action_blend_type, animation.action_influence = "REPLACE", 1


def _own(obj: bpy.types.Object, ours: Slot) -> Slot:
    """A duplicate of a traveller shares its action at first."""
    animation, strips = present(obj.animation_data), strips_of(obj, ours.action)
    uses = 1 + (animation.action == ours.action) + len(strips) + ours.action.use_fake_user
    if ours.action.users <= uses and not ours.action.library:
        return ours
    copy = ours.copied()
    _repoint(obj, ours.action, copy.action)
    note_pointer(obj, "ours", copy.action, _repoint, ours.action)
    return copy


def _repoint(obj: bpy.types.ID, old: bpy.types.ID | None, new: bpy.types.ID | None) -> None:
    """From one action with the path keys to a copy of it, or back."""
    if isinstance(obj, bpy.types.Object) and has_record(obj) and obj[BAKED].get("ours") == old:
        channels.repoint_action(obj, old, new)
        obj[BAKED]["ours"] = new


def take_over(
    obj: bpy.types.Object, paths: list[str], insist: bool, retimed: Collection[str] = ()
) -> tuple[Slot, list[str]]:
    """Where these channels are empty for new keys, and notes. If it must `insist`, they will play.

    The artist's keys in the `retimed` ones are not lost from sight, so they need no note.
    """
    bring_up_to_date(obj)
    notes = []
    if has_record(obj) and (not path_slot(obj) or not obj.animation_data or (insist and not is_playing(obj))):
        notes += hand_back(obj)
    if not has_record(obj):
        _begin(obj)
    elif insist and keys_were_edited(obj):
        notes.append(f"Changes made by hand to the path keys of {obj.name!r} were replaced")
    ours, record, held = _own(obj, present(path_slot(obj))), obj[BAKED], held_paths(obj)
    if held != paths:
        before, theirs = json.loads(record["before"]), slot_in(record, "theirs")
        _give_back(obj, ours, [path for path in held if path not in paths])
        for path in [wanted for wanted in paths if wanted not in held]:
            # A change of mode has converted our own keys' value.
            if obj.rotation_mode == before["mode"] or path not in channels.ROTATION_PATHS:
                before["transform"][path] = value_at(obj, path)
            if held and not record.get("beneath"):
                theirs = _keep_aside(obj, ours, path)
            if path not in retimed and theirs and theirs.curves([path]):
                what = path.rpartition(".")[2].partition("_")[0]
                notes.append(f"Replaced the {what} keys of {obj.name!r}; Clear brings them back")
        record["before"] = json.dumps(before)
        hold_paths(obj, paths)
    ours.remove(paths)
    return ours, notes


def copy_path_keys(source: bpy.types.Object, target: bpy.types.Object) -> None:
    """Have one object travel exactly as another does."""
    paths = held_paths(source)
    ours, _ = take_over(target, paths, insist=False)
    for curve in present(path_slot(source)).curves(paths):
        copy_curve(curve, ours)
    seal(target, ours)
    note_inputs(target)
    target.update_tag(refresh={"OBJECT", "TIME"})


def _keep_aside(obj: bpy.types.Object, ours: Slot, path: str) -> Slot | None:
    """The artist may have keyed this channel in our action, while we had no use for it."""
    theirs = slot_in(obj[BAKED], "theirs")
    if channels.contents(ours.curves([path])) != channels.contents(theirs.curves([path]) if theirs else []):
        theirs = theirs.copied() if theirs else Slot.new(obj, f"{obj.name}Action")
        theirs.remove([path])
        for curve in ours.curves([path]):
            copy_curve(curve, theirs)
        hold(obj[BAKED], "theirs", theirs)
    return theirs


def seal(obj: bpy.types.Object, ours: Slot) -> None:
    ours.action[SEAL] = {"keys": channels.fingerprint(ours.curves(held_paths(obj))), "inputs": 0}
    for strip in strips_of(obj, ours.action):
        strip.action_frame_end = ours.action.frame_range[1]


def _give_back(obj: bpy.types.Object, ours: Slot | None, paths: list[str]) -> None:
    record = obj[BAKED]
    theirs = None if record.get("beneath") else slot_in(record, "theirs")
    before = json.loads(record["before"])["transform"]
    for path in paths:
        put_value(obj, path, before[path])
    if ours:
        ours.remove(paths)
        for curve in theirs.curves(paths) if theirs else ():
            copy_curve(curve, ours)


def hand_back(obj: bpy.types.Object) -> list[str]:
    """Returns notes."""
    bring_up_to_date(obj)
    ours, record = path_slot(obj), obj[BAKED]
    ours = _own(obj, ours) if ours and obj.animation_data else ours
    before, held, theirs = json.loads(record["before"]), held_paths(obj), slot_in(record, "theirs")
    if set(held) & set(channels.ROTATION_PATHS) and obj.rotation_mode != before["mode"]:
        obj.rotation_mode = before["mode"]
        setattr(obj, channels.rotation_path(obj), before["transform"][channels.rotation_path(obj)])
    _give_back(obj, ours, held)
    beneath = bool(record.get("beneath"))
    del obj[BAKED]
    obj.pop(PROGRESS, None)
    notes = []
    if ours:
        ours.remove([PROGRESS_PATH])
        ours.action.pop(SEAL, None)
        notes = _retire(obj, ours, None if beneath else theirs)
    animation = obj.animation_data
    if animation and theirs and not animation.action and (beneath or not ours):
        _bring_up(obj, animation, theirs)
    if (
        animation
        and not before["animated"]
        and not (animation.action or animation.drivers or animation.nla_tracks)
    ):
        obj.animation_data_clear()
    obj.update_tag(refresh={"OBJECT", "TIME"})
    return notes


def _retire(obj: bpy.types.Object, ours: Slot, theirs: Slot | None) -> list[str]:
    """Our action, now without path keys, gives way to the one that it copied, unless it was added to."""
    animation, strips = obj.animation_data, strips_of(obj, ours.action)
    left, original = (
        channels.contents(compat.all_fcurves(slot.action) if slot else []) for slot in (ours, theirs)
    )
    survivor = ours if left != original else theirs
    if survivor is not ours:
        for strip in strips:
            if theirs and present(animation).action:
                theirs.assign_to(strip)
            else:
                channels.remove_strip(present(animation), strip)
        if animation and theirs and animation.action in (None, ours.action):
            theirs.assign_to(animation)
        if animation and animation.action == ours.action:
            animation.action = None
        discard(ours.action)
    elif theirs and not theirs.action.users:
        name = theirs.action.name
        theirs.action.name += " (old)"  # it may have to wait, and would hold on to the name
        discard(theirs.action)
        ours.action.name = name
    if not survivor or survivor.action.users:
        return []
    survivor.action.use_fake_user = True
    return [f"{obj.name!r} has another action now; its earlier keys are kept in {survivor.action.name!r}"]


def _bring_up(obj: bpy.types.Object, animation: bpy.types.AnimData, theirs: Slot) -> None:
    for strip in [strip for strip in strips_of(obj, theirs.action) if strip.action_frame_start == -_FOREVER]:
        animation.action_blend_type = strip.blend_type
        animation.action_influence = strip.influence if strip.use_animated_influence else 1
        channels.remove_strip(animation, strip)
    theirs.assign_to(animation)
