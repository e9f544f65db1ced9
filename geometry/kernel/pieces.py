"""Fast evaluation of a curve from the Bézier points of its spans."""

from bisect import bisect_right
from functools import cached_property
from math import comb

import numpy as np

from ..arrays import Array, blocks
from ..errors import GeometryError
from .spline import Spline

# About this many values are worked on at a time, so that they stay in the processor's cache.
_BLOCK_VALUES = 48_000
# With this many parameters to a span, a matrix product for each span is faster than gathering.
_MANY_PARAMETERS_PER_SPAN = 400
# The table that finds a parameter's span has this many cells for each span.
_CELLS_PER_SPAN = 64
# Up to this degree, powers are as accurate as Bernstein polynomials, and half the work.
POWER_FORM_DEGREE = 5


def binomials(degree: int) -> Array:
    return np.array([comb(degree, index) for index in range(degree + 1)], dtype=float)


def power_products(fractions: Array, degree: int) -> Array:
    """Rows sⁱ (1 - s)ⁿ⁻ⁱ for fractions s: the Bernstein polynomials without their binomial factors."""
    rows = np.empty((degree + 1, len(fractions)))
    rows[0] = 1
    rows[1] = fractions
    fill_higher_powers(rows)
    complements = 1 - fractions
    complement_power = complements
    for index in range(degree - 1, -1, -1):
        rows[index] *= complement_power
        complement_power = complement_power * complements
    return rows


def fill_higher_powers(rows: Array) -> Array:
    """Overwrite each row i from 2 on with the i-th power of row 1, and return the rows."""
    for index in range(2, len(rows)):
        np.multiply(rows[index - 1], rows[1], out=rows[index])
    return rows


def require_nonzero_weights(weights: Array) -> Array:
    if not weights.all():
        raise GeometryError("The shape goes to infinity here: its weight is zero")
    return weights


