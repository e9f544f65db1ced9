"""The record that a traveller stores in `obj[BAKED]`, and the names of the properties that are keyed on it.

Besides the entries that have constants below, the record has:

- "version": its format.
- "paths": the data paths of the channels that have path keys.
- "bone": the name of the bone that is the key target.
- "parts": the objects that are keyed along with it. The record of a part has "part" and "part_of".
- "scene", "notes": the scene in which it was keyed, and the notes that still apply.
- "bends", "trail", "timeline": the state of Bend, Draw On and the timeline markers.
- "facing": the axes that Auto stands for. "placement": a wheel's place on its parent, in JSON.
- "stride", "cycle", "pose": the stride and the cycle's name in use, and the pose that a rig had before.
"""

from typing import Any, TypeGuard

import bpy

from ...blender import compat
from ...blender.access import has_property, of_kind
from ...versions import BAKED, VERSIONS
from .channels import Slot

VERSION = VERSIONS[BAKED]

# Entries of the record. These strings are in saved files, and cannot change.
#: The action that holds the path keys.
PATH_ACTION = "ours"
#: The action with the artist's keys, which Clear restores.
ARTIST_ACTION = "theirs"
#: Set if the artist's action plays in an NLA strip below the path action, and was not copied into it.
ARTIST_ACTION_IN_STRIP = "beneath"
#: JSON: the "transform" and rotation "mode" before keying, and whether the object was "animated".
ORIGINAL_STATE = "before"

#: A custom property of the path action, with checksums of its "keys" and of their "inputs".
CHECKSUMS = "splinewright_seal"

#: The custom property that the progress curve animates.
PROGRESS = "path_progress"
PROGRESS_PATH = f'["{PROGRESS}"]'

# Custom properties that are keyed for drivers and nodes to read.
DISTANCE = "path_distance"
SPEED = "path_speed"
STEERING = "path_steering"
BEND_DISTANCE = "path_bend"
CYCLES = "path_cycles"


def has_record(obj: bpy.types.Object | None) -> TypeGuard[bpy.types.Object]:
    """A traveller has a record, and so has each of its parts, such as a wheel."""
    return obj is not None and has_property(obj, BAKED)


def keyed_data_paths(obj: bpy.types.Object) -> list[str]:
    """The data paths of the channels that have path keys."""
    if not has_record(obj):
        return []
    text = obj[BAKED]["paths"]
    if "\n" in text:
        return text.splitlines()
    return text.split()  # version 1 separated them with spaces


def store_data_paths(obj: bpy.types.Object, data_paths: list[str]) -> None:
    obj[BAKED]["paths"] = "".join(f"{data_path}\n" for data_path in data_paths)


def keyed_parts(obj: bpy.types.Object) -> list[bpy.types.Object]:
    """The objects that are keyed along with a traveller."""
    if not has_record(obj):
        return []
    listed_parts = of_kind(obj[BAKED].get("parts", {}).values(), bpy.types.Object)
    # A traveller that was duplicated without its parts still lists those of the original.
    return [part for part in listed_parts if has_record(part) and part[BAKED].get("part_of") == obj]


def store_slot(record: dict[str, Any], entry: str, slot: Slot) -> None:
    """Store an action and its slot as the record's `PATH_ACTION` or `ARTIST_ACTION`."""
    record[entry] = slot.action
    record[f"{entry}_slot"] = compat.slot_handle(slot.slot)


def stored_slot(record: dict[str, Any], entry: str) -> Slot | None:
    """What `store_slot` stored. None if the action is gone, or if the path action has lost its slot."""
    action = record.get(entry)
    if not isinstance(action, bpy.types.Action):
        return None
    slot = compat.slot_by_handle(action, record[f"{entry}_slot"])
    if entry == PATH_ACTION and hasattr(action, "slots") and not slot:
        return None
    return Slot(action, slot)
