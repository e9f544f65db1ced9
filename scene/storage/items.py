"""Items: shapes together with their selection, shape keys, vertex groups and material."""

import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...geometry import Curve, GeometryError, Shape, Trimmed
from ...geometry.arrays import Array
from ...geometry.editing.joining import gaps_after, join_in_order
from ...geometry.kernel import simplex
from ...geometry.limits import TOUCHING
from ...geometry.proximity import nearest_points
from ...geometry.shapes.axis import bases_of
from ...geometry.shapes.kinds import expect, shape_list, size_of
from ...geometry.shapes.stored_trims import trims_as_bytes
from ..errors import SceneError
from ..limits import MAX_OBJECT_POINTS

# A new point is selected if more than this fraction of it comes from selected ones. It is a little over
# a half, so that rounding cannot decide for the point midway between a selected and an unselected one.
_SELECTED_FRACTION = 0.51
# The step of a finite difference, as a fraction of the size. It is far above rounding, and too small
# to change what a recipe decides.
_STEP = 1e-6
_STEP_DECIMALS = 6  # the digits of such a difference that are not noise
# The columns of a table with a row for each control point.
_SELECTION, _GROUPS = 0, slice(1, None)
# The corners at the ends of a triangle's three sides.
_TRIANGLE_SIDES = [0, 1, 1, 2, 2, 0]

#: A change to a shape. It is only ever given the kind of shape that it was planned for.
Recipe = Callable[[Any], Shape | Iterable[Shape]]


@dataclass(frozen=True)
class Item:
    """A shape with what Blender stores beside it. Arrays follow the order of `flat_points`."""

    shape: Shape
    #: The shape as it is in each shape key after the basis.
    keys: tuple[Shape, ...] = ()
    #: (points,) flags: the selected control points.
    selected: Array | None = None
    #: (points, vertex groups): the weight of each control point in each group.
    groups: Array | None = None
    #: The index of its material slot.
    material: int = 0
    #: The index, in the object, of the spline or patch that it comes from.
    origin: int | None = None
    #: Whether it differs from what the object holds at `origin`.
    changed: bool = True

    def apply_recipe(self, recipe: Recipe, linear: bool) -> list["Item"]:
        """The items that a recipe makes of this one.

        A recipe that is `linear` in the control points is applied to the shape keys as well.
        """
        if self.keys and not linear:
            raise SceneError(
                "its shape keys cannot follow this change, which is not linear; remove them first"
            )
        shapes = _apply_recipe(recipe, self.shape)
        if len(shapes) == 1 and shapes[0] is self.shape:
            return [self]
        shapes_by_key = [_apply_recipe(recipe, key) for key in self.keys]
        if any(_net_sizes(key_shapes) != _net_sizes(shapes) for key_shapes in shapes_by_key):
            raise SceneError("its shape keys would come out with other control points; remove them first")

        tables = self._transfer_point_values(recipe, shapes, linear)
        threshold = _selection_threshold(tables)
        return [
            Item(
                shape,
                keys=tuple(key_shapes[index] for key_shapes in shapes_by_key),
                selected=table[:, _SELECTION] > threshold,
                groups=None if self.groups is None else table[:, _GROUPS],
                material=self.material,
                origin=self.origin,
            )
            for index, (shape, table) in enumerate(zip(shapes, tables, strict=True))
        ]

    def _transfer_point_values(self, recipe: Recipe, shapes: list[Shape], linear: bool) -> list[Array]:
        """For each new shape, a table with the selection and the vertex groups at its points.

        A linear recipe blends these as it blends the points. Otherwise, each new point takes the values
        of the nearest old one.
        """
        if self.groups is None and (self.selected is None or self.selected.all() or not self.selected.any()):
            all_selected = self.selected is None or self.selected[0]
            return [np.full((shape.weights.size, 1), all_selected) for shape in shapes]

        columns = [np.ones(self.shape.weights.size) if self.selected is None else self.selected]
        if self.groups is not None:
            columns.append(self.groups)
        table = np.column_stack(columns).astype(float)
        if linear:
            try:
                return _blend_like_points(table, self.shape, recipe, shapes)
            except GeometryError:
                pass  # the recipe refuses the displaced points
        old_points = flat_points(self.shape)
        return [table[nearest_points(old_points, flat_points(shape))] for shape in shapes]


def _blend_like_points(table: Array, old: Shape, recipe: Recipe, results: list[Shape]) -> list[Array]:
    """For each result of a linear recipe, the table's values at its points.

    This takes finite differences: each column is added to the old points as a tiny displacement, and the
    displacement of the new points is then the blended column.
    """
    step = _STEP * (old.size or 1)
    columns_by_result: list[list[Array]] = [[] for _ in results]
    for column in table.T:
        displacement = step * column.reshape(old.weights.shape)[..., None]
        displaced_results = _apply_recipe(recipe, old.with_points(old.points + displacement))
        for columns, displaced, result in zip(columns_by_result, displaced_results, results, strict=True):
            columns.append((flat_points(displaced) - flat_points(result))[:, 0] / step)
    return [np.column_stack(columns).round(_STEP_DECIMALS).clip(0, 1) for columns in columns_by_result]


