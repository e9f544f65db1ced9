"""Make a shape its own mirror image, and smooth across the mirror.

The private functions work with a mirror plane through the origin, given by its unit normal.
"""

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

# A side that is within this fraction of the shape's size from the mirror is moved onto it.
_SNAP_FRACTION = 0.1
# Factors for the columns wx, wy, wz, w, w·tilt and w·radius.
_NEGATE_TILT = np.array([1, 1, 1, 1, -1, 1])


def symmetrize(shape: Shape, normal: SignedAxis | Points = "X", centre: Points = (0, 0, 0)) -> list[Shape]:
    """The whole of which this is a half. Of a shape that crosses the mirror, the normal's side is kept.

    The result is smooth across the mirror. A half that does not reach it, or a triangle, comes back with a
    separate image.
    """
    shape = expect(shape, Curve, Surface, Triangle)
    mirror_normal = checks.axis_vector(normal, "the normal")
    origin = checks.points(centre, 0, "the centre")
    shape = shape.with_positive_weights().move(-origin)
    lies_in_mirror = np.abs(shape.points @ mirror_normal).max() <= 1e-6 * shape.size
    if lies_in_mirror:
        return [shape.move(origin)]
    if isinstance(shape, Curve | Surface):
        whole = _extend_across_mirror(shape, mirror_normal)
        if whole is not None:
            return [whole.move(origin)]
    # Mirroring turns a patch inside out, and reversing it undoes that.
    image = shape.mirror(mirror_normal)
    image = image.reverse(0) if isinstance(image, Surface) else image.reverse()
    return [shape.move(origin), image.move(origin)]


def _extend_across_mirror(shape: Curve | Surface, normal: Array) -> Curve | Surface | None:
    """The shape joined with its mirror image, or None if it has no side near the mirror."""
    heights = shape.points @ normal
    greatest_height = np.abs(heights).max()
    crosses = min(heights.max(), -heights.min()) > _SNAP_FRACTION * greatest_height
    # The shape runs toward the mirror along the axis over which its height changes most.
    height_ranges = [np.ptp(_row_means(heights, axis)) for axis in range(heights.ndim)]
    axis = int(np.argmax(height_ranges))
    half = spline_of(shape, axis)
    if crosses:
        half = _half_in_front(half, normal)
    elif half.basis.periodic:
        return None
    half = half.clamp()

    # For the start and the end: the greatest distance from the mirror, and whether to join there.
    end_rows = half.rows[[0, -1]]
    gaps = np.abs(end_rows[..., :3] @ normal / end_rows[..., 3]).reshape(2, -1).max(axis=1)
    joins = gaps <= _SNAP_FRACTION * shape.size
    if crosses:  # the nearer end is where the shape was cut
        joins[gaps.argmin()] = True
    if joins.all():
        # Joining both ends makes a loop, which needs a middle that is clearly farther from the mirror.
        bulges = crosses or gaps.max() <= _SNAP_FRACTION * greatest_height
        if half.basis.count < 3 or not bulges:
            joins[gaps.argmax()] = False

    joins_start, joins_end = joins
    if joins_end:
        whole = _join_with_image(half, normal, periodic=bool(joins_start))
    elif joins_start:
        whole = _reverse_with_tilt(_join_with_image(_reverse_with_tilt(half), normal, periodic=False))
    else:
        return None
    return with_spline(shape, axis, whole)


def _row_means(values: Array, axis: int) -> Array:
    """The mean of the values for each index along an axis."""
    return values.swapaxes(0, axis).reshape(values.shape[axis], -1).mean(axis=1)


def _reverse_with_tilt(spline: Spline) -> Spline:
    """Reverse a spline, and negate any tilt, since that is an angle about the tangent."""
    basis, rows = spline.reverse()
    return Spline(basis, rows * _NEGATE_TILT[: rows.shape[-1]])


def _half_in_front(spline: Spline, normal: Array) -> Spline:
    """The part on the normal's side, cut where the mean curve crosses the mirror, or at a knot near there."""
    basis, rows = spline
    mean_rows = rows.reshape(len(rows), -1, rows.shape[-1])[..., :4].mean(axis=1)
    mean_curve = Curve._of(Spline(basis, mean_rows))
    crossings = intersect_plane(mean_curve, (0, 0, 0), normal).parameters
    expected_crossings = 2 if basis.periodic else 1
    if len(crossings) != expected_crossings:
        raise GeometryError(
            "The shape crosses the mirror too often, or not all along; split it, and keep one half"
        )
    cuts = np.sort(basis.snap(crossings, 0.05 * np.diff(basis.breaks).min()))

    # Three parameters bound the two halves.
    if basis.periodic:
        bounds = np.append(cuts, cuts[0] + basis.width)
    else:
        bounds = np.array([basis.start, cuts[0], basis.end])
    midpoints = mean_curve.evaluate(basis.confine((bounds[:-1] + bounds[1:]) / 2))
    front = (midpoints @ normal).argmax()
    return spline.part(bounds[front], bounds[front + 1])


def _join_with_image(half: Spline, normal: Array, periodic: bool) -> Spline:
    """Join a clamped spline to its mirror image at its end, and if `periodic` at its start too.

    Normally the end row is dropped, and the spline then crosses the mirror at right angles, midway between
    the row before and its image. That would change an arc. So if the two rows differ in weight, the end row
    stays as a joint, and is moved onto the mirror in line with its neighbour. A polyline keeps it too.
    """
    basis, rows = half.rescale(0, 0.5)
    degree = basis.degree
    rows = rows.copy()
    ends_and_neighbours = [(-1, -2), (0, 1)] if periodic else [(-1, -2)]
    keeps_ends = degree == 1 or any(
        not np.allclose(rows[end, ..., 3], rows[neighbour, ..., 3]) for end, neighbour in ends_and_neighbours
    )
    if keeps_ends:
        for end, neighbour in ends_and_neighbours:
            source = end if degree == 1 else neighbour
            rows[end, ..., :3] = reject(cartesian(rows[source]), normal) * rows[end, ..., 3:4]

    image_rows = rows[::-1].copy()
    image_rows[..., :3] -= 2 * (image_rows[..., :3] @ normal)[..., None] * normal
    # The image never contributes a row that is on the mirror.
    image_rows = image_rows[1:-1] if periodic else image_rows[1:]
    if keeps_ends:
        whole_rows = np.concatenate([rows, image_rows])
    elif periodic:  # the first span begins with the last row of the image
        whole_rows = np.roll(np.concatenate([rows[1:-1], image_rows]), 1, axis=0)
    else:
        whole_rows = np.concatenate([rows[:-1], image_rows])

    mirror_repeats = degree if keeps_ends else degree - 1
    end_repeats = mirror_repeats if periodic else degree + 1
    inner_repeats = basis.repeats[1:-1]
    repeats = np.concatenate(
        [[end_repeats], inner_repeats, [mirror_repeats], inner_repeats[::-1], [end_repeats]]
    )
    breaks = np.append(basis.breaks, 1 - basis.breaks[-2::-1])
    return Spline(Basis.from_breaks(breaks, repeats, degree, periodic), whole_rows)
