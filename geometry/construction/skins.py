"""Surfaces that span curves: extruded, translational, ruled and lofted."""

from collections.abc import Iterable

import numpy as np

from .. import checks
from ..arguments import Points, Spacing
from ..arrays import Array, norm, unit
from ..editing.joining import with_unit_ends
from ..errors import GeometryError
from ..kernel.spline import common_basis
from ..limits import MAX_DEGREE
from ..shapes.curve import Curve
from ..shapes.kinds import expect, shape_list
from ..shapes.surface import Surface
from .interpolation import sites, through
from .primitives import line

# Points compared along each section. Many small numbers divide it, so even knots are among them.
_PROBES = 240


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
    curves: Iterable[Curve],
    degree: int = 3,
    closed: bool = False,
    spacing: Spacing = "centripetal",
    align: bool = True,
) -> Surface:
    """The surface through the curves, in their order. u follows the curves.

    With `align`, curves are reversed, and closed ones restarted, so that the surface does not twist.
    """
    sections = [curve.with_positive_weights() for curve in shape_list(curves, Curve)]
    if len(sections) < 2 + closed:
        raise GeometryError(f"Expected at least {2 + closed} curves to loft, got {len(sections)}")
    if all(curve.closed for curve in sections):
        sections = [
            curve if curve.periodic else Curve._of(with_unit_ends(curve)._spline.close())
            for curve in sections
        ]
    if align:
        for index in range(1, len(sections)):
            sections[index] = _aligned(sections[index], sections[index - 1])
    splines = common_basis(
        [curve._spline._replace(rows=curve.homogeneous / curve.weights.max()) for curve in sections]
    )
    rows = np.stack([spline.rows for spline in splines])
    t = sites(rows[..., :3] / rows[..., 3:], spacing, closed)
    across = through(t, rows, checks.whole(degree, "the degree", 1, MAX_DEGREE), closed)
    return Surface._of((splines[0].basis, across.basis), across.rows.swapaxes(0, 1)).with_positive_weights()


def _probes(curve: Curve) -> Array:
    return curve.evaluate(curve.domain[0] + curve._basis.width * np.arange(_PROBES + 1) / _PROBES)


def _aligned(curve: Curve, previous: Curve) -> Curve:
    """The direction, and for a loop the start, that keep matching points closest."""
    ours, theirs = _probes(curve), _probes(previous)
    if not (curve.periodic and previous.periodic):
        return curve.reverse() if norm(ours[::-1] - theirs).sum() < norm(ours - theirs).sum() else curve
    travel = unit(ours.mean(axis=0) - theirs.mean(axis=0))
    ours, theirs = ours[:-1] - ours[:-1].mean(axis=0), theirs[:-1] - theirs[:-1].mean(axis=0)
    facing, before = (unit(np.cross(ring, np.roll(ring, -1, axis=0)).sum(axis=0)) for ring in (ours, theirs))
    # Both loops should wind the same way round the direction from one to the other.
    along = (facing @ travel) * (before @ travel)
    if (along if abs(along) > 0.05 else facing @ before) < 0:
        curve, ours = curve.reverse(), np.roll(ours[::-1], 1, axis=0)
    shifts = (np.arange(_PROBES)[:, None] + np.arange(_PROBES)) % _PROBES
    best = np.einsum("spc,pc->s", ours[shifts], theirs).argmax() / _PROBES
    basis = curve._basis
    start = float(basis.snap(basis.start + best * basis.width, 2 * basis.width / _PROBES))
    if start in curve.domain:
        return curve
    return Curve._of(curve._spline.part(start, start + basis.width).close())
