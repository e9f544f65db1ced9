"""Changes of basis that lose detail: lower degree, fewer knots."""

from collections.abc import Callable

import numpy as np

from ..arguments import Numbers
from ..arrays import Array, cut_intervals, divide, norm
from ..errors import GeometryError
from .basis import Basis
from .solve import least_squares
from .spline import Spline

_MANY_POINTS = 32


def sample_parameters(basis: Basis, density: int = 2) -> Array:
    """Enough parameters in every span to pin a polynomial down `density` times over."""
    return cut_intervals(basis.breaks, density * (basis.degree + 1))


def fitting_parameters(basis: Basis, density: int = 2) -> Array:
    """As `sample_parameters`. With many points, a few for each point are enough, whatever the degree."""
    if basis.count <= _MANY_POINTS:
        return sample_parameters(basis, density)
    return cut_intervals(
        basis.breaks if basis.periodic else np.unique(basis.confine(basis.greville)), density + 2
    )


def spread_parameters(spline: Spline, density: int) -> Array:
    """Like `sample_parameters`, with more where uneven weights make the shape race ahead."""
    t = sample_parameters(spline.basis, density)
    if np.ptp(spline.rows[..., 3]) > 0 and spline.rows[..., 3].min() > 0:
        usual = None
        for _ in range(6):
            rows = spline.at(t)
            steps = gaps(rows[1:], rows[:-1])
            usual = usual or steps.mean()
            t = cut_intervals(t, 1 + (steps > 2 * usual))
    return t


def fit_rows(target: Basis, t: Array, values: Array) -> Spline:
    """The least-squares fit to values at ascending parameters. Open ends are met exactly."""
    return Spline(target, least_squares(target.stencil(t), values, target.count, not target.periodic))


def project(spline: Spline, target: Basis) -> Spline:
    """The nearest spline in a basis whose breaks are among the spline's own."""
    t = sample_parameters(spline.basis)
    return fit_rows(target, t, spline.at(t))


def lower_degree(spline: Spline, by: int) -> Spline:
    """Undo elevation as nearly as possible: each knot loses `by` copies, but keeps one."""
    basis = spline.basis
    if basis.degree - by < 1:
        raise GeometryError(f"Degree {basis.degree} cannot go down by {by}: the lowest is 1")
    repeats = np.maximum(basis.repeats - by, 1)
    return project(spline, Basis.from_breaks(basis.breaks, repeats, basis.degree - by, basis.periodic))


def gaps(first: Array, second: Array) -> Array:
    """The largest distance in each row between two arrays of homogeneous points."""
    ours, theirs = (divide(rows[..., :3], rows[..., 3:4], np.nan) for rows in (first, second))
    distances = np.nan_to_num(norm(ours - theirs), nan=np.inf)
    return distances.reshape(len(distances), -1).max(axis=1)


def remove_knots(
    spline: Spline, tolerance: float, across: Callable[[Array], Array], only: Numbers | None = None
) -> Spline:
    """Drop as many knots as the tolerance lets go, the least needed first.

    Each round drops a spread of knots, refits to the original, and puts back those near any
    place that moved too far. `across` samples rows along a surface's other direction.
    """
    original, breaks = spline.basis, spline.basis.breaks
    t = sample_parameters(original, 4)
    wanted = across(spline.at(t))
    repeats = original.repeats.copy()
    locked = np.zeros(len(breaks), dtype=bool)
    if only is not None:
        locked = ~np.isin(breaks, original.snap(original.parameters(only, "the knot")))
    locked[0], locked[-1] = True, locked[-1] or not original.periodic
    fewest = 2 if original.periodic else original.degree + 1

    def attempt(dropped: Array) -> tuple[Spline, Array]:
        """The fit without these knots, and which of them are to blame if it fails."""
        target = Basis.from_breaks(breaks, repeats - dropped, original.degree, original.periodic)
        if target.count < fewest:
            return spline, np.flatnonzero(dropped)[-1:]
        trial, places = project(spline, target), breaks[dropped]
        moved = t[gaps(across(trial.at(t)), wanted) > 0.97 * tolerance]  # a margin for the sampling
        if not len(moved) and trial.rows[..., 3].min() <= 0 < spline.rows[..., 3].min():
            moved = places
        return trial, np.flatnonzero(dropped)[((places[1:] + places[:-1]) / 2).searchsorted(moved)]

    current, bold = spline, True
    while True:
        locked[-1] |= repeats[-1] == 1  # a seam keeps its last knot
        need = np.where(locked | (repeats == 0), np.inf, _need(current, breaks, repeats))
        dropped = need <= tolerance * 1e-4  # knots that do nothing can all go at once
        bold = bold and bool(dropped.any())
        if not bold:
            dropped = _least_needed(need, repeats)
            if not dropped.any():
                return current
        while dropped.any():
            trial, blamed = attempt(dropped)
            if not len(blamed):
                current, repeats = trial, repeats - dropped
                break
            if bold:
                bold = False
                break
            dropped[blamed], locked[blamed] = False, True


def _need(spline: Spline, breaks: Array, repeats: Array) -> Array:
    """How far control points must move to smooth out the jump that each knot allows."""
    basis, need = spline.basis, np.zeros(len(breaks))
    for count in np.unique(repeats[(repeats > 0) & (repeats <= basis.degree)]):
        chosen = repeats == count
        order = basis.degree + 1 - int(count)
        left = basis.stencil(breaks[chosen], order, "left")
        right = basis.stencil(np.append(breaks[:-1], basis.start)[chosen], order, "right")
        jump = (right.apply(spline.rows) - left.apply(spline.rows))[..., :4]
        lever = np.abs(left.factors).sum(axis=0) + np.abs(right.factors).sum(axis=0)
        need[chosen] = norm(jump).reshape(len(jump), -1).max(axis=1) / lever
    return need / np.abs(spline.rows[..., 3]).max()


def _least_needed(need: Array, repeats: Array) -> Array:
    """The knots that are needed less than their neighbours."""
    present = np.flatnonzero(repeats > 0)
    # Needs within a factor of two count as equal, and then every other knot goes.
    rank = np.argsort(np.lexsort((np.arange(len(present)) % 2, np.floor(np.log2(need[present] + 1e-300)))))
    around = np.lib.stride_tricks.sliding_window_view(np.pad(rank, 1, mode="edge"), 3)
    dropped = np.zeros(len(need), dtype=bool)
    dropped[present[rank == around.min(axis=1)]] = True
    return dropped & np.isfinite(need)
