"""How far along the path the traveller is on any frame.

A pass is one trip from the traveller's start to the end of the path, or once round a closed path. Each timing
mode gives a distance curve, which maps a fraction of the pass's duration to the distance covered.
"""

import numpy as np

from .. import checks
from ..analysis.track import Track
from ..arrays import Array, angle_between, interval_of, running_total
from ..errors import GeometryError
from ..limits import MAX_FRAMES
from .signals import Signal, blur, monotone_cubic
from .travel import Travel

# The number of steps in which a varying speed is integrated over one pass.
_SPEED_STEPS = 4096
# The curvature that slows a traveller is blurred over a sixtieth of the pass.
_CURVATURE_SIGMA = _SPEED_STEPS / 60
# A train's centre of mass is the mean of this many points along it.
_TRAIN_SAMPLES = 9


class Schedule:
    """Distance as a function of the frame. On a loop it keeps growing, lap after lap."""

    def __init__(self, track: Track, travel: Travel, progress: Signal | None, train_length: float) -> None:
        self._track = track
        self._travel = travel
        self._train_length = train_length
        #: Whether distances past the end start a new lap.
        self.wraps = track.closed or travel.repeat == "loop"
        #: Whether the last frame leads back into the first.
        self.cyclic = travel.repeat != "once" and not travel.physical and travel.timing != "progress"

        self._start_distance = travel.start_offset * track.length
        if self.wraps:
            self._pass_length = track.length
        else:
            self._start_distance += train_length  # the whole train starts on the path
            if self._start_distance >= track.length:
                raise GeometryError(
                    f"A train {train_length:g} long has no room to move on a path {track.length:g} long"
                )
            self._pass_length = track.length - self._start_distance

        if travel.timing == "progress" and progress is None:
            raise GeometryError("Expected a progress curve for this timing, got none")
        self._progress = progress if travel.timing == "progress" else None

        #: The frames that one pass takes.
        self._pass_duration = (travel.frame_end - travel.frame_start) / _pass_count(travel)
        if travel.timing == "markers":
            self._distance_curve = self._marker_distance_curve()
        else:
            distance_curve, seconds = self._uneased_distance_curve()
            self._distance_curve = _with_easing(distance_curve, travel)
            if travel.physical:
                self._pass_duration = seconds * travel.fps / _mean_eased_speed(travel)

        last_frame = travel.frame_end
        if travel.physical and travel.repeat == "once":
            last_frame = travel.frame_start + np.ceil(self._pass_duration - 1e-9)
        #: (n,) frames in steps of one, but for the last step, which may be shorter
        self.frames = _frame_range(travel.frame_start, last_frame)

    def distances_at(self, frames: Array) -> Array:
        """The distance along the path on each frame, counting every lap."""
        repeat = self._travel.repeat
        if self._progress:
            fractions = self._progress(frames)
            if repeat == "ping_pong":
                fractions = _ping_pong(fractions)
            if not self.wraps:
                fractions = np.clip(fractions, 0, 1)
            return self.fractions_to_distances(fractions)
        passes = (frames - self._travel.frame_start) / self._pass_duration
        if repeat == "once":
            return self._start_distance + self._distance_curve(np.clip(passes, 0, 1))
        if repeat == "ping_pong":
            return self._start_distance + self._distance_curve(_ping_pong(passes))
        return self._start_distance + np.floor(passes) * self._pass_length + self._distance_curve(passes % 1)

    def fraction_at(self, frame: float) -> float:
        """The fraction of the first pass that the traveller has covered, as a marker counts it."""
        distance = self.distances_at(np.array([frame]))[0]
        return float(np.clip((distance - self._start_distance) / self._pass_length, 0, 1))

    def fractions_to_distances(self, fractions: Array) -> Array:
        """The distances along the path at fractions of a pass."""
        return self._start_distance + fractions * self._pass_length

    def _uneased_distance_curve(self) -> tuple[Signal, float]:
        """The distance curve, and the seconds that a pass takes. Only physical timings use the latter."""
        timing = self._travel.timing
        length = self._pass_length
        if timing in ("gravity", "bends"):
            distances = np.linspace(0, length, _SPEED_STEPS + 1)
            speeds = self._coasting_speeds(distances) if timing == "gravity" else self._bend_speeds(distances)
            return _integrate_speeds(distances, speeds)
        if timing == "parameter":
            return self._distances_at_even_parameters, 0.0
        return (lambda fractions: fractions * length), length / (self._travel.speed or 1)

    def _marker_distance_curve(self) -> Signal:
        """A monotone cubic through the markers, and through the start and the end of the pass."""
        travel = self._travel
        markers = checks.numbers(travel.markers, "markers")
        if markers.size and (markers.ndim != 2 or markers.shape[1] != 2):
            raise GeometryError(f"Expected markers as rows (frame, share), got shape {markers.shape}")
        frames, fractions = markers.reshape(-1, 2).T
        first, last = travel.frame_start, travel.frame_start + self._pass_duration
        if len(np.unique(frames)) < len(frames):
            raise GeometryError("Expected each marker on a frame of its own, got two on one frame")
        if ((frames < first) | (frames > last)).any():
            raise GeometryError(f"Expected markers from frame {first:g} to {last:g}, got one outside")
        if (np.abs(fractions - 0.5) > 0.5 + 1e-9).any():
            raise GeometryError("Expected markers from 0 to 1 along the path, got one outside")
        # `np.unique` keeps the first occurrence, so a marker on the first or last frame replaces that end.
        frames, order = np.unique(np.append(frames, [first, last]), return_index=True)
        distances = np.append(fractions.clip(0, 1), [0, 1])[order] * self._pass_length
        periodic = self._track.closed and travel.repeat == "loop"
        return monotone_cubic((frames - frames[0]) / self._pass_duration, distances, periodic)

    def _distances_at_even_parameters(self, fractions: Array) -> Array:
        """The distance curve on which the path's parameter grows at a constant rate."""
        curve = self._track.curve
        low, high = curve.domain
        start = float(curve.parameter_at(self._start_distance))
        t = start + fractions * (high - low if self.wraps else high - start)
        in_next_lap = t > high
        t = np.where(in_next_lap, t - (high - low), t).clip(low, high)
        return np.where(in_next_lap, self._track.length, 0) + curve.length_at(t) - self._start_distance

    def _interpolate_track(self, values: Array, distances: Array, lag: float = 0.0) -> Array:
        """Interpolate values given at the track's samples, `lag` behind these distances into the pass."""
        length = self._track.length
        on_path = self._start_distance + distances - lag
        if self._track.closed:
            on_path = on_path % length
        else:
            on_path = np.where(on_path > length, on_path - length, on_path)
        return np.interp(on_path, self._track.distances, values)

    def _coasting_speeds(self, distances: Array) -> Array:
        """Speeds by the conservation of energy, from the height of the train's centre of mass."""
        travel = self._travel
        path_heights = self._track.points[:, 2]
        lags = np.linspace(0, self._train_length, _TRAIN_SAMPLES)
        heights = np.mean([self._interpolate_track(path_heights, distances, lag) for lag in lags], axis=0)
        squared_speeds = travel.speed**2 + 2 * travel.gravity * (heights[0] - heights)
        return np.sqrt(np.maximum(squared_speeds, travel.min_speed**2))

    def _bend_speeds(self, distances: Array) -> Array:
        """Relative speeds: 1 on a straight, and less as the curvature rises against the path's mean."""
        track = self._track
        turning = running_total(angle_between(track.tangents[:-1], track.tangents[1:]))
        curvatures = np.maximum(np.gradient(self._interpolate_track(turning, distances), distances), 0)
        curvatures = blur(curvatures, _CURVATURE_SIGMA, track.closed)
        total_turning = max(turning[-1], np.pi)
        return 1 / np.sqrt(1 + 4 * self._travel.slowdown * curvatures * track.length / total_turning)


