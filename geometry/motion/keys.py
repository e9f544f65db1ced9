"""Turn motion into keyframes whose handles carry the true velocity."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array, cut_intervals, interval_of, norm
from . import rotations
from .signals import Signal, cubic_hermite, monotone_slopes

# The step of the finite differences that give the slopes, in frames.
_SLOPE_STEP = 1e-4
# Between keys, interpolated angles may differ from interpolated quaternions by this much.
_MAX_ROTATION_ERROR = np.radians(1.0)
_MAX_REFINEMENTS = 5
# A slope comes from a discontinuity if it exceeds these multiples of the mean speed to the neighbouring keys
# and of the key's smaller slope. Both are far above what acceleration can explain.
_JUMP_OVER_MEAN_SPEED = 50
_JUMP_OVER_SMALLER_SLOPE = 10


class Keys(NamedTuple):
    """The keyframes of one channel, as a cubic Hermite spline."""

    #: (n,) ascending frames
    frames: Array
    #: (n, components) the value on each frame
    values: Array
    #: (n, components) the slope just before each key, per frame
    arriving: Array
    #: (n, components) the slope just after each key, per frame
    leaving: Array

    def at(self, frames: Array) -> Array:
        return cubic_hermite(self.frames, self.values, self.arriving, self.leaving, frames)

    def only(self, chosen: Array) -> "Keys":
        """The keys that a mask or an array of indices selects."""
        return Keys(*(column[chosen] for column in self))


def monotone_keys(frames: Array, values: Array) -> Keys:
    """Keys for one component that never overshoot, and so stay constant between two equal values."""
    slopes = monotone_slopes(frames, values)[:, None]
    return Keys(frames, values[:, None], slopes, slopes)


def linear_keys(frames: Array, values: Array) -> Array:
    """(n, 2) frames and values to join by lines, without those inside a run of equal values."""
    changes = np.diff(values) != 0
    return np.column_stack([frames, values])[np.append(True, changes) | np.append(changes, True)]


def keys_of(frames: Array, signal: Signal) -> Keys:
    """Keys with the signal's values and slopes on these frames."""
    return _keys_from_samples(frames, signal(_sample_frames(frames)))


def _sample_frames(frames: Array) -> Array:
    """(3n,) for each frame: a moment just before it, the frame itself, and a moment just after."""
    return (frames[:, None] + _SLOPE_STEP * np.array([-1, 0, 1])).ravel()


def _keys_from_samples(frames: Array, samples: Array) -> Keys:
    """Keys from the values at `_sample_frames(frames)`, with one-sided differences as their slopes."""
    before, values, after = samples.reshape(len(frames), 3, -1).swapaxes(0, 1)
    arriving = (values - before) / _SLOPE_STEP
    leaving = (after - values) / _SLOPE_STEP
    arriving[0] = leaving[0]
    leaving[-1] = arriving[-1]

    # A discontinuity on a frame gives a huge slope. Use the key's other slope, or zero if both are huge.
    mean_speeds = np.concatenate([[0], norm(np.diff(values, axis=0)) / np.diff(frames), [0]])
    faster_mean_speed = np.maximum(mean_speeds[1:], mean_speeds[:-1])
    smaller_slope = np.minimum(norm(arriving), norm(leaving))
    max_slope = _JUMP_OVER_MEAN_SPEED * faster_mean_speed + _JUMP_OVER_SMALLER_SLOPE * smaller_slope
    jumps_before = (norm(arriving) > max_slope)[:, None]
    jumps_after = (norm(leaving) > max_slope)[:, None]
    return Keys(
        frames,
        values,
        np.where(jumps_before, np.where(jumps_after, 0.0, leaving), arriving),
        np.where(jumps_after, np.where(jumps_before, 0.0, arriving), leaving),
    )


