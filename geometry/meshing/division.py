"""Divide parameter ranges into intervals that each carry the same error."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, angle_between, cut_intervals, interval_of, norm, ragged, running_total
from ..kernel.basis import Basis
from .density import unsettled

# Cuts aim this far past what is needed, so that rounding does not cost another round.
_AIM = 1.01
_ROUNDS = 60
# The first rounds aim at a mesh this many times coarser, which is quick and finds the shape.
_ROUGH = 3.0
# In each of the first rounds, the most that intervals may merge; later they only split, and so settle.
_LEAST_FACTORS = (0.1, 0.25, 0.25, 0.8)
# So many rounds balance the two directions; after them, only spans that fail are touched.
_BALANCING_ROUNDS = 3


class Division:
    """Several ranges [0, 1], each cut at its own breaks and then further.

    All are held in one ascending array, `marks`, in which span number s runs from s to s + 1.
    """

    def __init__(self, breaks: list[Array], fewest: list[Array]) -> None:
        self._first_span = running_total(np.array([len(range_breaks) - 1 for range_breaks in breaks]))
        self._low = np.concatenate([range_breaks[:-1] for range_breaks in breaks])
        self._high = np.concatenate([range_breaks[1:] for range_breaks in breaks])
        self._fewest = np.concatenate(fewest)
        self.cut_evenly(1)

    def cut_evenly(self, pieces: int) -> None:
        counts = np.maximum(self._fewest, pieces)
        self._set(cut_intervals(np.arange(len(counts) + 1.0), counts))

    def _set(self, marks: Array) -> None:
        self.marks = marks
        self._span = marks[:-1].astype(int)
        self.starts = marks.searchsorted(self._first_span)
        self._shares = (
            self._low[self._span] + (marks[:-1] - self._span) * (self._high - self._low)[self._span]
        )

    def intervals(self, index: int) -> slice:
        return slice(self.starts[index], self.starts[index + 1])

    def shares(self, index: int) -> Array:
        return np.append(self._shares[self.intervals(index)], 1.0)

    def settle(self, demand: Callable[[bool], tuple[Array, Array]], check: Callable[[Array], None]) -> None:
        """Move and add cuts until no interval fails.

        `demand(balance)` says into how many parts each interval should go, and which ones fail.
        `check` is told the coming number of intervals in each range, and may refuse.
        """
        for done in range(_ROUNDS):
            factors, failing = demand(done < _BALANCING_ROUNDS)
            if done >= _BALANCING_ROUNDS and not failing.any():
                return
            chosen = np.bincount(self._span, failing) > 0 if done >= _BALANCING_ROUNDS else None
            floor = _LEAST_FACTORS[done] if done < len(_LEAST_FACTORS) else 1.0
            factors = np.maximum(factors * _AIM, floor)
            wanted = np.bincount(self._span, factors)
            if done > 0:  # the first guess, from even cuts, can be far too high
                check(np.add.reduceat(np.maximum(wanted, self._fewest), self._first_span[:-1]))
            if done < 2:
                wanted = np.clip(wanted / _ROUGH, np.minimum(wanted, 4), 40)
            self._spread(factors, np.maximum(np.ceil(wanted - 1e-9).astype(int), self._fewest), chosen)
        raise unsettled()

    def _spread(self, factors: Array, counts: Array, chosen: Array | None) -> None:
        """Cut the chosen spans into `counts` parts with equal sums of the factors."""
        load = running_total(factors)
        bounds = load[self.marks.searchsorted(np.arange(len(counts) + 1))]
        span, step = ragged(counts)
        marks = np.interp(bounds[span] + np.diff(bounds)[span] * step / counts[span], load, self.marks)
        marks[step == 0] = np.arange(len(counts))
        if chosen is not None:
            marks = np.sort(np.append(marks[chosen[span]], self.marks[:-1][~chosen[self._span]]))
        self._set(np.append(marks, len(counts)))


def normalised_breaks(basis: Basis) -> Array:
    return (basis.breaks - basis.start) / basis.width


def parameters_of(basis: Basis, shares: Array) -> Array:
    return basis.snap(basis.start + shares * basis.width, 1e-9 * basis.width)


def fewest_intervals(basis: Basis, points: Array, weld: float) -> Array:
    """The least number of intervals in each span that keeps a part thinner than the tolerance open.

    No interval turns through more than a right angle, and no arc between corners is one chord.
    """
    legs = np.diff(points.reshape(basis.count, -1, 3), axis=0)
    legs[norm(legs) <= weld] = 0
    turns = angle_between(legs[:-1], legs[1:]).max(axis=1, initial=0)
    places = basis.greville[1:-1]
    turns[basis.multiplicity(places) >= basis.degree] = 0  # corners get a vertex anyway
    turn = np.bincount(interval_of(basis.breaks, places), turns, len(basis.breaks) - 1)
    cornered = basis.repeats >= basis.degree
    arc = cornered[:-1] & cornered[1:] & (turn > 1e-5)
    fewest = np.maximum(np.ceil(turn / (np.pi / 2) - 0.01).astype(int), 1 + arc)
    return np.where(fewest > 1, np.maximum(fewest, -(-basis.degree // 3)), 1)
