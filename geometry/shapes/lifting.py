"""From p-curves, which lie in a surface's (u, v) plane, to the curves in space that they stand for."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, cross, norm, ragged, reject, unit
from ..errors import GeometryError
from ..kernel.cubics import THIRDS, Cubics, refine_cubics
from ..kernel.spans import SpanBank, combined_net, first_point, last_point, reverse_spans
from ..limits import FIT_TOLERANCE
from .bank import SurfaceBank, is_affine
from .loops import domain_of
from .surface import Surface

_MAX_BISECTIONS = 24
# To be ahead or behind along a curve counts this many times less than to be off it.
_ALONG_CURVE_DISCOUNT = 1000


def lift(surface: Surface, pcurves: Sequence[Array]) -> list[Array]:
    """Bézier spans in space for each p-curve: exact on a plane and along u or v, and otherwise cubics."""
    return lift_each([surface] * len(pcurves), pcurves)


def lift_each(surfaces: Sequence[Surface], pcurves: Sequence[Array]) -> list[Array]:
    """As `lift`, with a surface for each p-curve."""
    exact_curves = list(map(exact_lift, surfaces, pcurves))
    remaining = [index for index, spans in enumerate(exact_curves) if spans is None]
    fitted = iter(_fitted_lifts([surfaces[i] for i in remaining], [pcurves[i] for i in remaining]))
    return [next(fitted) if spans is None else spans for spans in exact_curves]


def exact_lift(surface: Surface, spans: Array) -> Array | None:
    """None unless the surface is affine, or the p-curve is a line along u or v."""
    if is_affine(surface):
        (origin, v_end), (u_end, _) = surface.homogeneous
        (u_low, u_high), (v_low, v_high) = surface.domain
        axes = np.array([(u_end - origin) / (u_high - u_low), (v_end - origin) / (v_high - v_low)])
        return spans @ np.vstack([axes, origin - (u_low, v_low) @ axes])
    if spans.shape[:2] != (1, 2):
        return None
    ends = np.array([first_point(spans), last_point(spans)])
    for axis, (low, high) in enumerate(surface.domain):
        if abs(ends[1, axis] - ends[0, axis]) > FIT_TOLERANCE * (high - low):
            continue
        iso_curve = surface.iso_curve(ends[:, axis].mean().clip(low, high), axis)._spline
        start, end = ends[:, 1 - axis].clip(*surface.domain[1 - axis])
        if abs(end - start) > 10 * iso_curve.basis.slack:
            rows = iso_curve.part(min(start, end), max(start, end)).bezier_rows()
            return rows if start < end else reverse_spans(rows)
    return None


def _fitted_lifts(surfaces: Sequence[Surface], pcurves: Sequence[Array]) -> list[Array]:
    if not pcurves:
        return []
    index_of = {surface: index for index, surface in enumerate(dict.fromkeys(surfaces))}
    bank = SurfaceBank(list(index_of))
    curve_surfaces = np.array([index_of[surface] for surface in surfaces])
    tolerances = FIT_TOLERANCE * np.array([surface.size for surface in surfaces]) + bank.noise[curve_surfaces]
    curve_bank = SpanBank(pcurves)

    def correct(curves: Array, t: Array, estimates: Array) -> tuple[Array, Array]:
        uv, velocities = curve_bank.jets(curves, t)
        points, du, dv = bank.jets(curve_surfaces[curves], uv)
        tangents = unit(velocities[:, :1] * du + velocities[:, 1:] * dv)
        offsets = estimates - points
        errors = np.maximum(norm(reject(offsets, tangents)), norm(offsets) / _ALONG_CURVE_DISCOUNT)
        return points, errors / (tolerances[curves] + 1e-300)

    curves, spans = ragged(curve_bank.counts)
    t = spans[:, None] + THIRDS
    points = bank.at(curve_surfaces[curves], curve_bank.at(curves.repeat(4), t.ravel()).reshape(-1, 4, 2))
    return refine_cubics(Cubics(curves, t[:, ::3], points), correct, _MAX_BISECTIONS)[0].as_spans()


def onto_affine(surface: Surface, curves: Sequence[Array]) -> tuple[list[Array], float]:
    """The inverse of `lift` on an affine surface, and the greatest distance of a control point from that."""
    (origin, v_end), (u_end, _) = surface.points
    low, high = domain_of(surface)
    u_side, v_side = u_end - origin, v_end - origin
    normal = cross(u_side, v_side)
    area = float(norm(normal))
    if not area:
        raise GeometryError("It has no area")
    # The dual basis is written out, since LAPACK may wake its threads for every face.
    duals = np.array([cross(v_side, normal), cross(normal, u_side)]) / area**2
    matrix = np.zeros((4, 3))
    matrix[:3, :2] = duals.T * (high - low)
    matrix[3] = *(low - origin @ matrix[:3, :2]), 1
    distance = float(np.abs((combined_net(curves) - origin) @ normal).max()) / area
    return [spans @ matrix for spans in curves], distance
