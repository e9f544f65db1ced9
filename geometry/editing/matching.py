"""Move a curve's end or a patch's edge so that it runs smoothly into another.

The derivatives up to order k at a clamped end depend only on the first k + 1 rows of control points, so
those rows are solved for, one after another. A surface is treated as a curve whose rows are whole lines of
its net. For geometric continuity, one change of parameter serves the whole side.
"""

from math import comb
from typing import cast

import numpy as np

from .. import checks
from ..arguments import Smoothness
from ..arrays import Array, divide, dot, norm
from ..errors import GeometryError
from ..kernel import simplex
from ..kernel.spline import Spline, common_basis
from ..shapes.curve import Curve
from ..shapes.kinds import Patch, Shape, ShapeType, expect, shape_list
from ..shapes.net import quotient_rule
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle
from .conversion import to_triangles
from .sides import nearest_sides, surface_side, with_seam_of, with_side_at_u_end, with_side_first

_PATCH_CONTINUITIES = ("G0", "G1", "G2")
_CURVE_CONTINUITIES = (*_PATCH_CONTINUITIES, "C0", "C1", "C2")


def match(
    shape: ShapeType,
    target: Shape,
    continuity: Smoothness = "G1",
    side: int | None = None,
    target_side: int | None = None,
) -> ShapeType:
    """The shape, changed near one end or edge to meet the target at G0, G1 or G2, or C1 or C2.

    Sides are a curve's start (0) and end (1), or indices into a patch's `boundaries()`; by
    default the two that lie nearest each other. The target is not changed.
    """
    shape_list([shape, target], Curve, Surface, Triangle)
    if isinstance(shape, Curve) != isinstance(target, Curve):
        raise GeometryError("Expected two curves or two patches to match, got one of each")
    choices = _CURVE_CONTINUITIES if isinstance(shape, Curve) else _PATCH_CONTINUITIES
    checks.choice(continuity, "the continuity", choices)
    parametric = continuity.startswith("C")
    order = int(continuity[1])
    side, target_side, opposed = nearest_sides(shape, target, side, target_side)

    result: Shape
    if isinstance(shape, Curve):
        result = _match_curve(shape, side, expect(target, Curve), target_side, order, parametric)
    else:
        target_patch = expect(target, Surface, Triangle)
        if isinstance(shape, Surface):
            result = _match_surface(
                shape, side, with_side_at_u_end(target_patch, target_side, opposed), order
            )
        else:
            target_triangle = _triangle_at_side(target_patch, target_side, opposed)
            result = _match_triangle(expect(shape, Triangle), side, target_triangle, order)
    if result.weights.min() <= 0:
        raise GeometryError("Matching would need weights of zero or less; subdivide the shape first")
    return cast(ShapeType, result)


def _match_curve(
    curve: Curve, side: int, target: Curve, target_side: int, order: int, parametric: bool
) -> Curve:
    """Reverse the curves as needed, so that the start of one is matched to the end of the other."""
    if side == 1:
        curve = curve.reverse()
    target_spline = Spline(target._basis, target.homogeneous)
    if target_side == 0:
        target_spline = target_spline.reverse()
    curve = Curve._of(_match_start(curve._spline, target_spline, order, parametric))
    return curve.reverse() if side == 1 else curve


def _match_start(spline: Spline, target: Spline, order: int, parametric: bool) -> Spline:
    """Set the first rows of the spline so that it continues from the end of the target.

    In homogeneous form, the spline must start like λ(s) target(φ(s)). The change of parameter φ keeps the
    spline's speed, and the factor λ keeps its weights as far as one factor can.
    """
    spline = spline.clamp().elevate(max(order - spline.basis.degree, 0))
    spline = spline.elevate(max(order + 2 - spline.basis.count, 0))  # so that the far end does not move
    start = np.array([spline.basis.start])
    target_end = np.array([target.basis.end])
    jet = [spline.at(start, k)[0] for k in range(3)]
    target_jet = [target.at(target_end, k)[0] for k in range(3)]
    if not parametric:
        target_jet = _reparametrised_jet(target_jet, jet, order)

    rows = spline.rows.copy()
    factor_jet: list[float] = []  # λ and its derivatives
    for k in range(order + 1):
        # By Leibniz's rule, derivative k of λ × target is these terms plus the one with derivative k of λ.
        terms = [comb(k, j) * factor_jet[j] * target_jet[k - j] for j in range(k)]
        known_terms = np.sum([np.zeros_like(target_jet[0]), *terms], axis=0)
        # Choose that derivative of λ so that the weights, summed along the side, keep their derivative k.
        factor_jet.append((jet[k][..., 3] - known_terms[..., 3]).sum() / target_jet[0][..., 3].sum())
        required = known_terms + factor_jet[k] * target_jet[0]
        current = Spline(spline.basis, rows).at(start, k)[0, ..., :4]
        basis_derivative = spline.basis.stencil(start, k).factors[k, 0]
        rows[k, ..., :4] += (required - current) / basis_derivative
    return Spline(spline.basis, rows)


