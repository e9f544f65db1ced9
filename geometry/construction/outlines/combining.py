"""Union, difference and intersection of closed, flat curves.

The curves are flattened to fine polylines, and the winding numbers of their planar arrangement decide which
stretches bound the result. Those stretches are then cut from the curves themselves, at crossings that
Newton's method refines. Outlines closer together than the tolerance count as coincident.
"""

from collections.abc import Callable, Iterable
from typing import get_args

import numpy as np

from ... import checks
from ...arguments import Combination, FillRule
from ...arrays import (
    Array,
    best_plane,
    cut_intervals,
    divide,
    dot,
    groups,
    norm,
    running_total,
    segment_distance,
)
from ...editing.joining import with_unit_ends
from ...errors import GeometryError
from ...kernel.spline import chain
from ...planar.planes import Plane
from ...planar.regions import Arrangement, enclosed
from ...shapes.curve import Curve
from ...shapes.kinds import require_length, shape_list, size_of

# Ten times the rounding of 32-bit coordinates, so that outlines that were meant to coincide do.
COINCIDING = 1e-5
_SEARCH_ROUNDS = 3
_SEARCH_SAMPLES = 33
_NEWTON_STEPS = 8
# The step of the finite differences in Newton's method, as a fraction of a stretch's range of parameters.
_DIFFERENCE_STEP = 1e-6
_OPERATIONS: dict[str, Callable[[Array, Array], Array]] = {
    "union": np.logical_or,
    "difference": lambda in_first, in_second: in_first & ~in_second,
    "intersection": np.logical_and,
}


def combine(
    outlines: Curve | Iterable[Curve],
    others: Curve | Iterable[Curve] = (),
    operation: Combination = "union",
    *,
    rule: FillRule = "nested",
    tolerance: float | None = None,
) -> list[Curve]:
    """The outlines of the union, difference or intersection of two flat regions; none if that is empty.

    Each region is what its closed curves enclose by the `rule`. The results are pieces of those curves, and
    run anticlockwise round the region and clockwise round its holes. Outlines within the tolerance coincide.
    """
    first_region = shape_list(outlines, Curve)
    second_region = others if isinstance(others, Iterable) else [others]
    curves = shape_list([*first_region, *second_region], Curve)
    checks.choice(operation, "the operation", get_args(Combination))
    checks.choice(rule, "the rule", get_args(FillRule))
    curves = [curve.with_positive_weights() for curve in curves]
    tolerance = checks.tolerance(tolerance, COINCIDING * size_of(curves))
    points = np.concatenate([curve.points for curve in curves])
    plane = Plane(*best_plane(points))
    if not plane.contains(points) and plane.deviation(points) > tolerance:
        raise GeometryError(
            f"Expected outlines in one plane, got some that leave it by {plane.deviation(points):.3g}"
        )
    for number, curve in enumerate(curves, 1):
        if curve.closed:
            continue
        start, end = curve.evaluate(curve.domain)
        if (gap := norm(end - start)) > tolerance:
            raise GeometryError(
                f"Expected closed outlines, but the ends of curve {number} are {gap:.3g} apart"
            )
    regions = np.where(np.arange(len(curves)) < len(first_region), 0, 1)
    result, _ = region_outlines(curves, plane, tolerance, rule, regions, operation)
    return result


