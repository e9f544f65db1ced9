"""Fast evaluation of a curve from the Bézier points of its spans."""

from bisect import bisect_right
from functools import cached_property
from math import comb

import numpy as np

from ..arrays import Array, blocks
from ..errors import GeometryError
from .spline import Spline

_BLOCK_VALUES = 48_000
# With this many parameters to a span, a matrix product for each span beats gathering.
_CROWDED_SPAN = 400
# Up to this degree, powers are as accurate as Bernstein polynomials, and half the work.
POWER_FORM_DEGREE = 5


def binomials(degree: int) -> Array:
    return np.array([comb(degree, index) for index in range(degree + 1)], dtype=float)


def power_products(share: Array, degree: int) -> Array:
    """Rows sⁱ (1 - s)ⁿ⁻ⁱ: the Bernstein polynomials without their binomial factors."""
    rows, rest = powers(share, np.empty((degree + 1, len(share)))), 1 - share
    power = rest
    for index in range(degree - 1, -1, -1):
        rows[index] *= power
        power = power * rest
    return rows


def powers(values: Array, out: Array) -> Array:
    out[0], out[1] = 1, values
    return further_powers(out)


def further_powers(rows: Array) -> Array:
    """Fills the rows after the ones and the values."""
    for index in range(2, len(rows)):
        np.multiply(rows[index - 1], rows[1], out=rows[index])
    return rows


def finite_weights(weights: Array) -> Array:
    if not weights.all():
        raise GeometryError("The shape goes to infinity here: its weight is zero")
    return weights


class Pieces:
    """High degrees stay in Bernstein form, which is as accurate at degree 100 as at degree 3."""

    def __init__(self, spline: Spline, rational: bool) -> None:
        self._breaks = spline.basis.breaks
        self._degree = spline.basis.degree
        self._rational = rational
        rows = Spline(spline.basis, spline.rows[:, :4]).bezier_rows()
        self._positive = rows[..., 3].min() > 0
        self._terms = rows * binomials(self._degree)[:, None]

    def points(self, t: Array) -> Array:
        """The points at a flat array of parameters in the domain."""
        if len(t) < _CROWDED_SPAN * len(self._terms):
            return self._gathered(t)
        if (t[1:] >= t[:-1]).all():
            return self._span_by_span(t, np.append(t.searchsorted(self._breaks[:-1]), len(t)))
        if self._degree <= POWER_FORM_DEGREE:
            return self._by_horner(t)
        spans = self._spans(t)
        order = np.argsort(spans.astype(np.min_scalar_type(len(self._terms))), kind="stable")
        ends = np.cumsum(np.bincount(spans, minlength=len(self._terms)))
        rank = np.empty_like(order)
        rank[order] = np.arange(len(t))
        return self._span_by_span(t.take(order), np.append(0, ends)).take(rank, axis=0)

    def _spans(self, t: Array) -> Array:
        """Look spans up in an even table; search only in the cells that hold a break."""
        scale, table = self._span_table
        spans = table.take(((t - self._breaks[0]) * scale).astype(np.intp))
        unsure = (spans < 0).nonzero()[0]
        spans[unsure] = self._breaks[1:-1].searchsorted(t[unsure], "right")
        return spans

    @cached_property
    def _span_table(self) -> tuple[float, Array]:
        cells = 64 * len(self._terms)
        scale = cells / (self._breaks[-1] - self._breaks[0])
        with_break = ((self._breaks[1:-1] - self._breaks[0]) * scale).astype(np.intp)
        table = with_break.searchsorted(np.arange(cells + 1))
        table[with_break] = -1
        return scale, table

    def _span_by_span(self, t: Array, bounds: Array) -> Array:
        result, count = np.empty((len(t), 3)), self._degree + 1
        size, low = _BLOCK_VALUES // count, self._degree <= POWER_FORM_DEGREE
        # Reused, since fresh memory for each block would cost more than the arithmetic.
        scratch, sums = np.ones((count, size)), np.empty((4, size))
        for span, terms in enumerate(self._power_terms if low else self._terms):
            start, end = self._breaks[span : span + 2].tolist()
            span_t, points = (array[bounds[span] : bounds[span + 1]] for array in (t, result))
            for block in blocks(len(span_t), size):
                values = scratch[:, : block.stop - block.start]
                run = np.subtract(span_t[block], start, out=values[1])
                values = further_powers(values) if low else power_products(run / (end - start), self._degree)
                self._project(np.matmul(terms.T, values, out=sums[:, : len(run)]), points[block])
        return result

    def _by_horner(self, t: Array) -> Array:
        """For many parameters in no order."""
        result, width = np.empty((len(t), 3)), 3 + self._rational
        highest, *lower = np.ascontiguousarray(self._power_terms.transpose(1, 2, 0)[::-1, :width])
        for block in blocks(len(t), _BLOCK_VALUES // 4):
            spans = self._spans(t[block])
            # The spans are sound, and "wrap" is the mode that checks least.
            run, rows = t[block] - self._breaks.take(spans), highest.take(spans, axis=1, mode="wrap")
            for terms in lower:
                rows *= run
                rows += terms.take(spans, axis=1, mode="wrap")
            self._project(rows, result[block])
        return result

    def _project(self, rows: Array, points: Array) -> None:
        """From a row for each homogeneous coordinate into a row for each point."""
        if self._rational:
            np.divide(1, rows[3] if self._positive else finite_weights(rows[3]), out=rows[3])
        for axis in range(3):
            np.multiply(rows[axis], rows[3] if self._rational else 1, out=points[:, axis])

    @cached_property
    def _power_terms(self) -> Array:
        """Each span's Taylor coefficients at its start."""
        rows, widths = self._terms / binomials(self._degree)[:, None], np.diff(self._breaks)[:, None]
        differences = [
            np.diff(rows, order, axis=1)[:, 0] / widths**order for order in range(self._degree + 1)
        ]
        return np.stack(differences, axis=1) * binomials(self._degree)[:, None]

    def _gathered(self, t: Array) -> Array:
        result = np.empty((len(t), 3))
        for block in blocks(len(t), _BLOCK_VALUES // (self._degree + 1)):
            spans = self._breaks[1:-1].searchsorted(t[block], "right")
            start, end = self._breaks[spans], self._breaks[spans + 1]
            values = power_products((t[block] - start) / (end - start), self._degree)
            rows = np.einsum("km,mkc->mc", values, self._terms.take(spans, axis=0))
            result[block] = rows[:, :3] / finite_weights(rows[:, 3:]) if self._rational else rows[:, :3]
        return result

    @cached_property
    def _break_list(self) -> list[float]:
        return self._breaks.tolist()

    def point(self, t: float) -> Array:
        """One point, by Horner's rule in plain floats: numpy's overhead would dominate."""
        breaks = self._break_list
        span = bisect_right(breaks, t, 1, len(breaks) - 1) - 1
        share = (t - breaks[span]) / (breaks[span + 1] - breaks[span])
        rest, power = 1 - share, 1.0
        x = y = z = w = 0.0
        for term_x, term_y, term_z, term_w in self._terms[span].tolist():
            x, y = x * rest + term_x * power, y * rest + term_y * power
            z, w = z * rest + term_z * power, w * rest + term_w * power
            power *= share
        if not self._rational:
            return np.array((x, y, z))
        if w == 0:
            finite_weights(np.array(w))
        return np.array((x / w, y / w, z / w))
