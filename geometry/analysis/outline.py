"""The edges of many trimmed patches in space."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, divide, dot, norm, ragged, running_total, segment_distance
from ..boxes import BoxTree, boxes_round
from ..kernel.spans import SpanBank
from ..shapes.bank import SurfaceBank
from ..shapes.lifting import is_affine
from ..shapes.trimmed import Trimmed

_STEPS = 4  # to each span of an edge, and to each span of the surface that it crosses
_MOST_STEPS = 256


class Steps(NamedTuple):
    """Short steps along stretches of edges, with their start, middle and end along the second axis."""

    stretches: Array
    t: Array
    places: Array
    points: Array

    @property
    def lengths(self) -> Array:
        return norm(np.diff(self.points, axis=1)).sum(axis=1)

    @property
    def sags(self) -> Array:
        return segment_distance(self.points[:, 1], self.points[:, 0], self.points[:, 2])


class Feet(NamedTuple):
    """For pairs of a point and an edge: the nearest parameter, and the distance."""

    points: Array
    edges: Array
    t: Array
    distances: Array


class Outline:
    """Edges are numbered face by face and ring by ring."""

    def __init__(self, faces: Sequence[Trimmed]) -> None:
        self.faces, self.edges = faces, [edge for face in faces for edge in face._edges]
        self.bank, self.curves = (
            SurfaceBank([face.surface for face in faces]),
            SpanBank([edge.spans for edge in self.edges]),
        )
        sizes = np.array([len(ring) for face in faces for ring in face._rings])
        self.rings, place = ragged(sizes)
        self.owners = np.repeat(np.arange(len(faces)), [len(face._rings) for face in faces])[self.rings]
        self.following = np.arange(len(place)) - place + (place + 1) % sizes[self.rings]
        self.keys = np.array([edge.key for edge in self.edges])
        self.gaps = np.array([face._gap for face in faces])[self.owners]
        self.affine = np.array([is_affine(face.surface) for face in faces])

    def points(self, edges: Array, t: Array) -> Array:
        return self.bank.at(self.owners[edges], self.curves.at(edges, t))

    def jets(self, edges: Array, t: Array) -> tuple[Array, Array]:
        places, ways = self.curves.jets(edges, t)
        points, along, across = self.bank.jets(self.owners[edges], places)
        return points, ways[:, :1] * along + ways[:, 1:] * across

    def steps_along(self, edges: Array, ranges: Array) -> Steps:
        first = np.floor(ranges[:, 0] + 1e-9)
        stretch, place = ragged(np.maximum(np.ceil(ranges[:, 1] - 1e-9) - first, 1).astype(int))
        bounds = (first[stretch, None] + place[:, None] + (0, 1)).clip(
            ranges[stretch, :1], ranges[stretch, 1:]
        )
        edge = edges[stretch]
        ends = self.curves.at(edge.repeat(2), bounds.ravel())
        crossed = np.abs(np.diff(self.bank.spans_at(self.owners[edge].repeat(2), ends), axis=0)[::2]).sum(
            axis=1
        )
        simple = self.affine[self.owners[edge]] & (self.curves.degrees[edge] == 1)
        each = np.where(self.curves.counts[edge] > 8, 1, _STEPS) + _STEPS // 2 * crossed
        counts = np.where(simple, 1, each.clip(max=_MOST_STEPS))
        piece, step = ragged(counts)
        t = bounds[piece, :1] + np.diff(bounds)[piece] * (step[:, None] + (0, 0.5, 1)) / counts[piece, None]
        places = self.curves.at(edge[piece].repeat(3), t.ravel()).reshape(-1, 3, 2)
        return Steps(stretch[piece], t, places, self.bank.at(self.owners[edge[piece]], places))

    @cached_property
    def steps(self) -> Steps:
        counts = self.curves.counts
        return self.steps_along(np.arange(len(counts)), np.column_stack([0.0 * counts, counts]))

    def slide(self, edges: Array, t: Array, targets: Array, low: Array, high: Array, steps: int = 5) -> Array:
        """The nearest parameters within bounds, for targets that lie close."""
        for _ in range(steps):
            points, ways = self.jets(edges, t)
            t = (t + divide(dot(targets - points, ways), dot(ways, ways))).clip(low, high)
        return t

    def feet(self, targets: Array, chosen: Array, reach: Array, margins: Array | float = 0.0) -> Feet:
        """On the chosen edges, within the `reach` of an edge or the margin of a target."""
        near = np.flatnonzero(chosen[self.steps.stretches])
        steps = Steps(*(column[near] for column in self.steps))
        room = reach[steps.stretches] + steps.sags + 0.02 * steps.lengths
        margins = np.zeros(len(targets)) + margins
        point, step = BoxTree(boxes_round(targets[:, None], margins)).overlaps(
            BoxTree(boxes_round(steps.points, room))
        )
        first, last = steps.points[step, 0], steps.points[step, 2]
        close = segment_distance(targets[point], first, last) <= (room + steps.sags)[step] + margins[point]
        point, step, first, last = point[close], step[close], first[close], last[close]
        edges, (low, _, high) = steps.stretches[step], steps.t[step].T
        shares = divide(dot(targets[point] - first, last - first), dot(last - first, last - first)).clip(
            0.02, 0.98
        )
        t = self.slide(edges, low + shares * (high - low), targets[point], low, high)
        distances = norm(self.points(edges, t) - targets[point])
        order = np.lexsort((distances, edges, point))
        best = order[np.unique(point[order] * len(chosen) + edges[order], return_index=True)[1]]
        best = best[distances[best] <= np.maximum(reach[edges[best]], margins[point[best]])]
        return Feet(point[best], edges[best], t[best], distances[best])


class Ruler:
    """Converts between parameters and sums of some measure of the steps, on each stretch."""

    def __init__(self, steps: Steps, measures: Array) -> None:
        self._steps, self._sums = steps, running_total(measures)
        self._firsts = steps.stretches.searchsorted(np.arange(steps.stretches[-1] + 2))
        self._keys, self._measures = steps.stretches + 1j * steps.t[:, 0], measures
        self.totals = np.add.reduceat(measures, self._firsts[:-1])

    def measure(self, stretches: Array, t: Array) -> Array:
        step = self._within(stretches, self._keys.searchsorted(stretches + 1j * t, "right") - 1)
        low, _, high = self._steps.t[step].T
        return (
            self._sums[step]
            - self._sums[self._firsts[stretches]]
            + divide(t - low, high - low) * self._measures[step]
        )

    def parameters(self, stretches: Array, shares: Array) -> Array:
        sums = self._sums[self._firsts[stretches]] + shares * self.totals[stretches]
        step = self._within(stretches, self._sums.searchsorted(sums, "right") - 1)
        low, _, high = self._steps.t[step].T
        return low + (high - low) * divide(sums - self._sums[step], self._measures[step]).clip(0, 1)

    def _within(self, stretches: Array, steps: Array) -> Array:
        return steps.clip(self._firsts[stretches], self._firsts[stretches + 1] - 1)


def edge_segments(faces: Sequence[Trimmed]) -> Array:
    """Straight steps along all their edges, for a picture."""
    points = Outline(faces).steps.points
    return np.concatenate([points[:, :2], points[:, 1:]])
