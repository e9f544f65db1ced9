"""The curve at a fixed distance beside a planar curve."""

from typing import Any

import numpy as np

from .. import checks
from ..analysis.differential import corners, seam_is_smooth
from ..analysis.frames import roll_between
from ..analysis.nearness import closest_point
from ..arrays import Array, best_plane, norm
from ..editing.joining import crossings, join, split_at
from ..errors import GeometryError
from ..kernel.adaptive import fit_function, with_unit_weights
from ..kernel.spline import Spline, chain
from ..limits import DEFAULT_TOLERANCE, TOUCHING
from ..shapes.curve import Curve
from ..shapes.kinds import expect
from .primitives import arc


def offset(
    curve: Curve, distance: float, tolerance: float | None = None, normal: Any = None, trim: bool = True
) -> list[Curve]:
    """The curves at a distance to the right, looking down the normal; negative is to the left.

    Outer corners are rounded. With `trim`, loops that come too close to the curve are cut away,
    which may leave several curves.
    """
    curve, distance = expect(curve, Curve).with_positive_weights(), checks.number(distance, "the distance")
    slack = (
        DEFAULT_TOLERANCE * curve.size if tolerance is None else checks.positive(tolerance, "the tolerance")
    )
    up = _plane_normal(curve, normal, slack)
    if distance == 0:
        return [curve]
    raw = _raw_offset(curve, distance, up, min(slack, abs(distance) / 100))
    if not trim:
        return [raw]
    parts = split_at(raw, crossings(raw)[0])
    kept = [
        part for part in parts if _clear(part, curve, abs(distance) - 1.5 * min(slack, abs(distance) / 100))
    ]
    if not kept:
        raise GeometryError(f"Nothing is left of the curve at a distance of {distance:g}")
    return kept if len(parts) == 1 else _rejoined(kept, 10 * TOUCHING * raw.size)


def _plane_normal(curve: Curve, normal: Any, tolerance: float) -> Array:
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


def _raw_offset(curve: Curve, distance: float, up: Array, tolerance: float) -> Curve:
    parts = [part for part in split_at(curve.clamp(), corners(curve)) if part.size > curve._noise]
    splines = []
    for part, following in zip(parts, [*parts[1:], parts[0]], strict=True):
        splines.append(_beside(part, distance, up, tolerance))
        if part is not parts[-1] or (curve.closed and not seam_is_smooth(curve)):
            arriving, leaving = part.tangent(part.domain[1]), following.tangent(following.domain[0])
            turn = float(roll_between(arriving, leaving, up))
            turn = np.pi * np.sign(distance) if abs(turn) > np.pi - 1e-9 else turn
            spoke = distance * np.cross(arriving, up)
            frame = np.column_stack([spoke, np.cross(up, spoke), up, part.points[-1]])
            if turn:
                splines.append(
                    arc(1, 0, turn).transform(frame)._spline.rescale(0, np.diff(curve.breaks).mean())
                )
    joined = chain(splines).rescale(0, 1)
    return Curve._of(joined.close() if curve.closed else joined)


def _beside(part: Curve, distance: float, up: Array, tolerance: float) -> Spline:
    def points(t: Array) -> Array:
        return part.evaluate(t) + distance * np.cross(part.tangent(t), up)

    # An offset is one order less smooth than its curve.
    repeats = np.clip(part._basis.repeats + 4 - part.degree, 1, 3)
    return with_unit_weights(fit_function(points, part.breaks, tolerance, repeats))


def _clear(part: Curve, curve: Curve, distance: float) -> bool:
    probes = part.evaluate(part.parameter_at(np.linspace(0.02, 0.98, 25) * part.length()))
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
