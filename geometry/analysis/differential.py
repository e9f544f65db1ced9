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

# Tangents that differ by more than this many radians make a corner.
_CORNER_ANGLE = 1e-4
# A curve is straight where its curvature times its size is no more than this.
_STRAIGHT_CURVATURE = 1e-9
# The spacing of the samples from which the curvature at a pole is extrapolated, as a fraction of the
# offset from the pole to the middle of its polynomial piece.
_POLE_STEP = 4e-3


class Continuity(NamedTuple):
    """The highest orders n of Cⁿ and Gⁿ; -1 where there is a gap. G is examined up to 2."""

    parametric: int
    geometric: int


def curvature_vector(curve: Curve, t: Numbers, side: Side = "right") -> Array:
    """Points at the centre of curvature, with the curvature as its length; zero at a standstill."""
    velocity = expect(curve, Curve).derivative(t, 1, side)
    acceleration = curve.derivative(t, 2, side)
    speed_squared = dot(velocity, velocity)[..., None]
    # A speed that covers little more than rounding noise over the shortest span counts as zero.
    shortest_span = np.diff(curve.breaks).min()
    is_moving = speed_squared * shortest_span**2 > (1e3 * curve._noise) ** 2
    return divide(reject(acceleration, unit(velocity)), speed_squared * is_moving)


def curvature(curve: Curve, t: Numbers) -> Array:
    """One over the radius of the circle that fits best; zero where the curve is straight."""
    return norm(curvature_vector(curve, t))


def torsion(curve: Curve, t: Numbers) -> Array:
    """How fast the osculating plane turns for each unit of length; zero where the curve is straight."""
    binormal = np.cross(expect(curve, Curve).derivative(t), curve.derivative(t, 2))
    is_curved = curvature(curve, t) * curve.size > _STRAIGHT_CURVATURE
    torsions = divide(dot(binormal, curve.derivative(t, 3)), dot(binormal, binormal) * is_curved)
    return torsions[()]  # a scalar for a single parameter


def frenet_frame(curve: Curve, t: Numbers) -> tuple[Array, Array, Array]:
    """Tangent, normal and binormal. The last two are zero where the curve is straight."""
    toward_centre = curvature_vector(curve, t)
    is_curved = norm(toward_centre)[..., None] * curve.size > _STRAIGHT_CURVATURE
    tangent = curve.tangent(t)
    normal = unit(toward_centre) * is_curved
    return tangent, normal, np.cross(tangent, normal)


def osculating_plane(curve: Curve, t: Numbers) -> tuple[Array, Array]:
    """A point and the unit normal."""
    point = expect(curve, Curve).evaluate(t)
    _, _, binormal = frenet_frame(curve, t)
    return point, binormal


def osculating_circle(curve: Curve, t: Numbers) -> tuple[Array, Array]:
    """The centre and the radius. Where the curve is straight: the point itself, and infinity."""
    _, normal, _ = frenet_frame(curve, t)
    is_curved = normal.any(axis=-1)
    curvatures = curvature(curve, t) * is_curved
    centre = curve.evaluate(t) + divide(normal, np.asarray(curvatures)[..., None])
    radius = divide(1, curvatures, np.inf)
    return centre, radius[()]  # a scalar for a single parameter


def gaussian_curvature(patch: AnyPatch, *place: Numbers) -> Array:
    """At (u, v) on a surface, or at barycentric coordinates on a triangle."""
    gaussian, _ = _patch_curvatures(patch, place)
    return gaussian


def mean_curvature(patch: AnyPatch, *place: Numbers) -> Array:
    """Positive where the patch bends toward its normal."""
    _, mean = _patch_curvatures(patch, place)
    return mean


def _patch_curvatures(patch: AnyPatch, parameters: tuple[Numbers, ...]) -> Array:
    """Gaussian and mean curvature along the first axis. At a pole, the limit from inside the patch."""
    if isinstance(patch, Trimmed):
        patch = patch.surface
    patch = expect(patch, Surface, Triangle)
    uv, result_shape = patch._checked_parameters(*parameters)
    inward, span_widths = patch._piece_offsets_and_widths(uv)
    _, is_regular = patch._plain_normals(patch._jet(uv, (1, 1), 1), span_widths)
    curvatures = _regular_curvatures(patch, uv)
    if not is_regular.all():
        # Extrapolate the parabola through three samples beside the pole.
        near, middle, far = (
            _regular_curvatures(patch, (uv + steps * _POLE_STEP * inward)[~is_regular]) for steps in (1, 2, 3)
        )
        curvatures[:, ~is_regular] = 3 * near - 3 * middle + far
    return curvatures.reshape(2, *result_shape)


