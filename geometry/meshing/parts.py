"""Mesh a part from a CAD file. What fails is left out and described, so that it never costs the rest."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from math import radians
from typing import NamedTuple

import numpy as np

from ..arrays import cross, dot, extent, unit
from ..brep.face_bank import FaceBank
from ..brep.integrals import face_integrals
from ..errors import FaceLimitError, GeometryError, MeshWarning
from ..limits import DEFAULT_TOLERANCE, MAX_FACES, TOUCHING
from ..shapes.kinds import Shape
from ..shapes.trimmed import Trimmed
from .mesh import Mesh, boundary_edges
from .tessellate import tessellate

_MAX_FACES_NAMED = 10
_VISIBLE_FOLD = 2e-4  # of the area of a part
# The search for the faces that fail gives up after meshing the part so many times over.
_MAX_SEARCH_PASSES = 4


class Quality(NamedTuple):
    #: The tolerance, as a fraction of the part's size
    relative_tolerance: float
    #: In radians; None for no limit
    max_angle: float | None = None


DRAFT = Quality(3 * DEFAULT_TOLERANCE, radians(30))
NORMAL = Quality(DEFAULT_TOLERANCE, radians(15))
FINE = Quality(DEFAULT_TOLERANCE / 5, radians(6))


class MeshedPart(NamedTuple):
    #: None if no face can be meshed
    mesh: Mesh | None
    #: Sentences that say what is wrong with it
    faults: list[str]


def mesh_part(
    shapes: Sequence[Shape],
    name: str,
    quality: Quality,
    tolerance: float | None = None,
    max_faces: int = MAX_FACES,
    is_solid: bool = False,
) -> MeshedPart:
    """A `tolerance` replaces that of the quality. Nothing is refused but one that is too small."""
    size = extent(np.concatenate([shape.points.reshape(-1, 3) for shape in shapes]))
    mesher = _PartMesher(shapes, tolerance or quality.relative_tolerance * size, quality.max_angle, max_faces)
    try:
        mesh = mesher.mesh(range(len(shapes)))
    except GeometryError as error:
        if tolerance and isinstance(error, FaceLimitError):
            raise
        try:
            mesh = mesher.mesh_without_failures()
        except GeometryError:
            return MeshedPart(None, [f"{name!r} was left out. {error}"])

    faults = solid_faults(mesh, name) if is_solid else []
    if missing := [index for index in mesh.skipped if not _is_collapsed(shapes[index], size)]:
        faults.insert(0, f"{len(missing)} face(s) of {name!r} could not be meshed: number {_listed(missing)}")
    if folded := _folded_shapes(mesh):
        faults.append(
            f"{len(folded)} face(s) of {name!r} have edges that cross, and overlap: number {_listed(folded)}"
        )
    return MeshedPart(mesh, faults)


def _listed(indices: list[int]) -> str:
    return ", ".join(str(index + 1) for index in indices[:_MAX_FACES_NAMED])


def _folded_shapes(mesh: Mesh) -> list[int]:
    """Those on which enough of the mesh lies back to front for it to show."""
    a, b, c, d = mesh.vertices[np.where(mesh.faces < 0, mesh.faces[:, :1], mesh.faces).T]
    areas = dot(cross(c - a, d - b), unit(mesh.normals[:, :3].sum(axis=1)))
    folded_areas = np.bincount(mesh.face_shapes, (-areas).clip(0))
    return np.flatnonzero(folded_areas > _VISIBLE_FOLD * np.abs(areas).sum()).tolist()


def solid_faults(mesh: Mesh, name: str) -> list[str]:
    """What is wrong with a mesh that should be a solid."""
    if open_count := len(boundary_edges(mesh)):
        return [f"{name!r} should be a solid, but its mesh has {open_count:,} open edges"]
    if enclosed_volume(mesh) < 0:
        return [f"{name!r} should be a solid, but is inside out"]
    return []


def _is_collapsed(shape: Shape, size: float) -> bool:
    """Whether it is a face of no width, which the mesh does not lack."""
    if not isinstance(shape, Trimmed):
        return False
    faces = FaceBank.of([shape])
    (area,) = face_integrals(faces, np.zeros((1, 3))).areas
    return bool(abs(area) <= TOUCHING * size * faces.curves.ruler.totals.sum())


def enclosed_volume(mesh: Mesh) -> float:
    """It is negative if the faces point inward."""
    a, b, c = (mesh.vertices - mesh.vertices.mean(axis=0))[mesh.triangles].swapaxes(0, 1)
    return float(dot(a, cross(b, c)).sum()) / 6


class _PartMesher:
    def __init__(
        self, shapes: Sequence[Shape], tolerance: float, max_angle: float | None, max_faces: int
    ) -> None:
        self._shapes = shapes
        self._tolerance = tolerance or None
        self._max_angle = max_angle
        self._max_faces = max_faces
        self._search_budget = _MAX_SEARCH_PASSES * len(shapes) + 100

    def mesh_without_failures(self) -> Mesh:
        everything = list(range(len(self._shapes)))
        failing = self._failing_among(everything)
        if not 0 < len(failing) < len(everything):
            raise GeometryError("No face is to blame by itself")
        kept = np.setdiff1d(everything, failing)
        mesh = self.mesh(kept.tolist())
        return replace(
            mesh,
            vertex_shapes=kept[mesh.vertex_shapes],
            face_shapes=kept[mesh.face_shapes],
            skipped=tuple(sorted([*failing, *kept[list(mesh.skipped)].tolist()])),
        )

    def mesh(self, indices: Sequence[int]) -> Mesh:
        shapes = [self._shapes[index] for index in indices]
        with warnings.catch_warnings(action="ignore", category=MeshWarning):
            return tessellate(shapes, self._tolerance, max_angle=self._max_angle, max_faces=self._max_faces)

    def _failing_among(self, indices: list[int]) -> list[int]:
        """Of some shapes that cannot be meshed together, those that are to blame. This bisects."""
        if len(indices) == 1 or self._search_budget < 0:
            return indices
        self._search_budget -= len(indices)
        failing = []
        for half in (indices[: len(indices) // 2], indices[len(indices) // 2 :]):
            try:
                self.mesh(half)
            except GeometryError:
                failing += self._failing_among(half)
        return failing