class Pieces:
    """Evaluates a curve by whichever method is fastest for the number and the order of the parameters.

    High degrees stay in Bernstein form, which is as accurate at degree 100 as at degree 3. A curve caches
    this object, so its attributes end up in users' pickles and must keep their names.
    """

    def __init__(self, spline: Spline, rational: bool) -> None:
        #: (spans + 1,) the ends of the spans
        self._breaks = spline.basis.breaks
        self._degree = spline.basis.degree
        self._rational = rational
        rows = Spline(spline.basis, spline.rows[:, :4]).bezier_rows()
        #: Whether all weights are above zero, so that division by them needs no check.
        self._positive = rows[..., 3].min() > 0
        #: (spans, degree + 1, 4) homogeneous Bézier points times binomials: coefficients of `power_products`
        self._terms = rows * binomials(self._degree)[:, None]

    def points(self, t: Array) -> Array:
        """The points at a flat array of parameters in the domain."""
        span_count = len(self._terms)
        if len(t) < _MANY_PARAMETERS_PER_SPAN * span_count:
            return self._evaluate_by_gathering(t)
        if (t[1:] >= t[:-1]).all():
            return self._evaluate_span_by_span(t, np.append(t.searchsorted(self._breaks[:-1]), len(t)))
        if self._degree <= POWER_FORM_DEGREE:
            return self._evaluate_by_horner(t)

        spans = self._find_spans(t)
        # For small integer types, numpy's stable sort is a radix sort.
        order = np.argsort(spans.astype(np.min_scalar_type(span_count)), kind="stable")
        bounds = np.append(0, np.cumsum(np.bincount(spans, minlength=span_count)))
        inverse_order = np.empty_like(order)
        inverse_order[order] = np.arange(len(t))
        return self._evaluate_span_by_span(t.take(order), bounds).take(inverse_order, axis=0)

    def _find_spans(self, t: Array) -> Array:
        """The index of each parameter's span: from the table, or by a search if its cell has a break."""
        scale, table = self._span_table
        spans = table.take(((t - self._breaks[0]) * scale).astype(np.intp))
        ambiguous = (spans < 0).nonzero()[0]
        spans[ambiguous] = self._breaks[1:-1].searchsorted(t[ambiguous], "right")
        return spans

    @cached_property
    def _span_table(self) -> tuple[float, Array]:
        """For equal cells of the domain: how many make one unit, and each one's span, or -1 at a break."""
        cell_count = _CELLS_PER_SPAN * len(self._terms)
        scale = cell_count / (self._breaks[-1] - self._breaks[0])
        cells_with_break = ((self._breaks[1:-1] - self._breaks[0]) * scale).astype(np.intp)
        table = cells_with_break.searchsorted(np.arange(cell_count + 1))
        table[cells_with_break] = -1
        return scale, table

    def _evaluate_span_by_span(self, t: Array, bounds: Array) -> Array:
        """For many parameters that are grouped by span: span i has `t[bounds[i] : bounds[i + 1]]`."""
        result = np.empty((len(t), 3))
        block_size = _BLOCK_VALUES // (self._degree + 1)
        use_powers = self._degree <= POWER_FORM_DEGREE
        # These are reused, since fresh memory for each block would cost more than the arithmetic.
        power_buffer = np.ones((self._degree + 1, block_size))
        sum_buffer = np.empty((4, block_size))
        for span, coefficients in enumerate(self._power_terms if use_powers else self._terms):
            start, end = self._breaks[span : span + 2].tolist()
            in_span = slice(bounds[span], bounds[span + 1])
            span_t = t[in_span]
            span_points = result[in_span]
            for block in blocks(len(span_t), block_size):
                count = block.stop - block.start
                powers = power_buffer[:, :count]
                offsets = np.subtract(span_t[block], start, out=powers[1])
                if use_powers:
                    basis_values = fill_higher_powers(powers)
                else:
                    basis_values = power_products(offsets / (end - start), self._degree)
                homogeneous = np.matmul(coefficients.T, basis_values, out=sum_buffer[:, :count])
                self._write_cartesian(homogeneous, span_points[block])
        return result

    def _evaluate_by_horner(self, t: Array) -> Array:
        """For many parameters in no order, at a low degree."""
        result = np.empty((len(t), 3))
        channel_count = 4 if self._rational else 3
        by_power = self._power_terms.transpose(1, 2, 0)  # indexed [power, channel, span]
        highest, *lower = np.ascontiguousarray(by_power[::-1, :channel_count])
        for block in blocks(len(t), _BLOCK_VALUES // 4):
            spans = self._find_spans(t[block])
            offsets = t[block] - self._breaks.take(spans)
            # The indices are in range, and "wrap" is the mode that spends least on checking them.
            homogeneous = highest.take(spans, axis=1, mode="wrap")
            for coefficients in lower:
                homogeneous *= offsets
                homogeneous += coefficients.take(spans, axis=1, mode="wrap")
            self._write_cartesian(homogeneous, result[block])
        return result

    def _write_cartesian(self, homogeneous: Array, points: Array) -> None:
        """Fill `points`, shaped (n, 3), from values shaped (channels, n), whose weights are overwritten."""
        scale: Array | int = 1
        if self._rational:
            weights = homogeneous[3]
            if not self._positive:
                require_nonzero_weights(weights)
            scale = np.divide(1, weights, out=weights)
        for axis in range(3):
            np.multiply(homogeneous[axis], scale, out=points[:, axis])

    @cached_property
    def _power_terms(self) -> Array:
        """(spans, degree + 1, 4) each span's Taylor coefficients at its start."""
        bezier_rows = self._terms / binomials(self._degree)[:, None]
        widths = np.diff(self._breaks)[:, None]
        differences = [
            np.diff(bezier_rows, order, axis=1)[:, 0] / widths**order for order in range(self._degree + 1)
        ]
        return np.stack(differences, axis=1) * binomials(self._degree)[:, None]

    def _evaluate_by_gathering(self, t: Array) -> Array:
        """For few parameters to a span: each parameter gets a copy of its span's coefficients."""
        result = np.empty((len(t), 3))
        for block in blocks(len(t), _BLOCK_VALUES // (self._degree + 1)):
            spans = self._breaks[1:-1].searchsorted(t[block], "right")
            start, end = self._breaks[spans], self._breaks[spans + 1]
            basis_values = power_products((t[block] - start) / (end - start), self._degree)
            # k: term, m: parameter, c: channel
            rows = np.einsum("km,mkc->mc", basis_values, self._terms.take(spans, axis=0))
            if self._rational:
                result[block] = rows[:, :3] / require_nonzero_weights(rows[:, 3:])
            else:
                result[block] = rows[:, :3]
        return result

    @cached_property
    def _break_list(self) -> list[float]:
        return self._breaks.tolist()

    def point(self, t: float) -> Array:
        """One point, by Horner's rule in plain floats: numpy's overhead would dominate."""
        breaks = self._break_list
        span = bisect_right(breaks, t, 1, len(breaks) - 1) - 1
        fraction = (t - breaks[span]) / (breaks[span + 1] - breaks[span])
        complement = 1 - fraction
        power = 1.0
        x = y = z = w = 0.0
        for term_x, term_y, term_z, term_w in self._terms[span].tolist():
            x = x * complement + term_x * power
            y = y * complement + term_y * power
            z = z * complement + term_z * power
            w = w * complement + term_w * power
            power *= fraction
        if not self._rational:
            return np.array((x, y, z))
        if w == 0:
            require_nonzero_weights(np.array(w))  # raises the error
        return np.array((x / w, y / w, z / w))
