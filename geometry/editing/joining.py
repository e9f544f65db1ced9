"""Join curves end to end, and cut them where they cross."""

from collections.abc import Iterable
from itertools import groupby, pairwise
from typing import NamedTuple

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

# Cuts that are closer than this fraction of the domain, to a break or to each other, are one.
_SAME_CUT = 1e-7


class TrailStep(NamedTuple):
    """One of several curves, and the direction in which it is traversed."""

    curve_index: int
    backward: bool


def order_curves(curves: list[Curve], tolerance: float = 0.0) -> list[TrailStep]:
    """An order, and which curves to reverse, so that each starts near the end of the one before.

    The first curve keeps its direction.
    """
    end_points = np.array([curve.evaluate(curve.domain) for curve in curves])
    end_vertices = clusters(end_points.reshape(-1, 3), tolerance).reshape(-1, 2)
    # Where more than two ends meet, always taking the nearest could leave a loop behind.
    if np.bincount(end_vertices.ravel()).max() > 2:
        trails = _euler_trails(end_vertices)
    else:
        trails = [[TrailStep(index, False)] for index in range(len(curves))]
    order = _chain_nearest(trails, end_points)
    if TrailStep(0, True) in order:
        return _reverse_trail(order)
    return order


def _chain_nearest(trails: list[list[TrailStep]], end_points: Array) -> list[TrailStep]:
    """Grow the first trail greedily, by whichever other trail has an end nearest to one of its ends."""
    # (trails, 2, 3): the start and the end of each trail, or infinity once it has been used.
    free_ends = np.array([_trail_ends(trail, end_points) for trail in trails])
    order = trails[0]
    start, end = free_ends[0].copy()
    free_ends[0] = np.inf
    for _ in trails[1:]:
        distances = norm(free_ends - np.array([end, start])[:, None, None])
        prepends, index, near_side = (int(k) for k in np.unravel_index(distances.argmin(), distances.shape))
        trail = trails[index]
        far_end = free_ends[index, 1 - near_side].copy()
        free_ends[index] = np.inf
        if prepends:
            order = (trail if near_side == 1 else _reverse_trail(trail)) + order
            start = far_end
        else:
            order = order + (trail if near_side == 0 else _reverse_trail(trail))
            end = far_end
    return order


def _trail_ends(trail: list[TrailStep], end_points: Array) -> tuple[Array, Array]:
    """Where a trail starts and ends, given the (curves, 2, 3) start and end of each curve."""
    first, last = trail[0], trail[-1]
    start = end_points[first.curve_index, 1 if first.backward else 0]
    end = end_points[last.curve_index, 0 if last.backward else 1]
    return start, end


def _reverse_trail(trail: list[TrailStep]) -> list[TrailStep]:
    return [TrailStep(step.curve_index, not step.backward) for step in reversed(trail)]


def _euler_trails(end_vertices: Array) -> list[list[TrailStep]]:
    """The fewest trails that use each curve once, in the graph whose edges are these (curves, 2) vertices.

    Dummy edges join every vertex of odd degree to one extra vertex. Hierholzer's algorithm then finds an
    Euler circuit of each connected part, and removing the dummy edges cuts the circuits into trails.
    """
    curve_count = len(end_vertices)
    extra_vertex = -1  # it sorts first, so that its circuit starts and ends with a dummy edge
    odd_vertices = np.flatnonzero(np.bincount(end_vertices.ravel()) % 2)
    edges = end_vertices.tolist() + [[extra_vertex, vertex] for vertex in odd_vertices.tolist()]

    # The steps that leave each vertex, with the vertices that they lead to. The last is taken first.
    exits: dict[int, list[tuple[TrailStep, int]]] = {}
    for index in reversed(range(len(edges))):
        start, end = edges[index]
        exits.setdefault(end, []).append((TrailStep(index, True), start))
        exits.setdefault(start, []).append((TrailStep(index, False), end))

    used_edges: set[int] = set()
    trails = []
    for start in sorted(exits):
        circuit = _euler_circuit(start, exits, used_edges)
        for is_curve, steps in groupby(circuit, lambda step: step.curve_index < curve_count):
            if is_curve:
                trails.append(list(steps))
    return trails


def _euler_circuit(
    start: int, exits: dict[int, list[tuple[TrailStep, int]]], used_edges: set[int]
) -> list[TrailStep]:
    """The circuit through all unused edges that the vertex is connected to. It uses up the `exits`."""
    path: list[tuple[TrailStep, int]] = []
    reversed_circuit = []
    while True:
        vertex = path[-1][1] if path else start
        if exits[vertex]:
            step, next_vertex = exits[vertex].pop()
            if step.curve_index not in used_edges:
                used_edges.add(step.curve_index)
                path.append((step, next_vertex))
        elif path:
            step, _ = path.pop()
            reversed_circuit.append(step)
        else:
            return reversed_circuit[::-1]