def _regular_curvatures(patch: AnyPatch, uv: Array) -> Array:
    """(2, n) Gaussian and mean curvatures from the fundamental forms; zero where there is no normal."""
    jet = patch._jet(uv, (2, 2), 2)
    du, dv = jet[1, 0], jet[0, 1]
    normal = np.cross(du, dv)
    unit_normal = unit(normal)
    # The coefficients of the second fundamental form.
    second_uu = dot(jet[2, 0], unit_normal)
    second_uv = dot(jet[1, 1], unit_normal)
    second_vv = dot(jet[0, 2], unit_normal)
    gaussian = second_uu * second_vv - second_uv**2
    mean = (dot(du, du) * second_vv - 2 * dot(du, dv) * second_uv + dot(dv, dv) * second_uu) / 2
    # The determinant of the first fundamental form is the squared length of the normal.
    return divide(np.stack([gaussian, mean]), dot(normal, normal))


def derivative_curve(curve: Curve) -> Curve:
    """The first derivative as a curve of its own (the hodograph). It jumps where `curve` has corners."""
    bezier_rows = expect(curve, Curve)._spline.bezier_rows()
    weighted_points = bezier_rows[..., :3]
    weights = bezier_rows[..., 3:4]
    breaks = curve.breaks
    point_derivatives = polynomials.differentiate(weighted_points, breaks)
    if not curve.rational:
        rows = np.insert(point_derivatives, 3, 1.0, axis=-1)
        return Curve._of(polynomials.assemble(rows, breaks))

    # The quotient rule: (P / w)′ = (P′w - Pw′) / w².
    checks.whole(2 * curve.degree, "the derivative's degree", 1, MAX_DEGREE)
    weight_derivatives = polynomials.differentiate(weights, breaks)
    numerator = polynomials.multiply(point_derivatives, weights)
    numerator = numerator - polynomials.multiply(weighted_points, weight_derivatives)
    # Multiplying by 1, written with degree one, elevates the numerator to the denominator's degree.
    numerator = polynomials.multiply(numerator, np.ones((len(numerator), 2, 1)))
    rows = np.concatenate([numerator, polynomials.multiply(weights, weights)], axis=-1)
    return Curve._of(polynomials.assemble(rows, breaks))


def corners(curve: Curve) -> Array:
    """The breaks inside the domain at which the direction jumps."""
    t = expect(curve, Curve).breaks[1:-1]
    return t[angle_between(curve.tangent(t, "left"), curve.tangent(t)) > _CORNER_ANGLE]


def continuity(curve: Curve, t: float, tolerance: float = TOUCHING) -> Continuity:
    """How smooth the curve really is at a parameter, whatever its knots would allow."""
    t = float(expect(curve, Curve)._basis.snap(checks.number(t, "the parameter")))
    if curve.periodic and t in curve.domain:
        start, end = curve.domain
        return _continuity_between(curve, end, curve, start, tolerance)
    return _continuity_between(curve, t, curve, t, tolerance)


def joint_continuity(first: Curve, second: Curve, tolerance: float = TOUCHING) -> Continuity:
    """How smoothly the end of one curve runs into the start of another."""
    _, end = expect(first, Curve).domain
    start, _ = expect(second, Curve).domain
    return _continuity_between(first, end, second, start, tolerance)


def _continuity_between(
    first: Curve, end: float, second: Curve, start: float, tolerance: float
) -> Continuity:
    """Compare the first curve just before the parameter `end` with the second just after `start`."""
    tolerance = checks.positive(tolerance, "the tolerance")
    size = max(first.size, second.size)
    shortest_span = min(np.diff(first.breaks).min(), np.diff(second.breaks).min())

    def agree(before: Array, after: Array, absolute_tolerance: float) -> bool:
        return bool(norm(before - after) <= tolerance * max(norm(before), norm(after)) + absolute_tolerance)

    if norm(first.evaluate(end) - second.evaluate(start)) > tolerance * size:
        return Continuity(-1, -1)

    degree = max(first.degree, second.degree)
    parametric = 0
    for order in range(1, degree + 1):
        # Each differentiation magnifies rounding noise by about the degree over the span's width.
        noise = (first._noise + second._noise) * (degree / shortest_span) ** order
        if not agree(first.derivative(end, order, "left"), second.derivative(start, order), noise):
            break
        parametric = order

    if not agree(first.tangent(end, "left"), second.tangent(start), 0):
        return Continuity(parametric, 0)
    if not agree(curvature_vector(first, end, "left"), curvature_vector(second, start), tolerance / size):
        return Continuity(parametric, 1)
    return Continuity(parametric, 2)
