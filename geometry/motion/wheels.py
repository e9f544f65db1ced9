"""The steering and spin with which a vehicle's wheels roll without slipping.

Each wheel points along the velocity that the body gives to its contact point, and spins at that speed over
its radius. Velocities are central differences of the body's poses, and the spin is integrated by the
trapezoidal rule.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..analysis.frames import UP
from ..arrays import Array, cross, dot, norm, running_total, unit
from .riding import VehicleBody
from .route import Poses

# The step of the finite differences that give the velocities, in frames.
_VELOCITY_STEP = 0.01
_RIGHT = np.array([1.0, 0, 0])


class Rolling(NamedTuple):
    #: (frames, wheels) radians, positive to the left
    steering: Array
    #: (frames, wheels) radians since the first frame, positive forward
    spin: Array


def wheel_angles(
    frames: Array,
    body: VehicleBody,
    poses: Callable[[Array], Poses],
    suspension: Callable[[Array], Array],
    jumps: Array,
) -> Rolling:
    """The wheels' angles on these frames.

    `suspension` maps frames to how far each wheel is raised. `jumps` marks the steps between frames in which
    the body jumps, so that nothing rolls.
    """
    early = (frames - _VELOCITY_STEP).clip(frames[0], frames[-1])
    late = (frames + _VELOCITY_STEP).clip(frames[0], frames[-1])
    # Beside a jump the differences are one-sided.
    early[1:][jumps] = frames[1:][jumps]
    late[:-1][jumps] = frames[:-1][jumps]
    durations = np.maximum(late - early, 1e-9)[:, None]

    # All velocities are in the body's local axes.
    before, current, after = map(poses, (early, frames, late))
    to_local = current.rotations.swapaxes(1, 2)
    body_velocities = np.einsum("nij,nj->ni", to_local, after.positions - before.positions) / durations
    rotation_rates = to_local @ (after.rotations - before.rotations) / durations[..., None]
    lifts = suspension(frames)
    lift_rates = (suspension(late) - suspension(early)) / durations

    def velocities_from_rotation(offsets: Array) -> Array:
        return np.einsum("nij,nj->ni", rotation_rates, offsets)

    steering = np.zeros((len(frames), len(body.contact_points)))
    spin_rates = np.zeros_like(steering)
    for wheel, (contact, radius) in enumerate(zip(body.contact_points, body.radii, strict=True)):
        hubs = contact + (radius + lifts[:, wheel, None]) * UP
        hub_velocities = body_velocities + velocities_from_rotation(hubs) + lift_rates[:, wheel, None] * UP
        # Velocities are negated while the vehicle reverses, so that its wheels do not swing round.
        signs = np.where(hub_velocities[:, 1:2] < 0, -1, 1)
        ground_normals = unit(cross(_RIGHT, signs * hub_velocities))
        contact_velocities = signs * (hub_velocities - radius * velocities_from_rotation(ground_normals))
        horizontal = contact_velocities[:, :2]
        moving = norm(horizontal) > 1e-3 * max(norm(contact_velocities).max(), radius * 1e-3)

        if body.steered[wheel] and moving.any():  # at rest there is no direction, so interpolate the angle
            angles = np.arctan2(-horizontal[:, 0], np.abs(horizontal[:, 1]))
            steering[:, wheel] = np.interp(frames, frames[moving], angles[moving])

        wheel_directions = np.column_stack([-np.sin(steering[:, wheel]), np.cos(steering[:, wheel])])
        forward_speeds = dot(horizontal, wheel_directions)
        vertical_speeds = np.where(moving, contact_velocities[:, 2], 0.0)
        speeds = np.copysign(np.hypot(forward_speeds, vertical_speeds), forward_speeds)
        spin_rates[:, wheel] = signs[:, 0] * speeds / radius

    rolling_times = np.where(jumps, 0.0, np.diff(frames))
    spin_steps = (spin_rates[1:] + spin_rates[:-1]) / 2 * rolling_times[:, None]
    return Rolling(steering, running_total(spin_steps))
