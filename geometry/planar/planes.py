"""The planes that flat outlines lie in."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, best_plane, extent, perpendicular
from ..errors import GeometryError
from ..limits import TOUCHING


class Plane(NamedTuple):
    """`axes` are right-handed rows, of which the last is the normal."""

    centre: Array
    axes: Array

    @classmethod
    def facing(cls, centre: Array, normal: Array) -> "Plane":
        return cls(centre, np.array([perpendicular(normal), np.cross(normal, perpendicular(normal)), normal]))

    def flat(self, points: Array) -> Array:
        return (points - self.centre) @ self.axes[:2].T

    def placed(self, flat: Array) -> Array:
        return flat @ self.axes[:2] + self.centre

    def stray(self, points: Array) -> float:
        return float(np.abs((points - self.centre) @ self.axes[2]).max())

    def holds(self, points: Array) -> bool:
        """As nearly as 32-bit coordinates can."""
        return self.stray(points) <= 10 * TOUCHING * (extent(points) + np.abs(points).max())


def by_plane(outlines: list[Array], names: list[str]) -> list[tuple[Plane, list[int]]]:
    """Each plane, with the numbers of the outlines in it."""
    everything = np.concatenate(outlines)
    if (common := Plane(*best_plane(everything))).holds(everything):
        return [(common, list(range(len(outlines))))]
    found: list[tuple[Plane, list[int]]] = []
    for number, points in enumerate(outlines):
        members = next((members for plane, members in found if plane.holds(points)), None)
        if members is not None:
            members.append(number)
        elif (plane := Plane(*best_plane(points))).holds(points):
            found.append((plane, [number]))
        else:
            raise GeometryError(f"{names[number]} is not flat")
    return found
