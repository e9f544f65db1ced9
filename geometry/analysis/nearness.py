"""Closest points, the distance between shapes, and tight bounds."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import checks
from ..arguments import Points
from ..arrays import Array
from ..shapes import distance
from ..shapes.curve import Curve
from ..shapes.kinds import Shape, shape_list
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle, barycentric_of

_TRIANGLE_CORNERS = np.array([[0.0, 0], [1, 0], [0, 1], [0, 0]])


class Closest(NamedTuple):
    """`parameter` is t on a curve, (u, v) on a surface, and barycentric on a triangle."""

    parameter: Array
    point: Array
    distance: Array


def closest_point(shape: Shape, points: Points) -> Closest:
    """The nearest place on the shape to one point, or to each of many."""
    (shape,) = shape_list([shape])
    targets = checks.points(points, None)
    flat = targets.reshape(-1, 3)
    places, distances = distance.nearest(shape, flat)
    for edge, start, run in _edges(shape):  # a descent that meets the boundary stops short
        along, found = distance.nearest(edge, flat)
        closer = found < distances
        places[closer], distances[closer] = (start + along * run)[closer], found[closer]
    parameters = barycentric_of(places) if isinstance(shape, Triangle) else places
    tail = () if isinstance(shape, Curve) else parameters.shape[-1:]
    return Closest(
        parameters.reshape(targets.shape[:-1] + tail)[()],
        shape._at(places).reshape(targets.shape),
        distances.reshape(targets.shape[:-1])[()],
    )


def _edges(shape: Shape) -> list[tuple[Curve, Array, Array]]:
    """Curves along edges and creases, each with the line in the domain that it stands for."""
    if isinstance(shape, Triangle):
        return list(
            zip(shape.boundaries(), _TRIANGLE_CORNERS, np.diff(_TRIANGLE_CORNERS, axis=0), strict=False)
        )
    if isinstance(shape, Surface):
        return [
            (shape.iso_curve(t, axis), t * np.eye(2)[axis], np.eye(2)[1 - axis])
            for axis, basis in enumerate(shape._bases)
            for t in basis.breaks[(basis.repeats >= basis.degree) | np.isin(basis.breaks, shape.domain[axis])]
        ]
    return []


def deviation(first: Shape, second: Shape) -> float:
    """The greatest distance from a point on either shape to the other shape."""
    first, second = shape_list([first, second])
    return distance.hausdorff(first, second)


def bounds(shapes: Shape | Iterable[Shape]) -> tuple[Array, Array]:
    """The lowest and the highest corner of the box round the shapes themselves, not their nets."""
    reaches = [
        [
            distance.peak(shape, partial(_reach, shape, direction), climbers=48, rounds=24)
            for direction in np.vstack([-np.eye(3), np.eye(3)])
        ]
        for shape in (given.with_positive_weights() for given in shape_list(shapes))
    ]
    farthest = np.max(reaches, axis=0)
    return -farthest[:3], farthest[3:]


def _reach(shape: Shape, direction: Array, places: Array) -> Array:
    return shape._at(places) @ direction
