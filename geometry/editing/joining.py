"""Join curves end to end, and cut them where they cross."""

from collections.abc import Iterable
from itertools import groupby, pairwise

import numpy as np

from .. import checks
from ..analysis.intersections import intersect
from ..arguments import Numbers
from ..arrays import Array, norm
from ..kernel.basis import Basis
from ..kernel.spline import Spline, chain
from ..limits import TOUCHING
from ..proximity import clusters
from ..shapes.curve import Curve
from ..shapes.kinds import expect, shape_list, size_of
from .points import set_closed

_Trail = list[tuple[int, bool]]


def order_curves(curves: list[Curve], tolerance: float = 0.0) -> _Trail:
    """An order, and which curves to reverse, so that each starts near the end of the one before."""
    tips = np.array([curve.evaluate(curve.domain) for curve in curves])
    nodes = clusters(tips.reshape(-1, 3), tolerance).reshape(-1, 2)
    # Where more than two ends meet, always taking the nearest could leave a loop behind.
    trails = (
        _trails(nodes) if np.bincount(nodes.ravel()).max() > 2 else [[(k, False)] for k in range(len(curves))]
    )
    ends = np.array(
        [[tips[trail[0][0], int(trail[0][1])], tips[trail[-1][0], 1 - trail[-1][1]]] for trail in trails]
    )
    order, reached = trails[0], ends[0].copy()
    ends[0] = np.inf
    for _ in trails[1:]:
        distances = norm(ends - reached[::-1, None, None])
        at_front, index, end = (int(k) for k in np.unravel_index(distances.argmin(), distances.shape))
        trail = _backward(trails[index]) if end != at_front else trails[index]
        order = trail + order if at_front else order + trail
        reached[1 - at_front], ends[index] = ends[index, 1 - end], np.inf
    return _backward(order) if (0, True) in order else order


def _backward(trail: _Trail) -> _Trail:
    return [(index, not backward) for index, backward in trail[::-1]]


def _trails(nodes: Array) -> list[_Trail]:
    """The fewest runs, by Hierholzer's method. Loose ends are tied to one more node, then cut."""
    loose, count = np.flatnonzero(np.bincount(nodes.ravel()) % 2), len(nodes)
    links = [*nodes.tolist(), *([-1, node] for node in loose.tolist())]
    leaving: dict[int, _Trail] = {}
    for index in reversed(range(len(links))):
        for backward in (True, False):
            leaving.setdefault(links[index][backward], []).append((index, backward))
    used, trails = set[int](), []
    for start in sorted(leaving):
        stack, tour = [(start, (count, False))], []
        while stack:
            if ways := leaving[stack[-1][0]]:
                index, backward = ways.pop()
                if index not in used:
                    used.add(index)
                    stack.append((links[index][not backward], (index, backward)))
            else:
                tour.append(stack.pop()[1])
        trails += [list(run) for real, run in groupby(tour[::-1], lambda step: step[0] < count) if real]
    return trails


def join(curves: Curve | Iterable[Curve], tolerance: float | None = None) -> Curve:
    """One curve from several, in any order and direction. It closes if its own ends meet.

    Ends within the tolerance are merged; a wider gap is bridged by a straight piece.
    """
    listed = shape_list(curves, Curve)
    slack = (
        TOUCHING * size_of(listed) if tolerance is None else checks.not_negative(tolerance, "the tolerance")
    )
    ordered = [
        listed[index].reverse() if backward else listed[index]
        for index, backward in order_curves(listed, slack)
    ]
    joined = join_in_order(ordered, gaps_after(ordered)[:-1] > slack)
    if norm(joined.points[-1] - joined.points[0]) > slack or len(joined.points) < 4:
        return joined
    points = joined.points.copy()
    points[[0, -1]] = points[[0, -1]].mean(axis=0)
    return set_closed(with_unit_ends(joined.with_points(points)))


