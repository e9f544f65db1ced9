"""Fit a curve with few control points to many points.

The points are split at their corners. Each piece is fitted by least squares with parameter correction: the
points are projected onto the fit, and fitted again at those parameters. Spans that miss are halved until all
are within the tolerance, and a binary search then looks for fewer. The result is small, but not minimal.
"""

from collections.abc import Callable
from math import radians

import numpy as np

from ... import checks
from ...arguments import Points
from ...arrays import (
    Array,
    angle_between,
    cut_intervals,
    extent,
    interval_of,
    norm,
    running_total,
    segment_distance,
)
from ...kernel.adaptive import with_unit_weights
from ...kernel.approximate import sample_parameters
from ...kernel.basis import Basis
from ...kernel.solve import least_squares
from ...kernel.spline import Spline
from ...kernel.stencil import Stencil
from ...limits import DEFAULT_TOLERANCE
from ...shapes.curve import Curve
from ...shapes.distance import project_locally
from .interpolation import (
    curve_with_corners,
    interpolating_spline,
    polyline_through,
    site_parameters,
    without_repeats,
)

# Samples of the polyline get this weight. They keep the fit from oscillating where the points are far apart.
_POLYLINE_WEIGHT = 0.02
# Between two points, the fit is tested at so many samples, and may leave the chord by this fraction of it.
_BULGE_SAMPLES = 7
_MAX_BULGE = 0.25
_PARAMETER_CORRECTIONS = 3
_MAX_REFINEMENTS = 40
# A corner must also show from this many tolerances away, where noise within the tolerance cannot fake one.
_CORNER_WINDOW = 6
# A fit that misses by this many tolerances needs more spans, so correcting its parameters would be wasted.
_MAX_CORRECTABLE_ERROR = 30

# A function from breaks to the fit over them, and its error at each point.
_FitOverBreaks = Callable[[Array], tuple[Spline, Array]]


def fit(
    points: Points,
    tolerance: float | None = None,
    degree: int = 3,
    closed: bool = False,
    corner_angle: float = radians(60),
) -> Curve:
    """A least-squares curve that passes within the tolerance of every point, in their order.

    Where the points turn by more than `corner_angle` (radians) at once, the curve has a corner.
    """
    distinct = without_repeats(checks.points(points), closed)
    degree = checks.whole(degree, "the degree", 1, 9)
    max_error = checks.tolerance(tolerance, DEFAULT_TOLERANCE * extent(distinct))
    corners = _find_corners(distinct, closed, checks.positive(corner_angle, "the corner angle"), max_error)
    return curve_with_corners(
        distinct, corners, closed, lambda piece, periodic: _fit_smooth(piece, max_error, degree, periodic)
    )


def _find_corners(points: Array, closed: bool, angle: float, tolerance: float) -> Array:
    """The indices of the points that turn sharply both between their neighbours and over a wider window."""
    count = len(points)
    if closed:  # test the middle one of three laps, so that every window has points on both sides
        polyline = np.tile(points, (3, 1))
        tested = np.arange(count, 2 * count)
    else:
        polyline = points
        tested = np.arange(1, count - 1)
    distances = running_total(norm(np.diff(polyline, axis=0)))
    window = _CORNER_WINDOW * tolerance
    window_starts = np.clip(distances.searchsorted(distances[tested] - window), 0, tested - 1)
    window_ends = np.clip(distances.searchsorted(distances[tested] + window), tested + 1, len(polyline) - 1)

    def turn_angles(before: Array, after: Array) -> Array:
        return angle_between(polyline[tested] - polyline[before], polyline[after] - polyline[tested])

    local_turns = turn_angles(tested - 1, tested + 1)
    window_turns = turn_angles(window_starts, window_ends)
    is_sharp = (local_turns > angle / 2) & (window_turns > angle)
    candidates = tested[is_sharp]

    # Candidates within a window of each other form a cluster, of which only the sharpest is a corner.
    clusters = np.cumsum(np.diff(distances[candidates], prepend=-np.inf) > window)
    sharpest_first = np.lexsort((-window_turns[is_sharp], clusters))
    _, first_of_cluster = np.unique(clusters[sharpest_first], return_index=True)
    return candidates[sharpest_first[first_of_cluster]] % count


