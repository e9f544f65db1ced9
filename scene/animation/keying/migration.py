"""Upgrade a record of version 1.

That version wrote the path keys into the artist's action, and stored the F-curves that they replaced as JSON.
That action becomes the path action, and the artist's action is rebuilt from a copy of it and the JSON.
"""

import json
from typing import Any

import bpy
import numpy as np

from ...blender import compat
from ...blender.disposal import discard
from . import channels
from .channels import Slot, active_slot
from .record import (
    ARTIST_ACTION,
    BAKED,
    CHECKSUMS,
    ORIGINAL_STATE,
    PATH_ACTION,
    PROGRESS_PATH,
    VERSION,
    store_slot,
)


def from_version_1(obj: bpy.types.Object) -> None:
    old_record = obj[BAKED].to_dict()
    original_state = json.loads(old_record[ORIGINAL_STATE])
    path_slot = _find_path_slot(obj, old_record)
    replaced_curves = original_state.pop("curves")
    shared_action_name = original_state.pop("action")
    obj[BAKED] = {
        "version": VERSION,
        ORIGINAL_STATE: json.dumps(original_state),
        "paths": old_record["paths"],
    }

    artist_slot = path_slot.copy() if path_slot else Slot.new(obj, "Action")
    artist_slot.remove_curves([*old_record["paths"].split(), PROGRESS_PATH])
    for descriptions in replaced_curves.values():
        for description in descriptions:
            _rebuild_curve(artist_slot, description)

    path_action = None
    if path_slot:
        path_action = path_slot.action
        store_slot(obj[BAKED], PATH_ACTION, path_slot)
        path_action[CHECKSUMS] = {"keys": old_record["keys"]}

    # An action that the object shared with others may still exist unchanged. Then no copy is needed.
    shared_action = bpy.data.actions.get(shared_action_name or "")
    if (
        shared_action
        and shared_action != path_action
        and channels.describe_action(shared_action) == channels.describe_action(artist_slot.action)
    ):
        slot = compat.slot_by_handle(shared_action, compat.slot_handle(artist_slot.slot))
        store_slot(obj[BAKED], ARTIST_ACTION, Slot(shared_action, slot))
    elif channels.describe_action(artist_slot.action):
        artist_slot.action.name = shared_action_name or artist_slot.action.name
        store_slot(obj[BAKED], ARTIST_ACTION, artist_slot)
    if not artist_slot.action.users:
        discard(artist_slot.action)


def _find_path_slot(obj: bpy.types.Object, old_record: dict[str, Any]) -> Slot | None:
    """The slot whose keys match the stored checksum.

    If the keys were edited, it is a slot with those channels in the action that the record names, or in the
    active action if there is none of that name.
    """
    data_paths = old_record["paths"].split()
    active = active_slot(obj)
    active_action = active.action if active else None
    named_action = bpy.data.actions.get(old_record["action"])
    actions = [active_action, named_action, *(strip.action for strip in channels.all_strips(obj))]
    slots = [Slot(action, slot) for action in actions if action for slot in getattr(action, "slots", [None])]
    for slot in slots:
        if channels.keys_checksum(slot.curves(data_paths)) == old_record["keys"]:
            return slot
    for slot in slots:
        if slot.action == (named_action or active_action) and slot.curves(data_paths):
            return slot
    return None


def _rebuild_curve(slot: Slot, description: dict[str, Any]) -> None:
    """Add an F-curve from the JSON that version 1 stored for it."""
    data_path, index, group = description["place"]
    curve = slot.new_curve(data_path, index, group)
    for name, value in description["settings"].items():
        setattr(curve, name, value)
    for kind, properties in description["modifiers"]:
        modifier = curve.modifiers.new(kind)
        for name, value in properties.items():
            if hasattr(modifier, name):  # the file may have moved to another version of Blender
                setattr(modifier, name, value)
    channels.put_points(curve, {name: np.array(values) for name, values in description["keys"].items()})