def _pass_count(travel: Travel) -> int:
    if travel.repeat == "once":
        return 1
    return 2 * travel.laps if travel.repeat == "ping_pong" else travel.laps


def _frame_range(first: float, last: float) -> Array:
    """At least two frames, in steps of one, with both ends among them."""
    if last - first > MAX_FRAMES:
        raise GeometryError(f"That takes {last - first:,.0f} frames, and the limit is {MAX_FRAMES:,}")
    if last - first > 1e-6:
        return np.append(np.arange(first, last - 1e-6), last)
    return np.array([first, first + 1.0])


def _ping_pong(values: Array) -> Array:
    """A triangle wave: 0 at even numbers and 1 at odd ones."""
    return 1 - np.abs(values % 2 - 1)


def _mean_eased_speed(travel: Travel) -> float:
    """The mean speed of a pass as a fraction of the full speed. While easing, the mean is a half."""
    return 1 - (travel.ease_in + travel.ease_out) / 2


def _with_easing(distance_curve: Signal, travel: Travel) -> Signal:
    """The distance curve, with its time warped so that it eases in and out."""
    mean_speed = _mean_eased_speed(travel)

    def eased_curve(times: Array) -> Array:
        # Easing out is easing in with time reversed.
        lag = (
            _easing_lag(times, travel.ease_in) + travel.ease_out / 2 - _easing_lag(1 - times, travel.ease_out)
        )
        return distance_curve(np.clip((times - lag) / mean_speed, 0, 1))

    return eased_curve


def _easing_lag(times: Array, duration: float) -> Array:
    """The time lost so far by a start whose speed rises as half a cosine wave of this duration."""
    if not duration:
        return np.zeros_like(times)
    elapsed = np.minimum(times, duration)
    return (elapsed + duration / np.pi * np.sin(np.pi * elapsed / duration)) / 2


def _integrate_speeds(distances: Array, speeds: Array) -> tuple[Signal, float]:
    """The distance curve with constant acceleration between the samples, and the time that it takes."""
    times = running_total(2 * np.diff(distances) / (speeds[1:] + speeds[:-1]))
    accelerations = np.diff(speeds) / np.diff(times)

    def distance_curve(fractions: Array) -> Array:
        step = interval_of(times, fractions * times[-1])
        elapsed = fractions * times[-1] - times[step]
        return distances[step] + elapsed * (speeds[step] + accelerations[step] * elapsed / 2)

    return distance_curve, float(times[-1])