def _fit_smooth(points: Array, tolerance: float, degree: int, closed: bool) -> Spline:
    """A fit without corners; or the interpolant, if a fit would need as many control points."""
    chord_t = site_parameters(points, "chord", closed)
    targets = polyline_through(points, closed)
    polyline = Spline(Basis.over(chord_t, 1), targets)
    centripetal_t = site_parameters(points, "centripetal", closed)
    interpolant = with_unit_weights(interpolating_spline(centripetal_t, points, degree, closed))
    # Between two points the fit may bulge as far as the interpolant does, but no further.
    chord_lengths = norm(np.diff(targets, axis=0))
    allowed_bulges = np.minimum(_bulges(interpolant, centripetal_t, targets), _MAX_BULGE * chord_lengths)

    def fit_over(breaks: Array) -> tuple[Spline, Array]:
        basis = Basis.over(breaks, degree, closed)
        # The polyline's samples go after the first point, as `least_squares` pins the first and last value.
        polyline_t = sample_parameters(basis, 1)
        weights = np.concatenate([[1], np.full(len(polyline_t), _POLYLINE_WEIGHT), np.ones(len(targets) - 1)])
        values = np.concatenate([targets[:1], polyline.at(polyline_t), targets[1:]]) * weights[:, None]
        t = chord_t
        for _ in range(_PARAMETER_CORRECTIONS):
            indices, factors = basis.stencil(np.concatenate([t[:1], polyline_t, t[1:]]))
            net = least_squares(Stencil(indices, factors * weights), values, basis.count, not closed)
            spline = with_unit_weights(Spline(basis, net))
            projections, errors = project_locally(Curve._of(spline), targets, t[:, None], steps=3, slack=0.01)
            t = projections[:, 0]
            if errors.max() <= tolerance or errors.max() > _MAX_CORRECTABLE_ERROR * tolerance:
                break
        if closed:  # unwrap the projections that crossed the seam
            t = chord_t + (t - chord_t + 0.5) % 1 - 0.5
        # A bulge beyond what is allowed counts as an error of the points at both of its ends.
        excess = _bulges(spline, t, targets) - allowed_bulges
        return spline, np.maximum(errors, np.maximum(np.append(excess, 0), np.append(0, excess)))

    initial_spans = degree + 1 if closed else 1
    breaks = np.linspace(0, 1, initial_spans + 1)
    for _ in range(_MAX_REFINEMENTS):
        spans = len(breaks) - 1
        control_point_count = spans if closed else spans + degree
        if control_point_count >= len(points):
            break
        spline, errors = fit_over(breaks)
        if errors.max() <= tolerance:
            return _with_fewest_spans(spline, fit_over, tolerance)
        span_errors = np.zeros(spans)
        np.maximum.at(span_errors, interval_of(breaks, chord_t), errors)
        # A bad span also pulls its neighbours away, so those with far smaller errors wait for a round.
        to_halve = span_errors > max(tolerance, span_errors.max() / 10)
        breaks = cut_intervals(breaks, np.where(to_halve, 2, 1))
    return interpolant


def _bulges(spline: Spline, t: Array, points: Array) -> Array:
    """How far the curve is from the chord between each point and the next. `t` has the points' parameters."""
    between = spline.basis.confine(np.linspace(t[:-1], t[1:], _BULGE_SAMPLES + 2)[1:-1])
    return segment_distance(Curve._of(spline).evaluate(between), points[:-1], points[1:]).max(axis=0)


def _with_fewest_spans(spline: Spline, fit_over: _FitOverBreaks, tolerance: float) -> Spline:
    """Halving gives more spans than are needed. Search for fewer, distributed alike, that still fit."""
    breaks = spline.basis.breaks
    too_few = max(len(breaks) // 3, 2 if spline.basis.periodic else 0)
    enough = len(breaks) - 1
    while enough - too_few > max(1, enough // 30):
        spans = (too_few + enough) // 2
        fewer_breaks = np.interp(np.linspace(0, 1, spans + 1), np.linspace(0, 1, len(breaks)), breaks)
        candidate, errors = fit_over(fewer_breaks)
        if errors.max() <= tolerance:
            spline = candidate
            enough = spans
        else:
            too_few = spans
    return spline
