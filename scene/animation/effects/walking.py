"""Pace a walk cycle by the distance travelled, as keys of its own."""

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
from ..playback import Playback
from ..scene_reading.cycles import cycles_of

_SAMPLES = 4  # of the cycle, to each of its frames
_MOST_SAMPLES = 1000
_KEYS_PER_CYCLE = 16  # at the least, however fast it goes


def paced_cycles(
    seat: KeyTarget, played: Playback, stride: float
) -> dict[bpy.types.Object, dict[str, Channel]]:
    spared = [seat.holder.path_from_id(name) for name in ("location", *channels.ROTATION_PATHS)]
    cycles = cycles_of(seat.obj, spared)
    if not cycles:
        raise SceneError(
            f"{seat.obj.name!r} has no walk cycle to pace. Give it one, or set the Stride to zero"
        )
    phases = running_total(played.steps) / stride
    fastest = np.abs(np.diff(phases)).max() * _KEYS_PER_CYCLE  # keys needed in a quarter of a frame
    every = 4 if fastest <= 0.25 else 2 if fastest <= 0.5 else 1
    return {walker: _paced(walker, curves, played, phases, every) for walker, curves in cycles.items()}


def _paced(
    walker: bpy.types.Object, curves: list[bpy.types.FCurve], played: Playback, phases: Array, every: int
) -> dict[str, Channel]:
    action, ranges = (
        cast(bpy.types.Action, curves[0].id_data),
        np.array([curve.range()[:] for curve in curves]),
    )
    start, end = action.frame_range[:] if action.use_frame_range else (ranges.min(), ranges.max())
    if end <= start:
        raise SceneError(f"The walk cycle of {walker.name!r} has keys on one frame only")
    shares = np.linspace(0, 1, min(int(_SAMPLES * (end - start)), _MOST_SAMPLES) + 3)
    frames, paced = (start + shares * (end - start)).tolist(), {}
    ordered = sorted(curves, key=lambda curve: (curve.data_path, curve.array_index))
    for path, group in groupby(ordered, lambda curve: curve.data_path):
        columns = list(group)
        values = np.array([list(map(curve.evaluate, frames)) for curve in columns]).T  # no bulk access
        if path.endswith("location"):  # a cycle that walks forward by itself is made to stay in place
            values -= shares[:, None] * (values[-1] - values[0])
        shown = through_samples(shares, values)(phases % 1)
        if path.endswith("rotation_euler"):  # a whole turn in each cycle carries on
            shown += np.floor(phases)[:, None] * 2 * np.pi * np.round((values[-1] - values[0]) / (2 * np.pi))
        channel = played.channel(shown, every if np.ptp(values, axis=0).any() else len(phases) - 1)
        paced[path] = channel._replace(indices=[curve.array_index for curve in columns])
    return paced
