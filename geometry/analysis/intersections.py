"""Where curves meet planes, each other and themselves.

Against a plane, the meetings are the roots of the curve's height, which is a polynomial on each span.

Two curves are cut into nearly straight pieces. Every pair of pieces that lie close together gives seeds,
which damped Gauss-Newton iteration refines into hits: parameters (s, t) at which the curves are within
the tolerance. Consecutive hits between which the curves stay together are then merged into one point or
one overlap. An overlap is recognised only if it starts and ends at a break of either curve.
"""

from typing import NamedTuple

import numpy as np

from .. import checks
from ..arguments import Points
from ..arrays import Array, cut_intervals, divide, dot, groups, norm, segment_distance
from ..kernel import polynomials
from ..proximity import near_pairs
from ..shapes.curve import Curve
from ..shapes.distance import project_locally
from ..shapes.kinds import Shape, expect
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle
from ..shapes.trimmed import Trimmed
from .sectioning import piercings

_DEFAULT_TOLERANCE = 1e-9  # of the size
_MAX_HALVINGS = 12
_MAX_NEWTON_STEPS = 50
# Enlarging the diagonal of the normal equations by this factor keeps them solvable at a tangency.
_REGULARISATION = 1 + 1e-14
# A piece counts as straight when it deviates from its chord by less than this fraction of the chord.
_STRAIGHTNESS = 0.02
# Seeds lie just inside the four corners of the parameter rectangle of a pair of pieces.
_SEED_FRACTIONS = np.array([[0.01, 0.01], [0.01, 0.99], [0.99, 0.01], [0.99, 0.99]])
# Where the curves are compared between two hits; uneven, so that symmetric curves cannot meet at all three.
_PROBE_FRACTIONS = np.array([0.21, 0.5, 0.79])


class Intersections(NamedTuple):
    """Single meetings, and stretches in common.

    Against a plane or a patch, `parameters` holds t and `overlaps` rows (start, end). Between two curves,
    `parameters` holds rows (s, t) and `overlaps` pairs of such rows.
    """

    #: (n,) or (n, 2): the parameters of each single meeting.
    parameters: Array
    #: (n, 3): the point of each single meeting.
    points: Array
    #: (m, 2) or (m, 2, 2): the parameters at the start and the end of each stretch in common.
    overlaps: Array


class _FlatPieces(NamedTuple):
    """A curve cut into n nearly straight pieces."""

    #: (n + 1,) parameters at the ends of the pieces.
    t: Array
    #: (n + 1, 3) points at those parameters.
    points: Array
    #: (n,) generous estimates of how far each piece deviates from its chord.
    deviations: Array

    def bounding_balls(self, margin: float) -> tuple[Array, Array]:
        """The centre and the radius of a ball round each piece."""
        centres = (self.points[1:] + self.points[:-1]) / 2
        radii = norm(np.diff(self.points, axis=0)) / 2 + self.deviations + margin
        return centres, radii

    def meet_balls(self, pieces: Array, centres: Array, radii: Array) -> Array:
        """Whether each of these pieces may touch the corresponding ball."""
        distances = segment_distance(centres, self.points[pieces], self.points[pieces + 1])
        return distances <= radii + self.deviations[pieces]


class _CurveHits(NamedTuple):
    """Pairs of parameters at which two curves are close."""

    #: (n, 2) rows (s, t), on the first curve and on the second.
    parameters: Array
    #: (n,) distances between the two points.
    gaps: Array
    #: (n,) flags: s or t is a break of its curve.
    at_break: Array

    def select(self, selection: Array) -> "_CurveHits":
        return _CurveHits(self.parameters[selection], self.gaps[selection], self.at_break[selection])


