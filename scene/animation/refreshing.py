"""Keep a traveller's keys in step with its settings and its path."""

import bpy

from ..blender.following import ResultKind
from ..errors import SceneError
from . import baking
from .batch_cache import one_batch
from .effects.bending import lacks_spine
from .inputs import rests_on
from .keying import ownership
from .settings.legs import stored_legs
from .settings.options import travel_settings
from .settings.timeline import follow_timeline


def _refreshes_itself(obj: bpy.types.Object) -> bool:
    return ownership.is_traveller(obj) and travel_settings(obj).live


def _refresh(obj: bpy.types.Object) -> None:
    follow_timeline(obj)
    if (checksum := ownership.changed_inputs(obj)) is None and not lacks_spine(obj):
        return
    if ownership.keys_were_edited(obj):
        raise SceneError("Its keys were edited by hand. Refresh replaces them")
    baking.prepare(obj, stored_legs(obj), insist=False).apply()
    # A first progress curve is an input that has only just been made, and new keys hide what they key.
    settings = travel_settings(obj)
    altered = settings.timing == "PROGRESS" or settings.wheels or settings.bone or settings.stride
    ownership.note_inputs(obj, None if altered else checksum)


TRAVELLERS = ResultKind(_refreshes_itself, _refresh, "when quiet", rests_on, batch=one_batch)
