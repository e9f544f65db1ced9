"""The names in a traveller's stored record, and the actions that it holds."""

from typing import Any, TypeGuard

import bpy

from ...blender import compat
from ...blender.access import has_property, of_kind
from ...versions import BAKED, VERSIONS
from .channels import Slot

SEAL = "splinewright_seal"
VERSION = VERSIONS[BAKED]
PROGRESS = "path_progress"
PROGRESS_PATH = f'["{PROGRESS}"]'
#: Properties that are keyed for drivers and nodes to read.
DISTANCE, SPEED, STEERING, BENT_AT = "path_distance", "path_speed", "path_steering", "path_bend"


def has_record(obj: bpy.types.Object | None) -> TypeGuard[bpy.types.Object]:
    """A traveller has one, and so has each of its parts, such as a wheel."""
    return obj is not None and has_property(obj, BAKED)


def held_paths(obj: bpy.types.Object) -> list[str]:
    """The channels that have our keys. Version 1 knew none with a space in it, and parted them so."""
    text = obj[BAKED]["paths"] if has_record(obj) else ""
    return text.splitlines() if "\n" in text else text.split()


def hold_paths(obj: bpy.types.Object, paths: list[str]) -> None:
    obj[BAKED]["paths"] = "".join(f"{path}\n" for path in paths)


def keyed_parts(obj: bpy.types.Object) -> list[bpy.types.Object]:
    """A traveller that was duplicated alone lists those of the original, which are not its own."""
    listed = of_kind(obj[BAKED].get("parts", {}).values(), bpy.types.Object) if has_record(obj) else []
    return [part for part in listed if has_record(part) and part[BAKED].get("part_of") == obj]


def hold(record: dict[str, Any], name: str, slot: Slot) -> None:
    record[name], record[f"{name}_slot"] = slot.action, compat.slot_handle(slot.slot)


def slot_in(record: dict[str, Any], name: str) -> Slot | None:
    action = record.get(name)
    if not isinstance(action, bpy.types.Action):
        return None
    slot = compat.slot_by_handle(action, record[f"{name}_slot"])
    return None if name == "ours" and hasattr(action, "slots") and not slot else Slot(action, slot)