def intersect_plane(
    curve: Curve, point: Points, normal: Points, tolerance: float | None = None
) -> Intersections:
    """Where the curve crosses, touches or lies in a plane."""
    curve = expect(curve, Curve).with_positive_weights()
    normal = checks.direction(normal, "the normal")
    origin = checks.points(point, 0, "the point")
    tolerance = checks.tolerance(tolerance, 1e-12 * curve.size + curve._noise / 10)
    breaks = curve.breaks
    bezier_rows = curve._spline.bezier_rows()
    weights = bezier_rows[..., 3]
    weighted_heights = bezier_rows[..., :3] @ normal - weights * (origin @ normal)
    heights = weighted_heights / weights.max(axis=1, keepdims=True)
    zero_intervals = polynomials.zero_intervals(heights, breaks, tolerance)

    # A polynomial that vanishes on part of a span vanishes on all of it. So an interval is an overlap only
    # if it holds two breaks or more. Otherwise it is one root: at its break, or else at its middle.
    first_break = breaks.searchsorted(zero_intervals[:, 0])
    last_break = breaks.searchsorted(zero_intervals[:, 1], "right") - 1
    is_overlap = first_break < last_break
    t = np.where(first_break == last_break, breaks[last_break], zero_intervals.mean(axis=1))[~is_overlap]
    overlaps = np.column_stack([breaks[first_break[is_overlap]], breaks[last_break[is_overlap]]])

    start, end = breaks[0], breaks[-1]
    if curve.closed and len(zero_intervals) > 1:
        meets_at_both_ends = zero_intervals[0, 0] == start and zero_intervals[-1, 1] == end
        if meets_at_both_ends:  # they are one point, the seam
            duplicate = end if end in t else start
            t = t[t != duplicate]
    return Intersections(t, curve.evaluate(t), overlaps)


def intersect(first: Curve, second: Shape | None = None, tolerance: float | None = None) -> Intersections:
    """Where a curve comes within the tolerance of another or a patch; alone, where it crosses itself."""
    if isinstance(second, Surface | Triangle | Trimmed):
        t, overlaps = piercings(expect(first, Curve), second, checks.tolerance(tolerance, 0.0))
        return Intersections(t, first.evaluate(t), overlaps)
    same_curve = second is None
    first = expect(first, Curve).with_positive_weights()
    second = first if second is None else expect(second, Curve).with_positive_weights()
    tolerance = checks.tolerance(tolerance, _DEFAULT_TOLERANCE * max(first.size, second.size))
    tolerance += first._noise + second._noise
    hits = _find_hits(first, second, tolerance, same_curve)
    singles, overlaps = _merge_hits(first, second, hits, tolerance, same_curve)
    singles = _without_seam_duplicate(first, second, singles, tolerance)
    return Intersections(singles, first.evaluate(singles[:, 0]), overlaps)


def _find_hits(first: Curve, second: Curve, tolerance: float, same_curve: bool) -> _CurveHits:
    """Parameters at which the curves are within the tolerance; usually several for each meeting."""
    seeds = _seed_parameters(first, second, tolerance, same_curve)
    parameters = np.concatenate([_refine_seeds(first, second, seeds), _project_breaks(first, second, seeds)])
    at_break = np.arange(len(parameters)) >= len(seeds)
    s, t = parameters.T
    gaps = norm(first.evaluate(s) - second.evaluate(t))
    is_hit = gaps <= tolerance
    if same_curve:
        is_hit &= (s < t) & _are_far_apart(first, s, t, 10 * tolerance)
    return _CurveHits(parameters, gaps, at_break).select(is_hit)


def _are_far_apart(curve: Curve, s: Array, t: Array, distance: float) -> Array:
    """Whether the arc length between s and t exceeds the distance; on a closed curve, in both directions."""
    lengths = np.abs(curve.length_at(t) - curve.length_at(s))
    far_apart = lengths > distance
    if curve.closed:
        far_apart &= curve.length() - lengths > distance
    return far_apart


def _flatten(curve: Curve) -> _FlatPieces:
    """Halve the pieces of a curve until all are nearly straight."""
    t = cut_intervals(curve.breaks, 2 * curve.degree)
    for _ in range(_MAX_HALVINGS):
        points = curve.evaluate(t)
        inner_points = curve.evaluate(t[:-1] + np.diff(t) * np.array([[0.25], [0.5], [0.75]]))
        deviations = segment_distance(inner_points, points[:-1], points[1:]).max(axis=0)
        # The greatest deviation may lie between the three samples, so allow for twice as much.
        pieces = _FlatPieces(t, points, 2 * deviations)
        is_bent = deviations > _STRAIGHTNESS * norm(np.diff(points, axis=0)) + 1e-7 * curve.size
        if not is_bent.any():
            break
        t = cut_intervals(t, np.where(is_bent, 2, 1))
    return pieces


