"""Where a traveller is, and which way it faces, at any moment."""

from collections.abc import Callable, Hashable, Sequence
from copy import copy
from typing import NamedTuple, cast

import numpy as np

from .. import checks
from ..analysis.differential import curvature_vector
from ..analysis.frames import UP, carry, close_loop, level_normal, roll_between, transport, turn_about
from ..analysis.nearness import closest_point
from ..analysis.track import Track, UpField
from ..arguments import Numbers, Points
from ..arrays import Array, cross, cut_intervals, dot, norm, unit
from ..errors import GeometryError
from ..shapes.curve import Curve
from ..shapes.kinds import Patch, expect, shape_list, size_of
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle
from .rounding import rounded
from .signals import Signal, blur, through_samples
from .timing import Schedule
from .travel import Travel
from .upright import as_level_as_before, same_side, toward, upright

_GUIDES = {"toward": "a point", "look_at": "a point", "rail": "a curve", "surface": "a surface"}
# Their up is not a matter of the place alone.
_BY_THE_MOMENT = ("world_up", "heading", "toward", "look_at")
#: A point, or a function from frames to points; a rail; or surfaces to stand on.
Guide = Points | Signal | Curve | Patch | Sequence[Patch]
#: The path's rigid 4×4 motions, or its shapes, one for each frame.
Motion = Array | Sequence[Curve]


class Poses(NamedTuple):
    """Places, with the unit vectors that point ahead and up there, one to a row."""

    positions: Array
    forwards: Array
    ups: Array

    @property
    def rotations(self) -> Array:
        """Matrices whose columns are right (X), forward (Y) and up (Z)."""
        return np.stack([cross(self.forwards, self.ups), self.forwards, self.ups], axis=-1)


def as_travelled(path: Curve, travel: Travel) -> Curve:
    path = rounded(path, travel.rounding) if travel.rounding else path
    return path.reverse() if travel.reverse else path


