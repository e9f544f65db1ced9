"""Curves as bare arrays of Bézier spans, for when there are thousands of them.

Such an array is indexed [span, point, coordinate], with the weight last. Span i runs from i to i + 1.
"""

from collections.abc import Sequence
from functools import cache
from math import comb

import numpy as np

from ..arrays import Array, blocks, groups, norm, ragged, running_total
from .basis import Basis
from .pieces import binomials, power_products
from .spline import Spline

_BLOCK = 8192


def bernstein_with_slopes(shares: Array, degree: int, slopes: bool) -> Array:
    """Indexed [share, order of derivative, polynomial]."""
    if not slopes:
        return (power_products(shares, degree).T @ _to_bernstein(degree)[:, 0])[:, None]
    factors = power_products(shares, degree).T @ _to_bernstein(degree).reshape(degree + 1, -1)
    return factors.reshape(len(shares), 2, degree + 1)


@cache
def _to_bernstein(degree: int) -> Array:
    """From `power_products` to the polynomials and their slopes. Indexed [product, order, polynomial]."""
    scales, index = binomials(degree), np.arange(degree + 1)
    slopes = np.diag(2 * index - degree) + np.diag(index[1:], 1) - np.diag(index[:0:-1], -1)
    return np.stack([np.diag(scales), slopes * scales], axis=1)


class SpanBank:
    """Many curves, evaluated in one call. Past an end, the end span carries on."""

    def __init__(self, curves: Sequence[Array]) -> None:
        self.counts = np.array([len(spans) for spans in curves], dtype=int)
        self.degrees = np.array([spans.shape[1] - 1 for spans in curves], dtype=int)
        self._first, self._width = np.zeros(len(curves), int), curves[0].shape[2] - 1
        self._rows: dict[int, Array] = {}
        for degree, members in groups(self.degrees):
            self._rows[degree] = np.concatenate([curves[member] for member in members])
            self._first[members] = running_total(self.counts[members])[:-1]

    def jets(self, curves: Array, t: Array, slopes: bool = True) -> Array:
        """Indexed [order of derivative, place, coordinate]."""
        spans = np.minimum(np.maximum(t.astype(int), 0), self.counts[curves] - 1)
        rows, degrees = np.empty((1 + slopes, self._width + 1, len(t))), self.degrees[curves]
        for degree, table in self._rows.items():
            alike = np.flatnonzero(degrees == degree)
            for ours in (alike[block] for block in blocks(len(alike), _BLOCK)):
                factors = bernstein_with_slopes(t[ours] - spans[ours], degree, slopes)
                nets = table.take(self._first[curves[ours]] + spans[ours], axis=0)
                rows[..., ours] = (factors @ nets).transpose(1, 2, 0)
        return projected(rows)

    def at(self, curves: Array, t: Array) -> Array:
        return self.jets(curves, t, False)[0]

    def polylines(self, tolerance: float) -> list[tuple[Array, Array]]:
        """For each curve, parameters and points. In between, line and curve agree at equal parameters."""
        curve, span = ragged(self.counts)
        probes = self.at(curve.repeat(9), (span[:, None] + np.linspace(0, 1, 9)).ravel()).reshape(
            len(span), 9, -1
        )
        steps = np.ceil(
            8 * np.sqrt(norm(np.diff(probes, 2, axis=1)).max(axis=1) / (6 * tolerance)) + 1e-9
        ).astype(int)
        last = span == self.counts[curve] - 1
        piece, step = ragged(steps + last)
        t = span[piece] + step / steps[piece]
        ends = np.cumsum(steps + last)[last][:-1]
        return list(zip(np.split(t, ends), np.split(self.at(curve[piece], t), ends), strict=True))


