"""A traveller's motion as its keys will play it, across all its legs."""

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

_FINE = 4  # samples to a frame


class Playback:
    def __init__(
        self, seat: KeyTarget, plans: list[Plan], moves: list[Channel], vehicle: VehicleBody | None
    ) -> None:
        self._seat, self.plans, self._moves = seat, plans, moves
        self._anchor = vehicle.anchor if vehicle else np.zeros(3)

    @cached_property
    def frames(self) -> Array:
        first, last = self._moves[0].keys.frames[[0, -1]]
        return np.append(np.arange(first, last - 1e-6), last)

    @cached_property
    def fine(self) -> Array:
        return cut_intervals(self.frames, _FINE)

    @cached_property
    def _space(self) -> KeySpace:
        return self._seat.space(self.frames, self.plans[0].leg.options)

    def poses(self, frames: Array) -> Poses:
        turns = np.tile(np.eye(3), (len(frames), 1, 1))
        if len(self._moves) > 1:
            turns = matrices_from(channel_quaternions(self._moves[1].at(frames), self._seat.mode))
        return self._space.world(self._moves[0].at(frames), turns, frames)

    def leaps(self, frames: Array) -> Array:
        """For each step between these frames, whether it ends in a jump."""
        keys, held = self._moves[0][:2]
        landings = keys.frames[1:][held[:-1]]
        return np.diff(landings.searchsorted(frames, "right")) > 0

    def per_leg(self, frames: Array, values: Callable[[Plan, Array], Array]) -> Array:
        """Between two legs, the earlier one stays as it ended."""
        starts = [plan.journey.frames[0] for plan in self.plans[1:]]
        return np.concatenate(
            [
                values(plan, part.clip(*plan.journey.frames[[0, -1]]))
                for plan, part in zip(self.plans, np.split(frames, frames.searchsorted(starts)), strict=True)
                if len(part)
            ]
        )

    @cached_property
    def steps(self) -> Array:
        """The distances between the `fine` frames: below zero when it backs up, and zero for a jump."""
        poses = self.poses(self.fine)
        moves = np.diff(poses.positions + poses.rotations @ self._anchor, axis=0)
        faces_ahead = all(
            plan.leg.options.travel.orientation not in ("none", "look_at") for plan in self.plans
        )
        backward = faces_ahead & (dot(moves, poses.forwards[1:] + poses.forwards[:-1]) < -0.5 * norm(moves))
        return norm(moves) * np.where(backward, -1, 1) * ~self.leaps(self.fine)

    def channel(self, values: Array, every: int = _FINE) -> Channel:
        """For rows of values on the `fine` frames."""
        slopes = np.gradient(values, self.fine, axis=0, edge_order=2)
        keys = Keys(self.fine, values, slopes, slopes).only(np.arange(0, len(values), every))
        return Channel(keys, np.zeros(len(keys.frames), bool))

    def distance(self) -> Channel:
        return self.channel(running_total(self.steps)[:, None])._replace(growing=[0])

    def speed(self) -> Channel:
        rates = np.pad(self.steps / np.diff(self.fine), 1, "edge") * self.plans[0].journey.travel.fps
        jumps = np.pad(self.leaps(self.fine), 1)
        speeds = np.where(
            jumps[:-1], rates[1:], np.where(jumps[1:], rates[:-1], (rates[1:] + rates[:-1]) / 2)
        )
        return Channel(monotone_keys(self.frames, speeds[::_FINE]), np.zeros(len(self.frames), bool))
