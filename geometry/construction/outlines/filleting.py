"""Round the corners of a curve with circular arcs.

An arc's centre is where the offsets of the corner's two sides cross, which Newton's method finds. A *setback*
is the length along one side from the corner to the end of its arc. Arrays of setbacks are (corners, 2), with
the side before each corner first.
"""

import numpy as np

from ... import checks
from ...arguments import Numbers
from ...arrays import Array, angle_between, cross2, divide, norm, unit
from ...editing.joining import join_in_order
from ...errors import GeometryError
from ...kernel.basis import Basis
from ...kernel.spline import Spline
from ...limits import TOUCHING
from ...shapes.curve import Curve
from ...shapes.kinds import expect
from ..primitives import arc_rows

_MAX_ITERATIONS = 30
# A turn of less than the first angle is no corner. One of more than the second is a cusp, which no arc fits.
_MIN_CORNER_ANGLE = 1e-3
_CUSP_ANGLE = np.radians(179)
# Where Newton's method fails, the radius is divided by at least this for the next try.
_SHRINK_ON_FAILURE = 1.2
# The directions along the curve in which the two setbacks of a corner are measured.
_SETBACK_SIGNS = np.array([-1, 1])


def fillet(curve: Curve, radius: float, at: Numbers | None = None, *, limit: bool = False) -> Curve:
    """The curve with arcs in place of its corners, or of those nearest to the parameters `at`.

    A radius that does not fit is an error; with `limit`, such corners get as much as fits. Where the sides of
    a corner share no plane, the blend is smooth but no true arc.
    """
    curve = expect(curve, Curve).with_positive_weights()
    radius = checks.positive(radius, "the radius")
    corners = _corner_parameters(curve)
    if not len(corners):
        return curve
    corner_distances = curve.length_at(corners)
    chosen = angle_between(*_tangents_beside(curve, corners)) < _CUSP_ANGLE
    if at is not None:
        chosen &= _nearest_corners(curve, corner_distances, checks.numbers(at, "the corners").ravel())
    if not chosen.any():
        return curve

    # Shrink the radii until no two arcs overlap on the side between them.
    side_lengths = _side_lengths(curve, corner_distances)
    radii = np.full(len(corners), radius)
    setbacks = np.zeros((len(corners), 2))
    for _ in range(_MAX_ITERATIONS):
        setbacks[chosen], converged = _solve_setbacks(
            curve, corners[chosen], radii[chosen], side_lengths[chosen]
        )
        # The part of each side that the arcs at both of its ends take, where 1 is all of it.
        side_loads = (setbacks + _neighbouring_setbacks(setbacks, curve.closed)) / side_lengths
        loads = side_loads.max(axis=1) * chosen
        loads[chosen] = np.where(converged, loads[chosen], np.maximum(loads[chosen], _SHRINK_ON_FAILURE))
        fits = loads <= 1 + 1e-9
        if fits.all():
            break
        radii /= np.maximum(loads, 1)
    chosen &= fits
    if not limit and radii.min() < radius * (1 - TOUCHING):
        position = ", ".join(f"{value:.3g}" for value in curve.evaluate(corners[radii.argmin()]))
        raise GeometryError(
            f"A radius of {radius:g} does not fit the corner at ({position}); about {radii.min():.3g} does"
        )
    if not chosen.any():
        return curve
    return _insert_arcs(curve, corner_distances[chosen, None] + setbacks[chosen] * _SETBACK_SIGNS)


def _tangents_beside(curve: Curve, t: Array) -> tuple[Array, Array]:
    """The tangents just before and just after these parameters, looking across the seam at an end."""
    return _tangents_before(curve, t), _tangents_after(curve, t)


def _tangents_before(curve: Curve, t: Array) -> Array:
    start, end = curve.domain
    return curve.tangent(np.where(t == start, end, t), "left")


def _tangents_after(curve: Curve, t: Array) -> Array:
    start, end = curve.domain
    return curve.tangent(np.where(t == end, start, t))


def _corner_parameters(curve: Curve) -> Array:
    """The corners in ascending order. One on the seam comes first, and those that touch count as one."""
    t = curve.breaks[:-1] if curve.closed else curve.breaks[1:-1]
    t = t[angle_between(*_tangents_beside(curve, t)) > _MIN_CORNER_ANGLE]
    return t[np.diff(curve.length_at(t), append=np.inf) > TOUCHING * curve.size]


def _nearest_corners(curve: Curve, corner_distances: Array, t: Array) -> Array:
    """A mask of the corners that are the nearest, along the curve, to one of these parameters."""
    separations = np.abs(curve.length_at(t)[:, None] - corner_distances)
    if curve.closed:
        separations = np.minimum(separations, curve.length() - separations)
    return np.isin(np.arange(len(corner_distances)), separations.argmin(axis=1))


