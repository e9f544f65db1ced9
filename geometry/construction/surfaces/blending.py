"""Shapes that continue smoothly from an end or an edge: a blend to another, or a neighbour.

A blend is Hermite interpolation in homogeneous coordinates: one Bézier span of degree 1, 3 or 5, each half of
whose control points comes from the derivatives of one shape.
"""

from contextlib import suppress
from typing import Literal, overload

import numpy as np

from ... import checks
from ...analysis.seams import closest_normal
from ...arguments import Smoothness
from ...arrays import Array, best_plane, divide, norm
from ...editing.matching import match
from ...editing.sides import nearest_sides, side_points, with_seam_of, with_side_at_u_end, with_side_first
from ...errors import GeometryError
from ...kernel.basis import Basis
from ...kernel.spline import Spline, common_basis
from ...limits import TOUCHING
from ...shapes.curve import Curve
from ...shapes.kinds import AnyPatch, Patch, Shape, expect, shape_list
from ...shapes.net import cartesian, premultiplied, quotient_rule
from ...shapes.surface import Surface
from ...shapes.triangle import Triangle
from ...shapes.trimmed import Trimmed
from .edge_strips import smooth_edges, strip_along

# A triangle's extrapolation is not used if it is more than this many times as large as expected.
_MAX_EXTRAPOLATION_GROWTH = 2
_CONTINUITIES = ("G0", "G1", "G2")
_EDGE_SAMPLES = np.linspace(0, 1, 65)
# The side of a `strip_along` that is the edge.
_STRIP_SIDE = 1


@overload
def blend(
    first: Curve,
    second: Curve,
    continuity: Smoothness = ...,
    *,
    sides: tuple[int | None, int | None] = ...,
    bulge: float = ...,
) -> Curve: ...
@overload
def blend(
    first: AnyPatch,
    second: AnyPatch,
    continuity: Smoothness = ...,
    *,
    sides: tuple[int | None, int | None] = ...,
    bulge: float = ...,
) -> Surface: ...
def blend(
    first: Shape,
    second: Shape,
    continuity: Smoothness = "G2",
    *,
    sides: tuple[int | None, int | None] = (None, None),
    bulge: float = 1.0,
) -> Curve | Surface:
    """The curve between the ends of two curves, or the surface between the edges of two patches.

    It joins them at G0, G1 or G2. `sides` are as for `match`; by default the two that lie nearest each
    other. `bulge` is how far it carries straight on. u runs from the first shape to the second. The side
    of a trimmed patch goes on for as long as its edges do so smoothly.
    """
    first, second = (shape.with_positive_weights() for shape in shape_list([first, second]))
    if isinstance(first, Curve) != isinstance(second, Curve):
        raise GeometryError("Expected two curves or two patches to blend, got one of each")
    order = _CONTINUITIES.index(checks.choice(continuity, "the continuity", _CONTINUITIES))
    given_first, given_second = checks.pair(sides, "the sides")
    if isinstance(first, Trimmed):
        first, given_first = _strip_toward(first, given_first, second, given_second), _STRIP_SIDE
    if isinstance(second, Trimmed):
        second, given_second = _strip_toward(second, given_second, first, given_first), _STRIP_SIDE
    first_side, second_side, opposed = nearest_sides(first, second, given_first, given_second)
    if isinstance(first, Curve) and isinstance(second, Curve):
        # Side 0 is a curve's start. Make both curves end at the gap.
        curves = [
            first.reverse() if first_side == 0 else first,
            second.reverse() if second_side == 0 else second,
        ]
        has_tilt_and_radius = any(curve._rows.shape[1] > 4 for curve in curves)
        splines = [curve._full_spline if has_tilt_and_radius else curve._spline for curve in curves]
        return Curve._of(_blend_span(splines, order, checks.positive(bulge, "the bulge")))

    # Make both patches end at the gap in u, with one direction, seam and basis in v.
    first_surface = with_side_at_u_end(expect(first, Surface, Triangle), first_side, False)
    second_surface = with_side_at_u_end(expect(second, Surface, Triangle), second_side, opposed)
    _, u_end = first_surface.domain[0]
    second_surface = with_seam_of(first_surface, u_end, second_surface)
    first_along_v, second_along_v = common_basis([first_surface._along(1), second_surface._along(1)])
    splines = [
        first_surface._from(1, first_along_v)._along(0),
        second_surface._from(1, second_along_v)._along(0),
    ]
    across = _blend_span(splines, order, checks.positive(bulge, "the bulge"))
    return Surface._of((across.basis, first_along_v.basis), across.rows).with_positive_weights()


