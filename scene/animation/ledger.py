"""What a traveller was like before it was animated, so that Clear can give it back."""

import json
from collections.abc import Iterable
from typing import Any, TypeGuard

import bpy

from ..blender import compat
from ..blender.access import has_property
from ..blender.following import following_enabled
from . import channels
from .inputs import inputs_checksum

BAKED = "splinewright_baked"
PROGRESS = "path_progress"
PROGRESS_PATH = f'["{PROGRESS}"]'
_TRANSFORM = ("location", *channels.ROTATION_PATHS)


def is_traveller(obj: bpy.types.Object | None) -> TypeGuard[bpy.types.Object]:
    return obj is not None and has_property(obj, BAKED)


def _load(obj: bpy.types.Object) -> dict[str, Any]:
    if is_traveller(obj):
        return json.loads(obj[BAKED]["before"])
    animation = obj.animation_data
    return {
        "transform": {path: list(getattr(obj, path)) for path in _TRANSFORM},
        "mode": obj.rotation_mode,
        "animated": animation is not None,
        "action": animation.action.name if animation and animation.action else None,
        "curves": {},
    }


def keys_were_edited(obj: bpy.types.Object) -> bool:
    record = obj[BAKED]
    return record["keys"] != channels.fingerprint(channels.curves_of(obj, record["paths"].split()))


def inputs_changed(obj: bpy.types.Object) -> bool:
    """Whether something that the keys depend on is no longer as it was when they were written."""
    if isinstance(
        obj[BAKED]["inputs"], str
    ):  # format 1 noted too little to tell; its keys are taken as right
        note_inputs(obj)
    return bool(obj[BAKED]["inputs"] != inputs_checksum(obj, PROGRESS_PATH))


def note_inputs(obj: bpy.types.Object) -> None:
    """Without the add-on enabled there are no settings, and nothing refreshes."""
    if following_enabled():
        del obj[BAKED]["inputs"]
        obj[BAKED]["inputs"] = inputs_checksum(obj, PROGRESS_PATH)


def _held(obj: bpy.types.Object) -> list[str]:
    """The channels that hold path keys: none, if the artist has put another action in its place."""
    if not is_traveller(obj) or (_action_name(obj) != obj[BAKED]["action"] and keys_were_edited(obj)):
        return []
    return obj[BAKED]["paths"].split()


def _action_name(obj: bpy.types.Object) -> str:
    return obj.animation_data.action.name if obj.animation_data and obj.animation_data.action else ""


def own_action(obj: bpy.types.Object) -> None:
    """Work on a copy of an action that others use too, or that comes from a library."""
    animation = obj.animation_data
    action = animation.action if animation else None
    if animation and action and (action.users - action.use_fake_user > 1 or action.library):
        compat.assign_action(animation, action.copy(), animation)


def take_over(obj: bpy.types.Object, paths: list[str]) -> list[str]:
    """Empty these channels for new keys, keeping what the artist had. Returns notes."""
    before, notes = _load(obj), []
    held = _held(obj)
    if held and keys_were_edited(obj):
        notes.append(f"Changes made by hand to the path keys of {obj.name!r} were replaced")
    own_action(obj)
    _give_back(obj, before, [path for path in held if path not in paths])
    for path in [wanted for wanted in paths if wanted not in held]:
        if obj.rotation_mode == before["mode"]:  # a change of mode has converted our own keys' value
            before["transform"][path] = list(getattr(obj, path))
        before["curves"][path] = [channels.describe(curve) for curve in channels.curves_of(obj, [path])]
        if before["curves"][path]:
            notes.append(
                f"Replaced the {path.partition('_')[0]} keys of {obj.name!r}; Clear brings them back"
            )
    channels.remove_curves(obj, paths)
    obj[BAKED] = {
        "version": 1,
        "before": json.dumps(before),
        "paths": " ".join(paths),
        "action": "",
        "keys": 0,
        "inputs": "",
    }
    return notes


def seal(obj: bpy.types.Object) -> None:
    record = obj[BAKED]
    record["action"] = _action_name(obj)
    record["keys"] = channels.fingerprint(channels.curves_of(obj, record["paths"].split()))


def _give_back(obj: bpy.types.Object, before: dict[str, Any], paths: list[str]) -> None:
    channels.remove_curves(obj, paths)
    for path in paths:
        setattr(obj, path, before["transform"][path])
        for described in before["curves"].pop(path, ()):
            channels.restore(obj, described)


def hand_back(obj: bpy.types.Object) -> None:
    before, held = _load(obj), _held(obj)
    own_action(obj)
    if set(held) & set(channels.ROTATION_PATHS) and obj.rotation_mode != before["mode"]:
        obj.rotation_mode = before["mode"]
        setattr(obj, channels.rotation_path(obj), before["transform"][channels.rotation_path(obj)])
    _give_back(obj, before, held)
    channels.remove_curves(obj, [PROGRESS_PATH])
    del obj[BAKED]
    obj.pop(PROGRESS, None)
    animation = obj.animation_data
    ours = animation.action if animation else None
    shared = bpy.data.actions.get(before["action"] or "")
    if (
        animation
        and ours
        and shared
        and shared != ours
        and _same_keys(
            compat.fcurves(obj), compat.action_fcurves(shared, compat.slot_like(shared, animation))
        )
    ):
        compat.assign_action(animation, shared, animation)
    elif animation and ours and not before["action"] and not len(compat.fcurves(obj)):
        animation.action = None
    if ours and not ours.users:
        bpy.data.actions.remove(ours)
    if (
        animation
        and not before["animated"]
        and not (animation.action or animation.drivers or animation.nla_tracks)
    ):
        obj.animation_data_clear()
    obj.update_tag(refresh={"OBJECT", "TIME"})


def _same_keys(first: Iterable[bpy.types.FCurve], second: Iterable[bpy.types.FCurve]) -> bool:
    ours, theirs = (
        {(curve.data_path, curve.array_index): channels.fingerprint([curve]) for curve in curves}
        for curves in (first, second)
    )
    return ours == theirs
