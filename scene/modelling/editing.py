"""Change the shapes of objects in place: check everything first, then write."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import bpy
import numpy as np

from ...geometry import GeometryError, Shape
from ...geometry.arrays import Array
from ...geometry.shapes.kinds import ShapeType
from ..blender import bulk
from ..blender.access import curve_data, present, shape_data
from ..blender.context import object_mode, require_editable
from ..blender.following import note_change
from ..errors import SceneError
from ..storage import objects
from ..storage.items import Item, Pending, Recipe
from ..storage.native import reading as native_reading
from ..storage.native.records import SplineType
from ..storage.selection import Part, selected_item_flags
from ..storage.spline_object import writing as spline_writing
from ..storage.summary import Summary, summarise

#: From an object, its items, and which of them to work on, to its new items.
Rework = Callable[[bpy.types.Object, list[Item], list[Part | None]], list[Item]]


class Change(NamedTuple):
    """A shape of an object, and what became of it."""

    obj: bpy.types.Object
    old: Shape
    new: list[Shape]


@dataclass
class Outcome:
    """What an edit did to some objects."""

    changed: list[bpy.types.Object] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    #: A summary of each changed object, from before the edit
    before: list[Summary] = field(default_factory=list)
    #: Remarks on how the shapes were stored
    notes: list[str] = field(default_factory=list)
    #: For each object that was left alone, the reason
    refusals: list[str] = field(default_factory=list)


def edit(
    obj: bpy.types.Object, change: Callable[[ShapeType], Shape | Iterable[Shape]], linear: bool = True
) -> list[str]:
    """Replace each shape with what `change` makes of it, and return notes on how it was stored.

    A `linear` change, such as any refinement, is made to the shape keys and vertex groups too.
    """
    outcome = edit_parts([obj], lambda part: change, linear, whole=True)
    return outcome.notes


def edit_parts(
    targets: list[bpy.types.Object],
    plan: Callable[[Part], Recipe | None],
    linear: bool,
    whole: bool = False,
    check: Callable[[list[Part]], None] | None = None,
) -> Outcome:
    """Apply to each chosen shape the recipe that `plan` gives for it, unless `check` refuses them first."""
    changes = []

    def apply_plan(obj: bpy.types.Object, items: list[Item], parts: list[Part | None]) -> list[Item]:
        if check:
            check([part for part in parts if part])
        new_items = []
        object_changes = []
        for item, part in zip(items, parts, strict=True):
            recipe = plan(part) if part else None
            replacements = item.apply_recipe(recipe, linear) if recipe else [item]
            new_items += replacements
            if len(replacements) != 1 or replacements[0] is not item:
                object_changes.append(Change(obj, item.shape, [new.shape for new in replacements]))
        changes.extend(object_changes)
        return new_items

    outcome = rework(targets, apply_plan, whole)
    outcome.changes = [change for change in changes if change.obj in outcome.changed]
    return outcome


def rework(
    targets: list[bpy.types.Object], change: Rework, whole: bool = False, prefer: SplineType | None = None
) -> Outcome:
    """Objects that cannot take the change are left alone and reported; if none can, that is an error.

    In Edit Mode only what is selected is offered to `change`, unless `whole`.
    """
    outcome = Outcome()
    errors = []
    first_user = {obj.data: obj for obj in reversed(targets)}
    in_edit_mode = {obj for obj in targets if obj.mode == "EDIT"}
    pending: dict[bpy.types.Object, Pending] = {}
    with object_mode():
        distinct = [obj for obj in targets if first_user[obj.data] == obj]  # linked duplicates change once
        for obj in distinct:
            try:
                prepared = _prepare_rework(obj, change, obj in in_edit_mode, whole, prefer)
                if prepared is not None:
                    pending[obj] = prepared
            except (SceneError, GeometryError) as error:
                _name_object_in(error, obj)
                errors.append(error)
        for obj, prepared in pending.items():
            outcome.before.append(summarise(obj))
            prepared.apply()
            outcome.changed.append(obj)
            outcome.notes += [note for note in prepared.notes if note not in outcome.notes]
    note_change(pending)
    if errors and not pending:
        raise errors[0]
    outcome.refusals = [str(error) for error in errors]
    return outcome


def _prepare_rework(
    obj: bpy.types.Object, change: Rework, editing: bool, whole: bool, prefer: SplineType | None
) -> Pending | None:
    """None if nothing changes. `editing` says whether the object was in Edit Mode."""
    objects.require_shapes(obj)
    require_editable(shape_data(obj))
    _require_undoable(obj, editing)
    old = objects.contents(obj, whole=True)
    items = change(obj, old.items, parts_of(obj, old.items, by_selection=editing and not whole))
    if not items and not editing:
        raise SceneError("nothing would be left of it; delete the object instead")
    if len(items) == len(old.items) and not any(item.changed for item in items):
        return None
    return objects.prepare(obj, items, old, prefer)


def _name_object_in(error: Exception, obj: bpy.types.Object) -> None:
    """Reword the error's message, unless it already says which object it is about."""
    message = str(error)
    if repr(obj.name) not in message:
        error.args = (f"{obj.name!r} was left alone: {message[:1].lower()}{message[1:]}",)


