"""Curves as bare arrays of Bézier spans, for when there are thousands of them.

Such an array is indexed [span, point, coordinate], with the weight last. Span i runs from i to i + 1.
"""

from collections.abc import Sequence
from functools import cache
from math import comb

import numpy as np
from numpy.polynomial import legendre

from ..arrays import Array, blocks, groups, norm, ragged, running_total
from .basis import Basis
from .pieces import binomials, power_products
from .spline import Spline

_BLOCK_SIZE = 8192
# A span's bending is estimated from its points at this many equal steps.
_PROBE_STEPS = 8
# A cut that comes within this fraction of a span's end leaves no sliver of the neighbouring span.
_SLIVER = 1e-7


def bernstein_with_slopes(fractions: Array, degree: int, slopes: bool) -> Array:
    """The Bernstein polynomials and, with `slopes`, their derivatives, as [fraction, order, polynomial]."""
    products = power_products(fractions, degree).T
    conversion = _products_to_bernstein(degree)
    if not slopes:
        return (products @ conversion[:, 0])[:, None]
    factors = products @ conversion.reshape(degree + 1, -1)
    return factors.reshape(len(fractions), 2, degree + 1)


@cache
def _products_to_bernstein(degree: int) -> Array:
    """From `power_products` to the polynomials and their slopes. Indexed [product, order, polynomial]."""
    scales = binomials(degree)
    index = np.arange(degree + 1)
    # The derivative of product i is i P(i - 1) + (2i - n) P(i) - (n - i) P(i + 1).
    slopes = np.diag(2 * index - degree) + np.diag(index[1:], 1) - np.diag(index[:0:-1], -1)
    return np.stack([np.diag(scales), slopes * scales], axis=1)


class SpanBank:
    """Many curves, evaluated in one call. Past an end, the end span is extrapolated."""

    def __init__(self, curves: Sequence[Array]) -> None:
        #: (curves,) the number of spans of each curve
        self.counts = np.array([len(spans) for spans in curves], dtype=int)
        #: (curves,) the degree of each curve
        self.degrees = np.array([spans.shape[1] - 1 for spans in curves], dtype=int)
        self._dimensions = curves[0].shape[2] - 1
        #: For each degree, (spans, degree + 1, dimensions + 1): the spans of all curves of that degree
        self._spans_by_degree: dict[int, Array] = {}
        #: (curves,) the index of each curve's first span among those of its degree
        self._first_spans = np.zeros(len(curves), int)
        for degree, members in groups(self.degrees):
            self._spans_by_degree[degree] = np.concatenate([curves[member] for member in members])
            self._first_spans[members] = running_total(self.counts[members])[:-1]

    def jets(self, curves: Array, t: Array, slopes: bool = True) -> Array:
        """For pairs of a curve's index and a parameter, the points and, with `slopes`, the derivatives.

        The result is indexed [order of derivative, pair, coordinate].
        """
        spans = np.minimum(np.maximum(t.astype(int), 0), self.counts[curves] - 1)
        order_count = 2 if slopes else 1
        homogeneous = np.empty((order_count, self._dimensions + 1, len(t)))
        degrees = self.degrees[curves]
        for degree, table in self._spans_by_degree.items():
            of_degree = np.flatnonzero(degrees == degree)
            for block in blocks(len(of_degree), _BLOCK_SIZE):
                batch = of_degree[block]
                factors = bernstein_with_slopes(t[batch] - spans[batch], degree, slopes)
                nets = table.take(self._first_spans[curves[batch]] + spans[batch], axis=0)
                homogeneous[..., batch] = (factors @ nets).transpose(1, 2, 0)
        return cartesian_jets(homogeneous)

    def at(self, curves: Array, t: Array) -> Array:
        """The points for pairs of a curve's index and a parameter."""
        return self.jets(curves, t, slopes=False)[0]

    def polylines(self, tolerance: float) -> list[tuple[Array, Array]]:
        """For each curve, the parameters and the points of a polyline.

        Between its points too, it is within about the tolerance of the curve's point at the same parameter.
        """
        curve_of_span, span_in_curve = ragged(self.counts)
        steps = self._steps_per_span(curve_of_span, span_in_curve, tolerance)
        is_last_span = span_in_curve == self.counts[curve_of_span] - 1
        point_counts = steps + is_last_span  # only a curve's last span includes its end point
        span_of_point, step = ragged(point_counts)
        t = span_in_curve[span_of_point] + step / steps[span_of_point]
        points = self.at(curve_of_span[span_of_point], t)
        curve_starts = np.cumsum(point_counts)[is_last_span][:-1]
        return list(zip(np.split(t, curve_starts), np.split(points, curve_starts), strict=True))

    def _steps_per_span(self, curves: Array, spans: Array, tolerance: float) -> Array:
        """How many chords each span needs; at least one."""
        probe_count = _PROBE_STEPS + 1
        t = spans[:, None] + np.linspace(0, 1, probe_count)
        probes = self.at(curves.repeat(probe_count), t.ravel()).reshape(len(spans), probe_count, -1)
        second_differences = norm(np.diff(probes, 2, axis=1)).max(axis=1)
        # A chord deviates by an eighth of the second difference, which goes with the square of the step.
        # Taking a sixth leaves a margin.
        steps = _PROBE_STEPS * np.sqrt(second_differences / (6 * tolerance))
        return np.ceil(steps + 1e-9).astype(int)


