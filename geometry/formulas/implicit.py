"""The plane curves on which an equation holds: trace them on a grid, then fit."""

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

Field = Callable[[Array], Array]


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
    formula, cells = formula_of(equation, "xy", equation=True), checks.whole(cells, "cells", 8, 2000)
    low, high = np.array([range_of(x_range, "the x range"), range_of(y_range, "the y range")]).T
    slack = checks.tolerance(tolerance, DEFAULT_TOLERANCE * float(norm(high - low)) / 4)

    margin = 1e-7 * (high - low)  # so that a curve on the very edge is inside
    low, high = low - margin, high + margin

    def field(points: Array) -> Array:
        return formula.values({"x": points[..., 0], "y": points[..., 1]}, strict=False)

    points, edges = _march(
        field, np.stack(np.meshgrid(*np.linspace(low, high, cells + 1).T, indexing="ij"), axis=-1)
    )
    branches = chains(edges)
    if len(branches) > MAX_BRANCHES:
        raise GeometryError(
            f"The equation has {len(branches)} branches here, and the limit is {MAX_BRANCHES}"
        )
    curves = [
        fit(_filled_in(field, points[order], closed, slack / 8), slack / 2, closed=closed)
        for order, closed in branches
        if norm(np.ptp(points[order], axis=0)) > 1e-3 * norm(high - low) / cells
    ]
    if not curves:
        raise GeometryError("The equation has no curve in this rectangle: it never changes sign")
    return curves


def _bisect(field: Field, starts: Array, ends: Array) -> tuple[Array, Array]:
    """The sign change on each segment, and whether it is a root rather than a pole or a gap."""
    first, last = field(starts), field(ends)
    for _ in range(48):
        middles = (starts + ends) / 2
        beyond = ((field(middles) > 0) == (first > 0))[:, None]
        starts, ends = np.where(beyond, middles, starts), np.where(beyond, ends, middles)
    with np.errstate(invalid="ignore"):
        calm = np.abs(field(starts)) + np.abs(field(ends)) <= 1e-3 * (np.abs(first) + np.abs(last))
    return starts, calm & np.isfinite(first) & np.isfinite(last) & ((first > 0) != (last > 0))


def _march(field: Field, grid: Array) -> tuple[Array, Array]:
    """Marching squares: the roots on the grid's edges, and the pairs of them that a cell joins."""
    above = field(grid) > 0
    along, across = above[:-1] != above[1:], above[:, :-1] != above[:, 1:]
    starts = np.concatenate([grid[:-1][along], grid[:, :-1][across]])
    points, sound = _bisect(field, starts, np.concatenate([grid[1:][along], grid[:, 1:][across]]))
    first = np.where(along, np.cumsum(along).reshape(along.shape) - 1, -1)
    second = np.where(across, along.sum() + np.cumsum(across).reshape(across.shape) - 1, -1)
    sides = np.stack([first[:, :-1], second[1:], first[:, 1:], second[:-1]], axis=-1)
    crossed = (sides >= 0).sum(axis=-1)
    plain, saddles = sides[crossed == 2], sides[crossed == 4]
    centres = ((grid[:-1, :-1] + grid[1:, 1:]) / 2)[crossed == 4]
    joined = (field(centres) > 0) == above[:-1, :-1][crossed == 4]
    saddles = np.where(joined[:, None], saddles, np.roll(saddles, 1, axis=1))
    edges = np.concatenate([plain[plain >= 0], saddles.ravel()]).reshape(-1, 2)
    return points, edges[sound[edges].all(axis=1)]


def _filled_in(field: Field, points: Array, closed: bool, sag: float) -> Array:
    """Add the root beside the middle of each chord until the chords lie close to the curve."""
    points = np.concatenate([points, points[:1]]) if closed else points
    for _ in range(8):
        starts, ends = points[:-1], points[1:]
        middles, sideways = (starts + ends) / 2, (ends - starts)[:, ::-1] * [-0.7, 0.7]
        found, sound = _bisect(field, middles - sideways, middles + sideways)
        wanted = np.flatnonzero(sound & (segment_distance(found, starts, ends) > sag))
        if not len(wanted):
            break
        points = np.insert(points, wanted + 1, found[wanted], axis=0)
    return points