def region_outlines(
    curves: list[Curve],
    plane: Plane,
    tolerance: float,
    rule: FillRule,
    regions: Array,
    operation: Combination = "union",
) -> tuple[list[Curve], Array]:
    """`combine` for arguments that have been checked. It also returns the signed area of each given curve.

    `regions` is 0 for each curve of the first region, and 1 for each of the second.
    """
    require_length([max(curves, key=lambda curve: curve.size)], "The outline")
    samples = [polyline_parameters(curve, tolerance / 3) for curve in curves]
    polylines = [_closed_polyline(curve, t, plane) for curve, t in zip(curves, samples, strict=True)]
    # A break may be a corner, so it must not move when nearby points are merged.
    is_break = np.concatenate([np.isin(t, curve.breaks) for curve, t in zip(curves, samples, strict=True)])
    arrangement = Arrangement(polylines, tolerance, is_break)

    def is_inside(windings: Array) -> Array:
        in_region = enclosed(windings, rule)
        # There is no second column if the second region is empty.
        return _OPERATIONS[operation](in_region[:, 0], in_region[:, 1:].any(axis=1))

    boundary = arrangement.boundary(arrangement.weights_for(rule, regions), is_inside)
    first_samples = running_total(np.array([len(t) for t in samples]))
    outlines = []
    for loop in boundary.runs():
        # The ends of each stretch: first as fractional indices into its curve's samples, then as parameters.
        ranges = loop.parameters - first_samples[loop.polylines, None]
        for index, stretches in groups(loop.polylines):
            ranges[stretches] = parameters_at_indices(
                curves[index].evaluate, samples[index], ranges[stretches]
            )
        outline = _join_stretches([curves[index] for index in loop.polylines], ranges, tolerance)
        if outline:
            outlines.append(outline)
    return outlines, arrangement.areas()


def find_slits(curve: Curve, plane: Plane, tolerance: float) -> list[Curve]:
    """Where an outline runs out and back along itself: each as a closed curve that encloses nothing."""
    t = polyline_parameters(curve, tolerance / 3)
    arrangement = Arrangement([_closed_polyline(curve, t, plane)], tolerance, np.isin(t, curve.breaks))
    slits = []
    for start, end in parameters_at_indices(curve.evaluate, t, arrangement.retraced_ranges()):
        part = _directed_part(curve, start, end, tolerance)
        if part and part.size > 8 * tolerance:
            slits.append(Curve._of(chain([part._spline, part.reverse()._spline]).close()))
    return slits


def _closed_polyline(curve: Curve, t: Array, plane: Plane) -> Array:
    """(n, 2) the curve's points in the plane, with the last one replaced by the first."""
    return plane.to_plane(curve.evaluate(np.append(t[:-1], t[0])))


def polyline_parameters(curve: Curve, tolerance: float) -> Array:
    """The parameters of a polyline within the tolerance of the curve, with all the breaks among them."""
    if curve.degree == 1:
        return cut_intervals(curve.breaks, 1)
    t = cut_intervals(curve.breaks, 2)
    while True:
        points = curve.evaluate(t)
        between = curve.evaluate(t[:-1] + np.diff(t) * np.array([[0.25], [0.5], [0.75]]))
        loads = segment_distance(between, points[:-1], points[1:]).max(axis=0) / max(tolerance, curve._noise)
        if loads.max() <= 1:
            return t
        # A chord's error falls with the square of its length. The margin usually saves another round.
        pieces = np.where(loads > 1, np.ceil(1.15 * np.sqrt(loads)), 1)
        checks.point_count(int(pieces.sum()))
        t = cut_intervals(t, pieces.astype(int))


def parameters_at_indices(function: Callable[[Array], Array], t: Array, indices: Array) -> Array:
    """The parameters at which a function passes points of its polyline, which is sampled at `t`.

    The points are given as fractional indices: a segment's index, plus a fraction of that segment.
    Interpolating `t` will not do: on a straight span with handles of no length, the speed varies greatly.
    """
    parameters = np.interp(indices, np.arange(len(t)), t)
    in_segment = np.abs(indices - np.rint(indices)) > 1e-9
    if not in_segment.any():
        return parameters
    segments, fractions = np.divmod(indices[in_segment], 1)
    low, high = t[segments.astype(int)], t[segments.astype(int) + 1]
    rows = np.arange(len(fractions))
    # Each round samples the brackets evenly, and narrows each to the step in which the point is passed.
    for search_round in range(_SEARCH_ROUNDS):
        # Stop short of the end, where the function may jump.
        trials = np.linspace(low, high - 1e-9 * (high - low), _SEARCH_SAMPLES, axis=1)
        points = function(trials.ravel()).reshape(len(rows), _SEARCH_SAMPLES, -1)
        if search_round == 0:
            starts = points[:, :1]
            chords = points[:, -1:] - starts
        overshoots = dot(points - starts, chords) - fractions[:, None] * dot(chords, chords)
        step_passes = overshoots[:, 1:] >= 0
        step_passes[:, -1] = True  # the last step serves if no other does
        steps = step_passes.argmax(axis=1)
        low, high = trials[rows, steps], trials[rows, steps + 1]
    before, after = overshoots[rows, steps], overshoots[rows, steps + 1]
    parameters[in_segment] = low + (high - low) * divide(before, before - after).clip(0, 1)
    return parameters


