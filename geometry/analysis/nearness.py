"""Closest points, and the distance between shapes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import checks
from ..arguments import Points
from ..arrays import Array
from ..brep.nearest import project_onto_face
from ..shapes import distance
from ..shapes.curve import Curve
from ..shapes.kinds import Shape, shape_list
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle, barycentric_of
from ..shapes.trimmed import Trimmed

#: (4, 2): the (u, v) of a triangle's corners, with the first repeated so that side k runs from k to k + 1.
TRIANGLE_CORNERS = np.array([[0.0, 0], [1, 0], [0, 1], [0, 0]])


class Closest(NamedTuple):
    """`parameter` is t on a curve, (u, v) on a surface, and barycentric on a triangle."""

    #: (...), (..., 2) or (..., 3), where the points that were asked about have the shape (..., 3).
    parameter: Array
    #: (..., 3): the nearest points on the shape.
    point: Array
    #: (...): the distances to them.
    distance: Array


class _DomainLine(NamedTuple):
    """A curve on a patch whose point at t is the patch's point at `origin + t * direction`."""

    curve: Curve
    #: (2,) in (u, v).
    origin: Array
    #: (2,) in (u, v).
    direction: Array


def closest_point(shape: Shape, points: Points) -> Closest:
    """The nearest point on the shape to one point, or to each of many."""
    (shape,) = shape_list([shape])
    points = checks.points(points, None)
    targets = points.reshape(-1, 3)
    if isinstance(shape, Trimmed):
        parameters, distances = project_onto_face(shape, targets)
    else:
        parameters, distances = distance.nearest(shape, targets)

    # A descent stops short where it meets a side or a crease, so those are searched as curves too.
    for line in _sides_and_creases(shape):
        t, line_distances = distance.nearest(line.curve, targets)
        closer = line_distances < distances
        parameters[closer] = (line.origin + t * line.direction)[closer]
        distances[closer] = line_distances[closer]

    leading_shape = points.shape[:-1]
    if isinstance(shape, Curve):
        public_parameters = parameters.reshape(leading_shape)
    elif isinstance(shape, Triangle):
        public_parameters = barycentric_of(parameters).reshape(*leading_shape, 3)
    else:
        public_parameters = parameters.reshape(*leading_shape, 2)
    # Indexing with () turns the results for a single point into scalars.
    return Closest(
        public_parameters[()],
        shape._at(parameters).reshape(points.shape),
        distances.reshape(leading_shape)[()],
    )


def _sides_and_creases(shape: Shape) -> list[_DomainLine]:
    """The curves at which a triangle or a surface ends or may have a crease; none for other shapes."""
    lines = []
    if isinstance(shape, Triangle):
        for side, curve in enumerate(shape.boundaries()):
            start, end = TRIANGLE_CORNERS[side], TRIANGLE_CORNERS[side + 1]
            lines.append(_DomainLine(curve, start, end - start))
    elif isinstance(shape, Surface):
        unit_vectors = np.eye(2)
        for axis, basis in enumerate(shape._bases):
            is_joint = basis.repeats >= basis.degree
            is_end = np.isin(basis.breaks, shape.domain[axis])
            for t in basis.breaks[is_joint | is_end]:
                curve = shape.iso_curve(t, axis)
                lines.append(_DomainLine(curve, t * unit_vectors[axis], unit_vectors[1 - axis]))
    return lines


def deviation(first: Shape, second: Shape) -> float:
    """The greatest distance from a point on either shape to the other shape."""
    first, second = shape_list([first, second])
    if isinstance(first, Trimmed) or isinstance(second, Trimmed):
        return max(_one_sided_deviation(first, second), _one_sided_deviation(second, first))
    return distance.hausdorff(first, second)


def _one_sided_deviation(source: Shape, target: Shape) -> float:
    return _maximum_over(source, lambda points: closest_point(target, points).distance, seeds=4, rounds=5)


def _maximum_over(shape: Shape, function: Callable[[Array], Array], seeds: int, rounds: int) -> float:
    """The greatest value of a function of points on the shape, without what is trimmed away.

    It is a pattern search of so many `rounds` from the `seeds` highest samples.
    """

    def values_at(parameters: Array) -> Array:
        values = function(shape._at(parameters))
        if isinstance(shape, Trimmed):
            return np.where(shape._contains(parameters), values, -np.inf)
        return values

    maxima = [distance.peak(shape, values_at, seeds, rounds)]
    if isinstance(shape, Trimmed):
        maxima += [_maximum_over(edge, function, seeds=4, rounds=rounds) for edge in shape.boundaries()]
    return max(maxima)
