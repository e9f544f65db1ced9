"""A traveller's pose on any frame.

A `Schedule` maps frames to distances, and a `Route` maps distances to poses. A `Journey` joins the two, and
adds what depends on time: a moving path, a moving target and banking.
"""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from .. import checks
from ..analysis.frames import UP, close_loop, level_normal, rotate_with_tangents, transport
from ..analysis.track import UpField
from ..arguments import Numbers
from ..arrays import Array, cut_intervals, norm, unit
from ..shapes.curve import Curve
from .route import GUIDE_KINDS, TIME_DEPENDENT, Guide, Poses, Route, travelled_path
from .signals import Signal, blur, through_samples
from .timing import Schedule
from .travel import Travel
from .upright import upright_ups, ups_toward

#: The path's rigid 4×4 motions, or its shapes, one for each frame.
Motion = Array | Sequence[Curve]

# A short journey's time-dependent up vectors are sampled between the frames, about this often in all.
_UP_SAMPLES = 2048
# The step of the finite differences that give the speed, in frames.
_SPEED_STEP = 1e-3


def poses_along(
    path: Curve, distances: Numbers, travel: Travel | None = None, guide: Guide | None = None
) -> Poses:
    """Poses at distances along a path, for placing things rather than moving them."""
    route = Route(path, travel or Travel(), guide)
    poses, rolls = route.static_unrolled_poses(checks.numbers(distances, "the distances").ravel(), guide)
    return route.apply_roll_and_offsets(poses, rolls)


