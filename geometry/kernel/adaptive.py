"""Fit a cubic spline to a function by least squares, with adaptive knot refinement.

Each round fits the whole function and bisects the spans with the largest errors. The errors are measured at
samples only, so a feature that is narrower than their spacing can be missed.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, cut_intervals, interval_of, norm
from ..errors import ToleranceError
from ..limits import MAX_FITTED_SPANS
from .approximate import fit_rows, sample_parameters
from .basis import Basis
from .spline import Spline

_DEGREE = 3
_MAX_VALUES = 30_000_000
_MAX_ROUNDS = 50
# Multiples of the golden ratio spread evenly without ever lining up with a span.
_GOLDEN_RATIO = 0.6180339887498949
# The fraction of the tolerance that samples may use, since the error may be larger between them.
_SAMPLING_MARGIN = 0.9
# A bad span spoils the fit of its neighbours, so spans this many times better than the worst wait a round.
_POSTPONED_ERROR_RATIO = 30


def fit_function(
    function: Callable[[Array], Array],
    breaks: Array,
    tolerance: float,
    repeats: Array | int = 1,
    periodic: bool = False,
    probes: int = 256,
) -> Spline:
    """A cubic within the tolerance of a function whose values have their coordinates on the last axis.

    The given breaks stay, each with its repeats: three where the function has a corner.
    `probes` is the number of further samples that line up with no span, to catch waves and spikes.
    """
    initial_basis = Basis.from_breaks(breaks, repeats, _DEGREE, periodic)
    if periodic and initial_basis.count < _DEGREE + 1:
        breaks = cut_intervals(breaks, _DEGREE + 1)
    probe_fractions = np.arange(probes) * _GOLDEN_RATIO % 1
    for round_index in range(_MAX_ROUNDS):
        multiplicities = np.clip(initial_basis.multiplicity(breaks), 1, _DEGREE)
        basis = Basis.from_breaks(breaks, multiplicities, _DEGREE, periodic)
        t = np.union1d(sample_parameters(basis, density=3), basis.start + basis.width * probe_fractions)
        values = function(t)
        spline = fit_rows(basis, t, values)

        errors = norm(spline.at(t) - values).reshape(len(t), -1).max(axis=1)
        span_errors = np.zeros(len(breaks) - 1)
        np.maximum.at(span_errors, interval_of(breaks, t), errors)
        failing = span_errors > max(_SAMPLING_MARGIN * tolerance, span_errors.max() / _POSTPONED_ERROR_RATIO)
        if not failing.any():
            return spline

        # The first two rounds are too coarse for a forecast.
        growth = _forecast_growth(span_errors, tolerance) if round_index > 1 else 1
        fraction_of_limit = max(len(breaks) / MAX_FITTED_SPANS, values.size / _MAX_VALUES)
        if growth * fraction_of_limit > 1 or np.diff(breaks).min() < basis.slack:
            break
        breaks = cut_intervals(breaks, np.where(failing, 2, 1))
    raise ToleranceError(
        f"Cannot come within {tolerance:.3g} near {t[errors.argmax()]:.6g}: the shape jumps or "
        "wiggles too fast there. Try a larger tolerance or a shorter range",
        float(errors.max()),
    )


def _forecast_growth(span_errors: Array, tolerance: float) -> float:
    """The factor by which the number of spans must still grow, halved so as not to give up too early."""
    # A cubic's error is proportional to the fourth power of its span's width.
    pieces_needed = (span_errors / tolerance) ** 0.25
    return max(float(pieces_needed.mean()) / 2, 1)


def with_unit_weights(spline: Spline) -> Spline:
    """Homogeneous rows from rows of points, which may have further channels after x, y and z."""
    return Spline(spline.basis, np.insert(spline.rows, 3, 1.0, axis=-1))
