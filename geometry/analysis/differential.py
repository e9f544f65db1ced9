"""Curvature and its relatives, derivatives as curves, and continuity."""

from typing import NamedTuple

import numpy as np

from .. import checks
from ..arguments import Numbers
from ..arrays import Array, angle_between, divide, dot, norm, reject, unit
from ..kernel import polynomials
from ..kernel.basis import Side
from ..limits import MAX_DEGREE, TOUCHING
from ..shapes.curve import Curve
from ..shapes.kinds import AnyPatch, expect
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle
from ..shapes.trimmed import Trimmed

# Tangents that differ by more than this angle make a corner.
_CORNER = 1e-4


class Continuity(NamedTuple):
    """The highest orders n of Cⁿ and Gⁿ; -1 where there is a gap. G is examined up to 2."""

    parametric: int
    geometric: int


def curvature_vector(curve: Curve, t: Numbers, side: Side = "right") -> Array:
    """Points at the centre of curvature, with the curvature as its length; zero at a standstill."""
    velocity = expect(curve, Curve).derivative(t, 1, side)
    squared = dot(velocity, velocity)[..., None]
    moving = squared * np.diff(curve.breaks).min() ** 2 > (1e3 * curve._noise) ** 2
    return divide(reject(curve.derivative(t, 2, side), unit(velocity)), squared * moving)


def curvature(curve: Curve, t: Numbers) -> Array:
    """One over the radius of the circle that fits best; zero where the curve is straight."""
    return norm(curvature_vector(curve, t))


def torsion(curve: Curve, t: Numbers) -> Array:
    """How fast the osculating plane turns for each unit of length; zero where the curve is straight."""
    binormal = np.cross(expect(curve, Curve).derivative(t), curve.derivative(t, 2))
    bends = curvature(curve, t) * curve.size > 1e-9
    return divide(dot(binormal, curve.derivative(t, 3)), dot(binormal, binormal) * bends)[()]


def frenet_frame(curve: Curve, t: Numbers) -> tuple[Array, Array, Array]:
    """Tangent, normal and binormal. The last two are zero where the curve is straight."""
    bend = curvature_vector(curve, t)
    tangent, normal = curve.tangent(t), unit(bend) * (norm(bend)[..., None] * curve.size > 1e-9)
    return tangent, normal, np.cross(tangent, normal)


def osculating_plane(curve: Curve, t: Numbers) -> tuple[Array, Array]:
    """A point and the unit normal."""
    return expect(curve, Curve).evaluate(t), frenet_frame(curve, t)[2]


def osculating_circle(curve: Curve, t: Numbers) -> tuple[Array, Array]:
    """The centre and the radius. Where the curve is straight: the point itself, and infinity."""
    normal = frenet_frame(curve, t)[1]
    bend = curvature(curve, t) * normal.any(axis=-1)
    return curve.evaluate(t) + divide(normal, np.asarray(bend)[..., None]), divide(1, bend, np.inf)[()]


def gaussian_curvature(patch: AnyPatch, *place: Numbers) -> Array:
    """At (u, v) on a surface, or at barycentric coordinates on a triangle."""
    return _curvatures(patch, place)[0]


def mean_curvature(patch: AnyPatch, *place: Numbers) -> Array:
    """Positive where the patch bends toward its normal."""
    return _curvatures(patch, place)[1]


def _curvatures(patch: AnyPatch, place: tuple[Numbers, ...]) -> Array:
    patch = expect(patch.surface if isinstance(patch, Trimmed) else patch, Surface, Triangle)
    places, shape = patch._places(*place)
    inward, scales = patch._surroundings(places)
    sound = patch._plain_normals(patch._jet(places, (1, 1), 1), scales)[1]
    result = _plain_curvatures(patch, places)
    if not sound.all():  # at a pole, the limit from inside
        one, two, three = (_plain_curvatures(patch, (places + k * 4e-3 * inward)[~sound]) for k in (1, 2, 3))
        result[:, ~sound] = 3 * one - 3 * two + three
    return result.reshape(2, *shape)


def _plain_curvatures(patch: AnyPatch, places: Array) -> Array:
    jet = patch._jet(places, (2, 2), 2)
    along, across = jet[1, 0], jet[0, 1]
    normal = np.cross(along, across)
    uu, uv, vv = (dot(jet[orders], unit(normal)) for orders in ((2, 0), (1, 1), (0, 2)))
    mean = (dot(along, along) * vv - 2 * dot(along, across) * uv + dot(across, across) * uu) / 2
    return divide(np.stack([uu * vv - uv**2, mean]), dot(normal, normal))


def derivative_curve(curve: Curve) -> Curve:
    """The first derivative as a curve of its own (the hodograph). It jumps where `curve` has corners."""
    pieces = expect(curve, Curve)._spline.bezier_rows()
    points, weights, breaks = pieces[..., :3], pieces[..., 3:4], curve.breaks
    slopes = polynomials.differentiate(points, breaks)
    if not curve.rational:
        return Curve._of(polynomials.assemble(np.insert(slopes, 3, 1.0, axis=-1), breaks))
    checks.whole(2 * curve.degree, "the derivative's degree", 1, MAX_DEGREE)
    top = polynomials.multiply(slopes, weights)
    top = top - polynomials.multiply(points, polynomials.differentiate(weights, breaks))
    top = polynomials.multiply(top, np.ones((len(top), 2, 1)))
    rows = np.concatenate([top, polynomials.multiply(weights, weights)], axis=-1)
    return Curve._of(polynomials.assemble(rows, breaks))


def corners(curve: Curve) -> Array:
    """The breaks inside the domain at which the direction jumps."""
    t = expect(curve, Curve).breaks[1:-1]
    return t[angle_between(curve.tangent(t, "left"), curve.tangent(t)) > _CORNER]


def continuity(curve: Curve, t: float, tolerance: float = TOUCHING) -> Continuity:
    """How smooth the curve really is at a parameter, whatever its knots would allow."""
    t = float(expect(curve, Curve)._basis.snap(checks.number(t, "the parameter")))
    at_seam = curve.periodic and t in curve.domain
    start, end = curve.domain
    return _compare(curve, end if at_seam else t, curve, start if at_seam else t, tolerance)


def joint_continuity(first: Curve, second: Curve, tolerance: float = TOUCHING) -> Continuity:
    """How smoothly the end of one curve runs into the start of another."""
    return _compare(first, expect(first, Curve).domain[1], second, expect(second, Curve).domain[0], tolerance)


def _compare(first: Curve, end: float, second: Curve, start: float, tolerance: float) -> Continuity:
    tolerance, size = checks.positive(tolerance, "the tolerance"), max(first.size, second.size)
    width = min(np.diff(first.breaks).min(), np.diff(second.breaks).min())

    def agree(ours: Array, theirs: Array, floor: float) -> bool:
        return bool(norm(ours - theirs) <= tolerance * max(norm(ours), norm(theirs)) + floor)

    if norm(first.evaluate(end) - second.evaluate(start)) > tolerance * size:
        return Continuity(-1, -1)
    highest, parametric = max(first.degree, second.degree), 0
    while parametric < highest:
        order = parametric + 1
        noise = (first._noise + second._noise) * (highest / width) ** order
        if not agree(first.derivative(end, order, "left"), second.derivative(start, order), noise):
            break
        parametric = order
    if not agree(first.tangent(end, "left"), second.tangent(start), 0):
        return Continuity(parametric, 0)
    bends = curvature_vector(first, end, "left"), curvature_vector(second, start)
    return Continuity(parametric, 1 + agree(*bends, tolerance / size))
