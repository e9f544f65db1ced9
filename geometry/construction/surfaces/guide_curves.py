"""What `birail` and `network` have in common. A position on a curve is a fraction of its length."""

from collections.abc import Callable

import numpy as np

from ...arrays import Array, cut_intervals, norm
from ...kernel.basis import Basis
from ...kernel.spline import Spline
from ...shapes.curve import Curve
from ...shapes.distance import project_locally
from ...shapes.kinds import require_length
from ..from_points.interpolation import interpolating_spline

# Positions that differ by less than this fraction of a length, or of the size, are one.
SAME_POSITION = 1e-3
_GAUSS_NEWTON_STEPS = 12
ParameterFunction = Callable[[Array], Array]


def reparameterisation(sites: Array, fractions: Array, closed: bool) -> ParameterFunction:
    """A monotone C¹ cubic from ascending sites to ascending fractions. If `closed`, its end slopes agree."""
    secants = np.pad(np.diff(fractions) / np.diff(sites), 1, "wrap" if closed else "edge")
    # The harmonic mean never overshoots (Fritsch and Butland).
    slopes = 2 / (1 / secants[:-1] + 1 / secants[1:])
    thirds = np.diff(sites) / 3
    start_handles = fractions[:-1] + slopes[:-1] * thirds
    end_handles = fractions[1:] - slopes[1:] * thirds
    bezier_points = np.append(np.column_stack([fractions[:-1], start_handles, end_handles]), fractions[-1])
    return Spline(Basis.from_breaks(sites, 3, 3, False), bezier_points).at


def blending_functions(sites: Array, closed: bool) -> ParameterFunction:
    """Cardinal splines, as columns: each is 1 at its site and 0 at the others.

    If `closed`, the last site stands for the first again, and has no function.
    """
    count = len(sites) - 1 if closed else len(sites)
    if count <= 1:
        return lambda t: np.ones((len(t), 1))
    return interpolating_spline(sites, np.eye(count), 3, closed).at


def closest_approach(first: Curve, second: Curve) -> tuple[float, float, float]:
    """Where two curves come nearest: the fraction of each one's length, and the gap.

    The nearest pair of samples is refined by the Gauss-Newton method.
    """
    require_length([first, second], "A curve of the network")
    first_samples, second_samples = (
        cut_intervals(curve.breaks, max(64 // len(curve.breaks), 2)) for curve in (first, second)
    )
    distances = norm(first.evaluate(first_samples)[:, None] - second.evaluate(second_samples))
    first_index, second_index = np.unravel_index(distances.argmin(), distances.shape)
    # Each is a (1, 1) array: one row of parameters.
    s = first_samples[first_index, None, None]
    t = second_samples[second_index, None, None]
    for _ in range(_GAUSS_NEWTON_STEPS):
        jacobian = np.concatenate([first.derivative(s[0]), -second.derivative(t[0])]).T
        step = np.linalg.lstsq(jacobian, (second._at(t) - first._at(s))[0], rcond=1e-3)[0]
        s = first._confine(s + step[0])
        t = second._confine(t + step[1])
        if norm(jacobian @ step) <= 1e-9 * first.size:
            break
    t, gaps = project_locally(second, first._at(s), t)
    return (
        float(first.length_at(s[0, 0]) / first.length()),
        float(second.length_at(t[0, 0]) / second.length()),
        float(gaps[0]),
    )
