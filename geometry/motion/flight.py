"""Interpolate a camera's position, orientation and lens settings between the stops of a flight.

Each function takes the stops' frames and values. If the flight is `eased`, it starts and ends at rest.
"""

import numpy as np

from ..arrays import Array, divide, norm, unit
from .rotations import about_axis
from .signals import Signal, cubic_hermite, monotone_cubic

_X, _Z = 0, 2
# Below this sine of the pitch the camera looks along the vertical, where yaw and roll are the same rotation.
_GIMBAL_LOCK = 1e-4
# The cost of a change in yaw, pitch and roll. Roll disturbs a viewer most, so a half turn of yaw is cheaper.
_ANGLE_COSTS = (1, 1, 2)


def through_positions(frames: Array, positions: Array, eased: bool) -> Signal:
    """A C¹ cubic through the positions. It passes each at no more than twice the slower speed beside it."""
    velocities = np.diff(positions, axis=0) / np.diff(frames)[:, None]
    # Add the velocities before the first stop and after the last.
    velocities = np.pad(velocities, ((1, 1), (0, 0)), "constant" if eased else "edge")
    speeds = norm(velocities)
    harmonic_means = divide(2 * speeds[1:] * speeds[:-1], speeds[1:] + speeds[:-1])
    slopes = harmonic_means[:, None] * (unit(velocities[1:]) + unit(velocities[:-1])) / 2
    return lambda at: cubic_hermite(frames, positions, slopes, slopes, at.clip(frames[0], frames[-1]))


def through_values(frames: Array, values: Array, eased: bool) -> Signal:
    """A C¹ cubic through the values that never overshoots them."""
    if eased:  # repeating the end values gives the ends a slope of zero
        frames = np.concatenate([[frames[0] - 1], frames, [frames[-1] + 1]])
        values = np.pad(values, 1, "edge")
    return monotone_cubic(frames, values, periodic=False)


def through_views(frames: Array, rotations: Array, eased: bool) -> Signal:
    """Rotation matrices for a camera, which looks along its -Z.

    Yaw, pitch and roll are interpolated separately, so the horizon stays level between two level views.
    """
    angles = _yaw_pitch_roll(rotations)
    for stop in range(1, len(angles)):
        angles[stop] = _nearest_equivalent(angles[stop], angles[stop - 1])
    yaw, pitch, roll = (through_values(frames, column, eased) for column in angles.T)
    return lambda at: about_axis(_Z, yaw(at)) @ about_axis(_X, pitch(at)) @ about_axis(_Z, roll(at))


def _nearest_equivalent(angles: Array, previous: Array) -> Array:
    """Of all yaws, pitches and rolls that give the same rotation, those nearest to the previous stop's."""
    flipped = angles * (1, -1, 1) + (np.pi, 0, np.pi)
    candidates = np.array([angles, flipped])
    candidates += 2 * np.pi * np.round((previous - candidates) / (2 * np.pi))
    costs = np.abs(candidates - previous) @ _ANGLE_COSTS
    return candidates[costs.argmin()]


def _yaw_pitch_roll(rotations: Array) -> Array:
    """(n, 3) Z-X-Z Euler angles. In gimbal lock the roll is zero."""
    pitch_sines = np.hypot(rotations[:, 2, 0], rotations[:, 2, 1])
    rolls = np.where(pitch_sines > _GIMBAL_LOCK, np.arctan2(rotations[:, 2, 0], rotations[:, 2, 1]), 0.0)
    unrolled = rotations @ about_axis(_Z, -rolls)
    yaws = np.arctan2(unrolled[:, 1, 0], unrolled[:, 0, 0])
    pitches = np.arctan2(unrolled[:, 2, 1], unrolled[:, 2, 2])
    return np.column_stack([yaws, pitches, rolls])
