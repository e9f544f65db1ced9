"""Union, difference and intersection of closed, flat curves.

Fine polylines decide which stretches of the curves bound the result. Those stretches are then cut from the
curves themselves, at crossings that are found again on the curves.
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
_TRIALS, _NEWTON_STEPS, _NUDGE = 33, 8, 1e-6
_OPERATIONS: dict[str, Callable[[Array, Array], Array]] = {
    "union": np.logical_or,
    "difference": lambda ours, theirs: ours & ~theirs,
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
    ours = shape_list(outlines, Curve)
    curves = shape_list([*ours, *(others if isinstance(others, Iterable) else [others])], Curve)
    checks.choice(operation, "the operation", get_args(Combination))
    checks.choice(rule, "the rule", get_args(FillRule))
    curves = [curve.with_positive_weights() for curve in curves]
    reach = checks.tolerance(tolerance, COINCIDING * size_of(curves))
    points = np.concatenate([curve.points for curve in curves])
    plane = Plane(*best_plane(points))
    if not plane.holds(points) and plane.stray(points) > reach:
        raise GeometryError(
            f"Expected outlines in one plane, got some that leave it by {plane.stray(points):.3g}"
        )
    for number, curve in enumerate(curves):
        if not curve.closed and (gap := norm(np.diff(curve.evaluate(curve.domain), axis=0))[0]) > reach:
            raise GeometryError(
                f"Expected closed outlines, but the ends of curve {number + 1} are {gap:.3g} apart"
            )
    layers = (np.arange(len(curves)) >= len(ours)).astype(int)
    return resolve(curves, plane, reach, rule, layers, operation)[0]


def resolve(
    curves: list[Curve],
    plane: Plane,
    reach: float,
    rule: FillRule,
    layers: Array,
    operation: Combination = "union",
) -> tuple[list[Curve], Array]:
    """Unchecked. Also gives the signed area of each of the given curves."""
    require_length([max(curves, key=lambda curve: curve.size)], "The outline")
    samples = [flatten(curve, reach / 3) for curve in curves]
    rings = [
        plane.flat(curve.evaluate(np.append(t[:-1], t[0]))) for curve, t in zip(curves, samples, strict=True)
    ]
    firm = np.concatenate([np.isin(t, curve.breaks) for curve, t in zip(curves, samples, strict=True)])
    arrangement = Arrangement(rings, reach, firm)

    def inside(windings: Array) -> Array:
        held = enclosed(windings, rule)
        return _OPERATIONS[operation](held[:, 0], held[:, 1:].any(axis=1))

    loops = arrangement.boundary(arrangement.weights_for(rule, layers), inside).runs()
    firsts, found = running_total(np.array([len(t) for t in samples])), []
    for run in loops:
        t = run.places - firsts[run.polylines, None]
        for number, members in groups(run.polylines):
            t[members] = parameters_between(curves[number].evaluate, samples[number], t[members])
        found.append(_loop([curves[number] for number in run.polylines], t, reach))
    return [curve for curve in found if curve], arrangement.areas()


def slits(curve: Curve, plane: Plane, reach: float) -> list[Curve]:
    """Where an outline runs out and back along itself: each as a closed curve that encloses nothing."""
    samples = flatten(curve, reach / 3)
    outline = plane.flat(curve.evaluate(np.append(samples[:-1], samples[0])))
    places = Arrangement([outline], reach, np.isin(samples, curve.breaks)).retraced()
    parts = [
        _part(curve, start, end, reach) for start, end in parameters_between(curve.evaluate, samples, places)
    ]
    return [
        Curve._of(chain([part._spline, part.reverse()._spline]).close())
        for part in parts
        if part and part.size > 8 * reach
    ]


def flatten(curve: Curve, error: float) -> Array:
    """Parameters of a polyline within the error, with all the breaks among them."""
    t = cut_intervals(curve.breaks, 1 if curve.degree == 1 else 2)
    while curve.degree > 1:
        points = curve.evaluate(t)
        inner = curve.evaluate(t[:-1] + np.diff(t) * np.array([[0.25], [0.5], [0.75]]))
        loads = segment_distance(inner, points[:-1], points[1:]).max(axis=0) / max(error, curve._noise)
        if loads.max() <= 1:
            break
        pieces = np.where(loads > 1, np.ceil(1.15 * np.sqrt(loads)), 1)
        checks.point_count(int(pieces.sum()))
        t = cut_intervals(t, pieces.astype(int))
    return t


def parameters_between(function: Callable[[Array], Array], t: Array, places: Array) -> Array:
    """Where a function passes places on its polyline, each of which is a segment's number plus a share.

    Interpolating `t` will not do: a straight span with handles of no length is far from evenly paced.
    """
    found, inside = np.interp(places, np.arange(len(t)), t), np.abs(places - np.rint(places)) > 1e-9
    if inside.any():
        segments, shares = np.divmod(places[inside], 1)
        low, high, rows = t[segments.astype(int)], t[segments.astype(int) + 1], np.arange(len(shares))
        for round_number in range(3):
            trials = np.linspace(low, high - 1e-9 * (high - low), _TRIALS, axis=1)  # the end may be a corner
            points = function(trials.ravel()).reshape(len(rows), _TRIALS, -1)
            if round_number == 0:
                start, chord = points[:, :1], points[:, -1:] - points[:, :1]
            misses = dot(points - start, chord) - shares[:, None] * dot(chord, chord)
            past = np.column_stack([misses[:, 1:-1] >= 0, rows >= 0]).argmax(axis=1)
            low, high = trials[rows, past], trials[rows, past + 1]
        before, after = misses[rows, past], misses[rows, past + 1]
        found[inside] = low + (high - low) * divide(before, before - after).clip(0, 1)
    return found


def _loop(sources: list[Curve], t: Array, reach: float) -> Curve | None:
    """`t` has the first and the last parameter of each stretch."""
    if len(sources) == 1 and abs(t[0, 1] - t[0, 0]) > (1 - 1e-3) * sources[0]._basis.width:
        return sources[0] if t[0, 0] < t[0, 1] else sources[0].reverse()
    for index, curve in enumerate(sources):
        _meet(sources[index - 1], curve, t[index - 1], t[index], reach)
    parts = [_part(curve, start, end, reach) for curve, (start, end) in zip(sources, t, strict=True)]
    carries = any(curve._rows.shape[1] > 4 for curve in sources)
    splines = [
        (part._full_spline if carries else part._spline).rescale(0, len(part.breaks) - 1)
        for part in parts
        if part
    ]
    if not splines:
        return None
    joined = with_unit_ends(Curve._of(chain(splines)))._spline
    return Curve._of(joined.close()) if len(joined.rows) > 3 else None


def _part(curve: Curve, start: float, end: float, reach: float) -> Curve | None:
    low, high = curve._basis.snap(np.sort([start, end]), 1e-7 * curve._basis.width)
    if high - low <= 1e-7 * curve._basis.width or (part := curve.part(low, high)).size < reach / 10:
        return None
    return part if start < end else part.reverse()


def _meet(first: Curve, second: Curve, ours: Array, theirs: Array, reach: float) -> None:
    """Move the end of one stretch and the start of the next to where the curves truly cross, if they do."""
    (s0, s), (t, t1) = ours.tolist(), theirs.tolist()
    ds, dt, best = _NUDGE * (s0 - s), _NUDGE * (t1 - t), np.inf
    ends = np.array([s, t])
    for _ in range(_NEWTON_STEPS):
        here, there = first.evaluate(s), second.evaluate(t)
        if (gap := float(norm(there - here))) >= best:
            return
        # At a shallow angle the crossing is far off, but the curves stay together all the way there.
        middles = first.evaluate(float(s + ends[0]) / 2), second.evaluate(float(t + ends[1]) / 2)
        if norm(middles[0] - middles[1]) > 4 * reach:
            return
        best, ours[1], theirs[0] = gap, s, t
        if gap <= first._noise:
            return
        slopes = np.column_stack([first.evaluate(s + ds) - here, there - second.evaluate(t + dt)])
        steps = np.linalg.lstsq(slopes, there - here, rcond=1e-9)[0]
        s = min(max(s + float(steps[0]) * ds, first.domain[0]), first.domain[1])
        t = min(max(t + float(steps[1]) * dt, second.domain[0]), second.domain[1])
        if abs(s - ends[0]) >= abs(s0 - ends[0]) / 2 or abs(t - ends[1]) >= abs(t1 - ends[1]) / 2:
            return
