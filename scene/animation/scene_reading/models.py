"""Find the whole character or vehicle that an object is a part of, so that any part can be selected."""

from collections.abc import Collection, Iterable
from functools import cached_property
from typing import NamedTuple

import bpy
import numpy as np

from ....geometry.arrays import Array, corners_round, extent, transformed
from ...blender import bulk
from ...blender.access import current_layer, owner_of, with_ancestors
from ..keying.channels import animated_paths
from ..keying.ownership import is_traveller
from ..keying.record import BAKED, has_record
from ..settings.options import POINTING_TYPES
from .extents import MESHABLE_TYPES, hierarchy_points
from .facing import found_wheels, rest_facing
from .rig_copy import rig_of
from .wheels import MeasuredWheel

#: A parent that is this many times as large as a model, or more, holds other things too.
_MAX_GROWTH = 1.5
#: A loose part is smaller than this fraction of its vehicle's body, and lies within the margin of its box.
_MAX_PART_SIZE = 0.8
_PART_MARGIN = 0.05


class Model(NamedTuple):
    root: bpy.types.Object
    wheels: list[MeasuredWheel]
    #: Objects without a parent that belong to it, other than its wheels.
    loose_parts: list[bpy.types.Object]


class ModelFinder:
    """`stationary` are the objects that must not move, such as the path."""

    def __init__(self, stationary: Collection[bpy.types.Object]) -> None:
        self._barred = {ancestor for obj in stationary for ancestor in with_ancestors(obj)}
        self._wheels: dict[bpy.types.Object, list[MeasuredWheel]] = {}
        self._loose_vehicles: dict[bpy.types.Object, Model | None] = {}

    def models_of(self, objects: Iterable[bpy.types.Object]) -> list[Model]:
        """Each model once. An object that is part of no character or vehicle is a model by itself."""
        models = {model.root: model for model in map(self._model_of, objects)}
        taken = {child for root in models for child in root.children_recursive}
        return [model for root, model in models.items() if root not in taken]

    def _model_of(self, obj: bpy.types.Object) -> Model:
        if obj.type in POINTING_TYPES:  # a camera in a car is selected for its own sake
            return Model(obj, [], [])
        if has_record(obj) and obj[BAKED].get("part_of"):
            obj = obj[BAKED]["part_of"]
        lineage = self._movable_lineage(obj if is_traveller(obj) else rig_of(obj) or obj) or [obj]
        vehicles = [member for member in lineage if self._is_vehicle(member)]
        characters = [member for member in lineage[:1] if _rigs_in(member)]
        characters += [member for member in lineage if member.pose]
        if not vehicles and not characters:
            return self._loose_vehicle(lineage[-1]) or Model(obj, self._wheels_of(obj), [])
        root = (vehicles or characters)[0]
        for parent in lineage[lineage.index(root) + 1 :]:
            if not _only_wraps(parent, root):
                break
            root = parent
        return Model(root, self._wheels_of(root), [])

    def _movable_lineage(self, obj: bpy.types.Object) -> list[bpy.types.Object]:
        """The object and its ancestors, as far as the first that travels already."""
        lineage = []
        for member in with_ancestors(obj):
            if member in self._barred or member.library:
                break
            lineage.append(member)
            if is_traveller(member):
                break
        return lineage

    def _wheels_of(self, obj: bpy.types.Object) -> list[MeasuredWheel]:
        if obj not in self._wheels:
            self._wheels[obj] = found_wheels(obj, rest_facing(obj))[1]
        return self._wheels[obj]

    def _is_vehicle(self, obj: bpy.types.Object) -> bool:
        """It has wheels and something more, which an empty that only holds an axle has not."""
        wheels = [owner_of(wheel.target) for wheel in self._wheels_of(obj)]
        if not wheels or any(wheel.pose for wheel in wheels):
            return bool(wheels)
        return len(hierarchy_points(obj)) > sum(len(hierarchy_points(wheel)) for wheel in wheels)

    @cached_property
    def _loose_boxes(self) -> dict[bpy.types.Object, Array]:
        """The (2, 3) world box of each visible object that has no parent, and is free to be given one."""
        return {
            obj: _world_box(obj)
            for obj in current_layer().objects
            if obj.type in MESHABLE_TYPES and obj.visible_get() and not obj.parent
            if not (obj in self._barred or obj.library or has_record(obj))
        }

    def _touching(self, obj: bpy.types.Object) -> list[bpy.types.Object]:
        """The loose objects whose boxes nearly overlap this one's, the largest first. It is among them."""
        objects = list(self._loose_boxes)
        lows, highs = self._box_array.swapaxes(0, 1)
        low, high = self._loose_boxes[obj]
        sizes = np.linalg.norm(highs - lows, axis=1)
        margins = _PART_MARGIN * np.maximum(sizes, np.linalg.norm(high - low))[:, None]
        touching = np.flatnonzero(((lows <= high + margins) & (highs >= low - margins)).all(axis=1))
        return [objects[index] for index in touching[np.argsort(-sizes[touching], kind="stable")]]

    @cached_property
    def _box_array(self) -> Array:
        return np.array(list(self._loose_boxes.values()))

    def _loose_vehicle(self, obj: bpy.types.Object) -> Model | None:
        """Many files have a body and its wheels side by side, none the parent of another."""
        for body in self._touching(obj) if obj in self._loose_boxes else ():
            if body not in self._loose_vehicles:
                self._loose_vehicles[body] = self._with_loose_parts(body)
            model = self._loose_vehicles[body]
            if model and obj in (body, *model.loose_parts, *(wheel.target for wheel in model.wheels)):
                return model
        return None

    def _with_loose_parts(self, body: bpy.types.Object) -> Model | None:
        box = self._loose_boxes[body]
        size = extent(box)
        parts = []
        for other in self._touching(body):
            other_box = self._loose_boxes[other]
            outside = np.abs(other_box.mean(axis=0) - box.mean(axis=0)) - np.ptp(box, axis=0) / 2
            if extent(other_box) < _MAX_PART_SIZE * size and outside[:2].max() < _PART_MARGIN * size:
                parts.append(other)
        wheels = found_wheels(body, rest_facing(body), parts)[1] if parts else []
        if not wheels:
            return None
        targets = [wheel.target for wheel in wheels]
        return Model(
            body, wheels, [part for part in parts if part not in targets and not animated_paths(part)]
        )


def _rigs_in(obj: bpy.types.Object) -> int:
    return sum(bool(member.pose) for member in (obj, *obj.children_recursive))


def _only_wraps(parent: bpy.types.Object, model: bpy.types.Object) -> bool:
    """Whether a parent adds little to a model, as the empties that importers put on top do."""
    moves_by_itself = (animated_paths(parent) or parent.constraints) and not is_traveller(parent)
    if moves_by_itself or _rigs_in(parent) != _rigs_in(model):
        return False
    return _world_size(parent) <= _MAX_GROWTH * _world_size(model)


def _world_size(obj: bpy.types.Object) -> float:
    boxes = [_world_box(member) for member in (obj, *obj.children_recursive) if member.type in MESHABLE_TYPES]
    return extent(np.concatenate(boxes)) if boxes else 0


def _world_box(obj: bpy.types.Object) -> Array:
    corners = transformed(np.array(obj.bound_box), bulk.matrix_of(obj.matrix_world))
    return np.array(corners_round(corners))
