"""Set a journey down on the ground, or on wheels."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..analysis.frames import UP, turn_about
from ..arrays import Array, cross, cut_intervals, dot, norm, reject, running_total, unit
from .ground import Ground
from .journey import Guide, Journey, Poses, levelled, unrolled_along
from .signals import blur, through_samples

_LEAST_SAMPLES, _MOST_BLURRED = 2048, 200_000
_PROFILE = np.radians([-36, -18, 0, 18, 36])  # where round its lower side a wheel feels the ground
_OWN_UP = ("look_at", "none", "heading", "toward", "rail", "surface", "frenet")


class VehicleBody(NamedTuple):
    """In the traveller's own right, forward and up, at the world's scale.

    It stands on its `feet`, which are wheels if they have `radii`. The point `anchor` follows the path.
    """

    anchor: Array
    feet: Array
    radii: Array

    @property
    def wheeled(self) -> bool:
        return bool(self.radii.any())

    @property
    def steered(self) -> Array:
        return self.feet[:, 1] - self.anchor[1] > max(np.ptp(self.feet[:, 1]) / 2, self.radii.max() / 2)

    @classmethod
    def on_wheels(cls, hubs: Array, radii: Array) -> "VehicleBody":
        feet = hubs - radii[:, None] * UP
        rear = ~cls(feet.min(axis=0), feet, radii).steered
        return cls(feet[rear].mean(axis=0), feet, radii)

    @classmethod
    def standing(cls, low: Array, high: Array) -> "VehicleBody":
        """On the bottom of a box."""
        feet = np.array([(x, y, low[2]) for x in (low[0], high[0]) for y in (low[1], high[1])])
        return cls(low[2] * UP, feet, np.zeros(4))


class _Stance(NamedTuple):
    """`lifts` are the anchor's heights over the path, and `travels` how far each foot moves up to rest.

    The directions are given in the level right, forward and up of the path.
    """

    lifts: Array
    forwards: Array
    ups: Array
    travels: Array


class Ride:
    """A journey's poses for the origin of a body. `adrift` are the frames with no ground beneath."""

    def __init__(
        self, journey: Journey, body: VehicleBody, ground: Ground | None, smoothing: float = 0.0
    ) -> None:
        self._journey, self._body, self._ground, self._smoothing = journey, body, ground, smoothing
        self._length, self.adrift = journey._route.track.length, np.empty(0)
        if ground:
            frames = journey.frames
            pieces = 1 if ground.changing else -(-_LEAST_SAMPLES // len(frames))
            fine = cut_intervals(frames, pieces)
            stance, missing = self._settled(journey._unrolled(fine)[0], np.append(False, journey.jumps(fine)))
            self.adrift = frames[missing[::pieces]]
            # Whole frames only, so that the keys' handles do not catch the edges between faces.
            self._stance = through_samples(frames, np.column_stack(stance)[::pieces])

    def _stance_at(self, frames: Array) -> _Stance:
        lifts, forwards, ups, travels = np.split(self._stance(frames), [1, 4, 7], axis=1)
        return _Stance(lifts[:, 0], unit(forwards), unit(reject(ups, unit(forwards))), travels)

    def poses(self, frames: Array) -> Poses:
        poses, rolls = self._journey._unrolled(frames)
        if self._ground:
            poses = self._standing(poses, rolls, self._stance_at(frames))
        else:
            poses = self._journey._route.finished(self._pitched(poses, frames), rolls)
        return poses._replace(positions=poses.positions - poses.rotations @ self._body.anchor)

    def travels(self, frames: Array) -> Array:
        """How far each wheel is raised from its place on the body, to stay on the ground."""
        if not self._ground:
            return np.zeros((len(frames), len(self._body.feet)))
        across = self._body.feet[:, 0] - self._body.anchor[0]
        leans = np.tan(self._journey._unrolled(frames)[1].clip(-1, 1))
        return self._stance_at(frames).travels + leans[:, None] * across

    def _pitched(self, poses: Poses, frames: Array) -> Poses:
        """Without a ground the path is the road, and the front wheels keep to its height too."""
        route, body = self._journey._route, self._body
        if not body.steered.any() or self._journey.travel.orientation in ("heading", "look_at"):
            return poses
        distances, base = self._journey.distances(frames), body.feet[body.steered, 1].mean() - body.anchor[1]
        here, ahead = (route.untilted(distances + reach)[0] for reach in (0, base))
        pitches = np.arcsin((dot(ahead.positions - here.positions, here.ups) / base).clip(-1, 1))
        rights = cross(poses.forwards, poses.ups)
        return Poses(poses.positions, *(turn_about(axis, rights, pitches) for axis in poses[1:]))

    def along(self, distances: Array, guide: Guide | None) -> Poses:
        """The anchor's poses at ascending distances, on the path as it stands at first."""
        route, travel = self._journey._route.taken_with(self._journey.travel), self._journey.travel
        route.wraps = route.track.closed  # past an open end it goes straight on, even in a loop
        poses, rolls = unrolled_along(route, distances, travel, guide)
        if not self._ground:
            return route.finished(poses, rolls)
        return self._standing(poses, rolls, self._settled(poses, np.zeros(len(distances), bool))[0])

    def _aside(self, poses: Poses) -> tuple[Array, Array]:
        """The places over which it travels, and its level headings."""
        flat = poses.forwards * (1, 1, 0)
        headings = np.where(norm(flat)[:, None] > 1e-3, unit(flat), levelled(poses).forwards)
        side = self._journey.travel.side_offset * (self._journey.travel.orientation != "look_at")
        return poses.positions + side * cross(headings, UP), headings

    def _standing(self, poses: Poses, rolls: Array, stance: _Stance) -> Poses:
        (places, headings), travel = self._aside(poses), self._journey.travel
        forwards, ups = stance.forwards, stance.ups
        if travel.orientation in _OWN_UP:
            forwards, ups = (levelled(poses) if travel.orientation == "heading" else poses)[1:]
        else:
            level = Poses(places, headings, UP + 0 * headings).rotations
            forwards, ups = (np.einsum("nij,nj->ni", level, axis) for axis in (forwards, ups))
        lifted = travel.height_offset * (UP if travel.orientation in _OWN_UP else ups)
        return Poses(places + stance.lifts[:, None] * UP + lifted, forwards, turn_about(ups, forwards, rolls))

    def _settled(self, poses: Poses, restarts: Array) -> tuple[_Stance, Array]:
        ground, body, (places, headings) = self._ground, self._body, self._aside(poses)
        assert ground
        feet, rights = body.feet - body.anchor, cross(headings, UP)
        least = max(1e-3 * self._length, float(body.radii.max()))
        size = max(float(norm(feet).max()), least)
        level = ground.level_along(places, size / 4, restarts)
        missing, smooth = np.isnan(level), self._smoother(places, restarts)
        centres = places + _bridged(level - places[:, 2])[:, None] * UP

        def height_at(offsets: Array) -> Array:
            """Over the centre. Where a foot is over the edge, the ground is taken to go on as it was."""
            found = ground.level_near(centres + offsets, 2 * float(norm(offsets).max()) + size / 4)
            return smooth(centres[:, 2] + _bridged(found - centres[:, 2], missing)) - centres[:, 2]

        def slope(along: Array, reach: float) -> Array:
            return unit(
                along + ((height_at(reach * along) - height_at(-reach * along)) / (2 * reach))[:, None] * UP
            )

        course, middle = slope(headings, least), height_at(0 * headings)
        across = slope(rights, max(np.ptp(feet[:, 0]) / 2, least)) if _is_wide(body) else rights
        right = unit(reject(across, course))
        forward, lift = course, middle
        for _ in range(2):
            up = cross(right, forward)
            spots = np.einsum("kc,cnd->knd", feet, np.array([right, forward, up]))
            gaps = np.array([height_at(spot) - spot[:, 2] for spot in spots])
            lift, pitch = _resting(body, gaps, middle)
            forward = turn_about(forward, right, np.arctan(pitch * up[:, 2]))
        up, travels = cross(right, forward), np.zeros((len(places), len(feet)))
        for number in range(len(feet) * body.wheeled):
            hub, radius = feet[number] @ np.array([right, forward, up]).swapaxes(0, 1), body.radii[number]
            rim = [hub + radius * (np.sin(angle) * forward + (1 - np.cos(angle)) * up) for angle in _PROFILE]
            travels[:, number] = _peak(
                np.array([(height_at(spot) - spot[:, 2] - lift) * up[:, 2] for spot in rim])
            )
        own = (
            np.column_stack([dot(axis, rights), dot(axis, headings), axis[:, 2]]) for axis in (forward, up)
        )
        return _Stance(centres[:, 2] + lift - places[:, 2], next(own), next(own), travels), missing

    def _smoother(self, places: Array, restarts: Array) -> Callable[[Array], Array]:
        """Blurs heights over the distance travelled, so that a traveller at rest stays at rest."""
        steps = norm(np.diff(places[:, :2], axis=0))
        travelled, sigma = (
            running_total(np.where(restarts[1:], 3 * self._smoothing, steps)),
            self._smoothing / 2,
        )
        if not sigma or not travelled[-1]:
            return lambda heights: heights
        stations = np.linspace(0, travelled[-1], int(np.clip(8 * travelled[-1] / sigma, 2048, _MOST_BLURRED)))
        width = min(sigma / stations[1], len(stations) / 4)
        margin = int(3 * width) + 1

        def smooth(heights: Array) -> Array:
            rough = np.interp(stations, travelled, heights)
            # Mirrored through its ends, a slope stays a slope right up to them.
            even = blur(np.pad(rough, margin, "reflect", reflect_type="odd"), width, False)[margin:-margin]
            changing = self._ground and self._ground.changing
            return (
                np.interp(travelled, stations, even - rough) + heights
                if changing
                else np.interp(travelled, stations, even)
            )

        return smooth


def _is_wide(body: VehicleBody) -> bool:
    """A bicycle stays upright across a slope."""
    return not body.wheeled or np.ptp(body.feet[:, 0]) > body.radii.max() / 2


def _resting(body: VehicleBody, gaps: Array, middle: Array) -> tuple[Array, Array]:
    """From how far the ground is over each foot: the anchor's rise, and the rise for each unit forward."""
    ahead = body.feet[:, 1] - body.anchor[1]
    if np.ptp(ahead) <= body.radii.max() / 2:
        return gaps.mean(axis=0), 0 * middle
    pitch, lift = np.polyfit(ahead, gaps, 1)
    return (lift if body.wheeled else np.maximum(lift, middle)), pitch


def _peak(gaps: Array) -> Array:
    """The top of the parabola through the highest gap and its neighbours, so that it moves smoothly."""
    best, samples = gaps.argmax(axis=0).clip(1, len(gaps) - 2), np.arange(gaps.shape[1])
    before, here, after = (gaps[best + side, samples] for side in (-1, 0, 1))
    bend, tilt = np.maximum(2 * here - before - after, 1e-12), (after - before) / 2
    shift = (tilt / bend).clip(-1, 1)
    return here + shift * (tilt - bend * shift / 2)


def _bridged(values: Array, unsure: Array | bool = False) -> Array:
    """With the gaps filled from both sides."""
    known, places = ~(np.isnan(values) | unsure), np.arange(len(values))
    return np.interp(places, places[known], values[known]) if known.any() else np.zeros(len(values))
