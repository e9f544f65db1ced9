"""Keep a traveller's keys in step with its settings and its path."""

import bpy

from ..blender.following import ResultKind
from ..errors import SceneError
from . import baking
from .batch_cache import one_batch
from .effects.bending import lacks_spine
from .inputs import input_objects
from .keying import ownership
from .settings.legs import stored_legs
from .settings.options import is_walking, travel_settings
from .settings.timeline import follow_timeline


def _has_auto_refresh(obj: bpy.types.Object) -> bool:
    return ownership.is_traveller(obj) and travel_settings(obj).live


def _refresh_if_changed(obj: bpy.types.Object) -> None:
    follow_timeline(obj)
    checksum = ownership.changed_inputs_checksum(obj)
    if checksum is None and not lacks_spine(obj):
        return
    if ownership.keys_were_edited(obj):
        raise SceneError("Its keys were edited by hand. Refresh replaces them")
    baking.prepare(obj, stored_legs(obj), reactivate=False).apply()
    settings = travel_settings(obj)
    if (
        settings.timing == "PROGRESS"
        or settings.wheels
        or settings.towed_by
        or settings.bone
        or is_walking(settings)
    ):
        # Keying may have changed the checksum: a new progress curve enters it, and newly keyed values leave.
        ownership.store_inputs_checksum(obj)
    else:
        ownership.store_inputs_checksum(obj, checksum)


TRAVELLERS = ResultKind(_has_auto_refresh, _refresh_if_changed, "when quiet", input_objects, batch=one_batch)
