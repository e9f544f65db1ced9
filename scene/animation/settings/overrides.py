"""Blender does not save the properties that were added to a library override.

So a traveller's record and settings cross a save on its action, which is local.
"""

import json
from typing import Any

import bpy

from ...blender.access import has_property, of_kind, present, set_properties
from ...blender.following import refresh_paused
from ...blender.properties import plain_values
from ..keying.ownership import path_slot
from ..keying.parts import declare_properties
from ..keying.record import BAKED, PROGRESS, has_record
from .options import StoredTravel, travel_settings
from .properties import put_markers, put_wheels, wheels_in

_CARRIED = "splinewright_carried"
_POINTERS = ("path", "guide", "leader", "ground")


def _packed(settings: StoredTravel) -> dict[str, object]:
    values = {name: value for name, value in plain_values(settings).items() if name not in _POINTERS}
    text = json.dumps([values, [(marker.frame, marker.share) for marker in settings.markers]])
    wheels = {str(place): wheel for place, wheel in enumerate(wheels_in(settings))}
    return {"text": text, "wheels": wheels} | {
        name: getattr(settings, name) for name in _POINTERS if getattr(settings, name)
    }


def _unpack(packed: dict[str, Any], settings: StoredTravel) -> None:
    values, markers = json.loads(packed["text"])
    set_properties(settings, **values, **{name: packed.get(name) for name in _POINTERS})
    put_markers(settings, markers)
    put_wheels(settings, of_kind(packed.get("wheels", {}).values(), bpy.types.Object))


def before_saving() -> None:
    for obj in bpy.data.objects:
        if obj.override_library and has_record(obj) and (ours := path_slot(obj)):
            ours.action[_CARRIED] = {
                "record": {name: value for name, value in obj[BAKED].items() if name != "ours"},
                "legs": [_packed(leg) for leg in (travel_settings(obj), *travel_settings(obj).legs)],
            }


def after_saving() -> None:
    for action in bpy.data.actions:
        if not action.library:
            action.pop(_CARRIED, None)


def after_loading() -> None:
    for obj in [
        obj for obj in bpy.data.objects if obj.override_library and obj.animation_data and not obj.library
    ]:
        animation = present(obj.animation_data)
        actions = [
            animation.action,
            *(strip.action for track in animation.nla_tracks for strip in track.strips),
        ]
        for action in [
            action for action in of_kind(actions, bpy.types.Action) if has_property(action, _CARRIED)
        ]:
            carried, settings = action[_CARRIED], travel_settings(obj)
            obj[BAKED] = dict(carried["record"].items()) | {"ours": action}
            with refresh_paused():
                for _ in range(len(settings.legs)):
                    settings.legs.remove(0)
                for place, packed in enumerate(carried["legs"]):
                    _unpack(packed, settings.legs.add() if place else settings)
            if settings.timing == "PROGRESS" and not settings.leader:
                obj[PROGRESS] = 0.0
            declare_properties(obj)
    after_saving()
