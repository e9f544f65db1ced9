"""Shapes that carry on smoothly from an end or an edge: a blend to another, or a neighbour."""

from contextlib import suppress
from typing import Literal, overload

import numpy as np

from ... import checks
from ...analysis.seams import closest_normal
from ...arguments import Smoothness
from ...arrays import Array, best_plane, divide, norm
from ...editing.matching import match
from ...editing.sides import facing, nearest_sides, side_points, turned, with_seam_of
from ...errors import GeometryError
from ...kernel.basis import Basis
from ...kernel.spline import Spline, common_basis
from ...limits import TOUCHING
from ...shapes.curve import Curve
from ...shapes.kinds import Patch, Shape, expect, shape_list
from ...shapes.net import cartesian, premultiplied, quotient_rule
from ...shapes.surface import Surface
from ...shapes.triangle import Triangle

_RUNAWAY = 2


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
    first: Patch,
    second: Patch,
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
    other. `bulge` is how far it carries straight on. u runs from the first shape to the second.
    """
    first, second = (
        shape.with_positive_weights() for shape in shape_list([first, second], Curve, Surface, Triangle)
    )
    if isinstance(first, Curve) != isinstance(second, Curve):
        raise GeometryError("Expected two curves or two patches to blend, got one of each")
    order = int(checks.choice(continuity, "the continuity", ("G0", "G1", "G2"))[1])
    side, other_side, opposed = nearest_sides(first, second, *checks.pair(sides, "the sides"))
    if isinstance(first, Curve) and isinstance(second, Curve):
        ends = [
            curve if at_end else curve.reverse() for curve, at_end in ((first, side), (second, other_side))
        ]
        carries = any(curve._rows.shape[1] > 4 for curve in ends)
        splines = [curve._full_spline if carries else curve._spline for curve in ends]
        return Curve._of(_between(splines, order, checks.positive(bulge, "the bulge")))
    ours = facing(expect(first, Surface, Triangle), side, False)
    theirs = with_seam_of(
        ours, ours.domain[0][1], facing(expect(second, Surface, Triangle), other_side, opposed)
    )
    edges = common_basis([ours._along(1), theirs._along(1)])
    splines = [patch._from(1, edge)._along(0) for patch, edge in zip((ours, theirs), edges, strict=True)]
    across = _between(splines, order, checks.positive(bulge, "the bulge"))
    return Surface._of((across.basis, edges[0].basis), across.rows).with_positive_weights()


def _between(splines: list[Spline], order: int, bulge: float) -> Spline:
    """One Bézier span from the end of the first spline to the end of the second."""
    tips = [cartesian(spline.at(np.array([spline.basis.end]))) for spline in splines]
    gap = float(norm(tips[0] - tips[1]).mean())
    if gap <= TOUCHING * max(np.ptp(spline.rows[..., :3]) for spline in splines):
        raise GeometryError("There is no gap to blend across; use Match on shapes that touch")
    halves = [_onward(spline, order, 2 * order + 1, bulge * gap) for spline in splines]
    if halves[1].shape[-1] > 4:
        halves[1][..., 4] *= -1  # it runs backward, and so does its tilt
    return Spline(Basis.uniform(2 * order + 2, 2 * order + 1), np.concatenate([halves[0], halves[1][::-1]]))


def _onward(spline: Spline, order: int, degree: int, length: float) -> Array:
    """The first Bézier rows of a span of about this length that carries on from the end of a spline."""
    value, slope, bend = (spline.at(np.array([spline.basis.end]), k)[0] for k in range(3))
    jet = quotient_rule({(k,): rows for k, rows in enumerate((value, slope, bend))}, True)
    speed = float(norm(jet[1,]).mean())
    if order and speed * spline.basis.width <= 1e-9 * length:
        if value.ndim > 1 or not norm(jet[2,]):
            raise GeometryError("The shape has no direction at its end: it has a handle of zero length")
        slope, bend, jet[1,], speed = -bend, 0 * bend, -jet[2,], float(norm(jet[2,]))
        jet[2,] = 0 * jet[2,]
    # Neither a common factor nor a change of pace alters the shape; these keep the weights and steps even.
    pace = float(divide(length, np.asarray(speed)))
    push = -(pace**2) * float(divide((jet[2,] * jet[1,]).sum(), (jet[1,] ** 2).sum()))
    slope, bend = pace * slope, pace**2 * bend + push * slope
    growth, swell = (rows[..., 3].sum() / value[..., 3].sum() for rows in (slope, bend))
    slope, bend = slope - growth * value, bend - 2 * growth * slope + (2 * growth**2 - swell) * value
    rows = [value, value + slope / degree, value + 2 * slope / degree + bend / max(degree * (degree - 1), 1)]
    return np.array(rows[: order + 1]) / value[..., 3].max()


def neighbour(
    patch: Patch, side: int, kind: Literal["surface", "triangle"] | None = None, length: float = 1.0
) -> Patch:
    """A patch that grows smoothly from one of the `boundaries()`, by default of the same kind.

    `length` is in widths of the patch. Where the patch meets the plane of that edge squarely, a neighbour of
    its own kind and size is its mirror image, so that domes and tubes close.
    """
    patch, length = (
        expect(patch, Surface, Triangle).with_positive_weights(),
        checks.positive(length, "the length"),
    )
    own = "triangle" if isinstance(patch, Triangle) else "surface"
    kind = checks.choice(kind or own, "the kind", ("surface", "triangle"))
    ((side, probes),) = side_points(patch, side).items()
    if np.ptp(probes, axis=0).max() <= TOUCHING * patch.size:
        raise GeometryError("That edge is collapsed to a point")
    source = facing(patch, side, False)
    if kind == own and length == 1 and (image := _mirror_image(patch, source)):
        return image
    if kind == "triangle" and isinstance(patch, Triangle):
        # The patch's own continuation is the smoothest there is, unless it runs away.
        beyond = turned(patch, side).part(
            [(0, 1, 0), (1, 0, 0), ((1 + length) / 2, (1 + length) / 2, -length)]
        )
        with suppress(GeometryError):
            if (beyond := beyond.with_positive_weights()).size <= _RUNAWAY * max(length, 1) * patch.size:
                return beyond
    basis, rows = source._along(0)
    width = float(norm(np.diff(source.points[:, source.points.shape[1] // 2], axis=0)).sum())
    near = _onward(Spline(basis, rows), 1, 3, length * width)
    points, step = cartesian(near), np.diff(cartesian(near), axis=0)
    far = premultiplied(points[1] + step * np.array([1, 2])[:, None, None], near[[1, 1], :, 3])
    strip = Surface._of((Basis.uniform(4, 3), source._bases[1]), np.concatenate([near, far]))
    if kind == "triangle":
        return _tapered(strip, patch, side)
    # `facing` may have turned the patch over.
    middle = [sum(ends) / 2 for ends in source.domain]
    seen = closest_normal(patch, source.evaluate(*middle))
    return (strip if seen @ source.normal(*middle) > 0 else strip.reverse(1)).with_positive_weights()


def _mirror_image(patch: Patch, source: Surface) -> Patch | None:
    v = np.linspace(*source.domain[1], 11)[1:-1]
    u = np.full(len(v), source.domain[0][1])
    edge, normals = source.evaluate(u, v), source.normal(u, v)
    centre, axes = best_plane(np.concatenate([edge, edge + patch.size * normals]))
    strays = np.abs((np.concatenate([edge, edge + patch.size * normals]) - centre) @ axes[2])
    if strays.max() > 100 * TOUCHING * patch.size:
        return None
    image = patch.mirror(axes[2], centre)
    return image.reverse() if isinstance(image, Triangle) else image.reverse(0)


def _tapered(strip: Surface, patch: Patch, side: int) -> Triangle:
    """A triangle from the strip's first edge to the middle of its last, joined smoothly to the patch."""
    v0, v1 = strip.domain[1]
    corners = strip.evaluate([0, 0, 1], [v0, v1, (v0 + v1) / 2])
    result = match(Triangle(corners).elevate(), patch, "G1", 0, side)
    middle = (0.5, 0.5, 0)
    return (
        result
        if result.normal(middle) @ closest_normal(patch, result.evaluate(middle)) > 0
        else result.reverse()
    )
