"""Convert sequences of rotation matrices to channel values that change continuously, and back."""

import numpy as np

from ..arrays import Array, cross, dot, norm, unit
from .upright import align_signs

EULER_ORDERS = ("XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX")
# Below this cosine of the middle Euler angle, the first and the last axis coincide.
_GIMBAL_LOCK = 1e-7


def quaternions(matrices: Array) -> Array:
    """Rows (w, x, y, z), with signs chosen so that each is near the one before.

    Shepperd's method: the matrix gives the outer product 4 q qᵀ, every row of which is a multiple of q. The
    row with the largest diagonal entry is the most accurate.
    """
    trace = np.trace(matrices, axis1=1, axis2=2)
    antisymmetric_part = matrices[:, [2, 0, 1], [1, 2, 0]] - matrices[:, [1, 2, 0], [2, 0, 1]]
    outer = np.empty((len(matrices), 4, 4))
    outer[:, 0, 0] = 1 + trace
    outer[:, 0, 1:] = antisymmetric_part
    outer[:, 1:, 0] = antisymmetric_part
    np.add(matrices, matrices.swapaxes(1, 2), out=outer[:, 1:, 1:])
    outer[:, [1, 2, 3], [1, 2, 3]] += (1 - trace)[:, None]
    largest = outer.diagonal(axis1=1, axis2=2).argmax(axis=1)
    rows = align_signs(unit(outer[np.arange(len(outer)), largest]))
    return rows if rows[0, 0] >= 0 else -rows


def axis_angles(matrices: Array) -> Array:
    """Rows (angle, x, y, z). The angle may be negative or pass a full turn."""
    rows = quaternions(matrices)
    scalars, vectors = rows[:, 0], rows[:, 1:]
    with_axis = np.flatnonzero(norm(vectors) > 1e-9)
    if not len(with_axis):
        return np.tile([0.0, 0, 1, 0], (len(rows), 1))
    # The identity has no axis, so it takes that of the next rotation that has one, or else of the last.
    next_with_axis = with_axis.searchsorted(np.arange(len(rows))).clip(max=len(with_axis) - 1)
    axes = align_signs(unit(vectors[with_axis]))[next_with_axis]
    angles = 2 * np.unwrap(np.arctan2(dot(vectors, axes), scalars))
    return np.column_stack([angles, axes])


def eulers(matrices: Array, order: str) -> Array:
    """Angles about X, Y and Z, applied in the given order, with no jumps of half or whole turns.

    A matrix determines the last angle only up to half turns, and in gimbal lock not at all. So that angle is
    made continuous first, and interpolated across gimbal lock. The other two are then solved to fit it.
    """
    i, j, k = ("XYZ".index(axis) for axis in order)
    parity = 1 if (j - i) % 3 == 1 else -1
    m = matrices.transpose(1, 2, 0)  # m[row, column] holds that entry of every matrix
    unlocked = np.hypot(m[i, i], m[j, i]) > _GIMBAL_LOCK
    if unlocked.any():
        indices = np.arange(len(matrices))
        known = np.unwrap(np.arctan2(parity * m[j, i], m[i, i])[unlocked], period=np.pi)
        last = np.interp(indices, indices[unlocked], known)
    else:
        last = np.zeros(len(matrices))
    cos, sin = np.cos(last), parity * np.sin(last)
    middle = np.arctan2(-parity * m[k, i], cos * m[i, i] + sin * m[j, i])
    first = np.arctan2(parity * (sin * m[i, k] - cos * m[j, k]), cos * m[j, j] - sin * m[i, j])
    angles = np.empty((len(matrices), 3))
    angles[:, i] = np.unwrap(first)
    angles[:, j] = np.unwrap(middle)
    angles[:, k] = last
    return angles


def channel_values(matrices: Array, mode: str) -> Array:
    """The rotations in one of Blender's modes: an Euler order, QUATERNION or AXIS_ANGLE."""
    if mode in EULER_ORDERS:
        return eulers(matrices, mode)
    return quaternions(matrices) if mode == "QUATERNION" else axis_angles(matrices)


def channel_quaternions(values: Array, mode: str) -> Array:
    """Unit quaternions for rows of channel values."""
    if mode == "QUATERNION":
        return unit(values)
    if mode == "AXIS_ANGLE":
        return _quaternions_about(unit(values[:, 1:]), values[:, 0])
    product = np.tile([1.0, 0, 0, 0], (len(values), 1))
    for axis in map("XYZ".index, mode):
        product = _multiply_quaternions(_quaternions_about(np.eye(3)[axis], values[:, axis]), product)
    return product


def _quaternions_about(axes: Array, angles: Array) -> Array:
    return np.column_stack([np.cos(angles / 2), np.sin(angles / 2)[:, None] * axes])


def _multiply_quaternions(left: Array, right: Array) -> Array:
    scalars = left[:, 0] * right[:, 0] - dot(left[:, 1:], right[:, 1:])
    vectors = left[:, :1] * right[:, 1:] + right[:, :1] * left[:, 1:] + cross(left[:, 1:], right[:, 1:])
    return np.column_stack([scalars, vectors])


def angles_apart(first: Array, second: Array) -> Array:
    """The angles between rotations given as unit quaternions."""
    chords = np.minimum(norm(first - second), norm(first + second))  # q and -q are the same rotation
    return 4 * np.arcsin(chords.clip(max=2) / 2)


def _cross_product_matrices(vectors: Array) -> Array:
    """(..., 3, 3) for each vector v, the skew-symmetric matrix that takes x to v × x."""
    return np.cross(np.eye(3), vectors[..., None, :])


def about_axis(axis: int | Array, angles: Array) -> Array:
    """Rotation matrices about X, Y or Z (0, 1 or 2), or about a unit vector, by Rodrigues' formula."""
    skew = _cross_product_matrices(np.eye(3)[axis] if isinstance(axis, int) else np.asarray(axis))
    sines = np.sin(angles)[:, None, None]
    cosines = np.cos(angles)[:, None, None]
    return np.eye(3) + sines * skew + (1 - cosines) * (skew @ skew)


def matrices_from(quaternions: Array) -> Array:
    """Rotation matrices for rows of unit quaternions."""
    skew = _cross_product_matrices(quaternions[:, 1:])
    return np.eye(3) + 2 * (quaternions[:, 0, None, None] * skew + skew @ skew)
