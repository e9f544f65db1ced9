"""Profiles that are carried along two rails.

The rails are reparameterised by arc length, so that each profile meets both at one parameter. The surface is
then no longer a NURBS, so it is fitted within a tolerance.
"""

from collections.abc import Iterable

import numpy as np

from ... import checks
from ...analysis.nearness import closest_point
from ...arrays import Array, dot, norm, reject, unit
from ...editing.points import set_closed
from ...errors import GeometryError
from ...kernel.adaptive import fit_function
from ...kernel.spline import Spline, chain
from ...limits import DEFAULT_TOLERANCE
from ...shapes.curve import Curve
from ...shapes.kinds import require_length, shape_list, size_of
from ...shapes.net import cartesian, premultiplied
from ...shapes.surface import Surface
from .folds import warn_of_folds
from .guide_curves import SAME_POSITION, blending_functions, closest_approach, reparameterisation
from .loft_matching import parameters_at_fractions, points_at_fractions
from .loft_sections import align_sections


def birail(
    profiles: Curve | Iterable[Curve], rails: Iterable[Curve], tolerance: float | None = None
) -> Surface:
    """Carry profiles along two rails, on which their ends ride. u follows the profiles.

    A profile grows with the distance between the rails, and turns into the next one on the way there.
    Closed profiles ride on the points at which they come nearest to the rails.
    """
    profiles = [curve.with_positive_weights() for curve in shape_list(profiles, Curve)]
    rails = [curve.with_positive_weights() for curve in shape_list(rails, Curve)]
    require_length(rails, "A rail")
    are_closed = profiles[0].closed
    if len(rails) != 2 or any(profile.closed != are_closed for profile in profiles):
        raise GeometryError("Expected two rails, and profiles between them that are all open or all closed")
    tolerance = checks.tolerance(tolerance, DEFAULT_TOLERANCE * size_of(profiles))
    # Each profile becomes one curve from the first rail to the second; or two, if it is closed.
    split = _halves_between_rails if are_closed else _starting_on_first_rail
    spanning = [split(profile, rails) for profile in profiles]
    pair = _RailPair(rails, [curves[0] for curves in spanning])
    sites = pair.profile_sites
    basis, rows = _local_profiles([spanning[index] for index in pair.profile_order], pair, tolerance / 4)
    local_profiles = rows.swapaxes(0, 1)
    blends = blending_functions(np.append(sites, 1) if pair.closed else sites, pair.closed)
    # An error in a weight moves a point by up to this factor more, so the weights are fitted at this scale.
    weight_scale = 2 * size_of([*profiles, *pair.rails])

    def profile_rows(v: Array) -> Array:
        """(v, control points, 4): the profiles, blended in local coordinates and put in the frame at v."""
        blend_weights = blends(v if pair.closed else v.clip(sites[0], sites[-1]))
        local = np.einsum("vs,spc->vpc", blend_weights, local_profiles)
        weights = local[..., 3:]
        origins, axes = pair.frames(v)
        weighted_points = local[..., :3] @ axes + weights * origins[:, None]
        return np.concatenate([weighted_points, weights * weight_scale], axis=-1)

    breaks = np.unique(np.append(pair.breaks, sites).round(6))
    along = fit_function(profile_rows, breaks, tolerance * rows[..., 3].min() / 2, 2, pair.closed)
    net = along.rows.swapaxes(0, 1) / [1, 1, 1, weight_scale]
    return warn_of_folds(Surface._of((basis, along.basis), net).with_positive_weights())


def _starting_on_first_rail(profile: Curve, rails: list[Curve]) -> list[Curve]:
    """The profile, clamped, in the direction from the first rail to the second."""
    ends = profile.evaluate(profile.domain)
    start_to_first, end_to_first = closest_point(rails[0], ends).distance
    start_to_second, end_to_second = closest_point(rails[1], ends).distance
    if start_to_first + end_to_second <= end_to_first + start_to_second:
        return [profile.clamp()]
    return [profile.clamp().reverse()]


def _halves_between_rails(profile: Curve, rails: list[Curve]) -> list[Curve]:
    """The two ways round a closed profile, from the first rail to the second."""
    if not profile.periodic:
        profile = set_closed(profile)
    fractions = np.array([closest_approach(profile, rail)[0] for rail in rails])
    if not SAME_POSITION < np.diff(fractions)[0] % 1 < 1 - SAME_POSITION:
        raise GeometryError("A closed profile is nearest to both rails at the same point")
    period = profile._basis.width
    start, end = profile._basis.snap(parameters_at_fractions(profile, fractions), 1e-6 * period)
    end = start + (end - start) % period
    return [profile.part(start, end), profile.part(end, start + period).reverse()]


def _local_profiles(profiles: list[list[Curve]], pair: "_RailPair", tolerance: float) -> Spline:
    """The profiles over one basis, indexed [control point, profile], each in its frame on the rails."""
    origins, axes = pair.frames(pair.profile_sites)
    # Of two halves, the first is the one further along the frame's third axis.
    profiles = [
        sorted(curves, key=lambda curve: -float(curve.points.mean(axis=0) @ frame[2]))
        for curves, frame in zip(profiles, axes, strict=True)
    ]
    parts = []
    for curves in zip(*profiles, strict=True):
        aligned = align_sections(list(curves), tolerance, may_reverse=False)
        parts.append(Spline(aligned.basis, _in_rail_frames(aligned, origins, axes)))
    if len(parts) == 1:
        return parts[0]
    # The halves are chained with weights of one at their ends, so that they also agree where they close.
    first, second = (_with_unit_end_weights(part) for part in parts)
    return chain([first, second.reverse()]).rescale(0, 1).close()