def projected(rows: Array) -> Array:
    """From homogeneous values and slopes [order, coordinate, place] to plain ones [order, place, coordinate].

    numpy is several times as fast with the long axis last.
    """
    scaled = rows / rows[0, -1]
    scaled[1:, :-1] -= scaled[1:, -1:] * scaled[0, :-1]
    return scaled[:, :-1].swapaxes(1, 2)


def straight(start: Array, end: Array) -> Array:
    rows = np.ones((1, 2, len(start) + 1))
    rows[0, 0, :-1], rows[0, 1, :-1] = start, end
    return rows


def backward(spans: Array) -> Array:
    return spans[::-1, ::-1]


def first_point(spans: Array) -> Array:
    return spans[0, 0, :-1] / spans[0, 0, -1]


def last_point(spans: Array) -> Array:
    return spans[-1, -1, :-1] / spans[-1, -1, -1]


def net_of(spans: Array) -> Array:
    """All the control points, one to a row."""
    return (spans[..., :-1] / spans[..., -1:]).reshape(-1, spans.shape[2] - 1)


def joint_net(curves: Sequence[Array]) -> Array:
    return net_of(np.concatenate([spans.reshape(1, -1, spans.shape[2]) for spans in curves], axis=1))


def with_ends(spans: Array, start: Array, end: Array) -> Array:
    moved = spans.copy()
    moved[0, 0, :-1], moved[-1, -1, :-1] = start * spans[0, 0, -1], end * spans[-1, -1, -1]
    return moved


def portion(spans: Array, start: float, end: float) -> Array:
    """From one parameter to another, which may be the lower. No sliver of a span is left at an end."""
    if end < start:
        return backward(portion(spans, end, start))
    first = min(max(int(start + 1e-7), 0), len(spans) - 1)
    last = min(max(int(np.ceil(end - 1e-7)) - 1, first), len(spans) - 1)
    kept = spans[first : last + 1].copy()
    for place in {0, last - first}:
        low, high = start - first if place == 0 else 0.0, end - last if place == last - first else 1.0
        if (low, high) != (0, 1):
            kept[place] = _restricted(kept[place], low, high)
    return kept


def _restricted(rows: Array, low: float, high: float) -> Array:
    """Point i is the blossom at `high` i times, and at `low` for the rest."""
    levels, points = np.broadcast_to(rows, (len(rows), *rows.shape)), np.arange(len(rows))
    for step in range(len(rows) - 1):
        levels = levels[:, :-1] + np.where(points > step, high, low)[:, None, None] * np.diff(levels, axis=1)
    return levels[:, 0]


def raised(spans: Array, degree: int) -> Array:
    return spans if spans.shape[1] == degree + 1 else _raising(spans.shape[1] - 1, degree) @ spans


@cache
def _raising(old: int, new: int) -> Array:
    return np.array(
        [
            [comb(old, j) * comb(new - old, i - j) / comb(new, i) if i >= j else 0 for j in range(old + 1)]
            for i in range(new + 1)
        ]
    )


def end_to_end(curves: Sequence[Array]) -> Array:
    degree = max(spans.shape[1] for spans in curves) - 1
    return np.concatenate([raised(spans, degree) for spans in curves])


def spline_from(spans: Array) -> Spline:
    """On [0, 1], with each span as wide as its control polygon is long. Flat ones get z = 0."""
    degree, rows = spans.shape[1] - 1, spans if spans.shape[2] == 4 else np.insert(spans, 2, 0, axis=2)
    rows = rows * np.cumprod(np.append(1 / rows[0, 0, 3], rows[:-1, -1, 3] / rows[1:, 0, 3]))[:, None, None]
    lengths = norm(np.diff(rows[..., :3] / rows[..., 3:], axis=1)).sum(axis=1)
    breaks = running_total(lengths + 1e-9 * lengths.sum() + 1e-300)
    basis = Basis.from_breaks(breaks / breaks[-1], degree, degree, False)
    return Spline(basis, np.concatenate([rows[:, :-1].reshape(-1, 4), rows[-1, -1:]]))
