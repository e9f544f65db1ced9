"""Closest points, the distance between shapes, and tight bounds."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import checks
from ..arguments import Points
from ..arrays import Array, blocks, dot, norm, segment_distance
from ..kernel.searching import lowest
from ..shapes import distance
from ..shapes.curve import Curve
from ..shapes.kinds import Shape, shape_list
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle, barycentric_of
from ..shapes.trimmed import Trimmed
from .outline import Outline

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
    places, distances = (
        _nearest_within(shape, flat) if isinstance(shape, Trimmed) else distance.nearest(shape, flat)
    )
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


def _nearest_within(face: Trimmed, targets: Array) -> tuple[Array, Array]:
    """The nearest on its edges, unless sliding downhill from some place within its trims ends nearer."""
    outline, samples = Outline([face]), face._samples(2)
    steps, samples = outline.steps, samples[face._holds(samples)]
    places, distances = np.empty((len(targets), 2)), np.empty(len(targets))
    for block in blocks(len(targets), 500_000 // (len(steps.t) + len(samples))):
        some, rows = targets[block], np.arange(len(targets[block]))
        near = segment_distance(some[:, None], steps.points[:, 0], steps.points[:, 2]).argsort(axis=1)[:, :3]
        edges, aims = steps.stretches[near.ravel()], some.repeat(near.shape[1], axis=0)
        t = lowest(
            partial(_misses, outline, edges, aims), steps.t[near.ravel(), 0], steps.t[near.ravel(), 2], 9
        )
        on_edges = outline.curves.at(edges, t).reshape(len(some), -1, 2)
        seeds = np.concatenate(
            [on_edges[:, :1], samples[norm(face._at(samples) - some[:, None]).argsort(axis=1)[:, :6]]], axis=1
        )
        seeds[:, 0] = distance.nearest(face.surface, some)[0]
        inner = distance.descend(face, some.repeat(seeds.shape[1], axis=0), seeds.reshape(-1, 2))[0]
        trials = np.concatenate(
            [
                on_edges,
                np.where(
                    face._holds(inner)[:, None], inner, on_edges[:, 0].repeat(seeds.shape[1], axis=0)
                ).reshape(seeds.shape),
            ],
            axis=1,
        )
        misses = norm(outline.bank.at(0 * rows, trials) - some[:, None])
        places[block], distances[block] = trials[rows, misses.argmin(axis=1)], misses.min(axis=1)
    return face._confine(places), distances


def _misses(outline: Outline, edges: Array, targets: Array, t: Array) -> Array:
    return norm(outline.points(edges.repeat(t.shape[1]), t.ravel()).reshape(*t.shape, 3) - targets[:, None])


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
    if isinstance(first, Trimmed) or isinstance(second, Trimmed):
        return max(_farthest(first, second), _farthest(second, first))
    return distance.hausdorff(first, second)


def _peak(shape: Shape, measure: Callable[[Array], Array], climbers: int, rounds: int) -> float:
    """The greatest value of a function of points, over what is not trimmed away."""

    def at(places: Array) -> Array:
        values = measure(shape._at(places))
        return np.where(shape._holds(places), values, -np.inf) if isinstance(shape, Trimmed) else values

    edges = shape.boundaries() if isinstance(shape, Trimmed) else []
    return max(
        [distance.peak(shape, at, climbers, rounds), *(_peak(edge, measure, 4, rounds) for edge in edges)]
    )


def _farthest(source: Shape, target: Shape) -> float:
    return _peak(source, lambda points: closest_point(target, points).distance, 4, 5)


def bounds(shapes: Shape | Iterable[Shape]) -> tuple[Array, Array]:
    """The lowest and the highest corner of the box round the shapes themselves, not their nets."""
    reaches = [
        [
            _peak(shape, partial(dot, second=direction), climbers=48, rounds=24)
            for direction in np.vstack([-np.eye(3), np.eye(3)])
        ]
        for shape in (given.with_positive_weights() for given in shape_list(shapes))
    ]
    farthest = np.max(reaches, axis=0)
    return -farthest[:3], farthest[3:]
