"""Changes of basis that lose detail: lower degree, fewer knots. Both are least-squares fits to samples."""

from collections.abc import Callable

import numpy as np

from ..arguments import Numbers
from ..arrays import Array, cut_intervals, divide, norm
from ..errors import GeometryError
from .basis import Basis
from .solve import least_squares
from .spline import Spline

# With more control points than this, a fit takes a few samples for each point, whatever the degree.
_MANY_POINTS = 32
_RATIONAL_REFINEMENT_ROUNDS = 6
# The fraction of the tolerance that samples may use, since the error may be larger between them.
_SAMPLING_MARGIN = 0.97
# A knot whose removal costs less than this fraction of the tolerance has no effect on the shape.
_REDUNDANT_COST = 1e-4


def sample_parameters(basis: Basis, density: int = 2) -> Array:
    """In every span, `density` times as many parameters as determine its polynomial."""
    return cut_intervals(basis.breaks, density * (basis.degree + 1))


def fitting_parameters(basis: Basis, density: int = 2) -> Array:
    """Like `sample_parameters`, but with only a few for each control point if there are many of those."""
    if basis.count <= _MANY_POINTS:
        return sample_parameters(basis, density)
    if basis.periodic:
        return cut_intervals(basis.breaks, density + 2)
    return cut_intervals(np.unique(basis.confine(basis.greville)), density + 2)


def spread_parameters(spline: Spline, density: int) -> Array:
    """Like `sample_parameters`, with more where uneven weights leave the points far apart."""
    t = sample_parameters(spline.basis, density)
    weights = spline.rows[..., 3]
    if np.ptp(weights) > 0 and weights.min() > 0:
        initial_mean_step = None
        for _ in range(_RATIONAL_REFINEMENT_ROUNDS):
            rows = spline.at(t)
            steps = _row_distances(rows[1:], rows[:-1])
            if not initial_mean_step:
                initial_mean_step = steps.mean()
            too_long = steps > 2 * initial_mean_step
            t = cut_intervals(t, np.where(too_long, 2, 1))
    return t


def fit_rows(target: Basis, t: Array, values: Array) -> Spline:
    """The least-squares fit to values at ascending parameters. Open ends are met exactly."""
    rows = least_squares(target.stencil(t), values, target.count, pin_ends=not target.periodic)
    return Spline(target, rows)


def _refit(spline: Spline, target: Basis) -> Spline:
    """The nearest spline in a basis whose breaks are among those of the spline."""
    t = sample_parameters(spline.basis)
    return fit_rows(target, t, spline.at(t))


def lower_degree(spline: Spline, by: int) -> Spline:
    """Undo elevation as nearly as possible: each knot loses `by` copies, but keeps one."""
    basis = spline.basis
    if basis.degree - by < 1:
        raise GeometryError(f"Degree {basis.degree} cannot go down by {by}: the lowest is 1")
    repeats = np.maximum(basis.repeats - by, 1)
    return _refit(spline, Basis.from_breaks(basis.breaks, repeats, basis.degree - by, basis.periodic))


def _row_distances(first: Array, second: Array) -> Array:
    """The largest distance in each row between two arrays of homogeneous points; huge at a zero weight."""
    first_points = divide(first[..., :3], first[..., 3:4], np.nan)
    second_points = divide(second[..., :3], second[..., 3:4], np.nan)
    distances = np.nan_to_num(norm(first_points - second_points), nan=np.inf)
    return distances.reshape(len(distances), -1).max(axis=1)


