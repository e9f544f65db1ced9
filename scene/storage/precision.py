"""Allowances for Blender's 32-bit coordinates."""

from collections.abc import Iterable

import numpy as np

from ...geometry import Shape

#: A generous bound on the error of storing a coordinate, as a fraction of the largest one.
STORAGE_ERROR = 1e-6
_SMALLEST_DISTANCE = 1e-30  # for shapes that lie wholly at the origin


def weld_distance(shapes: Iterable[Shape]) -> float:
    """How far apart two points can end up that coincided before they were stored."""
    largest_coordinate = max(float(np.abs(shape.points).max()) for shape in shapes)
    return STORAGE_ERROR * largest_coordinate or _SMALLEST_DISTANCE