def _seed_parameters(first: Curve, second: Curve, tolerance: float, same_curve: bool) -> Array:
    """(n, 2) starting parameters (s, t): four in every pair of pieces that might meet."""
    first_pieces = _flatten(first)
    second_pieces = first_pieces if same_curve else _flatten(second)
    first_centres, first_radii = first_pieces.bounding_balls(tolerance)
    second_centres, second_radii = second_pieces.bounding_balls(tolerance)

    # If two balls touch, their centres are within twice the larger radius, which may be either one's.
    forward_pairs = near_pairs(first_centres, second_centres, 2 * second_radii)
    backward_pairs = near_pairs(second_centres, first_centres, 2 * first_radii)
    i, j = np.unique(np.concatenate([forward_pairs, backward_pairs[::-1]], axis=1), axis=1)
    may_meet = second_pieces.meet_balls(j, first_centres[i], first_radii[i])
    may_meet &= first_pieces.meet_balls(i, second_centres[j], second_radii[j])
    if same_curve:  # take each pair once, and leave out neighbours, which always touch
        may_meet &= j > i + 1
    i, j = i[may_meet], j[may_meet]

    low = np.column_stack([first_pieces.t[i], second_pieces.t[j]])
    high = np.column_stack([first_pieces.t[i + 1], second_pieces.t[j + 1]])
    return (low + _SEED_FRACTIONS[:, None] * (high - low)).reshape(-1, 2)


def _refine_seeds(first: Curve, second: Curve, seeds: Array) -> Array:
    """Minimise the gap by damped Gauss-Newton iteration. At a tangency it converges, but only linearly."""
    parameters = seeds.copy()
    active = np.arange(len(seeds))
    step_scales = np.ones(len(seeds))
    for _ in range(_MAX_NEWTON_STEPS):
        if not len(active):
            break
        s, t = parameters[active].T
        offsets = first.evaluate(s) - second.evaluate(t)
        gaps = norm(offsets)
        scales = step_scales[active]
        s_step, t_step = _gauss_newton_step(offsets, first.derivative(s), -second.derivative(t)) * scales
        trials = np.column_stack([first._basis.confine(s + s_step), second._basis.confine(t + t_step)])
        improved = norm(first.evaluate(trials[:, 0]) - second.evaluate(trials[:, 1])) < gaps
        parameters[active[improved]] = trials[improved]
        step_scales[active] = np.where(improved, np.minimum(2 * scales, 1), scales / 8)
        active = active[(step_scales[active] > 1e-6) & (gaps > first._noise * 1e-2)]
    return parameters


def _gauss_newton_step(offsets: Array, by_s: Array, by_t: Array) -> Array:
    """The (2, n) steps in s and t that best cancel the offsets, given their derivatives by s and by t.

    Cramer's rule solves the normal equations, whose matrix is [[ss, st], [st, tt]].
    """
    ss = dot(by_s, by_s) * _REGULARISATION
    st = dot(by_s, by_t)
    tt = dot(by_t, by_t) * _REGULARISATION
    s_gradient = dot(by_s, offsets)
    t_gradient = dot(by_t, offsets)
    numerators = np.stack([st * t_gradient - tt * s_gradient, st * s_gradient - ss * t_gradient])
    return divide(numerators, ss * tt - st * st)


def _project_breaks(first: Curve, second: Curve, seeds: Array) -> Array:
    """Rows (s, t) that pair each break near a seed with its projection onto the other curve.

    These are the candidates for the ends of overlaps.
    """
    s, t = seeds.T
    first_breaks, on_second = _project_nearby_breaks(first, s, second, t)
    second_breaks, on_first = _project_nearby_breaks(second, t, first, s)
    return np.concatenate(
        [np.column_stack([first_breaks, on_second]), np.column_stack([on_first, second_breaks])]
    )


