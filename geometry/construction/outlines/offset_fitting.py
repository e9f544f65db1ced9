"""One spline through the stretches of an offset: cubic beside the curve, and exact arcs round its corners."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Array, groups, interval_of, ragged, running_total, unit
from ...kernel.adaptive import fit_function, with_unit_weights
from ...kernel.basis import Basis, Side
from ...kernel.spline import Spline
from ...planar.planes import Plane
from ...shapes.curve import Curve
from ..primitives import arc_rows
from .combining import parameters_between
from .offset_sampling import OffsetSamples, right_of, rotated, turn_between


class Stretches(NamedTuple):
    """Each runs between two `stations` of a rail, which may have fractions, and from a corner to the next."""

    rails: Array
    stations: Array
    corners: Array
    closed: bool


class _Spans(NamedTuple):
    """`t` has parameters on a curve, or angles round a corner. `repeats` is for the knot at the start."""

    stretch: Array
    t: Array
    repeats: Array


def fitted(
    curves: list[Curve],
    rails: list[OffsetSamples],
    chain: Stretches,
    plane: Plane,
    distance: float,
    tolerance: float,
) -> Curve:
    count = len(chain.rails)
    ranges, centres, on_curve = np.empty((count, 2)), np.empty((count, 2)), np.empty(count, bool)
    parts = []
    for number, members in groups(chain.rails):
        rail, stations = rails[number], chain.stations[members]
        middles, numbers = stations.mean(axis=1).astype(int), np.arange(len(rail.t))
        angles = running_total(turn_between(rail.normals[:-1], rail.normals[1:]))
        angles += np.arctan2(*rail.normals[0, ::-1])
        on_curve[members], centres[members] = rail.on_curve[middles], rail.points[middles]
        ranges[members], along = np.interp(stations, numbers, angles), on_curve[members]
        beside = partial(_points_beside, curves[number], plane, distance)
        ranges[members[along]] = parameters_between(beside, rail.t, stations[along])
        parts.append(_spans_beside(curves[number], members[on_curve[members]], ranges))
    parts.append(_spans_round(np.flatnonzero(~on_curve), ranges))
    spans = _Spans(*map(np.concatenate, zip(*parts, strict=True)))
    spans = _Spans(*(column[np.argsort(spans.stretch, kind="stable")] for column in spans))
    # Within a stretch the pace is the curve's own, so that the offset is as smooth there as it can be.
    shares = np.diff(spans.t)[:, 0] / np.diff(ranges)[spans.stretch, 0]
    breaks = running_total(np.maximum(shares * np.bincount(spans.stretch)[spans.stretch], 1e-6))

    def exact(stretch: Array, t: Array, side: Side = "right") -> Array:
        points = centres[stretch] + distance * rotated(np.array([[1.0, 0]]), t)
        for number, members in groups(np.where(on_curve[stretch], chain.rails[stretch], -1)):
            if number >= 0:
                points[members] = _points_beside(curves[number], plane, distance, t[members], side)
        return points

    # Each stretch is bent, by less than the tolerance, to end on its corners.
    every = np.arange(count)
    shifts = (
        chain.corners[:-1] - exact(every, ranges[:, 0]),
        chain.corners[1:] - exact(every, ranges[:, 1], "left"),
    )

    def target(stretch: Array, t: Array) -> Array:
        share = ((t - ranges[stretch, 0]) / np.diff(ranges)[stretch, 0])[:, None]
        points = exact(stretch, t) + (1 - share) * shifts[0][stretch] + share * shifts[1][stretch]
        return np.where(share >= 1 - 1e-12, chain.corners[stretch + 1], points)

    arcs = np.flatnonzero(~on_curve[spans.stretch])
    arc_ends = np.zeros((len(spans.t), 2, 2))
    arc_ends[arcs] = target(np.repeat(spans.stretch[arcs], 2), spans.t[arcs].ravel()).reshape(-1, 2, 2)

    def wanted(u: Array) -> Array:
        """An arc is fitted as its chord, and then replaced."""
        span = interval_of(breaks, u)
        share = ((u - breaks[span]) / np.diff(breaks)[span]).clip(0, 1)
        t = np.minimum(spans.t[span, 0] + share * np.diff(spans.t)[span, 0], spans.t[span].max(axis=1))
        chords = arc_ends[span, 0] + share[:, None] * (arc_ends[span, 1] - arc_ends[span, 0])
        return plane.placed(
            np.where(on_curve[spans.stretch[span], None], target(spans.stretch[span], t), chords)
        )

    basis, rows = with_unit_weights(
        fit_function(wanted, breaks, tolerance, np.append(spans.repeats, 3), probes=0)
    )
    joints = np.flatnonzero(spans.repeats == 3)
    rows[basis.acting(basis.spans(breaks[joints]))[0], :3] = wanted(breaks[joints])
    leaving, arriving = (
        -right_of(rotated(np.array([[1.0, 0]]), angles)) @ plane.axes[:2] for angles in spans.t[arcs].T
    )
    turns = np.diff(spans.t[arcs])
    inner = arc_rows(plane.placed(arc_ends[arcs]), np.sign(turns) * leaving, np.sign(turns) * arriving)
    span = interval_of(breaks, basis.knots)
    added = np.flatnonzero(
        ~on_curve[spans.stretch[span]] & ~np.isin(basis.knots, breaks)
    )  # a chord needs none
    basis, rows = Basis(3, np.delete(basis.knots, added)), np.delete(rows, added - 2, axis=0)
    rows[basis.acting(basis.spans(breaks[arcs]))[1:3].T] = inner[:, 1:3]
    spline = Spline(basis, rows).rescale(0, 1)
    return Curve._of(spline.close() if chain.closed else spline)


def _points_beside(curve: Curve, plane: Plane, distance: float, t: Array, side: Side = "right") -> Array:
    return plane.flat(curve.evaluate(t)) + distance * right_of(
        unit(curve.tangent(t, side) @ plane.axes[:2].T)
    )


def _spans_beside(curve: Curve, members: Array, ranges: Array) -> _Spans:
    """These stretches, cut at the curve's breaks."""
    breaks, (start, end) = curve.breaks, ranges[members].T
    margin = 1e-4 * (end - start)
    first, last = breaks.searchsorted(start + margin, "right"), breaks.searchsorted(end - margin)
    group, step = ragged(last - first + 1)
    inner = first[group] + step - 1
    t = np.column_stack(
        [
            np.where(step == 0, start[group], breaks[inner]),
            np.where(inner + 1 == last[group], end[group], breaks.take(inner + 1, mode="clip")),
        ]
    )
    repeats = np.clip(curve._basis.repeats + 4 - curve.degree, 1, 3)  # an offset is one order less smooth
    return _Spans(members[group], t, np.where(step == 0, 3, repeats[inner]))


def _spans_round(members: Array, ranges: Array) -> _Spans:
    """These corners, in arcs of at most a right angle."""
    turns = np.diff(ranges[members])[:, 0]
    counts = np.maximum(np.ceil(np.abs(turns) / (np.pi / 2) - 1e-6), 1).astype(int)
    group, step = ragged(counts)
    t = ranges[members[group], :1] + (turns / counts)[group, None] * (step[:, None] + [0, 1])
    return _Spans(members[group], t, np.full(len(group), 3))