def _join_stretches(curves: list[Curve], ranges: Array, tolerance: float) -> Curve | None:
    """One closed curve from a stretch of each curve; None if too little is left to enclose anything.

    `ranges` is (n, 2): the first and the last parameter of each stretch.
    """
    if len(curves) == 1:
        start, end = ranges[0]
        if abs(end - start) > (1 - 1e-3) * curves[0]._basis.width:  # the whole curve
            return curves[0] if start < end else curves[0].reverse()
    for index, curve in enumerate(curves):
        _refine_crossing(curves[index - 1], curve, ranges[index - 1], ranges[index], tolerance)
    has_tilt_and_radius = any(curve._rows.shape[1] > 4 for curve in curves)
    splines = []
    for curve, (start, end) in zip(curves, ranges, strict=True):
        if part := _directed_part(curve, start, end, tolerance):
            spline = part._full_spline if has_tilt_and_radius else part._spline
            splines.append(spline.rescale(0, len(part.breaks) - 1))
    if not splines:
        return None
    joined = with_unit_ends(Curve._of(chain(splines)))._spline
    return Curve._of(joined.close()) if len(joined.rows) > 3 else None


def _directed_part(curve: Curve, start: float, end: float, tolerance: float) -> Curve | None:
    """The curve from one parameter to another, which may be smaller; None if that part is negligible."""
    min_width = 1e-7 * curve._basis.width
    low, high = curve._basis.snap(np.sort([start, end]), min_width)
    if high - low <= min_width:
        return None
    part = curve.part(low, high)
    if part.size < tolerance / 10:
        return None
    return part if start < end else part.reverse()


def _refine_crossing(
    first: Curve, second: Curve, first_range: Array, second_range: Array, tolerance: float
) -> None:
    """Move the end of one stretch and the start of the next to where the curves truly cross, if they do.

    This is Newton's method on first(s) = second(t). It writes the best parameters so far into the ranges.
    """
    s_far, s_initial = first_range.tolist()
    t_initial, t_far = second_range.tolist()
    # The differences step into the stretches, as their ends may be corners.
    ds = _DIFFERENCE_STEP * (s_far - s_initial)
    dt = _DIFFERENCE_STEP * (t_far - t_initial)
    s, t = s_initial, t_initial
    best_gap = np.inf
    for _ in range(_NEWTON_STEPS):
        on_first, on_second = first.evaluate(s), second.evaluate(t)
        gap = float(norm(on_second - on_first))
        if gap >= best_gap:
            return
        # At a shallow angle the crossing may be far off. Accept it only if the curves stay together up to it.
        halfway_gap = norm(first.evaluate((s + s_initial) / 2) - second.evaluate((t + t_initial) / 2))
        if halfway_gap > 4 * tolerance:
            return
        best_gap = gap
        first_range[1] = s
        second_range[0] = t
        if gap <= first._noise:
            return
        jacobian = np.column_stack([first.evaluate(s + ds) - on_first, on_second - second.evaluate(t + dt)])
        s_steps, t_steps = np.linalg.lstsq(jacobian, on_second - on_first, rcond=1e-9)[0].tolist()
        s = min(max(s + s_steps * ds, first.domain[0]), first.domain[1])
        t = min(max(t + t_steps * dt, second.domain[0]), second.domain[1])
        # Neither end may move by half the length of its stretch.
        if (
            abs(s - s_initial) >= abs(s_far - s_initial) / 2
            or abs(t - t_initial) >= abs(t_far - t_initial) / 2
        ):
            return
