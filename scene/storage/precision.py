"""Allowances for Blender's 32-bit coordinates."""

from collections.abc import Iterable

import numpy as np

from ...geometry import Shape


def weld_distance(shapes: Iterable[Shape]) -> float:
    """How far apart two points can end up that were one before they were stored."""
    return 1e-6 * max(float(np.abs(shape.points).max()) for shape in shapes) or 1e-30
