"""How far a walk cycle carries its walker, and when to play which part of it.

In a cycle that walks on the spot, a planted foot moves backward. The body must advance by just as much for
that foot to stay put. Adding up this advance gives the distance as a function of the cycle's time, and its
inverse paces the cycle. So a foot stays planted even where the animator did not move it at an even speed.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, extent, norm, ragged, running_total, unit
from .signals import smoothstep

# These lengths are fractions of the walker's size.
#: A point that comes this near to the lowest one may belong to a sole.
_SOLE_HEIGHT = 0.03
#: A point this much higher than the lowest one has 1/e of its weight as a contact.
_CONTACT_SOFTNESS = 0.001
#: While all soles are this high, the walker is in the air.
_FLIGHT_HEIGHT = 0.04
#: With a shorter stride, the feet only shuffle.
_MIN_STRIDE = 0.05

#: A low point that swings less than this fraction of the widest swing is no foot, but a root bone or a tail.
_MIN_SWING = 0.25
#: In a walk, the contacts' net motion is at least this fraction of all their motion.
_MIN_COHERENCE = 0.5
#: Pacing changes the cycle's speed by this factor at most, so that no part of it is skipped.
_MAX_WARP = 3.0

#: The frames between the two keys of a jump. Blender merges keys that are less than 0.01 apart.
_JUMP_WIDTH = 0.02
#: Below this fraction of its greatest speed, a walker is at rest.
_REST_SPEED = 0.01


class Gait(NamedTuple):
    #: (2,) the unit vector in the XY plane along which it walks
    direction: Array
    #: (n,) ascending from zero: the distance covered at equal steps through one cycle
    distances: Array

    @classmethod
    def even(cls, stride: float) -> "Gait":
        return cls(np.array([0.0, 1.0]), np.array([0.0, stride]))

    @property
    def stride(self) -> float:
        return float(self.distances[-1])

    def phases(self, strides: Array) -> Array:
        """The number of cycles that have played when these numbers of strides have been covered."""
        whole, rest = np.divmod(strides, 1)
        return whole + np.interp(rest * self.stride, self.distances, np.linspace(0, 1, len(self.distances)))


def measure_gait(points: Array) -> Gait | None:
    """From the (samples, k, 3) points of a body at equal steps through one cycle, with Z up.

    The last sample is the first of the next cycle. None if the cycle does not walk.
    """
    size = extent(points[0])
    if not size:
        return None
    root_motion = (points[-1] - points[0]).mean(axis=0)
    points = points - np.linspace(0, 1, len(points))[:, None, None] * root_motion
    soles = _soles(points, size)
    backward_steps = -np.diff(soles[..., :2], axis=0)  # (steps, soles, 2)
    heights = (soles[1:, :, 2] + soles[:-1, :, 2]) / 2
    heights -= heights.min()

    in_flight = heights.min(axis=1) >= _FLIGHT_HEIGHT * size
    advances = _contact_mean(backward_steps, heights, size)[~in_flight]
    net_advance = advances.sum(axis=0)
    if norm(net_advance) <= max(_MIN_STRIDE * size, _MIN_COHERENCE * norm(advances).sum()):
        return None
    direction = unit(net_advance)

    # A foot that swings forward bears no weight, however low it drags.
    speeds = backward_steps @ direction
    out_of_contact = size
    heights = np.where(speeds > 0, heights, out_of_contact)
    steps = _contact_mean(speeds[..., None], heights, size)[:, 0]
    on_ground = np.flatnonzero(heights.min(axis=1) < _FLIGHT_HEIGHT * size)
    if not len(on_ground):
        return None
    steps = np.interp(np.arange(len(steps)), on_ground, steps[on_ground], period=len(steps))
    typical = np.median(steps)
    return Gait(direction, running_total(steps.clip(typical / _MAX_WARP, typical * _MAX_WARP)))


def _soles(points: Array, size: float) -> Array:
    """The trajectories of the points that swing, and come lowest."""
    lowest = points[..., 2].min(axis=0)
    swings = norm(np.ptp(points[..., :2], axis=0))
    in_lower_half = lowest <= (lowest.min() + points[..., 2].max()) / 2
    swinging = in_lower_half & (swings >= _MIN_SWING * swings[in_lower_half].max())
    return points[:, swinging & (lowest <= lowest[swinging].min() + _SOLE_HEIGHT * size)]


def _contact_mean(values: Array, heights: Array, size: float) -> Array:
    """For each step, the mean of the soles' (steps, soles, d) values, weighted toward the lowest."""
    above_lowest = heights - heights.min(axis=1, keepdims=True)
    weights = np.exp(-above_lowest / (_CONTACT_SOFTNESS * size))[..., None]
    return (weights * values).sum(axis=1) / weights.sum(axis=1)


class Sawtooth(NamedTuple):
    """Keys for the position within a cycle, to be interpolated linearly."""

    frames: Array
    #: from 0 to 1
    fractions: Array
    #: True for a key whose value stays until it jumps to the next key's.
    constant: Array


def sawtooth(frames: Array, phases: Array) -> Sawtooth:
    """The fractional part of phases that change linearly between these frames, forward or backward."""
    phases = phases.round(9)  # so that a whole number of cycles is exactly that
    cycles = np.floor(phases)
    step, rank = ragged(np.abs(np.diff(cycles)).astype(int))
    passed = np.minimum(cycles[step], cycles[step + 1]) + 1 + rank
    wraps = frames[step] + (passed - phases[step]) / np.diff(phases)[step] * np.diff(frames)[step]

    wrap_frames = np.concatenate([wraps - _JUMP_WIDTH, wraps])
    key_frames = np.unique(np.concatenate([frames, wrap_frames[wrap_frames > frames[0]]]))
    # Of keys that Blender would merge, the later one stays. The very first key always stays.
    is_apart = np.append(np.diff(key_frames) > 0.6 * _JUMP_WIDTH, True)
    is_apart &= key_frames > frames[0] + 0.6 * _JUMP_WIDTH
    key_frames = np.append(frames[0], key_frames[is_apart])

    # A key on a wrap belongs to the cycle that begins there.
    key_cycles = np.floor(np.interp(key_frames + _JUMP_WIDTH / 100, frames, phases))
    fractions = (np.interp(key_frames, frames, phases) - key_cycles).clip(0, 1)
    return Sawtooth(key_frames, fractions, np.append(np.diff(key_cycles) != 0, False))


def rest_weights(frames: Array, step_distances: Array, blend_frames: float) -> Array:
    """For each frame: 0 while moving, and rising to 1 over `blend_frames` from the nearest motion."""
    speeds = np.abs(step_distances) / np.diff(frames)
    is_moving = speeds > _REST_SPEED * speeds.max()
    beside_motion = np.append(is_moving, False) | np.append(False, is_moving)
    last_motion = np.maximum.accumulate(np.where(beside_motion, frames, -np.inf))
    next_motion = np.minimum.accumulate(np.where(beside_motion, frames, np.inf)[::-1])[::-1]
    return smoothstep(np.minimum(frames - last_motion, next_motion - frames) / blend_frames)
