"""The curves at a fixed distance beside flat curves.

The normals of a curve sweep a band, and the offset is what shows of that band's far edge. Cutting each
normal short where it meets the next keeps the band from folding, so that winding numbers tell what it covers.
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
from .combining import COINCIDING, resolve, slits
from .offset_fitting import Stretches, fitted
from .offset_sampling import OffsetSamples, offset_samples, there_and_back


class _RawOffset(NamedTuple):
    """The far edge of a band. `stations` has -1 where the normals are cut short."""

    points: Array
    stations: Array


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
    curves = [one.with_positive_weights() for one in shape_list(curve, Curve)]
    distance, size = checks.number(distance, "the distance"), size_of(curves)
    require_length([max(curves, key=lambda one: one.size)], "The curve")
    checks.choice(rule, "the rule", get_args(FillRule))
    slack, closed = checks.tolerance(tolerance, DEFAULT_TOLERANCE * size), all(one.closed for one in curves)
    if not closed and len(curves) > 1:
        raise GeometryError("Expected one curve, or closed curves only")
    plane = _plane_of(np.concatenate([one.points for one in curves]), normal, max(slack, TOUCHING * size))
    if distance == 0:
        return curves
    accuracy, mirrored, clockwise, uncovered = min(slack, abs(distance) / 100), distance < 0, False, 0
    if closed and trim:
        reach = min(COINCIDING * size, accuracy / 8)
        outlines, areas = resolve(curves, plane, reach, rule, np.zeros(len(curves), int))
        if outlines:  # or else it only runs there and back
            clockwise = isinstance(curve, Curve) and areas[0] < 0
            # A slit bounds no region, but it is part of a single outline.
            is_cut_up = len(curves) == 1 and outlines[0] is not curves[0]
            curves = outlines + (slits(curves[0], plane, reach) if is_cut_up else [])
            mirrored = (distance > 0) == clockwise
            uncovered = -int(mirrored)
    # Rails are on the right. In a mirror, that is the left, and the inside has a winding of -1.
    plane = Plane(plane.centre, plane.axes * [[1], [-1], [-1]]) if mirrored else plane
    error = accuracy / 16
    rails = [offset_samples(one, plane, abs(distance), error, closed) for one in curves]
    if trim:
        rails = rails if closed else [there_and_back(rails[0], abs(distance), error)]
        chains = _trimmed(rails, abs(distance), accuracy, uncovered)
    else:
        chains = [_whole(number, rail, abs(distance), closed) for number, rail in enumerate(rails)]
    found = [fitted(curves, rails, chain, plane, abs(distance), 0.6 * accuracy) for chain in chains]
    if not found:
        raise GeometryError(f"Nothing is left of the curve at a distance of {distance:g}")
    return [one.reverse() if clockwise else one for one in found]


def _plane_of(points: Array, normal: Points | None, tolerance: float) -> Plane:
    centre = points.mean(axis=0)
    if normal is not None:
        plane = Plane.facing(centre, checks.direction(normal, "the normal"))
    else:  # a straight line lies in many planes; prefer the ground
        ground = Plane(centre, np.eye(3))
        plane = (
            ground
            if ground.stray(points) <= TOUCHING * np.ptp(points, axis=0).max()
            else Plane(*best_plane(points))
        )
    if plane.stray(points) > tolerance:
        raise GeometryError(
            f"Expected a flat curve, got one that leaves its plane by {plane.stray(points):.3g}"
        )
    return plane


def _whole(number: int, rail: OffsetSamples, distance: float, closed: bool) -> Stretches:
    cuts = np.append(np.flatnonzero(np.diff(rail.sections[:-1], prepend=-1)), len(rail.t) - 1)
    stations = np.column_stack([cuts[:-1], cuts[1:]])
    return Stretches(np.full(len(stations), number), stations * 1.0, rail.outside(distance)[cuts], closed)


def _far_edge(rail: OffsetSamples, distance: float) -> _RawOffset:
    steps, normals = np.diff(rail.points, axis=0), rail.normals
    bends = cross2(normals[:-1], normals[1:])
    meets = np.stack([divide(cross2(steps, side), bends, np.inf) for side in (normals[1:], normals[:-1])])
    crossed = (bends < 0) & (meets.max(axis=0) < distance)
    shown = ~(np.append(False, crossed) & np.append(crossed, False))
    station, step = ragged(shown + np.append(crossed, False).astype(int))
    at_meeting = step == shown[station]
    lengths = np.where(at_meeting, np.append(meets[0], 0).clip(0, distance)[station], distance)
    points = rail.points[station] + lengths[:, None] * normals[station]
    points[-1] = points[0]
    return _RawOffset(points, np.where(at_meeting, -1, station))


def _trimmed(rails: list[OffsetSamples], distance: float, accuracy: float, uncovered: int) -> list[Stretches]:
    """`uncovered` is the winding number of what no band covers."""
    edges = [_far_edge(rail, distance) for rail in rails]
    stations = np.concatenate([edge.stations for edge in edges])
    sections = np.concatenate([rail.sections[edge.stations] for rail, edge in zip(rails, edges, strict=True)])
    spare = (stations < 0) | (np.diff(stations, append=-1) != 1) | (sections < 0)
    labels = np.cumsum(np.diff(np.where(spare, -1, sections), prepend=-2) != 0)
    arrangement = Arrangement([edge.points for edge in edges], accuracy / 16, np.diff(labels, prepend=0) != 0)
    boundary = arrangement.boundary(np.ones((len(rails), 1), int), lambda w: w[:, 0] > uncovered, spare)
    lengths, chains = running_total(norm(np.diff(arrangement.given, axis=0))), []
    for run in boundary.runs(labels):
        segment = run.places.mean(axis=1).astype(int).clip(max=len(stations) - 2)
        spans = np.diff(np.interp(run.places, np.arange(len(lengths)), lengths), axis=1)[:, 0]
        real = ~spare[segment] & (spans > accuracy / 16)
        places = run.places + (stations[segment] - segment)[:, None]
        gaps = ~real & (np.abs(spans) > accuracy)
        is_open = rails[0].sections[-1] < 0
        if not is_open and spans[real].sum() <= max(np.abs(spans[~real]).sum(), 4 * accuracy):
            continue  # a speck at the centre of a bend, where all the normals meet
        for members, closed in _between(real, gaps & is_open):
            if spans[members].sum() > 4 * accuracy:
                corners = (run.points[members, 0] + run.points[np.roll(members, 1), 1]) / 2
                corners = np.concatenate([corners, corners[:1]])
                if not closed:
                    corners[[0, -1]] = run.points[members[[0, -1]], [0, 1]]
                chains.append(Stretches(run.polylines[members], places[members], corners, closed))
    return chains


def _between(real: Array, gaps: Array) -> list[tuple[Array, bool]]:
    """The real stretches of a loop, from each gap to the next; and whether they close."""
    if not gaps.any():
        return [(np.flatnonzero(real), True)]
    order = np.roll(np.arange(len(real)), -gaps.argmax())
    return [(part[real[part]], False) for part in np.split(order, np.flatnonzero(gaps[order]))]
