"""Values over time: smooth interpolation and blurring."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from ..arrays import Array, divide, interval_of

Signal = Callable[[Array], Array]


def cubic(times: Array, values: Array, arriving: Array, leaving: Array, at: Array) -> Array:
    """The Hermite interpolant with given slopes on each side of each value."""
    step = interval_of(times, at)
    column = (-1,) + (1,) * (values.ndim - 1)
    width = np.diff(times)[step].reshape(column)
    s = (at - times[step]).reshape(column) / width
    rise = values[step + 1] - values[step]
    bow = (1 - s) * (width * leaving[step] - rise) - s * (width * arriving[step + 1] - rise)
    return values[step] + s * rise + s * (1 - s) * bow


def through_samples(times: Array, values: Array) -> Signal:
    """A smooth function through samples of a smooth quantity."""
    slopes = np.gradient(values, times, axis=0, edge_order=2 if len(times) > 2 else 1)
    return lambda at: cubic(times, values, slopes, slopes, at)


def without_overshoot(times: Array, values: Array, wraps: bool) -> Signal:
    """A C¹ function that is monotone between its values."""
    slopes = monotone_slopes(times, values, wraps)
    return lambda at: cubic(times, values, slopes, slopes, np.clip(at, times[0], times[-1]))


def monotone_slopes(times: Array, values: Array, wraps: bool = False) -> Array:
    """Those of Fritsch and Butland."""
    widths = np.diff(times)
    rates = np.diff(values) / widths
    mode: Literal["wrap", "edge"] = "wrap" if wraps else "edge"
    widths, rates = np.pad(widths, 1, mode), np.pad(rates, 1, mode)
    early, late = widths[:-1] + 2 * widths[1:], 2 * widths[:-1] + widths[1:]
    product = rates[:-1] * rates[1:]
    return divide((early + late) * product, (early * rates[1:] + late * rates[:-1]) * (product > 0))


def blur(values: Array, sigma: float, wraps: bool) -> Array:
    """A Gaussian blur, `sigma` samples wide. If it `wraps`, the last sample repeats the first."""
    reach = min(int(np.ceil(3 * sigma)), 4 * len(values), 3000)
    if reach == 0:
        return values
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    extended = np.pad(values[:-1], (reach, reach + 1), "wrap") if wraps else np.pad(values, reach, "edge")
    return np.convolve(extended, kernel / kernel.sum(), "valid")


def smoothstep(share: Array) -> Array:
    share = np.clip(share, 0, 1)
    return share * share * (3 - 2 * share)
