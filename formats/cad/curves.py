"""The curves of CAD files, which may be unbounded, and the parts of them that edges use.

Here `spans` is a (span count, degree + 1, 4) array of Bézier control points (wx, wy, wz, w).
"""

from collections.abc import Callable
from functools import partial
from math import asinh, atan2, ceil, cos, cosh, dist, remainder, sin, sinh, tau
from typing import Literal, NamedTuple

import numpy as np

from ...geometry import Curve, GeometryError, Surface
from ...geometry.arrays import Array, extent, norm
from ...geometry.kernel.projection import project_onto_curves
from ...geometry.kernel.spans import (
    SpanBank,
    first_point,
    last_point,
    line_span,
    net_of,
    portion,
    spline_from,
    with_ends,
)
from ...geometry.limits import ROUNDING
from ...geometry.shapes.axis import curve_of
from ...geometry.shapes.trimmed import spans_of

ConicKind = Literal["ellipse", "hyperbola", "parabola"]

_END_TOLERANCE = 1e-5  # of a curve's size: a vertex this near to an end is at that end
_SAME_PARAMETER = 1e-9
_SAMPLES_PER_SPAN = 12


class Line(NamedTuple):
    """The unbounded line origin + t direction."""

    #: (3,) the point at t = 0
    origin: Array
    #: (3,) of any length
    direction: Array

    def point_at(self, t: float) -> Array:
        return self.origin + t * self.direction

    def spans_between(self, start: Array, end: Array) -> Array:
        return line_span(start, end)


class Conic(NamedTuple):
    """The points centre + f(t) x_axis + g(t) y_axis.

    (f, g) is (cos t, sin t) for an ellipse, (cosh t, sinh t) for a hyperbola, and (t², 2t) for a parabola.
    """

    kind: ConicKind
    #: (3,) the centre, or a parabola's vertex
    centre: Array
    #: (3,) as long as the first semi-axis, or a parabola's focal distance
    x_axis: Array
    #: (3,) perpendicular to `x_axis`, and as long as the second semi-axis or the focal distance
    y_axis: Array

    def point_at(self, t: float) -> Array:
        f, g, _ = self._control_point(t)
        return self.centre + f * self.x_axis + g * self.y_axis

    def parameter_of(self, point: Array) -> float:
        offset = point - self.centre
        f = float(offset.dot(self.x_axis) / self.x_axis.dot(self.x_axis))
        g = float(offset.dot(self.y_axis) / self.y_axis.dot(self.y_axis))
        if self.kind == "ellipse":
            return atan2(g, f)
        if self.kind == "hyperbola":
            return asinh(g)
        return g / 2

    def spans_between(self, start: Array, end: Array) -> Array:
        return with_ends(self.arc(*self.range_between(start, end)), start, end)

    def range_between(self, start: Array, end: Array) -> tuple[float, float]:
        """An ellipse is followed forward, for a full turn if the two points coincide."""
        t_start, t_end = self.parameter_of(start), self.parameter_of(end)
        if self.kind == "ellipse":
            if t_start < -_SAME_PARAMETER:
                t_start += tau
            if abs(remainder(t_end - t_start, tau)) > _SAME_PARAMETER:
                t_end = t_start + (t_end - t_start) % tau
            else:
                t_end = t_start + tau
        return t_start, t_end

    def arc(self, t_start: float, t_end: float) -> Array:
        """The exact rational quadratic spans between two parameters; an ellipse has one per quarter turn."""
        span_count = 1
        if self.kind == "ellipse":
            quarter_turns = min(abs(t_end - t_start), tau) / (tau / 4)
            span_count = max(ceil(quarter_turns - 1e-6), 1)  # rounding must not add a span
        step = (t_end - t_start) / span_count
        local_spans = [
            [
                self._control_point(t_start + step * span),
                self._control_point(t_start + step * (span + 0.5), step / 2),
                self._control_point(t_start + step * (span + 1)),
            ]
            for span in range(span_count)
        ]
        to_world = np.zeros((3, 4))  # maps (wf, wg, w) to (wx, wy, wz, w)
        to_world[:, :3] = (self.x_axis, self.y_axis, self.centre)
        to_world[2, 3] = 1
        return np.array(local_spans) @ to_world

    def _control_point(self, t: float, half_width: float = 0.0) -> tuple[float, float, float]:
        """The homogeneous point (wf, wg, w) where the tangents at t ± half_width meet."""
        if self.kind == "parabola":
            return t * t - half_width * half_width, 2 * t, 1.0
        if self.kind == "ellipse":
            return cos(t), sin(t), cos(half_width)
        return cosh(t), sinh(t), cosh(half_width)


