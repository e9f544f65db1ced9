"""Send whole characters and vehicles along a path, with the settings that suit each: what the button does."""

from collections.abc import Mapping
from typing import Any

import bpy
import numpy as np

from ...geometry import Travel
from ...geometry.arrays import Array, box_centre, transformed
from ..blender.following import refresh_paused
from ..errors import SceneError
from .batch_cache import one_batch
from .keying import parts
from .keying.ownership import is_traveller
from .scene_reading.extents import chassis_matrix, hierarchy_points, original_world_matrix
from .scene_reading.facing import resolved, rest_facing, walks
from .scene_reading.models import Model
from .settings.options import Options
from .travellers import animate_train, body_settings

#: The settings that a trailer does not take over, since its tower decides them.
_NOT_FOR_TRAILERS = ("append", "spacing", "bone", "bend", "draw_on", "wheels", "stride", "orientation")
#: A trailer's wheels lie within this fraction of its length, and a car's do not.
_MAX_TRAILER_WHEELBASE = 1 / 3
#: A walker that is this many times as long as it is tall goes on all fours.
_MIN_QUADRUPED_LENGTH = 1.25


def _suitable_settings(model: Model, given: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that a model would have if the artist chose none, as far as the `given` ones allow."""
    if model.wheels:
        if given.get("bend") or given.get("bone") or given.get("orientation") in ("NONE", "LOOK_AT"):
            return {}
        settings: dict[str, Any] = {"wheels": [wheel.target for wheel in model.wheels]}
        tyres = np.concatenate([wheel.tyre_centres for wheel in model.wheels])
        if np.ptp(tyres[:, 0]) < model.wheels[0].radius / 2:
            settings["bank"] = 1.0
        return settings
    if not walks(model.root):
        return {}
    points = transformed(hierarchy_points(model.root), rest_facing(model.root).chassis(model.root))
    if len(points) and model_length(model) > _MIN_QUADRUPED_LENGTH * np.ptp(points[:, 2]):
        return {"stride": "auto"}  # it tilts with a slope, where a biped stays vertical
    return {"stride": "auto", "orientation": "HEADING"}


def animate_models(models: list[Model], path: bpy.types.Object, given: Mapping[str, Any]) -> list[str]:
    """Key the models as a train, and hitch those that are trailers. `given` are the artist's settings."""
    towers = _towers(models)
    train = [model for model in models if model.root not in towers]
    with refresh_paused(), one_batch():
        defaults = [_defaults(model, given) for model in train]
        notes = animate_train([model.root for model in train], path, given, defaults)
        for trailer, tower in towers.items():
            model = next(model for model in models if model.root == trailer)
            settings = {name: value for name, value in given.items() if name not in _NOT_FOR_TRAILERS}
            settings |= {"towed_by": tower, "wheels": [wheel.target for wheel in model.wheels]}
            try:
                notes += animate_train([trailer], path, settings, [{}])
            except SceneError as error:  # the vehicles in front have their keys already
                notes.append(str(error))
        for model in models:
            if is_traveller(model.root):
                notes += parts.carry(model.root, model.loose_parts)
    return notes


def _defaults(model: Model, given: Mapping[str, Any]) -> dict[str, Any]:
    """A traveller that takes another path keeps its wheels, bone and stride."""
    return _suitable_settings(model, given) | body_settings(model.root) | {"towed_by": None}


def _towers(models: list[Model]) -> dict[bpy.types.Object, bpy.types.Object]:
    """Each trailer with the vehicle that tows it, from the front of a chain to the back.

    The trailer that stood nearest to a vehicle which has none yet is hitched first.
    """
    trailers = [model.root for model in models if _is_trailer(model)]
    chain_ends = [model.root for model in models if model.wheels and model.root not in trailers]
    centres = {root: _original_centre(root) for root in (*chain_ends, *trailers)}
    towers = {}
    while trailers and chain_ends:
        pairs = [(trailer, tower) for trailer in trailers for tower in chain_ends]
        distances = [np.linalg.norm(centres[trailer] - centres[tower]) for trailer, tower in pairs]
        trailer, tower = pairs[int(np.argmin(distances))]
        towers[trailer] = tower
        trailers.remove(trailer)
        chain_ends[chain_ends.index(tower)] = trailer
    return towers


def _is_trailer(model: Model) -> bool:
    """Whether its axles are too close together for it to stand by itself."""
    if not model.wheels:
        return False
    wheelbase = np.ptp([wheel.centre[1] for wheel in model.wheels])
    return bool(wheelbase < _MAX_TRAILER_WHEELBASE * model_length(model))


def model_length(model: Model) -> float:
    """Its extent in the direction in which it will travel."""
    obj = model.root
    options = resolved(obj, Options(travel=Travel(), wheels=[wheel.target for wheel in model.wheels]))
    points = transformed(hierarchy_points(obj), chassis_matrix(obj, options.axes(obj)))
    return float(np.ptp(points[:, 1])) if len(points) else 0.0


def _original_centre(obj: bpy.types.Object) -> Array:
    return box_centre(transformed(hierarchy_points(obj), original_world_matrix(obj)))
