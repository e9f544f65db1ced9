"""The ends of curves and the edges of patches, each turned to lie the same way."""

from collections.abc import Sequence

import numpy as np

from ..analysis.nearness import closest_point
from ..arrays import Array, norm
from ..errors import GeometryError
from ..kernel.spline import indices
from ..proximity import nearest_points
from ..shapes.curve import Curve
from ..shapes.kinds import Patch, Shape
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle

_PROBES = np.linspace(0, 1, 9)


def side_points(shape: Shape, chosen: int | None) -> dict[int, Array]:
    sides = _live_sides(shape) if chosen is None else dict(enumerate(sides_of(shape)))
    if not sides:
        raise GeometryError("A closed shape has no end or edge to match")
    return sides if chosen is None else {int(k): sides[k] for k in indices(chosen, len(sides), "the side")}


def _live_sides(shape: Shape) -> dict[int, Array]:
    """Those that are not collapsed, unless all are."""
    sides = dict(enumerate(sides_of(shape)))
    alive = {
        k: probes
        for k, probes in sides.items()
        if len(probes) == 1 or np.ptp(probes, axis=0).max() > 1e3 * shape._noise
    }
    return alive or sides


def nearest_sides(
    shape: Shape, target: Shape, side: int | None, target_side: int | None
) -> tuple[int, int, bool]:
    theirs = side_points(target, target_side)
    _, side, target_side, opposed = min(
        (float(norm(our_probes - other[:: -1 if opposed else 1]).sum()), k, m, opposed)
        for k, our_probes in side_points(shape, side).items()
        for m, other in theirs.items()
        for opposed in (False, True)
    )
    return side, target_side, opposed


def surface_side(surface: Surface, side: int) -> tuple[int, bool]:
    """The axis that a boundary cuts across, and whether it is at that axis's end."""
    return [axis for axis in (0, 1) if not surface.periodic[axis]][side // 2], bool(side % 2)


def turned(triangle: Triangle, side: int) -> Triangle:
    """The same triangle, with its corners renamed so that this side is the first."""
    return triangle.part(np.roll(np.eye(3), -side, axis=0))


def facing(target: Patch, side: int, opposed: bool) -> Surface:
    """The target as a surface that has the side at the end of u, with v running our way."""
    if isinstance(target, Triangle):
        target, side = turned(target, side).to_surface(), 2
    axis, at_end = surface_side(target, side)
    target = target.transpose() if axis else target
    target = target if at_end else target.reverse(0)
    return target.reverse(1) if opposed else target


def with_seam_of(ours: Surface, u: float, target: Surface) -> Surface:
    """If both are closed along v: the target, with the seam and direction of our edge at u."""
    if ours.periodic[1] and target.periodic[1]:
        rim, (start, _) = ours.iso_curve(u, 0), ours.domain[1]
        theirs = target.iso_curve(target.domain[0][1], 0)
        t = float(closest_point(theirs, rim.evaluate(start)).parameter)
        t = float(theirs._basis.snap(t, 1e-6 * theirs._basis.width))
        if t not in theirs.domain:
            target = target._from(1, target._along(1).part(t, t + theirs._basis.width).close())
        target = target.reverse(1) if theirs.tangent(t) @ rim.tangent(start) < 0 else target
    return target


def nearest_pair(firsts: Sequence[Shape], seconds: Sequence[Shape]) -> tuple[Shape, Shape]:
    """The two curves or the two patches whose ends or edges lie nearest; if there are none, the first two."""
    best = np.inf, 0, 0
    for curves in (False, True):
        (ours, our_owners), (theirs, their_owners) = (
            _middles(shapes, curves) for shapes in (firsts, seconds)
        )
        if len(ours) and len(theirs):
            nearest = nearest_points(theirs, ours)
            side = (gaps := norm(theirs[nearest] - ours)).argmin()
            best = min(best, (gaps[side], our_owners[side], their_owners[nearest[side]]))
    return firsts[best[1]], seconds[best[2]]


def _middles(shapes: Sequence[Shape], curves: bool) -> tuple[Array, list[int]]:
    """Of the sides of all the curves or all the patches, each with the number of its shape."""
    found = [
        (probes.mean(axis=0), number)
        for number, shape in enumerate(shapes)
        if isinstance(shape, Curve) == curves
        for probes in _live_sides(shape).values()
    ]
    return np.array([middle for middle, _ in found]), [number for _, number in found]


def sides_of(shape: Shape) -> list[Array]:
    """Points along each end or edge, in the order in which sides are counted."""
    if isinstance(shape, Curve):
        return [] if shape.periodic else list(shape.evaluate(shape.domain)[:, None])
    return [edge.evaluate(edge.domain[0] + _PROBES * edge._basis.width) for edge in shape.boundaries()]
