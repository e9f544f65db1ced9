"""Turn sampled motion into a path, and the timing along it."""

import numpy as np

from ...arrays import Array, extent, norm, running_total
from ...errors import GeometryError
from ...limits import DEFAULT_TOLERANCE, TOUCHING
from ...motion.keys import Keys, monotone_keys, thin
from ...shapes.curve import Curve
from ...shapes.distance import descend
from .fitting import fit
from .interpolation import interpolate

_ATTEMPTS = 4


def traced(frames: Array, places: Array, tolerance: float | None = None) -> tuple[Curve, Keys]:
    """A curve with few points, and keys for the share of it covered, that stay within the tolerance."""
    size, steps = extent(places), norm(np.diff(places, axis=0))
    if size <= TOUCHING * np.abs(places).max():
        raise GeometryError("It stays in one place, so there is no path to make")
    tolerance = tolerance or DEFAULT_TOLERANCE * size
    moves = np.append(True, steps > 1e-7 * size)
    rows = places[moves]
    chords = running_total(norm(np.diff(rows, axis=0)))
    for attempt in range(_ATTEMPTS + 1):  # where it doubles back, the nearest place may be the wrong one
        curve = fit(rows, tolerance / 2 ** (attempt + 1)) if attempt < _ATTEMPTS else interpolate(rows, 1)
        lengths = _lengths_along(curve, rows, chords)
        if norm(curve.evaluate(curve.parameter_at(lengths)) - rows).max() <= 0.6 * tolerance:
            break
    shares = (lengths / curve.length())[np.cumsum(moves) - 1]
    still = np.diff(shares) == 0
    holds = np.append(False, still) != np.append(still, False)
    slack = 0.4 * tolerance / curve.length()
    return curve, thin(monotone_keys(frames, shares), slack, lambda ours, theirs: norm(ours - theirs), holds)


def _lengths_along(curve: Curve, points: Array, chords: Array) -> Array:
    lengths = chords / chords[-1] * curve.length()
    found = descend(curve.clamp(), points, curve.parameter_at(lengths.clip(0, curve.length()))[:, None])[0]
    lengths[1:-1] = curve.length_at(found[1:-1, 0])
    return np.maximum.accumulate(lengths).clip(0, curve.length())
