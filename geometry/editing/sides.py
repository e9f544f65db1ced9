"""Find the sides at which two shapes should meet, and orient patches so that those sides correspond.

A side is a curve's start (0) or end (1), or an index into a patch's `boundaries()`.
"""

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

_SAMPLE_FRACTIONS = np.linspace(0, 1, 9)
# `Triangle.to_surface` makes the triangle's first side the surface's side with this index, at v = 0.
_FIRST_TRIANGLE_SIDE = 2


def sides_of(shape: Shape) -> list[Array]:
    """For each side in order, (n, 3) points along it. A curve's side is a single point."""
    if isinstance(shape, Curve):
        if shape.periodic:
            return []
        return list(shape.evaluate(shape.domain)[:, None])
    return [
        boundary.evaluate(boundary.domain[0] + _SAMPLE_FRACTIONS * boundary._basis.width)
        for boundary in shape.boundaries()
    ]


def side_points(shape: Shape, side: int | None) -> dict[int, Array]:
    """Points along one side, or if that is None along each side that could be matched, by index."""
    sides = _sides_without_poles(shape) if side is None else dict(enumerate(sides_of(shape)))
    if not sides:
        raise GeometryError("A closed shape has no end or edge to match")
    if side is None:
        return sides
    return {int(index): sides[index] for index in indices(side, len(sides), "the side")}


def _sides_without_poles(shape: Shape) -> dict[int, Array]:
    """Points along the sides that have not collapsed, by index; along all sides, if all have."""
    sides = dict(enumerate(sides_of(shape)))
    if isinstance(shape, Curve):
        return sides
    pole_size = 1e3 * shape._noise
    proper_sides = {
        index: points for index, points in sides.items() if np.ptp(points, axis=0).max() > pole_size
    }
    return proper_sides or sides


def nearest_sides(
    shape: Shape, target: Shape, side: int | None, target_side: int | None
) -> tuple[int, int, bool]:
    """The nearest sides of the shape and the target, and whether they run in opposite directions.

    A side that is given is used as it is.
    """
    target_sides = side_points(target, target_side)
    candidates = []
    for index, points in side_points(shape, side).items():
        for target_index, target_points in target_sides.items():
            distance = float(norm(points - target_points).sum())
            opposed_distance = float(norm(points - target_points[::-1]).sum())
            candidates.append((distance, index, target_index, False))
            candidates.append((opposed_distance, index, target_index, True))
    _, side, target_side, opposed = min(candidates)
    return side, target_side, opposed


def surface_side(surface: Surface, side: int) -> tuple[int, bool]:
    """The axis whose parameter is constant on a side, and whether the side is at the end of that axis."""
    open_axes = [axis for axis in (0, 1) if not surface.periodic[axis]]
    return open_axes[side // 2], side % 2 == 1


def with_side_first(triangle: Triangle, side: int) -> Triangle:
    """The same triangle, with its corners renumbered so that this side is the first."""
    return triangle.part(np.roll(np.eye(3), -side, axis=0))


def with_side_at_u_end(patch: Patch, side: int, opposed: bool) -> Surface:
    """The patch as a surface that has the side at the end of u. If `opposed`, the side is reversed."""
    if isinstance(patch, Triangle):
        surface = with_side_first(patch, side).to_surface()
        side = _FIRST_TRIANGLE_SIDE
    else:
        surface = patch
    axis, at_end = surface_side(surface, side)
    if axis == 1:
        surface = surface.transpose()
    if not at_end:
        surface = surface.reverse(0)
    if opposed:
        surface = surface.reverse(1)
    return surface


def with_seam_of(surface: Surface, u: float, target: Surface) -> Surface:
    """The target, whose side at the end of u starts where the surface's curve at `u` does, in its direction.

    Unless both are periodic in v, the target is returned as it is.
    """
    if not (surface.periodic[1] and target.periodic[1]):
        return target
    boundary = surface.iso_curve(u, 0)
    v_start, _ = surface.domain[1]
    _, target_u_end = target.domain[0]
    target_boundary = target.iso_curve(target_u_end, 0)
    period = target_boundary._basis.width

    seam_v = float(closest_point(target_boundary, boundary.evaluate(v_start)).parameter)
    seam_v = float(target_boundary._basis.snap(seam_v, 1e-6 * period))
    if seam_v not in target_boundary.domain:  # the seam is not there already
        target = target._from(1, target._along(1).part(seam_v, seam_v + period).close())
    if target_boundary.tangent(seam_v) @ boundary.tangent(v_start) < 0:
        target = target.reverse(1)
    return target


def nearest_pair(firsts: Sequence[Shape], seconds: Sequence[Shape]) -> tuple[Shape, Shape]:
    """The two curves or the two patches whose sides lie nearest; if there are none, the first two shapes."""
    candidates = [(np.inf, 0, 0)]
    for of_curves in (False, True):
        first_centres, first_indices = _side_centres(firsts, of_curves)
        second_centres, second_indices = _side_centres(seconds, of_curves)
        if len(first_centres) and len(second_centres):
            nearest = nearest_points(second_centres, first_centres)
            distances = norm(second_centres[nearest] - first_centres)
            best = distances.argmin()
            candidates.append((distances[best], first_indices[best], second_indices[nearest[best]]))
    _, first, second = min(candidates)
    return firsts[first], seconds[second]


def _side_centres(shapes: Sequence[Shape], of_curves: bool) -> tuple[Array, list[int]]:
    """The centre of each side of all the curves or of all the patches, and the index of its shape."""
    centres = []
    shape_indices = []
    for index, shape in enumerate(shapes):
        if isinstance(shape, Curve) == of_curves:
            for points in _sides_without_poles(shape).values():
                centres.append(points.mean(axis=0))
                shape_indices.append(index)
    return np.array(centres), shape_indices
