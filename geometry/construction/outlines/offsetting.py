"""The curves at a fixed distance beside flat curves.

The ends of a curve's normals form its *raw offset*, a polyline that crosses itself wherever the curve comes
within the distance of it. Winding numbers tell which area the normals cover, and the trimmed offset is the
boundary of that area. For this to hold at a tight bend, each normal is cut short where it meets the next.

`offset_sampling` makes the normals, this module trims, and `offset_fitting` fits splines to what is left.
"""

from collections.abc import Iterable
from typing import NamedTuple, get_args

import numpy as np

from ... import checks
from ...arguments import FillRule, Points
from ...arrays import Array, best_plane, cross2, divide, norm, ragged, running_total
from ...errors import GeometryError
from ...limits import DEFAULT_TOLERANCE, TOUCHING
from ...planar.planes import Plane
from ...planar.regions import Arrangement
from ...shapes.curve import Curve
from ...shapes.kinds import require_length, shape_list, size_of
from .combining import COINCIDING, find_slits, region_outlines
from .offset_fitting import OffsetStretches, fit_offset
from .offset_sampling import OffsetSamples, add_return_side, offset_samples


class _RawOffset(NamedTuple):
    """The closed polyline through the ends of a curve's normals, before it is trimmed."""

    #: (n, 2) points in the curve's plane
    points: Array
    #: (n,) the index of the sample whose normal ends at each point; -1 where two normals meet instead
    sample_indices: Array


def offset(
    curve: Curve | Iterable[Curve],
    distance: float,
    tolerance: float | None = None,
    normal: Points | None = None,
    trim: bool = True,
    *,
    rule: FillRule = "nested",
) -> list[Curve]:
    """The curves at a distance to the right, looking down the normal; negative is to the left.

    Outer corners are rounded. With `trim`, loops that come too close to the curve are cut away, which may
    leave several curves; those of a closed curve are closed. A list of closed curves is one region, by the
    `rule`, which a distance above zero grows. A slit or spike of no width counts only in a single outline.
    """
    curves = [source.with_positive_weights() for source in shape_list(curve, Curve)]
    distance = checks.number(distance, "the distance")
    size = size_of(curves)
    require_length([max(curves, key=lambda source: source.size)], "The curve")
    checks.choice(rule, "the rule", get_args(FillRule))
    tolerance = checks.tolerance(tolerance, DEFAULT_TOLERANCE * size)
    closed = all(source.closed for source in curves)
    if not closed and len(curves) > 1:
        raise GeometryError("Expected one curve, or closed curves only")
    control_points = np.concatenate([source.points for source in curves])
    plane = _plane_of(control_points, normal, max(tolerance, TOUCHING * size))
    if distance == 0:
        return curves
    radius = abs(distance)
    tolerance = min(tolerance, radius / 100)

    to_left = distance < 0
    was_clockwise = False
    uncovered_winding = 0
    if closed and trim:
        # Replace the curves by the outlines of their region, which have the region on their left.
        merge_distance = min(COINCIDING * size, tolerance / 8)
        outlines, areas = region_outlines(curves, plane, merge_distance, rule, np.zeros(len(curves), int))
        if outlines:  # there are none if the curve only runs there and back
            was_clockwise = isinstance(curve, Curve) and areas[0] < 0
            if len(curves) == 1 and outlines[0] is not curves[0]:
                # A slit bounds no region, but it is part of a single outline.
                outlines += find_slits(curves[0], plane, merge_distance)
            curves = outlines
            if was_clockwise:  # its outline runs in the opposite direction
                to_left = not to_left
            if to_left:  # the offset is inside the region, which winds clockwise in the flipped plane
                uncovered_winding = -1
    if to_left:  # what follows offsets to the right, so look at the plane from behind
        plane = Plane(plane.centre, plane.axes * [[1], [-1], [-1]])

    sampling_tolerance = tolerance / 16
    samples = [offset_samples(source, plane, radius, sampling_tolerance, closed) for source in curves]
    if trim:
        if not closed:
            samples = [add_return_side(samples[0], radius, sampling_tolerance)]
        offsets = _trimmed_stretches(samples, radius, tolerance, uncovered_winding)
    else:
        offsets = [
            _untrimmed_stretches(index, samples[index], radius, closed) for index in range(len(curves))
        ]
    results = [
        fit_offset(curves, samples, stretches, plane, radius, 0.6 * tolerance) for stretches in offsets
    ]
    if not results:
        raise GeometryError(f"Nothing is left of the curve at a distance of {distance:g}")
    return [result.reverse() for result in results] if was_clockwise else results


def _plane_of(points: Array, normal: Points | None, tolerance: float) -> Plane:
    """The plane of the points, which must be flat within the tolerance."""
    centre = points.mean(axis=0)
    if normal is not None:
        plane = Plane.from_normal(centre, checks.direction(normal, "the normal"))
    else:
        plane = Plane(centre, np.eye(3))  # a straight line lies in many planes, so prefer the horizontal one
        if plane.deviation(points) > TOUCHING * np.ptp(points, axis=0).max():
            plane = Plane(*best_plane(points))
    deviation = plane.deviation(points)
    if deviation > tolerance:
        raise GeometryError(f"Expected a flat curve, got one that leaves its plane by {deviation:.3g}")
    return plane


