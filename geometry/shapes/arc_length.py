"""Distance along a curve, and the parameter at a given distance.

Adaptive Gauss-Legendre quadrature divides the domain into panels: each is bisected until its length agrees
with the sum of its halves. Within a panel, the speed is then interpolated by a Legendre series in a local
coordinate x from -1 to 1. The integral of that series gives distances, and Newton's method inverts it.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from ..arrays import Array, blocks, cut_intervals, divide, interval_of, running_total

_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(8)
# Where eight nodes integrate the speed accurately enough, sixteen interpolate it as accurately.
_SERIES_TERMS = 16
_SERIES_NODES = legendre.leggauss(_SERIES_TERMS)[0]
#: (16, 16) from the values at those nodes to the coefficients of a series
_VALUES_TO_SERIES = np.linalg.inv(legendre.legvander(_SERIES_NODES, _SERIES_TERMS - 1))
#: (17, 16) from a series to its integral from -1
_SERIES_TO_INTEGRAL = legendre.legint(np.eye(_SERIES_TERMS), lbnd=-1)
#: (2, 16) from a series to its values at -1 and 1
_SERIES_TO_END_VALUES = legendre.legvander(np.array([-1.0, 1]), _SERIES_TERMS - 1)

_QUERIES_PER_BLOCK = 8192
_PANELS_PER_BLOCK = 2048
# With up to this many edges, the series of all panels are computed once and cached.
_MAX_CACHED_EDGES = 256
_RELATIVE_ACCURACY = 1e-12
_MAX_ROUNDS = 45


class ArcLength:
    """The arc length of a curve whose `speed` is smooth between its breaks. `noise` is its rounding error."""

    def __init__(self, speed: Callable[[Array], Array], breaks: Array, noise: float) -> None:
        self._speed = speed
        edges = cut_intervals(breaks, 2)
        low, high = edges[:-1], edges[1:]
        lengths = self._integrate(low, high)
        #: The error that is allowed in the length of one panel.
        self._tolerance = _RELATIVE_ACCURACY * lengths.sum() / len(low) + noise

        accepted = []  # arrays of two rows: the starts of some panels, and their lengths
        for round_index in range(_MAX_ROUNDS + 1):
            middle = (low + high) / 2
            left = self._integrate(low, middle)
            right = self._integrate(middle, high)
            failing = (np.abs(left + right - lengths) > self._tolerance) & (round_index < _MAX_ROUNDS)
            accepted.append(np.stack([low, left])[:, ~failing])
            accepted.append(np.stack([middle, right])[:, ~failing])
            if not failing.any():
                break
            low = np.append(low[failing], middle[failing])
            high = np.append(middle[failing], high[failing])
            lengths = np.append(left[failing], right[failing])

        starts, lengths = np.concatenate(accepted, axis=1)
        order = np.argsort(starts)
        #: (panels + 1,) ascending parameters: the ends of the panels
        self.edges = np.append(starts[order], breaks[-1])
        #: (panels + 1,) the distance from the curve's start to each edge
        self.distances = running_total(lengths[order])
        self.total = float(self.distances[-1])

    def _integrate(self, low: Array, high: Array) -> Array:
        """The length between each pair of parameters, by one Gauss-Legendre rule."""
        result = np.empty(len(low))
        for block in blocks(len(low), _PANELS_PER_BLOCK):
            half_widths = (high[block] - low[block]) / 2
            t = (low[block] + half_widths)[:, None] + half_widths[:, None] * _GAUSS_NODES
            result[block] = half_widths * (self._speed(t.ravel()).reshape(t.shape) @ _GAUSS_WEIGHTS)
        return result

    def _series(self, panels: Array) -> tuple[Array, Array]:
        """The Legendre series of the speed and of the distance, with a column for each given panel."""
        if len(self.edges) <= _MAX_CACHED_EDGES:
            speed_series, distance_series = self._all_series
            columns = panels
        else:
            distinct_panels, columns = np.unique(panels, return_inverse=True)
            speed_series, distance_series = self._compute_series(distinct_panels)
        return speed_series.take(columns, axis=1), distance_series.take(columns, axis=1)

    @cached_property
    def _all_series(self) -> tuple[Array, Array]:
        return self._compute_series(np.arange(len(self.edges) - 1))

    def _compute_series(self, panels: Array) -> tuple[Array, Array]:
        half_widths = np.diff(self.edges)[panels] / 2
        t = self.edges[panels] + half_widths * (1 + _SERIES_NODES[:, None])
        speeds_in_x = half_widths * self._speed(t.ravel()).reshape(t.shape)
        speed_series = _VALUES_TO_SERIES @ speeds_in_x
        return speed_series, _SERIES_TO_INTEGRAL @ speed_series

    def distance(self, t: Array) -> Array:
        """The distance from the curve's start to each parameter."""
        result = np.empty(len(t))
        for block in blocks(len(t), _QUERIES_PER_BLOCK):
            panels = interval_of(self.edges, t[block])
            x = 2 * divide(t[block] - self.edges[panels], np.diff(self.edges)[panels]) - 1
            _, distance_series = self._series(panels)
            within_panel = legendre.legval(x, distance_series, tensor=False)
            # At a panel's start the series is zero only to within rounding.
            result[block] = self.distances[panels] + np.where(x > -1, within_panel, 0)
        return result

    def parameter(self, distance: Array) -> Array:
        """The parameter at each distance from the curve's start."""
        result = np.empty(len(distance))
        for block in blocks(len(distance), _QUERIES_PER_BLOCK):
            panels = interval_of(self.distances, distance[block])
            fractions = self._fractions_at(panels, distance[block] - self.distances[panels])
            result[block] = (1 - fractions) * self.edges[panels] + fractions * self.edges[panels + 1]
        return np.where(distance >= self.total, self.edges[-1], result.clip(self.edges[0], self.edges[-1]))

    def _fractions_at(self, panels: Array, distances: Array) -> Array:
        """The fraction of each panel's width at a distance from its start.

        This is Newton's method, which falls back on bisection when a step leaves the bracket, as it may
        where the speed is near zero.
        """
        speed_series, distance_series = self._series(panels)
        x = _estimate_inverse(speed_series, np.diff(self.distances)[panels], distances)
        low, high = -np.ones(len(x)), np.ones(len(x))
        for _ in range(_MAX_ROUNDS):
            polynomials = legendre.legvander(x, len(distance_series) - 1).T
            excess = _sum_series(polynomials, distance_series) - distances
            failing = np.abs(excess) > 4 * self._tolerance + 1e-15 * self.total
            if not failing.any():
                break
            too_far = excess > 0
            low = np.where(too_far, low, x)
            high = np.where(too_far, x, high)
            speeds = _sum_series(polynomials[:-1], speed_series)
            newton_x = x - divide(excess, speeds, np.inf)
            in_bracket = (newton_x > low) & (newton_x < high)
            next_x = np.where(in_bracket, newton_x, (low + high) / 2)
            x = np.where(failing, next_x, x)
        return (x + 1) / 2


def _sum_series(polynomials: Array, coefficients: Array) -> Array:
    """The dot product of each column of one with the same column of the other."""
    return np.einsum("ij,ij->j", polynomials, coefficients)


def _estimate_inverse(speed_series: Array, panel_lengths: Array, distances: Array) -> Array:
    """A first x for each distance, from the Hermite cubic with the inverse function's slopes at both ends."""
    fraction = np.clip(divide(distances, panel_lengths), 0, 1)
    # Slopes from 0 to 3 keep the cubic monotonic.
    end_slopes = divide(panel_lengths / 2, _SERIES_TO_END_VALUES @ speed_series, 1).clip(0, 3)
    start_excess, end_excess = end_slopes - 1
    correction = fraction * (1 - fraction) * ((1 - fraction) * start_excess - fraction * end_excess)
    return 2 * (fraction + correction) - 1