def sample_keys(
    frames: Array, transforms: Callable[[Array], tuple[Array, Array]], mode: str
) -> tuple[Keys, Keys]:
    """Location keys and rotation keys for a function from frames to positions and matrices.

    Near gimbal lock, Euler angles change fast while the rotation itself changes slowly. Such steps get
    extra rotation keys between the frames, so that the traveller does not wobble in motion blur.
    """
    location = None
    for _ in range(_MAX_REFINEMENTS + 1):
        positions, matrices = transforms(_sample_frames(frames))
        if location is None:
            location = _keys_from_samples(frames, positions)
        rotation = _keys_from_samples(frames, rotations.channel_values(matrices, mode))
        if mode == "QUATERNION" or (mode in rotations.EULER_ORDERS and _eulers_are_accurate(rotation)):
            break
        quaternion_keys = _keys_from_samples(frames, rotations.quaternions(matrices))
        midpoints = (frames[1:] + frames[:-1]) / 2
        interpolated = rotations.channel_quaternions(rotation.at(midpoints), mode)
        reference = rotations.channel_quaternions(quaternion_keys.at(midpoints), "QUATERNION")
        inaccurate = rotations.angles_apart(interpolated, reference) > _MAX_ROTATION_ERROR
        if not inaccurate.any():
            break
        frames = cut_intervals(frames, np.where(inaccurate, 2, 1))
    assert location is not None
    return location, rotation


def _eulers_are_accurate(angles: Keys) -> bool:
    """A quick, sufficient test that interpolating these Euler angles stays within the rotation error.

    Angles and quaternions interpolate alike to first order, so they differ by less than a step's square.
    """
    changing_axes = np.ptp(angles.values, axis=0) > _MAX_ROTATION_ERROR / 10
    if changing_axes.sum() <= 1:
        return True
    slopes = (np.abs(angles.leaving[:-1]) + np.abs(angles.arriving[1:])) * np.diff(angles.frames)[:, None]
    step_bounds = (np.abs(np.diff(angles.values, axis=0)) + slopes / 4).sum(axis=1)
    return bool(step_bounds.max() < np.sqrt(_MAX_ROTATION_ERROR))


def thin(keys: Keys, tolerance: float, distance: Callable[[Array, Array], Array], needed: Array) -> Keys:
    """A subset of the keys, with all that are `needed`, whose curve stays within the tolerance.

    As in the Douglas-Peucker algorithm, each round adds the key with the greatest error in every gap. Errors
    are measured on the keys and halfway between them.
    """
    test_frames = cut_intervals(keys.frames, 2)
    exact = keys.at(test_frames)
    selected = needed.copy()
    selected[[0, -1]] = True
    while True:
        test_errors = distance(keys.only(selected).at(test_frames), exact)
        on_keys, halfway = test_errors[::2], test_errors[1::2]
        # A key's error includes those halfway to both of its neighbours.
        errors = np.max([on_keys, np.append(0, halfway), np.append(halfway, 0)], axis=0)
        errors[selected] = 0
        gap = interval_of(keys.frames[selected], keys.frames)
        worst_in_gap = np.zeros(selected.sum())
        np.maximum.at(worst_in_gap, gap, errors)
        to_add = np.flatnonzero((errors > tolerance) & (errors == worst_in_gap[gap]))
        if not len(to_add):
            return keys.only(selected)
        selected[to_add] = True


def concatenate_keys(parts: list[Keys], mode: str | None) -> Keys:
    """Join keys on successive ranges of frames. Where two ranges overlap, the later one wins.

    Given a rotation `mode`, each range is rewritten so that the rotation into it is the shortest.
    """
    joined = parts[0]
    for part in parts[1:]:
        if mode:
            part = _nearest_equivalent(part, joined.values[-1], mode)
        earlier = joined.only(joined.frames < part.frames[0])
        joined = Keys(*(np.concatenate(columns) for columns in zip(earlier, part, strict=True)))
    return joined


def _nearest_equivalent(keys: Keys, previous: Array, mode: str) -> Keys:
    """Keys for the same rotations whose first value is nearest to the previous value.

    Each rotation has a second form, `signs * values + shifts`, and any angle may gain whole turns.
    """
    if mode in rotations.EULER_ORDERS:
        signs = np.ones(3)
        signs["XYZ".index(mode[1])] = -1
        shifts = np.full(3, np.pi)
        is_angle = np.ones(3, bool)
    else:
        signs = -np.ones(4)
        shifts = np.zeros(4)
        is_angle = np.array([mode != "QUATERNION", False, False, False])
    candidates = []
    for sign, shift in ((1.0, 0.0), (signs, shifts)):
        values = sign * keys.values + shift
        whole_turns = np.where(is_angle, np.round((previous - values[0]) / (2 * np.pi)), 0)
        values = values + 2 * np.pi * whole_turns
        candidates.append(Keys(keys.frames, values, sign * keys.arriving, sign * keys.leaving))
    return min(candidates, key=lambda candidate: float(norm(candidate.values[0] - previous)))
