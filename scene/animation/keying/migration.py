"""Version 1 wrote into the artist's action, and kept what it replaced as JSON."""

import json
from typing import Any

import bpy
import numpy as np

from ...blender import compat
from ...blender.disposal import discard
from . import channels
from .channels import Slot, active_slot
from .record import BAKED, PROGRESS_PATH, SEAL, VERSION, hold


def from_version_1(obj: bpy.types.Object) -> None:
    old = obj[BAKED].to_dict()
    before, paths = json.loads(old["before"]), old["paths"].split()
    ours, described, shared = _path_keys(obj, old), before.pop("curves"), before.pop("action")
    obj[BAKED] = {"version": VERSION, "before": json.dumps(before), "paths": old["paths"]}
    theirs = ours.copied() if ours else Slot.new(obj, "Action")
    theirs.remove([*paths, PROGRESS_PATH])
    for curve in (curve for curves in described.values() for curve in curves):
        _restore(theirs, curve)
    if ours:
        hold(obj[BAKED], "ours", ours)
        ours.action[SEAL] = {"keys": old["keys"]}
    original = bpy.data.actions.get(shared or "")
    if original and original != (ours and ours.action) and _contents(original) == _contents(theirs.action):
        hold(
            obj[BAKED],
            "theirs",
            Slot(original, compat.slot_by_handle(original, compat.slot_handle(theirs.slot))),
        )
    elif _contents(theirs.action):
        theirs.action.name = shared or theirs.action.name
        hold(obj[BAKED], "theirs", theirs)
    if not theirs.action.users:
        discard(theirs.action)


def _contents(action: bpy.types.Action) -> list[str]:
    return channels.contents(compat.all_fcurves(action))


def _path_keys(obj: bpy.types.Object, old: dict[str, Any]) -> Slot | None:
    """Those that are as they were written; or else those in the action of that name, or in the active one."""
    active, named, paths = active_slot(obj), bpy.data.actions.get(old["action"]), old["paths"].split()
    tracks = obj.animation_data.nla_tracks if obj.animation_data else ()
    actions = [active and active.action, named, *(strip.action for track in tracks for strip in track.strips)]
    slots = [Slot(action, slot) for action in actions if action for slot in getattr(action, "slots", [None])]
    exact = [slot for slot in slots if channels.fingerprint(slot.curves(paths)) == old["keys"]]
    likely = [
        slot for slot in slots if slot.action == (named or (active and active.action)) and slot.curves(paths)
    ]
    return next(iter(exact + likely), None)


def _restore(slot: Slot, described: dict[str, Any]) -> None:
    curve = slot.new_curve(*described["place"])
    for name, value in described["settings"].items():
        setattr(curve, name, value)
    for kind, properties in described["modifiers"]:
        modifier = curve.modifiers.new(kind)
        for name, value in properties.items():
            if hasattr(modifier, name):  # the file may have moved to another version of Blender
                setattr(modifier, name, value)
    channels.put_points(curve, {name: np.array(values) for name, values in described["keys"].items()})
