"""A curve as game engines have it: points with two handles, and tilt and radius that run linearly."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, cut_intervals
from ..shapes.curve import Curve
from .conversion import to_cubic

_RELATIVE_TOLERANCE = 1e-5  # of the curve's size
_TILT_TOLERANCE = np.radians(0.25)
_RADIUS_TOLERANCE = 0.005  # of the greatest radius
_MAX_CUTS_PER_SEGMENT = 32
_PROBES = np.array([0.25, 0.5, 0.75])


class BezierPath(NamedTuple):
    """Segment i runs from point i, by its `handles_out` and the next point's `handles_in`, to that point."""

    #: (n, 3) each, as positions. The two handles that an open path does not use lie on their points.
    points: Array
    handles_in: Array
    handles_out: Array
    #: (n,) each. Tilt is in radians, and right-handed about the direction of travel.
    tilts: Array
    radii: Array
    #: If so, a last segment leads back to the first point.
    closed: bool


def bezier_path(curve: Curve, tolerance: float | None = None) -> BezierPath:
    """Exact for a cubic without weights. Segments are cut where tilt or radius are not linear enough."""
    curve = curve.with_positive_weights()
    cubic = to_cubic(curve, tolerance or _RELATIVE_TOLERANCE * (curve.size or 1))
    t = cut_intervals(cubic.breaks, _pieces_for_channels(cubic))
    # Each segment's handles follow from its points at thirds.
    samples = cubic.evaluate(t[:-1, None] + np.diff(t)[:, None] * np.linspace(0, 1, 4))
    starts, first, second, ends = samples.swapaxes(0, 1)
    handles_out = (18 * first - 9 * second - 5 * starts + 2 * ends) / 6
    handles_in = (18 * second - 9 * first - 5 * ends + 2 * starts) / 6
    # The tilt of a closed curve may end whole turns from where it starts, which takes a further point.
    tilts, radii = cubic.tilt(t), cubic.radius(t)
    if curve.closed and abs(tilts[-1] - tilts[0]) <= _TILT_TOLERANCE:
        return BezierPath(starts, np.roll(handles_in, 1, axis=0), handles_out, tilts[:-1], radii[:-1], True)
    return BezierPath(
        np.vstack([starts, ends[-1:]]),
        np.vstack([starts[:1], handles_in]),
        np.vstack([handles_out, ends[-1:]]),
        tilts,
        radii,
        closed=False,
    )


def _pieces_for_channels(cubic: Curve) -> Array:
    """(segments,) into how many each must be cut. The error falls with the square of that."""
    breaks = cubic.breaks
    probes = breaks[:-1, None] + np.diff(breaks)[:, None] * _PROBES
    loads = np.zeros(len(probes))
    radius_tolerance = _RADIUS_TOLERANCE * (np.abs(cubic.radii).max() or 1)
    for channel, tolerance in ((cubic.tilt, _TILT_TOLERANCE), (cubic.radius, radius_tolerance)):
        errors = np.abs(channel(probes) - np.interp(probes, breaks, channel(breaks)))
        loads = np.maximum(loads, errors.max(axis=1) / tolerance)
    # An S bends most at its ends, eight times as sharply as the error at these probes suggests.
    return np.where(loads > 1, np.ceil(np.sqrt(8 * loads)), 1).clip(1, _MAX_CUTS_PER_SEGMENT).astype(int)
