"""Decide which points of two sections of a loft correspond: corner to corner, and by arc length in between.

A position on a section is a fraction of its length. Direction, seam and parameterisation are judged by
comparing evenly spaced samples, so these are heuristics, meant for sections of broadly similar shape.

`closed` says that all sections of the loft are periodic, and are matched as loops. `curve.periodic` is about
one curve: whether its own fractions wrap round.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...arrays import Array, angle_between, divide, norm, read_only, running_total, segment_distance, unit
from ...shapes.curve import Curve

#: The steps in which sections are compared. Many small numbers divide it, so uniform knots fall on samples.
SAMPLE_STEPS = 240
EVEN_FRACTIONS = read_only(np.arange(SAMPLE_STEPS + 1) / SAMPLE_STEPS)
_POLYLINE_SEGMENTS_PER_STEP = 4
# A corner is where the tangent jumps by more than an angle. Matching tries the slight angle, then the sharp.
_SLIGHT_CORNER = np.radians(1)
_SHARP_CORNER = np.radians(20)
# Loops with equally many corners match them all, unless the mean of the signed shifts is further than this
# from zero. Opposite shifts cancel. A shift is a fraction of the length. Open sections have no such limit.
_MAX_MEAN_CORNER_SHIFT = 0.25
# Where corners are matched one by one instead, the most that each pair may be apart.
_MAX_CORNER_SHIFT = 0.12
# Sections keep their parameters unless matching by length fits this many times better.
_MIN_IMPROVEMENT = 1.5
# Corners that are no further apart than this fraction of the length count as one.
_SAME_CORNER = 1e-9
# If the product of the cosines between two loops' normals and a direction is within this, its sign is unsure.
_UNSURE_AGREEMENT = 0.05
# Only one in so many samples of the halfway curve is measured, which saves time.
_HALFWAY_STRIDE = 2
# An affine fit takes points as flat in any direction in which they spread less than this times their widest.
_FLAT_SPREAD = 1e-5


class SectionPairing(NamedTuple):
    """A piecewise linear map from fractions of one section's length to fractions of the next one's."""

    #: (n,) ascending fractions of the first section
    first: Array
    #: (n,) the corresponding fractions of the second; on a closed section they may pass 1
    second: Array
    #: (2, k) those of them that are corners, with a row for each section
    corners: Array
    closed: bool

    def to_second(self, fractions: Array) -> Array:
        return self._map(fractions, self.first, self.second)

    def to_first(self, fractions: Array) -> Array:
        return self._map(fractions, self.second, self.first)

    def _map(self, fractions: Array, sources: Array, targets: Array) -> Array:
        if self.closed:
            # The targets rise by 1 each lap, so they are not periodic. Their offsets from the sources are.
            return fractions + np.interp(fractions, sources, targets - sources, period=1)
        return np.interp(fractions, sources, targets)


def parameters_at_fractions(curve: Curve, fractions: Array) -> Array:
    """The parameters at fractions of the curve's length, which wrap if it is periodic."""
    fractions = fractions % 1 if curve.periodic else fractions.clip(0, 1)
    return curve.parameter_at(fractions * curve.length())


def points_at_fractions(curve: Curve, fractions: Array) -> Array:
    return curve.evaluate(parameters_at_fractions(curve, fractions))


def cyclic_difference(first: Array, second: Array) -> Array:
    """`first - second` for fractions of a loop, by the shorter direction: from -0.5 to 0.5."""
    return (first - second + 0.5) % 1 - 0.5


@lru_cache(maxsize=256)
def _polyline(curve: Curve) -> tuple[Array, Array]:
    """Points at even parameters, and the fraction of the polyline's length at each."""
    points = curve.evaluate(np.linspace(*curve.domain, _POLYLINE_SEGMENTS_PER_STEP * SAMPLE_STEPS + 1))
    distances = running_total(norm(np.diff(points, axis=0)))
    return points, distances / distances[-1]


def _polyline_points(curve: Curve, fractions: Array) -> Array:
    """A quick approximation of `points_at_fractions`, which is near enough for comparing sections."""
    points, point_fractions = _polyline(curve)
    if curve.periodic:
        fractions = fractions % 1
    return np.column_stack([np.interp(fractions, point_fractions, column) for column in points.T])


