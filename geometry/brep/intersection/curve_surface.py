"""Where curves in space meet the surfaces of faces.

The height of a curve above a surface is sampled, more finely where the two are close, and its extrema are
added as samples. Between samples it is then monotonic. A sample within the tolerance counts as on the
surface, and a run of such samples gives at most one point, or the two ends of an overlap. So a curve that
touches the surface, or runs within it, does not give a spray of crossings.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, dot, ends_of_runs, least_per_group, matching_pairs, norm, starts_of_runs
from ...kernel.searching import find_roots
from ..face_geometry import FaceGeometry
from ..steps import SteppedCurves

# Near a face, samples are at most this fraction of its feature size apart.
_SPACING = 0.4
_MAX_REFINEMENTS = 10
_MAX_SAMPLES = 1_000_000
_QUARTERS = np.array([0.25, 0.5, 0.75])
# A curve overlaps a surface if so many of the points of its steps in a row are on it.
_OVERLAP_SAMPLES = 3


class CurveFacePairs(NamedTuple):
    """What to intersect."""

    #: (n,) each
    curves: Array
    faces: Array
    #: (n,) the height within which the curve is on the surface
    tolerances: Array
    #: (n, 2) the same for its start and its end
    end_tolerances: Array


class SurfaceHits(NamedTuple):
    """Points inside curves, not at their ends. They are on the surfaces, but may be outside the faces."""

    #: (n,) indices into the pairs
    pairs: Array
    #: (n,) and (n, 3)
    t: Array
    points: Array
    #: (n,) whether the curve passes through the surface, as against touching it or starting to run in it
    is_crossing: Array


class _HeightSamples(NamedTuple):
    pairs: Array
    t: Array
    points: Array
    heights: Array
    #: The derivative of the height by the curve's parameter
    slopes: Array
    distances: Array
    #: Whether it is one of the points of the curve's steps
    is_on_step: Array

    def merged_with(self, others: "_HeightSamples") -> "_HeightSamples":
        joined = [np.concatenate(pair) for pair in zip(self, others, strict=True)]
        order = np.lexsort((joined[1], joined[0]))
        return _HeightSamples(*(table[order] for table in joined))


def surface_hits(curves: SteppedCurves, geometry: FaceGeometry, pairs: CurveFacePairs) -> SurfaceHits:
    return _HeightProfiles(curves, geometry, pairs).hits()


class _HeightProfiles:
    """An interval is named by the index of the sample at its start."""

    def __init__(self, curves: SteppedCurves, geometry: FaceGeometry, pairs: CurveFacePairs) -> None:
        self._curves = curves
        self._geometry = geometry
        self._pairs = pairs
        step_pairs, steps = matching_pairs(pairs.curves, curves.steps.curves)
        is_wanted = np.column_stack([np.ones((len(steps), 2), bool), ends_of_runs(step_pairs)])
        samples = self._sample(step_pairs.repeat(3)[is_wanted.ravel()], curves.steps.t[steps][is_wanted])
        self._samples = samples._replace(is_on_step=np.ones(len(samples.t), bool))
        self._refine_near_faces()
        self._add_extrema()

    def _sample(self, pairs: Array, t: Array) -> _HeightSamples:
        points, velocities = self._curves.jets(self._pairs.curves[pairs], t)
        found = self._geometry.heights(self._pairs.faces[pairs], points)
        slopes = dot(velocities, found.normals)
        return _HeightSamples(
            pairs, t, points, found.heights, slopes, found.distances, np.zeros(len(t), bool)
        )

    def _may_reach_face(self, starts: Array, ends: Array) -> Array:
        """Whether the curve may meet its face between two samples."""
        samples = self._samples
        pairs = samples.pairs[starts]
        lengths = norm(samples.points[ends] - samples.points[starts])
        tolerances = self._pairs.tolerances[pairs]
        is_near_surface = (
            samples.distances[starts] + samples.distances[ends] <= 1.5 * lengths + 2 * tolerances
        )
        low, high = self._geometry.boxes[self._pairs.faces[pairs]].swapaxes(0, 1)
        middles = (samples.points[starts] + samples.points[ends]) / 2
        return is_near_surface & (norm(middles - middles.clip(low, high)) <= 0.75 * lengths + tolerances)

    def _intervals_near_faces(self) -> Array:
        intervals = np.flatnonzero(~ends_of_runs(self._samples.pairs))
        return intervals[self._may_reach_face(intervals, intervals + 1)]

    def _refine_near_faces(self) -> None:
        for _ in range(_MAX_REFINEMENTS):
            samples = self._samples
            intervals = self._intervals_near_faces()
            lengths = norm(samples.points[intervals + 1] - samples.points[intervals])
            feature_sizes = self._geometry.feature_sizes[self._pairs.faces[samples.pairs[intervals]]]
            intervals = intervals[lengths > _SPACING * feature_sizes]
            if not len(intervals) or len(samples.t) > _MAX_SAMPLES:
                return
            t = samples.t[intervals, None] + np.diff(samples.t)[intervals, None] * _QUARTERS
            self._samples = samples.merged_with(self._sample(samples.pairs[intervals].repeat(3), t.ravel()))

    def _add_extrema(self) -> None:
        """Only those that could reach the surface, and that stand out from it."""
        samples = self._samples
        starts = self._intervals_near_faces()
        ends = np.column_stack([starts, starts + 1])
        ends = ends[samples.slopes[ends].prod(axis=1) < 0]
        pairs = samples.pairs[ends[:, 0]]
        tolerances = self._pairs.tolerances[pairs]
        widths = np.diff(samples.t[ends])[:, 0]
        rises = np.abs(samples.slopes[ends]).max(axis=1) * widths
        is_wanted = (np.abs(samples.heights[ends]).min(axis=1) <= rises + tolerances) & (
            rises > tolerances / 10
        )
        if not is_wanted.any():
            return
        ends, pairs = ends[is_wanted], pairs[is_wanted]
        accuracy = 1e-9 * (rises / widths)[is_wanted]
        t = find_roots(
            lambda chosen, t: self._sample(pairs[chosen], t).slopes,
            samples.t[ends],
            samples.slopes[ends],
            accuracy,
        )
        self._samples = samples.merged_with(self._sample(pairs, t))

    def _sides(self) -> Array:
        """(samples,) 1 above the surface, -1 below it, and 0 within the tolerance."""
        samples = self._samples
        tolerances = self._pairs.tolerances[samples.pairs]
        tolerances[starts_of_runs(samples.pairs)] = self._pairs.end_tolerances[:, 0]
        tolerances[ends_of_runs(samples.pairs)] = self._pairs.end_tolerances[:, 1]
        return np.sign(samples.heights).astype(int) * (np.abs(samples.heights) > tolerances)

    def hits(self) -> SurfaceHits:
        samples = self._samples
        sides = self._sides()
        runs = np.cumsum(starts_of_runs(3 * samples.pairs + sides)) - 1
        is_overlap = (np.bincount(runs, samples.is_on_step & (sides == 0)) >= _OVERLAP_SAMPLES)[runs]

        # The ends of an overlap, except where the curve itself ends.
        on_steps = np.flatnonzero(is_overlap & samples.is_on_step)
        overlap_ends = on_steps[starts_of_runs(runs[on_steps]) | ends_of_runs(runs[on_steps])]
        is_curve_end = starts_of_runs(samples.pairs) | ends_of_runs(samples.pairs)
        overlap_ends = overlap_ends[~is_curve_end[overlap_ends]]

        # Look at each two samples that are off the surface, and that have no other such sample between them.
        off_surface = np.flatnonzero(sides)
        brackets = np.column_stack([off_surface[:-1], off_surface[1:]])
        brackets = brackets[(np.diff(samples.pairs[brackets])[:, 0] == 0) & ~is_overlap[brackets[:, 0] + 1]]
        changes_side = sides[brackets].prod(axis=1) < 0

        touching_runs = runs[brackets[~changes_side & (np.diff(brackets)[:, 0] > 1), 0] + 1]
        touching = np.flatnonzero(np.isin(runs, touching_runs))
        touches = touching[least_per_group(runs[touching], np.abs(samples.slopes[touching]))]

        brackets = brackets[changes_side]
        brackets = brackets[self._may_reach_face(*brackets.T) | (np.diff(brackets)[:, 0] > 1)]
        pairs = samples.pairs[brackets[:, 0]]
        t = find_roots(
            lambda chosen, t: self._sample(pairs[chosen], t).heights,
            samples.t[brackets],
            samples.heights[brackets],
            self._curves.noise / 10,
        )
        roots = self._sample(pairs, t)

        others = np.append(overlap_ends, touches)
        all_pairs = np.append(pairs, samples.pairs[others])
        is_on_surface = (
            np.append(roots.distances, samples.distances[others]) <= self._pairs.tolerances[all_pairs]
        )
        return SurfaceHits(
            all_pairs[is_on_surface],
            np.append(t, samples.t[others])[is_on_surface],
            np.concatenate([roots.points, samples.points[others]])[is_on_surface],
            (np.arange(len(all_pairs)) < len(pairs))[is_on_surface],
        )
