"""The ready-made triangles of AP242 files (the tessellated geometry of ISO 10303-42)."""

from typing import NamedTuple

import numpy as np

from ....geometry import checks
from ....geometry.arrays import Array
from ...document import FormatError
from . import schema
from .file import Entity, StepFile

TRIANGULATED_FACES = (
    "TRIANGULATED_FACE",
    "COMPLEX_TRIANGULATED_FACE",
    "TRIANGULATED_SURFACE_SET",
    "COMPLEX_TRIANGULATED_SURFACE_SET",
)


class Triangles(NamedTuple):
    #: (n, 3, 3) each: the corners, and the normals there, which are zero where the file has none
    corners: Array
    normals: Array


class StepTriangles:
    """Converts triangulated faces, in the file's unit of length. Many may share one list of points."""

    def __init__(self, file: StepFile) -> None:
        self._file = file
        self._point_lists: dict[int, Array] = {}

    def of_face(self, entity: Entity) -> Triangles:
        face = schema.StepTriangulatedFace(entity)
        if face.coordinates not in self._point_lists:
            position_coords = self._file[face.coordinates].values[-1]
            self._point_lists[face.coordinates] = checks.numbers(position_coords, "its points").reshape(-1, 3)
        points = self._point_lists[face.coordinates]
        if face.pnindex:
            points = points[_from_zero(np.array(face.pnindex, int), len(points))]

        if entity.kind.startswith("COMPLEX"):
            parts = [*map(_strip, face.triangle_strips or ()), *map(_fan, face.triangle_fans or ())]
            triangles = np.concatenate([np.empty((0, 3), int), *parts])
        else:
            triangles = np.array(face.triangles, int).reshape(-1, 3)
        triangles = _from_zero(triangles, len(points))
        # There is no normal, one for the whole face, or one for each point.
        given = checks.numbers(face.normals or [(0, 0, 0)], "its normals").reshape(-1, 3)
        normals = given[triangles if len(given) > 1 else np.zeros_like(triangles)]
        return Triangles(points[triangles], normals)


def _from_zero(indices: Array, count: int) -> Array:
    if indices.size and not 1 <= indices.min() <= indices.max() <= count:
        raise FormatError(f"expected the numbers of its points to be from 1 to {count}")
    return indices - 1


def _strip(indices: list[float]) -> Array:
    """Each three points in a row are a triangle, and every other one is wound backward."""
    triangles = np.array([indices[:-2], indices[1:-1], indices[2:]], int).T
    triangles[1::2] = triangles[1::2, ::-1]
    return triangles


def _fan(indices: list[float]) -> Array:
    return np.array([indices[:1] * (len(indices) - 2), indices[1:-1], indices[2:]], int).T