def gaps_after(curves: list[Curve]) -> Array:
    """From the end of each curve to the start of the next, and from the last to the first."""
    ends = np.array([curve.evaluate(curve.domain) for curve in curves])
    return norm(np.roll(ends[:, 0], -1, axis=0) - ends[:, 1])


def join_in_order(curves: list[Curve], bridged: Array) -> Curve:
    """Each gap is `bridged` by a straight piece, or else closed. A flag for the last gap makes a loop."""
    carries = any(curve._rows.shape[1] > 4 for curve in curves)
    # One unit for each span, so that even knots stay even.
    splines = [
        (curve._full_spline if carries else curve._spline).clamp().rescale(0, len(curve.breaks) - 1)
        for curve in curves
    ]
    parts = []
    for number, spline in enumerate(splines):
        parts.append(spline)
        if number < len(bridged) and bridged[number]:
            ends = np.array([spline.rows[-1], splines[(number + 1) % len(splines)].rows[0]])
            parts.append(Spline(Basis.uniform(2, 1), ends / ends[:, 3:4]))
    joined = Curve._of(chain(parts).rescale(0, 1))
    return Curve._of(with_unit_ends(joined)._spline.close()) if len(bridged) == len(curves) else joined


def with_unit_ends(curve: Curve) -> Curve:
    """The same clamped curve on [0, 1] with end weights of one, by a Möbius change of parameter."""
    basis, rows = curve.clamp()._spline.rescale(0, 1)
    ratio = (rows[-1, 3] / rows[0, 3]) ** (1 / basis.degree)
    stretch = 1 + (ratio - 1) * basis.knots
    factors = np.lib.stride_tricks.sliding_window_view(stretch[1:-1], basis.degree).prod(axis=1)
    knots = np.where(basis.knots == 1, 1, ratio * basis.knots / stretch)
    return Curve._of(Spline(Basis(basis.degree, knots), rows / (rows[0, 3] * factors[:, None])))


def split_at(curve: Curve, parameters: Numbers) -> list[Curve]:
    """The parts between several parameters. On a periodic curve, one part runs across the seam."""
    basis = expect(curve, Curve)._basis
    cuts = basis.snap(basis.parameters(parameters).ravel(), 1e-7 * basis.width)
    if not curve.periodic:
        cuts = np.append(cuts, curve.domain)
    elif len(cuts):
        cuts = np.where(cuts == basis.end, basis.start, cuts)
        cuts = np.append(cuts, cuts.min() + basis.width)
    cuts = np.sort(cuts)
    cuts = cuts[np.diff(cuts, prepend=-np.inf) > 1e-7 * basis.width]
    if len(cuts) < (2 if curve.periodic else 3):
        return [curve]
    return [curve.part(start, end) for start, end in pairwise(cuts)]


def crossings(curves: Curve | Iterable[Curve], tolerance: float | None = None) -> list[Array]:
    """For each curve, the parameters at which it meets another or itself."""
    listed = shape_list(curves, Curve)
    slack = checks.tolerance(tolerance, TOUCHING * size_of(listed))
    low, high = (np.array([pick(curve.points, axis=0) for curve in listed]) for pick in (np.min, np.max))
    found: list[list[Array]] = [[] for _ in listed]
    for first, curve in enumerate(listed):
        near = ((low[first:] <= high[first] + slack) & (high[first:] >= low[first] - slack)).all(axis=1)
        for second in first + np.flatnonzero(near):
            hits = intersect(curve, listed[second] if second > first else None, slack)
            places = np.concatenate([hits.parameters, hits.overlaps.reshape(-1, 2)])
            found[first].append(places[:, 0])
            found[second].append(places[:, 1])
    return [np.unique(np.concatenate(cuts)) for cuts in found]


def cut_at_crossings(curves: Curve | Iterable[Curve], tolerance: float | None = None) -> list[Curve]:
    """All the parts into which the curves cut each other and themselves."""
    listed = shape_list(curves, Curve)
    return [
        part
        for curve, t in zip(listed, crossings(listed, tolerance), strict=True)
        for part in split_at(curve, t)
    ]
