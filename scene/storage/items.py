"""A shape together with what Blender keeps beside it."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...geometry import Curve, GeometryError, Shape, Triangle
from ...geometry.toolkit import Array, nearest_points, shape_list, simplex
from ..errors import SceneError

MAX_OBJECT_POINTS = 1_000_000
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
        return [
            Item(
                shape,
                tuple(key[k] for key in keys),
                columns[:, 0] > _SELECTED_SHARE,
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


def flat_points(shape: Shape) -> Array:
    return shape.points.reshape(-1, 3)


def net_edges(shape: Shape, counts: tuple[int, ...] | None = None) -> Array:
    """The legs of the control net, as pairs of places. `counts` gives a smaller net of that kind."""
    periodic = counts is None
    counts = shape.weights.shape if counts is None else counts
    if isinstance(shape, Triangle):
        degree = simplex.degree_of(counts[0])
        upward = simplex.lattice(degree)[: degree * (degree + 1) // 2] if degree else np.empty((0, 3), int)
        return upward[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    places, edges = np.arange(np.prod(counts)).reshape(counts), []
    for axis, wraps in enumerate([shape.periodic] if isinstance(shape, Curve) else shape.periodic):
        pairs = np.stack([places, np.roll(places, -1, axis)], axis=-1).swapaxes(0, axis)
        edges.append(pairs[: None if wraps and periodic else -1].reshape(-1, 2))
    return np.concatenate(edges)


def checked_point_count(items: list[Item]) -> int:
    total = sum(item.shape.weights.size for item in items)
    if total > MAX_OBJECT_POINTS:
        raise SceneError(
            f"that makes {total:,} control points, and the limit for one object is {MAX_OBJECT_POINTS:,}"
        )
    return total
