"""A curve by distance, with up vectors that can be read off anywhere along it."""

from functools import cached_property

import numpy as np

from ..arrays import Array, angle_between, cut_intervals, divide, interval_of, norm
from ..errors import GeometryError
from ..shapes.curve import Curve
from .differential import corners
from .frames import carry, close_loop, level_normal, roll_between, transport, turn_about

_MAX_TURN = np.radians(1.5)
_HALVINGS = 14
_EXACT = 1e-9  # of the length


class UpField:
    """Up vectors at ascending stations. Between two, the up is carried along and rolled evenly."""

    def __init__(self, stations: Array, tangents: Array, ups: Array) -> None:
        self._stations, self._tangents, self._ups = stations, tangents, ups
        self._rolls = roll_between(carry(ups[:-1], tangents[:-1], tangents[1:]), ups[1:], tangents[1:])

    def at(self, stations: Array, tangents: Array) -> Array:
        step = interval_of(self._stations, stations)
        share = np.clip(divide(stations - self._stations[step], np.diff(self._stations)[step]), 0, 1)
        carried = carry(self._ups[step], self._tangents[step], tangents)
        return turn_about(carried, tangents, share * self._rolls[step])


class Track:
    """Samples so close that the tangent barely turns between them. A corner is sampled twice."""

    def __init__(self, curve: Curve) -> None:
        self.curve = curve = curve.with_positive_weights()
        self.length = curve.length()
        if self.length <= 1e2 * curve._noise:
            raise GeometryError("The path has no length: all its points are the same")
        self.closed = curve.closed
        t = cut_intervals(curve.breaks, max(2 * curve.degree, 256 // (len(curve.breaks) - 1)))
        for _ in range(_HALVINGS):
            turns = angle_between(curve.tangent(t[:-1]), curve.tangent(t[1:], "left"))
            # Rounding noise in a piece with next to no length is no turn.
            turns *= norm(np.diff(curve.evaluate(t), axis=0)) > 1e-9 * self.length
            if turns.max() <= _MAX_TURN:
                break
            t = cut_intervals(t, np.clip(np.ceil(turns / _MAX_TURN).astype(int), 1, 4))
        bends = corners(curve)
        places = t.searchsorted(bends)
        self.t = np.insert(t, places, bends)
        self.tangents = np.insert(curve.tangent(t), places, curve.tangent(bends, "left"), axis=0)
        self.points = curve.evaluate(self.t)
        self.distances = np.maximum.accumulate(curve.length_at(self.t))

    def parameters(self, distances: Array) -> Array:
        """As the curve's `parameter_at`, but from a table wherever that is as good."""
        distances, (marks, t, leaving, arriving, sound) = distances.clip(0, self.length), self._table
        step = interval_of(marks, distances)
        found = _between(
            t, leaving, arriving, step, (distances - marks[step]) / (marks[step + 1] - marks[step])
        )
        if not (known := sound[step]).all():
            found[~known] = self.curve.parameter_at(distances[~known])
        return found

    @cached_property
    def _table(self) -> tuple[Array, Array, Array, Array, Array]:
        """Distances, parameters, the slopes at both ends of each step, and which steps are exact enough."""
        t = cut_intervals(np.unique(self.t), 3)
        marks = self.curve.length_at(t)
        moving = np.append(True, np.diff(np.maximum.accumulate(marks)) > 1e-12 * self.length)
        t, marks = t[moving], marks[moving]
        widths, steps = np.diff(marks), np.arange(len(t) - 1)
        speeds = norm(self.curve.derivative(t[:-1])), norm(self.curve.derivative(t[1:], side="left"))
        leaving, arriving = (divide(widths, speed).clip(max=3 * np.diff(t)) for speed in speeds)
        sound = np.diff(np.flatnonzero(moving)) == 1
        for share in (0.3, 0.7):
            reached = self.curve.length_at(_between(t, leaving, arriving, steps, np.full(len(steps), share)))
            sound &= np.abs(reached - marks[:-1] - share * widths) <= _EXACT * self.length
        return marks, t, leaving, arriving, sound

    def least_twist(self, up: Array, extra: float = 0.0) -> Array:
        """Up vectors at the samples that start level. A loop closes, given an `extra` roll."""
        ups = transport(self.points, self.tangents, level_normal(self.tangents[0], up))
        return close_loop(ups, self.tangents, self.distances, extra) if self.closed else ups

    def field(self, ups: Array) -> UpField:
        return UpField(self.distances, self.tangents, ups)


def _between(t: Array, leaving: Array, arriving: Array, step: Array, share: Array) -> Array:
    rise = t[step + 1] - t[step]
    bow = (1 - share) * (leaving[step] - rise) - share * (arriving[step] - rise)
    return (t[step] + share * (rise + (1 - share) * bow)).clip(t[0], t[-1])
