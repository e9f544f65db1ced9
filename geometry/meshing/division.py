"""Divide parameter ranges into intervals that each carry the same error.

The method is equidistribution. The caller measures how many parts each interval needs, and the cuts are
moved so that each new interval covers an equal amount of that need. This is repeated until no interval
fails. Breaks are always cuts, so each span is divided separately.
"""

from collections.abc import Callable
from math import ceil

import numpy as np

from ..arrays import Array, angle_between, cut_intervals, interval_of, norm, ragged, running_total
from ..kernel.basis import Basis
from .density import convergence_error

_MAX_ROUNDS = 60
# Cuts aim this far past what is needed, so that rounding does not cost another round.
_OVERSHOOT = 1.01
# The first rounds aim at a coarser mesh, which is quick to measure and shows where the detail is.
_COARSE_ROUNDS = 2
_COARSENING = 3.0
# In those rounds, the least that coarsening reduces a span to, and the most intervals that a span gets.
_COARSE_MIN_INTERVALS, _COARSE_MAX_INTERVALS = 4, 40
# For each early round, the fewest parts that an interval may ask for. Below 1, intervals merge.
# In later rounds they only split, which makes the process converge.
_MIN_PARTS_BY_ROUND = (0.1, 0.25, 0.25, 0.8)
# So many rounds balance a patch's two directions. After them, only spans that fail are cut again.
_BALANCING_ROUNDS = 3
# A control polygon that turns through fewer radians than this is straight.
_STRAIGHT_ANGLE = 1e-5
_MIN_SEGMENTS_IN_LOOP = 3


class Division:
    """Several ranges [0, 1], each cut at its breaks and then further.

    The spans of all ranges are numbered consecutively, and so are the intervals.
    """

    #: (intervals + 1,) the cuts of all ranges in one ascending array, in which span s runs from s to s + 1.
    cuts: Array
    #: (ranges + 1,) the index of each range's first span, and of its first interval.
    _first_span: Array
    _first_interval: Array
    #: (spans,) where each span starts and ends, as fractions of its range.
    _span_starts: Array
    _span_ends: Array
    #: (spans,) the fewest intervals that each span may have.
    _min_intervals: Array
    #: (intervals,) the span of each interval.
    _interval_spans: Array
    #: (intervals,) where each interval starts, as a fraction of its range.
    _interval_starts: Array

    def __init__(self, breaks: list[Array], min_intervals: list[Array]) -> None:
        """For each range: its breaks from 0 to 1, and the fewest intervals in each span between them."""
        self._first_span = running_total(np.array([len(range_breaks) - 1 for range_breaks in breaks]))
        self._span_starts = np.concatenate([range_breaks[:-1] for range_breaks in breaks])
        self._span_ends = np.concatenate([range_breaks[1:] for range_breaks in breaks])
        self._min_intervals = np.concatenate(min_intervals)
        self.cut_evenly(1)

    def cut_evenly(self, intervals_per_span: int) -> None:
        counts = np.maximum(self._min_intervals, intervals_per_span)
        self._set_cuts(cut_intervals(np.arange(len(counts) + 1.0), counts))

    def _set_cuts(self, cuts: Array) -> None:
        spans = cuts[:-1].astype(int)
        span_widths = self._span_ends - self._span_starts
        self.cuts = cuts
        self._first_interval = cuts.searchsorted(self._first_span)
        self._interval_spans = spans
        self._interval_starts = self._span_starts[spans] + (cuts[:-1] - spans) * span_widths[spans]

    def span_counts(self) -> Array:
        """(ranges,) the number of spans in each range."""
        return np.diff(self._first_span)

    def intervals(self, range_index: int) -> slice:
        """The intervals of one range, among those of all ranges."""
        return slice(self._first_interval[range_index], self._first_interval[range_index + 1])

    def fractions(self, range_index: int) -> Array:
        """The cuts of one range, from 0 to 1."""
        return np.append(self._interval_starts[self.intervals(range_index)], 1.0)

    def refine(
        self, measure: Callable[[bool], tuple[Array, Array]], check_counts: Callable[[Array], None]
    ) -> None:
        """Move and add cuts until no interval fails.

        `measure(balance)` returns, for each interval, how many parts it needs and whether it fails.
        `check_counts` is given the coming number of intervals in each range, and may refuse it.
        """
        for round_index in range(_MAX_ROUNDS):
            balance = round_index < _BALANCING_ROUNDS
            parts, failing = measure(balance)
            spans_to_cut = None
            if not balance:
                if not failing.any():
                    return
                spans_to_cut = np.bincount(self._interval_spans, failing) > 0

            min_parts = _MIN_PARTS_BY_ROUND[round_index] if round_index < len(_MIN_PARTS_BY_ROUND) else 1.0
            parts = np.maximum(parts * _OVERSHOOT, min_parts)
            span_parts = np.bincount(self._interval_spans, parts)
            if round_index > 0:  # the first estimate, from even cuts, can be far too high
                span_counts = np.maximum(span_parts, self._min_intervals)
                check_counts(np.add.reduceat(span_counts, self._first_span[:-1]))
            if round_index < _COARSE_ROUNDS:
                fewest = np.minimum(span_parts, _COARSE_MIN_INTERVALS)
                span_parts = np.clip(span_parts / _COARSENING, fewest, _COARSE_MAX_INTERVALS)
            counts = np.maximum(np.ceil(span_parts - 1e-9).astype(int), self._min_intervals)
            self._equidistribute(parts, counts, spans_to_cut)
        raise convergence_error()

    def _equidistribute(self, parts: Array, counts: Array, spans_to_cut: Array | None) -> None:
        """Cut each span into `counts` intervals that hold equal amounts of the present intervals' `parts`.

        `spans_to_cut` is a mask of the spans to change, or None for all of them.
        """
        span_count = len(counts)
        total_at_cuts = running_total(parts)
        total_at_breaks = total_at_cuts[self.cuts.searchsorted(np.arange(span_count + 1))]
        # Take even steps in the running total, and invert it to find where they fall.
        span, step = ragged(counts)
        targets = total_at_breaks[span] + np.diff(total_at_breaks)[span] * step / counts[span]
        cuts = np.interp(targets, total_at_cuts, self.cuts)
        cuts[step == 0] = np.arange(span_count)  # breaks must be exact
        if spans_to_cut is not None:
            unchanged_cuts = self.cuts[:-1][~spans_to_cut[self._interval_spans]]
            cuts = np.sort(np.append(cuts[spans_to_cut[span]], unchanged_cuts))
        self._set_cuts(np.append(cuts, span_count))


