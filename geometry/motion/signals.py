"""Values over time: smooth interpolation and blurring."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from ..arrays import Array, divide, interval_of

Signal = Callable[[Array], Array]

_MAX_BLUR_RADIUS = 3000  # samples


def cubic_hermite(times: Array, values: Array, arriving: Array, leaving: Array, at: Array) -> Array:
    """Evaluate the cubic Hermite spline that has these slopes just before and just after each value."""
    span = interval_of(times, at)
    column_shape = (-1,) + (1,) * (values.ndim - 1)  # broadcasts against values with any number of axes
    width = np.diff(times)[span].reshape(column_shape)
    s = (at - times[span]).reshape(column_shape) / width
    rise = values[span + 1] - values[span]
    # The cubic is the chord, plus a term that is zero at both ends and corrects the slopes there.
    correction = (1 - s) * (width * leaving[span] - rise) - s * (width * arriving[span + 1] - rise)
    return values[span] + s * rise + s * (1 - s) * correction


def through_samples(times: Array, values: Array) -> Signal:
    """A C¹ cubic through samples of a smooth quantity, with finite differences as its slopes."""
    slopes = np.gradient(values, times, axis=0, edge_order=2 if len(times) > 2 else 1)
    return lambda at: cubic_hermite(times, values, slopes, slopes, at)


def monotone_cubic(times: Array, values: Array, periodic: bool) -> Signal:
    """A C¹ cubic that is monotone between its values, and constant before the first and after the last."""
    slopes = monotone_slopes(times, values, periodic)
    return lambda at: cubic_hermite(times, values, slopes, slopes, np.clip(at, times[0], times[-1]))


def monotone_slopes(times: Array, values: Array, periodic: bool = False) -> Array:
    """Fritsch-Butland slopes: a weighted harmonic mean of the two secants, or zero at an extremum."""
    widths = np.diff(times)
    secants = np.diff(values) / widths
    padding: Literal["wrap", "edge"] = "wrap" if periodic else "edge"
    widths = np.pad(widths, 1, padding)
    secants = np.pad(secants, 1, padding)
    weight_before = widths[:-1] + 2 * widths[1:]
    weight_after = 2 * widths[:-1] + widths[1:]
    product = secants[:-1] * secants[1:]
    denominator = np.where(product > 0, weight_before * secants[1:] + weight_after * secants[:-1], 0.0)
    return divide((weight_before + weight_after) * product, denominator)


def blur(values: Array, sigma: float, periodic: bool) -> Array:
    """A Gaussian blur, with `sigma` in samples. If `periodic`, the last sample repeats the first."""
    radius = min(int(np.ceil(3 * sigma)), 4 * len(values), _MAX_BLUR_RADIUS)
    if radius == 0:
        return values
    kernel = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    padded = np.pad(values[:-1], (radius, radius + 1), "wrap") if periodic else np.pad(values, radius, "edge")
    return np.convolve(padded, kernel / kernel.sum(), "valid")


def smoothstep(fraction: Array) -> Array:
    fraction = np.clip(fraction, 0, 1)
    return fraction * fraction * (3 - 2 * fraction)