class Route:
    """A path with an orientation at every distance along it. Z is the world's up."""

    def __init__(self, path: Curve, travel: Travel, guide: Guide | None = None) -> None:
        if travel.orientation in _GUIDES and guide is None:
            raise GeometryError(f"Expected {_GUIDES[travel.orientation]} to guide the orientation, got none")
        self._travel = travel
        self.track = Track(as_travelled(expect(path, Curve), travel))
        self.wraps = self.track.closed
        self._field = self.track.field(self._ups(guide))

    def taken_with(self, travel: Travel) -> "Route":
        """The same measurements, for other offsets and another pace."""
        route = copy(self)
        route._travel = travel
        return route

    def _ups(self, guide: Guide | None) -> Array:
        track, mode = self.track, self._travel.orientation
        base, row = track.least_twist(UP), (track.distances, track.tangents)
        if mode == "least_twist":
            ups = base
        elif mode == "frenet":
            bends = curvature_vector(track.curve, track.t)
            ups = toward(*row, base, bends * (norm(bends)[:, None] * track.length > 1e-6), either_way=True)
        elif mode == "rail":
            ups = toward(*row, base, self._rail_points(expect(guide, Curve)) - track.points)
        elif mode == "surface":
            ups = toward(
                *row,
                base,
                _surface_normals(shape_list(cast(Sequence[Patch], guide), Surface, Triangle), track.points),
            )
        elif (
            track.closed and self._travel.reverse
        ):  # which side of a ring is up must not depend on the way round
            ups = upright(track.length - track.distances[::-1], -track.tangents[::-1], base[::-1], True)[::-1]
        else:
            ups = upright(*row, base, track.closed)
        tilts = self.tilt(track.t[[0, -1]])
        return (
            close_loop(ups, track.tangents, track.distances, float(tilts[1] - tilts[0]))
            if track.closed
            else ups
        )

    def _rail_points(self, rail: Curve) -> Array:
        return closest_point(rail, self.track.points).point

    def tilt(self, t: Array) -> Array:
        return self.track.curve.tilt(t) * self._travel.use_tilt

    def on_lap(self, distances: Array) -> Array:
        """Distances less whole laps, if there are laps. A lap ends at the end, not at the start."""
        laps = distances / self.track.length
        whole = np.where(laps < 0, np.floor(laps), np.maximum(np.ceil(laps - 1e-12) - 1, 0))
        return distances - self.track.length * whole * self.wraps

    def inside(self, distances: Array) -> Array:
        return np.clip(self.on_lap(distances) if self.track.closed else distances, 0, self.track.length)

    def sideways_bend(self, distances: Array, reach: Array) -> Array:
        """The turn to the right for each unit of length, over a stretch, so that corners count too."""
        distances, reach = self.on_lap(distances), np.maximum(reach, 1e-5 * self.track.length)
        behind, ahead = (self._on(self.track.curve, distances + side * reach)[2] for side in (-1, 1))
        return roll_between(ahead, behind, self.untilted(distances)[0].ups) / (2 * reach)

    def untilted(self, distances: Array, curve: Curve | None = None) -> tuple[Poses, Array]:
        """The poses and the tilts at distances; `curve` is the path at another moment."""
        path, wheelbase, distances = self.track.curve, self._travel.wheelbase, self.on_lap(distances)
        t, points, tangents = self._on(path, distances)
        ups, forwards = self._field.at(self.inside(distances), tangents), tangents
        if curve:
            _, points, forwards = self._on(curve, distances)
            if self._travel.orientation == "upright":
                ups, tangents = as_level_as_before(ups, tangents, forwards), forwards
        if wheelbase:
            front, rear = (self._on(curve or path, distances + side * wheelbase / 2)[1] for side in (1, -1))
            points, apart = (front + rear) / 2, norm(front - rear)[:, None] > 1e-6 * wheelbase
            forwards = np.where(apart, unit(front - rear), forwards)
        return Poses(
            points, forwards, ups if forwards is tangents else carry(ups, tangents, forwards)
        ), self.tilt(t)

    def _on(self, curve: Curve, distances: Array) -> tuple[Array, Array, Array]:
        """Parameters, points and tangents. Past an open end, the path carries straight on."""
        inside = self.inside(distances)
        own = curve is self.track.curve
        t = (
            self.track.parameters(inside)
            if own
            else curve.parameter_at(inside / self.track.length * curve.length())
        )
        points, tangents = curve.evaluate(t), curve.tangent(t)
        return t, points if self.track.closed else points + (distances - inside)[:, None] * tangents, tangents

    def finished(self, poses: Poses, rolls: Array) -> Poses:
        """Roll the poses, and move them aside and up unless `looking` has done so."""
        if self._travel.orientation == "heading":
            poses = levelled(poses)
        ups = turn_about(poses.ups, poses.forwards, rolls) if rolls.any() else poses.ups
        rolled = poses._replace(ups=ups)
        return rolled if self._travel.orientation == "look_at" else self._shifted(rolled)

    def looking(self, poses: Poses, targets: Points) -> Poses:
        """Turn to the targets, from where the offsets put the traveller."""
        points, forwards, ups = self._shifted(poses)
        views = unit(targets - points)
        views = np.where(views.any(axis=1, keepdims=True), views, forwards)
        return Poses(points, views, carry(ups, forwards, views))

    def _shifted(self, poses: Poses) -> Poses:
        side, height = self._travel.side_offset, self._travel.height_offset
        if not (side or height):
            return poses
        shift = side * cross(poses.forwards, poses.ups) + height * poses.ups
        return poses._replace(positions=poses.positions + shift)


def levelled(poses: Poses) -> Poses:
    """Standing vertical. The right-hand side gives the heading, which it keeps on a vertical path too."""
    return Poses(poses.positions, unit(cross(UP, cross(poses.forwards, poses.ups))), UP + 0 * poses.ups)


