"""Distance along a curve, and the parameter at a given distance."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, blocks, cut_intervals, divide, interval_of, running_total

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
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

    def distance(self, t: Array) -> Array:
        panel = interval_of(self.edges, t)
        return self.distances[panel] + self._integral(self.edges[panel], t)

    def parameter(self, distance: Array) -> Array:
        """Newton's method, which falls back on bisection where the curve stands still."""
        panel = interval_of(self.distances, distance)
        start, wanted = self.edges[panel], distance - self.distances[panel]
        low, high = start.copy(), self.edges[panel + 1]
        t = low + (high - low) * np.clip(divide(wanted, np.diff(self.distances)[panel]), 0, 1)
        t[distance >= self.total] = self.edges[-1]
        active = np.arange(len(t))
        for _ in range(_ROUNDS):
            excess = self._integral(start[active], t[active]) - wanted[active]
            missed = np.abs(excess) > 4 * self._slack + 1e-15 * self.total
            active, excess = active[missed], excess[missed]
            if not len(active):
                break
            high[active] = np.where(excess > 0, t[active], high[active])
            low[active] = np.where(excess > 0, low[active], t[active])
            trial = t[active] - divide(excess, self._speed(t[active]), np.inf)
            inside = (trial > low[active]) & (trial < high[active])
            t[active] = np.where(inside, trial, (low[active] + high[active]) / 2)
        return t
