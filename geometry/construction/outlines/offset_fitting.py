"""Fit one spline to the stretches of an offset: cubics beside the curve, and exact arcs round its corners.

The offset of a NURBS curve is in general not a NURBS curve, so it is fitted by adaptive least squares. The
chord of each arc is fitted along with the rest, and then replaced by a rational cubic.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Array, groups, interval_of, ragged, running_total
from ...kernel.adaptive import fit_function, with_unit_weights
from ...kernel.basis import Basis, Side
from ...kernel.spline import Spline
from ...planar.planes import Plane
from ...shapes.curve import Curve
from ..primitives import arc_rows
from .combining import parameters_at_indices
from .offset_sampling import OffsetSamples, right_normals, rotate_2d, signed_angles, tangents_in_plane

# The multiplicity of a knot at which a cubic may have a corner.
_JOINT = 3


class OffsetStretches(NamedTuple):
    """The stretches of one resulting curve, in order. Each follows a curve, or goes round a corner."""

    #: (n,) the index of the curve that each stretch is an offset of
    curve_indices: Array
    #: (n, 2) where each starts and ends, as fractional indices into that curve's `OffsetSamples`
    sample_ranges: Array
    #: (n + 1, 2) the points in the plane at which the stretches start and end
    joints: Array
    closed: bool


class _OffsetSpans(NamedTuple):
    """The spans that the fit starts with."""

    #: (m,) the index of the stretch that each span is part of
    stretches: Array
    #: (m, 2) where each starts and ends: parameters on a curve, or angles round a corner
    ranges: Array
    #: (m,) the multiplicity of the knot at the start of each
    multiplicities: Array


class _ExactOffset:
    """Evaluates an offset's stretches, by the curve's parameter or by the normal's angle round a corner."""

    def __init__(
        self,
        curves: list[Curve],
        samples_by_curve: list[OffsetSamples],
        stretches: OffsetStretches,
        plane: Plane,
        distance: float,
    ) -> None:
        self._curves = curves
        self._stretches = stretches
        self._plane = plane
        self._distance = distance
        count = len(stretches.curve_indices)
        #: (n,) whether each stretch follows its curve, rather than being an arc round a corner
        self.follows_curve = np.empty(count, bool)
        #: (n, 2) the first and the last parameter of each stretch
        self.ranges = np.empty((count, 2))
        #: (n, 2) the centre of each stretch that is an arc
        self._centres = np.empty((count, 2))
        for index, members in groups(stretches.curve_indices):
            samples = samples_by_curve[index]
            sample_ranges = stretches.sample_ranges[members]
            middles = sample_ranges.mean(axis=1).astype(int)
            follows_curve = samples.follows_curve[middles]
            self.follows_curve[members] = follows_curve
            self._centres[members] = samples.points[middles]
            ranges = np.interp(sample_ranges, np.arange(len(samples.t)), _normal_angles(samples))
            ranges[follows_curve] = parameters_at_indices(
                partial(self._points_beside, curves[index]), samples.t, sample_ranges[follows_curve]
            )
            self.ranges[members] = ranges

        everything = np.arange(count)
        #: (n, 2) each: the vectors from the exact ends of the stretches to their joints
        self._start_shifts = stretches.joints[:-1] - self._exact_points(everything, self.ranges[:, 0])
        self._end_shifts = stretches.joints[1:] - self._exact_points(everything, self.ranges[:, 1], "left")

    def points(self, stretches: Array, t: Array) -> Array:
        """Points in the plane. Each stretch is bent, by less than the tolerance, to end on its joints."""
        fractions = ((t - self.ranges[stretches, 0]) / np.diff(self.ranges)[stretches, 0])[:, None]
        points = (
            self._exact_points(stretches, t)
            + (1 - fractions) * self._start_shifts[stretches]
            + fractions * self._end_shifts[stretches]
        )
        # At a stretch's very end, the curve's tangent may already be that after a corner.
        return np.where(fractions >= 1 - 1e-12, self._stretches.joints[stretches + 1], points)

    def _exact_points(self, stretches: Array, t: Array, side: Side = "right") -> Array:
        points = self._centres[stretches] + self._distance * _unit_vectors(t)  # right for the arcs only
        curve_indices = np.where(self.follows_curve[stretches], self._stretches.curve_indices[stretches], -1)
        for index, members in groups(curve_indices):
            if index >= 0:
                points[members] = self._points_beside(self._curves[index], t[members], side)
        return points

    def _points_beside(self, curve: Curve, t: Array, side: Side = "right") -> Array:
        normals = right_normals(tangents_in_plane(curve, self._plane, t, side))
        return self._plane.to_plane(curve.evaluate(t)) + self._distance * normals

    def spans(self) -> _OffsetSpans:
        """All the stretches, cut into spans, in order."""
        batches = [
            _spans_along_curve(self._curves[index], members[self.follows_curve[members]], self.ranges)
            for index, members in groups(self._stretches.curve_indices)
        ]
        batches.append(_spans_round_corners(np.flatnonzero(~self.follows_curve), self.ranges))
        spans = _OffsetSpans(*(np.concatenate(columns) for columns in zip(*batches, strict=True)))
        order = np.argsort(spans.stretches, kind="stable")
        return _OffsetSpans(*(column[order] for column in spans))


