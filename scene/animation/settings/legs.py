"""Read and store a traveller's legs.

The leg that is being edited is in the traveller's settings themselves, and the others are in their `legs`.
"""

from dataclasses import replace
from typing import NamedTuple

import bpy

from ...blender.following import forget_problem
from ...errors import SceneError
from ..batch_cache import cached
from ..inputs import scene_of
from ..keying import ownership
from .options import (
    BODY_FIELDS,
    LEADER_FIELDS,
    SCENE_FIELDS,
    TRAVEL_FIELDS,
    Options,
    StoredTravel,
    travel_settings,
    with_towers,
)
from .properties import PROPERTY, clear_collection, store_settings, stored_wheels


class Leg(NamedTuple):
    """One path's part of a traveller's journey."""

    path: bpy.types.Object
    options: Options


def stored_travel(obj: bpy.types.Object, settings: StoredTravel | None = None) -> Leg:
    """The leg that these `settings` describe; by default, the one that the panel shows.

    A member of a train takes its path and timing from its leader.
    """
    settings = settings or travel_settings(obj)
    leader = settings.leader
    if not ownership.is_traveller(leader) or leader == obj or not _is_in_a_scene(leader):
        leader = None
    leader_settings = travel_settings(leader) if leader else settings
    path = _towed_path(obj) or leader_settings.path
    if not path or not _is_in_a_scene(path):
        raise SceneError(f"The path of {obj.name!r} is gone; choose another")
    if settings.ground and not _is_in_a_scene(settings.ground):
        raise SceneError(f"The ground of {obj.name!r} is gone; choose another, or none")

    values = {
        name: getattr(leader_settings if name in LEADER_FIELDS else settings, name)
        for name in TRAVEL_FIELDS + SCENE_FIELDS
    }
    values |= stored_body_settings(obj)
    values["markers"] = [(marker.frame, marker.share) for marker in leader_settings.markers]
    values["leader"] = leader
    return Leg(path, Options.of(values, scene_of(obj)))


def _towed_path(obj: bpy.types.Object) -> bpy.types.Object | None:
    """The path of the vehicle at the head of a trailer's chain. None if it is no trailer."""
    chain = with_towers(obj)
    return travel_settings(chain[-1]).path if len(chain) > 1 else None


def stored_body_settings(obj: bpy.types.Object) -> dict[str, object]:
    """The values of the `BODY_FIELDS`, which apply to all legs."""
    settings = travel_settings(obj)
    values = {name: getattr(settings, name) for name in BODY_FIELDS}
    values["wheels"] = stored_wheels(settings)
    if settings.auto_stride:
        values["stride"] = "auto"
    return values


def _is_in_a_scene(obj: bpy.types.Object) -> bool:
    return cached(("linked", obj), lambda: bool(obj.users_collection))


def stored_legs(obj: bpy.types.Object) -> list[Leg]:
    """All legs, starting with the one that is being edited."""
    ownership.update_record(obj)
    return [stored_travel(obj), *(stored_travel(obj, leg) for leg in travel_settings(obj).legs)]


def store_legs(obj: bpy.types.Object, legs: list[Leg]) -> None:
    """The first leg becomes the one to edit. The others lose their leader, and keep its timing."""
    if not hasattr(obj, PROPERTY):  # without the add-on there are no settings, only keys
        return
    settings = travel_settings(obj)
    store_settings(settings, legs[0].path, legs[0].options)
    clear_collection(settings.legs)
    for path, options in legs[1:]:
        store_settings(settings.legs.add(), path, replace(options, leader=None, wheels=()))
    forget_problem(obj)
