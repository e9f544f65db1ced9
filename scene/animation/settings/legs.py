"""A traveller's legs. One is in its settings, where it can be edited; the others wait in `legs`."""

from dataclasses import replace
from typing import NamedTuple

import bpy

from ...blender.following import forget_problem
from ...errors import SceneError
from ..batch_cache import remembered
from ..inputs import scene_of
from ..keying import ownership
from .options import (
    BODY_FIELDS,
    PACE_FIELDS,
    SCENE_FIELDS,
    TRAVEL_FIELDS,
    Options,
    StoredTravel,
    travel_settings,
)
from .properties import PROPERTY, store, wheels_in


class Leg(NamedTuple):
    """One of the journeys that a traveller makes one after another."""

    path: bpy.types.Object
    options: Options


def stored_travel(obj: bpy.types.Object, settings: StoredTravel | None = None) -> Leg:
    """The leg that the panel shows, or that of other `settings`. A train keeps to those of its leader."""
    settings = settings or travel_settings(obj)
    leader = (
        settings.leader
        if ownership.is_traveller(settings.leader)
        and settings.leader != obj
        and _is_in_a_scene(settings.leader)
        else None
    )
    pace = travel_settings(leader) if leader else settings
    if not pace.path or not _is_in_a_scene(pace.path):
        raise SceneError(f"The path of {obj.name!r} is gone; choose another")
    values = {
        name: getattr(pace if name in PACE_FIELDS else settings, name)
        for name in TRAVEL_FIELDS + SCENE_FIELDS
    }
    own = travel_settings(obj)
    values |= {name: getattr(own, name) for name in BODY_FIELDS} | {"wheels": wheels_in(own)}
    if settings.ground and not _is_in_a_scene(settings.ground):
        raise SceneError(f"The ground of {obj.name!r} is gone; choose another, or none")
    markers = [(marker.frame, marker.share) for marker in pace.markers]
    return Leg(pace.path, Options.of(values | {"markers": markers, "leader": leader}, scene_of(obj)))


def _is_in_a_scene(obj: bpy.types.Object) -> bool:
    return remembered(("linked", obj), lambda: bool(obj.users_collection))


def stored_legs(obj: bpy.types.Object) -> list[Leg]:
    ownership.bring_up_to_date(obj)
    return [stored_travel(obj), *(stored_travel(obj, leg) for leg in travel_settings(obj).legs)]


def store_legs(obj: bpy.types.Object, legs: list[Leg]) -> None:
    """The first is the one to edit. The others keep the pace that a leader had given them."""
    if hasattr(obj, PROPERTY):  # or else there is nowhere to keep them, and the keys stand alone
        settings = travel_settings(obj)
        store(settings, *legs[0])
        for _ in range(len(settings.legs)):
            settings.legs.remove(0)
        for path, options in legs[1:]:
            store(settings.legs.add(), path, replace(options, leader=None, wheels=()))
        forget_problem(obj)