class Journey:
    """A traveller on a path. `frames` are the whole frames that it takes; `poses` takes any.

    `cyclic` tells whether the motion repeats beyond those frames.

    `guide` is what the orientation needs: a point or a function from frames to points, a rail, or
    surfaces. `progress` maps frames to fractions of the path. `moving` maps frames to the rigid
    4×4 motions of the path, or to a list of the path's shapes. `train` is
    the length of the train that this traveller is part of. Journeys on one path that are given
    the same dictionary of `routes` measure it once.
    """

    def __init__(
        self,
        path: Curve,
        travel: Travel | None = None,
        *,
        guide: Guide | None = None,
        progress: Signal | None = None,
        moving: Callable[[Array], Motion | None] | None = None,
        train: float = 0.0,
        routes: dict[Hashable, Route] | None = None,
    ) -> None:
        travel = travel or Travel()
        self.travel = travel
        if routes is None:
            routes = {}
        key = path, travel.orientation, travel.reverse, travel.use_tilt, travel.rounding
        if key not in routes or travel.orientation in GUIDE_KINDS:  # the key does not cover the guide
            routes[key] = Route(path, travel, guide)
        self._route = routes[key].with_travel(travel)

        train = checks.not_negative(train, "the train")
        self._schedule = Schedule(self._route.track, travel, progress, train)
        self._route.wraps = self._schedule.wraps
        #: (n,) ascending frames, from the first to the last
        self.frames = self._schedule.frames
        self.cyclic = self._schedule.cyclic

        motion = moving(self.frames) if moving else None
        #: On a moving path, a map from frames to (n, 10) rows: position, forward, up and tilt.
        self._moving_poses = None if motion is None else self._sample_moving_path(motion)
        self._target = self._sample_target(guide)
        self._up_field = self._time_dependent_ups()
        self._bank_angles = self._sample_bank_angles() if travel.bank else None

    def distances(self, frames: Numbers) -> Array:
        """How far along the path the traveller is, counting every lap."""
        return self._schedule.distances_at(checks.numbers(frames, "the frames").ravel()) - self.travel.lag

    def jumps(self, frames: Array) -> Array:
        """For each step between frames, whether it leaps from the end of an open path to its start."""
        if self._route.track.closed or not self._route.wraps:
            return np.zeros(len(frames) - 1, bool)
        distances = self.distances(frames)
        laps = np.round((distances - self._route.within_lap(distances)) / self._route.track.length)
        return np.diff(laps) != 0

    def poses(self, frames: Numbers) -> Poses:
        """Where the traveller is and how it faces at these frames, whole or not."""
        poses, rolls = self._unrolled_poses(checks.numbers(frames, "the frames").ravel())
        return self._route.apply_roll_and_offsets(poses, rolls)

    def _unrolled_poses(self, frames: Array) -> tuple[Poses, Array]:
        """The poses before any roll, and the rolls: the path's tilt plus the banking."""
        poses, rolls = self._path_poses(frames)
        if self._up_field:
            poses = poses._replace(ups=self._up_field.at(frames, poses.forwards))
        if self._bank_angles:
            rolls = rolls + self._bank_angles(frames)
        return poses, rolls

    def _path_poses(self, frames: Array) -> tuple[Poses, Array]:
        """Poses with their final forward vectors but the path's up vectors, and the path's tilts."""
        if self._moving_poses:
            points, forwards, ups, tilt_column = np.split(self._moving_poses(frames), [3, 6, 9], axis=1)
            # Interpolated axes are no longer of unit length or at right angles.
            forwards = unit(forwards)
            poses = Poses(points, forwards, rotate_with_tangents(unit(ups), forwards, forwards))
            tilts = tilt_column[:, 0]
        else:
            poses, tilts = self._route.unrolled_poses(self.distances(frames))
        if self._target and self.travel.orientation == "look_at":
            poses = self._route.look_at(poses, self._target(frames))
        return poses, tilts

    def _sample_moving_path(self, motion: Motion) -> Signal:
        distances = self.distances(self.frames)
        if isinstance(motion[0], Curve):
            curves = [travelled_path(curve, self.travel) for curve in motion]
            rows = []
            for index, curve in enumerate(curves):
                poses, tilts = self._route.unrolled_poses(distances[index, None], curve)
                rows.append(np.column_stack([*poses, tilts]))
            return through_samples(self.frames, np.concatenate(rows))
        poses, tilts = self._route.unrolled_poses(distances)
        matrices = np.asarray(motion)
        rotations, translations = matrices[:, :3, :3], matrices[:, :3, 3]
        points, forwards, ups = (np.einsum("nij,nj->ni", rotations, vectors) for vectors in poses)
        return through_samples(self.frames, np.column_stack([points + translations, forwards, ups, tilts]))

    def _sample_target(self, guide: Guide | None) -> Signal | None:
        """The target's position over time, for the orientations that have one."""
        if self.travel.orientation not in ("toward", "look_at"):
            return None
        if callable(guide):
            points = guide(self.frames)
        else:
            points = np.tile(checks.points(guide, 0, "the target"), (len(self.frames), 1))
        return through_samples(self.frames, checks.points(points, 1, "the target"))

    def _time_dependent_ups(self) -> UpField | None:
        """Up vectors by frame, for the orientations in which the distance alone does not decide them."""
        orientation = self.travel.orientation
        if orientation not in TIME_DEPENDENT:
            return None
        frames = cut_intervals(self.frames, max(1, _UP_SAMPLES // len(self.frames)))
        (points, forwards, ups), _ = self._path_poses(frames)
        if orientation != "look_at":
            wanted_ups = self._target(frames) - points if self._target else np.full_like(points, UP)
            return UpField(frames, forwards, ups_toward(frames, forwards, ups, wanted_ups))
        # The line of sight does not follow the path, so the positions have no part in its twist.
        least_twist = transport(np.zeros_like(points), forwards, level_normal(forwards[0], UP))
        periodic = self.cyclic and bool(norm(forwards[-1] - forwards[0]) < 1e-6)
        if periodic:
            least_twist = close_loop(least_twist, forwards, frames - frames[0])
        ups = upright_ups(frames, forwards, least_twist, periodic, may_invert=False)
        return UpField(frames, forwards, ups)

    def _sample_bank_angles(self) -> Signal:
        """The roll of a coordinated turn: gravity and the centrifugal force add up to point at the floor."""
        travel = self.travel
        frames = self.frames
        before = self.distances(frames - _SPEED_STEP)
        distances = self.distances(frames)
        after = self.distances(frames + _SPEED_STEP)
        speeds = np.maximum(np.abs(after - distances), np.abs(distances - before)) / _SPEED_STEP  # per frame
        accelerations = (speeds * travel.fps) ** 2 * self._route.lateral_curvature(distances, speeds / 2)

        same_end_speeds = abs(speeds[0] - speeds[-1]) <= 0.01 * speeds.max()
        laps = (distances[-1] - distances[0]) / self._route.track.length
        periodic = bool(self._route.track.closed and same_end_speeds and abs(laps - round(laps)) < 1e-6)
        accelerations = blur(accelerations, travel.bank_smoothing * travel.fps, periodic)

        angles = travel.bank * np.arctan(accelerations / travel.gravity)
        angles = np.clip(angles, -travel.bank_limit, travel.bank_limit)
        return lambda at: np.interp(at, frames, angles)


def fraction_of_pass(journey: Journey, frame: float) -> float:
    """The fraction of its first pass that the traveller has covered, as a marker counts it."""
    return journey._schedule.fraction_at(frame)


def positions_in_pass(journey: Journey, fractions: Array, frame: float) -> Array:
    """The positions at fractions of the first pass, moved as the traveller's point on the path is by then."""
    route = journey._route
    on_frame, _ = journey._path_poses(np.array([frame]))
    at_rest, _ = route.unrolled_poses(journey.distances(frame))
    displacement = on_frame.positions - at_rest.positions
    poses, _ = route.unrolled_poses(journey._schedule.fractions_to_distances(fractions))
    return poses.positions + displacement


def unbroken_distances(journey: Journey, frames: Array) -> Array:
    """Distances that count the laps of a closed path, but start again with each lap of an open one."""
    distances = journey.distances(frames)
    return distances if journey._route.track.closed else journey._route.within_lap(distances)
