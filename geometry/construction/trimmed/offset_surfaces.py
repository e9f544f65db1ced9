"""The surface at a fixed distance from a smooth one, with the same parameters."""

import numpy as np

from ...arrays import Array, interval_of, norm
from ...errors import ToleranceError
from ...kernel.approximate import fit_rows, sample_parameters
from ...kernel.spline import Spline
from ...shapes.net import require_normals
from ...shapes.surface import Surface

_ROUNDS = 12
_MOST_POINTS = 40_000


def offset_of(surface: Surface, distance: float, tolerance: float) -> Surface:
    """That of a plane, cylinder, cone, sphere or torus fits the surface's own weights, and so is exact."""
    for done in range(_ROUNDS):
        result, misses = _fitted(surface, distance)
        worst = max(miss.max() for miss in misses)
        if worst <= (tolerance if done else tolerance / 1000):
            return result
        if surface.weights.size > _MOST_POINTS:
            break
        for axis, miss in enumerate(misses):
            surface = surface._from(
                axis, _finer(surface._along(axis), miss > max(tolerance, worst / 20), not done)
            )
    raise ToleranceError(
        f"The offset cannot be met within {tolerance:.3g}: the surface bends too sharply", worst
    )


def _finer(spline: Spline, failing: Array, first: bool) -> Spline:
    if not first:
        return spline.subdivide(1, np.flatnonzero(failing))
    spline = spline.elevate(max(3 - spline.basis.degree, 0))
    basis = spline.basis  # at a knot, normals are less smooth than their surface
    return spline.with_repeats(
        basis.breaks, np.maximum(np.minimum(basis.repeats + 1, basis.degree), basis.repeats), basis.degree
    )


def _fitted(surface: Surface, distance: float) -> tuple[Surface, list[Array]]:
    """Also for u and for v: the error in each span, where more lines that way would help."""
    us, vs = (sample_parameters(basis, 1) for basis in surface._bases)
    places = np.stack(np.meshgrid(us, vs, indexing="ij"), axis=-1).reshape(-1, 2)
    weights = surface._homogeneous_at(places, (0, 0))[:, 3].reshape(len(us), len(vs), 1)
    shifts = distance * weights * require_normals(surface._normals_at(places)).reshape(len(us), len(vs), 3)
    along = fit_rows(surface._bases[0], us, shifts)
    both = fit_rows(surface._bases[1], vs, along.rows.swapaxes(0, 1))
    alone = fit_rows(surface._bases[1], vs, shifts.swapaxes(0, 1))
    errors = norm((along.at(us) - shifts) / weights), norm((alone.at(vs).swapaxes(0, 1) - shifts) / weights).T
    misses = [np.zeros(len(breaks) - 1) for breaks in surface.breaks]
    for miss, breaks, t, error in zip(misses, surface.breaks, (us, vs), errors, strict=True):
        np.maximum.at(
            miss, interval_of(breaks, t), 4 * error.max(axis=1)
        )  # for both ways, and between samples
    return surface._with_rows(
        surface.homogeneous + np.pad(both.rows.swapaxes(0, 1), ((0, 0), (0, 0), (0, 1)))
    ), misses
