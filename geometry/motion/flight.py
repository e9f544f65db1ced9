"""A camera's way through a row of views."""

import numpy as np

from ..arrays import Array, divide, norm, unit
from .rotations import about_axis
from .signals import Signal, cubic, without_overshoot

_LOOKING_DOWN = 1e-4  # the sine of a pitch at which turning and rolling cannot be told apart


def through_places(frames: Array, places: Array, eased: bool) -> Signal:
    """With an unbroken velocity. Each stop is passed no faster than twice the slower leg beside it."""
    velocities = np.diff(places, axis=0) / np.diff(frames)[:, None]
    around = np.pad(velocities, ((1, 1), (0, 0)), "constant" if eased else "edge")
    speeds = norm(around)
    pace = divide(2 * speeds[1:] * speeds[:-1], speeds[1:] + speeds[:-1])
    slopes = pace[:, None] * (unit(around[1:]) + unit(around[:-1])) / 2
    return lambda at: cubic(frames, places, slopes, slopes, at.clip(frames[0], frames[-1]))


def through_values(frames: Array, values: Array, eased: bool) -> Signal:
    if eased:  # as if it had been at rest before and after
        frames, values = (
            np.concatenate([[frames[0] - 1], frames, [frames[-1] + 1]]),
            np.pad(values, 1, "edge"),
        )
    return without_overshoot(frames, values, False)


def through_views(frames: Array, rotations: Array, eased: bool) -> Signal:
    """For cameras, which look down their Z. Between two level views, the horizon stays level."""
    angles = _turn_pitch_roll(rotations)
    for stop in range(1, len(angles)):
        forms = np.array([angles[stop], angles[stop] * (1, -1, 1) + (np.pi, 0, np.pi)])
        forms += 2 * np.pi * np.round((angles[stop - 1] - forms) / (2 * np.pi))
        # A roll is the more upsetting, so a half turn is not traded for one.
        angles[stop] = forms[(np.abs(forms - angles[stop - 1]) @ (1, 1, 2)).argmin()]
    turn, pitch, roll = (through_values(frames, column, eased) for column in angles.T)
    return lambda at: about_axis(2, turn(at)) @ about_axis(0, pitch(at)) @ about_axis(2, roll(at))


def _turn_pitch_roll(rotations: Array) -> Array:
    level = np.hypot(rotations[:, 2, 0], rotations[:, 2, 1])
    rolls = np.arctan2(rotations[:, 2, 0], rotations[:, 2, 1]) * (level > _LOOKING_DOWN)
    rest = rotations @ about_axis(2, -rolls)
    return np.column_stack(
        [np.arctan2(rest[:, 1, 0], rest[:, 0, 0]), np.arctan2(rest[:, 2, 1], rest[:, 2, 2]), rolls]
    )
