"""Choose where to put the vertices of curves, whether they become lines, ribbons or tubes."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, blocks, cut_intervals, norm
from ..errors import GeometryError
from ..limits import MAX_FACES
from ..shapes.curve import Curve
from . import cells
from .density import MARGIN, STEPS, Density, weight_load
from .division import (
    Division,
    min_intervals_for_loop,
    min_intervals_for_turning,
    normalised_breaks,
    parameters_at_fractions,
)
from .mesh import Mesh

# The number of segments grows as the tolerance to minus this power.
_COUNT_POWER = 0.5
_BATCH_SEGMENTS = 50_000
# A segment that turns through more radians than this may hold a cusp.
_CUSP_ANGLE = 0.5
# The channels of a curve's rows that follow wx, wy and wz.
_WEIGHT, _TILT, _RADIUS = 3, 4, 5


class CurveProfile(NamedTuple):
    """What is swept along the curves."""

    #: Zero for a plain line. Each curve's radii scale it.
    radius: float
    #: The faces or edges that each segment makes: 1 for a line or a ribbon, and 3 or more for a tube.
    sides: int


def divide_curves(curves: list[Curve], density: Density, profile: CurveProfile) -> list[Array]:
    """For each clamped curve, the parameters of vertices that meet the limits of `density`."""
    breaks = [normalised_breaks(curve._basis) for curve in curves]
    if density.resolution:
        density.check_count(float(profile.sides) * density.resolution * sum(map(len, breaks)), _COUNT_POWER)
        return [_divide_spans_evenly(curve, density.resolution) for curve in curves]
    min_intervals = [min_intervals_for_turning(curve._basis, curve.points, density.weld) for curve in curves]
    division = Division(breaks, min_intervals)

    def current_parameters() -> list[Array]:
        return [
            parameters_at_fractions(curve._basis, division.fractions(index))
            for index, curve in enumerate(curves)
        ]

    def measure(_balance: bool) -> tuple[Array, Array]:
        _, loads = _measure_segments(curves, current_parameters(), density, profile)
        return np.sqrt(loads), loads > 1

    def check_counts(segment_counts: Array) -> None:
        density.check_count(profile.sides * float(segment_counts.sum()), _COUNT_POWER)

    division.cut_evenly(2)
    division.refine(measure, check_counts)
    return current_parameters()


def _divide_spans_evenly(curve: Curve, resolution: int) -> Array:
    if curve.closed:
        resolution = max(resolution, min_intervals_for_loop(len(curve.breaks) - 1))
    return cut_intervals(curve.breaks, resolution)


def space_evenly(curves: list[Curve], spacing: float, profile: CurveProfile) -> list[Array]:
    """Parameters at equal distances along each curve, as near to `spacing` as fits."""
    counts = [max(np.round(curve.length() / spacing), 3 if curve.closed else 1) for curve in curves]
    segment_count = sum(counts)
    if profile.sides * segment_count > MAX_FACES:
        raise GeometryError(
            f"That needs {profile.sides * segment_count:,.0f} faces or edges, "
            f"and the limit is {MAX_FACES:,}. "
            f"Try a spacing of {1.5 * spacing * profile.sides * segment_count / MAX_FACES:.2g}"
        )
    return [
        curve.parameter_at(np.linspace(0, curve.length(), int(count) + 1))
        for curve, count in zip(curves, counts, strict=True)
    ]


def deviation_of(
    curves: list[Curve], parameters: list[Array], density: Density, profile: CurveProfile
) -> float:
    """The deviation that comes from dividing the curves at these parameters."""
    errors, _ = _measure_segments(curves, parameters, density, profile)
    return MARGIN * float(errors.max())


def without_repeated_points(curve: Curve, t: Array, weld: float) -> Array:
    """The parameters, less those whose points are within `weld` of the point before."""
    has_moved = norm(np.diff(curve.evaluate(t), axis=0)) > weld
    return t[np.append(True, has_moved)]


def polyline(index: int, curve: Curve, t: Array, closed: bool) -> Mesh:
    """Loose edges between the curve's points at `t`. If `closed`, the last edge ends at the first vertex."""
    vertex_count = len(t)
    if closed and len(t) > 3:  # a loop needs three edges
        vertex_count -= 1
    edges = np.column_stack([np.arange(len(t) - 1), np.arange(1, len(t)) % vertex_count])
    return Mesh(curve.evaluate(t[:vertex_count]), *vertex_sources(index, t[:vertex_count]), edges=edges)