def _untrimmed_stretches(
    curve_index: int, samples: OffsetSamples, distance: float, closed: bool
) -> OffsetStretches:
    starts = np.flatnonzero(np.diff(samples.stretch_labels[:-1], prepend=-1))
    joints = np.append(starts, len(samples.t) - 1)
    # A closed curve's samples go round a corner where it starts, even if there is none to go round.
    last_turn = norm(samples.normals[-1] - samples.normals[starts[-1]])
    if not samples.follows_curve[starts[-1]] and last_turn < TOUCHING:
        starts, joints = starts[:-1], joints[:-1]
    sample_ranges = np.column_stack([joints[:-1], joints[1:]]).astype(float)
    curve_indices = np.full(len(starts), curve_index)
    return OffsetStretches(curve_indices, sample_ranges, samples.offset_points(distance)[joints], closed)


def _raw_offset(samples: OffsetSamples, distance: float) -> _RawOffset:
    # For each normal and the next: how far along each of them their lines cross.
    normals = samples.normals
    steps = np.diff(samples.points, axis=0)
    turn_sines = cross2(normals[:-1], normals[1:])
    along_first = divide(cross2(steps, normals[1:]), turn_sines, np.inf)
    along_second = divide(cross2(steps, normals[:-1]), turn_sines, np.inf)
    normals_meet = (turn_sines < 0) & (np.maximum(along_first, along_second) < distance)
    meets_previous = np.append(False, normals_meet)
    meets_next = np.append(normals_meet, False)

    # A sample gives the end of its normal, unless both neighbours cut that off; and then the point where its
    # normal meets the next, if it does.
    end_counts = np.where(meets_previous & meets_next, 0, 1)
    sample, rank = ragged(end_counts + meets_next.astype(int))
    is_meeting = rank == end_counts[sample]
    meeting_lengths = np.append(along_first, 0).clip(0, distance)
    lengths = np.where(is_meeting, meeting_lengths[sample], distance)
    points = samples.points[sample] + lengths[:, None] * normals[sample]
    points[-1] = points[0]
    return _RawOffset(points, np.where(is_meeting, -1, sample))


def _trimmed_stretches(
    samples_by_curve: list[OffsetSamples], distance: float, tolerance: float, uncovered_winding: int
) -> list[OffsetStretches]:
    """The stretches of each curve of the trimmed offset.

    `uncovered_winding` is the winding number of the raw offsets round a point that no normal reaches.
    """
    raw_offsets = [_raw_offset(samples, distance) for samples in samples_by_curve]
    sample_indices = np.concatenate([raw.sample_indices for raw in raw_offsets])
    stretch_labels = np.concatenate(
        [
            samples.stretch_labels[raw.sample_indices]
            for samples, raw in zip(samples_by_curve, raw_offsets, strict=True)
        ]
    )
    # An auxiliary segment closes a raw offset, but is no part of the true one: it leads to or from a meeting
    # of normals, or is on the return side of an open curve.
    is_auxiliary = (sample_indices < 0) | (np.diff(sample_indices, append=-1) != 1) | (stretch_labels < 0)
    starts_stretch = np.diff(np.where(is_auxiliary, -1, stretch_labels), prepend=-2) != 0
    has_return_side = samples_by_curve[0].stretch_labels[-1] < 0

    arrangement = Arrangement([raw.points for raw in raw_offsets], tolerance / 16, starts_stretch)
    boundary = arrangement.boundary(
        np.ones((len(raw_offsets), 1), int), lambda windings: windings[:, 0] > uncovered_winding, is_auxiliary
    )
    raw_distances = running_total(norm(np.diff(arrangement.input_points, axis=0)))
    min_length = 4 * tolerance
    offsets = []
    for loop in boundary.runs(np.cumsum(starts_stretch)):
        # The ends of the loop's stretches, as fractional indices into the points of all the raw offsets.
        raw_ranges = loop.parameters
        middle_segments = raw_ranges.mean(axis=1).astype(int).clip(max=len(sample_indices) - 2)
        # A length is negative where the boundary runs against the raw offset.
        lengths = np.diff(np.interp(raw_ranges, np.arange(len(raw_distances)), raw_distances), axis=1)[:, 0]
        is_valid = ~is_auxiliary[middle_segments] & (lengths > tolerance / 16)
        if has_return_side:
            is_gap = ~is_valid & (np.abs(lengths) > tolerance)
        elif lengths[is_valid].sum() > max(np.abs(lengths[~is_valid]).sum(), min_length):
            is_gap = np.zeros(len(lengths), bool)
        else:
            continue  # a tiny loop at the centre of a bend, where all the normals meet

        sample_ranges = raw_ranges + (sample_indices[middle_segments] - middle_segments)[:, None]
        closed = not is_gap.any()
        for members in _split_at_gaps(is_valid, is_gap):
            if lengths[members].sum() > min_length:
                joints = _joints(loop.points[members], closed)
                offsets.append(
                    OffsetStretches(loop.polylines[members], sample_ranges[members], joints, closed)
                )
    return offsets


def _split_at_gaps(is_valid: Array, is_gap: Array) -> list[Array]:
    """The indices of a loop's valid stretches, in one array from each gap to the next."""
    if not is_gap.any():
        return [np.flatnonzero(is_valid)]
    from_first_gap = np.roll(np.arange(len(is_valid)), -is_gap.argmax())
    parts = np.split(from_first_gap, np.flatnonzero(is_gap[from_first_gap]))
    return [part[is_valid[part]] for part in parts]


def _joints(end_points: Array, closed: bool) -> Array:
    """(n + 1, 2) shared points for stretches whose (n, 2, 2) starts and ends nearly meet."""
    starts, ends = end_points[:, 0], end_points[:, 1]
    midpoints = (starts + np.roll(ends, 1, axis=0)) / 2
    joints = np.concatenate([midpoints, midpoints[:1]])
    if not closed:
        joints[0] = starts[0]
        joints[-1] = ends[-1]
    return joints
