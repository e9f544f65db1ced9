"""The names in a traveller's stored record, and the actions that it holds."""

from typing import Any

import bpy

from ..blender import compat
from .channels import Slot

BAKED, SEAL = "splinewright_baked", "splinewright_seal"
VERSION = 2
PROGRESS = "path_progress"
PROGRESS_PATH = f'["{PROGRESS}"]'


def hold(record: dict[str, Any], name: str, slot: Slot) -> None:
    record[name], record[f"{name}_slot"] = slot.action, compat.slot_handle(slot.slot)


def slot_in(record: dict[str, Any], name: str) -> Slot | None:
    action = record.get(name)
    if not isinstance(action, bpy.types.Action):
        return None
    slot = compat.slot_by_handle(action, record[f"{name}_slot"])
    return None if name == "ours" and hasattr(action, "slots") and not slot else Slot(action, slot)
