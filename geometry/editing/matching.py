"""Move a curve's end or a patch's edge so that it runs smoothly into another."""

from math import comb
from typing import cast

import numpy as np

from .. import checks
from ..arguments import Smoothness
from ..arrays import divide, dot, norm
from ..errors import GeometryError
from ..kernel import simplex
from ..kernel.spline import Spline, common_basis
from ..shapes.curve import Curve
from ..shapes.kinds import Patch, Shape, ShapeType, expect, shape_list
from ..shapes.net import quotient_rule
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle
from .conversion import to_triangles
from .sides import facing, nearest_sides, surface_side, turned, with_seam_of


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
    curves = isinstance(shape, Curve), isinstance(target, Curve)
    if curves[0] != curves[1]:
        raise GeometryError("Expected two curves or two patches to match, got one of each")
    checks.choice(continuity, "the continuity", ("G0", "G1", "G2", "C0", "C1", "C2")[: 6 if curves[0] else 3])
    order, (side, target_side, opposed) = int(continuity[1]), nearest_sides(shape, target, side, target_side)
    if isinstance(shape, Curve) and isinstance(target, Curve):
        ours = (shape.reverse() if side else shape)._spline
        theirs = Spline(target._basis, target.homogeneous)
        matched = Curve._of(
            _match_start(ours, theirs if target_side else theirs.reverse(), order, continuity[0] == "C")
        )
        result: Shape = matched.reverse() if side else matched
    elif isinstance(shape, Surface) and not isinstance(target, Curve):
        result = _match_surface(
            shape, side, facing(expect(target, Surface, Triangle), target_side, opposed), order
        )
    else:
        result = _match_triangle(
            expect(shape, Triangle), side, expect(target, Surface, Triangle), target_side, opposed, order
        )
    if result.weights.min() <= 0:
        raise GeometryError("Matching would need weights of zero or less; subdivide the shape first")
    return cast(ShapeType, result)


def _match_start(ours: Spline, theirs: Spline, order: int, parametric: bool) -> Spline:
    """Set the first rows so that `ours` carries on from the end of `theirs`.

    In homogeneous form, ours must start like λ(s) theirs(φ(s)). The change of parameter φ keeps
    our own speed, and the factor λ keeps our own weights as far as one factor can.
    """
    ours = ours.clamp().elevate(max(order - ours.basis.degree, 0))
    ours = ours.elevate(max(order + 2 - ours.basis.count, 0))
    start, end = np.array([ours.basis.start]), np.array([theirs.basis.end])
    our_jet, wanted = [ours.at(start, k)[0] for k in range(3)], [theirs.at(end, k)[0] for k in range(3)]
    if not parametric:
        mine, other = (
            quotient_rule({(k,): rows for k, rows in enumerate(jet)}, True) for jet in (our_jet, wanted)
        )
        squared = dot(other[1,], other[1,]).sum()
        if order and squared <= 1e-24 * dot(other[0,], other[0,]).sum():
            raise GeometryError("The target has no direction at its end: it has a handle of zero length")
        speed = float(np.sqrt(divide(dot(mine[1,], mine[1,]).sum(), squared))) or 1.0
        push = float(divide(dot(mine[2,] - speed**2 * other[2,], other[1,]).sum(), squared))
        wanted = [wanted[0], speed * wanted[1], speed**2 * wanted[2] + push * wanted[1]]
    rows = ours.rows.copy()
    factor: list[float] = []
    for k in range(order + 1):
        known = np.sum([0 * wanted[0], *(comb(k, j) * factor[j] * wanted[k - j] for j in range(k))], axis=0)
        factor.append((our_jet[k][..., 3] - known[..., 3]).sum() / wanted[0][..., 3].sum())
        miss = known + factor[k] * wanted[0] - Spline(ours.basis, rows).at(start, k)[0, ..., :4]
        rows[k, ..., :4] += miss / ours.basis.stencil(start, k).factors[k, 0]
    return Spline(ours.basis, rows)


def _match_surface(surface: Surface, side: int, target: Surface, order: int) -> Surface:
    axis, at_end = surface_side(surface, side)
    ours = surface.transpose() if axis else surface
    ours = ours.reverse(0) if at_end else ours
    target = with_seam_of(ours, ours.domain[0][0], target)
    edge, other = common_basis([ours._along(1), target._along(1)])
    ours, target = ours._from(1, edge.rescale(*ours.domain[1])), target._from(1, other)
    ours = ours._from(0, _match_start(ours._along(0), target._along(0), order, False))
    ours = ours.reverse(0) if at_end else ours
    return ours.transpose() if axis else ours


def _match_triangle(
    triangle: Triangle, side: int, target: Patch, target_side: int, opposed: bool, order: int
) -> Triangle:
    """Take the rows beside the edge from the target's own continuation past it."""
    if isinstance(target, Surface):
        strip = facing(expect(target, Surface, Triangle), target_side, opposed).reverse(0).transpose()
        if len(strip.breaks[0]) > 2:
            raise GeometryError("A triangle cannot match an edge of several spans; match the surface to it")
        target = to_triangles(strip.part(strip.breaks[1][0], strip.breaks[1][1], 1))[0]
    else:
        target = turned(target, target_side)
        target = target.part(np.eye(3)[[1, 0, 2]]) if opposed else target
    ours = turned(triangle, side)
    degree = max(ours.degree, target.degree, order + 1)
    ours, target = ours.elevate(degree - ours.degree), target.elevate(degree - target.degree)
    middle = [0.5, 0.5, 0]
    along, inward = target.derivative(middle, (1, 0)), target.derivative(middle, (0, 1))
    wanted = ours.derivative(middle, (0, 1))
    depth = float(divide(norm(np.cross(wanted, along)), norm(np.cross(inward, along)))) or 1.0
    slide = float(divide(dot(wanted + depth * inward, along), dot(along, along)))
    beyond = target.part([[1, 0, 0], [0, 1, 0], [1 - slide + depth, slide, -depth]])
    near = simplex.exponents(degree)[:, 2:] <= order
    return turned(Triangle._of(np.where(near, beyond.homogeneous, ours.homogeneous)), -side)