def _selection_threshold(tables: list[Array]) -> float:
    """The value in the selection column above which a new point is selected."""
    highest = max((table[:, _SELECTION].max() for table in tables), default=0)
    if highest > _SELECTED_FRACTION:
        return _SELECTED_FRACTION
    # Refining can spread a lone selected point over many new ones. Select those with the most of it.
    return max(_SELECTED_FRACTION * highest, _STEP)


def _apply_recipe(recipe: Recipe, shape: Shape) -> list[Shape]:
    result = recipe(shape)
    return [] if result == [] else shape_list(result)


def _net_sizes(shapes: list[Shape]) -> list[tuple[int, ...]]:
    return [shape.weights.shape for shape in shapes]


class Pending(NamedTuple):
    """A change that has been checked and can no longer fail, with notes for the artist."""

    apply: Callable[[], None]
    notes: list[str]


@dataclass
class Contents:
    """The items of an object, and whatever its kind of storage needs to write them back."""

    items: list[Item]
    source: Any = field(default=None, repr=False)


def shapes_by_state(items: list[Item]) -> list[tuple[Shape, ...]]:
    """The shapes of all the items in the basis, and then in each other shape key."""
    return list(zip(*((item.shape, *item.keys) for item in items), strict=True))


def join_curve_items(items: list[Item], closed: bool) -> Item:
    """Join curves end to end in this order, each unchanged, with straight pieces across the gaps."""
    states = [[expect(shape, Curve) for shape in state] for state in shapes_by_state(items)]
    basis_curves = states[0]
    # A gap in any shape key is bridged in all of them, so that they keep the same number of points.
    gaps = np.max([gaps_after(curves) for curves in states], axis=0)
    if not closed:
        gaps = gaps[:-1]
    needs_bridge = gaps > TOUCHING * size_of(basis_curves)
    shape, *keys = (join_in_order(curves, needs_bridge) for curves in states)
    nearest_old = nearest_points(np.concatenate([curve.points for curve in basis_curves]), shape.points)

    def at_new_points(values_by_item: list[Array | None]) -> Array | None:
        arrays = [values for values in values_by_item if values is not None]
        if len(arrays) < len(values_by_item):
            return None
        return np.concatenate(arrays)[nearest_old]

    selected = at_new_points([item.selected for item in items])
    groups = at_new_points([item.groups for item in items])
    return Item(shape, tuple(keys), selected, groups, items[0].material, items[0].origin)


def flat_points(shape: Shape) -> Array:
    """The control points as an (n, 3) array. On a surface, v runs fastest."""
    return shape.points.reshape(-1, 3)


def net_edges(shape: Shape, counts: tuple[int, ...] | None = None) -> Array:
    """The legs of the control net, as (n, 2) point indices. `counts` gives an open net of another size."""
    wraps = [basis.periodic and counts is None for basis in bases_of(shape)]
    return np.concatenate(legs_by_axis(counts or shape.weights.shape, wraps))


def legs_by_axis(counts: tuple[int, ...], wraps: Sequence[bool]) -> list[Array]:
    """For each axis, its legs as (n, 2) point indices: the first of every row, then the second, and so on.

    `wraps` says which axes are periodic. A triangle has no axes, and all its legs come in one array.
    """
    if not wraps:
        return [_triangle_legs(simplex.degree_of(counts[0]))]
    indices = np.arange(np.prod(counts)).reshape(counts)
    legs = []
    for axis, periodic in enumerate(wraps):
        following = np.roll(indices, -1, axis)
        pairs = np.stack([indices, following], axis=-1).swapaxes(0, axis)
        if not periodic:
            pairs = pairs[:-1]
        legs.append(pairs.reshape(-1, 2))
    return legs


def _triangle_legs(degree: int) -> Array:
    if degree == 0:
        return np.empty((0, 2), int)
    # The lattice starts with the cells that point the same way as the triangle. They have each leg once.
    upward_cells = simplex.lattice(degree)[: degree * (degree + 1) // 2]
    return upward_cells[:, _TRIANGLE_SIDES].reshape(-1, 2)


def checked_point_count(items: list[Item]) -> int:
    total = sum(item.shape.weights.size for item in items)
    require_point_count(total)
    return total


def require_point_count(total: int) -> None:
    if total > MAX_OBJECT_POINTS:
        raise SceneError(
            f"that makes {total:,} control points, and the limit for one object is {MAX_OBJECT_POINTS:,}"
        )


def shapes_checksum(shapes: Iterable[Shape]) -> int:
    """A CRC-32 of all that defines the shapes, at the 32-bit precision in which Blender stores them."""
    checksum = 0
    for shape in shapes:
        bases = bases_of(shape)
        channels = (shape.tilts, shape.radii) if isinstance(shape, Curve) else ()
        for values in (shape.homogeneous, *channels, *(basis.knots for basis in bases)):
            checksum = zlib.crc32(values.astype(np.float32).tobytes(), checksum)
        if isinstance(shape, Trimmed):
            checksum = zlib.crc32(trims_as_bytes(shape), checksum)
        topology = (shape.weights.shape, [basis.periodic for basis in bases])
        checksum = zlib.crc32(repr(topology).encode(), checksum)
    return checksum
