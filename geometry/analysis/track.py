"""A curve sampled by arc length, with up vectors that can be interpolated anywhere along it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, angle_between, cut_intervals, divide, interval_of, norm
from ..errors import GeometryError
from ..shapes.curve import Curve
from .differential import corners
from .frames import close_loop, level_normal, roll_between, rotate_with_tangents, transport, turn_about

_MAX_TURN = np.radians(1.5)  # of the tangent, from one sample to the next
_INITIAL_SAMPLES = 256
_MAX_REFINEMENTS = 14
_TABLE_TOLERANCE = 1e-9  # of the length


class UpField:
    """Up vectors at samples along a path, whose `positions` are ascending distances or times.

    Between two samples, the up vector follows the tangent by the least rotation, and rolls at an even rate
    so as to arrive at the next one.
    """

    def __init__(self, positions: Array, tangents: Array, ups: Array) -> None:
        #: (n,) distance or time of each sample.
        self._positions = positions
        #: (n, 3) unit tangents.
        self._tangents = tangents
        #: (n, 3) unit up vectors.
        self._ups = ups
        #: (n - 1,) radians by which the up vector rolls from each sample to the next.
        self._rolls = roll_between(
            rotate_with_tangents(ups[:-1], tangents[:-1], tangents[1:]), ups[1:], tangents[1:]
        )

    def at(self, positions: Array, tangents: Array) -> Array:
        """The up vectors at these distances or times, where the path has these tangents."""
        intervals = interval_of(self._positions, positions)
        widths = np.diff(self._positions)[intervals]
        fractions = np.clip(divide(positions - self._positions[intervals], widths), 0, 1)
        unrolled_ups = rotate_with_tangents(self._ups[intervals], self._tangents[intervals], tangents)
        return turn_about(unrolled_ups, tangents, fractions * self._rolls[intervals])


class _InverseArcLength(NamedTuple):
    """The parameter as a function of arc length: a cubic Hermite spline of n intervals."""

    #: (n + 1,) ascending arc lengths.
    distances: Array
    #: (n + 1,) parameters at those arc lengths.
    t: Array
    #: (n,) derivatives of t by the fraction of the interval, at the start of each interval.
    start_slopes: Array
    #: (n,) the same at the end of each interval.
    end_slopes: Array

    def interpolate(self, intervals: Array, fractions: Array) -> Array:
        """The parameters at fractions of the length of these intervals."""
        rises = self.t[intervals + 1] - self.t[intervals]
        # The cubic is written as the straight line plus a correction that vanishes at both ends.
        start_excess = self.start_slopes[intervals] - rises
        end_excess = self.end_slopes[intervals] - rises
        corrections = (1 - fractions) * start_excess - fractions * end_excess
        t = self.t[intervals] + fractions * (rises + (1 - fractions) * corrections)
        return t.clip(self.t[0], self.t[-1])


class Track:
    """A curve with samples so close that the tangent barely turns between them.

    A corner is sampled twice: first with the tangent that arrives, then with the one that leaves.
    """

    def __init__(self, curve: Curve) -> None:
        curve = curve.with_positive_weights()
        self.curve = curve
        self.length = curve.length()
        if self.length <= 1e2 * curve._noise:
            raise GeometryError("The path has no length: all its points are the same")
        self.closed = curve.closed
        t = _sample_by_turning(curve, self.length)
        corner_t = corners(curve)
        corner_indices = t.searchsorted(corner_t)
        #: (n,) ascending parameters of the samples.
        self.t = np.insert(t, corner_indices, corner_t)
        #: (n, 3) unit tangents.
        self.tangents = np.insert(curve.tangent(t), corner_indices, curve.tangent(corner_t, "left"), axis=0)
        #: (n, 3) points.
        self.points = curve.evaluate(self.t)
        #: (n,) arc lengths from the start, which never decrease, even by rounding.
        self.distances = np.maximum.accumulate(curve.length_at(self.t))

    def parameters(self, distances: Array) -> Array:
        """As the curve's `parameter_at`, but faster: from a table wherever that is accurate enough."""
        distances = distances.clip(0, self.length)
        table, is_accurate = self._inverse_arc_length
        intervals = interval_of(table.distances, distances)
        low, high = table.distances[intervals], table.distances[intervals + 1]
        t = table.interpolate(intervals, (distances - low) / (high - low))
        needs_solving = ~is_accurate[intervals]
        if needs_solving.any():
            t[needs_solving] = self.curve.parameter_at(distances[needs_solving])
        return t

    @cached_property
    def _inverse_arc_length(self) -> tuple[_InverseArcLength, Array]:
        """The table, and for each of its intervals whether it is within the tolerance."""
        t = cut_intervals(np.unique(self.t), 3)
        distances = self.curve.length_at(t)
        # Where the curve stands still, the function has no inverse, so those samples are dropped.
        advances = np.append(True, np.diff(np.maximum.accumulate(distances)) > 1e-12 * self.length)
        t = t[advances]
        distances = distances[advances]
        lengths = np.diff(distances)
        # Slopes of up to three times the rise keep a cubic Hermite interpolant monotone.
        max_slopes = 3 * np.diff(t)
        start_slopes = divide(lengths, norm(self.curve.derivative(t[:-1]))).clip(max=max_slopes)
        end_slopes = divide(lengths, norm(self.curve.derivative(t[1:], side="left"))).clip(max=max_slopes)
        table = _InverseArcLength(distances, t, start_slopes, end_slopes)

        # An interval is accurate if no sample was dropped from it, and it passes a test at two fractions.
        is_accurate = np.diff(np.flatnonzero(advances)) == 1
        intervals = np.arange(len(lengths))
        for fraction in (0.3, 0.7):
            test_t = table.interpolate(intervals, np.full(len(intervals), fraction))
            errors = self.curve.length_at(test_t) - distances[:-1] - fraction * lengths
            is_accurate &= np.abs(errors) <= _TABLE_TOLERANCE * self.length
        return table, is_accurate

    def least_twist(self, up: Array, extra_roll: float = 0.0) -> Array:
        """Rotation-minimising up vectors at the samples, of which the first is as near to `up` as can be.

        On a closed curve the last matches the first, once the caller has added `extra_roll` along the length.
        """
        ups = transport(self.points, self.tangents, level_normal(self.tangents[0], up))
        if self.closed:
            return close_loop(ups, self.tangents, self.distances, extra_roll)
        return ups

    def field(self, ups: Array) -> UpField:
        """The field by distance that has these up vectors at the samples."""
        return UpField(self.distances, self.tangents, ups)


def _sample_by_turning(curve: Curve, length: float) -> Array:
    """Parameters, with the breaks among them, between which the tangent turns by at most `_MAX_TURN`."""
    span_count = len(curve.breaks) - 1
    t = cut_intervals(curve.breaks, max(2 * curve.degree, _INITIAL_SAMPLES // span_count))
    for _ in range(_MAX_REFINEMENTS):
        turns = angle_between(curve.tangent(t[:-1]), curve.tangent(t[1:], "left"))
        # On an interval with next to no length, the tangents are rounding noise.
        has_length = norm(np.diff(curve.evaluate(t), axis=0)) > 1e-9 * length
        turns *= has_length
        if turns.max() <= _MAX_TURN:
            break
        pieces = np.clip(np.ceil(turns / _MAX_TURN).astype(int), 1, 4)
        t = cut_intervals(t, pieces)
    return t