def cartesian_jets(homogeneous: Array) -> Array:
    """Cartesian points and first derivatives from homogeneous ones, by the quotient rule.

    The input is indexed [order, coordinate, sample], since numpy is several times as fast with the long axis
    last. The result is indexed [order, sample, coordinate].
    """
    weights = homogeneous[0, -1]
    scaled = homogeneous / weights
    scaled[1:, :-1] -= scaled[1:, -1:] * scaled[0, :-1]
    return scaled[:, :-1].swapaxes(1, 2)


def line_span(start: Array, end: Array) -> Array:
    """A line segment, as one span of degree 1."""
    spans = np.ones((1, 2, len(start) + 1))
    spans[0, 0, :-1] = start
    spans[0, 1, :-1] = end
    return spans


def reverse_spans(spans: Array) -> Array:
    """The same curve, run from its end to its start."""
    return spans[::-1, ::-1]


def first_point(spans: Array) -> Array:
    return spans[0, 0, :-1] / spans[0, 0, -1]


def last_point(spans: Array) -> Array:
    return spans[-1, -1, :-1] / spans[-1, -1, -1]


def net_of(spans: Array) -> Array:
    """All the control points, one to a row."""
    return (spans[..., :-1] / spans[..., -1:]).reshape(-1, spans.shape[2] - 1)


def combined_net(curves: Sequence[Array]) -> Array:
    """The control points of all the curves, one to a row."""
    return net_of(np.concatenate([spans.reshape(1, -1, spans.shape[2]) for spans in curves], axis=1))


def with_ends(spans: Array, start: Array, end: Array) -> Array:
    """A copy with its first and last control point moved. Their weights stay."""
    result = spans.copy()
    result[0, 0, :-1] = start * spans[0, 0, -1]
    result[-1, -1, :-1] = end * spans[-1, -1, -1]
    return result


def portion(spans: Array, start: float, end: float) -> Array:
    """The part from one parameter to another, which may be the lower. No sliver of a span is left."""
    if end < start:
        return reverse_spans(portion(spans, end, start))
    first = min(max(int(start + _SLIVER), 0), len(spans) - 1)
    last = min(max(int(np.ceil(end - _SLIVER)) - 1, first), len(spans) - 1)
    result = spans[first : last + 1].copy()
    for span in {first, last}:
        low = start - first if span == first else 0.0
        high = end - last if span == last else 1.0
        if (low, high) != (0, 1):
            result[span - first] = _restrict_span(result[span - first], low, high)
    return result


