"""The curve at a fixed distance beside a planar curve."""

import numpy as np

from .. import checks
from ..analysis.frames import roll_between
from ..analysis.intersections import intersect
from ..analysis.nearness import closest_point
from ..analysis.track import Track
from ..arguments import Points
from ..arrays import Array, angle_between, best_plane, norm, perpendicular
from ..editing.joining import crossings, join, split_at
from ..errors import GeometryError
from ..kernel.adaptive import fit_function, with_unit_weights
from ..kernel.spline import Spline, chain
from ..limits import DEFAULT_TOLERANCE, TOUCHING
from ..shapes.curve import Curve
from ..shapes.kinds import expect
from .primitives import arc, circle

# Past this angle, rounding could decide which way a corner turns.
_CUSP = np.radians(150)


def offset(
    curve: Curve,
    distance: float,
    tolerance: float | None = None,
    normal: Points | None = None,
    trim: bool = True,
) -> list[Curve]:
    """The curves at a distance to the right, looking down the normal; negative is to the left.

    Outer corners are rounded. With `trim`, loops that come too close to the curve are cut away,
    which may leave several curves.
    """
    curve, distance = expect(curve, Curve).with_positive_weights(), checks.number(distance, "the distance")
    slack = checks.tolerance(tolerance, DEFAULT_TOLERANCE * curve.size)
    up = _plane_normal(curve, normal, slack)
    if distance == 0:
        return [curve]
    accuracy = min(slack, abs(distance) / 100)
    raw = _raw_offset(curve, distance, up, accuracy)
    if not trim:
        return [raw]
    # The offset passes out of bounds where it meets itself, the other side, or a cap round an end.
    frame = abs(distance) * np.column_stack([perpendicular(up), np.cross(up, perpendicular(up)), up])
    caps = [circle().transform(np.column_stack([frame, end])) for end in curve.evaluate(curve.domain)]
    fences = [_raw_offset(curve, -distance, up, accuracy), *([] if curve.closed else caps)]
    cuts = [intersect(raw, fence, TOUCHING * raw.size).parameters[:, 0] for fence in fences]
    parts = split_at(raw, np.concatenate([*crossings(raw), *cuts]))
    kept = [part for part in parts if _clear(part, curve, abs(distance) - 1.5 * accuracy)]
    runs = kept if len(parts) == 1 else _rejoined(kept, 10 * max(TOUCHING * raw.size, accuracy))
    crumb = min(
        8 * np.sqrt(accuracy * abs(distance)), raw.length() / 20
    )  # out of bounds by too little to tell
    found = [run for run in runs if run.length() > crumb]
    if not found:
        raise GeometryError(f"Nothing is left of the curve at a distance of {distance:g}")
    return found


def _plane_normal(curve: Curve, normal: Points | None, tolerance: float) -> Array:
    offsets = curve.points - curve.points.mean(axis=0)
    if normal is not None:
        up = checks.direction(normal, "the normal")
    else:  # a straight line lies in many planes; prefer the ground
        up = (
            np.eye(3)[2]
            if np.abs(offsets[:, 2]).max() <= TOUCHING * curve.size
            else best_plane(offsets)[1][2]
        )
    stray = np.abs(offsets @ up).max()
    if stray > max(tolerance, TOUCHING * curve.size):
        raise GeometryError(f"Expected a flat curve, got one that leaves its plane by {stray:.3g}")
    return up


def _smooth_parts(curve: Curve, tolerance: float) -> list[Curve]:
    """The curve between its corners. A bend far tighter than the tolerance counts as a corner."""
    track = Track(curve)
    turns = angle_between(track.tangents[:-1], track.tangents[1:])
    tight = (np.diff(track.distances) <= 0.2 * tolerance * turns) & (turns > 1e-4)
    ends = track.t[np.flatnonzero(np.diff(np.pad(~tight, 1)))].reshape(-1, 2)
    parts = [curve.part(start, end) for start, end in ends if end - start > 1e-9 * curve._basis.width]
    return [part for part in parts if part.size > tolerance / 10]


def _raw_offset(curve: Curve, distance: float, up: Array, tolerance: float) -> Curve:
    parts = _smooth_parts(curve, tolerance)
    if not parts:
        raise GeometryError("The curve is smaller than the tolerance")
    splines = []
    for part, following in zip(parts, [*parts[1:], parts[0]], strict=True):
        splines.append(_beside(part, distance, up, tolerance))
        turn = _turn(part, following, distance, up) if part is not parts[-1] or curve.closed else 0
        if abs(turn) > 1e-4:
            spoke = distance * np.cross(part.tangent(part.domain[1]), up)
            frame = np.column_stack([spoke, np.cross(up, spoke), up, part.points[-1]])
            splines.append(arc(1, 0, turn).transform(frame)._spline.rescale(0, np.diff(curve.breaks).mean()))
    joined = chain(splines).rescale(0, 1)
    return Curve._of(joined.close() if curve.closed else joined)


def _turn(part: Curve, following: Curve, distance: float, up: Array) -> float:
    """The angle at a corner. At a cusp, only the run of the two sides shows which way it turns."""
    turn = float(roll_between(part.tangent(part.domain[1]), following.tangent(following.domain[0]), up))
    if abs(turn) < _CUSP:
        return turn
    reach = min(abs(distance), part.length(), following.length()) / 2
    before = part.points[-1] - part.evaluate(part.parameter_at(part.length() - reach))
    after = following.evaluate(following.parameter_at(reach)) - following.points[0]
    way = np.sign(round(float(np.cross(before, after) @ up) / reach**2, 9) or distance)
    return turn if np.sign(turn) == way else turn + way * 2 * np.pi


def _beside(part: Curve, distance: float, up: Array, tolerance: float) -> Spline:
    def points(t: Array) -> Array:
        return part.evaluate(t) + distance * np.cross(part.tangent(t), up)

    # An offset is one order less smooth than its curve.
    repeats = np.clip(part._basis.repeats + 4 - part.degree, 1, 3)
    return with_unit_weights(fit_function(points, part.breaks, tolerance, repeats))


def _clear(part: Curve, curve: Curve, distance: float) -> bool:
    probes = part.evaluate(part.parameter_at(np.linspace(0, 1, 41) * part.length()))
    return bool(closest_point(curve, probes).distance.min() >= distance)


def _rejoined(parts: list[Curve], slack: float) -> list[Curve]:
    runs: list[list[Curve]] = []
    for part in parts:
        meeting = [run for run in runs if norm(run[-1].points[-1] - part.points[0]) <= slack]
        if meeting:
            meeting[-1].append(part)
        else:
            runs.append([part])
    return [join(run, slack) for run in runs]