def _require_undoable(obj: bpy.types.Object, editing: bool) -> None:
    if editing and native_reading.is_native(obj) and shape_data(obj).shape_keys:
        raise SceneError("undo in Edit Mode could not bring back its shape keys; do this in Object Mode")


def parts_of(obj: bpy.types.Object, items: list[Item], by_selection: bool) -> list[Part | None]:
    """A part for each item, or None for an item that the selection leaves out."""
    if not by_selection:
        return [Part(obj, item.shape, None) for item in items]
    return [
        Part(obj, item.shape, item.selected) if is_chosen else None
        for item, is_chosen in zip(items, selected_item_flags(items), strict=True)
    ]


def selected_parts(obj: bpy.types.Object) -> list[Part]:
    """The shapes as they are shown: in Edit Mode the selected ones, and otherwise all."""
    if obj.mode == "EDIT" and objects.has_shapes(obj):
        return [part for part in parts_of(obj, objects.contents(obj).items, by_selection=True) if part]
    return [Part(obj, shape, None) for shape in objects.read(obj, evaluated=True)]


def assign_material(obj: bpy.types.Object, slot: int) -> bool:
    """To the selected shapes in Edit Mode, and otherwise to all. Returns whether there were any."""

    def with_material(_obj: bpy.types.Object, items: list[Item], parts: list[Part | None]) -> list[Item]:
        return [
            replace(item, material=slot, changed=True) if part else item
            for item, part in zip(items, parts, strict=True)
        ]

    if native_reading.is_native(obj):
        return bool(rework([obj], with_material).changed)
    require_editable(obj, shape_data(obj))
    items = objects.contents(obj).items
    parts = parts_of(obj, items, obj.mode == "EDIT")
    if any(parts):
        spline_writing.set_materials(obj, [item.material for item in with_material(obj, items, parts)])
        note_change([obj])
    return any(parts)


def set_weights(obj: bpy.types.Object, index: int, weights: Array) -> None:
    """Set the weights of one shape without rebuilding anything: quick enough for dragging."""
    objects.require_shapes(obj)
    require_editable(shape_data(obj))
    items = objects.reader_for(obj).contents(obj, False).items
    if not 0 <= index < len(items):
        raise SceneError(f"Expected a shape from 0 to {len(items) - 1} of {obj.name!r}, got {index}")
    weights = items[index].shape.with_points(weights=weights).weights
    if not native_reading.is_native(obj):
        spline_writing.set_weights(obj, index, weights)
        return
    spline = curve_data(obj).splines[present(items[index].origin)]
    if spline.type != "NURBS":
        raise SceneError("Only NURBS splines have weights; use Set Weight to turn this one into NURBS")
    # Blender stores (x, y, z, weight), indexed [v][u].
    points = bulk.get(spline.points, "co", 4).reshape(-1, spline.point_count_u, 4)
    weight_grid = np.atleast_2d(weights.T)
    count_v, count_u = weight_grid.shape
    points[:count_v, :count_u, 3] = weight_grid
    bulk.put(spline.points, "co", points)
    shape_data(obj).update_tag()
