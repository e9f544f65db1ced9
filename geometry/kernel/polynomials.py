"""Arithmetic and roots of piecewise polynomials in Bernstein form, indexed [span, coefficient, ...]."""

import numpy as np

from ..arrays import Array
from .basis import Basis
from .pieces import binomials
from .spline import Spline

# A float64 has this many bits of fraction, so further bisection would gain nothing.
_MAX_BISECTIONS = 52
# Pieces whose ends differ by more than this fraction of the largest coefficient do not meet.
_JUMP_TOLERANCE = 1e-10


def multiply(first: Array, second: Array) -> Array:
    """The products, span by span. Trailing axes broadcast.

    Coefficients that are scaled by their binomials multiply by convolution, like those of powers.
    """
    first_degree = first.shape[1] - 1
    second_degree = second.shape[1] - 1
    degree = first_degree + second_degree
    column_shape = (-1,) + (1,) * (second.ndim - 2)  # broadcasts along the axis of coefficients
    scaled_second = second * binomials(second_degree).reshape(column_shape)
    trailing_shape = np.broadcast_shapes(first.shape[2:], second.shape[2:])
    result = np.zeros((len(first), degree + 1, *trailing_shape))
    for index, binomial in enumerate(binomials(first_degree)):
        result[:, index : index + second_degree + 1] += binomial * first[:, index, None] * scaled_second
    return result / binomials(degree).reshape(column_shape)


def differentiate(pieces: Array, breaks: Array) -> Array:
    """The derivatives with respect to the parameter that the breaks measure."""
    degree = pieces.shape[1] - 1
    column_shape = (-1,) + (1,) * (pieces.ndim - 1)  # broadcasts along the axis of spans
    return np.diff(pieces, axis=1) * degree / np.diff(breaks).reshape(column_shape)


def assemble(pieces: Array, breaks: Array) -> Spline:
    """One spline from the pieces. Where they do not meet, it jumps."""
    if pieces.shape[1] == 1:  # a basis has at least degree 1
        pieces = pieces.repeat(2, axis=1)
    degree = pieces.shape[1] - 1
    gaps = np.abs(pieces[1:, 0] - pieces[:-1, -1]).max(axis=-1)
    jumps = gaps > _JUMP_TOLERANCE * np.abs(pieces).max()
    # Pieces that meet have a coefficient in common. A jump needs both, and one more copy of its knot.
    is_needed = np.ones(pieces.shape[:2], dtype=bool)
    is_needed[1:, 0] = jumps
    repeats = np.full(len(pieces) + 1, degree)
    repeats[1:-1] += jumps
    return Spline(Basis.from_breaks(breaks, repeats, degree, periodic=False), pieces[is_needed])


def _bisect(pieces: Array) -> tuple[Array, Array]:
    """The left and the right half of each piece, by de Casteljau's algorithm."""
    left = [pieces[:, 0]]
    right = [pieces[:, -1]]
    while pieces.shape[1] > 1:
        pieces = (pieces[:, 1:] + pieces[:, :-1]) / 2
        left.append(pieces[:, 0])
        right.append(pieces[:, -1])
    return np.stack(left, axis=1), np.stack(right[::-1], axis=1)


def zero_intervals(pieces: Array, breaks: Array, slack: float) -> Array:
    """The intervals, as rows (low, high), on which scalar pieces stay within `slack` of zero.

    This is Bézier subdivision: bisect, and discard each piece whose convex hull excludes zero. It needs no
    change of sign, so it also finds a root at which the polynomial only touches zero.
    """
    intervals = np.column_stack([breaks[:-1], breaks[1:]])
    zero_intervals = []
    for depth in range(_MAX_BISECTIONS + 1):
        may_be_zero = (pieces.min(axis=1) <= slack) & (pieces.max(axis=1) >= -slack)
        # With a bound of `slack`, a polynomial that runs along that very value would never converge.
        converged = (np.abs(pieces).max(axis=1) <= 2 * slack) | (depth == _MAX_BISECTIONS)
        zero_intervals.append(intervals[may_be_zero & converged])
        undecided = may_be_zero & ~converged
        if not undecided.any():
            break
        pieces = np.concatenate(_bisect(pieces[undecided]))
        intervals = _bisect_intervals(intervals[undecided])
    return _merge_intervals(np.concatenate(zero_intervals))


def _bisect_intervals(intervals: Array) -> Array:
    """All the left halves, then all the right halves."""
    middles = intervals.mean(axis=1)
    return np.column_stack([np.append(intervals[:, 0], middles), np.append(middles, intervals[:, 1])])


def _merge_intervals(intervals: Array) -> Array:
    """Sort rows (low, high) that do not overlap, and join those that touch."""
    lows, highs = np.sort(intervals, axis=0).T
    starts_run = np.ones(len(lows), dtype=bool)
    starts_run[1:] = lows[1:] > highs[:-1]
    ends_run = np.roll(starts_run, -1)
    return np.column_stack([lows[starts_run], highs[ends_run]])
