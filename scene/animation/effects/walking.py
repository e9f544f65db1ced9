"""Retime a walk cycle by the distance travelled, so that the feet do not slide.

The phase is the distance divided by the stride. The artist's F-curves are sampled over one cycle, evaluated
at that phase, and written as new keys in the path action.
"""

from itertools import groupby
from typing import cast

import bpy
import numpy as np

from ....geometry.arrays import Array, running_total
from ....geometry.motion.signals import through_samples
from ...errors import SceneError
from ..keying import channels
from ..keying.channels import Channel
from ..keying.key_targets import KeyTarget
from ..playback import SUBFRAMES_PER_FRAME, Playback
from ..scene_reading.cycles import walk_cycles

# The artist's cycle is sampled so often in each of its frames, up to a limit, plus the few that any needs.
_SAMPLES_PER_FRAME = 4
_MAX_SAMPLES = 1000
_EXTRA_SAMPLES = 3
#: Keys go between the frames if the fastest cycle would otherwise have fewer than this.
_MIN_KEYS_PER_CYCLE = 16


def retime_walk_cycles(
    target: KeyTarget, playback: Playback, stride: float
) -> dict[bpy.types.Object, dict[str, Channel]]:
    """For each object with a walk cycle, the retimed channels by their data paths."""
    transform_paths = [target.object_or_bone.path_from_id(name) for name in channels.TRANSFORM_PATHS]
    cycles = walk_cycles(target.obj, excluded_paths=transform_paths)
    if not cycles:
        raise SceneError(
            f"{target.obj.name!r} has no walk cycle to pace. Give it one, or set the Stride to zero"
        )
    phases = running_total(playback.step_distances) / stride
    return {walker: _retime_cycle(walker, curves, playback, phases) for walker, curves in cycles.items()}


def _subframes_per_key(phases: Array) -> int:
    """The widest spacing, of a frame, half a frame or one subframe, that gives every cycle enough keys."""
    keys_per_subframe = np.abs(np.diff(phases)).max() * _MIN_KEYS_PER_CYCLE
    for spacing in (SUBFRAMES_PER_FRAME, SUBFRAMES_PER_FRAME // 2):
        if keys_per_subframe <= 1 / spacing:
            return spacing
    return 1


def _cycle_range(curves: list[bpy.types.FCurve]) -> tuple[float, float]:
    """The action's manual frame range, or else the range of these F-curves' keys."""
    action = cast(bpy.types.Action, curves[0].id_data)
    if action.use_frame_range:
        return action.frame_range[0], action.frame_range[1]
    ranges = np.array([curve.range()[:] for curve in curves])
    return ranges.min(), ranges.max()


def _retime_cycle(
    walker: bpy.types.Object, curves: list[bpy.types.FCurve], playback: Playback, phases: Array
) -> dict[str, Channel]:
    """One object's channels. `phases` is the number of cycles completed on each of the subframes."""
    start, end = _cycle_range(curves)
    if end <= start:
        raise SceneError(f"The walk cycle of {walker.name!r} has keys on one frame only")
    sample_count = min(int(_SAMPLES_PER_FRAME * (end - start)), _MAX_SAMPLES) + _EXTRA_SAMPLES
    fractions = np.linspace(0, 1, sample_count)
    frames = (start + fractions * (end - start)).tolist()
    subframes_per_key = _subframes_per_key(phases)

    retimed_channels = {}
    for data_path, group in groupby(channels.sorted_curves(curves), lambda curve: curve.data_path):
        components = list(group)
        # (samples, components). Blender cannot evaluate an F-curve in bulk.
        samples = np.array([list(map(curve.evaluate, frames)) for curve in components]).T
        change_per_cycle = samples[-1] - samples[0]
        if data_path.endswith("location"):  # root motion is removed, since the path provides it
            samples -= fractions[:, None] * change_per_cycle
        values = through_samples(fractions, samples)(phases % 1)
        if data_path.endswith("rotation_euler"):  # whole turns add up from one cycle to the next
            turns_per_cycle = np.round(change_per_cycle / (2 * np.pi))
            values += np.floor(phases)[:, None] * 2 * np.pi * turns_per_cycle
        if np.ptp(samples, axis=0).any():
            channel = playback.channel_from_samples(values, subframes_per_key)
        else:  # a value that never changes needs only a first and a last key
            channel = playback.channel_from_samples(values, len(phases) - 1)
        retimed_channels[data_path] = channel._replace(indices=[curve.array_index for curve in components])
    return retimed_channels
