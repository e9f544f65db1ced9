"""Sweep a profile along a path.

Each control point of the profile is carried by a moving frame, by default a rotation-minimising one. The
curves that they trace are fitted with cubics over one basis, for one smooth part of the path at a time. So
the profile is exact, and the surface is within the tolerance along the path; along lines and arcs it is
exact too. It may intersect itself at a tight bend.
"""

from collections.abc import Callable

import numpy as np

from ... import checks
from ...analysis.differential import corners
from ...analysis.frames import MITRE_LIMIT, UP, level_normal, turn_about
from ...analysis.track import Track, UpField
from ...arrays import Array, best_plane, dot, norm, unit
from ...editing.joining import split_at
from ...errors import GeometryError
from ...kernel.adaptive import fit_function, with_unit_weights
from ...kernel.approximate import fit_rows, sample_parameters
from ...kernel.spline import Spline, chain
from ...limits import DEFAULT_TOLERANCE, FIT_TOLERANCE
from ...motion.journey import poses_along
from ...motion.route import Guide
from ...motion.travel import Orientation, Travel
from ...shapes.curve import Curve
from ...shapes.kinds import expect, require_length
from ...shapes.surface import Surface

# A corner is mitred if the unit tangents on its two sides differ by more than this.
_MIN_MITRE_TURN = 1e-4


def sweep(
    profile: Curve,
    path: Curve,
    tolerance: float | None = None,
    align: bool = True,
    twist: float = 0.0,
    scale: float = 1.0,
    *,
    orientation: Orientation = "least_twist",
    guide: Guide | None = None,
) -> Surface:
    """Carry the profile along the path. u follows the profile. `orientation` and `guide` are a traveller's.

    With `align`, the profile is first centred on the start of the path, square to it. The path's
    tilt and radius apply; `twist` (radians) and `scale` are reached at its end. Corners are mitred.
    """
    profile = expect(profile, Curve).with_positive_weights()
    track = Track(expect(path, Curve))
    path = track.curve
    twist = checks.number(twist, "the twist")
    scale = checks.not_negative(scale, "the scale")
    require_length([profile], "The profile")
    max_error = checks.tolerance(tolerance, DEFAULT_TOLERANCE * profile.size)
    track_forwards, track_ups = _untilted_frames(track, Travel(orientation=orientation), guide)
    up_field = UpField(track.distances, track_forwards, track_ups)
    follows_tangent = orientation not in ("look_at", "none")
    local_points = _local_points(profile, track, track_forwards[0], track_ups[0], align)

    def profile_offsets(part: Curve, t: Array, tangents: Array) -> Array:
        """(t, control points, 3) vectors from a part of the path to the profile's control points."""
        distances = path.length_at(t)
        fractions = distances / track.length
        forwards = tangents
        if not follows_tangent:
            target = guide if orientation == "look_at" else None
            forwards = _view_directions(path.evaluate(t), target, track_forwards[0])
        # Stay just inside the part, so that a corner gets the up vector of this part's side.
        start, end = path.length_at(part.domain)
        margin = 1e-12 * track.length
        ups = up_field.at(np.clip(distances, start + margin, end - margin), forwards)
        ups = turn_about(ups, forwards, path.tilt(t) + twist * fractions)
        frames = np.stack([np.cross(ups, forwards), ups, forwards], axis=1)
        scales = path.radius(t) * (1 + (scale - 1) * fractions)
        return local_points @ frames * scales[:, None, None]

    def mitre_shifts(part: Curve, end_tangents: Array, adjacent_tangents: Array) -> Array:
        """(2, control points) at both ends: how far along the tangent each point is from the mitre plane."""
        offsets = profile_offsets(part, np.array(part.domain), end_tangents)
        if not align:  # a profile that is ahead of the path's start stays that far ahead
            offsets = offsets - local_points[:, 2:] * end_tangents[:, None]
        mitre_normals = unit(end_tangents + adjacent_tangents)[:, None]
        cosines = np.maximum(dot(end_tangents[:, None], mitre_normals), 1 / MITRE_LIMIT)
        is_mitred = follows_tangent & (norm(end_tangents - adjacent_tangents) > _MIN_MITRE_TURN)
        return np.where(is_mitred[:, None], -dot(offsets, mitre_normals) / cosines, 0.0)

    def sweep_part(part: Curve, end_tangents: Array, adjacent_tangents: Array) -> Spline:
        start_shifts, end_shifts = mitre_shifts(part, end_tangents, adjacent_tangents)

        def control_points(t: Array) -> Array:
            tangents = part.tangent(t)
            fractions = part.length_at(t)[:, None] / part.length()
            shifts = ((1 - fractions) * start_shifts + fractions * end_shifts)[..., None] * tangents[:, None]
            return part.evaluate(t)[:, None] + profile_offsets(part, t, tangents) + shifts

        if part.rational and (exact := _on_path_weights(part, control_points, profile.size)):
            return exact._replace(rows=exact.rows * profile.weights[:, None])
        # The frame depends on the tangent, so the surface has one order of continuity less than the path.
        continuity = part.degree - part._basis.repeats - 1
        multiplicities = np.clip(3 - continuity, 1, 3)
        basis, rows = with_unit_weights(fit_function(control_points, part.breaks, max_error, multiplicities))
        return Spline(basis, rows * profile.weights[:, None])

    parts = [part for part in split_at(path.clamp(), corners(path)) if part.size > path._noise]
    end_tangents = np.array([part.tangent(part.domain) for part in parts])
    adjacent_tangents = _adjacent_tangents(end_tangents, track.closed)
    pieces = list(map(sweep_part, parts, end_tangents, adjacent_tangents))
    along = chain(pieces).rescale(0, 1)
    if track.closed and np.abs(along.rows[0] - along.rows[-1]).max() <= max_error:
        along = along.close()
    return Surface._of((profile._basis, along.basis), along.rows.swapaxes(0, 1))


