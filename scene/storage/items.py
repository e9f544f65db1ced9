"""A shape together with what Blender keeps beside it."""

import zlib
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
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
from ...geometry.shapes.faces import trims_as_bytes
from ...geometry.shapes.kinds import expect, shape_list, size_of
from ..errors import SceneError
from ..limits import MAX_OBJECT_POINTS

# A new point is selected if more than this much of it comes from selected ones. It is a little over
# a half, so that rounding cannot decide for the point midway between a selected and an unselected one.
_SELECTED_SHARE = 0.51
# A nudge of this share of the size is far above rounding, and too small to change what a recipe decides.
_NUDGE = 1e-6

#: A change to a shape. It is only ever given the kind of shape that it was planned for.
Recipe = Callable[[Any], Shape | Iterable[Shape]]


@dataclass(frozen=True)
class Item:
    """`keys` is the shape in each shape key after the basis. Arrays have a row for each point.

    `origin` is the place, in the object, of the spline or patch that this one comes from.
    """

    shape: Shape
    keys: tuple[Shape, ...] = ()
    selected: Array | None = None
    groups: Array | None = None
    material: int = 0
    origin: int | None = None
    changed: bool = True

    def through(self, recipe: Recipe, linear: bool) -> list["Item"]:
        """What a change makes of this item. A linear one is made to the shape keys as well."""
        if self.keys and not linear:
            raise SceneError(
                "its shape keys cannot follow this change, which is not linear; remove them first"
            )
        shapes = _listed(recipe(self.shape))
        if len(shapes) == 1 and shapes[0] is self.shape:
            return [self]
        keys = [_listed(recipe(key)) for key in self.keys]
        if any(
            [keyed.weights.shape for keyed in key] != [shape.weights.shape for shape in shapes]
            for key in keys
        ):
            raise SceneError("its shape keys would come out with other control points; remove them first")
        if self.groups is None and (self.selected is None or self.selected.all() or not self.selected.any()):
            values = [
                np.full((shape.weights.size, 1), self.selected is None or self.selected[0])
                for shape in shapes
            ]
        else:
            values = self._values_through(recipe, shapes, linear)
        # Where refining thins a lone selected point out, those that have the most of it take its place.
        most = max((columns[:, 0].max() for columns in values), default=0)
        enough = _SELECTED_SHARE if most > _SELECTED_SHARE else max(_SELECTED_SHARE * most, _NUDGE)
        return [
            Item(
                shape,
                tuple(key[k] for key in keys),
                columns[:, 0] > enough,
                None if self.groups is None else columns[:, 1:],
                self.material,
                self.origin,
            )
            for k, (shape, columns) in enumerate(zip(shapes, values, strict=True))
        ]

    def _values_through(self, recipe: Recipe, shapes: list[Shape], linear: bool) -> list[Array]:
        """The selection and the vertex groups at the new points, as columns.

        A linear recipe shows what it makes of a column when that is added to the points as a tiny
        displacement. Otherwise, each new point takes the values of the nearest old one.
        """
        selected = np.ones(self.shape.weights.size) if self.selected is None else self.selected
        table = np.column_stack([selected, *([] if self.groups is None else [self.groups])]).astype(float)
        step, columns = _NUDGE * (self.shape.size or 1), []
        with suppress(GeometryError):
            for column in table.T if linear else ():
                nudge = step * column.reshape(self.shape.weights.shape)[..., None]
                moved = _listed(recipe(self.shape.with_points(self.shape.points + nudge)))
                columns.append(
                    [
                        (flat_points(a) - flat_points(b))[:, 0] / step
                        for a, b in zip(moved, shapes, strict=True)
                    ]
                )
        if len(columns) < table.shape[1]:
            return [table[nearest_points(flat_points(self.shape), flat_points(shape))] for shape in shapes]
        return [np.column_stack(by_column).round(6).clip(0, 1) for by_column in zip(*columns, strict=True)]


class Pending(NamedTuple):
    """A change that has been checked and can no longer fail, with notes for the artist."""

    apply: Callable[[], None]
    notes: list[str]


@dataclass
class Contents:
    """The items of an object, and whatever its kind of storage needs to write them back."""

    items: list[Item]
    source: Any = field(default=None, repr=False)


def _listed(result: Shape | Iterable[Shape]) -> list[Shape]:
    return [] if result == [] else shape_list(result)


def joined(items: list[Item], closed: bool) -> Item:
    """Curves end to end in this order, each as it was, with straight pieces across the gaps."""
    states = [
        [expect(shape, Curve) for shape in state]
        for state in zip(*((item.shape, *item.keys) for item in items), strict=True)
    ]
    gaps = np.max([gaps_after(state) for state in states], axis=0)
    bridged = gaps[: None if closed else -1] > TOUCHING * size_of(states[0])
    shape, *keys = (join_in_order(state, bridged) for state in states)
    sources = nearest_points(np.concatenate([curve.points for curve in states[0]]), shape.points)

    def carried(values: list[Array | None]) -> Array | None:
        given = [part for part in values if part is not None]
        return np.concatenate(given)[sources] if len(given) == len(values) else None

    selected, groups = carried([item.selected for item in items]), carried([item.groups for item in items])
    return Item(shape, tuple(keys), selected, groups, items[0].material, items[0].origin)


def flat_points(shape: Shape) -> Array:
    return shape.points.reshape(-1, 3)


def net_edges(shape: Shape, counts: tuple[int, ...] | None = None) -> Array:
    """The legs of the control net, as pairs of places. `counts` gives a smaller net of that kind."""
    wraps = [basis.periodic and counts is None for basis in bases_of(shape)]
    return np.concatenate(legs_by_axis(counts or shape.weights.shape, wraps))


def legs_by_axis(counts: tuple[int, ...], wraps: Sequence[bool]) -> list[Array]:
    """The legs along each axis, step by step. A triangle has no axes, and all its legs in one array."""
    if not wraps:
        degree = simplex.degree_of(counts[0])
        upward = simplex.lattice(degree)[: degree * (degree + 1) // 2] if degree else np.empty((0, 3), int)
        return [upward[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)]
    places = np.arange(np.prod(counts)).reshape(counts)
    return [
        np.stack([places, np.roll(places, -1, axis)], axis=-1)
        .swapaxes(0, axis)[: None if loop else -1]
        .reshape(-1, 2)
        for axis, loop in enumerate(wraps)
    ]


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
    total = 0
    for shape in shapes:
        channels = (shape.tilts, shape.radii) if isinstance(shape, Curve) else ()
        for values in (shape.homogeneous, *channels, *(basis.knots for basis in bases_of(shape))):
            total = zlib.crc32(values.astype(np.float32).tobytes(), total)
        total = zlib.crc32(trims_as_bytes(shape), total) if isinstance(shape, Trimmed) else total
        total = zlib.crc32(
            repr((shape.weights.shape, [basis.periodic for basis in bases_of(shape)])).encode(), total
        )
    return total
