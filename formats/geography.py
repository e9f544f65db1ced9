"""Latitudes and longitudes as metres east and north of the first point, on the WGS 84 ellipsoid."""

import numpy as np

from ..geometry.arrays import Array

_EQUATOR, _FLATTENING = 6_378_137.0, 1 / 298.257223563


def east_and_north(latitudes: Array, longitudes: Array) -> Array:
    """From degrees, onto the plane that touches the ground at the first point."""
    up, around = np.radians(latitudes), np.radians(longitudes - longitudes[0])
    squared = _FLATTENING * (2 - _FLATTENING)
    radii = _EQUATOR / np.sqrt(1 - squared * np.sin(up) ** 2)
    outward, polar = radii * np.cos(up) * np.cos(around), radii * (1 - squared) * np.sin(up)
    north = np.cos(up[0]) * (polar - polar[0]) - np.sin(up[0]) * (outward - outward[0])
    return np.column_stack([radii * np.cos(up) * np.sin(around), north])
