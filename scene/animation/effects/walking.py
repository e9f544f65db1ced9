"""Pace a walk cycle by the distance travelled, so that the feet do not slide.

The cycle plays in an NLA strip whose time is keyed. A strip above it subtracts any root motion, since the
path provides that, and a third blends to an idle action wherever the walker is at rest.
"""

from typing import NamedTuple

import bpy
import numpy as np

from ....geometry import checks
from ....geometry.arrays import Array, extent, running_total
from ....geometry.limits import MAX_FRAMES
from ....geometry.motion.gait import Gait, Sawtooth, rest_weights, sawtooth
from ....geometry.motion.keys import linear_keys
from ...blender import bulk, compat
from ...errors import SceneError
from ..keying import cycle_strips
from ..keying.channels import Channel, Slot, put_linear_keys
from ..keying.cycle_strips import IDLE, IN_PLACE, IN_PLACE_MARK, WALK, PacedStrip
from ..keying.record import ARTIST_ACTION, BAKED, PATH_ACTION, has_record, stored_slot
from ..playback import SUBFRAMES_PER_FRAME, Playback
from ..scene_reading.cycles import cycle_curves, cycle_range, slot_for, walkers_of
from ..scene_reading.extents import chassis_matrix
from ..scene_reading.gaits import gait_of, likely_cycle
from ..settings.options import Options

_IDLE_BLEND_SECONDS = 0.3
#: A location that changes by less than this fraction of the rig's size in a cycle has no root motion.
_MIN_ROOT_MOTION = 0.02


class _Cycle(NamedTuple):
    slot: Slot
    #: Whether it is the walker's action or the copy of that, which `set_action_aside` may replace.
    is_artist_action: bool


class Walk:
    """The pacing of all the rigs that a traveller carries, or of the traveller itself if it has none."""

    def __init__(self, obj: bpy.types.Object, options: Options, playback: Playback, cyclic: bool) -> None:
        chassis = chassis_matrix(obj, options.axes(obj))
        frames = playback.frames
        self._playback = playback
        self._cyclic = cyclic
        self._cycles = _choose_cycles(obj, options, chassis, (frames[0], frames[-1]))
        self.cycle_name = next(iter(self._cycles.values())).slot.action.name
        self._idles = _slots_for(list(self._cycles), options.idle) if options.idle else {}
        gait = self._measured_gait(obj, chassis) if options.stride == "auto" else Gait.even(options.stride)
        #: The distance of one cycle, before a loop has rounded it.
        self.stride = gait.stride

        strides = running_total(playback.step_distances) / gait.stride
        strides_taken = np.abs(np.diff(strides)).sum()
        checks.whole(int(strides_taken), "the number of walk cycles", 0, MAX_FRAMES)
        if cyclic and abs(strides[-1]) > strides_taken / 2:  # one that goes there and back ends as it began
            strides *= max(round(abs(strides[-1])), 1) / abs(strides[-1])
        phases = gait.phases(strides)
        self._time = sawtooth(frames, phases[::SUBFRAMES_PER_FRAME])
        #: The number of cycles that have played.
        self.channel: Channel = playback.channel_from_samples(phases[:, None])._replace(cumulative=[0])

    @property
    def walkers(self) -> list[bpy.types.Object]:
        return list(self._cycles)

    def _measured_gait(self, obj: bpy.types.Object, chassis: Array) -> Gait:
        """That of the first rig that walks. Any other, such as a rider, keeps in step with it."""
        for walker, cycle in self._cycles.items():
            if gait := gait_of(walker, cycle.slot, obj, chassis):
                return gait
        raise SceneError(
            f"No foot of {obj.name!r} steps in {self.cycle_name!r}, so the stride cannot be measured. "
            "Choose another Cycle, or give a Stride"
        )

    def add_strips(self, walker: bpy.types.Object, frames: tuple[int, int]) -> None:
        """Call this once the walker's action has been set aside."""
        cycle = self._cycles[walker]
        slot = cycle.slot
        if cycle.is_artist_action:
            slot = stored_slot(walker[BAKED], ARTIST_ACTION) or slot
        curves = cycle_curves(walker, slot)
        walk = PacedStrip(WALK, slot, cycle_range(curves), self._time, self._cyclic)
        cycle_strips.add_strip(walker, walk, frames)
        if in_place := _cancel_root_motion(walker, slot):
            cycle_strips.add_strip(walker, walk._replace(name=IN_PLACE, slot=in_place), frames)
        if idle := self._idles.get(walker):
            idle_range = cycle_range(cycle_curves(walker, idle))
            time = _steady_time(frames, idle_range)
            strip = PacedStrip(IDLE, idle, idle_range, time, self._cyclic, self._idle_influence(frames))
            cycle_strips.add_strip(walker, strip, frames)

    def _idle_influence(self, strip_frames: tuple[int, int]) -> Array:
        """(n, 2) frames and influences. Unless it repeats, the walker also rests before and after."""
        frames = self._playback.frames
        steps = self._playback.step_distances.reshape(-1, SUBFRAMES_PER_FRAME).sum(axis=1)
        if not self._cyclic:
            before = np.arange(strip_frames[0], frames[0] - 0.5)
            after = np.arange(strip_frames[1], frames[-1] + 0.5, -1)[::-1]
            frames = np.concatenate([before, frames, after])
            steps = np.pad(steps, (len(before), len(after)))
        fps = self._playback.plans[0].journey.travel.fps
        return linear_keys(frames, rest_weights(frames, steps, _IDLE_BLEND_SECONDS * fps))