def _strip_toward(patch: Trimmed, side: int | None, other: Shape, other_side: int | None) -> Surface:
    """The strip along the edge that holds this side, or else along the one nearest to the other shape's."""
    edges = smooth_edges(patch)
    if side is not None:
        targets = [side_points(patch, side)[side]]
    elif isinstance(other, Trimmed) and other_side is None:
        targets = [edge.evaluate(_EDGE_SAMPLES) for edge in smooth_edges(other)]
    else:
        targets = list(side_points(other, other_side).values())

    def distance(edge: Curve) -> float:
        """The mean from the edge's points to the target's, and back, so that their lengths count too."""
        points = edge.evaluate(_EDGE_SAMPLES)
        tables = [norm(points[:, None] - target) for target in targets]
        return min(table.min(axis=0).mean() + (side is None) * table.min(axis=1).mean() for table in tables)

    return strip_along(patch, min(edges, key=distance))


def _blend_span(splines: list[Spline], order: int, bulge: float) -> Spline:
    """One Bézier span from the end of the first spline to the end of the second, continuous to this order."""
    first_end, second_end = (cartesian(spline.at(np.array([spline.basis.end]))) for spline in splines)
    gap = float(norm(first_end - second_end).mean())
    if gap <= TOUCHING * max(np.ptp(spline.rows[..., :3]) for spline in splines):
        raise GeometryError("There is no gap to blend across; use Match on shapes that touch")
    degree = 2 * order + 1
    first_half, second_half = (_continuation_rows(spline, order, degree, bulge * gap) for spline in splines)
    has_tilt = second_half.shape[-1] > 4
    if has_tilt:
        second_half[..., 4] *= -1  # this half is about to be reversed, which negates a tilt
    return Spline(Basis.uniform(degree + 1, degree), np.concatenate([first_half, second_half[::-1]]))


def _continuation_rows(spline: Spline, order: int, degree: int, length: float) -> Array:
    """The first `order + 1` Bézier rows of a span of about this length that continues the spline."""
    # The homogeneous rows at the end with their first and second derivatives, and the same for the points.
    value, first, second = (spline.at(np.array([spline.basis.end]), k)[0] for k in range(3))
    jet = quotient_rule({(0,): value, (1,): first, (2,): second}, True)
    velocity, acceleration = jet[1,], jet[2,]
    speed = float(norm(velocity).mean())
    if order and speed * spline.basis.width <= 1e-9 * length:
        is_surface = value.ndim > 1
        if is_surface or not norm(acceleration):
            raise GeometryError("The shape has no direction at its end: it has a handle of zero length")
        # A curve that comes to rest arrives in the direction opposite to its second derivative.
        first, second = -second, np.zeros_like(second)
        velocity, acceleration = -acceleration, np.zeros_like(acceleration)
        speed = float(norm(velocity))

    # Reparameterise, which keeps the shape, so that the speed is `length` and is not changing. These are the
    # first and second derivative of the old parameter by the new one.
    rate = float(divide(length, np.asarray(speed)))
    rate_change = -(rate**2) * float(divide((acceleration * velocity).sum(), (velocity**2).sum()))
    first, second = rate * first, rate**2 * second + rate_change * first

    # Multiply by a scalar function, which also keeps the shape, so that the mean weight is not changing.
    weight_first, weight_second = (rows[..., 3].sum() / value[..., 3].sum() for rows in (first, second))
    second = second - 2 * weight_first * first + (2 * weight_first**2 - weight_second) * value
    first = first - weight_first * value

    rows = [
        value,
        value + first / degree,
        value + 2 * first / degree + second / max(degree * (degree - 1), 1),
    ]
    return np.array(rows[: order + 1]) / value[..., 3].max()


