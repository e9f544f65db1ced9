"""Patches as shells of faces with shared edges and vertices, in the form that a CAD file needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, groups
from ..errors import GeometryError
from ..shapes.kinds import AnyPatch
from ..shapes.surface import Surface
from .sewing import sew
from .shells import NO_SHELL, orient_shells
from .subfaces import cropped, islands, seamless_faces, smooth_faces


class ExportFace(NamedTuple):
    #: The index of the patch that it is part of
    patch: int
    surface: Surface
    #: Each lists edges, and whether each is passed forward. The outer loop is first.
    loops: list[list[tuple[int, bool]]]


class ExportShell(NamedTuple):
    """A closed one faces away from the material."""

    faces: list[ExportFace]
    is_closed: bool
    voids: list["ExportShell"]


class ExportModel(NamedTuple):
    shells: list[ExportShell]
    #: By edge: its Bézier spans in space, and the vertices at its start and its end
    edges: dict[int, tuple[Array, int, int]]
    #: (vertices, 3)
    vertices: Array
    #: The widest gap between faces
    tolerance: float


def export_model(patches: Sequence[AnyPatch]) -> ExportModel:
    numbered = [
        (patch, face)
        for part, patch in zip(*smooth_faces(patches), strict=True)
        for half in seamless_faces(cropped(part))  # other programs easily take the wrong side of a seam
        for face in islands(half)
    ]
    brep = sew([face for _, face in numbered])
    orientation = orient_shells(brep, nested_are_voids=False)
    has_no_area = orientation.areas <= brep.face_tolerances**2
    if has_no_area.any():
        raise GeometryError(f"Patch {numbered[has_no_area.argmax()][0] + 1} has no area, or tangled trims")

    faces = [
        ExportFace(int(patch), face.surface.reverse(0) if is_flipped else face.surface, [])
        for (patch, face), is_flipped in zip(numbered, orientation.is_flipped, strict=True)
    ]
    real = np.flatnonzero(~brep.is_degenerate)
    for _, members in groups(brep.faces.loops.coedge_loops[real]):
        coedges = real[members]
        face = brep.faces.coedge_faces[coedges[0]]
        is_flipped = orientation.is_flipped[face]
        loop = list(
            zip(
                brep.coedge_edges[coedges].tolist(),
                (brep.senses[coedges] != is_flipped).tolist(),
                strict=True,
            )
        )
        faces[face].loops.append(loop[::-1] if is_flipped else loop)

    shells = [
        ExportShell([faces[face] for face in members], bool(brep.is_closed[shell]), [])
        for shell, members in groups(brep.face_shells)
    ]
    for void in np.flatnonzero(orientation.holders != NO_SHELL):
        shells[orientation.holders[void]].voids.append(shells[void])
    edges = np.unique(brep.coedge_edges[real])
    return ExportModel(
        [shell for shell, holder in zip(shells, orientation.holders, strict=True) if holder == NO_SHELL],
        dict(
            zip(
                edges.tolist(),
                zip(brep.edge_curves(edges), *brep.edge_vertices[edges].T.tolist(), strict=True),
                strict=True,
            )
        ),
        brep.vertex_points,
        2 * float(max(brep.edge_tolerances(edges).max(initial=0), brep.vertex_tolerances.max())),
    )
