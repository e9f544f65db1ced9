"""How wheels must turn, so that they roll where their body takes them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..analysis.frames import UP
from ..arrays import Array, cross, dot, norm, running_total, unit
from .journey import Poses
from .riding import VehicleBody

_STEP = 0.01  # of a frame, for velocities
_RIGHT = np.array([1.0, 0, 0])


class Rolling(NamedTuple):
    """Radians, with a column for each wheel. Positive `steering` is to the left, and `spin` forward."""

    steering: Array
    spin: Array


def rolling(
    frames: Array,
    body: VehicleBody,
    poses: Callable[[Array], Poses],
    travels: Callable[[Array], Array],
    leaps: Array,
) -> Rolling:
    """Each wheel points, and rolls, the way in which the body carries the spot where it touches.

    `leaps` are the steps between frames in which nothing rolls.
    """
    early, late = ((frames + side * _STEP).clip(frames[0], frames[-1]) for side in (-1, 1))
    early[1:][leaps], late[:-1][leaps] = frames[1:][leaps], frames[:-1][leaps]
    before, here, after = map(poses, (early, frames, late))
    into_body, durations = here.rotations.swapaxes(1, 2), np.maximum(late - early, 1e-9)[:, None]
    moves = np.einsum("nij,nj->ni", into_body, after.positions - before.positions) / durations
    turns = into_body @ (after.rotations - before.rotations) / durations[..., None]
    raised, rising = travels(frames), (travels(late) - travels(early)) / durations
    steering, rates = np.zeros((2, len(frames), len(body.feet)))
    for number, (foot, radius) in enumerate(zip(body.feet, body.radii, strict=True)):
        hubs = foot + (radius + raised[:, number, None]) * UP
        velocities = moves + np.einsum("nij,nj->ni", turns, hubs) + rising[:, number, None] * UP
        forward = np.where(velocities[:, 1:2] < 0, -1, 1)
        normals = unit(cross(_RIGHT, forward * velocities))
        spots = forward * (velocities - radius * np.einsum("nij,nj->ni", turns, normals))
        moving = norm(spots[:, :2]) > 1e-3 * max(norm(spots).max(), radius * 1e-3)
        if body.steered[number] and moving.any():  # at rest, the wheels stay as they are
            angles = np.arctan2(-spots[:, 0], np.abs(spots[:, 1]))
            steering[:, number] = np.interp(frames, frames[moving], angles[moving])
        ahead = dot(
            spots[:, :2], np.column_stack([-np.sin(steering[:, number]), np.cos(steering[:, number])])
        )
        rates[:, number] = forward[:, 0] * np.copysign(np.hypot(ahead, spots[:, 2] * moving), ahead) / radius
    steps = (rates[1:] + rates[:-1]) / 2 * (np.diff(frames) * ~leaps)[:, None]
    return Rolling(steering, running_total(steps))