def points_at_even_parameters(curve: Curve) -> Array:
    """(SAMPLE_STEPS + 1, 3) points from the start of the curve to its end."""
    points, _ = _polyline(curve)
    return points[::_POLYLINE_SEGMENTS_PER_STEP]


def corner_fractions(curve: Curve, angle: float = _SLIGHT_CORNER) -> Array:
    """The fractions of the length at which the tangent jumps by more than an angle."""
    # A corner needs a knot that repeats as often as the degree, unless control points coincide.
    to_next_point = np.diff(curve.points, axis=0, append=curve.points[:1])
    rounding_error = curve._noise
    has_coincident_points = bool((norm(to_next_point) <= rounding_error).any())
    may_be_corner = (curve._basis.repeats >= curve.degree) | has_coincident_points
    inner = slice(0 if curve.periodic else 1, -1)
    t = curve.breaks[inner][may_be_corner[inner]]
    if not len(t):
        return t
    start, end = curve.domain
    tangents_before = curve.tangent(np.where(t == start, end, t), "left")
    is_corner = angle_between(tangents_before, curve.tangent(t)) > angle
    fractions = curve.length_at(t[is_corner]) / curve.length()
    return fractions[np.diff(fractions, prepend=-1) > _SAME_CORNER]


def runs_backward(curve: Curve, previous: Curve, closed: bool) -> bool:
    """Whether a section has to be reversed to run in the same direction as the previous one."""
    points = _polyline_points(curve, EVEN_FRACTIONS)
    previous_points = _polyline_points(previous, EVEN_FRACTIONS)
    if not closed:
        return bool(norm(points[::-1] - previous_points).sum() < norm(points - previous_points).sum())
    # Both loops should wind alike round the direction from one to the other.
    direction = unit(points[:-1].mean(axis=0) - previous_points[:-1].mean(axis=0))
    normal = _loop_normal(points)
    previous_normal = _loop_normal(previous_points)
    agreement = (normal @ direction) * (previous_normal @ direction)
    if abs(agreement) <= _UNSURE_AGREEMENT:
        # That direction lies nearly in the plane of a loop, so compare the normals instead.
        agreement = normal @ previous_normal
    return bool(agreement < 0)


def _loop_normal(points: Array) -> Array:
    """The direction of a closed polyline's vector area."""
    return unit(np.cross(points[:-1] - points[0], points[1:] - points[0]).sum(axis=0))


def best_shift(loop: Array, reference: Array, between_samples: bool) -> float:
    """The fraction of a loop at which it should start to line up with a reference loop.

    Both have `SAMPLE_STEPS` points. The shift is the peak of their circular cross-correlation. With
    `between_samples`, it is refined by a parabola through the peak and its neighbours.
    """
    loop = loop - loop.mean(axis=0)
    reference = reference - reference.mean(axis=0)
    steps = np.arange(SAMPLE_STEPS)
    shifted_loops = loop[(steps[:, None] + steps) % SAMPLE_STEPS]
    correlations = np.einsum("spc,pc->s", shifted_loops, reference)  # s: shift, p: point, c: coordinate
    best = int(correlations.argmax())
    if not between_samples:
        return best / SAMPLE_STEPS
    left, peak, right = correlations.take([best - 1, best, best + 1], mode="wrap")
    return float(best + divide(right - left, np.asarray(4 * peak - 2 * left - 2 * right))) / SAMPLE_STEPS


def pair_sections(first: Curve, second: Curve, closed: bool) -> SectionPairing:
    """The correspondence between two sections that run in the same direction."""
    shift = 0.0
    if closed:
        fractions = EVEN_FRACTIONS[:-1]
        loop, reference = _polyline_points(second, fractions), _polyline_points(first, fractions)
        shift = best_shift(loop, reference, between_samples=True)
    on_first, on_second = _pair_corners(first, second, shift, closed)
    on_second = on_second + shift
    corners = np.stack([on_first, on_second])
    if not closed:  # the ends correspond too
        on_first = np.concatenate([[0], on_first, [1]])
        on_second = np.concatenate([[0], on_second, [1]])
    elif not len(on_first):
        on_first = np.zeros(1)
        on_second = np.array([shift])
    return SectionPairing(on_first, on_second, corners, closed)


