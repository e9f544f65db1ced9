"""Set a traveller on the ground, or on its wheels.

The method is geometric, with no dynamics. The body's roll follows the slope across it. Its height and pitch
come from a least-squares line through the gaps under its contact points. Each wheel then moves up or down to
close the gap that is left.
"""

from collections.abc import Callable
from math import ceil
from typing import NamedTuple

import numpy as np

from ..analysis.frames import UP, turn_about
from ..arrays import Array, cross, cut_intervals, dot, norm, reject, running_total, unit
from .ground import Ground
from .journey import Journey
from .route import Guide, Poses, level_poses
from .signals import blur, through_samples

_MIN_SAMPLES = 2048
_MAX_BLUR_SAMPLES = 200_000
_PITCH_ITERATIONS = 2
# The angles from its lowest point at which a tyre is tested against the ground.
_TYRE_ANGLES = np.radians([-36, -18, 0, 18, 36])
# With these orientations, the ground changes only the traveller's height.
_IGNORES_SLOPE = ("look_at", "none", "heading", "toward", "rail", "surface", "frenet")


class VehicleBody(NamedTuple):
    """How a traveller touches the ground, in its local right, forward and up axes at the world's scale."""

    #: (3,) the point that follows the path
    anchor: Array
    #: (k, 3) the contact points, on which it stands
    contact_points: Array
    #: (k,) the radius of the wheel at each contact point, or zeros if it has no wheels
    radii: Array
    #: for a trailer, how far its kingpin is ahead of its rear wheels
    tow_length: float = 0.0

    @property
    def is_single_track(self) -> bool:
        """Whether its wheels are in one line, as a bicycle's are."""
        return self.has_wheels and bool(np.ptp(self.contact_points[:, 0]) <= self.radii.max() / 2)

    @property
    def has_wheels(self) -> bool:
        return bool(self.radii.any())

    @property
    def steered(self) -> Array:
        """(k,) which wheels steer: those more than half the wheelbase ahead of the anchor."""
        ahead_of_anchor = self.contact_points[:, 1] - self.anchor[1]
        return ahead_of_anchor > max(np.ptp(self.contact_points[:, 1]), self.radii.max(), self.tow_length) / 2

    @classmethod
    def on_wheels(cls, hubs: Array, radii: Array, tow_length: float = 0.0) -> "VehicleBody":
        """A body that is anchored on the ground between its rear wheels."""
        contacts = hubs - radii[:, None] * UP
        anchored_at_back = cls(contacts.min(axis=0), contacts, radii, tow_length)
        is_rear = ~anchored_at_back.steered
        return anchored_at_back._replace(anchor=contacts[is_rear].mean(axis=0))

    @classmethod
    def standing(cls, low: Array, high: Array) -> "VehicleBody":
        """A body that stands on the four bottom corners of a box."""
        contacts = np.array([(x, y, low[2]) for x in (low[0], high[0]) for y in (low[1], high[1])])
        return cls(low[2] * UP, contacts, np.zeros(4))


class _Stance(NamedTuple):
    """How a body rests on the ground. Directions are in the level right, forward and up axes of the path."""

    #: (n,) the anchor's height above the path
    heights: Array
    #: (n, 3) the body's forward axis
    forwards: Array
    #: (n, 3) the body's up axis
    ups: Array
    #: (n, k) how far each wheel moves up to rest on the ground
    suspension: Array