class FiniteCurve(NamedTuple):
    """A curve with two ends, as Bézier spans."""

    #: (span count, degree + 1, 4) homogeneous control points; span i runs from t = i to t = i + 1
    spans: Array
    #: For a B-spline, makes the `Curve` with the file's parametrisation. Most edges never need it.
    make_spline: Callable[[], Curve] | None = None

    def point_at(self, t: float) -> Array:
        if self.make_spline:
            spline = self.make_spline()
            return spline.evaluate(float(np.clip(t, *spline.domain)))
        return SpanBank([self.spans]).at(np.zeros(1, int), np.array([t]).clip(0, len(self.spans)))[0]

    def spans_between(self, start: Array, end: Array) -> Array:
        """A closed curve is followed forward, across its seam if need be."""
        spans = self.spans
        span_count = len(spans)
        curve_start, curve_end = first_point(spans), last_point(spans)
        if curve_start.tolist() == start.tolist() and curve_end.tolist() == end.tolist():
            return spans
        tolerance = _END_TOLERANCE * extent(net_of(spans))
        if max(dist(curve_start, start), dist(curve_end, end)) <= tolerance:
            return with_ends(spans, start, end)
        t_start, t_end = self._project_ends(start, end)
        is_closed = norm(curve_start - curve_end) <= 10 * tolerance
        if is_closed:
            # A point on the seam may have been projected to either end of the domain.
            if norm(curve_start - start) <= tolerance:
                t_start = 0
            if norm(curve_end - end) <= tolerance:
                t_end = span_count
            if t_end <= t_start + _SAME_PARAMETER:
                spans = np.concatenate([spans, spans])
                t_end = t_end + span_count
        elif abs(t_end - t_start) < _SAME_PARAMETER and np.array_equal(start, end):
            t_start, t_end = 0, span_count
        return with_ends(portion(spans, t_start, t_end), start, end)

    def _project_ends(self, start: Array, end: Array) -> Array:
        """The parameters of the two points' projections, which lie beside the nearest samples."""
        points = np.array([start, end])
        bank = SpanBank([self.spans])
        span_count = len(self.spans)
        sample_t = np.linspace(0, span_count, _SAMPLES_PER_SPAN * span_count + 1)
        samples = bank.at(np.zeros(len(sample_t), int), sample_t)
        t = sample_t[norm(samples - points[:, None]).argmin(axis=1)]
        ranges = (t[:, None] + np.array([-1, 1]) / _SAMPLES_PER_SPAN).clip(0, span_count)
        accuracy = ROUNDING * float(np.abs(points).max())
        return project_onto_curves(bank.jets, np.zeros(2, int), points, t, ranges, accuracy)[0]


CadCurve = Line | Conic | FiniteCurve


def all_spans(curve: CadCurve) -> Array:
    """The spans of a whole curve, which must be bounded."""
    if isinstance(curve, FiniteCurve):
        return curve.spans
    if isinstance(curve, Conic) and curve.kind == "ellipse":
        return curve.arc(0, tau)
    raise GeometryError("An endless curve stands where one with ends is needed")


def curve_from_spans(spans: Array) -> Curve:
    return curve_of(spline_from(spans))


def uv_spans(spans: Array) -> Array:
    """Drop the z of a curve in a surface's parameter space, which leaves rows (wu, wv, w)."""
    return spans[..., [0, 1, 3]]


def polyline_spans(points: Array) -> Array:
    rows = np.column_stack([points, np.ones(len(points))])
    return np.stack([rows[:-1], rows[1:]], axis=1)


def polyline_segments(points: Array) -> list[Array]:
    """Each segment as a curve of one span."""
    return list(polyline_spans(points)[:, None])


def _drop_excess_knots(knots: Array, degree: int, net: Array) -> tuple[Array, Array]:
    """Remove knots that repeat too often, each with one control point along the net's first axis.

    An inner knot may repeat `degree` times, and an end knot once more.
    """
    knots = np.maximum.accumulate(knots)  # rounding can make a knot smaller than the one before it
    # Knot i is in excess if it equals knot i + degree. The first and the last knot are left out of that test.
    excess = (knots[1 : len(knots) - degree - 1] == knots[degree + 1 : -1]).nonzero()[0] + 1
    if not len(excess) or len(knots) != len(net) + degree + 1:
        return knots, net
    excess_points = np.where(knots[excess] == knots[0], excess - 1, excess)
    return np.delete(knots, excess), np.delete(net, excess_points, axis=0)


def spline_curve(net: Array, degree: int, knots: Array) -> FiniteCurve:
    """From an (n, 4) net of points and weights (x, y, z, w)."""
    knots, net = _drop_excess_knots(knots, degree, net)
    weights = net[:, 3]
    make_spline = partial(Curve, net[:, :3], degree, knots, weights)
    is_bezier = (
        len(knots) == 2 * len(net) == 2 * degree + 2
        and knots[0] == knots[degree] < knots[-degree - 1] == knots[-1]
    )
    if is_bezier and min(weights.tolist()) > 0:  # most are, and these need no knot insertion
        spans = net[None].copy()
        spans[0, :, :3] *= net[:, 3:]
        return FiniteCurve(spans, make_spline)
    return FiniteCurve(spans_of(make_spline()), make_spline)


def spline_surface(net: Array, degrees: list[int], knots: list[Array]) -> Surface:
    """From a (u count, v count, 4) net of points and weights (x, y, z, w)."""
    u_knots, net = _drop_excess_knots(knots[0], degrees[0], net)
    v_knots, transposed_net = _drop_excess_knots(knots[1], degrees[1], net.swapaxes(0, 1))
    net = transposed_net.swapaxes(0, 1)
    return Surface(net[..., :3], degrees, [u_knots, v_knots], net[..., 3])
