"""How far along the path the traveller is at any moment."""

import numpy as np

from .. import checks
from ..analysis.track import Track
from ..arrays import Array, angle_between, interval_of, running_total
from ..errors import GeometryError
from ..limits import MAX_FRAMES
from .signals import Signal, blur, without_overshoot
from .travel import Travel

_STATIONS = 4096


class Schedule:
    """Distance as a function of the frame. On a loop it keeps growing, lap after lap."""

    def __init__(self, track: Track, travel: Travel, progress: Signal | None, train: float) -> None:
        self._track, self._travel, self._train = track, travel, train
        self._start = travel.start_offset * track.length
        self.wraps = track.closed or travel.repeat == "loop"
        if not self.wraps:  # the whole train starts on the path
            self._start += train
            if self._start >= track.length:
                raise GeometryError(
                    f"A train {train:g} long has no room to move on a path {track.length:g} long"
                )
        self._run = track.length - (0 if self.wraps else self._start)
        first, last = travel.frame_start, travel.frame_end
        self._passes = 1 if travel.repeat == "once" else travel.laps * (1 + (travel.repeat == "ping_pong"))
        self._duration = (last - first) / self._passes
        self._progress = progress if travel.timing == "progress" else None
        if travel.timing == "progress" and progress is None:
            raise GeometryError("Expected a progress curve for this timing, got none")
        self._pace = self._make_pace()
        if travel.physical:
            self._passes = 1 if travel.repeat == "once" else int(np.ceil((last - first) / self._duration))
            last = first + np.ceil(self._duration - 1e-9) if travel.repeat == "once" else last
        if last - first > MAX_FRAMES:
            raise GeometryError(f"That takes {last - first:,.0f} frames, and the limit is {MAX_FRAMES:,}")
        self.frames = (
            np.append(np.arange(first, last - 1e-6), last)
            if last - first > 1e-6
            else np.array([first, first + 1.0])
        )
        #: Whether the last frame leads back into the first.
        self.cyclic = travel.repeat != "once" and not travel.physical and travel.timing != "progress"

    def distance(self, frames: Array) -> Array:
        travel = self._travel
        if self._progress:
            share = self._progress(frames)
            if travel.repeat == "ping_pong":
                share = 1 - np.abs(share % 2 - 1)
            return self._start + self._run * (share if self.wraps else np.clip(share, 0, 1))
        phase = (frames - travel.frame_start) / self._duration
        if travel.repeat == "once":
            return self._start + self._pace(np.clip(phase, 0, 1))
        if travel.repeat == "ping_pong":
            return self._start + self._pace(1 - np.abs(phase % 2 - 1))
        return self._start + np.floor(phase) * self._run + self._pace(phase % 1)

    def share(self, frame: float) -> float:
        """How far through the first pass the traveller is, as a marker counts it."""
        return float(np.clip((self.distance(np.array([frame]))[0] - self._start) / self._run, 0, 1))

    def distances_of(self, shares: Array) -> Array:
        return self._start + shares * self._run

    def _make_pace(self) -> Signal:
        """The distance covered at each share of one pass's time."""
        travel, run = self._travel, self._run
        if travel.timing == "markers":
            return self._marked_pace()
        if travel.timing in ("gravity", "bends"):
            stations = np.linspace(0, run, _STATIONS + 1)
            pace, seconds = _pace_from_speeds(stations, self._speeds(stations))
        elif travel.timing == "parameter":
            pace, seconds = self._parameter_pace, 0.0
        else:
            pace, seconds = (lambda share: share * run), run / (travel.speed or 1)
        cruising = 1 - (travel.ease_in + travel.ease_out) / 2
        if travel.physical:
            self._duration = seconds * travel.fps / cruising

        def ramp(share: Array, length: float) -> Array:
            """The time lost by a start whose speed rises as half a cosine wave."""
            inside = np.minimum(share, length)
            return (inside + length / np.pi * np.sin(np.pi * inside / length)) / 2 if length else 0 * share

        def eased(share: Array) -> Array:
            lost = ramp(share, travel.ease_in) + travel.ease_out / 2 - ramp(1 - share, travel.ease_out)
            return pace(np.clip((share - lost) / cruising, 0, 1))

        return eased

    def _marked_pace(self) -> Signal:
        travel = self._travel
        marks = checks.numbers(travel.markers, "markers")
        if marks.size and (marks.ndim != 2 or marks.shape[1] != 2):
            raise GeometryError(f"Expected markers as rows (frame, share), got shape {marks.shape}")
        frames, shares = marks.reshape(-1, 2).T
        end = travel.frame_start + self._duration
        if len(np.unique(frames)) < len(frames):
            raise GeometryError("Expected each marker on a frame of its own, got two on one frame")
        if ((frames < travel.frame_start) | (frames > end)).any():
            raise GeometryError(
                f"Expected markers from frame {travel.frame_start:g} to {end:g}, got one outside"
            )
        if (np.abs(shares - 0.5) > 0.5 + 1e-9).any():
            raise GeometryError("Expected markers from 0 to 1 along the path, got one outside")
        # A marker on the first or last frame comes first here, and so wins.
        frames, chosen = np.unique(np.append(frames, [travel.frame_start, end]), return_index=True)
        distances = np.append(shares.clip(0, 1), [0, 1])[chosen] * self._run
        return without_overshoot(
            (frames - frames[0]) / self._duration, distances, self._track.closed and travel.repeat == "loop"
        )

    def _parameter_pace(self, share: Array) -> Array:
        curve, length = self._track.curve, self._track.length
        (low, high), first = curve.domain, float(curve.parameter_at(self._start))
        t = first + share * (high - low if self.wraps else high - first)
        return (
            np.where(t > high, length, 0)
            + curve.length_at(np.where(t > high, t - (high - low), t).clip(low, high))
            - self._start
        )

    def _speeds(self, stations: Array) -> Array:
        track, travel = self._track, self._travel

        def along(values: Array, behind: float = 0.0) -> Array:
            places = self._start + stations - behind
            return np.interp(
                places % track.length
                if track.closed
                else np.where(places > track.length, places - track.length, places),
                track.distances,
                values,
            )

        if travel.timing == "gravity":  # a train falls with its centre of mass
            height = np.mean(
                [along(track.points[:, 2], behind) for behind in np.linspace(0, self._train, 9)], axis=0
            )
            return np.sqrt(
                np.maximum(travel.speed**2 + 2 * travel.gravity * (height[0] - height), travel.min_speed**2)
            )
        turned = running_total(angle_between(track.tangents[:-1], track.tangents[1:]))
        bend = blur(np.maximum(np.gradient(along(turned), stations), 0), _STATIONS / 60, track.closed)
        return 1 / np.sqrt(1 + 4 * travel.slowdown * bend * track.length / max(turned[-1], np.pi))


def _pace_from_speeds(stations: Array, speeds: Array) -> tuple[Signal, float]:
    """With constant acceleration between stations. Also returns the time that the pass takes."""
    times = running_total(2 * np.diff(stations) / (speeds[1:] + speeds[:-1]))
    accelerations = np.diff(speeds) / np.diff(times)

    def pace(share: Array) -> Array:
        step = interval_of(times, share * times[-1])
        elapsed = share * times[-1] - times[step]
        return stations[step] + elapsed * (speeds[step] + accelerations[step] * elapsed / 2)

    return pace, float(times[-1])