def _pair_corners(first_curve: Curve, second_curve: Curve, shift: float, closed: bool) -> tuple[Array, Array]:
    """The fractions of the corners that correspond. Those of the second section are measured from `shift`."""
    for angle in (_SLIGHT_CORNER, _SHARP_CORNER):
        on_first = corner_fractions(first_curve, angle)
        on_second = np.sort((corner_fractions(second_curve, angle) - shift) % 1)
        if len(on_first) == len(on_second) > 0:
            if not closed:
                return on_first, on_second
            # Each candidate starts the second section's corners at another one, keeping their cyclic order.
            # Take the candidate whose signed shifts have the sum nearest to zero.
            three_laps = np.concatenate([on_second - 1, on_second, on_second + 1])
            candidates = np.lib.stride_tricks.sliding_window_view(three_laps, len(on_second))
            on_second = candidates[np.abs((candidates - on_first).sum(axis=1)).argmin()]
            if abs((on_second - on_first).mean()) <= _MAX_MEAN_CORNER_SHIFT:
                return on_first, on_second
    # Neither angle matched all corners. Go on with those of the last round: the sharp ones.
    return _mutually_nearest(on_first, on_second, closed)


def _mutually_nearest(on_first: Array, on_second: Array, closed: bool) -> tuple[Array, Array]:
    """The pairs of fractions that are each other's nearest, and near enough to match."""
    if not len(on_first) or not len(on_second):
        return on_first[:0], on_second[:0]
    shifts = cyclic_difference(on_second, on_first[:, None]) if closed else on_second - on_first[:, None]
    rows = np.arange(len(on_first))
    nearest_second = np.abs(shifts).argmin(axis=1)
    nearest_first = np.abs(shifts).argmin(axis=0)
    nearest_shifts = shifts[rows, nearest_second]
    is_match = (nearest_first[nearest_second] == rows) & (np.abs(nearest_shifts) <= _MAX_CORNER_SHIFT)
    return on_first[is_match], (on_first + nearest_shifts)[is_match]


def parameters_correspond(first: Curve, second: Curve, second_fractions: Array, tolerance: float) -> bool:
    """Whether joining equal parameters of two sections gives about as good a loft as matching by length.

    `second_fractions` are the fractions of the second section that match `EVEN_FRACTIONS` of the first.

    A matching is good if an affine map nearly takes the points of one section to their partners. The sections
    in between are then affine images too, so the loft keeps their shape instead of sliding along them.
    """
    first_by_parameter = points_at_even_parameters(first)
    second_by_parameter = points_at_even_parameters(second)
    first_by_length = _polyline_points(first, EVEN_FRACTIONS)
    second_by_length = _polyline_points(second, second_fractions)
    residual_by_parameter = _affine_residual(first_by_parameter, second_by_parameter)
    residual_by_length = _affine_residual(first_by_length, second_by_length)
    if residual_by_parameter <= tolerance + _MIN_IMPROVEMENT * residual_by_length:
        return True
    # The parameters are also good enough if both methods give the same curve halfway between the sections.
    halfway_by_parameter = (first_by_parameter + second_by_parameter) / 2
    halfway_by_length = (first_by_length + second_by_length) / 2
    distances = segment_distance(
        halfway_by_parameter[::_HALFWAY_STRIDE, None], halfway_by_length[:-1], halfway_by_length[1:]
    )
    return bool(distances.min(axis=1).max() <= tolerance)


def _affine_residual(first_points: Array, second_points: Array) -> float:
    """The RMS error of the best affine map from one list of points to the other, in the worse direction."""
    first_points = first_points - first_points.mean(axis=0)
    second_points = second_points - second_points.mean(axis=0)

    def residual(source: Array, target: Array) -> float:
        matrix = np.linalg.lstsq(source, target, rcond=_FLAT_SPREAD)[0]
        return float(np.sqrt(np.mean(norm(source @ matrix - target) ** 2)))

    return max(residual(first_points, second_points), residual(second_points, first_points))