def _on_path_weights(
    path: Curve, control_points: Callable[[Array], Array], profile_size: float
) -> Spline | None:
    """The traces of the control points over the path's own basis and weights, if they fit those exactly.

    They do where the path consists of lines and circular arcs, and the profile only turns with it.
    """
    basis = path._basis
    t = sample_parameters(basis, 2)
    weights = path._spline.at(t)[:, None, 3:4]
    points = control_points(t)
    fitted = fit_rows(basis, t, points * weights)
    if norm(fitted.at(t) / weights - points).max() > FIT_TOLERANCE * profile_size + 100 * path._noise:
        return None
    row_weights = np.broadcast_to(path.weights[:, None, None], (*fitted.rows.shape[:2], 1))
    return Spline(basis, np.concatenate([fitted.rows, row_weights], axis=2))


def _adjacent_tangents(end_tangents: Array, closed: bool) -> Array:
    """For the (parts, 2, 3) tangents at the ends of each part, those on the other side of the same corners.

    At an end of an open path there is no corner, so the tangent stays the same.
    """
    before_starts = np.roll(end_tangents[:, 1], 1, axis=0)
    after_ends = np.roll(end_tangents[:, 0], -1, axis=0)
    if not closed:
        before_starts[0] = end_tangents[0, 0]
        after_ends[-1] = end_tangents[-1, 1]
    return np.stack([before_starts, after_ends], axis=1)


def _view_directions(points: Array, target: Guide | None, default: Array) -> Array:
    """Unit vectors from the points to the target; the default without a target, or at the target itself."""
    if target is None:
        return np.full_like(points, default)
    views = unit(checks.points(target, 0, "the target") - points)
    return np.where(views.any(axis=1, keepdims=True), views, default)


def _untilted_frames(track: Track, travel: Travel, guide: Guide | None) -> tuple[Array, Array]:
    """The forward and up vectors at the samples of the track, before any tilt."""
    path = track.curve
    if travel.orientation == "heading":
        raise GeometryError('A sweep cannot keep to the heading alone; use "upright"')
    if travel.orientation == "least_twist":
        start_tilt, end_tilt = path.tilt(path.domain)
        return track.tangents, track.least_twist(UP, float(end_tilt - start_tilt))
    if travel.orientation == "none":
        forward = track.tangents[0]
        return np.full_like(track.points, forward), np.full_like(track.points, level_normal(forward, UP))
    # A corner is sampled twice, and its first sample belongs to the side before.
    is_before_corner = np.diff(track.t, append=np.inf) == 0
    distances = np.where(is_before_corner, track.distances - 1e-10 * track.length, track.distances)
    _, forwards, ups = poses_along(path, distances, travel, guide)
    return forwards, turn_about(ups, forwards, -path.tilt(track.t))


def _local_points(profile: Curve, track: Track, forward: Array, up: Array, align: bool) -> Array:
    """The profile's control points as (sideways, up, forward), given the frame at the start of the path."""
    if not align:
        up = turn_about(up, forward, track.curve.tilt(track.t[0]))
        return (profile.points - track.points[0]) @ np.array([np.cross(up, forward), up, forward]).T
    # Use a frame of the profile itself: forward is its normal, and up is Z, or Y if it lies nearly level.
    if np.ptp(profile.points[:, 2]) <= 1e-6 * profile.size:
        normal = UP
    else:
        _, (_, _, normal) = best_plane(profile.points)
    profile_up = level_normal(normal, np.array([0.0, 1, 0]) if abs(normal[2]) > 0.9 else UP)
    local = profile.points @ np.array([np.cross(profile_up, normal), profile_up, normal]).T
    return local - (local.min(axis=0) + local.max(axis=0)) / 2
