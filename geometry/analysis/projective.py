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
    neighbour_sums = rows + np.roll(rows, -1, axis=0)
    if not curve.periodic:  # no leg leads from the last point back to the first
        neighbour_sums = neighbour_sums[:-1]
    return cartesian(neighbour_sums)


def with_frame_points(curve: Curve, points: Points) -> Curve:
    """The curve with the weights that put its frame points here, or as near as the legs allow."""
    targets = checks.points(points)
    legs = np.diff(expect(curve, Curve).points, axis=0)
    expected_count = len(legs) + 1 if curve.periodic else len(legs)
    if len(targets) != expected_count:
        raise GeometryError(f"Expected {expected_count} frame points, got {len(targets)}")
    # The frame point on a periodic curve's closing leg follows from the others, so it is not read.
    fractions = divide(dot(targets[: len(legs)] - curve.points[:-1], legs), dot(legs, legs), 0.5)
    if fractions.min() <= 0 or fractions.max() >= 1:
        raise GeometryError("Expected each frame point between its two control points, got one outside")
    weight_ratios = fractions / (1 - fractions)  # of each point's weight to that of the point before it
    return curve.with_points(weights=curve.weights[0] * np.append(1, np.cumprod(weight_ratios)))


def dual(curve: Curve) -> Curve:
    """The tangent lines of a curve in the XY plane, of degree 2n - 2.

    The line ax + by + c = 0 is the homogeneous row (a, b, 0, c). The dual of the dual is the
    curve again.
    """
    if np.abs(expect(curve, Curve).points[:, 2]).max() > TOUCHING * curve.size:
        raise GeometryError("Expected a curve in the XY plane, got one that leaves it")
    checks.whole(2 * curve.degree - 2, "the dual's degree", 0, MAX_DEGREE)
    rows = curve._spline.bezier_rows()[..., [0, 1, 3]]  # (wx, wy, w)
    # The tangent line passes through the last two points of de Casteljau's scheme, which have degree n - 1.
    # Their cross product is proportional to c × c′, and one degree lower.
    lines = _polynomial_cross(rows[:, :-1], rows[:, 1:])
    lines = lines / np.diff(curve.breaks)[:, None, None] * curve._basis.width
    return Curve._of(polynomials.assemble(np.insert(lines, 2, 0.0, axis=-1), curve.breaks))


def _polynomial_cross(first: Array, second: Array) -> Array:
    """The cross product of two vectors of polynomials, each given as (spans, degree + 1, 3) Bézier points."""
    yzx, zxy = [1, 2, 0], [2, 0, 1]
    positive_terms = polynomials.multiply(first[..., yzx], second[..., zxy])
    negative_terms = polynomials.multiply(first[..., zxy], second[..., yzx])
    return positive_terms - negative_terms


def from_control_lines(lines: Points) -> Curve:
    """The envelope of the Bézier family with control lines (a, b, c): m + 1 give degree 2m - 2."""
    rows = checks.numbers(lines, "the lines")
    if rows.ndim != 2 or rows.shape[1] != 3 or len(rows) < 3:
        raise GeometryError(f"Expected three or more rows (a, b, c), got shape {rows.shape}")
    return dual(Curve.from_homogeneous(rows, len(rows) - 1))