def _restrict_span(rows: Array, low: float, high: float) -> Array:
    """The Bézier points over [low, high]. Point i is the blossom at `high` i times, and otherwise `low`."""
    # De Casteljau's algorithm runs for all the new points at once, each on a copy of the rows.
    point_indices = np.arange(len(rows))
    nets = np.broadcast_to(rows, (len(rows), *rows.shape))
    for step in range(len(rows) - 1):
        arguments = np.where(point_indices > step, high, low)
        nets = nets[:, :-1] + arguments[:, None, None] * np.diff(nets, axis=1)
    return nets[:, 0]


def _elevate_to(spans: Array, degree: int) -> Array:
    old_degree = spans.shape[1] - 1
    if old_degree == degree:
        return spans
    return _elevation_matrix(old_degree, degree) @ spans


@cache
def _elevation_matrix(old_degree: int, new_degree: int) -> Array:
    """From the Bézier points of one degree to those of a higher one."""
    elevation = new_degree - old_degree
    matrix = np.zeros((new_degree + 1, old_degree + 1))
    for i in range(new_degree + 1):
        for j in range(min(i, old_degree) + 1):
            matrix[i, j] = comb(old_degree, j) * comb(elevation, i - j) / comb(new_degree, i)
    return matrix


def end_to_end(curves: Sequence[Array]) -> Array:
    """The spans of all the curves as one curve, at the highest of their degrees."""
    degree = max(spans.shape[1] for spans in curves) - 1
    return np.concatenate([_elevate_to(spans, degree) for spans in curves])


def spline_from(spans: Array) -> Spline:
    """A spline on [0, 1], with each span as wide as its control polygon is long. 2D spans get z = 0."""
    degree = spans.shape[1] - 1
    if spans.shape[2] != 4:
        spans = np.insert(spans, 2, 0, axis=2)

    # Scale each span's rows so that its first weight equals the last weight of the span before.
    first_weights = spans[:, 0, 3]
    last_weights = spans[:, -1, 3]
    scales = np.cumprod(np.append(1 / first_weights[0], last_weights[:-1] / first_weights[1:]))
    spans = spans * scales[:, None, None]

    lengths = norm(np.diff(spans[..., :3] / spans[..., 3:], axis=1)).sum(axis=1)
    breaks = running_total(lengths + 1e-9 * lengths.sum() + 1e-300)  # no span may have zero width
    basis = Basis.from_breaks(breaks / breaks[-1], degree, degree, periodic=False)
    # A span's last point is the first of the next, so only the last span contributes it.
    return Spline(basis, np.concatenate([spans[:, :-1].reshape(-1, 4), spans[-1, -1:]]))


def area_swept(spans: Array, origin: Array) -> float:
    """The signed area that a line from the origin sweeps along flat spans. Round a loop, that is its area."""
    degree = spans.shape[1] - 1
    if degree == 1:
        offsets = spans[..., :2] / spans[..., 2:] - origin
        return float(offsets[:, 0, 0] @ offsets[:, 1, 1] - offsets[:, 0, 1] @ offsets[:, 1, 0]) / 2
    factors, weights = _gauss_rule(degree)
    rows = spans.copy()
    rows[..., :2] -= spans[..., 2:] * origin
    (x, y, w), (dx, dy, _) = (factors @ rows[:, None]).transpose(1, 3, 0, 2)
    return float(((x * dy - y * dx) / (w * w) @ weights).sum())


@cache
def _gauss_rule(degree: int) -> tuple[Array, Array]:
    """Bernstein polynomials and their slopes at Gauss points, as [order, point, polynomial]; weights."""
    nodes, weights = legendre.leggauss(degree + 4)
    return bernstein_with_slopes((nodes + 1) / 2, degree, slopes=True).swapaxes(0, 1), weights / 4
