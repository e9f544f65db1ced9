"""Turn motion into keyframes whose handles carry the true velocity."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Array, cut_intervals, interval_of, norm
from . import rotations
from .signals import Signal, cubic, monotone_slopes

_STEP = 1e-4  # of a frame, for the slopes
_WOBBLE = np.radians(1.0)
_REFINEMENTS = 5
# A slope is a leap, not a velocity, beyond these multiples of the pace between the neighbouring
# frames and of the calmer of its own two sides. Both are far above what acceleration can explain.
_LEAP_OVER_PACE, _LEAP_OVER_OTHER_SIDE = 50, 10


class Keys(NamedTuple):
    """Values with their slopes, per frame, on the way in and on the way out."""

    frames: Array
    values: Array
    arriving: Array
    leaving: Array

    def at(self, frames: Array) -> Array:
        return cubic(*self, frames)

    def only(self, chosen: Array) -> "Keys":
        return Keys(*(column[chosen] for column in self))


def monotone_keys(frames: Array, values: Array) -> Keys:
    """For one channel. Where two values in a row are equal, it holds."""
    slopes = monotone_slopes(frames, values)[:, None]
    return Keys(frames, values[:, None], slopes, slopes)


def keys_of(frames: Array, signal: Signal) -> Keys:
    return _keys(frames, signal(_around(frames)))


def _around(frames: Array) -> Array:
    return (frames[:, None] + _STEP * np.array([-1, 0, 1])).ravel()


def sample_keys(
    frames: Array, transforms: Callable[[Array], tuple[Array, Array]], mode: str
) -> tuple[Keys, Keys]:
    """Location keys and rotation keys for a function from frames to positions and matrices.

    Near gimbal lock, Euler angles swing fast while the rotation itself is calm. Such steps get
    extra rotation keys between the frames, so that the traveller does not wobble in motion blur.
    """
    location = None
    for _ in range(_REFINEMENTS + 1):
        positions, matrices = transforms(_around(frames))
        location = location or _keys(frames, positions)
        rotation = _keys(frames, rotations.channels(matrices, mode))
        if mode == "QUATERNION" or (mode in rotations.EULER_ORDERS and _cannot_wobble(rotation)):
            break
        steady, middles = _keys(frames, rotations.quaternions(matrices)), (frames[1:] + frames[:-1]) / 2
        shown = rotations.channel_quaternions(rotation.at(middles), mode)
        wobbles = (
            rotations.angles_apart(shown, rotations.channel_quaternions(steady.at(middles), "QUATERNION"))
            > _WOBBLE
        )
        if not wobbles.any():
            break
        frames = cut_intervals(frames, 1 + wobbles)
    assert location is not None
    return location, rotation


def _cannot_wobble(angles: Keys) -> bool:
    """Two ways to interpolate agree to first order, so they differ by less than the square of the step."""
    if (np.ptp(angles.values, axis=0) > _WOBBLE / 10).sum() <= 1:  # it turns about one axis
        return True
    slopes = (np.abs(angles.leaving[:-1]) + np.abs(angles.arriving[1:])) * np.diff(angles.frames)[:, None]
    return bool((np.abs(np.diff(angles.values, axis=0)) + slopes / 4).sum(axis=1).max() < np.sqrt(_WOBBLE))


def _keys(frames: Array, samples: Array) -> Keys:
    before, values, after = samples.reshape(len(frames), 3, -1).swapaxes(0, 1)
    arriving, leaving = (values - before) / _STEP, (after - values) / _STEP
    arriving[0], leaving[-1] = leaving[0], arriving[-1]
    # A corner or a leap that falls right on a frame is no velocity; it must not fling a handle out.
    rates = np.concatenate([[0], norm(np.diff(values, axis=0)) / np.diff(frames), [0]])
    plausible = _LEAP_OVER_PACE * np.maximum(rates[1:], rates[:-1]) + _LEAP_OVER_OTHER_SIDE * np.minimum(
        norm(arriving), norm(leaving)
    )
    wild_in, wild_out = (norm(slopes)[:, None] > plausible[:, None] for slopes in (arriving, leaving))
    return Keys(
        frames,
        values,
        np.where(wild_in, leaving * ~wild_out, arriving),
        np.where(wild_out, arriving * ~wild_in, leaving),
    )


def thin(keys: Keys, tolerance: float, distance: Callable[[Array, Array], Array], needed: Array) -> Keys:
    """Few keys that stay within the tolerance of all: add the worst miss of each gap until none."""
    frames = cut_intervals(keys.frames, 2)
    wanted, kept = keys.at(frames), needed.copy()
    kept[[0, -1]] = True
    while True:
        misses = distance(keys.only(kept).at(frames), wanted)
        misses = np.max([misses[::2], np.append(0, misses[1::2]), np.append(misses[1::2], 0)], axis=0) * ~kept
        gap, worst = interval_of(keys.frames[kept], keys.frames), np.zeros(kept.sum())
        np.maximum.at(worst, gap, misses)
        peaks = np.flatnonzero((misses > tolerance) & (misses == worst[gap]))
        if not len(peaks):
            return keys.only(kept)
        kept[peaks] = True


def one_after_another(parts: list[Keys], mode: str | None) -> Keys:
    """Keys on later and later frames as one row. Rotations, in their `mode`, carry on the short way round.

    Where one part starts on the frame on which another ends, it takes that frame.
    """
    joined = parts[0]
    for part in parts[1:]:
        part = _nearest_form(part, joined.values[-1], mode) if mode else part
        joined = joined.only(joined.frames < part.frames[0])
        joined = Keys(*map(np.concatenate, zip(joined, part, strict=True)))
    return joined


def _nearest_form(keys: Keys, last: Array, mode: str) -> Keys:
    """Each rotation has two forms; and in angles, more that differ by whole turns."""
    signs, shifts, turns = -np.ones(len(last)), np.zeros(len(last)), np.zeros(len(last))
    if mode in rotations.EULER_ORDERS:
        signs, shifts, turns = 1 - 2 * np.eye(3)["XYZ".index(mode[1])], np.full(3, np.pi), np.ones(3)
    turns[0] = mode != "QUATERNION"
    forms = []
    for sign, shift in ((1.0, 0.0), (signs, shifts)):
        values = sign * keys.values + shift
        values = values + 2 * np.pi * turns * np.round((last - values[0]) / (2 * np.pi))
        forms.append(Keys(keys.frames, values, sign * keys.arriving, sign * keys.leaving))
    return min(forms, key=lambda form: float(norm(form.values[0] - last)))
