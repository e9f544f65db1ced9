"""From the polylines that marching leaves to curves.

Each is tried as a line, and then as a conic, which is exact for any plane section of a quadric and for the
circles of coaxial surfaces. Otherwise it gets cubic spans, bisected until they lie on both surfaces.
"""

from collections.abc import Sequence

import numpy as np

from ...arrays import (
    Array,
    angle_between,
    divide,
    groups,
    norm,
    ragged,
    running_total,
    search_in_groups,
    unit,
)
from ...kernel.conics import conics_through
from ...kernel.cubics import THIRDS, Cubics, refine_cubics
from ...kernel.spans import SpanBank, line_span
from .marching import Branch
from .surface_pairs import CommonPoints, SurfacePairs

_CONIC_TURN = np.radians(100)  # the most in one span
_CUBIC_TURN = np.radians(25)  # before any bisection
_STRAIGHT_TURN = 1e-4
_MAX_BISECTIONS = 14
# Where a line or a conic span is tested, as fractions of its parameter.
_TEST_FRACTIONS = np.array([0.06, 0.17, 0.37, 0.5, 0.63, 0.83, 0.94])


class BranchCurves:
    """Branches as smooth curves, whose parameter is the fraction of the polyline's length."""

    def __init__(self, pairs: SurfacePairs, branches: Sequence[Branch]) -> None:
        self._pairs = pairs
        #: (branches,)
        self.branch_pairs = np.array([branch.pair for branch in branches])
        paths = [branch.path for branch in branches]
        self._path = CommonPoints(*map(np.concatenate, zip(*paths, strict=True)))
        segment_counts = np.array([len(path.points) - 1 for path in paths])
        branch_of, rank = ragged(segment_counts)
        #: (segments,) the branch of each, and the row of `_path` at its start
        self._branches = branch_of
        self._starts = running_total(segment_counts + 1)[branch_of] + rank
        ends = self._starts[:, None] + (0, 1)
        chords = np.diff(self._path.points[ends], axis=1)[:, 0]
        self._lengths = norm(chords)
        #: (segments, 2, 3) the unit tangents at their ends. A singular point has none, and takes the chord's.
        tangents = self._path.unit_tangents[ends]
        self._tangents = np.where(tangents.any(axis=2, keepdims=True), tangents, unit(chords)[:, None])
        self._turns = angle_between(self._tangents, chords[:, None]).sum(axis=1)
        self._first_segments = running_total(segment_counts)[:-1]
        #: (segments, 2) the parameters at their ends
        self._ranges = self._running_fractions(self._lengths + 1e-300)
        #: (branches,) how far each one's tangent turns
        self._total_turns = np.add.reduceat(self._turns, self._first_segments)

    def _running_fractions(self, measures: Array) -> Array:
        """(segments, 2) the fraction of its branch's total measure that lies before each end of a segment."""
        shares = measures / np.add.reduceat(measures, self._first_segments)[self._branches]
        running = running_total(shares)
        starts = running[:-1] - running[self._first_segments[self._branches]]
        return np.column_stack([starts, starts + shares])

    def _segments_at(self, branches: Array, t: Array) -> Array:
        return search_in_groups(self._branches, self._ranges[:, 0], branches, t)

    def _uv_near(self, branches: Array, t: Array) -> Array:
        """Parameters to project from: those of a regular end of the segment, as a pole has many."""
        starts = self._starts[self._segments_at(branches, t)]
        return self._path.uv[starts + ~self._path.unit_tangents[starts].any(axis=1)]

    def at(self, branches: Array, t: Array) -> CommonPoints:
        """Points on the intersection: cubic Hermite interpolation, and then the corrector."""
        segments = self._segments_at(branches, t)
        low, high = self._ranges[segments].T
        s = divide(t - low, high - low).clip(0, 1)[:, None]
        start, end = self._path.points[self._starts[segments]], self._path.points[self._starts[segments] + 1]
        start_velocity, end_velocity = self._tangents[segments].swapaxes(0, 1) * self._lengths[segments, None]
        estimates = (
            start
            + s * s * (3 - 2 * s) * (end - start)
            + s * (1 - s) * ((1 - s) * start_velocity - s * end_velocity)
        )
        return self._corrected(branches, t, estimates)

    def _corrected(self, branches: Array, t: Array, estimates: Array) -> CommonPoints:
        """An estimate is kept at an end, and where the surfaces are too nearly tangent to improve it."""
        pairs = self.branch_pairs[branches]
        found = self._pairs.common_points(pairs, estimates, self._uv_near(branches, t))
        is_trusted = (
            found.has_converged & (found.sines >= self._pairs.min_sines[pairs] / 10) & (t > 0) & (t < 1)
        )
        is_trusted &= (
            norm(found.points - estimates)
            <= 0.5 * self._lengths[self._segments_at(branches, t)] + self._pairs.tolerance
        )
        found.points[~is_trusted] = estimates[~is_trusted]
        return found._replace(has_converged=is_trusted)

    def _breaks(self, branches: Array, span_counts: Array) -> tuple[Array, Array]:
        """Spans with equal mixes of turning and length: their branches, and (spans, 2) parameters."""
        lengths = self._ranges[:, 1] - self._ranges[:, 0]
        efforts = self._running_fractions(self._turns + 0.1 * lengths + 1e-12)
        index, rank = ragged(span_counts)
        span_branches = branches[index]
        wanted = ((rank[:, None] + (0, 1)) / span_counts[index, None]).ravel()
        segments = search_in_groups(self._branches, efforts[:, 0], span_branches.repeat(2), wanted)
        fractions = (wanted - efforts[segments, 0]) / (efforts[segments, 1] - efforts[segments, 0])
        t = np.where(wanted == 1, 1, self._ranges[segments, 0] + fractions * lengths[segments])
        return span_branches, t.reshape(-1, 2)

    def fitted(self, branches: Array) -> list[Array]:
        """Bézier spans for each of these branches, which must be in ascending order."""
        found = self._lines(branches[self._total_turns[branches] <= _STRAIGHT_TURN])
        for fit in (self._conics, self._cubics):
            remaining = np.setdiff1d(branches, list(found))
            if len(remaining):
                found |= fit(remaining)
        return [found[branch] for branch in branches.tolist()]

    def _are_on_both(self, branches: Array, ranges: Array, spans: Array) -> Array:
        """For (n, degree + 1, 4) spans that stand for these ranges of the branches."""
        count = len(_TEST_FRACTIONS)
        t = np.arange(len(spans))[:, None] + _TEST_FRACTIONS
        points = SpanBank([spans]).at(np.zeros(t.size, int), t.ravel())
        branch_t = ranges[:, :1] + np.diff(ranges) * _TEST_FRACTIONS
        pairs = self.branch_pairs[branches]
        guesses = self._uv_near(branches.repeat(count), branch_t.ravel())
        heights = self._pairs.heights(pairs.repeat(count), points, guesses).heights
        return np.abs(heights).reshape(len(spans), -1).max(axis=1) <= self._pairs.fit_tolerances[pairs]

    def _lines(self, branches: Array) -> dict[int, Array]:
        if not len(branches):
            return {}
        first_rows = self._starts[self._first_segments[branches]]
        last_rows = self._starts[self._branches.searchsorted(branches, "right") - 1] + 1
        spans = np.concatenate(
            list(map(line_span, self._path.points[first_rows], self._path.points[last_rows]))
        )
        fits = self._are_on_both(branches, np.tile([0.0, 1.0], (len(branches), 1)), spans)
        return dict(zip(branches[fits].tolist(), spans[fits, None], strict=True))

    def _conics(self, branches: Array) -> dict[int, Array]:
        span_counts = np.ceil(self._total_turns[branches] / _CONIC_TURN).astype(int).clip(1)
        span_branches, ranges = self._breaks(branches, span_counts)
        t = ranges[:, :1] + np.diff(ranges) * np.linspace(0, 1, 5)
        t[:, -1] = ranges[:, 1]
        spans, fits = conics_through(self.at(span_branches.repeat(5), t.ravel()).points.reshape(-1, 5, 3))
        fits &= self._are_on_both(span_branches, ranges, spans)
        return {branch: spans[members] for branch, members in groups(span_branches) if fits[members].all()}

    def _cubics(self, branches: Array) -> dict[int, Array]:
        def correct(curves: Array, t: Array, estimates: Array) -> tuple[Array, Array]:
            found = self._corrected(curves, t, estimates)
            errors = norm(found.points - estimates) * found.sines
            return found.points, errors / self._pairs.fit_tolerances[self.branch_pairs[curves]]

        span_counts = np.ceil(self._total_turns[branches] / _CUBIC_TURN).astype(int) + 1
        span_branches, ranges = self._breaks(branches, span_counts)
        t = ranges[:, :1] + np.diff(ranges) * THIRDS
        t[:, -1] = ranges[:, 1]
        points = self.at(span_branches.repeat(4), t.ravel()).points.reshape(-1, 4, 3)
        fitted, _ = refine_cubics(Cubics(span_branches, ranges, points), correct, _MAX_BISECTIONS)
        return dict(zip(branches.tolist(), fitted.as_spans(), strict=True))