def _surface_normals(patches: list[Patch], points: Array) -> Array:
    """The normal of the nearest patch: on the path's side of it, or if the path lies in it, on top."""
    found = [closest_point(patch, points) for patch in patches]
    normals = [
        patch.normal(hit.parameter) if isinstance(patch, Triangle) else patch.normal(*hit.parameter.T)
        for patch, hit in zip(patches, found, strict=True)
    ]
    nearest = np.argmin([hit.distance for hit in found], axis=0), np.arange(len(points))
    facing, feet = same_side(np.array(normals)[nearest]), np.array([hit.point for hit in found])[nearest]
    heights, size = dot(points - feet, facing), size_of(patches)
    votes = (
        heights.mean() / size,
        facing[:, 2].mean() / 10,
        dot(feet - feet.mean(axis=0), facing).mean() / size,
    )
    return facing * np.sign(next((vote for vote in votes if abs(vote) > 5e-3), 1))


def poses_along(
    path: Curve, distances: Numbers, travel: Travel | None = None, guide: Guide | None = None
) -> Poses:
    """Poses at distances along a path, for placing things rather than moving them."""
    travel = travel or Travel()
    route, stations = Route(path, travel, guide), checks.numbers(distances, "the distances").ravel()
    return route.finished(*unrolled_along(route, stations, travel, guide))


def unrolled_along(route: Route, stations: Array, travel: Travel, guide: Guide | None) -> tuple[Poses, Array]:
    """Poses before they are rolled and moved aside, and the rolls."""
    poses, tilts = route.untilted(stations)
    if travel.orientation in _BY_THE_MOMENT:
        target = checks.points(UP if guide is None else guide, 0, "the target")  # "world_up" has none
        poses = route.looking(poses, target) if travel.orientation == "look_at" else poses
        wanted = target - poses.positions if travel.orientation == "toward" else UP + 0 * poses.ups
        poses = poses._replace(ups=toward(stations, poses.forwards, poses.ups, wanted))
    return poses, tilts


