"""Round the corners of a curve."""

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

_STEPS = 30
_CUSP = np.radians(179)


def fillet(curve: Curve, radius: float, at: Numbers | None = None, *, limit: bool = False) -> Curve:
    """The curve with arcs in place of its corners, or of those nearest to the parameters `at`.

    A radius that does not fit is an error; with `limit`, such corners get as much as fits. Where the sides of
    a corner share no plane, the blend is smooth but no true arc.
    """
    curve, radius = expect(curve, Curve).with_positive_weights(), checks.positive(radius, "the radius")
    every, total, closed = _corners_of(curve), curve.length(), curve.closed
    if not len(every):
        return curve
    places = curve.length_at(every)
    gaps = np.diff(
        np.concatenate(
            [[places[-1] - total if closed else 0], places, [places[0] + total if closed else total]]
        )
    )
    chosen = _sides(curve, every)[2] < _CUSP
    if at is not None:
        apart = np.abs(curve.length_at(checks.numbers(at, "the corners").ravel())[:, None] - places)
        chosen &= np.isin(
            np.arange(len(every)), np.minimum(apart, total - apart if closed else apart).argmin(axis=1)
        )
    if not chosen.any():
        return curve
    radii, cuts, room = (
        np.full(len(every), radius),
        np.zeros((len(every), 2)),
        np.column_stack([gaps[:-1], gaps[1:]]),
    )
    for _ in range(_STEPS):
        cuts[chosen], solved = _setbacks(curve, every[chosen], radii[chosen], room[chosen])
        theirs = np.column_stack([np.roll(cuts[:, 1], 1), np.roll(cuts[:, 0], -1)])
        theirs[[0, -1], [0, 1]] *= closed
        excess = ((cuts + theirs) / room).max(axis=1) * chosen
        excess[chosen] = np.where(solved, excess[chosen], np.maximum(excess[chosen], 1.2))
        if excess.max() <= 1 + 1e-9:
            break
        radii /= np.maximum(excess, 1)
    else:
        chosen &= excess <= 1 + 1e-9
    if not limit and radii.min() < radius * (1 - TOUCHING):
        where = ", ".join(f"{value:.3g}" for value in curve.evaluate(every[radii.argmin()]))
        raise GeometryError(
            f"A radius of {radius:g} does not fit the corner at ({where}); about {radii.min():.3g} does"
        )
    return _rounded(curve, places[chosen, None] + cuts[chosen] * [-1, 1]) if chosen.any() else curve


def _sides(curve: Curve, t: Array) -> tuple[Array, Array, Array]:
    """The tangents before and after, and the angle between them."""
    before = curve.tangent(np.where(t == curve.domain[0], curve.domain[1], t), "left")
    after = curve.tangent(np.where(t == curve.domain[1], curve.domain[0], t))
    return before, after, angle_between(before, after)


def _corners_of(curve: Curve) -> Array:
    """In order, with a seam at the start."""
    t = curve.breaks[0 if curve.closed else 1 : -1]
    t = t[_sides(curve, t)[2] > 1e-3]
    return t[np.diff(curve.length_at(t), append=np.inf) > TOUCHING * curve.size]


def _parameters(curve: Curve, distances: Array) -> Array:
    total = curve.length()
    return curve.parameter_at(distances % total if curve.closed else distances.clip(0, total))


def _setbacks(curve: Curve, t: Array, radii: Array, room: Array) -> tuple[Array, Array]:
    """How far before and after each corner its arc starts and ends, by Newton's method; and if that worked.

    Past the `room` that a side has, it counts as straight, which tells by how much the radius is too large.
    """
    before, after, angles = _sides(curve, t)
    axes, places, ways = (
        unit(np.cross(before, after))[:, None],
        curve.length_at(t)[:, None],
        np.array([-1, 1]),
    )
    frames = np.stack([before, np.cross(axes[:, 0], before)], axis=-1)
    nudge = 1e-7 * room

    def centres(cuts: Array) -> Array:
        within = cuts.clip(nudge, room - 2 * nudge)
        t = _parameters(curve, places + ways * within)
        tangents = curve.tangent(t)
        points = curve.evaluate(t) + (ways * (cuts - within))[..., None] * tangents
        return (points + radii[:, None, None] * unit(np.cross(axes, tangents))) @ frames

    cuts = np.repeat((radii * np.tan(angles / 2))[:, None], 2, axis=1)
    for _ in range(_STEPS):
        here = centres(cuts)
        gap = here[:, 1] - here[:, 0]
        solved = norm(gap) <= 1e-11 * curve.size + curve._noise
        if solved.all():
            break
        first, second = ((centres(cuts + nudge) - here) / nudge[..., None]).swapaxes(0, 1)
        steps = divide(
            np.column_stack([cross2(gap, second), cross2(gap, first)]), cross2(first, second)[:, None]
        )
        cuts = (cuts + steps).clip(cuts / 2, 2 * cuts)
    return cuts, solved


def _rounded(curve: Curve, distances: Array) -> Curve:
    """`distances` along the curve say where each arc starts and ends."""
    total, closed, (start, end) = curve.length(), curve.closed, curve.domain
    t = curve._basis.snap(_parameters(curve, distances), 1e-9 * (end - start))
    leaving = curve.tangent(np.where(t[:, 0] == end, start, t[:, 0]))
    arcs = arc_rows(
        curve.evaluate(t), leaving, curve.tangent(np.where(t[:, 1] == start, end, t[:, 1]), "left")
    )
    if curve._rows.shape[1] > 4:
        channels = np.stack([curve.tilt(t), curve.radius(t)], axis=-1)
        arcs = np.concatenate(
            [arcs, np.linspace(channels[:, 0], channels[:, 1], 4, axis=1) * arcs[..., 3:]], axis=-1
        )
    lengths = np.append(distances[1:, 0], distances[0, 0] + total if closed else total) - distances[:, 1]
    parts = [] if closed or distances[0, 0] <= TOUCHING * total else [curve.part(start, t[0, 0])]
    following = np.append(t[1:, 0], t[0, 0] if closed else end)
    for rows, first, last, length in zip(arcs, t[:, 1], following, lengths, strict=True):
        parts.append(Curve._of(Spline(Basis.uniform(4, 3), rows)))
        if length > TOUCHING * total:
            ranges = [(first, last)] if first < last else [(first, end), (start, last)]
            parts += [curve.part(low, high) for low, high in ranges if high - low > 1e-9 * (end - start)]
    return join_in_order(parts, np.zeros(len(parts) - (not closed), bool))
