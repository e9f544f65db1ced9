"""Surfaces that span curves: extruded, translational, ruled and lofted."""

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
from ..from_points.interpolation import sites, through
from ..primitives import line
from .loft_sections import as_given, matched

# Of the size. Only sections that are paced differently have to be fitted anew.
_REFIT_TOLERANCE = 2e-4
# A cubic is nearly a quarter of an ellipse if its end derivatives are this many times the half axes.
_ROUND = 1.66


def translational(profile: Curve, path: Curve) -> Surface:
    """Slide the profile along the path without turning it. u follows the profile."""
    ours, theirs = expect(profile, Curve).homogeneous[:, None], expect(path, Curve).homogeneous[None]
    shifts = theirs[..., :3] - theirs[..., 3:] * path.evaluate(path.domain[0])
    checks.point_count(ours.size * theirs.size // 16)
    points = ours[..., :3] * theirs[..., 3:] + ours[..., 3:] * shifts
    return Surface._of(
        (profile._basis, path._basis), np.concatenate([points, ours[..., 3:] * theirs[..., 3:]], axis=-1)
    )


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
    twist; curved ones that are paced differently are then met within the tolerance. An end tangent is a
    derivative over v from 0 to 1, or "square": at right angles to the section, which makes a tip round.
    """
    given = [curves] if isinstance(curves, Curve) else list(curves)
    if len(given) < 2 + closed:
        raise GeometryError(f"Expected at least {2 + closed} curves to loft, got {len(given)}")
    tips = {number: tip for number, section in enumerate(given) if (tip := _tip(section)) is not None}
    sections = [
        expect(section, Curve).with_positive_weights() for k, section in enumerate(given) if k not in tips
    ]
    if not sections:
        raise GeometryError("Expected a curve among the sections, got only points")
    if all(curve.closed for curve in sections):
        sections = [
            curve if curve.periodic else Curve._of(with_unit_ends(curve)._spline.close())
            for curve in sections
        ]
    slack = checks.tolerance(tolerance, _REFIT_TOLERANCE * max(curve.size for curve in sections))
    basis, rows = matched(sections, slack) if align else as_given(sections)
    rows = rows.swapaxes(0, 1)
    for number, tip in tips.items():
        rows = np.insert(rows, number, rows[max(number - 1, 0), :, 3:] * [*tip, 1], axis=0)
    t, degree = sites(cartesian(rows), spacing, closed), checks.whole(degree, "the degree", 1, MAX_DEGREE)
    if (start_tangent is not None or end_tangent is not None) and (closed or degree < 2):
        raise GeometryError("Expected an open loft of degree 2 or more for end tangents")
    slopes = _slope(start_tangent, rows[:2], t[1] - t[0]), _slope(end_tangent, rows[:-3:-1], t[-2] - t[-1])
    across = through(t, rows, degree, closed, slopes)
    return Surface._of((basis, across.basis), across.rows.swapaxes(0, 1)).with_positive_weights()


def _tip(section: Curve | Points) -> Array | None:
    if isinstance(section, Curve):
        return section.points[0] if section.size <= section._noise else None
    return (
        None if isinstance(section, ControlNet) else checks.points(section, 0, "a section that is no curve")
    )


def _slope(tangent: EndTangent | None, rows: Array, step: float) -> Array | None:
    """`rows` are the end section and its neighbour, which is `step` further on in v."""
    if tangent is None:
        return None
    if isinstance(tangent, str):
        checks.choice(tangent, "a tangent", ("square",))
        end, beside = cartesian(rows)
        is_tip = extent(end) <= TOUCHING * extent(beside)
        away = beside.mean(axis=0) - end.mean(axis=0)
        spread, axes = np.linalg.svd((beside if is_tip else end) - (beside if is_tip else end).mean(axis=0))[
            1:
        ]
        straight = spread[1] <= TOUCHING * spread[0]
        normal = unit(reject(away, axes[0])) if straight else axes[2] * (np.sign(axes[2] @ away) or 1)
        vectors = (
            _ROUND * reject(beside - end, normal) if is_tip else normal * norm(beside - end).mean()
        ) / step
    else:
        vectors = checks.points(tangent, 0, "a tangent")
    return np.column_stack([vectors * rows[0, :, 3:], np.zeros(rows.shape[1])])