def neighbour(
    patch: Patch, side: int, kind: Literal["surface", "triangle"] | None = None, length: float = 1.0
) -> Patch:
    """A patch that grows smoothly from one of the `boundaries()`, by default of the same kind.

    `length` is in widths of the patch. Where the patch meets the plane of that edge squarely, a neighbour of
    its own kind and size is its mirror image, so that domes and tubes close.
    """
    patch = expect(patch, Surface, Triangle).with_positive_weights()
    length = checks.positive(length, "the length")
    patch_kind = "triangle" if isinstance(patch, Triangle) else "surface"
    kind = checks.choice(kind or patch_kind, "the kind", ("surface", "triangle"))
    ((side, edge_points),) = side_points(patch, side).items()
    if np.ptp(edge_points, axis=0).max() <= TOUCHING * patch.size:
        raise GeometryError("That edge is collapsed to a point")
    surface = with_side_at_u_end(patch, side, False)  # the same patch, with that edge at the end of u
    if kind == patch_kind and length == 1 and (image := _mirror_image(patch, surface)):
        return image
    if kind == "triangle" and isinstance(patch, Triangle) and (beyond := _extrapolate(patch, side, length)):
        return beyond
    strip = _tangent_strip(surface, length)
    if kind == "triangle":
        return _taper_to_triangle(strip, patch, side)
    middle = [sum(ends) / 2 for ends in surface.domain]
    same_normal = closest_normal(patch, surface.evaluate(*middle)) @ surface.normal(*middle) > 0
    if not same_normal:  # moving the edge to the end of u has turned the patch over
        strip = strip.reverse(1)
    return strip.with_positive_weights()


def _mirror_image(patch: Patch, surface: Surface) -> Patch | None:
    """The patch mirrored in a plane that holds both the edge and the normals along it, if there is one.

    `surface` is the patch with that edge at the end of u.
    """
    (_, u_end), v_domain = surface.domain
    v = np.linspace(*v_domain, 11)[1:-1]
    u = np.full(len(v), u_end)
    edge = surface.evaluate(u, v)
    edge_and_normals = np.concatenate([edge, edge + patch.size * surface.normal(u, v)])
    centre, (_, _, plane_normal) = best_plane(edge_and_normals)
    deviation = np.abs((edge_and_normals - centre) @ plane_normal).max()
    if deviation > 100 * TOUCHING * patch.size:
        return None
    image = patch.mirror(plane_normal, centre)
    return image.reverse() if isinstance(image, Triangle) else image.reverse(0)


def _extrapolate(triangle: Triangle, side: int, length: float) -> Triangle | None:
    """The triangle's polynomial past a side, which is the smoothest neighbour; None if it grows too large."""
    apex = ((1 + length) / 2, (1 + length) / 2, -length)
    beyond = with_side_first(triangle, side).part([(0, 1, 0), (1, 0, 0), apex])
    with suppress(GeometryError):  # its weights may not stay positive
        beyond = beyond.with_positive_weights()
        if beyond.size <= _MAX_EXTRAPOLATION_GROWTH * max(length, 1) * triangle.size:
            return beyond
    return None


def _tangent_strip(surface: Surface, length: float) -> Surface:
    """A cubic strip that goes straight on from the end of u, for `length` times the surface's width."""
    middle_row = surface.points[:, surface.points.shape[1] // 2]
    width = float(norm(np.diff(middle_row, axis=0)).sum())
    near_rows = _continuation_rows(surface._along(0), 1, 3, length * width)
    edge, handles = cartesian(near_rows)
    # The last two rows repeat the step from the first row to the second, with the weights of the second.
    far_points = handles + (handles - edge) * np.array([1, 2])[:, None, None]
    far_rows = premultiplied(far_points, near_rows[[1, 1], :, 3])
    return Surface._of((Basis.uniform(4, 3), surface._bases[1]), np.concatenate([near_rows, far_rows]))


def _taper_to_triangle(strip: Surface, patch: Patch, side: int) -> Triangle:
    """A triangle from the strip's first edge to the middle of its last, joined smoothly to the patch."""
    v_start, v_end = strip.domain[1]
    corners = strip.evaluate([0, 0, 1], [v_start, v_end, (v_start + v_end) / 2])
    triangle = match(Triangle(corners).elevate(), patch, "G1", 0, side)
    edge_middle = (0.5, 0.5, 0)
    same_normal = triangle.normal(edge_middle) @ closest_normal(patch, triangle.evaluate(edge_middle)) > 0
    return triangle if same_normal else triangle.reverse()
