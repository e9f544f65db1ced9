"""The plane curves on which an equation holds.

Marching squares traces the sign changes of F on a grid, with each root refined by bisection. The polylines
are then subdivided until they lie close to the curves, and fitted. Branches that cross are not followed
through the crossing, and a curve on which F does not change sign is missed.
"""

from collections.abc import Callable

import numpy as np

from .. import checks
from ..arguments import Expression, Range
from ..arrays import Array, norm, segment_distance
from ..construction.from_points.fitting import fit
from ..errors import GeometryError
from ..limits import DEFAULT_TOLERANCE, MAX_BRANCHES
from ..proximity import chains
from ..shapes.curve import Curve
from .explicit import range_of
from .formula import formula_of

#: From (..., 2) points to the (...) values of F.
Field = Callable[[Array], Array]
_BISECTIONS = 48
_MAX_SUBDIVISIONS = 8


def implicit_curves(
    equation: Expression,
    x_range: Range = (-2, 2),
    y_range: Range = (-2, 2),
    tolerance: float | None = None,
    cells: int = 400,
) -> list[Curve]:
    """The curves F(x, y) = 0 within a rectangle, or those of an equation with two sides.

    F must change sign across a curve, and a loop smaller than one of the cells may be missed.
    """
    formula = formula_of(equation, "xy", equation=True)
    cells = checks.whole(cells, "cells", 8, 2000)
    low, high = np.array([range_of(x_range, "the x range"), range_of(y_range, "the y range")]).T
    tolerance = checks.tolerance(tolerance, DEFAULT_TOLERANCE * float(norm(high - low)) / 4)

    margin = 1e-7 * (high - low)  # so that a curve on the very edge is inside
    low, high = low - margin, high + margin

    def field(points: Array) -> Array:
        return formula.values({"x": points[..., 0], "y": points[..., 1]}, strict=False)

    xs, ys = np.linspace(low, high, cells + 1).T
    grid = np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=-1)
    roots, segments = _marching_squares(field, grid)
    branches = chains(segments)
    if len(branches) > MAX_BRANCHES:
        raise GeometryError(
            f"The equation has {len(branches)} branches here, and the limit is {MAX_BRANCHES}"
        )

    min_size = 1e-3 * norm(high - low) / cells  # a smaller branch is only a point
    curves = []
    for root_indices, closed in branches:
        points = roots[root_indices]
        if norm(np.ptp(points, axis=0)) > min_size:
            points = _subdivide_polyline(field, points, closed, tolerance / 8)
            curves.append(fit(points, tolerance / 2, closed=closed))
    if not curves:
        raise GeometryError("The equation has no curve in this rectangle: it never changes sign")
    return curves


def _bisect(field: Field, starts: Array, ends: Array) -> tuple[Array, Array]:
    """The point at which the sign changes on each segment, and whether that is a root.

    It is not if the ends have the same sign, or if the change is a pole or a jump.
    """
    start_values, end_values = field(starts), field(ends)
    for _ in range(_BISECTIONS):
        midpoints = (starts + ends) / 2
        in_second_half = ((field(midpoints) > 0) == (start_values > 0))[:, None]
        starts = np.where(in_second_half, midpoints, starts)
        ends = np.where(in_second_half, ends, midpoints)
    with np.errstate(invalid="ignore"):
        residuals = np.abs(field(starts)) + np.abs(field(ends))
        tends_to_zero = residuals <= 1e-3 * (np.abs(start_values) + np.abs(end_values))
    is_finite = np.isfinite(start_values) & np.isfinite(end_values)
    changes_sign = (start_values > 0) != (end_values > 0)
    return starts, tends_to_zero & is_finite & changes_sign


def _marching_squares(field: Field, grid: Array) -> tuple[Array, Array]:
    """The (n, 2) sign changes on the edges of a grid of points, and (m, 2) indices of roots to be joined."""
    is_positive = field(grid) > 0
    # Whether the sign changes on each edge that runs along x, and on each that runs along y.
    x_changes = is_positive[:-1] != is_positive[1:]
    y_changes = is_positive[:, :-1] != is_positive[:, 1:]
    starts = np.concatenate([grid[:-1][x_changes], grid[:, :-1][y_changes]])
    ends = np.concatenate([grid[1:][x_changes], grid[:, 1:][y_changes]])
    points, is_root = _bisect(field, starts, ends)

    # For each cell: the index of the point on its bottom, right, top and left side, or -1.
    x_indices = _number_flags(x_changes, 0)
    y_indices = _number_flags(y_changes, int(x_changes.sum()))
    cell_sides = np.stack([x_indices[:, :-1], y_indices[1:], x_indices[:, 1:], y_indices[:-1]], axis=-1)
    change_counts = (cell_sides >= 0).sum(axis=-1)
    simple_cells = cell_sides[change_counts == 2]

    # A saddle cell has four points, and the sign at its centre decides how they pair up. If that is the sign
    # at the bottom left, the pairs are bottom-right and top-left; otherwise, left-bottom and right-top.
    is_saddle = change_counts == 4
    saddle_cells = cell_sides[is_saddle]
    centres = ((grid[:-1, :-1] + grid[1:, 1:]) / 2)[is_saddle]
    like_bottom_left = (field(centres) > 0) == is_positive[:-1, :-1][is_saddle]
    saddle_cells = np.where(like_bottom_left[:, None], saddle_cells, np.roll(saddle_cells, 1, axis=1))

    segments = np.concatenate([simple_cells[simple_cells >= 0], saddle_cells.ravel()]).reshape(-1, 2)
    return points, segments[is_root[segments].all(axis=1)]


def _number_flags(flags: Array, first: int) -> Array:
    """Consecutive numbers from `first` where the flags are set, in row-major order, and -1 elsewhere."""
    return np.where(flags, first + np.cumsum(flags).reshape(flags.shape) - 1, -1)


def _subdivide_polyline(field: Field, points: Array, closed: bool, tolerance: float) -> Array:
    """Insert the root on each chord's perpendicular bisector, until the chords are within the tolerance."""
    if closed:
        points = np.concatenate([points, points[:1]])
    for _ in range(_MAX_SUBDIVISIONS):
        starts, ends = points[:-1], points[1:]
        midpoints = (starts + ends) / 2
        sideways = (ends - starts)[:, ::-1] * [-0.7, 0.7]  # the chord, turned left and shortened
        roots, is_root = _bisect(field, midpoints - sideways, midpoints + sideways)
        coarse_chords = np.flatnonzero(is_root & (segment_distance(roots, starts, ends) > tolerance))
        if not len(coarse_chords):
            break
        points = np.insert(points, coarse_chords + 1, roots[coarse_chords], axis=0)
    return points
