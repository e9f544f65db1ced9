"""A traveller's pose as a function of the distance along its path, without regard to time."""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple, cast

import numpy as np

from .. import checks
from ..analysis.differential import curvature_vector
from ..analysis.frames import UP, close_loop, roll_between, rotate_with_tangents, turn_about
from ..analysis.nearness import closest_point
from ..analysis.track import Track
from ..arguments import Points
from ..arrays import Array, cross, dot, norm, unit
from ..errors import GeometryError
from ..shapes.curve import Curve
from ..shapes.kinds import Patch, expect, shape_list, size_of
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle
from .rounding import round_corners
from .signals import Signal
from .travel import Travel
from .upright import align_signs, upright_ups, ups_after_deformation, ups_toward

#: The orientations that need a guide, and what kind of guide.
GUIDE_KINDS = {"toward": "a point", "look_at": "a point", "rail": "a curve", "surface": "a surface"}
#: The orientations whose up vector depends on the frame, and not only on the distance along the path.
TIME_DEPENDENT = ("world_up", "heading", "toward", "look_at")
#: A point, or a function from frames to points; a rail; or surfaces to stand on.
Guide = Points | Signal | Curve | Patch | Sequence[Patch]

# Where the curvature times the path's length is below this, the path is straight and has no Frenet normal.
_STRAIGHT = 1e-6
# The least evidence, as a fraction of the surfaces' size, that decides which side of them is up.
_DECISIVE = 5e-3


class Poses(NamedTuple):
    """Positions, with the unit vectors that point ahead and up there, one to a row."""

    #: (n, 3) points
    positions: Array
    #: (n, 3) unit vectors that point ahead
    forwards: Array
    #: (n, 3) unit vectors at right angles to those
    ups: Array

    @property
    def rotations(self) -> Array:
        """Matrices whose columns are right (X), forward (Y) and up (Z)."""
        return np.stack([cross(self.forwards, self.ups), self.forwards, self.ups], axis=-1)


class _PathSamples(NamedTuple):
    #: (n,) parameters on the curve
    t: Array
    #: (n, 3) points
    points: Array
    #: (n, 3) unit tangents
    tangents: Array


def travelled_path(path: Curve, travel: Travel) -> Curve:
    """The path with its corners rounded and its direction reversed, if the settings ask for that."""
    if travel.rounding:
        path = round_corners(path, travel.rounding)
    return path.reverse() if travel.reverse else path


