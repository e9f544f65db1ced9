"""Arithmetic and roots of polynomials in Bernstein form, indexed [span, coefficient, ...]."""

import numpy as np

from ..arrays import Array
from .basis import Basis
from .pieces import binomials
from .spline import Spline

_HALVINGS = 52


def multiply(first: Array, second: Array) -> Array:
    """The products, span by span. Trailing axes broadcast."""
    ours, theirs = first.shape[1] - 1, second.shape[1] - 1
    column = (-1,) + (1,) * (second.ndim - 2)
    scaled = second * binomials(theirs).reshape(column)
    trailing = np.broadcast_shapes(first.shape[2:], second.shape[2:])
    result = np.zeros((len(first), ours + theirs + 1, *trailing))
    for index, factor in enumerate(binomials(ours)):
        result[:, index : index + theirs + 1] += factor * first[:, index, None] * scaled
    return result / binomials(ours + theirs).reshape(column)


def differentiate(pieces: Array, breaks: Array) -> Array:
    widths = np.diff(breaks).reshape(-1, *[1] * (pieces.ndim - 1))
    return np.diff(pieces, axis=1) * (pieces.shape[1] - 1) / widths


def assemble(pieces: Array, breaks: Array) -> Spline:
    """One spline from the pieces. Where they do not meet, it jumps."""
    if pieces.shape[1] == 1:
        pieces = pieces.repeat(2, axis=1)
    degree = pieces.shape[1] - 1
    apart = np.abs(pieces[1:, 0] - pieces[:-1, -1]).max(axis=-1) > 1e-10 * np.abs(pieces).max()
    kept = np.ones(pieces.shape[:2], dtype=bool)
    kept[1:, 0] = apart
    repeats = degree + np.concatenate([[0], apart, [0]]).astype(int)
    return Spline(Basis.from_breaks(breaks, repeats, degree, False), pieces[kept])


def halve(pieces: Array) -> tuple[Array, Array]:
    left, right = [pieces[:, 0]], [pieces[:, -1]]
    while pieces.shape[1] > 1:
        pieces = (pieces[:, 1:] + pieces[:, :-1]) / 2
        left.append(pieces[:, 0])
        right.append(pieces[:, -1])
    return np.stack(left, axis=1), np.stack(right[::-1], axis=1)


def zero_stretches(pieces: Array, breaks: Array, slack: float) -> Array:
    """The intervals, as rows (low, high), on which scalar pieces stay within `slack` of zero.

    Halving discards what the convex hull rules out, so a root that only touches is found too.
    """
    ends, found = np.column_stack([breaks[:-1], breaks[1:]]), []
    for remaining in range(_HALVINGS, -1, -1):
        possible = (pieces.min(axis=1) <= slack) & (pieces.max(axis=1) >= -slack)
        # Twice the slack, or a polynomial that runs along the slack itself would never settle.
        settled = (np.abs(pieces).max(axis=1) <= 2 * slack) | (remaining == 0)
        found.append(ends[possible & settled])
        pieces, ends = pieces[possible & ~settled], ends[possible & ~settled]
        if not len(ends):
            break
        middles = ends.mean(axis=1)
        pieces = np.concatenate(halve(pieces))
        ends = np.column_stack([np.append(ends[:, 0], middles), np.append(middles, ends[:, 1])])
    ends = np.sort(np.concatenate(found), axis=0)
    fresh = np.append(True, ends[1:, 0] > ends[:-1, 1])[: len(ends)]
    return np.column_stack([ends[fresh, 0], ends[np.roll(fresh, -1), 1]])