class Ride:
    """A journey's poses for the origin of a body. `smoothing` is the length over which bumps are blurred."""

    def __init__(
        self, journey: Journey, body: VehicleBody, ground: Ground | None, smoothing: float = 0.0
    ) -> None:
        self._journey = journey
        self._body = body
        self._ground = ground
        self._smoothing = smoothing
        #: (m,) the frames on which there is no ground beneath the traveller
        self.frames_off_ground = np.empty(0)
        if ground:
            frames = journey.frames
            samples_per_frame = 1 if ground.changing else ceil(_MIN_SAMPLES / len(frames))
            subframes = cut_intervals(frames, samples_per_frame)
            poses, _ = journey._unrolled_poses(subframes)
            stance, off_ground = self._solve_stance(poses, np.append(False, journey.jumps(subframes)))
            self.frames_off_ground = frames[off_ground[::samples_per_frame]]
            # Keep whole frames only, so that the keys' slopes do not pick up the edges between faces.
            self._stance_columns = through_samples(frames, np.column_stack(stance)[::samples_per_frame])

    def _stance_at(self, frames: Array) -> _Stance:
        heights, forwards, ups, suspension = np.split(self._stance_columns(frames), [1, 4, 7], axis=1)
        forwards = unit(forwards)
        return _Stance(heights[:, 0], forwards, unit(reject(ups, forwards)), suspension)

    def poses(self, frames: Array) -> Poses:
        poses, rolls = self._journey._unrolled_poses(frames)
        if self._ground:
            poses = self._apply_stance(poses, rolls, self._stance_at(frames))
        else:
            poses = self._journey._route.apply_roll_and_offsets(self._pitch_to_path(poses, frames), rolls)
        return poses._replace(positions=poses.positions - poses.rotations @ self._body.anchor)

    def suspension_travel(self, frames: Array) -> Array:
        """(n, k) suspension travel: how far each wheel is raised on the body to stay on the ground."""
        if not self._ground:
            return np.zeros((len(frames), len(self._body.contact_points)))
        right_of_anchor = self._body.contact_points[:, 0] - self._body.anchor[0]
        _, rolls = self._journey._unrolled_poses(frames)
        # When the body rolls, the wheels on its lower side rise and the others drop.
        roll_slopes = np.tan(rolls.clip(-1, 1))
        return self._stance_at(frames).suspension + roll_slopes[:, None] * right_of_anchor

    def along(self, distances: Array, guide: Guide | None) -> Poses:
        """The anchor's poses at ascending distances, ignoring any motion of the path."""
        route = self._journey._route.with_travel(self._journey.travel)
        route.wraps = route.track.closed  # go straight on past an open end, even if the journey repeats
        poses, rolls = route.static_unrolled_poses(distances, guide)
        if not self._ground:
            return route.apply_roll_and_offsets(poses, rolls)
        stance, _ = self._solve_stance(poses, np.zeros(len(distances), bool))
        return self._apply_stance(poses, rolls, stance)

    def _pitch_to_path(self, poses: Poses, frames: Array) -> Poses:
        """Without a ground, pitch the body so that its front wheels are at the path's height too."""
        body = self._body
        if not body.steered.any() or self._journey.travel.orientation in ("heading", "look_at"):
            return poses
        distances = self._journey.distances(frames)
        wheelbase = body.contact_points[body.steered, 1].mean() - body.anchor[1]
        rear, _ = self._journey._route.unrolled_poses(distances)
        front, _ = self._journey._route.unrolled_poses(distances + wheelbase)
        rises = dot(front.positions - rear.positions, rear.ups)
        pitches = np.arcsin((rises / wheelbase).clip(-1, 1))
        rights = cross(poses.forwards, poses.ups)
        forwards = turn_about(poses.forwards, rights, pitches)
        return Poses(poses.positions, forwards, turn_about(poses.ups, rights, pitches))

    def _positions_and_headings(self, poses: Poses) -> tuple[Array, Array]:
        """The positions with the side offset applied horizontally, and the horizontal forward vectors."""
        horizontal = poses.forwards * (1, 1, 0)
        has_heading = norm(horizontal)[:, None] > 1e-3
        headings = np.where(has_heading, unit(horizontal), level_poses(poses).forwards)
        travel = self._journey.travel
        if travel.orientation == "look_at":  # `Route.look_at` has applied the offsets already
            return poses.positions, headings
        return poses.positions + travel.side_offset * cross(headings, UP), headings

    def _apply_stance(self, poses: Poses, rolls: Array, stance: _Stance) -> Poses:
        """The anchor's final poses on the ground."""
        travel = self._journey.travel
        positions, headings = self._positions_and_headings(poses)
        if travel.orientation in _IGNORES_SLOPE:
            _, forwards, ups = level_poses(poses) if travel.orientation == "heading" else poses
            height_offsets = travel.height_offset * UP
        else:
            to_world = Poses(positions, headings, np.full_like(headings, UP)).rotations
            forwards = np.einsum("nij,nj->ni", to_world, stance.forwards)
            ups = np.einsum("nij,nj->ni", to_world, stance.ups)
            height_offsets = travel.height_offset * ups
        positions = positions + stance.heights[:, None] * UP + height_offsets
        return Poses(positions, forwards, turn_about(ups, forwards, rolls))

    def _solve_stance(self, poses: Poses, restarts: Array) -> tuple[_Stance, Array]:
        """The stance at each pose, and a mask of the poses that have no ground beneath them.

        `restarts` marks the poses that the traveller jumps to.
        """
        ground = self._ground
        assert ground
        body = self._body
        positions, headings = self._positions_and_headings(poses)
        level_rights = cross(headings, UP)
        contacts = body.contact_points - body.anchor
        min_size = max(1e-3 * self._journey._route.track.length, float(body.radii.max()))
        step_height = max(float(norm(contacts).max()), min_size) / 4

        ground_heights = ground.heights_along(positions, step_height, restarts)
        off_ground = np.isnan(ground_heights)
        smooth = self._height_smoother(positions, restarts)
        # The points of the ground under the anchor.
        centres = positions + _fill_gaps(ground_heights - positions[:, 2])[:, None] * UP

        def height_at(offsets: Array) -> Array:
            """The smoothed ground's height above the centres. Past its edge, the last height is continued."""
            heights = ground.heights_near(centres + offsets, 2 * float(norm(offsets).max()) + step_height)
            return smooth(centres[:, 2] + _fill_gaps(heights - centres[:, 2], off_ground)) - centres[:, 2]

        def ground_tangents(directions: Array, step: float) -> Array:
            """Horizontal directions, tilted to the ground's slope by a central difference."""
            slopes = (height_at(step * directions) - height_at(-step * directions)) / (2 * step)
            return unit(directions + slopes[:, None] * UP)

        forwards = ground_tangents(headings, min_size)
        rights = level_rights
        if not body.is_single_track:  # a bicycle stays upright across a slope
            half_width = max(np.ptp(contacts[:, 0]) / 2, min_size)
            rights = ground_tangents(level_rights, half_width)
        rights = unit(reject(rights, forwards))

        # Pitching moves the contact points to other ground, so the fit is repeated.
        centre_heights = height_at(np.zeros_like(headings))
        for _ in range(_PITCH_ITERATIONS):
            ups = cross(rights, forwards)
            contact_offsets = np.einsum("kc,cnd->knd", contacts, np.array([rights, forwards, ups]))
            gaps = np.array([height_at(offsets) - offsets[:, 2] for offsets in contact_offsets])
            lifts, pitch_slopes = _fit_lift_and_pitch(body, gaps, centre_heights)
            forwards = turn_about(forwards, rights, np.arctan(pitch_slopes * ups[:, 2]))
        ups = cross(rights, forwards)

        suspension = np.zeros((len(positions), len(contacts)))
        if body.has_wheels:
            body_axes = np.array([rights, forwards, ups]).swapaxes(0, 1)
            for wheel, radius in enumerate(body.radii):
                lowest_point = contacts[wheel] @ body_axes
                tyre_gaps = []
                for angle in _TYRE_ANGLES:
                    offsets = lowest_point + radius * (np.sin(angle) * forwards + (1 - np.cos(angle)) * ups)
                    tyre_gaps.append((height_at(offsets) - offsets[:, 2] - lifts) * ups[:, 2])
                suspension[:, wheel] = _parabolic_maximum(np.array(tyre_gaps))

        def in_level_axes(vectors: Array) -> Array:
            return np.column_stack([dot(vectors, level_rights), dot(vectors, headings), vectors[:, 2]])

        anchor_heights = centres[:, 2] + lifts - positions[:, 2]
        return _Stance(anchor_heights, in_level_axes(forwards), in_level_axes(ups), suspension), off_ground

    def _height_smoother(self, positions: Array, restarts: Array) -> Callable[[Array], Array]:
        """A function that blurs heights over distance, not time, so that a traveller at rest stays still."""
        steps = norm(np.diff(positions[:, :2], axis=0))
        # A jump counts as a step that is too long for the blur to cross.
        distances = running_total(np.where(restarts[1:], 3 * self._smoothing, steps))
        sigma = self._smoothing / 2
        if not sigma or not distances[-1]:
            return lambda heights: heights
        sample_count = int(np.clip(8 * distances[-1] / sigma, _MIN_SAMPLES, _MAX_BLUR_SAMPLES))
        even_distances = np.linspace(0, distances[-1], sample_count)
        sigma_in_samples = min(sigma / even_distances[1], sample_count / 4)
        margin = int(3 * sigma_in_samples) + 1

        def smooth(heights: Array) -> Array:
            resampled = np.interp(even_distances, distances, heights)
            # Padding by point reflection keeps a constant slope constant right up to the ends.
            padded = np.pad(resampled, margin, "reflect", reflect_type="odd")
            blurred = blur(padded, sigma_in_samples, periodic=False)[margin:-margin]
            if self._ground and self._ground.changing:
                # Add only the blur's correction, so that a traveller at rest still rises with the ground.
                return np.interp(distances, even_distances, blurred - resampled) + heights
            return np.interp(distances, even_distances, blurred)

        return smooth