def _reparametrised_jet(target_jet: list[Array], jet: list[Array], order: int) -> list[Array]:
    """The homogeneous jet of target(φ(s)), whose speed and tangential acceleration are those of `jet`."""
    _, velocity, acceleration = _cartesian_jet(jet)
    target_point, target_velocity, target_acceleration = _cartesian_jet(target_jet)
    target_speed_squared = dot(target_velocity, target_velocity).sum()
    if order > 0 and target_speed_squared <= 1e-24 * dot(target_point, target_point).sum():
        raise GeometryError("The target has no direction at its end: it has a handle of zero length")
    # φ′ and φ″, which the literature calls the shape parameters β₁ and β₂.
    beta1 = float(np.sqrt(divide(dot(velocity, velocity).sum(), target_speed_squared))) or 1.0
    excess_acceleration = acceleration - beta1**2 * target_acceleration
    beta2 = float(divide(dot(excess_acceleration, target_velocity).sum(), target_speed_squared))
    value, first, second = target_jet
    return [value, beta1 * first, beta1**2 * second + beta2 * first]


def _cartesian_jet(homogeneous_jet: list[Array]) -> list[Array]:
    """A point and its derivatives, from those of its homogeneous form."""
    by_orders = quotient_rule({(order,): rows for order, rows in enumerate(homogeneous_jet)}, True)
    return [by_orders[(order,)] for order in range(len(homogeneous_jet))]


def _match_surface(surface: Surface, side: int, target: Surface, order: int) -> Surface:
    """Match one side of the surface to the target's side at the end of u."""
    # Turn the surface so that the side is at the start of u.
    axis, at_end = surface_side(surface, side)
    if axis == 1:
        surface = surface.transpose()
    if at_end:
        surface = surface.reverse(0)

    # Give both the same basis along the side, so that their lines of control points correspond.
    u_start, _ = surface.domain[0]
    target = with_seam_of(surface, u_start, target)
    along_side, target_along_side = common_basis([surface._along(1), target._along(1)])
    surface = surface._from(1, along_side.rescale(*surface.domain[1]))
    target = target._from(1, target_along_side)
    surface = surface._from(0, _match_start(surface._along(0), target._along(0), order, parametric=False))

    if at_end:
        surface = surface.reverse(0)
    if axis == 1:
        surface = surface.transpose()
    return surface


def _triangle_at_side(target: Patch, side: int, opposed: bool) -> Triangle:
    """The target, or the part of it next to a side, as a triangle whose first side is that one.

    If `opposed`, the side's direction is reversed.
    """
    if isinstance(target, Triangle):
        triangle = with_side_first(target, side)
        if opposed:  # swap the first two corners
            return triangle.part(np.eye(3)[[1, 0, 2]])
        return triangle
    surface = (
        with_side_at_u_end(target, side, opposed).reverse(0).transpose()
    )  # the side is now at the start of v
    u_breaks, v_breaks = surface.breaks
    if len(u_breaks) > 2:
        raise GeometryError("A triangle cannot match an edge of several spans; match the surface to it")
    return to_triangles(surface.part(v_breaks[0], v_breaks[1], 1))[0]


def _match_triangle(triangle: Triangle, side: int, target: Triangle, order: int) -> Triangle:
    """Replace the rows next to the side with those of the target's extrapolation past its first side."""
    triangle = with_side_first(triangle, side)
    degree = max(triangle.degree, target.degree, order + 1)
    triangle = triangle.elevate(degree - triangle.degree)
    target = target.elevate(degree - target.degree)

    # Choose the third corner of the extrapolation, in the target's barycentric coordinates, so that at the
    # middle of the side the derivative toward it keeps its lengths across the side and along it.
    middle = [0.5, 0.5, 0]
    tangent = target.derivative(middle, (1, 0))
    target_inward = target.derivative(middle, (0, 1))
    inward = triangle.derivative(middle, (0, 1))
    depth = float(divide(norm(np.cross(inward, tangent)), norm(np.cross(target_inward, tangent)))) or 1.0
    shear = float(divide(dot(inward + depth * target_inward, tangent), dot(tangent, tangent)))
    extrapolation = target.part([[1, 0, 0], [0, 1, 0], [1 - shear + depth, shear, -depth]])

    rows_from_side = simplex.exponents(degree)[:, 2:]
    rows = np.where(rows_from_side <= order, extrapolation.homogeneous, triangle.homogeneous)
    return with_side_first(Triangle._of(rows), -side)
