"""The motion of a trailer whose kingpin stays on the hitch of a moving vehicle.

Its axle cannot slide sideways, so seen from above it follows a tractrix of the hitch. While the hitch moves a
distance s in a straight line, the tangent of half the trailer's angle to that line shrinks by exp(-s / L),
where L is the distance from kingpin to axle. That is a linear map of the vector (cos h/2, sin h/2) of the
heading h. So all the headings come from the running product of one 2×2 matrix for each step.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..analysis.frames import UP
from ..arrays import Array, cut_intervals, divide, dot, norm, running_total
from .ground import Ground
from .riding import VehicleBody
from .rotations import about_axis
from .route import Poses
from .signals import through_samples

#: The hitch's path is divided into steps of about this fraction of the trailer's length, within limits.
_STEP_FRACTION = 0.02
_MIN_STEPS_PER_FRAME = 4
_MAX_STEPS = 400_000
#: Tilting the trailer moves its wheels to other ground, so the fit is repeated.
_GROUND_ITERATIONS = 3


class TowingVehicle(NamedTuple):
    """The vehicle in front, or tower for short."""

    #: (n,) ascending
    frames: Array
    poses: Callable[[Array], Poses]
    #: For each interval between some frames, whether the vehicle jumps in it.
    jumps: Callable[[Array], Array]
    #: (3,) in its right, forward and up axes
    hitch: Array
    #: the height of the road in those axes
    road_height: float
    #: Whether its motion repeats beyond the frames.
    cyclic: bool

    def point_at(self, local: Array, frames: Array) -> Array:
        poses = self.poses(frames)
        return poses.positions + poses.rotations @ local


class Tow:
    """The poses of a trailer's origin. The `kingpin` is in its right, forward and up axes, as the body is."""

    def __init__(
        self, tower: TowingVehicle, body: VehicleBody, kingpin: Array, ground: Ground | None
    ) -> None:
        self._tower = tower
        self._body = body
        self._kingpin = kingpin
        #: (3,) from the middle of the axle, on the ground, to the kingpin
        self._drawbar = kingpin - body.anchor
        length = float(self._drawbar[1])

        frames = tower.frames
        hitches = tower.point_at(tower.hitch, frames)
        longest_step = (norm(np.diff(hitches, axis=0)) * ~tower.jumps(frames)).max()
        wanted_steps = min(np.ceil(longest_step / (_STEP_FRACTION * length)), _MAX_STEPS // len(frames))
        steps_per_frame = max(int(wanted_steps), _MIN_STEPS_PER_FRAME)
        self._subframes = cut_intervals(frames, steps_per_frame)
        road = _DrivenRoad(tower, self._subframes)
        self._headings = road.headings(length)

        axle_heights, rolls = (values[::steps_per_frame] for values in road.road_behind(length))
        suspension = np.zeros((len(frames), len(body.contact_points)))
        for _ in range(_GROUND_ITERATIONS if ground else 0):
            assert ground
            gaps = self._gaps(ground, hitches, self._pitches(hitches, axle_heights), rolls)
            lifts, roll_changes, suspension = _close_gaps(body, gaps)
            axle_heights = axle_heights + lifts
            rolls = rolls + roll_changes
        self._tilts = through_samples(frames, np.column_stack([self._pitches(hitches, axle_heights), rolls]))
        self.suspension_travel = through_samples(frames, suspension)

    def poses(self, frames: Array) -> Poses:
        pitches, rolls = self._tilts(frames).T
        rotations = self._rotations(frames, pitches, rolls)
        positions = self._tower.point_at(self._tower.hitch, frames) - rotations @ self._kingpin
        return Poses(positions, rotations[:, :, 1], rotations[:, :, 2])

    def _rotations(self, frames: Array, pitches: Array, rolls: Array) -> Array:
        headings = np.interp(frames, self._subframes, self._headings)
        return about_axis(2, headings - np.pi / 2) @ about_axis(0, pitches) @ about_axis(1, rolls)

    def _pitches(self, hitches: Array, axle_heights: Array) -> Array:
        _, ahead, above = self._drawbar
        sines = ((hitches[:, 2] - axle_heights) / np.hypot(ahead, above)).clip(-1, 1)
        return np.arcsin(sines) - np.arctan2(above, ahead)

    def _gaps(self, ground: Ground, hitches: Array, pitches: Array, rolls: Array) -> Array:
        """(n, k) the ground's height above each contact point. Zero past the edge of the ground."""
        rotations = self._rotations(self._tower.frames, pitches, rolls)
        gaps = []
        for contact in self._body.contact_points:
            points = hitches + rotations @ (contact - self._kingpin)
            gaps.append(ground.heights_near(points, self._drawbar[1] / 2) - points[:, 2])
        return np.nan_to_num(np.column_stack(gaps))


def _close_gaps(body: VehicleBody, gaps: Array) -> tuple[Array, Array, Array]:
    """The axle's rise and further roll that best close the gaps, and what is left for the suspension."""
    rights, _, _ = (body.contact_points - body.anchor).T
    lifts = gaps[:, ~body.steered].mean(axis=1)
    slopes = np.zeros(len(gaps))
    if not body.is_single_track:
        slopes = divide((gaps - lifts[:, None]) @ rights, np.sum(rights**2))
    return lifts, -np.arctan(slopes), gaps - lifts[:, None] - np.outer(slopes, rights)


class _DrivenRoad:
    """What the tower has driven over, by distance.

    Only steps onto new road count. A trailer that is pushed back retraces its way, as it does when a skilled
    driver reverses; left to itself it would jackknife.
    """

    def __init__(self, tower: TowingVehicle, frames: Array) -> None:
        poses = tower.poses(frames)
        self._jumps = tower.jumps(frames)
        self._steps = np.diff(poses.positions + poses.rotations @ tower.hitch, axis=0)
        self._steps[self._jumps] = 0
        lengths = norm(self._steps)
        is_backward = dot(self._steps, poses.forwards[1:] + poses.forwards[:-1]) < -lengths / 2
        #: (n,) signed, from the first frame
        self._distances = running_total(np.where(is_backward, -lengths, lengths))
        #: (n,) the samples at which the tower is further than ever before
        self._is_new = np.append(True, np.diff(np.maximum.accumulate(self._distances)) > 0)
        self._is_lap = tower.cyclic and not self._jumps.any() and self._distances[-1] > lengths.sum() / 2
        self._tower_headings = np.unwrap(np.arctan2(poses.forwards[:, 1], poses.forwards[:, 0]))
        self._road_heights = (poses.positions + poses.rotations @ (*tower.hitch[:2], tower.road_height))[:, 2]
        self._rolls = np.arctan2(-poses.rotations[:, 2, 0], poses.ups @ UP)
        self._first_slope = float(poses.forwards[0, 2])

    def headings(self, length: float) -> Array:
        """(n,) the trailer's angles from +X. It starts in line, or on a circuit, as it ends a lap."""
        matrices = self._step_matrices(length)
        articulations = self._articulations(matrices, 0)
        if self._is_lap:
            articulations = self._articulations(matrices, articulations[-1])
        retraced = np.interp(self._distances, self._distances[self._is_new], articulations[self._is_new])
        is_behind = self._distances < np.maximum.accumulate(self._distances)
        return np.unwrap(self._tower_headings + np.where(is_behind, retraced, articulations))

    def _step_matrices(self, length: float) -> Array:
        """(n - 1, 2, 2) the running products."""
        steps = self._steps[:, :2] * self._is_new[1:, None]
        x, y = divide(steps.T * np.tanh(norm(steps) / (2 * length)), norm(steps))
        matrices = np.moveaxis(np.array([[1 + x, y], [y, 1 - x]]), 2, 0)
        # After a jump the trailer is in line again, whatever its heading was.
        half_angles = _half_angle_vectors(self._tower_headings)
        matrices[self._jumps] = (half_angles[1:, :, None] * half_angles[:-1, None, :])[self._jumps]
        reach = 1
        while reach < len(matrices):  # each round doubles the number of steps in every product
            matrices[reach:] = matrices[reach:] @ matrices[:-reach]
            matrices /= np.abs(matrices).max(axis=(1, 2), keepdims=True)
            reach *= 2
        return matrices

    def _articulations(self, products: Array, first: float) -> Array:
        """(n,) the trailer's angles to the tower."""
        cosines, sines = (products @ _half_angle_vectors(self._tower_headings[:1] + first)[0]).T
        angles = 2 * np.arctan2(sines, cosines) - self._tower_headings[1:]
        return np.append(first, (angles + np.pi) % (2 * np.pi) - np.pi)

    def road_behind(self, length: float) -> tuple[Array, Array]:
        """The road's height and roll at this distance behind the hitch, each (n,)."""
        distances = self._distances[self._is_new]
        behind = self._distances - length
        if self._is_lap:
            behind %= distances[-1]
        climbs = running_total(np.diff(self._road_heights) * ~self._jumps)
        climbs_behind = np.interp(behind, distances, climbs[self._is_new])
        climbs_behind += self._first_slope * behind.clip(max=0)  # before its start the road goes straight on
        rolls = np.interp(behind, distances, self._rolls[self._is_new])
        return self._road_heights - climbs + climbs_behind, rolls


def _half_angle_vectors(angles: Array) -> Array:
    return np.column_stack([np.cos(angles / 2), np.sin(angles / 2)])
