"""Surfaces that span curves: extruded, translational, ruled and lofted.

A loft is made by skinning: the sections are given one basis, and their homogeneous control points are then
interpolated across the sections.
"""

from collections.abc import Iterable

import numpy as np

from ... import checks
from ...arguments import EndTangent, Points, Spacing
from ...arrays import Array, extent, norm, reject, unit
from ...editing.joining import with_unit_ends
from ...errors import GeometryError
from ...limits import MAX_DEGREE, TOUCHING
from ...shapes.curve import Curve
from ...shapes.kinds import expect
from ...shapes.net import ControlNet, cartesian
from ...shapes.surface import Surface
from ..from_points.interpolation import interpolating_spline, site_parameters
from ..primitives import line
from .loft_sections import align_sections, stack_sections

# The default tolerance, as a fraction of the size, for the sections that have to be refitted.
_REFIT_TOLERANCE = 2e-4
# A cubic is nearly a quarter of an ellipse if its end derivatives are this many times the half axes.
_ELLIPSE_DERIVATIVE = 1.66


def translational(profile: Curve, path: Curve) -> Surface:
    """Slide the profile along the path without turning it. u follows the profile."""
    profile_rows = expect(profile, Curve).homogeneous[:, None]
    path_rows = expect(path, Curve).homogeneous[None]
    profile_weights, path_weights = profile_rows[..., 3:], path_rows[..., 3:]
    weighted_shifts = path_rows[..., :3] - path_weights * path.evaluate(path.domain[0])
    checks.point_count(profile_weights.size * path_weights.size)
    points = profile_rows[..., :3] * path_weights + profile_weights * weighted_shifts
    rows = np.concatenate([points, profile_weights * path_weights], axis=-1)
    return Surface._of((profile._basis, path._basis), rows)


def extrude(curve: Curve, offset: Points = (0, 0, 1)) -> Surface:
    """The wall that the curve traces as it moves by `offset`. u follows the curve."""
    checks.direction(offset, "the offset")
    return translational(curve, line((0, 0, 0), offset))


def ruled(first: Curve, second: Curve, align: bool = True) -> Surface:
    """Straight lines from one curve to the other."""
    return loft([first, second], 1, align=align)


def loft(
    curves: Iterable[Curve | Points],
    degree: int = 3,
    closed: bool = False,
    spacing: Spacing = "centripetal",
    align: bool = True,
    *,
    start_tangent: EndTangent | None = None,
    end_tangent: EndTangent | None = None,
    tolerance: float | None = None,
) -> Surface:
    """The surface through the sections, in their order. u follows them. A section may be a point, for a tip.

    With `align`, sections are matched corner to corner and in between by shape, so that the surface does not
    twist; curved ones that are parameterised differently are then met within the tolerance. An end tangent is
    a derivative over v from 0 to 1, or "square": at right angles to the section, which makes a tip round.
    """
    given = [curves] if isinstance(curves, Curve) else list(curves)
    needed = 3 if closed else 2
    if len(given) < needed:
        raise GeometryError(f"Expected at least {needed} curves to loft, got {len(given)}")
    tips = [_as_point(section) for section in given]
    sections = [
        expect(section, Curve).with_positive_weights()
        for section, tip in zip(given, tips, strict=True)
        if tip is None
    ]
    if not sections:
        raise GeometryError("Expected a curve among the sections, got only points")
    if all(curve.closed for curve in sections):
        sections = [_as_periodic(curve) for curve in sections]
    tolerance = checks.tolerance(tolerance, _REFIT_TOLERANCE * max(curve.size for curve in sections))
    basis, rows = align_sections(sections, tolerance) if align else stack_sections(sections)

    rows = rows.swapaxes(0, 1)  # now indexed [section, control point]
    for index, tip in enumerate(tips):
        if tip is not None:  # a tip takes the weights of the section beside it
            weights = rows[max(index - 1, 0), :, 3:]
            rows = np.insert(rows, index, weights * [*tip, 1], axis=0)

    v = site_parameters(cartesian(rows), spacing, closed)
    degree = checks.whole(degree, "the degree", 1, MAX_DEGREE)
    if (start_tangent is not None or end_tangent is not None) and (closed or degree < 2):
        raise GeometryError("Expected an open loft of degree 2 or more for end tangents")
    start_derivative = _end_derivative(start_tangent, rows[0], rows[1], v[1] - v[0])
    end_derivative = _end_derivative(end_tangent, rows[-1], rows[-2], v[-2] - v[-1])
    across = interpolating_spline(v, rows, degree, closed, (start_derivative, end_derivative))
    return Surface._of((basis, across.basis), across.rows.swapaxes(0, 1)).with_positive_weights()


def _as_point(section: Curve | Points) -> Array | None:
    """The position of a section that is a point, or a curve that has collapsed to one; otherwise None."""
    if isinstance(section, Curve):
        return section.points[0] if section.size <= section._noise else None
    if isinstance(section, ControlNet):  # a patch, which the caller refuses
        return None
    return checks.points(section, 0, "a section that is no curve")


def _as_periodic(curve: Curve) -> Curve:
    return curve if curve.periodic else Curve._of(with_unit_ends(curve)._spline.close())


def _end_derivative(
    tangent: EndTangent | None, end_rows: Array, neighbour_rows: Array, v_step: float
) -> Array | None:
    """The derivative of an end section's homogeneous rows. Its neighbour is a signed `v_step` further on."""
    if tangent is None:
        return None
    if isinstance(tangent, str):
        checks.choice(tangent, "a tangent", ("square",))
        derivatives = _square_tangents(cartesian(end_rows), cartesian(neighbour_rows)) / v_step
    else:
        derivatives = checks.points(tangent, 0, "a tangent")
    return np.column_stack([derivatives * end_rows[:, 3:], np.zeros(len(end_rows))])


def _square_tangents(end: Array, neighbour: Array) -> Array:
    """Tangents from an end section's control points toward its neighbour's, at right angles to the section.

    From a tip they point outward instead, parallel to the plane of the neighbour.
    """
    is_tip = extent(end) <= TOUCHING * extent(neighbour)
    toward_neighbour = neighbour.mean(axis=0) - end.mean(axis=0)
    points = neighbour if is_tip else end
    _, spreads, principal_axes = np.linalg.svd(points - points.mean(axis=0))
    is_straight = spreads[1] <= TOUCHING * spreads[0]
    if is_straight:
        normal = unit(reject(toward_neighbour, principal_axes[0]))
    else:
        normal = principal_axes[2] * (np.sign(principal_axes[2] @ toward_neighbour) or 1)
    if is_tip:
        return _ELLIPSE_DERIVATIVE * reject(neighbour - end, normal)
    return normal * norm(neighbour - end).mean()