def join(curves: Curve | Iterable[Curve], tolerance: float | None = None) -> Curve:
    """One curve from several, in any order and direction. It closes if its own ends meet.

    Ends within the tolerance are merged; a wider gap is bridged by a straight piece.
    """
    curves = shape_list(curves, Curve)
    if tolerance is None:
        tolerance = TOUCHING * size_of(curves)
    else:
        tolerance = checks.not_negative(tolerance, "the tolerance")
    ordered = [
        curves[index].reverse() if backward else curves[index]
        for index, backward in order_curves(curves, tolerance)
    ]
    result = join_in_order(ordered, gaps_after(ordered)[:-1] > tolerance)
    if norm(result.points[-1] - result.points[0]) > tolerance or len(result.points) < 4:
        return result
    points = result.points.copy()
    points[[0, -1]] = points[[0, -1]].mean(axis=0)
    return set_closed(with_unit_ends(result.with_points(points)))


def gaps_after(curves: list[Curve]) -> Array:
    """The distance from the end of each curve to the start of the next, and from the last to the first."""
    end_points = np.array([curve.evaluate(curve.domain) for curve in curves])
    starts, ends = end_points[:, 0], end_points[:, 1]
    return norm(np.roll(starts, -1, axis=0) - ends)


def join_in_order(curves: list[Curve], bridged: Array) -> Curve:
    """Join curves as they are. `bridged` flags the gaps that get a straight piece; the others are closed.

    With a flag for the gap after the last curve too, the result is periodic.
    """
    has_tilt_and_radius = any(curve._rows.shape[1] > 4 for curve in curves)
    splines = []
    for curve in curves:
        spline = curve._full_spline if has_tilt_and_radius else curve._spline
        # One unit for each span, so that even knots stay even.
        splines.append(spline.clamp().rescale(0, len(curve.breaks) - 1))

    parts = []
    for index, spline in enumerate(splines):
        parts.append(spline)
        if index < len(bridged) and bridged[index]:
            next_spline = splines[(index + 1) % len(splines)]
            ends = np.array([spline.rows[-1], next_spline.rows[0]])
            parts.append(Spline(Basis.uniform(2, 1), ends / ends[:, 3:4]))
    result = Curve._of(chain(parts).rescale(0, 1))
    if len(bridged) == len(curves):
        return Curve._of(with_unit_ends(result)._spline.close())
    return result


def with_unit_ends(curve: Curve) -> Curve:
    """The same clamped curve on [0, 1] with end weights of one, by a Möbius change of parameter.

    The new parameter is rt / (1 + (r - 1)t), where rⁿ is the ratio of the end weights and n the degree. Each
    row is divided by the product of those denominators at the n knots of its blossom.
    """
    basis, rows = curve.clamp()._spline.rescale(0, 1)
    first_weight, last_weight = rows[0, 3], rows[-1, 3]
    ratio = (last_weight / first_weight) ** (1 / basis.degree)
    denominators = 1 + (ratio - 1) * basis.knots
    factors = np.lib.stride_tricks.sliding_window_view(denominators[1:-1], basis.degree).prod(axis=1)
    knots = np.where(basis.knots == 1, 1, ratio * basis.knots / denominators)  # the end stays exactly 1
    return Curve._of(Spline(Basis(basis.degree, knots), rows / (first_weight * factors[:, None])))


def split_at(curve: Curve, parameters: Numbers) -> list[Curve]:
    """The parts between several parameters. On a periodic curve, one part runs across the seam."""
    basis = expect(curve, Curve)._basis
    tolerance = _SAME_CUT * basis.width
    cuts = basis.snap(basis.parameters(parameters).ravel(), tolerance)
    if not curve.periodic:
        cuts = np.append(cuts, curve.domain)
    elif len(cuts):  # the last part ends at the first cut, one period later
        cuts = np.where(cuts == basis.end, basis.start, cuts)
        cuts = np.append(cuts, cuts.min() + basis.width)
    cuts = np.sort(cuts)
    cuts = cuts[np.diff(cuts, prepend=-np.inf) > tolerance]
    is_uncut = len(cuts) < 2 if curve.periodic else len(cuts) < 3
    if is_uncut:
        return [curve]
    return [curve.part(start, end) for start, end in pairwise(cuts)]


def crossings(curves: Curve | Iterable[Curve], tolerance: float | None = None) -> list[Array]:
    """For each curve, the parameters at which it meets another or itself."""
    curves = shape_list(curves, Curve)
    tolerance = checks.tolerance(tolerance, TOUCHING * size_of(curves))
    low = np.array([curve.points.min(axis=0) for curve in curves])
    high = np.array([curve.points.max(axis=0) for curve in curves])
    cuts: list[list[Array]] = [[] for _ in curves]
    for first, curve in enumerate(curves):
        ranges_overlap = (low[first:] <= high[first] + tolerance) & (high[first:] >= low[first] - tolerance)
        for second in first + np.flatnonzero(ranges_overlap.all(axis=1)):
            other = None if second == first else curves[second]
            intersections = intersect(curve, other, tolerance)
            parameters = np.concatenate([intersections.parameters, intersections.overlaps.reshape(-1, 2)])
            cuts[first].append(parameters[:, 0])
            cuts[second].append(parameters[:, 1])
    return [np.unique(np.concatenate(curve_cuts)) for curve_cuts in cuts]


def cut_at_crossings(curves: Curve | Iterable[Curve], tolerance: float | None = None) -> list[Curve]:
    """All the parts into which the curves cut each other and themselves."""
    curves = shape_list(curves, Curve)
    parts = []
    for curve, t in zip(curves, crossings(curves, tolerance), strict=True):
        parts += split_at(curve, t)
    return parts
