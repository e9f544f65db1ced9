"""The surface at a fixed distance from a smooth one, with the same parameters.

The displacement along the normal is fitted by least squares over the surface's own bases and weights, along u
and then along v. Spans that miss the tolerance are halved.
"""

import numpy as np

from ...arrays import Array, greatest_per_group, interval_of, norm, uv_grid
from ...errors import ToleranceError
from ...kernel.approximate import fit_rows, sample_parameters
from ...kernel.spline import Spline
from ...shapes.net import require_normals
from ...shapes.surface import Surface

_MAX_ROUNDS = 12
_MAX_POINTS = 40_000
# An error along one axis is multiplied by this, for the other axis and for what lies between the samples.
_ERROR_MARGIN = 4
# The surface's own bases are kept only if they fit this much better than they must.
_EXACTNESS = 1000


def offset_of(surface: Surface, distance: float, tolerance: float) -> Surface:
    """That of a plane, cylinder, cone, sphere or torus fits the surface's own weights, and so is exact."""
    for round_index in range(_MAX_ROUNDS):
        result, span_errors = _fit_offset(surface, distance)
        worst = max(errors.max() for errors in span_errors)
        if worst <= (tolerance if round_index else tolerance / _EXACTNESS):
            return result
        if surface.weights.size > _MAX_POINTS:
            break
        for axis, errors in enumerate(span_errors):
            spline = surface._along(axis)
            if round_index == 0:
                spline = _with_room_for_normals(spline)
            else:
                spline = spline.subdivide(1, np.flatnonzero(errors > max(tolerance, worst / 20)))
            surface = surface._from(axis, spline)
    raise ToleranceError(
        f"The offset cannot be met within {tolerance:.3g}: the surface bends too sharply", worst
    )


def _with_room_for_normals(spline: Spline) -> Spline:
    """At least cubic, and with every knot once more, since normals are less smooth than their surface."""
    spline = spline.elevate(max(3 - spline.basis.degree, 0))
    basis = spline.basis
    repeats = np.maximum(np.minimum(basis.repeats + 1, basis.degree), basis.repeats)
    return spline.with_repeats(basis.breaks, repeats, basis.degree)


def _fit_offset(surface: Surface, distance: float) -> tuple[Surface, list[Array]]:
    """Also for u and for v: the error in each span that more knots along that axis would reduce."""
    u_basis, v_basis = surface._bases
    us, vs = sample_parameters(u_basis, 1), sample_parameters(v_basis, 1)
    uv = uv_grid(us, vs)
    weights = surface._homogeneous_at(uv, (0, 0))[:, 3].reshape(len(us), len(vs), 1)
    shifts = distance * weights * require_normals(surface._normals_at(uv)).reshape(len(us), len(vs), 3)
    along_u = fit_rows(u_basis, us, shifts)
    along_v = fit_rows(v_basis, vs, shifts.swapaxes(0, 1))
    along_both = fit_rows(v_basis, vs, along_u.rows.swapaxes(0, 1))

    u_errors = norm((along_u.at(us) - shifts) / weights).max(axis=1)
    v_errors = norm((along_v.at(vs).swapaxes(0, 1) - shifts) / weights).max(axis=0)
    span_errors = [
        _ERROR_MARGIN * greatest_per_group(interval_of(breaks, t), errors, len(breaks) - 1)
        for breaks, t, errors in zip(surface.breaks, (us, vs), (u_errors, v_errors), strict=True)
    ]
    rows = surface.homogeneous + np.pad(along_both.rows.swapaxes(0, 1), ((0, 0), (0, 0), (0, 1)))
    return surface._with_rows(rows), span_errors
