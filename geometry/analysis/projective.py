"""The projective view of rational curves: frame points and duality."""

import numpy as np

from .. import checks
from ..arguments import Points
from ..arrays import Array, divide, dot
from ..errors import GeometryError
from ..kernel import polynomials
from ..limits import MAX_DEGREE, TOUCHING
from ..shapes.curve import Curve
from ..shapes.kinds import expect
from ..shapes.net import cartesian


def frame_points(curve: Curve) -> Array:
    """The weighted mean of each two neighbouring control points; it shows their weights' ratio."""
    rows = expect(curve, Curve).homogeneous
    return cartesian((rows + np.roll(rows, -1, axis=0))[: None if curve.periodic else -1])


def with_frame_points(curve: Curve, points: Points) -> Curve:
    """The curve with the weights that put its frame points here, or as near as the legs allow."""
    wanted, legs = checks.points(points), np.diff(expect(curve, Curve).points, axis=0)
    if len(wanted) != len(legs) + curve.periodic:
        raise GeometryError(f"Expected {len(legs) + curve.periodic} frame points, got {len(wanted)}")
    shares = divide(dot(wanted[: len(legs)] - curve.points[:-1], legs), dot(legs, legs), 0.5)
    if shares.min() <= 0 or shares.max() >= 1:
        raise GeometryError("Expected each frame point between its two control points, got one outside")
    return curve.with_points(weights=curve.weights[0] * np.append(1, np.cumprod(shares / (1 - shares))))


def dual(curve: Curve) -> Curve:
    """The tangent lines of a curve in the XY plane, of degree 2n - 2.

    The line ax + by + c = 0 is the homogeneous row (a, b, 0, c). The dual of the dual is the
    curve again.
    """
    if np.abs(expect(curve, Curve).points[:, 2]).max() > TOUCHING * curve.size:
        raise GeometryError("Expected a curve in the XY plane, got one that leaves it")
    checks.whole(2 * curve.degree - 2, "the dual's degree", 0, MAX_DEGREE)
    rows = curve._spline.bezier_rows()[..., [0, 1, 3]]
    # c × c′ is one degree lower than it looks: it is the product of de Casteljau's last two points.
    early, late = rows[:, :-1], rows[:, 1:]
    lines = polynomials.multiply(early[..., [1, 2, 0]], late[..., [2, 0, 1]])
    lines = lines - polynomials.multiply(early[..., [2, 0, 1]], late[..., [1, 2, 0]])
    lines = lines / np.diff(curve.breaks)[:, None, None] * curve._basis.width
    return Curve._of(polynomials.assemble(np.insert(lines, 2, 0.0, axis=-1), curve.breaks))


def from_control_lines(lines: Points) -> Curve:
    """The envelope of the Bézier family with control lines (a, b, c): m + 1 give degree 2m - 2."""
    rows = checks.numbers(lines, "the lines")
    if rows.ndim != 2 or rows.shape[1] != 3 or len(rows) < 3:
        raise GeometryError(f"Expected three or more rows (a, b, c), got shape {rows.shape}")
    return dual(Curve.from_homogeneous(rows, len(rows) - 1))
