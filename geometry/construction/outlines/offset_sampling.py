"""Sample a flat curve and its normals so closely that polylines can stand for it and for its offset."""

from typing import NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array, cross2, cut_intervals, divide, dot, norm, ragged, unit
from ...errors import GeometryError
from ...kernel.basis import Side
from ...planar.planes import Plane
from ...shapes.curve import Curve
from .combining import polyline_parameters

# Past this angle, rounding could decide in which direction a corner turns.
_CUSP_ANGLE = np.radians(150)
# These two are in radians: the least turn that is a corner, and the most that the normal turns in one step.
_MIN_CORNER_ANGLE = 1e-4
_MAX_STEP_ANGLE = 0.3
_MAX_REFINEMENTS = 30
_MAX_PIECES_PER_REFINEMENT = 16


class OffsetSamples(NamedTuple):
    """Samples along a curve. A corner has several, whose normals fan round it."""

    #: (n,) parameters on the curve
    t: Array
    #: (n, 2) points of the curve, in its plane
    points: Array
    #: (n, 2) unit normals toward the offset
    normals: Array
    #: (n,) whether the step to the next sample follows the curve, rather than going round a corner
    follows_curve: Array
    #: (n,) a number for each smooth stretch and each corner; -1 for what `add_return_side` has added
    stretch_labels: Array

    def offset_points(self, distance: float) -> Array:
        return self.points + distance * self.normals


class _TangentPolyline(NamedTuple):
    """A polyline on a curve, with the curve's tangents at both ends of each segment."""

    #: (n + 1,) parameters on the curve
    t: Array
    #: (n + 1, 2) points in the curve's plane
    points: Array
    #: (n, 2) unit tangents at the start of each segment
    start_tangents: Array
    #: (n, 2) unit tangents at the end of each segment
    end_tangents: Array
    #: (n,) whether the segment is so short, or bends so tightly, that it counts as a corner
    is_corner: Array


def right_normals(tangents: Array) -> Array:
    """2D vectors turned clockwise by a right angle."""
    return tangents[..., ::-1] * [1, -1]


def signed_angles(first: Array, second: Array) -> Array:
    """The anticlockwise angles from the first 2D vectors to the second."""
    return np.arctan2(cross2(first, second), dot(first, second))


def rotate_2d(vectors: Array, angles: Array) -> Array:
    return vectors * np.cos(angles)[:, None] - right_normals(vectors) * np.sin(angles)[:, None]


def tangents_in_plane(curve: Curve, plane: Plane, t: Array, side: Side = "right") -> Array:
    return unit(curve.tangent(t, side) @ plane.axes[:2].T)


def _step_angle(radius: float, tolerance: float) -> float:
    """The angle of an arc whose chord deviates from it by the tolerance."""
    return np.sqrt(8 * tolerance / radius)


def offset_samples(
    curve: Curve, plane: Plane, distance: float, tolerance: float, closed: bool
) -> OffsetSamples:
    """Samples for the offset to the right. If `closed`, the last sample repeats the first."""
    step_angle = min(_step_angle(distance, tolerance), _MAX_STEP_ANGLE)
    polyline = _tangent_polyline(curve, plane, step_angle, tolerance)
    segments = np.flatnonzero(~polyline.is_corner)
    if not len(segments):
        raise GeometryError("The curve is smaller than the tolerance")

    # List both ends of every segment. The steps in that list alternate: along a segment, and round a corner.
    ends = np.column_stack([segments, segments + 1]).ravel()
    tangents = np.stack([polyline.start_tangents[segments], polyline.end_tangents[segments]], axis=1)
    normals = right_normals(tangents.reshape(-1, 2))
    if closed:
        ends = np.append(ends, ends[0])
        normals = np.concatenate([normals, normals[:1]])
    end_points = polyline.points[ends]
    starts_segment = np.arange(len(ends)) % 2 == 0
    turns = np.append(signed_angles(normals[:-1], normals[1:]), 0)
    turns[starts_segment] = 0
    for index in np.flatnonzero(np.abs(turns) > _CUSP_ANGLE).tolist():
        turns[index] = _turn_at_cusp(end_points, index, turns[index], distance, closed)

    # A segment needs one sample, a corner enough to fan round it, and a smooth joint none.
    counts = np.maximum(np.ceil(np.abs(turns) / step_angle).astype(int), 1)
    is_smooth_joint = (np.abs(turns) <= _MIN_CORNER_ANGLE) & (np.diff(ends, append=-1) == 0)
    counts[is_smooth_joint & ~starts_segment] = 0
    source, rank = ragged(counts)
    fractions = rank / counts[source]
    following = np.minimum(source + 1, len(ends) - 1)
    follows_curve = starts_segment[source]
    follows_curve[-1] = False
    return OffsetSamples(
        t=polyline.t[ends[source]],
        points=end_points[source] + fractions[:, None] * (end_points[following] - end_points[source]),
        normals=rotate_2d(normals[source], fractions * turns[source]),
        follows_curve=follows_curve,
        stretch_labels=np.cumsum(np.diff(follows_curve, prepend=False)),
    )