def _project_nearby_breaks(
    source: Curve, source_seeds: Array, target: Curve, target_seeds: Array
) -> tuple[Array, Array]:
    """The source's breaks that lie near seeds, and the parameters of their projections onto the target."""
    nearest_breaks = source._basis.snap(source_seeds, np.inf)
    is_near = np.abs(nearest_breaks - source_seeds) < 0.02 * np.diff(source.breaks).max()
    breaks = nearest_breaks[is_near]
    projections, _ = project_locally(target, source.evaluate(breaks), target_seeds[is_near, None])
    return breaks, projections[:, 0]


def _merge_hits(
    first: Curve, second: Curve, hits: _CurveHits, tolerance: float, same_curve: bool
) -> tuple[Array, Array]:
    """The (n, 2) single meetings and (m, 2, 2) overlaps that the hits belong to."""
    if not len(hits.parameters):
        return np.empty((0, 2)), np.empty((0, 2, 2))
    # Sort by s and then by t. Rounding makes values of s that differ only by noise equal.
    s, t = hits.parameters.T
    hits = hits.select(np.lexsort((t, np.round(s / first._basis.width, 7))))
    starts_group = np.append(False, _separate_between(first, second, hits.parameters, tolerance, same_curve))

    singles = []
    overlaps = []
    for _, members in groups(np.cumsum(starts_group)):
        group = hits.select(members)
        at_breaks = group.parameters[group.at_break]
        length = 0.0
        if len(at_breaks):
            length = float(first.length_at(at_breaks[-1, 0]) - first.length_at(at_breaks[0, 0]))
        if length > 1e3 * tolerance:
            overlaps.append(at_breaks[[0, -1]])
        else:  # near a tangency many hits are equally good, so take the middle one
            closest = group.parameters[group.gaps <= group.gaps.min() + first._noise / 10]
            singles.append(closest[len(closest) // 2])
    return np.reshape(singles, (-1, 2)), np.reshape(overlaps, (-1, 2, 2))


def _separate_between(
    first: Curve, second: Curve, parameters: Array, tolerance: float, same_curve: bool
) -> Array:
    """For n sorted hits (s, t), n - 1 flags: whether the curves separate between one and the next."""
    steps = np.diff(parameters, axis=0)
    if second.closed:  # a step over most of the domain is really a short one across the seam
        width = second._basis.width
        t_steps = steps[:, 1]
        steps[:, 1] = np.where(np.abs(t_steps) > 0.75 * width, t_steps - np.sign(t_steps) * width, t_steps)
    probes = (parameters[:-1] + _PROBE_FRACTIONS[:, None, None] * steps).reshape(-1, 2)
    probe_points = first.evaluate(probes[:, 0])
    guesses = second._confine(probes[:, 1:])
    projections, distances = project_locally(second, probe_points, guesses)
    if same_curve:  # a probe that projects onto itself says nothing about the other branch
        distances[~_are_far_apart(first, probes[:, 0], projections[:, 0], 10 * tolerance)] = np.inf
    separated = distances.reshape(len(_PROBE_FRACTIONS), -1) > 2 * tolerance

    # Two branches of `second` may pass through one point of `first`. Then `second` makes a detour between
    # two hits that are close together on `first`.
    detours = norm(second._at(guesses) - probe_points).reshape(len(_PROBE_FRACTIONS), -1)
    hit_spacing = norm(np.diff(first.evaluate(parameters[:, 0]), axis=0))
    changes_branch = detours > 2 * hit_spacing + 1e3 * tolerance
    return (separated | changes_branch).any(axis=0)


def _without_seam_duplicate(first: Curve, second: Curve, singles: Array, tolerance: float) -> Array:
    """A meeting on the seam of a closed first curve appears at both ends of its domain; drop the last."""
    if first.closed and len(singles) > 1:
        length_across_seam = first.length() - first.length_at(singles[-1, 0]) + first.length_at(singles[0, 0])
        # Curves that are tangent stay within the tolerance over about this length.
        if length_across_seam <= np.sqrt(tolerance * max(first.size, second.size)):
            return singles[:-1]
    return singles