def vertex_sources(index: int, t: Array) -> tuple[Array, Array]:
    """A mesh's `vertex_shapes` and `vertex_parameters`, for vertices at `t` on the curve with this index."""
    return np.full(len(t), index), np.column_stack([t, np.zeros(len(t))])


def _sample_segments(curves: list[Curve], parameters: list[Array], with_tilt_and_radius: bool) -> Array:
    """(channels, STEPS + 1, segments) the homogeneous samples of every segment of every curve."""
    fractions = np.linspace(0, 1, STEPS + 1)[:, None]
    channel_count = 6 if with_tilt_and_radius else 4
    batches = []
    for curve, t in zip(curves, parameters, strict=True):
        spline = curve._full_spline if with_tilt_and_radius else curve._spline
        for segments in blocks(len(t) - 1, _BATCH_SEGMENTS):
            sample_t = t[segments] + fractions * np.diff(t)[segments]
            rows = spline.at(sample_t.ravel())[:, :channel_count]
            batches.append(rows.T.reshape(-1, *sample_t.shape))
    return np.concatenate(batches, axis=2)


def _measure_segments(
    curves: list[Curve], parameters: list[Array], density: Density, profile: CurveProfile
) -> tuple[Array, Array]:
    """The error and the load of every segment of every curve."""
    has_profile = bool(profile.radius)
    samples = _sample_segments(curves, parameters, with_tilt_and_radius=has_profile)
    weights = samples[_WEIGHT]
    points = samples[:3] / weights
    offsets = points - points[:, :1]
    errors = cells.chord_errors(offsets)
    lengths = norm(offsets[:, -1].T)
    if has_profile or density.max_angle:
        has_direction = lengths > density.weld
        turns, is_even = cells.turning_angles(offsets)
        turns = turns * has_direction
    else:
        turns = np.zeros_like(lengths)
    is_even = np.zeros(len(lengths), bool)

    if has_profile:
        tilts = samples[_TILT] / weights
        radii = samples[_RADIUS] / weights
        errors = errors + profile.radius * _profile_errors(tilts, radii, turns, profile.sides)
    distance_loads = density.distance_load(errors)
    if has_profile:
        # At a cusp no segment is short enough, so one that turns sharply may stop at the tolerance's length.
        turns_gently = turns < _CUSP_ANGLE
        max_loads = np.maximum(lengths / density.tolerance, distance_loads * turns_gently) ** 2
        distance_loads = np.minimum(distance_loads, max_loads)
    loads = [
        distance_loads,
        density.edge_load(lengths),
        density.angle_load(turns, lengths, is_even),
        weight_load(weights.min(axis=0), weights.max(axis=0)),
    ]
    return errors, np.max(loads, axis=0)


def _profile_errors(tilts: Array, radii: Array, turns: Array, sides: int) -> Array:
    """The error that a profile of radius 1 adds to each segment, by turning, twisting and changing size.

    `tilts` and `radii` are shaped (STEPS + 1, segments), and `turns` has each segment's angle.
    """
    twists = np.abs(np.diff(tilts, axis=0)).sum(axis=0)
    half_side = 1.0 if sides == 1 else np.sin(np.pi / sides)
    sag_errors = (turns**2 + twists**2) / 8
    warp_errors = twists * half_side / 2
    radius_errors = np.abs(radii - np.linspace(radii[0], radii[-1], len(radii))).max(axis=0)
    return np.abs(radii).max(axis=0) * (sag_errors + warp_errors) + radius_errors
