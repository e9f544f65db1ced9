"""Notice where a surface that was built from curves folds back on itself."""

import warnings

import numpy as np

from ...arrays import cross, cut_intervals, dot, interval_of, norm, uv_grid
from ...errors import FoldWarning, format_point
from ...shapes.surface import Surface

_SAMPLES_PER_SPAN = 6
_MAX_SAMPLES_PER_AXIS = 400
# A normal is trusted if the area element there is above this fraction of the greatest.
_MIN_AREA = 1e-6


def warn_of_folds(surface: Surface) -> Surface:
    """Warn if the normal turns by over a right angle between two samples. Returns the surface."""
    lines = []
    for breaks in surface.breaks:
        t = cut_intervals(breaks, int(np.clip(_MAX_SAMPLES_PER_AXIS // len(breaks), 1, _SAMPLES_PER_SPAN)))
        lines.append((t[:-1] + t[1:]) / 2)
    jet = surface._jet(uv_grid(*lines), (1, 1), max_total_order=1)
    normals = cross(jet[1, 0], jet[0, 1]).reshape(len(lines[0]), -1, 3)
    normals[norm(normals) <= _MIN_AREA * norm(normals).max()] = 0
    points = jet[0, 0].reshape(normals.shape)
    for axis, basis in enumerate(surface._bases):
        along = normals.swapaxes(0, axis)
        is_folded = dot(along[:-1], along[1:]) < 0
        # A corner of one of the curves is no fold.
        pieces = interval_of(np.concatenate([[basis.start], basis.joints, [basis.end]]), lines[axis])
        is_folded[np.diff(pieces) > 0] = False
        if is_folded.any():
            point = points.swapaxes(0, axis)[:-1][is_folded][0]
            message = f"The surface folds over itself at {format_point(point)}; smooth the curves there"
            warnings.warn(message, FoldWarning, stacklevel=3)
            break
    return surface