def _with_unit_end_weights(spline: Spline) -> Spline:
    """The same curves, with each Bézier span reparameterised so that its end weights are one."""
    basis, rows = spline.bezier_form()
    degree = basis.degree
    end_weights = np.log(rows[::degree, :, 3])
    fractions = (np.arange(len(rows)) / degree)[:, None]
    spans = np.minimum(fractions[:, 0].astype(int), len(end_weights) - 2)
    shares = fractions - spans[:, None]
    return Spline(
        basis, rows / np.exp((1 - shares) * end_weights[spans] + shares * end_weights[spans + 1])[..., None]
    )


class _RailPair:
    """Two rails in one direction, reparameterised so that each profile meets both at the same v."""

    def __init__(self, rails: list[Curve], profiles: list[Curve]) -> None:
        self.closed = all(rail.periodic for rail in rails)
        first, second = rails
        ends = np.array([profile.evaluate(profile.domain) for profile in profiles])
        # (2, profiles): where each profile meets each rail
        fractions = np.array(
            [_project_to_fractions(first, ends[:, 0]), _project_to_fractions(second, ends[:, 1])]
        )
        if _rails_are_opposed(first, second, fractions[:, 0] if self.closed else np.zeros(2)):
            second = second.reverse()
            fractions[1] = 1 - fractions[1]
        self.rails = [first, second]

        #: (2,) the fraction of each rail at which v is 0; closed rails start at the first profile
        self._starts = fractions[:, 0] if self.closed else np.zeros(2)
        if self.closed:
            fractions = (fractions - self._starts[:, None]) % 1
        #: (profiles,) the indices of the profiles in their order along the rails
        self.profile_order = np.argsort(fractions.sum(axis=0))
        fractions = fractions[:, self.profile_order]
        if (np.diff(fractions) <= SAME_POSITION).any():
            raise GeometryError(
                "Expected profiles that meet both rails in the same order, each in a place of its own"
            )
        #: (profiles,) the v of each profile, ascending
        self.profile_sites = fractions.mean(axis=0)

        is_inner = (fractions.min(axis=0) > SAME_POSITION) & (fractions.max(axis=0) < 1 - SAME_POSITION)
        #: (n,) the breaks of the reparameterisations: 0, the sites that are not at an end of a rail, and 1
        self.breaks = np.concatenate([[0], self.profile_sites[is_inner], [1]])
        self._reparameterisations = [
            reparameterisation(self.breaks, np.concatenate([[0], on_rail[is_inner], [1]]), self.closed)
            for on_rail in fractions
        ]

    def frames(self, v: Array) -> tuple[Array, Array]:
        """(n, 3) origins on the first rail, and (n, 3, 3) axes as rows.

        The first axis reaches to the second rail, and the next points along the rails. All are equally long.
        """
        origins, first_tangents = self._points_and_tangents(0, v)
        opposite, second_tangents = self._points_and_tangents(1, v)
        across = opposite - origins
        ahead = unit(reject(first_tangents + second_tangents, unit(across)))
        return origins, np.stack([across, ahead * norm(across)[:, None], np.cross(across, ahead)], axis=1)

    def _points_and_tangents(self, index: int, v: Array) -> tuple[Array, Array]:
        rail = self.rails[index]
        t = parameters_at_fractions(rail, self._reparameterisations[index](v) + self._starts[index])
        return rail.evaluate(t), rail.tangent(t)


def _project_to_fractions(curve: Curve, points: Array) -> Array:
    return curve.length_at(closest_point(curve, points).parameter) / curve.length()


def _rails_are_opposed(first: Curve, second: Curve, starts: Array) -> bool:
    """Whether the rails, each followed from its starting fraction, stay nearer with one of them reversed."""
    fractions = np.linspace(0, 1, 17)
    on_first = points_at_fractions(first, fractions + starts[0])
    on_second = points_at_fractions(second, fractions + starts[1])
    return bool(norm(on_first - on_second[::-1]).sum() < norm(on_first - on_second).sum())


def _in_rail_frames(profiles: Spline, origins: Array, axes: Array) -> Array:
    """(control points, profiles, 4) rows in each profile's frame, running from the origin to (1, 0, 0)."""
    basis, rows = profiles
    across = axes[:, 0]
    if np.abs(np.linalg.det(axes)).min() <= (1e-3 * norm(across).max()) ** 3:
        raise GeometryError("A profile lies where the rails meet, or where they run along it")
    local = np.einsum("psc,sac->psa", cartesian(rows) - origins, axes) / dot(across, across)[:, None]
    # Move ends that only come near the rails onto them, and the points between in proportion.
    fractions = ((basis.greville - basis.start) / basis.width)[:, None, None]
    local -= (1 - fractions) * local[0] + fractions * (local[-1] - [1, 0, 0])
    return premultiplied(local, rows[..., 3])