def _side_lengths(curve: Curve, corner_distances: Array) -> Array:
    """(corners, 2) the lengths from each corner to the previous and the next corner, or to an end."""
    length = curve.length()
    if curve.closed:
        first, last = corner_distances[-1] - length, corner_distances[0] + length
    else:
        first, last = 0, length
    gaps = np.diff(np.concatenate([[first], corner_distances, [last]]))
    return np.column_stack([gaps[:-1], gaps[1:]])


def _neighbouring_setbacks(setbacks: Array, closed: bool) -> Array:
    """For both sides of each corner, the setback of the corner at that side's other end."""
    neighbours = np.column_stack([np.roll(setbacks[:, 1], 1), np.roll(setbacks[:, 0], -1)])
    if not closed:
        neighbours[0, 0] = 0
        neighbours[-1, 1] = 0
    return neighbours


def _parameters_at_distances(curve: Curve, distances: Array) -> Array:
    length = curve.length()
    return curve.parameter_at(distances % length if curve.closed else distances.clip(0, length))


def _solve_setbacks(curve: Curve, corners: Array, radii: Array, side_lengths: Array) -> tuple[Array, Array]:
    """The setbacks for these radii, and whether Newton's method converged at each corner.

    Past its length a side is continued straight on, which tells by how much a radius is too large.
    """
    before, after = _tangents_beside(curve, corners)
    corner_distances = curve.length_at(corners)[:, None]
    normals = unit(np.cross(before, after))
    # (corners, 3, 2): two axes in the plane of each corner
    plane_axes = np.stack([before, np.cross(normals, before)], axis=-1)
    difference_steps = 1e-7 * side_lengths

    def offset_points(setbacks: Array) -> Array:
        """(corners, 2, 2) in each corner's plane: each side's offset, where the centre would be."""
        on_side = setbacks.clip(difference_steps, side_lengths - 2 * difference_steps)
        t = _parameters_at_distances(curve, corner_distances + _SETBACK_SIGNS * on_side)
        tangents = curve.tangent(t)
        points = curve.evaluate(t) + (_SETBACK_SIGNS * (setbacks - on_side))[..., None] * tangents
        inward = unit(np.cross(normals[:, None], tangents))
        return (points + radii[:, None, None] * inward) @ plane_axes

    for_straight_sides = radii * np.tan(angle_between(before, after) / 2)
    setbacks = np.column_stack([for_straight_sides, for_straight_sides])
    for _ in range(_MAX_ITERATIONS):
        centres = offset_points(setbacks)
        gaps = centres[:, 1] - centres[:, 0]
        converged = norm(gaps) <= 1e-11 * curve.size + curve._noise
        if converged.all():
            break
        derivatives = (offset_points(setbacks + difference_steps) - centres) / difference_steps[..., None]
        first, second = derivatives[:, 0], derivatives[:, 1]
        # Cramer's rule. No step may more than halve or double a setback.
        numerators = np.column_stack([cross2(gaps, second), cross2(gaps, first)])
        steps = divide(numerators, cross2(first, second)[:, None])
        setbacks = (setbacks + steps).clip(setbacks / 2, 2 * setbacks)
    return setbacks, converged


def _insert_arcs(curve: Curve, distances: Array) -> Curve:
    """The curve with arcs instead of some stretches. `distances` is (arcs, 2): where each starts and ends."""
    length = curve.length()
    closed = curve.closed
    start, end = curve.domain
    min_width = 1e-9 * (end - start)
    t = curve._basis.snap(_parameters_at_distances(curve, distances), min_width)
    arcs = arc_rows(curve.evaluate(t), _tangents_after(curve, t[:, 0]), _tangents_before(curve, t[:, 1]))
    has_tilt_and_radius = curve._rows.shape[1] > 4
    if has_tilt_and_radius:
        at_ends = np.stack([curve.tilt(t), curve.radius(t)], axis=-1)
        weighted_channels = np.linspace(at_ends[:, 0], at_ends[:, 1], 4, axis=1) * arcs[..., 3:]
        arcs = np.concatenate([arcs, weighted_channels], axis=-1)

    # After each arc comes what is left of the side up to the next arc, or up to the end of an open curve.
    side_starts = t[:, 1]
    side_ends = np.append(t[1:, 0], t[0, 0] if closed else end)
    side_end_distances = np.append(distances[1:, 0], distances[0, 0] + length if closed else length)
    side_lengths = side_end_distances - distances[:, 1]
    parts = []
    if not closed and distances[0, 0] > TOUCHING * length:
        parts.append(curve.part(start, t[0, 0]))
    for rows, first, last, side_length in zip(arcs, side_starts, side_ends, side_lengths, strict=True):
        parts.append(Curve._of(Spline(Basis.uniform(4, 3), rows)))
        if side_length > TOUCHING * length:
            ranges = [(first, last)] if first < last else [(first, end), (start, last)]  # across the seam
            parts += [curve.part(low, high) for low, high in ranges if high - low > min_width]
    joint_count = len(parts) if closed else len(parts) - 1
    return join_in_order(parts, np.zeros(joint_count, bool))