def _fit_lift_and_pitch(body: VehicleBody, gaps: Array, centre_heights: Array) -> tuple[Array, Array]:
    """The anchor's rise, and the body's rise per unit forward, that best close the gaps.

    `gaps` is (k, n): the ground's height above each contact point at each sample.
    """
    ahead_of_anchor = body.contact_points[:, 1] - body.anchor[1]
    if np.ptp(ahead_of_anchor) <= body.radii.max() / 2:  # a single axle does not determine a pitch
        return gaps.mean(axis=0), np.zeros_like(centre_heights)
    pitch_slopes, lifts = np.polyfit(ahead_of_anchor, gaps, 1)
    if not body.has_wheels:  # on a crest, the middle of a flat underside touches first
        lifts = np.maximum(lifts, centre_heights)
    return lifts, pitch_slopes


def _parabolic_maximum(values: Array) -> Array:
    """For each column, the top of the parabola through its greatest value and the two beside it.

    Unlike the plain maximum, this changes smoothly when another row becomes the greatest.
    """
    rows = values.argmax(axis=0).clip(1, len(values) - 2)
    columns = np.arange(values.shape[1])
    before, middle, after = (values[rows + step, columns] for step in (-1, 0, 1))
    concavity = np.maximum(2 * middle - before - after, 1e-12)
    slope = (after - before) / 2
    shift = (slope / concavity).clip(-1, 1)
    return middle + shift * (slope - concavity * shift / 2)


def _fill_gaps(values: Array, invalid: Array | bool = False) -> Array:
    """The values, with those that are NaN or `invalid` interpolated from the rest; zeros if none is left."""
    valid = ~(np.isnan(values) | invalid)
    if not valid.any():
        return np.zeros(len(values))
    indices = np.arange(len(values))
    return np.interp(indices, indices[valid], values[valid])
