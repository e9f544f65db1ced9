"""Make a shape its own mirror image, and smooth across the mirror."""

import numpy as np

from .. import checks
from ..analysis.intersections import intersect_plane
from ..arguments import Points, SignedAxis
from ..arrays import Array, reject
from ..errors import GeometryError
from ..kernel.basis import Basis
from ..kernel.spline import Spline
from ..shapes.axis import spline_of, with_spline
from ..shapes.curve import Curve
from ..shapes.kinds import Shape, expect
from ..shapes.net import cartesian
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle

# An end or an edge that is within this share of the size of the mirror is put on it.
_NEAR = 0.1


def symmetrize(shape: Shape, normal: SignedAxis | Points = "X", centre: Points = (0, 0, 0)) -> list[Shape]:
    """The whole of which this is a half. Of a shape that crosses the mirror, the normal's side is kept.

    The result is smooth across the mirror. A half that does not reach it, or a triangle, comes back with a
    separate image.
    """
    shape = expect(shape, Curve, Surface, Triangle)
    way, origin = checks.axis_vector(normal, "the normal"), checks.points(centre, 0, "the centre")
    shape = shape.with_positive_weights().move(-origin)
    heights = shape.points @ way
    if np.abs(heights).max() <= 1e-6 * shape.size:
        return [shape.move(origin)]
    whole = None
    if isinstance(shape, Curve | Surface):
        crosses = min(heights.max(), -heights.min()) > _NEAR * np.abs(heights).max()
        whole = _across(shape, way, crosses)
    image = shape.mirror(way)
    image = image.reverse(0) if isinstance(image, Surface) else image.reverse()
    return [part.move(origin) for part in ([whole] if whole else [shape, image])]


def _across(shape: Curve | Surface, way: Array, crosses: bool) -> Curve | Surface | None:
    heights = shape.points @ way
    # Along this axis the shape runs toward the mirror.
    axis = int(np.argmax([np.ptp(_row_means(heights, axis)) for axis in range(heights.ndim)]))
    half = spline_of(shape, axis)
    if crosses:
        half = _front_half(half, way)
    elif half.basis.periodic:
        return None
    half = half.clamp()
    gaps = np.abs(half.rows[[0, -1], ..., :3] @ way / half.rows[[0, -1], ..., 3]).reshape(2, -1).max(axis=1)
    meets = gaps <= _NEAR * shape.size
    meets[gaps.argmin()] |= crosses
    if meets.all() and (half.basis.count < 3 or not (crosses or gaps.max() <= _NEAR * np.abs(heights).max())):
        meets[gaps.argmax()] = False
    if not meets.any():
        return None
    whole = _doubled(half if meets[1] else _reversed(half), way, bool(meets.all()))
    return with_spline(shape, axis, whole if meets[1] else _reversed(whole))


def _row_means(values: Array, axis: int) -> Array:
    return values.swapaxes(0, axis).reshape(values.shape[axis], -1).mean(axis=1)


def _reversed(spline: Spline) -> Spline:
    basis, rows = spline.reverse()
    return Spline(basis, rows * np.array([1, 1, 1, 1, -1, 1])[: rows.shape[-1]])


def _front_half(spline: Spline, way: Array) -> Spline:
    """Cut where the mean of the rows crosses the mirror, or at the knot that is already near there."""
    basis, rows = spline
    mean = Curve._of(Spline(basis, rows.reshape(len(rows), -1, rows.shape[-1])[..., :4].mean(axis=1)))
    found = intersect_plane(mean, (0, 0, 0), way).parameters
    if len(found) != 1 + basis.periodic:
        raise GeometryError(
            "The shape crosses the mirror too often, or not all along; split it, and keep one half"
        )
    cuts = np.sort(basis.snap(found, 0.05 * np.diff(basis.breaks).min()))
    cuts = (
        np.append(cuts, cuts[0] + basis.width)
        if basis.periodic
        else np.array([basis.start, cuts[0], basis.end])
    )
    middles = mean.evaluate(basis.confine((cuts[:-1] + cuts[1:]) / 2))
    return spline.part(*cuts[(middles @ way).argmax() :][:2])


def _doubled(half: Spline, way: Array, loop: bool) -> Spline:
    """The rows on the mirror go, and the shape then passes midway between their neighbours, at right angles.

    That would change an arc. So with weights, those rows stay, in line with their neighbours.
    """
    basis, rows = half.rescale(0, 0.5)
    degree, rows, ends = basis.degree, rows.copy(), [(-1, -2), (0, 1)][: 1 + loop]
    stay = degree == 1 or any(
        not np.allclose(rows[end, ..., 3], rows[beside, ..., 3]) for end, beside in ends
    )
    for end, beside in ends if stay else ():
        rows[end, ..., :3] = (
            reject(cartesian(rows[end if degree == 1 else beside]), way) * rows[end, ..., 3:4]
        )
    images = rows[::-1].copy()
    images[..., :3] -= 2 * (images[..., :3] @ way)[..., None] * way
    between, middle = basis.repeats[1:-1], [degree - (not stay)]
    outer = middle if loop else [degree + 1]
    repeats = np.concatenate([outer, between, middle, between[::-1], outer])
    whole = Basis.from_breaks(np.append(basis.breaks, 1 - basis.breaks[-2::-1]), repeats, degree, loop)
    both = np.concatenate(
        [rows[int(loop and not stay) : len(rows) - (not stay)], images[1 : len(images) - loop]]
    )
    return Spline(whole, np.roll(both, 1, axis=0) if loop and not stay else both)
