"""Small pieces from which operators make and apply recipes: functions from an old shape to new ones."""

from itertools import count
from typing import Any

import bpy

from ...geometry import Shape, Surface, Trimmed
from ...geometry.shapes.axis import basis_of
from ...scene.modelling.editing import Outcome, edit_parts
from ...scene.storage.items import Item, Recipe
from ...scene.storage.selection import Part

#: A parameter within this fraction of the domain from a knot means that knot. Properties are only 32-bit.
KNOT_SNAP = 1e-6


def axis_keyword(shape: Shape, axis: int | None) -> dict[str, Any]:
    """The axis as a keyword argument, for the shapes whose methods take one."""
    return {"axis": axis} if isinstance(shape, Surface | Trimmed) else {}


def insertable_knot(shape: Shape, axis: int, t: float) -> float:
    """`t`, or if a knot there already has full multiplicity, the middle of the span beside it."""
    basis = basis_of(shape, axis)
    t = float(basis.snap(t, KNOT_SNAP * basis.width))
    if basis.multiplicity(t) < basis.degree:
        return t
    last_span = len(basis.breaks) - 2
    span = min(int(basis.breaks.searchsorted(t)), last_span)
    return float(basis.breaks[span : span + 2].mean())


def edit_one_shape(obj: bpy.types.Object, shape_index: int, recipe: Recipe) -> Outcome:
    """Apply a recipe that is not linear to one shape of an object, whatever is selected."""
    indices = count()  # `plan` is called for each shape in order

    def plan(_part: Part) -> Recipe | None:
        return recipe if next(indices) == shape_index else None

    return edit_parts([obj], plan, linear=False, whole=True)


def with_item_changed(items: list[Item], index: int, recipe: Recipe) -> list[Item]:
    """The items, with one replaced by what a linear recipe makes of it."""
    new_items = items[index].apply_recipe(recipe, linear=True)
    return [*items[:index], *new_items, *items[index + 1 :]]