def normalised_breaks(basis: Basis) -> Array:
    """The breaks as fractions of the domain."""
    return (basis.breaks - basis.start) / basis.width


def parameters_at_fractions(basis: Basis, fractions: Array) -> Array:
    """The parameters at fractions of the domain. Those within rounding of a knot are moved onto it."""
    return basis.snap(basis.start + fractions * basis.width, 1e-9 * basis.width)


def min_intervals_for_loop(span_count: int) -> int:
    """The fewest intervals in each span with which a closed shape still encloses something."""
    return ceil(_MIN_SEGMENTS_IN_LOOP / span_count)


def min_intervals_for_turning(basis: Basis, points: Array, weld: float) -> Array:
    """(spans,) the fewest intervals with which a part thinner than the tolerance does not collapse.

    No interval turns through more than a right angle, and no arc between corners is one chord. The turning
    is estimated from the control `points`, whose first axis is that of the basis.
    """
    legs = np.diff(points.reshape(basis.count, -1, 3), axis=0)
    legs[norm(legs) <= weld] = 0
    # The turn at each inner control point counts for the span that holds its Greville abscissa.
    point_turns = angle_between(legs[:-1], legs[1:]).max(axis=1, initial=0)
    greville = basis.greville[1:-1]
    point_turns[basis.multiplicity(greville) >= basis.degree] = 0  # corners get a vertex anyway
    span_turns = np.bincount(interval_of(basis.breaks, greville), point_turns, len(basis.breaks) - 1)

    right_angles = np.ceil(span_turns / (np.pi / 2) - 0.01).astype(int)
    is_corner = basis.repeats >= basis.degree
    is_arc_between_corners = is_corner[:-1] & is_corner[1:] & (span_turns > _STRAIGHT_ANGLE)
    counts = np.maximum(right_angles, np.where(is_arc_between_corners, 2, 1))
    # A span that is divided at all gets an interval for every three degrees.
    return np.where(counts > 1, np.maximum(counts, ceil(basis.degree / 3)), 1)