def fit_offset(
    curves: list[Curve],
    samples_by_curve: list[OffsetSamples],
    stretches: OffsetStretches,
    plane: Plane,
    distance: float,
    tolerance: float,
) -> Curve:
    """One curve within the tolerance of these stretches of the offset to the right."""
    offset = _ExactOffset(curves, samples_by_curve, stretches, plane, distance)
    spans = offset.spans()
    span_widths = np.diff(spans.ranges)[:, 0]
    # Within a stretch the breaks are spaced as on the curve, so that the offset is as smooth as it can be.
    # A stretch gets as much of the domain as it has spans.
    fractions_of_stretch = span_widths / np.diff(offset.ranges)[spans.stretches, 0]
    spans_in_stretch = np.bincount(spans.stretches)[spans.stretches]
    breaks = running_total(np.maximum(fractions_of_stretch * spans_in_stretch, 1e-6))

    is_arc = ~offset.follows_curve[spans.stretches]
    arcs = np.flatnonzero(is_arc)
    arc_ends = np.zeros((len(is_arc), 2, 2))  # indexed [span, start or end, coordinate]
    end_points = offset.points(np.repeat(spans.stretches[arcs], 2), spans.ranges[arcs].ravel())
    arc_ends[arcs] = end_points.reshape(-1, 2, 2)

    def points_to_fit(u: Array) -> Array:
        """The offset in space at the result's parameters, with chords instead of the arcs."""
        span = interval_of(breaks, u)
        fractions = ((u - breaks[span]) / np.diff(breaks)[span]).clip(0, 1)
        t = np.minimum(spans.ranges[span, 0] + fractions * span_widths[span], spans.ranges[span].max(axis=1))
        on_chords = arc_ends[span, 0] + fractions[:, None] * (arc_ends[span, 1] - arc_ends[span, 0])
        return plane.to_space(
            np.where(is_arc[span, None], on_chords, offset.points(spans.stretches[span], t))
        )

    multiplicities = np.append(spans.multiplicities, _JOINT)
    basis, rows = with_unit_weights(fit_function(points_to_fit, breaks, tolerance, multiplicities, probes=0))
    # Least squares only comes near the joints, so set their control points exactly.
    joints = breaks[np.flatnonzero(spans.multiplicities == _JOINT)]
    rows[_control_point_indices(basis, joints)[:, 0], :3] = points_to_fit(joints)

    # Remove any knots that the fit added to a chord, and give the chord the inner control points of its arc.
    on_chord = is_arc[interval_of(breaks, basis.knots)]
    extra_knots = np.flatnonzero(on_chord & ~np.isin(basis.knots, breaks))
    basis = Basis(3, np.delete(basis.knots, extra_knots))
    rows = np.delete(rows, extra_knots - 2, axis=0)
    exact_arcs = _corner_arc_rows(arc_ends[arcs], spans.ranges[arcs], plane)
    rows[_control_point_indices(basis, breaks[arcs])[:, 1:3]] = exact_arcs[:, 1:3]

    spline = Spline(basis, rows).rescale(0, 1)
    return Curve._of(spline.close() if stretches.closed else spline)


def _control_point_indices(basis: Basis, t: Array) -> Array:
    """(n, 4) the control points of the cubic spans that start at these parameters."""
    return basis.control_indices(basis.spans(t)).T


def _unit_vectors(angles: Array) -> Array:
    return rotate_2d(np.array([[1.0, 0]]), angles)


def _normal_angles(samples: OffsetSamples) -> Array:
    """The angle of each normal from the plane's x axis, with no jumps of a whole turn."""
    x, y = samples.normals[0]
    return running_total(signed_angles(samples.normals[:-1], samples.normals[1:])) + np.arctan2(y, x)


def _corner_arc_rows(ends: Array, angles: Array, plane: Plane) -> Array:
    """(n, 4, 4) rows in space for arcs, from their (n, 2, 2) ends in the plane and (n, 2) angles."""
    turn_signs = np.sign(np.diff(angles))

    def tangents(at_angles: Array) -> Array:
        anticlockwise = -right_normals(_unit_vectors(at_angles)) @ plane.axes[:2]
        return turn_signs * anticlockwise

    return arc_rows(plane.to_space(ends), tangents(angles[:, 0]), tangents(angles[:, 1]))


def _spans_along_curve(curve: Curve, stretches: Array, ranges: Array) -> _OffsetSpans:
    """Cut these stretches at the curve's breaks, except at those very near to a stretch's ends."""
    breaks = curve.breaks
    starts, ends = ranges[stretches].T
    margins = 1e-4 * (ends - starts)
    first_inside = breaks.searchsorted(starts + margins, "right")
    first_beyond = breaks.searchsorted(ends - margins)
    stretch, rank = ragged(first_beyond - first_inside + 1)
    start_breaks = first_inside[stretch] + rank - 1
    is_first = rank == 0
    is_last = start_breaks + 1 == first_beyond[stretch]
    span_starts = np.where(is_first, starts[stretch], breaks[start_breaks])
    span_ends = np.where(is_last, ends[stretch], breaks.take(start_breaks + 1, mode="clip"))
    # An offset depends on the tangent, so it has one order of continuity less than the curve.
    continuity = curve.degree - curve._basis.repeats - 1
    multiplicities = np.clip(3 - continuity, 1, _JOINT)
    return _OffsetSpans(
        stretches[stretch],
        np.column_stack([span_starts, span_ends]),
        np.where(is_first, _JOINT, multiplicities[start_breaks]),
    )


def _spans_round_corners(stretches: Array, ranges: Array) -> _OffsetSpans:
    """Cut these stretches into arcs of at most a right angle."""
    turns = np.diff(ranges[stretches])[:, 0]
    counts = np.maximum(np.ceil(np.abs(turns) / (np.pi / 2) - 1e-6), 1).astype(int)
    stretch, rank = ragged(counts)
    angles = ranges[stretches[stretch], :1] + (turns / counts)[stretch, None] * (rank[:, None] + [0, 1])
    return _OffsetSpans(stretches[stretch], angles, np.full(len(stretch), _JOINT))
