"""Stations along a flat curve, close enough together to stand for it and for its offset."""

from typing import NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array, cross2, cut_intervals, divide, dot, norm, ragged, unit
from ...errors import GeometryError
from ...planar.planes import Plane
from ...shapes.curve import Curve
from .combining import flatten

# Past this angle, rounding could decide which way a corner turns.
_CUSP = np.radians(150)
_SHARP = 1e-4  # radians


class OffsetSamples(NamedTuple):
    """Each station has a parameter, a point and a unit normal toward the offset.

    From a station where `on_curve` is false, the way to the next is round a corner. `sections` numbers the
    smooth stretches and the corners.
    """

    t: Array
    points: Array
    normals: Array
    on_curve: Array
    sections: Array

    def outside(self, distance: float) -> Array:
        return self.points + distance * self.normals


def right_of(tangents: Array) -> Array:
    return tangents[..., ::-1] * [1, -1]


def turn_between(first: Array, second: Array) -> Array:
    return np.arctan2(cross2(first, second), dot(first, second))


def rotated(vectors: Array, angles: Array) -> Array:
    return vectors * np.cos(angles)[:, None] - right_of(vectors) * np.sin(angles)[:, None]


def offset_samples(curve: Curve, plane: Plane, distance: float, error: float, closed: bool) -> OffsetSamples:
    """To the right. A closed rail ends on its first station."""
    step = min(np.sqrt(8 * error / distance), 0.3)
    t, points, leaving, arriving, tight = _sampled(curve, plane, step, error)
    kept = np.flatnonzero(~tight)
    if not len(kept):
        raise GeometryError("The curve is smaller than the tolerance")
    # Both ends of every segment, and then the corners between segments.
    ends = np.column_stack([kept, kept + 1]).ravel()
    normals = right_of(np.stack([leaving[kept], arriving[kept]], axis=1).reshape(-1, 2))
    if closed:
        ends, normals = np.append(ends, ends[0]), np.concatenate([normals, normals[:1]])
    on_curve = np.arange(len(ends)) % 2 == 0
    turns = np.append(turn_between(normals[:-1], normals[1:]), 0) * ~on_curve
    for index in np.flatnonzero(np.abs(turns) > _CUSP).tolist():
        turns[index] = _turn_at_cusp(points[ends], index, turns[index], distance, closed)
    counts = np.ceil(np.abs(turns) / step).astype(int)
    smooth = (np.abs(turns) <= _SHARP) & (np.diff(ends, append=-1) == 0)
    counts = np.where(on_curve, 1, np.where(smooth, 0, np.maximum(counts, 1)))
    station, part = ragged(counts)
    share, following = part / counts[station], np.minimum(station + 1, len(ends) - 1)
    placed = points[ends[station]] + share[:, None] * (points[ends[following]] - points[ends[station]])
    on_curve = on_curve[station]
    on_curve[-1] = False
    sections = np.cumsum(np.diff(on_curve, prepend=False))
    return OffsetSamples(
        t[ends[station]], placed, rotated(normals[station], share * turns[station]), on_curve, sections
    )


def _sampled(
    curve: Curve, plane: Plane, step: float, error: float
) -> tuple[Array, Array, Array, Array, Array]:
    """Parameters and points; and for each segment its tangents, and whether it is as good as a corner."""
    t = flatten(curve, error)
    for _ in range(30):
        points = plane.flat(curve.evaluate(t))
        chords = np.diff(points, axis=0)
        if curve.degree == 1:
            return t, points, unit(chords), unit(chords), norm(chords) <= error / 100
        leaving, arriving = (
            unit(curve.tangent(ends, side) @ plane.axes[:2].T)  # type: ignore[arg-type]
            for ends, side in ((t[:-1], "right"), (t[1:], "left"))
        )
        turns = np.abs(turn_between(leaving, chords)) + np.abs(turn_between(chords, arriving))
        # A bend far tighter than the error counts as a corner.
        tight = norm(chords) <= error * np.maximum(np.abs(turn_between(leaving, arriving)) / 2, 1e-4)
        pieces = np.where(tight | (norm(chords) < error / 50), 1, np.ceil(turns / step).clip(1, 16)).astype(
            int
        )
        if pieces.max() == 1:
            break
        checks.point_count(int(pieces.sum()))
        t, last = cut_intervals(t, pieces), t
    else:
        t = last
    return t, points, leaving, arriving, tight | (turns > 2 * step)


def _turn_at_cusp(points: Array, index: int, turn: float, distance: float, closed: bool) -> float:
    """Only the run of the two sides shows which way a cusp turns. Sides that coincide are gone round."""
    ring = np.roll(points, -index - 1, axis=0)
    sides = (ring[::-1], ring) if closed else (points[index::-1], points[index + 1 :])
    gaps = [norm(side - side[0]) for side in sides]
    reach = min(distance / 2, *(gap[: 1 + np.argmax(np.diff(gap, append=-1) < 0)].max() / 2 for gap in gaps))
    ways = []
    for side, gap in zip(sides, gaps, strict=True):
        far = max(int(np.argmax(gap >= reach)), 1)
        share = divide(reach - gap[far - 1], np.asarray(gap[far] - gap[far - 1]))
        ways.append(unit(side[far - 1] + share * (side[far] - side[far - 1]) - side[0]))
    way = np.sign(round(float(cross2(ways[1], ways[0])), 7) or 1)
    return turn if np.sign(turn) == way else turn + way * 2 * np.pi


def there_and_back(rail: OffsetSamples, distance: float, error: float) -> OffsetSamples:
    """A closed rail round both sides and both ends of an open one. What is added has sections below zero."""
    angles = np.linspace(0, np.pi, int(np.pi / np.sqrt(8 * error / distance)) + 3)[1:-1]
    last = len(rail.t) - 1
    order = np.concatenate(
        [np.full(len(angles), last), np.arange(last, -1, -1), np.zeros(len(angles) + 1, int)]
    )
    turns = np.concatenate([angles, np.full(last + 1, np.pi), np.pi + angles, [0]])
    return OffsetSamples(
        np.append(rail.t, rail.t[order]),
        np.concatenate([rail.points, rail.points[order]]),
        np.concatenate([rail.normals, rotated(rail.normals[order], turns)]),
        np.append(rail.on_curve, np.zeros(len(order), bool)),
        np.append(rail.sections[:-1], np.full(len(order) + 1, -1)),
    )
