"""Turn sampled motion into a path, and the timing along it."""

import numpy as np

from ...arrays import Array, extent, norm, running_total
from ...errors import GeometryError
from ...limits import DEFAULT_TOLERANCE, TOUCHING
from ...motion.keys import Keys, monotone_keys, thin
from ...shapes.curve import Curve
from ...shapes.distance import project_locally
from .fitting import fit
from .interpolation import interpolate

_FIT_ATTEMPTS = 4
# The fractions of the tolerance that the path and the timing may use up.
_PATH_ERROR = 0.6
_TIMING_ERROR = 0.4


def trace_motion(frames: Array, positions: Array, tolerance: float | None = None) -> tuple[Curve, Keys]:
    """A curve with few control points, and keys for the fraction of it covered, within the tolerance."""
    size = extent(positions)
    if size <= TOUCHING * np.abs(positions).max():
        raise GeometryError("It stays in one place, so there is no path to make")
    tolerance = tolerance or DEFAULT_TOLERANCE * size
    has_moved = np.append(True, norm(np.diff(positions, axis=0)) > 1e-7 * size)
    curve, distances = _fit_path(positions[has_moved], tolerance)

    # A frame without movement repeats the fraction of the frame before.
    fractions = (distances / curve.length())[np.cumsum(has_moved) - 1]
    is_paused = np.diff(fractions) == 0
    starts_or_ends_pause = np.append(False, is_paused) != np.append(is_paused, False)
    keys = thin(
        monotone_keys(frames, fractions),
        _TIMING_ERROR * tolerance / curve.length(),
        lambda first, second: norm(first - second),
        starts_or_ends_pause,
    )
    return curve, keys


def _fit_path(points: Array, tolerance: float) -> tuple[Curve, Array]:
    """A curve that passes the points in their order, and the distance along it to each.

    Where the motion doubles back, a point may project onto the wrong branch. The fit is then made tighter,
    and in the end replaced by the polyline.
    """
    polyline_distances = running_total(norm(np.diff(points, axis=0)))
    for attempt in range(_FIT_ATTEMPTS):
        curve = fit(points, tolerance / 2 ** (attempt + 1))
        distances = _distances_along(curve, points, polyline_distances)
        if norm(curve.evaluate(curve.parameter_at(distances)) - points).max() <= _PATH_ERROR * tolerance:
            return curve, distances
    polyline = interpolate(points, 1)
    return polyline, _distances_along(polyline, points, polyline_distances)


def _distances_along(curve: Curve, points: Array, polyline_distances: Array) -> Array:
    """The arc lengths to the points' projections, never decreasing. The polyline gives the first guesses."""
    length = curve.length()
    distances = polyline_distances / polyline_distances[-1] * length
    guesses = curve.parameter_at(distances.clip(0, length))
    projections, _ = project_locally(curve.clamp(), points, guesses[:, None])
    distances[1:-1] = curve.length_at(projections[1:-1, 0])
    return np.maximum.accumulate(distances).clip(0, length)
