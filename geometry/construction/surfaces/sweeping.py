"""Sweep a profile along a path."""

import numpy as np

from ... import checks
from ...analysis.differential import corners
from ...analysis.frames import MITRE_LIMIT, UP, level_normal, turn_about
from ...analysis.track import Track, UpField
from ...arrays import Array, best_plane, dot, norm, unit
from ...editing.joining import split_at
from ...errors import GeometryError
from ...kernel.adaptive import fit_function
from ...kernel.spline import Spline, chain
from ...limits import DEFAULT_TOLERANCE
from ...motion.journey import Guide, poses_along
from ...motion.travel import Orientation, Travel
from ...shapes.curve import Curve
from ...shapes.kinds import expect, require_length
from ...shapes.surface import Surface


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
    profile, track = expect(profile, Curve).with_positive_weights(), Track(expect(path, Curve))
    path, twist, scale = (
        track.curve,
        checks.number(twist, "the twist"),
        checks.not_negative(scale, "the scale"),
    )
    require_length([profile], "The profile")
    slack = checks.tolerance(tolerance, DEFAULT_TOLERANCE * profile.size)
    forwards, ups = _frames(track, Travel(orientation=orientation), guide)
    field, follows = UpField(track.distances, forwards, ups), orientation not in ("look_at", "none")
    local = _local_points(profile, track, forwards[0], ups[0], align)

    def spokes(t: Array, tangents: Array, ends: tuple[float, float]) -> Array:
        distances = path.length_at(t)
        # Just inside the part, so that a corner reads the frame of its own side.
        stations = np.clip(distances, *(path.length_at(ends) + np.array([1e-12, -1e-12]) * track.length))
        share = distances / track.length
        if not follows:
            tangents = _facing(path.evaluate(t), guide if orientation == "look_at" else None, forwards[0])
        up = turn_about(field.at(stations, tangents), tangents, path.tilt(t) + twist * share)
        frames = np.stack([np.cross(up, tangents), up, tangents], axis=1)
        return local @ frames * (path.radius(t) * (1 + (scale - 1) * share))[:, None, None]

    parts = [part for part in split_at(path.clamp(), corners(path)) if part.size > path._noise]
    tips = np.array([part.tangent(part.domain) for part in parts])
    neighbours = np.stack([np.roll(tips[:, 1], 1, axis=0), np.roll(tips[:, 0], -1, axis=0)], axis=1)
    if not track.closed:
        neighbours[0, 0], neighbours[-1, 1] = tips[0, 0], tips[-1, 1]

    def swept(part: Curve, tangents_at_ends: Array, beside: Array) -> Spline:
        halfway = unit(tangents_at_ends + beside)[:, None]
        flat = spokes(np.array(part.domain), tangents_at_ends, part.domain) - local[:, 2:] * tangents_at_ends[
            :, None
        ] * (not align)
        slides = -dot(flat, halfway) / np.maximum(dot(tangents_at_ends[:, None], halfway), 1 / MITRE_LIMIT)
        slides *= norm(tangents_at_ends - beside)[:, None] > (1e-4 if follows else np.inf)

        def net(t: Array) -> Array:
            tangents, share = part.tangent(t), part.length_at(t)[:, None] / part.length()
            slide = ((1 - share) * slides[0] + share * slides[1])[..., None] * tangents[:, None]
            return part.evaluate(t)[:, None] + spokes(t, tangents, part.domain) + slide

        basis, rows = fit_function(
            net, part.breaks, slack, np.clip(part._basis.repeats + 4 - part.degree, 1, 3)
        )
        return Spline(basis, np.insert(rows, 3, 1.0, axis=-1) * profile.weights[:, None])

    along = chain([swept(*piece) for piece in zip(parts, tips, neighbours, strict=True)]).rescale(0, 1)
    if track.closed and np.abs(along.rows[0] - along.rows[-1]).max() <= slack:
        along = along.close()
    return Surface._of((profile._basis, along.basis), along.rows.swapaxes(0, 1))


def _facing(points: Array, target: Guide | None, otherwise: Array) -> Array:
    if target is None:
        return otherwise + 0 * points
    views = unit(checks.points(target, 0, "the target") - points)
    return np.where(views.any(axis=1, keepdims=True), views, otherwise)


def _frames(track: Track, travel: Travel, guide: Guide | None) -> tuple[Array, Array]:
    """Forward and up at the samples of the track, before any tilt."""
    if travel.orientation == "heading":
        raise GeometryError('A sweep cannot keep to the heading alone; use "upright"')
    if travel.orientation == "least_twist":
        return track.tangents, track.least_twist(UP, float(np.diff(track.curve.tilt(track.curve.domain))[0]))
    if travel.orientation == "none":
        return track.tangents[:1] + 0 * track.points, level_normal(track.tangents[0], UP) + 0 * track.points
    # A corner is sampled twice, and its first sample belongs to the side before.
    stations = track.distances - 1e-10 * track.length * (np.diff(track.t, append=np.inf) == 0)
    _, forwards, ups = poses_along(track.curve, stations, travel, guide)
    return forwards, turn_about(ups, forwards, -track.curve.tilt(track.t))


def _local_points(profile: Curve, track: Track, tangent: Array, up: Array, align: bool) -> Array:
    """The profile's control points as (sideways, up, forward) of the path's start."""
    if not align:
        up = turn_about(up, tangent, track.curve.tilt(track.t[0]))
        return (profile.points - track.points[0]) @ np.array([np.cross(up, tangent), up, tangent]).T
    normal = UP if np.ptp(profile.points[:, 2]) <= 1e-6 * profile.size else best_plane(profile.points)[1][2]
    top = level_normal(normal, np.array([0.0, 1, 0]) if abs(normal[2]) > 0.9 else UP)
    local = profile.points @ np.array([np.cross(top, normal), top, normal]).T
    return local - (local.min(axis=0) + local.max(axis=0)) / 2
