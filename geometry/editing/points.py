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
    refined = curve.insert_knot(t, basis.degree if _has_handles(basis) else 1)

    # Move the control point whose rational basis function is the greatest at t.
    stencil = refined._basis.stencil(refined._basis.parameters([t]))
    point_indices = stencil.indices[:, 0]
    basis_values = stencil.factors[:, 0]
    weights = refined.weights[point_indices]
    influences = basis_values * weights / (basis_values @ weights)
    moving_indices = point_indices[[influences.argmax()]]
    if _has_handles(basis) and basis.degree > 2:  # the handles move with their joint
        moving_indices = (moving_indices + np.arange(-1, 2)) % refined._basis.count
    points = refined.points.copy()
    points[moving_indices] += checks.points(offset, 0, "the offset") / influences.max()
    return refined.with_points(points)


def extrude_points(shape: Tensor, offset: Points, at_start: bool = False, axis: Axis | None = None) -> Tensor:
    """Add a copy of the last control point or row, or of the first, moved by `offset`."""
    spline = spline_of(shape, axis)
    if spline.basis.periodic:
        raise GeometryError("A closed shape has no end to extrude; open it first")
    basis, rows = spline.reverse() if at_start else spline
    new_row = rows[-1:].copy()
    new_row[..., :3] += new_row[..., 3:4] * checks.points(offset, 0, "the offset")
    span_width = basis.breaks[-1] - basis.breaks[-2]
    if _has_handles(basis):
        line = Spline(Basis.over(np.array([0, span_width]), 1), np.concatenate([rows[-1:], new_row]))
        longer = chain([Spline(basis, rows), line])
    else:
        knots = np.append(basis.knots, basis.knots[-1] + span_width)
        if basis.clamped:
            knots[basis.count + 1 :] = knots[-1]
        longer = Spline(Basis(basis.degree, knots), np.concatenate([rows, new_row]))
    if at_start:
        longer = longer.reverse()
    return with_spline(shape, axis, longer.rescale(basis.start, basis.end))


def delete_points(shape: Tensor, which: Numbers, axis: Axis | None = None) -> Tensor:
    """Remove control points, or rows of them. The degree drops if too few are left."""
    spline = spline_of(shape, axis)
    basis, rows = spline
    deleted_indices = np.unique(indices(which, basis.count, "the points"))
    # In Bézier form, control point k × degree is joint k.
    deleted_joints = deleted_indices[deleted_indices % basis.degree == 0] // basis.degree
    if _has_handles(basis) and len(deleted_joints):
        return with_spline(shape, axis, _without_joints(spline, deleted_joints))
    _require_two_points(basis.count - len(deleted_indices))
    new_basis = _basis_without_points(basis, deleted_indices).rescaled(basis.start, basis.end)
    return with_spline(shape, axis, Spline(new_basis, np.delete(rows, deleted_indices, axis=0)))


def _basis_without_points(basis: Basis, deleted_indices: Array) -> Basis:
    count = basis.count - len(deleted_indices)
    degree = min(basis.degree, count - 1)
    if _has_even_knots(basis) or degree < basis.degree:
        if basis.clamped or basis.periodic:
            return Basis.uniform(count, degree, basis.periodic)
        return Basis(degree, np.arange(count + degree + 1.0))
    # For each deleted point, remove the inner knot that is nearest to its Greville abscissa.
    knots = basis.inner
    for t in basis.confine(basis.greville[deleted_indices]):
        knots = np.delete(knots, 1 + np.abs(knots[1:-1] - t).argmin())
    return Basis.over(knots, degree, basis.periodic)


def _without_joints(spline: Spline, deleted_joints: Array) -> Spline:
    """Delete joints or ends of a spline in Bézier form, with the handles on both sides of them."""
    basis, rows = spline
    degree = basis.degree
    joint_count = len(basis.breaks) - 1 if basis.periodic else len(basis.breaks)
    joints = np.delete(np.arange(joint_count), deleted_joints)
    _require_two_points(len(joints))
    if basis.periodic:
        starts, ends = joints, np.roll(joints, -1)
    else:
        starts, ends = joints[:-1], joints[1:]

    # A new segment has the first half of the old segment after its start, and the second half of the old
    # segment before its end.
    offsets = np.arange(degree)
    after_start = starts[:, None] * degree + offsets
    before_end = (ends[:, None] - 1) * degree + offsets
    point_indices = np.where(2 * offsets <= degree, after_start, before_end).ravel()
    if not basis.periodic:
        point_indices = np.append(point_indices, joints[-1] * degree)
    breaks = np.linspace(basis.start, basis.end, len(starts) + 1)
    new_basis = Basis.from_breaks(breaks, degree, degree, basis.periodic)
    return Spline(new_basis, rows[point_indices % basis.count])


def set_closed(shape: Tensor, closed: bool = True, axis: Axis | None = None) -> Tensor:
    """Close into a loop, or open up. If the ends already meet, closing keeps the shape."""
    spline = spline_of(shape, axis)
    basis, rows = spline
    if basis.periodic == closed:
        return shape
    if not closed and basis.in_bezier_form and len(basis.breaks) > 2:  # drop the closing segment
        result = spline.part(basis.start, basis.breaks[-2])
    elif closed and _ends_meet(spline.clamp(), shape.size):
        result = spline.clamp().close()
    elif closed and _has_handles(basis):
        result = chain([spline, _closing_segment(spline)]).close()
    else:
        new_basis = Basis.uniform(basis.count, min(basis.degree, basis.count - 1), closed)
        if not _has_even_knots(basis):
            new_basis = inherited_basis(basis, np.arange(basis.count), closed)
        result = Spline(new_basis, rows)
    return with_spline(shape, axis, result.rescale(basis.start, basis.end))


def with_knots(shape: Tensor, knots: Numbers | None = None, axis: Axis | None = None) -> Tensor:
    """The same control points over other knots; None gives even ones."""
    basis, rows = spline_of(shape, axis)
    new_basis = Basis.checked(basis.count, basis.degree, knots, basis.periodic)
    return with_spline(shape, axis, Spline(new_basis, rows))


def _has_handles(basis: Basis) -> bool:
    """Whether the spline consists of Bézier segments with control points between their ends."""
    return basis.in_bezier_form and basis.degree > 1


def _has_even_knots(basis: Basis) -> bool:
    return bool(np.ptp(np.diff(basis.inner)) <= basis.slack)


def _require_two_points(count: int) -> None:
    if count < 2:
        raise GeometryError(f"Expected at least two control points to remain, got {count}")


def _ends_meet(spline: Spline, size: float) -> bool:
    """Whether the first and the last row have the same positions and weights."""
    first, last = spline.rows[[0, -1]]
    same_weight = np.allclose(first[..., 3], last[..., 3], rtol=TOUCHING, atol=0)
    return same_weight and bool(norm(cartesian(first) - cartesian(last)).max() <= TOUCHING * size)


def _closing_segment(spline: Spline) -> Spline:
    """A segment from the end back to the start: a line, or from degree 3 up a cubic with mirrored handles."""
    basis, rows = spline
    if basis.degree < 3:
        segment_rows = rows[[-1, 0]]
    else:
        segment_rows = rows[[-1, -1, 0, 0]]
        handle_offsets = cartesian(rows[[-1, 0]]) - cartesian(rows[[-2, 1]])
        segment_rows[1:3, ..., :3] += segment_rows[1:3, ..., 3:4] * handle_offsets
    return Spline(Basis.over(basis.breaks[-2:], len(segment_rows) - 1), segment_rows)
