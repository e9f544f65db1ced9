"""Distance along a curve, and the parameter at a given distance."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from ..arrays import Array, blocks, cut_intervals, divide, interval_of, running_total

_NODES, _WEIGHTS = legendre.leggauss(8)
# Where eight nodes integrate the speed exactly enough, sixteen interpolate it as well.
_FINE_NODES = legendre.leggauss(16)[0]
_TO_SERIES = np.linalg.inv(legendre.legvander(_FINE_NODES, 15))
_TO_INTEGRAL = legendre.legint(np.eye(16), lbnd=-1)
_AT_ENDS = legendre.legvander(np.array([-1.0, 1]), 15)
_BLOCK, _FEW_PANELS = 8192, 256
_ACCURACY = 1e-12
_ROUNDS = 45


class ArcLength:
    """Gauss-Legendre quadrature on panels, halved until they agree with their halves."""

    def __init__(self, speed: Callable[[Array], Array], breaks: Array, noise: float) -> None:
        self._speed = speed
        edges = cut_intervals(breaks, 2)
        low, high = edges[:-1], edges[1:]
        lengths = self._integral(low, high)
        self._slack = _ACCURACY * lengths.sum() / len(low) + noise
        settled = []
        for remaining in range(_ROUNDS, -1, -1):
            middle = (low + high) / 2
            left, right = self._integral(low, middle), self._integral(middle, high)
            rough = (np.abs(left + right - lengths) > self._slack) & (remaining > 0)
            settled += [np.stack([low, left])[:, ~rough], np.stack([middle, right])[:, ~rough]]
            if not rough.any():
                break
            low, high = np.append(low[rough], middle[rough]), np.append(middle[rough], high[rough])
            lengths = np.append(left[rough], right[rough])
        starts, lengths = np.concatenate(settled, axis=1)
        order = np.argsort(starts)
        self.edges = np.append(starts[order], breaks[-1])
        self.distances = running_total(lengths[order])
        self.total = float(self.distances[-1])

    def _integral(self, low: Array, high: Array) -> Array:
        result = np.empty(len(low))
        for block in blocks(len(low), 2048):
            half = (high[block] - low[block]) / 2
            t = (low[block] + half)[:, None] + half[:, None] * _NODES
            result[block] = half * (self._speed(t.ravel()).reshape(t.shape) @ _WEIGHTS)
        return result

    def _series(self, panel: Array) -> tuple[Array, Array]:
        """The speed over each given panel as a Legendre series on [-1, 1], and its integral."""
        if len(self.edges) <= _FEW_PANELS:
            (speeds, lengths), place = self._all_series, panel
        else:
            used, place = np.unique(panel, return_inverse=True)
            speeds, lengths = self._series_of(used)
        return speeds.take(place, axis=1), lengths.take(place, axis=1)

    @cached_property
    def _all_series(self) -> tuple[Array, Array]:
        return self._series_of(np.arange(len(self.edges) - 1))

    def _series_of(self, used: Array) -> tuple[Array, Array]:
        half = np.diff(self.edges)[used] / 2
        t = self.edges[used] + half * (1 + _FINE_NODES[:, None])
        speeds = _TO_SERIES @ (half * self._speed(t.ravel()).reshape(t.shape))
        return speeds, _TO_INTEGRAL @ speeds

    def distance(self, t: Array) -> Array:
        result = np.empty(len(t))
        for block in blocks(len(t), _BLOCK):
            panel = interval_of(self.edges, t[block])
            x = 2 * divide(t[block] - self.edges[panel], np.diff(self.edges)[panel]) - 1
            covered = legendre.legval(x, self._series(panel)[1], tensor=False)
            result[block] = self.distances[panel] + np.where(x > -1, covered, 0)
        return result

    def parameter(self, distance: Array) -> Array:
        result = np.empty(len(distance))
        for block in blocks(len(distance), _BLOCK):
            panel = interval_of(self.distances, distance[block])
            share = self._solve(panel, distance[block] - self.distances[panel])
            result[block] = (1 - share) * self.edges[panel] + share * self.edges[panel + 1]
        return np.where(distance >= self.total, self.edges[-1], result.clip(self.edges[0], self.edges[-1]))

    def _solve(self, panel: Array, wanted: Array) -> Array:
        """Newton's method, which falls back on bisection where the curve stands still."""
        speeds, lengths = self._series(panel)
        widths = np.diff(self.distances)[panel]
        share = np.clip(divide(wanted, widths), 0, 1)
        # Start on the cubic that has the inverse's slopes at both ends.
        first, last = divide(widths / 2, _AT_ENDS @ speeds, 1).clip(0, 3) - 1
        x = 2 * (share + share * (1 - share) * ((1 - share) * first - share * last)) - 1
        low, high = -np.ones(len(x)), np.ones(len(x))
        for _ in range(_ROUNDS):
            terms = legendre.legvander(x, len(lengths) - 1).T
            excess = np.einsum("ij,ij->j", terms, lengths) - wanted
            missed = np.abs(excess) > 4 * self._slack + 1e-15 * self.total
            if not missed.any():
                break
            low, high = np.where(excess > 0, low, x), np.where(excess > 0, x, high)
            trial = x - divide(excess, np.einsum("ij,ij->j", terms[:-1], speeds), np.inf)
            x = np.where(missed, np.where((trial > low) & (trial < high), trial, (low + high) / 2), x)
        return (x + 1) / 2