class Journey:
    """A traveller on a path. `frames` are the whole frames that it takes; `poses` takes any.

    `cyclic` tells whether the motion repeats beyond those frames.

    `guide` is what the orientation needs: a point or a function from frames to points, a rail, or
    surfaces. `progress` maps frames to shares of the path. `moving` maps frames to the rigid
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
        self.travel = travel = travel or Travel()
        routes = {} if routes is None else routes
        key = path, travel.orientation, travel.reverse, travel.use_tilt, travel.rounding
        if key not in routes or travel.orientation in _GUIDES:
            routes[key] = Route(path, travel, guide)
        self._route = routes[key].taken_with(travel)
        self._schedule = Schedule(
            self._route.track, travel, progress, checks.not_negative(train, "the train")
        )
        self._route.wraps = self._schedule.wraps
        self.frames, self.cyclic = self._schedule.frames, self._schedule.cyclic
        motion = moving(self.frames) if moving else None
        self._moved = None if motion is None else self._sample_moving(motion)
        self._target: Signal | None = None
        if travel.orientation in ("toward", "look_at"):
            points = (
                guide(self.frames)
                if callable(guide)
                else np.tile(checks.points(guide, 0, "the target"), (len(self.frames), 1))
            )
            self._target = through_samples(self.frames, checks.points(points, 1, "the target"))
        self._field = self._field_over_time()
        self._bank = self._banking() if travel.bank else None

    def distances(self, frames: Numbers) -> Array:
        """How far along the path the traveller is, counting every lap."""
        return self._schedule.distance(checks.numbers(frames, "the frames").ravel()) - self.travel.lag

    def jumps(self, frames: Array) -> Array:
        """For each step between frames, whether it leaps from the end of an open path to its start."""
        if self._route.track.closed or not self._route.wraps:
            return np.zeros(len(frames) - 1, bool)
        distances = self.distances(frames)
        laps = np.round((distances - self._route.on_lap(distances)) / self._route.track.length)
        return np.diff(laps) != 0

    def poses(self, frames: Numbers) -> Poses:
        """Where the traveller is and how it faces at these frames, whole or not."""
        return self._route.finished(*self._unrolled(checks.numbers(frames, "the frames").ravel()))

    def _unrolled(self, frames: Array) -> tuple[Poses, Array]:
        poses, rolls = self._aimed(frames)
        if self._field:
            poses = poses._replace(ups=self._field.at(frames, poses.forwards))
        return poses, rolls + (self._bank(frames) if self._bank else 0)

    def _aimed(self, frames: Array) -> tuple[Poses, Array]:
        if self._moved:
            points, forwards, ups, tilts = np.split(self._moved(frames), [3, 6, 9], axis=1)
            poses, rolls = (
                Poses(points, unit(forwards), carry(unit(ups), unit(forwards), unit(forwards))),
                tilts[:, 0],
            )
        else:
            poses, rolls = self._route.untilted(self.distances(frames))
        if self._target and self.travel.orientation == "look_at":
            poses = self._route.looking(poses, self._target(frames))
        return poses, rolls

    def _sample_moving(self, motion: Motion) -> Signal:
        distances = self.distances(self.frames)
        if isinstance(motion[0], Curve):
            curves = [as_travelled(curve, self.travel) for curve in motion]
            found = [self._route.untilted(distances[k, None], curve) for k, curve in enumerate(curves)]
            return through_samples(
                self.frames, np.concatenate([np.column_stack([*poses, tilt]) for poses, tilt in found])
            )
        poses, tilts = self._route.untilted(distances)
        motion = np.asarray(motion)
        points, forwards, ups = (np.einsum("nij,nj->ni", motion[:, :3, :3], vectors) for vectors in poses)
        return through_samples(
            self.frames, np.column_stack([points + motion[:, :3, 3], forwards, ups, tilts])
        )

    def _field_over_time(self) -> UpField | None:
        """Up vectors for the orientations that depend on the moment, not only on the place."""
        mode = self.travel.orientation
        if mode not in _BY_THE_MOMENT:
            return None
        frames = cut_intervals(self.frames, max(1, 2048 // len(self.frames)))
        points, forwards, ups = self._aimed(frames)[0]
        if mode != "look_at":
            wanted = self._target(frames) - points if self._target else UP + 0 * points
            return UpField(frames, forwards, toward(frames, forwards, ups, wanted))
        base = transport(0 * points, forwards, level_normal(forwards[0], UP))
        seamless = self.cyclic and bool(norm(forwards[-1] - forwards[0]) < 1e-6)
        base = close_loop(base, forwards, frames - frames[0]) if seamless else base
        return UpField(frames, forwards, upright(frames, forwards, base, seamless, inverts=False))

    def _banking(self) -> Signal:
        """Lean until the push of the turn and gravity together point through the floor."""
        travel, frames, step = self.travel, self.frames, 1e-3
        before, here, after = (self.distances(frames + side * step) for side in (-1, 0, 1))
        paces = np.maximum(np.abs(after - here), np.abs(here - before)) / step
        sideways = (paces * travel.fps) ** 2 * self._route.sideways_bend(here, paces / 2)
        alike = abs(paces[0] - paces[-1]) <= 0.01 * paces.max()
        laps = (here[-1] - here[0]) / self._route.track.length
        seamless = bool(self._route.track.closed and alike and abs(laps - round(laps)) < 1e-6)
        sideways = blur(sideways, travel.bank_smoothing * travel.fps, seamless)
        angles = np.clip(
            travel.bank * np.arctan(sideways / travel.gravity), -travel.bank_limit, travel.bank_limit
        )
        return lambda at: np.interp(at, frames, angles)


def share_of_pass(journey: Journey, frame: float) -> float:
    """How far through its first pass the traveller is, as a marker counts it."""
    return journey._schedule.share(frame)


def places_in_pass(journey: Journey, shares: Array, frame: float) -> Array:
    """Where on the path markers of these shares would lie, on the frame of one."""
    moved = (
        journey._aimed(np.array([frame]))[0].positions
        - journey._route.untilted(journey.distances(frame))[0].positions
    )
    return journey._route.untilted(journey._schedule.distances_of(shares))[0].positions + moved


def unbroken_distances(journey: Journey, frames: Array) -> Array:
    """They count the laps of a closed path, but start over with each leap on an open one."""
    distances = journey.distances(frames)
    return distances if journey._route.track.closed else journey._route.on_lap(distances)