def _choose_cycles(
    obj: bpy.types.Object, options: Options, chassis: Array, frames: tuple[float, float]
) -> dict[bpy.types.Object, _Cycle]:
    walkers = walkers_of(obj)
    if options.cycle:
        slots = _slots_for(walkers, options.cycle)
    else:
        slots = {walker: slot for walker in walkers if (slot := likely_cycle(walker, obj, chassis, frames))}
    if not slots:
        raise SceneError(f"{obj.name!r} has no walk cycle to pace. Give it one, or set the Stride to zero")
    cycles = {}
    for walker, slot in slots.items():
        start, end = cycle_range(cycle_curves(walker, slot))
        if end <= start:
            raise SceneError(f"The walk cycle of {walker.name!r} has keys on one frame only")
        if walker.animation_data and walker.animation_data.use_tweak_mode:
            raise SceneError(f"{walker.name!r} is in NLA tweak mode; leave it first")
        record = walker[BAKED] if has_record(walker) else {}
        cycles[walker] = _Cycle(slot, slot.action in (record.get(PATH_ACTION), record.get(ARTIST_ACTION)))
    return cycles


def _slots_for(walkers: list[bpy.types.Object], action: bpy.types.Action) -> dict[bpy.types.Object, Slot]:
    """The walkers that an action animates, each with its slot."""
    slots = {walker: slot for walker in walkers if (slot := slot_for(walker, action))}
    if not slots:
        raise SceneError(f"The action {action.name!r} animates no bone of {walkers[0].name!r}")
    return slots


def _steady_time(frames: tuple[int, int], action_range: tuple[float, float]) -> Sawtooth:
    """The time of an action that repeats at its natural speed."""
    ends = np.array(frames, float)
    return sawtooth(ends, (ends - ends[0]) / max(action_range[1] - action_range[0], 1))


def _cancel_root_motion(walker: bpy.types.Object, cycle: Slot) -> Slot | None:
    """A new action which, added to the cycle, ends each location where it began. None if all do."""
    size = extent(bulk.get(walker.pose.bones, "tail", 3)) if walker.pose else 0
    start, end = cycle_range(cycle_curves(walker, cycle))
    slot = None
    for curve in compat.action_fcurves(cycle.action, cycle.slot):
        change = curve.evaluate(end) - curve.evaluate(start)
        scale = 1 if curve.data_path.startswith("pose.") else max(map(abs, walker.scale[:]))
        is_location = curve.data_path.endswith("location") and not curve.mute
        if is_location and abs(change) > _MIN_ROOT_MOTION * size * scale:
            if not slot:
                slot = Slot.new(walker, f"{walker.name} in Place")
                slot.action[IN_PLACE_MARK] = True
            ramp = np.array([(start, 0), (end, -change)])
            put_linear_keys(slot.new_curve(curve.data_path, curve.array_index, ""), ramp, np.zeros(2, bool))
    return slot