def remove_knots(
    spline: Spline, tolerance: float, sample_across: Callable[[Array], Array], only: Numbers | None = None
) -> Spline:
    """Remove as many knots, of all or of `only` some, as the tolerance allows.

    This is greedy knot removal, cheapest first, so it may not reach the fewest knots possible. Each round
    removes one copy of several knots that are not neighbours, and refits to the original, so that errors
    do not add up. The knot nearest to any sample that moved too far is put back for good.
    `sample_across` samples rows along a surface's other direction.
    """
    basis = spline.basis
    breaks = basis.breaks
    t = sample_parameters(basis, density=4)
    original_samples = sample_across(spline.at(t))
    min_count = 2 if basis.periodic else basis.degree + 1
    repeats = basis.repeats.copy()

    locked = np.zeros(len(breaks), dtype=bool)
    if only is not None:
        locked = ~np.isin(breaks, basis.snap(basis.parameters(only, "the knot")))
    locked[0] = True
    if not basis.periodic:  # otherwise the last break is the seam, which may lose copies
        locked[-1] = True

    def fit_without(removed: Array) -> tuple[Spline, Array]:
        """The fit with one copy fewer of the flagged breaks, and the indices of those that must stay."""
        target = Basis.from_breaks(breaks, repeats - removed, basis.degree, basis.periodic)
        removed_indices = np.flatnonzero(removed)
        if target.count < min_count:
            return spline, removed_indices[-1:]
        trial = _refit(spline, target)
        errors = _row_distances(sample_across(trial.at(t)), original_samples)
        failing_t = t[errors > _SAMPLING_MARGIN * tolerance]
        removed_knots = breaks[removed]
        if not len(failing_t) and trial.rows[..., 3].min() <= 0 < spline.rows[..., 3].min():
            failing_t = removed_knots  # positive weights must stay positive
        midpoints = (removed_knots[1:] + removed_knots[:-1]) / 2
        nearest_removed = midpoints.searchsorted(failing_t)
        return trial, removed_indices[nearest_removed]

    result = spline
    # At first all redundant knots are removed at once, until there are none or that fails.
    removing_redundant = True
    while True:
        locked[-1] |= repeats[-1] == 1  # a seam keeps its last knot
        costs = np.where(locked | (repeats == 0), np.inf, _removal_costs(result, breaks, repeats))
        removed = costs <= tolerance * _REDUNDANT_COST
        if not removed.any():
            removing_redundant = False
        if not removing_redundant:
            removed = _locally_cheapest(costs, repeats)
            if not removed.any():
                return result
        while removed.any():
            trial, must_stay = fit_without(removed)
            if not len(must_stay):
                result = trial
                repeats = repeats - removed
                break
            if removing_redundant:
                removing_redundant = False
                break
            removed[must_stay] = False
            locked[must_stay] = True


def _removal_costs(spline: Spline, breaks: Array, repeats: Array) -> Array:
    """For each break, how far control points must move to cancel the jump in a derivative that it allows."""
    basis = spline.basis
    costs = np.zeros(len(breaks))
    right_t = np.append(breaks[:-1], basis.start)  # to the right of a seam lies the start of the domain
    for multiplicity in np.unique(repeats[(repeats > 0) & (repeats <= basis.degree)]):
        chosen = repeats == multiplicity
        discontinuous_order = basis.degree + 1 - int(multiplicity)
        left = basis.stencil(breaks[chosen], discontinuous_order, "left")
        right = basis.stencil(right_t[chosen], discontinuous_order, "right")
        jumps = (right.apply(spline.rows) - left.apply(spline.rows))[..., :4]
        # The most that the jump can change when each control point moves by one unit.
        sensitivity = np.abs(left.factors).sum(axis=0) + np.abs(right.factors).sum(axis=0)
        costs[chosen] = norm(jumps).reshape(len(jumps), -1).max(axis=1) / sensitivity
    return costs / np.abs(spline.rows[..., 3]).max()


def _locally_cheapest(costs: Array, repeats: Array) -> Array:
    """Flags for the breaks that cost less to remove than both of their remaining neighbours."""
    remaining = np.flatnonzero(repeats > 0)
    # Costs within a factor of two count as equal, and among those every other knot goes.
    magnitudes = np.floor(np.log2(costs[remaining] + 1e-300))
    parities = np.arange(len(remaining)) % 2
    ranks = np.argsort(np.lexsort((parities, magnitudes)))
    neighbourhoods = np.lib.stride_tricks.sliding_window_view(np.pad(ranks, 1, mode="edge"), 3)
    cheapest = np.zeros(len(costs), dtype=bool)
    cheapest[remaining[ranks == neighbourhoods.min(axis=1)]] = True
    return cheapest & np.isfinite(costs)