def _tangent_polyline(curve: Curve, plane: Plane, step_angle: float, tolerance: float) -> _TangentPolyline:
    """A polyline within the tolerance, refined until no segment turns by more than `step_angle`."""
    refined_t = polyline_parameters(curve, tolerance)
    for _ in range(_MAX_REFINEMENTS):
        t = refined_t
        points = plane.to_plane(curve.evaluate(t))
        chords = np.diff(points, axis=0)
        lengths = norm(chords)
        if curve.degree == 1:
            return _TangentPolyline(t, points, unit(chords), unit(chords), lengths <= tolerance / 100)
        start_tangents = tangents_in_plane(curve, plane, t[:-1], "right")
        end_tangents = tangents_in_plane(curve, plane, t[1:], "left")
        turns = np.abs(signed_angles(start_tangents, chords)) + np.abs(signed_angles(chords, end_tangents))
        # A bend whose radius is below half the tolerance counts as a corner.
        net_turns = np.abs(signed_angles(start_tangents, end_tangents))
        is_tight = lengths <= tolerance * np.maximum(net_turns / 2, 1e-4)
        pieces = np.ceil(turns / step_angle).clip(1, _MAX_PIECES_PER_REFINEMENT)
        pieces = np.where(is_tight | (lengths < tolerance / 50), 1, pieces).astype(int)
        if pieces.max() == 1:
            break
        checks.point_count(int(pieces.sum()))
        refined_t = cut_intervals(t, pieces)
    return _TangentPolyline(t, points, start_tangents, end_tangents, is_tight | (turns > 2 * step_angle))


def _turn_at_cusp(points: Array, index: int, turn: float, distance: float, closed: bool) -> float:
    """The turn at the cusp after `points[index]`, with a sign that can be relied on.

    The tangents at a cusp are opposite, so the sign is taken from how its two sides part further away. If
    they coincide it is a left turn, which takes the offset round the tip.
    """
    if closed:
        after = np.roll(points, -index - 1, axis=0)
        before = after[::-1]
    else:
        after = points[index + 1 :]
        before = points[index::-1]
    radii_before = norm(before - before[0])
    radii_after = norm(after - after[0])
    radius = min(distance / 2, _first_maximum(radii_before) / 2, _first_maximum(radii_after) / 2)
    direction_before = _direction_at_radius(before, radii_before, radius)
    direction_after = _direction_at_radius(after, radii_after, radius)
    sign = np.sign(round(float(cross2(direction_after, direction_before)), 7) or 1)
    return turn if np.sign(turn) == sign else turn + sign * 2 * np.pi


def _first_maximum(values: Array) -> float:
    """The last value before they first fall. None may be negative."""
    return values[np.argmax(np.diff(values, append=-1) < 0)]


def _direction_at_radius(points: Array, radii: Array, radius: float) -> Array:
    """The unit vector from a polyline's start to where it first gets this far away.

    `radii` are its points' distances from the start.
    """
    outer = max(int(np.argmax(radii >= radius)), 1)
    inner = outer - 1
    fraction = divide(radius - radii[inner], np.asarray(radii[outer] - radii[inner]))
    return unit(points[inner] + fraction * (points[outer] - points[inner]) - points[0])


def add_return_side(samples: OffsetSamples, distance: float, tolerance: float) -> OffsetSamples:
    """Close the samples of an open curve: round its end, back along its other side, and round its start."""
    cap_angles = np.linspace(0, np.pi, int(np.pi / _step_angle(distance, tolerance)) + 3)[1:-1]
    count = len(samples.t)
    # Each added sample is a copy of a given one, with its normal turned. The last one repeats the first.
    end_cap = np.full(len(cap_angles), count - 1)
    other_side = np.arange(count)[::-1]
    start_cap = np.zeros(len(cap_angles), int)
    sources = np.concatenate([end_cap, other_side, start_cap, [0]])
    turns = np.concatenate([cap_angles, np.full(count, np.pi), np.pi + cap_angles, [0]])
    return OffsetSamples(
        t=np.append(samples.t, samples.t[sources]),
        points=np.concatenate([samples.points, samples.points[sources]]),
        normals=np.concatenate([samples.normals, rotate_2d(samples.normals[sources], turns)]),
        follows_curve=np.append(samples.follows_curve, np.zeros(len(sources), bool)),
        stretch_labels=np.append(samples.stretch_labels[:-1], np.full(len(sources) + 1, -1)),
    )
