"""Fit a curve with few control points to many points."""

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
from ...shapes.distance import descend
from .interpolation import distinct_rows, piece_by_piece, sites, through

# Samples of the polyline keep the fit from swinging where the points are far apart.
_GUIDE_WEIGHT = 0.02
_BETWEEN, _MOST_BULGE = 7, 0.25  # samples of each step, and a share of its length
_CORRECTIONS = 3
_ROUNDS = 40
# A corner must also show from this many tolerances away, where noise within the tolerance cannot fake one.
_CORNER_REACH = 6
# A fit that misses by this many tolerances needs more spans; sliding its parameters would be wasted.
_HOPELESS = 30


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
    rows, degree = distinct_rows(checks.points(points), closed), checks.whole(degree, "the degree", 1, 9)
    slack = checks.tolerance(tolerance, DEFAULT_TOLERANCE * extent(rows))
    bends = _corners(rows, closed, checks.positive(corner_angle, "the corner angle"), slack)
    return piece_by_piece(rows, bends, closed, lambda run, loop: _fit_smooth(run, slack, degree, loop))


def _corners(rows: Array, closed: bool, angle: float, tolerance: float) -> Array:
    """Points with a sharp turn both at once and seen from some way off, which noise has not."""
    count = len(rows)
    ring = np.tile(rows, (3, 1)) if closed else rows
    here = np.arange(count, 2 * count) if closed else np.arange(1, count - 1)
    lengths = running_total(norm(np.diff(ring, axis=0)))
    before = np.clip(lengths.searchsorted(lengths[here] - _CORNER_REACH * tolerance), 0, here - 1)
    after = np.clip(lengths.searchsorted(lengths[here] + _CORNER_REACH * tolerance), here + 1, len(ring) - 1)
    near = angle_between(ring[here] - ring[here - 1], ring[here + 1] - ring[here])
    far = angle_between(ring[here] - ring[before], ring[after] - ring[here])
    sharp = np.flatnonzero((near > angle / 2) & (far > angle))
    # Of corners within that distance of each other, keep the sharpest.
    crowd = np.cumsum(np.diff(lengths[here[sharp]], prepend=-np.inf) > _CORNER_REACH * tolerance)
    order = np.lexsort((-far[sharp], crowd))
    return here[sharp[order[np.unique(crowd[order], return_index=True)[1]]]] % count


def _fit_smooth(rows: Array, tolerance: float, degree: int, closed: bool) -> Spline:
    t = sites(rows, "chord", closed)
    ring = np.concatenate([rows, rows[:1]]) if closed else rows
    guide = Spline(Basis.over(t, 1), ring)
    knots = sites(rows, "centripetal", closed)
    exact = with_unit_weights(through(knots, rows, degree, closed))
    # Between two points the fit may bulge as the curve through them does, but no further.
    allowed = np.minimum(_bulges(exact, knots, ring), _MOST_BULGE * norm(np.diff(ring, axis=0)))

    def attempt(breaks: Array) -> tuple[Spline, Array]:
        basis, feet = Basis.over(breaks, degree, closed), t
        filler = sample_parameters(basis, 1)
        weights = np.concatenate([[1], np.full(len(filler), _GUIDE_WEIGHT), np.ones(len(t) - 1)])
        values = np.concatenate([ring[:1], guide.at(filler), ring[1:]]) * weights[:, None]
        for _ in range(_CORRECTIONS):
            acting, factors = basis.stencil(np.concatenate([feet[:1], filler, feet[1:]]))
            net = least_squares(Stencil(acting, factors * weights), values, basis.count, not closed)
            spline = with_unit_weights(Spline(basis, net))
            places, errors = descend(Curve._of(spline), ring, feet[:, None], steps=3, slack=0.01)
            if errors.max() <= tolerance or errors.max() > _HOPELESS * tolerance:
                break
            feet = places[:, 0]
        feet = t + (places[:, 0] - t + 0.5) % 1 - 0.5 if closed else places[:, 0]
        swings = _bulges(spline, feet, ring) - allowed
        return spline, np.maximum(errors, np.maximum(np.append(swings, 0), np.append(0, swings)))

    breaks = np.linspace(0, 1, 1 + (degree + 1 if closed else 1))
    for _ in range(_ROUNDS):
        if len(breaks) + (-1 if closed else degree - 1) >= len(rows):
            break
        best, errors = attempt(breaks)
        if errors.max() <= tolerance:
            return _thinned(best, attempt, tolerance)
        worst = np.zeros(len(breaks) - 1)
        np.maximum.at(worst, interval_of(breaks, t), errors)
        breaks = cut_intervals(breaks, 1 + (worst > max(tolerance, worst.max() / 10)))
    return exact


def _bulges(spline: Spline, feet: Array, points: Array) -> Array:
    """How far the curve strays from the line between each point and the next."""
    between = spline.basis.confine(np.linspace(feet[:-1], feet[1:], _BETWEEN + 2)[1:-1])
    return segment_distance(Curve._of(spline).evaluate(between), points[:-1], points[1:]).max(axis=0)


def _thinned(best: Spline, attempt: Callable[[Array], tuple[Spline, Array]], tolerance: float) -> Spline:
    """Halving spans overshoots; search for the fewest spans, spread alike, that still do."""
    breaks = best.basis.breaks
    low, high = max(len(breaks) // 3, 2 if best.basis.periodic else 0), len(breaks) - 1
    while high - low > max(1, high // 30):
        spans = (low + high) // 2
        spline, errors = attempt(
            np.interp(np.linspace(0, 1, spans + 1), np.linspace(0, 1, len(breaks)), breaks)
        )
        if errors.max() <= tolerance:
            best, high = spline, spans
        else:
            low = spans
    return best
