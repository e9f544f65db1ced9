"""The curves of CAD files, which may be endless, and the stretches of them that edges take."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from math import asinh, atan2, ceil, cos, cosh, dist, remainder, sin, sinh, tau
from typing import Literal, NamedTuple

import numpy as np

from ...geometry import Curve, GeometryError, Surface
from ...geometry.arrays import Array, divide, dot, extent, norm
from ...geometry.kernel.spans import (
    SpanBank,
    backward,
    first_point,
    last_point,
    net_of,
    portion,
    spline_from,
    straight,
    with_ends,
)
from ...geometry.shapes.axis import curve_of
from ...geometry.shapes.trimmed import spans_of
from ...geometry.shapes.trims import Edge

_NEAR_END = 1e-5  # of a curve's size


class Line(NamedTuple):
    origin: Array
    way: Array

    def at(self, t: float) -> Array:
        return self.origin + t * self.way

    def between(self, start: Array, end: Array) -> Array:
        return straight(start, end)


class Conic(NamedTuple):
    """The points centre + f(t) first + g(t) second: (cos, sin) for an ellipse, (cosh, sinh), or (t², 2t)."""

    kind: Literal["ellipse", "hyperbola", "parabola"]
    centre: Array
    first: Array
    second: Array

    def at(self, t: float) -> Array:
        f, g, _ = self._row(t)
        return self.centre + f * self.first + g * self.second

    def parameter(self, point: Array) -> float:
        offset = point - self.centre
        f, g = (float(offset.dot(axis) / axis.dot(axis)) for axis in (self.first, self.second))
        return atan2(g, f) if self.kind == "ellipse" else asinh(g) if self.kind == "hyperbola" else g / 2

    def between(self, start: Array, end: Array) -> Array:
        first, last = self.parameter(start), self.parameter(end)
        if self.kind == "ellipse":
            last = first + ((last - first) % tau if abs(remainder(last - first, tau)) > 1e-9 else tau)
        return with_ends(self.arc(first, last), start, end)

    def arc(self, first: float, last: float) -> Array:
        count = max(ceil(min(abs(last - first), tau) / (tau / 4) - 1e-6), 1) if self.kind == "ellipse" else 1
        step = (last - first) / count
        rows = [
            [self._row(first + step * (span + share), step / 2 * (share == 0.5)) for share in (0, 0.5, 1)]
            for span in range(count)
        ]
        frame = np.zeros((3, 4))
        frame[:, :3], frame[2, 3] = (self.first, self.second, self.centre), 1
        return np.array(rows) @ frame

    def _row(self, t: float, half: float = 0.0) -> tuple[float, float, float]:
        """Homogeneous (f, g, w) where the tangents at t - half and t + half meet."""
        if self.kind == "parabola":
            return t * t - half * half, 2 * t, 1.0
        return (cos(t), sin(t), cos(half)) if self.kind == "ellipse" else (cosh(t), sinh(t), cosh(half))


class Finite(NamedTuple):
    """Bézier spans. A B-spline can also give its `curve`, whose parameters mean something."""

    spans: Array
    curve: Callable[[], Curve] | None = None

    def at(self, t: float) -> Array:
        if self.curve:
            curve = self.curve()
            return curve.evaluate(float(np.clip(t, *curve.domain)))
        return SpanBank([self.spans]).at(np.zeros(1, int), np.array([t]).clip(0, len(self.spans)))[0]

    def between(self, start: Array, end: Array) -> Array:
        """On a closed curve, forward and perhaps across its seam."""
        spans, count = self.spans, len(self.spans)
        head, tail = first_point(spans), last_point(spans)
        if head.tolist() == start.tolist() and tail.tolist() == end.tolist():
            return spans
        slack = _NEAR_END * extent(net_of(spans))
        if max(dist(head, start), dist(tail, end)) <= slack:
            return with_ends(spans, start, end)
        first, last = self._nearest(np.array([start, end]))
        if norm(head - tail) <= 10 * slack:
            first, last = (
                (0 if norm(head - start) <= slack else first),
                (count if norm(tail - end) <= slack else last),
            )
            if last <= first + 1e-9:
                spans, last = np.concatenate([spans, spans]), last + count
        elif abs(last - first) < 1e-9 and np.array_equal(start, end):
            first, last = 0, count
        return with_ends(portion(spans, first, last), start, end)

    def _nearest(self, points: Array) -> Array:
        bank, count = SpanBank([self.spans]), len(self.spans)
        trials = np.linspace(0, count, 12 * count + 1)
        t = trials[norm(bank.at(np.zeros(len(trials), int), trials) - points[:, None]).argmin(axis=1)]
        for _ in range(5):
            found, ways = bank.jets(np.zeros(2, int), t)
            t = (t + divide(dot(points - found, ways), dot(ways, ways)).clip(-1 / 12, 1 / 12)).clip(0, count)
        return t


Course = Line | Conic | Finite


def whole_of(course: Course) -> Array:
    if isinstance(course, Finite):
        return course.spans
    if isinstance(course, Conic) and course.kind == "ellipse":
        return course.arc(0, tau)
    raise GeometryError("An endless curve stands where one with ends is needed")


def curve_from(spans: Array) -> Curve:
    return curve_of(spline_from(spans))


def polyline_spans(points: Array) -> Array:
    rows = np.column_stack([points, np.ones(len(points))])
    return np.stack([rows[:-1], rows[1:]], axis=1)


def in_line(curves: list[Array]) -> list[Array]:
    """Each turned so that it starts where the one before ends; writers do not all see to that."""
    if len(curves) < 2:
        return curves
    tips = [(first_point(spans).tolist(), last_point(spans).tolist()) for spans in curves]

    def followed(turns: list[int]) -> tuple[float, list[int]]:
        total = 0.0
        for before, own in pairwise(tips):
            gaps = [dist(tip, before[1 - turns[-1]]) for tip in own]
            turns.append(int(gaps[1] < gaps[0] / 100))
            total += gaps[turns[-1]]
        return total, turns

    gap, turns = followed([0])
    if gap > 1e-6 * extent(np.array(tips)[:, 0]) and (other := followed([1]))[0] < gap / 100:
        turns = other[1]
    return [backward(spans) if turned else spans for spans, turned in zip(curves, turns, strict=True)]


def closed_loop(curves: list[Array]) -> list[Edge]:
    """Edges in space. A small gap is closed, and a wide one bridged."""
    size = extent(np.concatenate(list(map(net_of, curves))))
    curves, edges = in_line([spans for spans in curves if extent(net_of(spans)) > 1e-7 * size]), []
    for spans, start in zip(curves, map(first_point, [*curves[1:], *curves[:1]]), strict=True):
        if norm(last_point(spans) - start) <= min(1e-3 * size, extent(net_of(spans)) / 4):
            edges.append(Edge(with_ends(spans, first_point(spans), start)))
        else:
            edges += [Edge(spans), Edge(straight(last_point(spans), start))]
    return edges


def sound_knots(knots: Array, degree: int, rows: Array) -> tuple[Array, Array]:
    """Where a knot repeats more often than the degree, the spare knots go, and as many rows of points."""
    knots = np.maximum.accumulate(knots)
    spare = (knots[1 : len(knots) - degree - 1] == knots[degree + 1 : -1]).nonzero()[0] + 1
    if not len(spare) or len(knots) != len(rows) + degree + 1:
        return knots, rows
    at_start = knots[spare] == knots[0]
    return np.delete(knots, spare), np.delete(rows, spare - at_start, axis=0)


def spline_curve(rows: Array, degree: int, knots: Array) -> Finite:
    """From rows (x, y, z, w)."""
    knots, rows = sound_knots(knots, degree, rows)
    curve = partial(Curve, rows[:, :3], degree, knots, rows[:, 3])
    one_span = (
        len(knots) == 2 * len(rows) == 2 * degree + 2
        and knots[0] == knots[degree] < knots[-degree - 1] == knots[-1]
    )
    if one_span and min(rows[:, 3].tolist()) > 0:  # as most are
        spans = rows[None].copy()
        spans[0, :, :3] *= rows[:, 3:]
        return Finite(spans, curve)
    return Finite(spans_of(curve()), curve)


def spline_surface(rows: Array, degrees: list[int], knots: list[Array]) -> Surface:
    us, rows = sound_knots(knots[0], degrees[0], rows)
    vs, rows = sound_knots(knots[1], degrees[1], rows.swapaxes(0, 1))
    return Surface(rows.swapaxes(0, 1)[..., :3], degrees, [us, vs], rows[..., 3].T)
