"""A traveller's motion as its keys will play it, across all its legs.

Wheels, walk cycles and trails are computed from this and not from the exact journey, so that they match the
motion that is seen, even after the keys have been thinned.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...geometry import Poses
from ...geometry.arrays import Array, cut_intervals, dot, norm, running_total
from ...geometry.motion.keys import Keys, monotone_keys
from ...geometry.motion.riding import VehicleBody
from ...geometry.motion.rotations import channel_quaternions, matrices_from
from .keying.channels import Channel
from .keying.key_targets import KeySpace, KeyTarget
from .planning import Plan

SUBFRAMES_PER_FRAME = 4
#: A step is backward if its direction's dot product with the sum of the forwards at its ends is below this.
_BACKWARD_THRESHOLD = -0.5


class Playback:
    def __init__(
        self,
        target: KeyTarget,
        plans: list[Plan],
        location: Channel,
        rotation: Channel | None,
        vehicle: VehicleBody | None,
    ) -> None:
        self.plans = plans
        self._target = target
        self._location = location
        self._rotation = rotation
        #: (3,) in chassis space: the point whose travel is measured.
        self._anchor = vehicle.anchor if vehicle else np.zeros(3)

    @cached_property
    def frames(self) -> Array:
        return self._location.whole_frames()

    @cached_property
    def subframes(self) -> Array:
        """(m,) the `frames`, with each interval between them divided into `SUBFRAMES_PER_FRAME`."""
        return cut_intervals(self.frames, SUBFRAMES_PER_FRAME)

    @cached_property
    def _space(self) -> KeySpace:
        return self._target.space(self.frames, self.plans[0].leg.options)

    def poses(self, frames: Array) -> Poses:
        """The poses in the world at any frames."""
        if self._rotation is None:
            rotations = np.tile(np.eye(3), (len(frames), 1, 1))
        else:
            rotations = matrices_from(channel_quaternions(self._rotation.evaluate(frames), self._target.mode))
        return self._space.to_world(self._location.evaluate(frames), rotations, frames)

    def jumps(self, frames: Array) -> Array:
        """For each interval between these frames, whether the location jumps in it or at its end."""
        return self._location.jumps(frames)

    def evaluate_per_leg(self, frames: Array, evaluate: Callable[[Plan, Array], Array]) -> Array:
        """Call `evaluate` for each leg with its part of these ascending frames, and join the results.

        Between two legs, the values stay as they were at the end of the earlier one.
        """
        later_starts = [plan.journey.frames[0] for plan in self.plans[1:]]
        frames_by_leg = np.split(frames, frames.searchsorted(later_starts))
        values = [
            evaluate(plan, clamp_to_leg(leg_frames, plan))
            for plan, leg_frames in zip(self.plans, frames_by_leg, strict=True)
            if len(leg_frames)
        ]
        return np.concatenate(values)

    @cached_property
    def step_distances(self) -> Array:
        """(m - 1,) distances between the `subframes`: negative when backing up, and zero for a jump."""
        poses = self.poses(self.subframes)
        steps = np.diff(poses.positions + poses.rotations @ self._anchor, axis=0)
        distances = norm(steps)
        if all(plan.leg.options.faces_along_path for plan in self.plans):
            forward_sums = poses.forwards[1:] + poses.forwards[:-1]
            backward = dot(steps, forward_sums) < _BACKWARD_THRESHOLD * distances
            distances = np.where(backward, -distances, distances)
        return distances * ~self.jumps(self.subframes)

    def channel_from_samples(self, values: Array, subframes_per_key: int = SUBFRAMES_PER_FRAME) -> Channel:
        """A channel through (m, components) values on the `subframes`, with slopes by finite differences."""
        slopes = np.gradient(values, self.subframes, axis=0, edge_order=2)
        keys = Keys(self.subframes, values, slopes, slopes)
        return Channel.smooth(keys.only(np.arange(0, len(values), subframes_per_key)))

    def distance_channel(self) -> Channel:
        distances = running_total(self.step_distances)
        return self.channel_from_samples(distances[:, None])._replace(cumulative=[0])

    def speed_channel(self) -> Channel:
        """The speed in units a second: the mean over the steps before and after a frame, except for jumps."""
        fps = self.plans[0].journey.travel.fps
        # Both are padded, so that the first subframe has a step before it and the last has one after it.
        step_speeds = np.pad(self.step_distances / np.diff(self.subframes), 1, "edge") * fps
        jumps = np.pad(self.jumps(self.subframes), 1)
        speeds_before, speeds_after = step_speeds[:-1], step_speeds[1:]
        jumps_before, jumps_after = jumps[:-1], jumps[1:]
        speeds = (speeds_after + speeds_before) / 2
        speeds = np.where(jumps_after, speeds_before, speeds)
        speeds = np.where(jumps_before, speeds_after, speeds)
        return Channel.smooth(monotone_keys(self.frames, speeds[::SUBFRAMES_PER_FRAME]))


def clamp_to_leg(frames: Array, plan: Plan) -> Array:
    return frames.clip(plan.journey.frames[0], plan.journey.frames[-1])
