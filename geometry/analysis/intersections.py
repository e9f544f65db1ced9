"""Where curves meet planes, each other and themselves."""

from typing import NamedTuple

import numpy as np

from .. import checks
from ..arguments import Points
from ..arrays import Array, cut_intervals, divide, dot, groups, norm, segment_distance
from ..kernel import polynomials
from ..proximity import near_pairs
from ..shapes.curve import Curve
from ..shapes.distance import descend
from ..shapes.kinds import Shape, expect
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle
from ..shapes.trimmed import Trimmed
from .sectioning import piercings

_DEFAULT_TOLERANCE = 1e-9
_STEPS = 50
# A piece counts as straight when it bulges by less than this share of its chord.
_STRAIGHT = 0.02
# Shares at which a stretch is probed; uneven, so that symmetric curves cannot meet at all by chance.
_BETWEEN = np.array([0.21, 0.5, 0.79])


class Intersections(NamedTuple):
    """Single meetings, and stretches in common.

    Against a plane or a patch, `parameters` holds t and `overlaps` rows (start, end). Between two curves,
    `parameters` holds rows (s, t) and `overlaps` pairs of such rows.
    """

    parameters: Array
    points: Array
    overlaps: Array


def intersect_plane(
    curve: Curve, point: Points, normal: Points, tolerance: float | None = None
) -> Intersections:
    """Where the curve crosses, touches or lies in a plane."""
    curve = expect(curve, Curve).with_positive_weights()
    normal, origin = checks.direction(normal, "the normal"), checks.points(point, 0, "the point")
    slack = checks.tolerance(tolerance, 1e-12 * curve.size + curve._noise / 10)
    pieces, breaks = curve._spline.bezier_rows(), curve.breaks
    heights = pieces[..., :3] @ normal - pieces[..., 3] * (origin @ normal)
    stretches = polynomials.zero_stretches(heights / pieces[..., 3].max(axis=1, keepdims=True), breaks, slack)
    # A polynomial that vanishes on part of a span vanishes on all of it.
    first, last = breaks.searchsorted(stretches[:, 0]), breaks.searchsorted(stretches[:, 1], "right") - 1
    t = np.where(first == last, breaks[last], stretches.mean(axis=1))[first >= last]
    overlaps = np.column_stack([breaks[first[first < last]], breaks[last[first < last]]])
    if (
        curve.closed
        and len(stretches) > 1
        and stretches[0, 0] == breaks[0]
        and stretches[-1, 1] == breaks[-1]
    ):
        t = t[t != (breaks[-1] if breaks[-1] in t else breaks[0])]
    return Intersections(t, curve.evaluate(t), overlaps)


def intersect(first: Curve, second: Shape | None = None, tolerance: float | None = None) -> Intersections:
    """Where a curve comes within the tolerance of another or a patch; alone, where it crosses itself."""
    if isinstance(second, Surface | Triangle | Trimmed):
        t, lying = piercings(expect(first, Curve), second, checks.tolerance(tolerance, 0.0))
        return Intersections(t, first.evaluate(t), lying)
    alone = second is None
    first = expect(first, Curve).with_positive_weights()
    second = first if second is None else expect(second, Curve).with_positive_weights()
    size = max(first.size, second.size)
    slack = checks.tolerance(tolerance, _DEFAULT_TOLERANCE * size)
    slack += first._noise + second._noise
    seeds = _seeds(first, second, slack, alone)
    found = np.concatenate([_converge(first, second, seeds), _from_breaks(first, second, seeds)])
    gaps = norm(first.evaluate(found[:, 0]) - second.evaluate(found[:, 1]))
    kept = gaps <= slack
    if alone:
        kept &= (found[:, 0] < found[:, 1]) & _far_apart(first, found[:, 0], found[:, 1], 10 * slack)
    at_break = np.arange(len(found)) >= len(seeds)
    singles, overlaps = _gather(first, second, found[kept], gaps[kept], at_break[kept], slack, alone)
    return Intersections(singles, first.evaluate(singles[:, 0]), overlaps)


def _far_apart(curve: Curve, s: Array, t: Array, distance: float) -> Array:
    """Along the curve, and on a closed one the other way round too."""
    run = np.abs(curve.length_at(t) - curve.length_at(s))
    return (run > distance) & ((curve.length() - run > distance) | (not curve.closed))


def _flat_pieces(curve: Curve) -> tuple[Array, Array, Array]:
    """Parameters that cut the curve into nearly straight pieces, their ends, and their bulges."""
    t = cut_intervals(curve.breaks, 2 * curve.degree)
    for _ in range(12):
        points = curve.evaluate(t)
        inner = curve.evaluate(t[:-1] + np.diff(t) * np.array([[0.25], [0.5], [0.75]]))
        bulges = segment_distance(inner, points[:-1], points[1:]).max(axis=0)
        bent = bulges > _STRAIGHT * norm(np.diff(points, axis=0)) + 1e-7 * curve.size
        pieces = t, points, 2 * bulges
        if not bent.any():
            break
        t = cut_intervals(t, 1 + bent)
    return pieces