class Route:
    """A path with an orientation at every distance along it. Z is the world's up.

    A pose is made in two steps. `unrolled_poses` follows the path. `apply_roll_and_offsets` then adds the
    tilt, the banking and the offsets. A caller may change the pose in between, say to set it on the ground.
    """

    def __init__(self, path: Curve, travel: Travel, guide: Guide | None = None) -> None:
        if travel.orientation in GUIDE_KINDS and guide is None:
            raise GeometryError(
                f"Expected {GUIDE_KINDS[travel.orientation]} to guide the orientation, got none"
            )
        self._travel = travel
        self.track = Track(travelled_path(expect(path, Curve), travel))
        #: Whether distances past the end start a new lap.
        self.wraps = self.track.closed
        self._up_field = self.track.field(self._sample_ups(guide))

    def with_travel(self, travel: Travel) -> "Route":
        """A copy for settings that differ only in offsets and timing. The path is not sampled again."""
        route = copy(self)
        route._travel = travel
        return route

    def _sample_ups(self, guide: Guide | None) -> Array:
        """The up vector at each sample of the track."""
        track = self.track
        orientation = self._travel.orientation
        least_twist = track.least_twist(UP)
        if orientation == "least_twist":
            ups = least_twist
        elif orientation == "frenet":
            curvatures = curvature_vector(track.curve, track.t)
            is_curved = norm(curvatures)[:, None] * track.length > _STRAIGHT
            normals = np.where(is_curved, curvatures, 0.0)
            ups = ups_toward(track.distances, track.tangents, least_twist, normals, allow_opposite=True)
        elif orientation == "rail":
            to_rail = closest_point(expect(guide, Curve), track.points).point - track.points
            ups = ups_toward(track.distances, track.tangents, least_twist, to_rail)
        elif orientation == "surface":
            patches = shape_list(cast(Sequence[Patch], guide), Surface, Triangle)
            normals = _surface_normals(patches, track.points)
            ups = ups_toward(track.distances, track.tangents, least_twist, normals)
        elif track.closed and self._travel.reverse:
            # Work in the path's original direction, so that the same side is up in both directions.
            distances = track.length - track.distances[::-1]
            ups = upright_ups(distances, -track.tangents[::-1], least_twist[::-1], closed=True)[::-1]
        else:
            ups = upright_ups(track.distances, track.tangents, least_twist, track.closed)
        if not track.closed:
            return ups
        start_tilt, end_tilt = self._tilts(track.t[[0, -1]])
        return close_loop(ups, track.tangents, track.distances, float(end_tilt - start_tilt))

    def _tilts(self, t: Array) -> Array:
        return self.track.curve.tilt(t) if self._travel.use_tilt else np.zeros(len(t))

    def within_lap(self, distances: Array) -> Array:
        """The distances less whole laps, if the route wraps. A whole lap gives the end, not the start."""
        if not self.wraps:
            return distances
        laps = distances / self.track.length
        whole_laps = np.where(laps < 0, np.floor(laps), np.maximum(np.ceil(laps - 1e-12) - 1, 0))
        return distances - self.track.length * whole_laps

    def _clamp_to_path(self, distances: Array) -> Array:
        if self.track.closed:
            distances = self.within_lap(distances)
        return np.clip(distances, 0, self.track.length)

    def lateral_curvature(self, distances: Array, half_widths: Array) -> Array:
        """The turn to the right per unit of length. It is averaged over an interval, so corners count too."""
        distances = self.within_lap(distances)
        half_widths = np.maximum(half_widths, 1e-5 * self.track.length)
        behind = self._sample_path(self.track.curve, distances - half_widths).tangents
        ahead = self._sample_path(self.track.curve, distances + half_widths).tangents
        poses, _ = self.unrolled_poses(distances)
        return roll_between(ahead, behind, poses.ups) / (2 * half_widths)

    def unrolled_poses(self, distances: Array, deformed: Curve | None = None) -> tuple[Poses, Array]:
        """The poses before any roll, and the path's tilts. `deformed` is the path on another frame."""
        distances = self.within_lap(distances)
        t, points, tangents = self._sample_path(self.track.curve, distances)
        ups = self._up_field.at(self._clamp_to_path(distances), tangents)
        forwards = tangents
        if deformed:
            _, points, forwards = self._sample_path(deformed, distances)
            if self._travel.orientation == "upright":
                ups = ups_after_deformation(ups, tangents, forwards)
                tangents = forwards
        if wheelbase := self._travel.wheelbase:
            # Both axles are on the path, and the traveller is on the chord between them.
            curve = deformed or self.track.curve
            front = self._sample_path(curve, distances + wheelbase / 2).points
            rear = self._sample_path(curve, distances - wheelbase / 2).points
            points = (front + rear) / 2
            axles_apart = norm(front - rear)[:, None] > 1e-6 * wheelbase
            forwards = np.where(axles_apart, unit(front - rear), forwards)
        if forwards is not tangents:
            ups = rotate_with_tangents(ups, tangents, forwards)
        return Poses(points, forwards, ups), self._tilts(t)

    def _sample_path(self, curve: Curve, distances: Array) -> _PathSamples:
        """Sample the path, or a deformed copy at the same fractions of its length.

        Past an open end, the path continues along its tangent.
        """
        clamped = self._clamp_to_path(distances)
        if curve is self.track.curve:
            t = self.track.parameters(clamped)
        else:
            t = curve.parameter_at(clamped / self.track.length * curve.length())
        points = curve.evaluate(t)
        tangents = curve.tangent(t)
        if not self.track.closed:
            points = points + (distances - clamped)[:, None] * tangents
        return _PathSamples(t, points, tangents)

    def apply_roll_and_offsets(self, poses: Poses, rolls: Array) -> Poses:
        """The final poses: rolled about their forward axes, and moved sideways and up."""
        if self._travel.orientation == "heading":
            poses = level_poses(poses)
        if rolls.any():
            poses = poses._replace(ups=turn_about(poses.ups, poses.forwards, rolls))
        if self._travel.orientation == "look_at":  # `look_at` has applied the offsets already
            return poses
        return self._apply_offsets(poses)

    def look_at(self, poses: Poses, targets: Points) -> Poses:
        """Apply the offsets, and turn to the targets from there."""
        points, forwards, ups = self._apply_offsets(poses)
        views = unit(targets - points)
        has_direction = views.any(axis=1, keepdims=True)
        views = np.where(has_direction, views, forwards)
        return Poses(points, views, rotate_with_tangents(ups, forwards, views))

    def _apply_offsets(self, poses: Poses) -> Poses:
        side, height = self._travel.side_offset, self._travel.height_offset
        if not (side or height):
            return poses
        shifts = side * cross(poses.forwards, poses.ups) + height * poses.ups
        return poses._replace(positions=poses.positions + shifts)

    def static_unrolled_poses(self, distances: Array, guide: Guide | None) -> tuple[Poses, Array]:
        """As `unrolled_poses`, but it also applies the time-dependent orientations, with a fixed target."""
        poses, tilts = self.unrolled_poses(distances)
        orientation = self._travel.orientation
        if orientation not in TIME_DEPENDENT:
            return poses, tilts
        target = checks.points(UP if guide is None else guide, 0, "the target")  # "world_up" has no guide
        if orientation == "look_at":
            poses = self.look_at(poses, target)
        wanted_ups = target - poses.positions if orientation == "toward" else np.full_like(poses.ups, UP)
        return poses._replace(ups=ups_toward(distances, poses.forwards, poses.ups, wanted_ups)), tilts


def level_poses(poses: Poses) -> Poses:
    """The poses with Z as their up. The heading comes from the right axis, so a vertical path has one too."""
    rights = cross(poses.forwards, poses.ups)
    return Poses(poses.positions, unit(cross(UP, rights)), np.full_like(poses.ups, UP))


def _surface_normals(patches: list[Patch], points: Array) -> Array:
    """At each point of a path, the normal of the nearest patch, all pointing to the same side."""
    projections = [closest_point(patch, points) for patch in patches]
    normals_by_patch = []
    for patch, projection in zip(patches, projections, strict=True):
        if isinstance(patch, Triangle):
            normals_by_patch.append(patch.normal(projection.parameter))
        else:
            normals_by_patch.append(patch.normal(*projection.parameter.T))
    nearest_patch = np.argmin([projection.distance for projection in projections], axis=0)
    samples = np.arange(len(points))
    normals = align_signs(np.array(normals_by_patch)[nearest_patch, samples])
    surface_points = np.array([projection.point for projection in projections])[nearest_patch, samples]

    # Up is the side that the path is on. For a path in the surface it is the top, or else the outside.
    size = size_of(patches)
    toward_path = dot(points - surface_points, normals).mean() / size
    upward = normals[:, 2].mean() / 10
    outward = dot(surface_points - surface_points.mean(axis=0), normals).mean() / size
    for evidence in (toward_path, upward, outward):
        if abs(evidence) > _DECISIVE:
            return normals * np.sign(evidence)
    return normals
