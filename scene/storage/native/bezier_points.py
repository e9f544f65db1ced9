"""The points, handles and handle types with which a native Bézier spline holds a cubic curve."""

import numpy as np

from ....geometry.arrays import Array, dot, norm
from .records import ALIGNED, FREE, RADIUS_COLUMN, TILT_COLUMN, VECTOR, SplineRecord

# A few steps of a 32-bit float, as a fraction of the largest coordinate.
_STORED_ROUNDING = 4e-7
# Below this ratio of squared lengths, aligning would swing the longer handle by the shorter one's rounding.
_MIN_HANDLE_RATIO = 4e-4


def bezier_point_values(
    rows: Array, cyclic: bool, selected: Array, source: SplineRecord | None, free_handles: bool
) -> dict[str, Array]:
    """The `values` of a record, for the rows of a cubic in Bézier form whose weights are 1.

    `selected` has a flag for each row, and `source` is the spline that is being replaced.
    """
    points = rows[:, :3]
    # Blender stores a left handle, an anchor and a right handle in turn.
    if cyclic:
        points = np.concatenate([points[-1:], points[:-1]])
    else:
        outer = _outer_handles(points, source)
        points = np.concatenate([outer[:1], points, outer[1:]])
    left, anchors, right = points[::3], points[1::3], points[2::3]
    if free_handles:
        left_types = right_types = np.full(len(anchors), FREE)
    else:
        left_types, right_types = _handle_types(left - anchors, anchors, right - anchors, cyclic)
    return {
        "handle_left_type": left_types,
        "handle_right_type": right_types,
        "handle_left": left,
        "handle_right": right,
        "co": anchors,
        "tilt": rows[::3, TILT_COLUMN],
        "radius": rows[::3, RADIUS_COLUMN],
        "select_control_point": selected[::3],
        "select_left_handle": selected[::3],
        "select_right_handle": selected[::3],
    }


def _outer_handles(points: Array, source: SplineRecord | None) -> Array:
    """The two handles beyond the ends of an open curve, which have no effect on it.

    At an end that has not moved, the handle stays as it was. Otherwise it mirrors the inner handle.
    """
    ends = points[[0, -1]]
    mirrored = 2 * ends - points[[1, -2]]
    if source is None or source.type != "BEZIER":
        return mirrored
    unmoved = norm(source.values["co"][[0, -1]] - ends) == 0
    old_handles = [source.values["handle_left"][0], source.values["handle_right"][-1]]
    return np.where(unmoved[:, None], old_handles, mirrored)


def _handle_types(left: Array, anchors: Array, right: Array, cyclic: bool) -> tuple[Array, Array]:
    """Types under which Blender leaves the left and right handles where they are; automatic ones would move.

    `left` and `right` are offsets from the anchors.
    """
    squared_tolerance = (_STORED_ROUNDING * np.abs(anchors).max()) ** 2
    # Negative indices wrap round, so these give each anchor's neighbours on a loop.
    following = np.arange(1 - len(anchors), 1)
    preceding = np.arange(-1, len(anchors) - 1)

    # Vector handles lie a third of the way along the chord, at both ends of a segment.
    thirds = (anchors[following] - anchors) / 3
    start_error = right - thirds
    end_error = left[following] + thirds
    is_straight = np.maximum(dot(start_error, start_error), dot(end_error, end_error)) <= squared_tolerance
    if not cyclic:
        is_straight[-1] = False  # no segment follows the last anchor

    curved_types = np.where(_can_be_aligned(left, right, squared_tolerance), ALIGNED, FREE)
    return np.where(is_straight[preceding], VECTOR, curved_types), np.where(is_straight, VECTOR, curved_types)


def _can_be_aligned(left: Array, right: Array, squared_tolerance: float) -> Array:
    """For each anchor, whether aligning its handles would move the longer by no more than rounding does."""
    left_squared = dot(left, left)
    right_squared = dot(right, right)
    product = dot(left, right)
    shorter_squared = np.minimum(left_squared, right_squared)
    longer_squared = np.maximum(left_squared, right_squared)
    cross_squared = left_squared * right_squared - product**2  # Lagrange's identity
    # The longer handle's tip is within four tolerances of the shorter one's line.
    collinear = cross_squared <= 16 * squared_tolerance * shorter_squared
    return (product < 0) & collinear & (shorter_squared > _MIN_HANDLE_RATIO * longer_squared)
