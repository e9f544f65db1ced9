"""Latitudes and longitudes as metres east and north of the first point, on the WGS 84 ellipsoid."""

import numpy as np

from ..geometry.arrays import Array

_EQUATORIAL_RADIUS = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)


def east_and_north(latitudes: Array, longitudes: Array) -> Array:
    """(n, 2) metres from degrees: an orthographic projection onto the tangent plane at the first point."""
    latitude = np.radians(latitudes)
    longitude = np.radians(longitudes - longitudes[0])
    prime_vertical_radius = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    # Earth-centred coordinates, with z along the axis and the first point's meridian in the XZ plane.
    x = prime_vertical_radius * np.cos(latitude) * np.cos(longitude)
    east = prime_vertical_radius * np.cos(latitude) * np.sin(longitude)
    z = prime_vertical_radius * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    north = np.cos(latitude[0]) * (z - z[0]) - np.sin(latitude[0]) * (x - x[0])
    return np.column_stack([east, north])
