"""Closest points, the distance between shapes, and tight bounds."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import checks
from ..arguments import Points
from ..arrays import Array, blocks, dot, norm, segment_distance
from ..kernel.searching import find_minima
from ..shapes import distance
from ..shapes.curve import Curve
from ..shapes.kinds import Shape, shape_list
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle, barycentric_of
from ..shapes.trimmed import Trimmed
from .outline import Outline

#: (4, 2): the (u, v) of a triangle's corners, with the first repeated so that side k runs from k to k + 1.
TRIANGLE_CORNERS = np.array([[0.0, 0], [1, 0], [0, 1], [0, 0]])
# On a trimmed patch, each target is projected from so many of the nearest boundary steps and inner samples.
_BOUNDARY_SEEDS = 3
_INTERIOR_SEEDS = 6
_BOUNDARY_SEARCH_ROUNDS = 9
# Targets are taken in blocks, so that the table of their distances to all samples stays this small.
_MAX_DISTANCE_TABLE = 500_000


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
        parameters, distances = _project_onto_trimmed(shape, targets)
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


def _project_onto_trimmed(face: Trimmed, targets: Array) -> tuple[Array, Array]:
    """The (u, v) and the distance of the nearest of several candidates, on the boundary and inside it."""
    outline = Outline([face])
    samples = face._samples(2)
    samples = samples[face._holds(samples)]
    uv = np.empty((len(targets), 2))
    distances = np.empty(len(targets))
    block_size = _MAX_DISTANCE_TABLE // (len(outline.steps.t) + len(samples))
    for block in blocks(len(targets), block_size):
        batch = targets[block]
        boundary_uv = _boundary_candidates(outline, batch)
        interior_uv = _interior_candidates(face, samples, batch, boundary_uv[:, 0])
        candidates = np.concatenate([boundary_uv, interior_uv], axis=1)
        face_indices = np.zeros(len(batch), int)
        candidate_distances = norm(outline.bank.at(face_indices, candidates) - batch[:, None])
        uv[block] = candidates[np.arange(len(batch)), candidate_distances.argmin(axis=1)]
        distances[block] = candidate_distances.min(axis=1)
    return face._confine(uv), distances


def _boundary_candidates(outline: Outline, targets: Array) -> Array:
    """(targets, seeds, 2): the (u, v) nearest to each target on each of the nearest steps of the boundary."""
    steps = outline.steps  # each has its start, middle and end along the second axis
    chord_distances = segment_distance(targets[:, None], steps.points[:, 0], steps.points[:, 2])
    nearest_steps = chord_distances.argsort(axis=1)[:, :_BOUNDARY_SEEDS]
    step_targets = targets.repeat(nearest_steps.shape[1], axis=0)
    edges = steps.stretches[nearest_steps.ravel()]
    low, _, high = steps.t[nearest_steps.ravel()].T

    def distances_at(t: Array) -> Array:
        points = outline.points(edges.repeat(t.shape[1]), t.ravel()).reshape(*t.shape, 3)
        return norm(points - step_targets[:, None])

    t = find_minima(distances_at, low, high, _BOUNDARY_SEARCH_ROUNDS)
    return outline.curves.at(edges, t).reshape(len(targets), -1, 2)


def _interior_candidates(face: Trimmed, samples: Array, targets: Array, fallback_uv: Array) -> Array:
    """(targets, seeds, 2): the (u, v) of local minima of the distance to each target.

    The seeds are the projection onto the untrimmed surface, and the nearest samples. A minimum that is
    trimmed away is replaced by the target's `fallback_uv`.
    """
    sample_distances = norm(face._at(samples) - targets[:, None])
    nearest_samples = samples[sample_distances.argsort(axis=1)[:, :_INTERIOR_SEEDS]]
    untrimmed_uv, _ = distance.nearest(face.surface, targets)
    seeds = np.concatenate([untrimmed_uv[:, None], nearest_samples], axis=1)
    seed_count = seeds.shape[1]
    minima, _ = distance.project_locally(face, targets.repeat(seed_count, axis=0), seeds.reshape(-1, 2))
    candidates = np.where(face._holds(minima)[:, None], minima, fallback_uv.repeat(seed_count, axis=0))
    return candidates.reshape(seeds.shape)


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
            return np.where(shape._holds(parameters), values, -np.inf)
        return values

    maxima = [distance.peak(shape, values_at, seeds, rounds)]
    if isinstance(shape, Trimmed):
        maxima += [_maximum_over(edge, function, seeds=4, rounds=rounds) for edge in shape.boundaries()]
    return max(maxima)


def bounds(shapes: Shape | Iterable[Shape]) -> tuple[Array, Array]:
    """The lowest and the highest corner of the box round the shapes themselves, not their nets."""
    directions = np.vstack([-np.eye(3), np.eye(3)])
    heights = [_greatest_heights(shape.with_positive_weights(), directions) for shape in shape_list(shapes)]
    greatest = np.max(heights, axis=0)
    return -greatest[:3], greatest[3:]


def _greatest_heights(shape: Shape, directions: Array) -> list[float]:
    """How far the shape extends from the origin in each direction."""
    return [
        _maximum_over(shape, partial(dot, second=direction), seeds=48, rounds=24) for direction in directions
    ]
