"""Preserve the record and the settings of a traveller that is a library override.

Blender does not save properties that were added to an override. So they are copied onto the path action,
which is local, before a save, and copied back after a load.
"""

import json
from typing import Any

import bpy

from ...blender.access import has_property, of_kind, owner_of, present, set_properties
from ...blender.following import refresh_paused
from ...blender.properties import plain_values
from ..keying.channels import all_strips
from ..keying.ownership import path_slot
from ..keying.parts import declare_properties
from ..keying.record import BAKED, PATH_ACTION, PROGRESS, has_record
from .options import StoredTravel, travel_settings
from .properties import clear_collection, put_markers, put_wheels, stored_wheels

#: The custom property of the path action that has the copy.
_BACKUP = "splinewright_carried"
#: The settings that point at objects or actions, and so cannot go into JSON.
_POINTERS = ("path", "guide", "leader", "towed_by", "ground", "cycle", "idle")


def _pack_leg(settings: StoredTravel) -> dict[str, object]:
    """One leg's settings, in a form that a custom property can store."""
    values = {name: value for name, value in plain_values(settings).items() if name not in _POINTERS}
    markers = [(marker.frame, marker.share) for marker in settings.markers]
    wheels = stored_wheels(settings)
    packed_leg: dict[str, object] = {
        "text": json.dumps([values, markers]),
        "wheels": {str(index): owner_of(wheel) for index, wheel in enumerate(wheels)},
        "wheel bones": json.dumps([wheel.name if wheel != owner_of(wheel) else "" for wheel in wheels]),
    }
    for name in _POINTERS:
        if target := getattr(settings, name):
            packed_leg[name] = target
    return packed_leg


def _unpack_leg(packed_leg: dict[str, Any], settings: StoredTravel) -> None:
    values, markers = json.loads(packed_leg["text"])
    pointers = {name: packed_leg.get(name) for name in _POINTERS}
    set_properties(settings, **values, **pointers)
    put_markers(settings, markers)
    put_wheels(settings, of_kind(packed_leg.get("wheels", {}).values(), bpy.types.Object))
    for wheel, bone in zip(settings.wheels, json.loads(packed_leg.get("wheel bones", "[]")), strict=False):
        wheel.bone = bone


def before_saving() -> None:
    for obj in bpy.data.objects:
        if obj.override_library and has_record(obj) and (slot := path_slot(obj)):
            settings = travel_settings(obj)
            slot.action[_BACKUP] = {
                "record": {name: value for name, value in obj[BAKED].items() if name != PATH_ACTION},
                "legs": [_pack_leg(leg) for leg in (settings, *settings.legs)],
            }


def after_saving() -> None:
    _remove_backups()


def after_loading() -> None:
    overrides = [
        obj for obj in bpy.data.objects if obj.override_library and obj.animation_data and not obj.library
    ]
    for obj in overrides:
        actions = [present(obj.animation_data).action, *(strip.action for strip in all_strips(obj))]
        for action in of_kind(actions, bpy.types.Action):
            if has_property(action, _BACKUP):
                _restore_backup(obj, action)
    _remove_backups()


def _restore_backup(obj: bpy.types.Object, path_action: bpy.types.Action) -> None:
    backup = path_action[_BACKUP]
    settings = travel_settings(obj)
    obj[BAKED] = dict(backup["record"].items()) | {PATH_ACTION: path_action}
    with refresh_paused():
        clear_collection(settings.legs)
        for index, packed_leg in enumerate(backup["legs"]):
            leg_settings = settings if index == 0 else settings.legs.add()
            _unpack_leg(packed_leg, leg_settings)
    if settings.timing == "PROGRESS" and not settings.leader:
        obj[PROGRESS] = 0.0
    declare_properties(obj)


def _remove_backups() -> None:
    for action in bpy.data.actions:
        if not action.library:
            action.pop(_BACKUP, None)