def _seeds(first: Curve, second: Curve, slack: float, alone: bool) -> Array:
    """Starting places (s, t) in every pair of pieces that might meet."""
    s, ours, our_bulge = pieces = _flat_pieces(first)
    t, theirs, their_bulge = pieces if alone else _flat_pieces(second)
    centres = [(points[1:] + points[:-1]) / 2 for points in (ours, theirs)]
    radii = [norm(np.diff(p, axis=0)) / 2 + b + slack for p, b in ((ours, our_bulge), (theirs, their_bulge))]
    one, other = (
        near_pairs(centres[0], centres[1], 2 * radii[1]),
        near_pairs(centres[1], centres[0], 2 * radii[0]),
    )
    i, j = np.unique(np.concatenate([one, other[::-1]], axis=1), axis=1)
    near = segment_distance(centres[0][i], theirs[j], theirs[j + 1]) <= radii[0][i] + their_bulge[j]
    near &= segment_distance(centres[1][j], ours[i], ours[i + 1]) <= radii[1][j] + our_bulge[i]
    near &= (j > i + 1) | (not alone)
    i, j = i[near], j[near]
    shares = np.array([[0.01, 0.01], [0.01, 0.99], [0.99, 0.01], [0.99, 0.99]])[:, None]
    low, high = np.column_stack([s[i], t[j]]), np.column_stack([s[i + 1], t[j + 1]])
    return (low + shares * (high - low)).reshape(-1, 2)


def _converge(first: Curve, second: Curve, places: Array) -> Array:
    """Damped Gauss-Newton on the gap. At a tangency it slows down, but still gets there."""
    places, active = places.copy(), np.arange(len(places))
    reach = np.ones(len(places))
    for _ in range(_STEPS):
        if not len(active):
            break
        s, t = places[active].T
        gap, ours, theirs = first.evaluate(s) - second.evaluate(t), first.derivative(s), -second.derivative(t)
        a, b, d = dot(ours, ours) * (1 + 1e-14), dot(ours, theirs), dot(theirs, theirs) * (1 + 1e-14)
        pull, push = dot(ours, gap), dot(theirs, gap)
        step = divide(np.stack([b * push - d * pull, b * pull - a * push]), a * d - b * b) * reach[active]
        trial = np.column_stack([first._basis.confine(s + step[0]), second._basis.confine(t + step[1])])
        better = norm(first.evaluate(trial[:, 0]) - second.evaluate(trial[:, 1])) < norm(gap)
        places[active[better]] = trial[better]
        reach[active] = np.where(better, np.minimum(2 * reach[active], 1), reach[active] / 8)
        active = active[(reach[active] > 1e-6) & (norm(gap) > first._noise * 1e-2)]
    return places


def _from_breaks(first: Curve, second: Curve, seeds: Array) -> Array:
    """Drop the breaks near the seeds onto the other curve: overlaps start and end at breaks."""
    found = []
    for column, (ours, theirs) in enumerate(((first, second), (second, first))):
        nearest = ours._basis.snap(seeds[:, column], np.inf)
        close = np.abs(nearest - seeds[:, column]) < 0.02 * np.diff(ours.breaks).max()
        dropped = descend(theirs, ours.evaluate(nearest[close]), seeds[close, 1 - column, None])[0]
        found.append(np.column_stack([nearest[close], dropped[:, 0]])[:, :: 1 - 2 * column])
    return np.concatenate(found)


def _gather(
    first: Curve, second: Curve, found: Array, gaps: Array, at_break: Array, slack: float, alone: bool
) -> tuple[Array, Array]:
    """Group places between which the curves never part; each group is a point or an overlap."""
    singles, overlaps = [], []
    if len(found):
        order = np.lexsort((found[:, 1], np.round(found[:, 0] / first._basis.width, 7)))
        found, gaps, at_break = found[order], gaps[order], at_break[order]
        steps = _steps(second, np.diff(found, axis=0))
        between = (found[:-1] + _BETWEEN[:, None, None] * steps).reshape(-1, 2)
        guesses = second._confine(between[:, 1:])
        feet, misses = descend(second, first.evaluate(between[:, 0]), guesses)
        if alone:  # finding the point itself again shows nothing
            misses[~_far_apart(first, between[:, 0], feet[:, 0], 10 * slack)] = np.inf
        parted = misses.reshape(3, -1) > 2 * slack
        # Two branches of `second` may pass through one point of `first`.
        detour = norm(second._at(guesses) - first.evaluate(between[:, 0])).reshape(3, -1)
        jumped = detour > 2 * norm(np.diff(first.evaluate(found[:, 0]), axis=0)) + 1e3 * slack
        for _, ours in groups(np.cumsum(np.append(False, (parted | jumped).any(axis=0)))):
            ends = found[ours[at_break[ours]]]
            if len(ends) and first.length_at(ends[-1, 0]) - first.length_at(ends[0, 0]) > 1e3 * slack:
                overlaps.append(ends[[0, -1]])
            else:
                best = ours[gaps[ours] <= gaps[ours].min() + first._noise / 10]
                singles.append(found[best[len(best) // 2]])
    return _once_round(first, second, np.reshape(singles, (-1, 2)), slack), np.reshape(overlaps, (-1, 2, 2))


def _steps(second: Curve, steps: Array) -> Array:
    """Steps between places, taken the short way round a closed second curve."""
    if second.closed:
        width = second._basis.width
        steps[:, 1] = np.where(
            np.abs(steps[:, 1]) > 0.75 * width, steps[:, 1] - np.sign(steps[:, 1]) * width, steps[:, 1]
        )
    return steps


def _once_round(first: Curve, second: Curve, singles: Array, slack: float) -> Array:
    """A meeting on the seam of a closed first curve shows at both ends; keep one."""
    if first.closed and len(singles) > 1:
        around = first.length() - first.length_at(singles[-1, 0]) + first.length_at(singles[0, 0])
        if around <= np.sqrt(slack * max(first.size, second.size)):
            return singles[:-1]
    return singles
