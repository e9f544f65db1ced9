"""The planes that flat outlines lie in."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, best_plane, extent, perpendicular
from ..errors import GeometryError
from ..limits import TOUCHING


class Plane(NamedTuple):
    """A plane in space, with a coordinate system."""

    #: (3,) origin of the plane's coordinates.
    centre: Array
    #: (3, 3) right-handed unit axes as rows, of which the last is the normal.
    axes: Array

    @classmethod
    def from_normal(cls, centre: Array, normal: Array) -> "Plane":
        """The plane through a point with this unit normal."""
        x_axis = perpendicular(normal)
        return cls(centre, np.array([x_axis, np.cross(normal, x_axis), normal]))

    def to_plane(self, points: Array) -> Array:
        """The (..., 2) coordinates in the plane of points in space."""
        return (points - self.centre) @ self.axes[:2].T

    def to_space(self, coordinates: Array) -> Array:
        """The (..., 3) points in space that have these coordinates in the plane."""
        return coordinates @ self.axes[:2] + self.centre

    def deviation(self, points: Array) -> float:
        """The greatest distance of the points from the plane."""
        return float(np.abs((points - self.centre) @ self.axes[2]).max())

    def contains(self, points: Array) -> bool:
        """Whether the points lie in the plane, as nearly as 32-bit coordinates can."""
        return self.deviation(points) <= 10 * TOUCHING * (extent(points) + np.abs(points).max())


def by_plane(outlines: list[Array], names: list[str]) -> list[tuple[Plane, list[int]]]:
    """Group outlines by plane: each plane, with the indices of those in it. `names` are for the error."""
    all_points = np.concatenate(outlines)
    common_plane = Plane(*best_plane(all_points))
    if common_plane.contains(all_points):
        return [(common_plane, list(range(len(outlines))))]

    groups: list[tuple[Plane, list[int]]] = []
    for index, points in enumerate(outlines):
        for plane, members in groups:
            if plane.contains(points):
                members.append(index)
                break
        else:
            plane = Plane(*best_plane(points))
            if not plane.contains(points):
                raise GeometryError(f"{names[index]} is not flat")
            groups.append((plane, [index]))
    return groups
