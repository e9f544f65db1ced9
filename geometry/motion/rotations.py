"""Rows of rotation matrices as channels that change continuously."""

import numpy as np

from ..arrays import Array, cross, dot, norm, unit
from .upright import same_side

EULER_ORDERS = ("XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX")


def quaternions(matrices: Array) -> Array:
    """Rows (w, x, y, z), each on the same side as the one before."""
    trace = np.trace(matrices, axis1=1, axis2=2)
    # Four times the outer product of the quaternion with itself; its largest row is the safest.
    outer = np.empty((len(matrices), 4, 4))
    outer[:, 0, 0] = 1 + trace
    outer[:, 0, 1:] = outer[:, 1:, 0] = matrices[:, [2, 0, 1], [1, 2, 0]] - matrices[:, [1, 2, 0], [2, 0, 1]]
    np.add(matrices, matrices.swapaxes(1, 2), out=outer[:, 1:, 1:])
    outer[:, [1, 2, 3], [1, 2, 3]] += (1 - trace)[:, None]
    rows = same_side(unit(outer[np.arange(len(outer)), outer.diagonal(axis1=1, axis2=2).argmax(axis=1)]))
    return rows if rows[0, 0] >= 0 else -rows


def axis_angles(matrices: Array) -> Array:
    """Rows (angle, x, y, z). The angle may be negative or pass a full turn."""
    rows = quaternions(matrices)
    turning = np.flatnonzero(norm(rows[:, 1:]) > 1e-9)
    if not len(turning):
        return np.tile([0.0, 0, 1, 0], (len(rows), 1))
    axes = same_side(unit(rows[turning, 1:]))[
        turning.searchsorted(np.arange(len(rows))).clip(max=len(turning) - 1)
    ]
    return np.column_stack([2 * np.unwrap(np.arctan2(dot(rows[:, 1:], axes), rows[:, 0])), axes])


def eulers(matrices: Array, order: str) -> Array:
    """Angles about X, Y and Z, applied in the given order, with no jumps of half or whole turns."""
    i, j, k = ("XYZ".index(axis) for axis in order)
    sign = 1 if (j - i) % 3 == 1 else -1
    m = matrices.transpose(1, 2, 0)
    free = np.hypot(m[i, i], m[j, i]) > 1e-7
    rows = np.arange(len(matrices))
    # The last angle is fixed up to half turns, and not at all in gimbal lock. The rest follow.
    last = (
        np.interp(rows, rows[free], np.unwrap(np.arctan2(sign * m[j, i], m[i, i])[free], period=np.pi))
        if free.any()
        else 0.0 * rows
    )
    cos, sin = np.cos(last), sign * np.sin(last)
    middle = np.arctan2(-sign * m[k, i], cos * m[i, i] + sin * m[j, i])
    first = np.arctan2(sign * (sin * m[i, k] - cos * m[j, k]), cos * m[j, j] - sin * m[i, j])
    angles = np.empty((len(matrices), 3))
    angles[:, i], angles[:, j], angles[:, k] = np.unwrap(first), np.unwrap(middle), last
    return angles


def channels(matrices: Array, mode: str) -> Array:
    """The rotations in one of Blender's modes: an Euler order, QUATERNION or AXIS_ANGLE."""
    if mode in EULER_ORDERS:
        return eulers(matrices, mode)
    return quaternions(matrices) if mode == "QUATERNION" else axis_angles(matrices)


def channel_quaternions(values: Array, mode: str) -> Array:
    """Unit quaternions for rows of channel values."""
    if mode == "QUATERNION":
        return unit(values)
    if mode == "AXIS_ANGLE":
        return _about(unit(values[:, 1:]), values[:, 0])
    result = _about(np.zeros(3), 0 * values[:, 0])
    for axis in map("XYZ".index, mode):
        turn = _about(np.eye(3)[axis], values[:, axis])
        vector = turn[:, :1] * result[:, 1:] + result[:, :1] * turn[:, 1:] + cross(turn[:, 1:], result[:, 1:])
        result = np.column_stack([turn[:, 0] * result[:, 0] - dot(turn[:, 1:], result[:, 1:]), vector])
    return result


def angles_apart(first: Array, second: Array) -> Array:
    """The angles between rotations given as unit quaternions."""
    return 4 * np.arcsin(np.minimum(norm(first - second), norm(first + second)).clip(max=2) / 2)


def _about(axes: Array, angles: Array) -> Array:
    return np.column_stack([np.cos(angles / 2), np.sin(angles / 2)[:, None] * axes])


def about_axis(axis: int | Array, angles: Array) -> Array:
    """Rotation matrices about X, Y or Z, or about a unit vector."""
    spin = np.cross(np.eye(3), np.eye(3)[axis] if isinstance(axis, int) else axis)
    return (
        np.eye(3) + np.sin(angles)[:, None, None] * spin + (1 - np.cos(angles))[:, None, None] * (spin @ spin)
    )


def matrices_from(quaternions: Array) -> Array:
    """For rows of unit quaternions."""
    spin = np.cross(np.eye(3), quaternions[:, None, 1:])
    return np.eye(3) + 2 * (quaternions[:, 0, None, None] * spin + spin @ spin)
