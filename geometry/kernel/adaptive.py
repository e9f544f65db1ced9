"""Fit a spline to a function, adding knots where it strays."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, cut_intervals, interval_of, norm
from ..errors import ToleranceError
from ..limits import MAX_FITTED_SPANS
from .approximate import fit_rows, sample_parameters
from .basis import Basis
from .spline import Spline

_MAX_VALUES = 30_000_000
_ROUNDS = 50
# Multiples of the golden ratio spread evenly without ever lining up with a span.
_GOLDEN = 0.6180339887498949


def fit_function(
    function: Callable[[Array], Array],
    breaks: Array,
    tolerance: float,
    repeats: Array | int = 1,
    periodic: bool = False,
    probes: int = 256,
) -> Spline:
    """A cubic within the tolerance of a function whose values end in an axis of coordinates.

    The given breaks stay, each with its repeats: three where the function has a corner.
    `probes` are further samples that line up with no span, so that a wave or a spike cannot hide.
    """
    given = Basis.from_breaks(breaks, repeats, 3, periodic)
    if periodic and given.count < 4:
        breaks = cut_intervals(breaks, 4)
    for done in range(_ROUNDS):
        basis = Basis.from_breaks(breaks, np.clip(given.multiplicity(breaks), 1, 3), 3, periodic)
        t = np.union1d(
            sample_parameters(basis, 3), basis.start + basis.width * (np.arange(probes) * _GOLDEN % 1)
        )
        values = function(t)
        spline = fit_rows(basis, t, values)
        errors = norm(spline.at(t) - values).reshape(len(t), -1).max(axis=1)
        worst = np.zeros(len(breaks) - 1)
        np.maximum.at(worst, interval_of(breaks, t), errors)
        # The margin covers the sampling. A bad span drags its neighbours, which may wait a round.
        failing = worst > max(0.9 * tolerance, worst.max() / 30)
        if not failing.any():
            return spline
        # A cubic's error falls with the fourth power of its spans. Half of that many is a cautious forecast.
        growth = max(float(((worst / tolerance) ** 0.25).mean()) / 2, 1) if done > 1 else 1
        if (
            growth * max(len(breaks) / MAX_FITTED_SPANS, values.size / _MAX_VALUES) > 1
            or np.diff(breaks).min() < basis.slack
        ):
            break
        breaks = cut_intervals(breaks, 1 + failing)
    raise ToleranceError(
        f"Cannot come within {tolerance:.3g} near {t[errors.argmax()]:.6g}: the shape jumps or "
        "wiggles too fast there. Try a larger tolerance or a shorter range",
        float(errors.max()),
    )


def with_unit_weights(spline: Spline) -> Spline:
    """Homogeneous rows from rows of points, which may have further channels after x, y and z."""
    return Spline(spline.basis, np.insert(spline.rows, 3, 1.0, axis=-1))
