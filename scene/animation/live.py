"""Keep a traveller's keys in step with its settings and its path."""

import bpy

from ..blender.following import Kind
from ..errors import SceneError
from . import baking, ledger
from .inputs import rests_on
from .legs import stored_legs
from .memory import one_batch
from .options import travel_settings


def _refreshes_itself(obj: bpy.types.Object) -> bool:
    return ledger.is_traveller(obj) and travel_settings(obj).live


def _refresh(obj: bpy.types.Object) -> None:
    if (checksum := ledger.changed_inputs(obj)) is None:
        return
    if ledger.keys_were_edited(obj):
        raise SceneError("Its keys were edited by hand. Refresh replaces them")
    baking.prepare(obj, stored_legs(obj), insist=False).apply()
    # A first progress curve is an input that has only just been made.
    ledger.note_inputs(obj, None if travel_settings(obj).timing == "PROGRESS" else checksum)


TRAVELLERS = Kind(_refreshes_itself, _refresh, "when quiet", rests_on, batch=one_batch)
