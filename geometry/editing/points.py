"""Add, extrude and delete control points; open and close; set knots.

Shapes in Bézier form gain and lose whole segments, as Blender's Bézier curves do. Others gain
and lose single points, and even knots stay even.
"""

import numpy as np

from .. import checks
from ..arguments import Axis, Numbers, Points
from ..arrays import Array, norm
from ..errors import GeometryError
from ..kernel.basis import Basis
from ..kernel.spline import Spline, chain, indices
from ..limits import TOUCHING
from ..shapes.axis import Tensor, spline_of, with_spline
from ..shapes.curve import Curve
from ..shapes.kinds import expect
from ..shapes.net import cartesian
from .inheritance import inherited_basis


def add_point(curve: Curve, t: float, offset: Points = (0, 0, 0)) -> Curve:
    """Add a control point at a parameter, then pull the curve there by `offset`."""
    basis = expect(curve, Curve)._basis
    refined = curve.insert_knot(t, basis.degree if _segmented(basis) else 1)
    acting, values = (column[:, 0] for column in refined._basis.stencil(refined._basis.parameters([t])))
    shares = values * refined.weights[acting] / (values @ refined.weights[acting])
    moved = acting[[shares.argmax()]]
    if _segmented(basis) and basis.degree > 2:  # the handles come along
        moved = (moved + np.arange(-1, 2)) % refined._basis.count
    points = refined.points.copy()
    points[moved] += checks.points(offset, 0, "the offset") / shares.max()
    return refined.with_points(points)


def extrude_points(shape: Tensor, offset: Points, at_start: bool = False, axis: Axis | None = None) -> Tensor:
    """Add a copy of the last control point or row, or of the first, moved by `offset`."""
    spline = spline_of(shape, axis)
    if spline.basis.periodic:
        raise GeometryError("A closed shape has no end to extrude; open it first")
    basis, rows = spline.reverse() if at_start else spline
    added = rows[-1:].copy()
    added[..., :3] += added[..., 3:4] * checks.points(offset, 0, "the offset")
    width = basis.breaks[-1] - basis.breaks[-2]
    if _segmented(basis):
        line = Spline(Basis.over(np.array([0, width]), 1), np.concatenate([rows[-1:], added]))
        longer = chain([Spline(basis, rows), line])
    else:
        knots = np.append(basis.knots, basis.knots[-1] + width)
        if basis.clamped:
            knots[basis.count + 1 :] = knots[-1]
        longer = Spline(Basis(basis.degree, knots), np.concatenate([rows, added]))
    longer = longer.reverse() if at_start else longer
    return with_spline(shape, axis, longer.rescale(basis.start, basis.end))


def delete_points(shape: Tensor, which: Numbers, axis: Axis | None = None) -> Tensor:
    """Remove control points, or rows of them. The degree drops if too few are left."""
    basis, rows = spline_of(shape, axis)
    doomed = np.unique(indices(which, basis.count, "the points"))
    joints = doomed[doomed % basis.degree == 0] // basis.degree
    if _segmented(basis) and len(joints):
        return with_spline(shape, axis, _without_joints(Spline(basis, rows), joints))
    kept = np.delete(np.arange(basis.count), doomed)
    _require_two(len(kept))
    degree = min(basis.degree, len(kept) - 1)
    if _even(basis) or degree < basis.degree:
        clamped = basis.clamped or basis.periodic
        fewer = (
            Basis.uniform(len(kept), degree, basis.periodic)
            if clamped
            else Basis(degree, np.arange(len(kept) + degree + 1.0))
        )
    else:  # each point takes the knot nearest to it along
        inner = basis.inner
        for place in basis.confine(basis.greville[doomed]):
            inner = np.delete(inner, 1 + np.abs(inner[1:-1] - place).argmin())
        fewer = Basis.over(inner, degree, basis.periodic)
    return with_spline(shape, axis, Spline(fewer.rescaled(basis.start, basis.end), rows[kept]))


def _without_joints(spline: Spline, joints: Array) -> Spline:
    """Each joint takes the handles on both sides with it."""
    basis, degree = spline.basis, spline.basis.degree
    kept = np.delete(np.arange(len(basis.breaks) - basis.periodic), joints)
    _require_two(len(kept))
    starts, ends = (kept, np.roll(kept, -1)) if basis.periodic else (kept[:-1], kept[1:])
    steps = np.arange(degree)
    chosen = np.where(
        2 * steps <= degree, starts[:, None] * degree + steps, (ends[:, None] - 1) * degree + steps
    ).ravel()
    chosen = chosen if basis.periodic else np.append(chosen, kept[-1] * degree)
    breaks = np.linspace(basis.start, basis.end, len(starts) + 1)
    return Spline(
        Basis.from_breaks(breaks, degree, degree, basis.periodic), spline.rows[chosen % basis.count]
    )


def set_closed(shape: Tensor, closed: bool = True, axis: Axis | None = None) -> Tensor:
    """Close into a loop, or open up. If the ends already meet, closing keeps the shape."""
    spline = spline_of(shape, axis)
    basis, rows = spline
    if basis.periodic == closed:
        return shape
    if not closed and basis.in_bezier_form and len(basis.breaks) > 2:
        changed = spline.part(basis.start, basis.breaks[-2])
    elif closed and _ends_meet(spline.clamp(), shape.size):
        changed = spline.clamp().close()
    elif closed and _segmented(basis):
        changed = chain([spline, _closing_segment(spline)]).close()
    else:
        even = Basis.uniform(basis.count, min(basis.degree, basis.count - 1), closed)
        changed = Spline(
            even if _even(basis) else inherited_basis(basis, np.arange(basis.count), closed), rows
        )
    return with_spline(shape, axis, changed.rescale(basis.start, basis.end))


def with_knots(shape: Tensor, knots: Numbers | None = None, axis: Axis | None = None) -> Tensor:
    """The same control points over other knots; None gives even ones."""
    basis, rows = spline_of(shape, axis)
    return with_spline(
        shape, axis, Spline(Basis.checked(basis.count, basis.degree, knots, basis.periodic), rows)
    )


def _segmented(basis: Basis) -> bool:
    return basis.in_bezier_form and basis.degree > 1


def _even(basis: Basis) -> bool:
    return bool(np.ptp(np.diff(basis.inner)) <= basis.slack)


def _require_two(count: int) -> None:
    if count < 2:
        raise GeometryError(f"Expected at least two control points to remain, got {count}")


def _ends_meet(spline: Spline, size: float) -> bool:
    first, last = spline.rows[[0, -1]]
    same_weight = np.allclose(first[..., 3], last[..., 3], rtol=TOUCHING, atol=0)
    return same_weight and bool(norm(cartesian(first) - cartesian(last)).max() <= TOUCHING * size)


def _closing_segment(spline: Spline) -> Spline:
    """From the end back to the start; from degree 3 up, with mirrored handles."""
    basis, rows = spline
    closing = rows[[-1, 0]]
    if basis.degree >= 3:
        closing = rows[[-1, -1, 0, 0]]
        closing[1:3, ..., :3] += closing[1:3, ..., 3:4] * (
            cartesian(rows[[-1, 0]]) - cartesian(rows[[-2, 1]])
        )
    return Spline(Basis.over(basis.breaks[-2:], len(closing) - 1), closing)
