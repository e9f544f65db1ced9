"""Patches as shells of faces with shared edges and vertices, in the form that a CAD file needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, cross, greatest_per_group, groups, norm, perpendicular, reject, unit
from ..errors import GeometryError
from ..limits import TOUCHING
from ..shapes.bank import poles_of
from ..shapes.kinds import AnyPatch
from ..shapes.surface import Surface
from ..shapes.trimmed import Trimmed
from .analytic import SURFACE_KINDS, SurfaceKind
from .elements import Arc, Segment, line_or_arc
from .face_geometry import FaceGeometry
from .sewing import sew
from .shells import NO_SHELL, orient_shells
from .subfaces import cropped, islands, seamless_faces, smooth_faces
from .topology import Brep

# An edge becomes a line or an arc if it is within its tolerance of one, up to so many of the model's.
_MAX_MISFIT = 5
# A sphere's axis is chosen from so many directions.
_AXIS_CANDIDATES = 12


class ElementarySurface(NamedTuple):
    """A plane, cylinder, cone, sphere or torus, placed so that its seam is away from the face."""

    kind: SurfaceKind
    #: (3,) each. A cone widens along its axis.
    origin: Array
    axis: Array
    x_axis: Array
    #: Its radius, if any; then a cone's half angle, or a torus's minor radius
    dimensions: tuple[float, ...]
    #: Whether the face's normal is the natural one: along a plane's axis, and else outward
    same_sense: bool


class ExportEdge(NamedTuple):
    #: Bézier spans in space
    spans: Array
    #: What it is, if that is simpler
    form: Segment | Arc | None
    #: The indices of its vertices
    start: int
    end: int


class ExportFace(NamedTuple):
    #: The index of the patch that it is part of
    patch: int
    surface: Surface | ElementarySurface
    #: Each lists edges, and whether each is passed forward. The outer loop is first.
    loops: list[list[tuple[int, bool]]]


class ExportShell(NamedTuple):
    """A closed one faces away from the material."""

    faces: list[ExportFace]
    is_closed: bool
    voids: list["ExportShell"]


class ExportModel(NamedTuple):
    shells: list[ExportShell]
    #: By the index that the loops know it by
    edges: dict[int, ExportEdge]
    #: (vertices, 3)
    vertices: Array
    #: The widest gap between faces
    tolerance: float
    #: How many faces were left out, since they have no area
    empty_face_count: int = 0


def export_model(patches: Sequence[AnyPatch]) -> ExportModel:
    numbered = [
        (patch, face)
        for part, patch in zip(*smooth_faces(patches), strict=True)
        for half in seamless_faces(cropped(part))  # other programs easily take the wrong side of a seam
        for face in islands(half)
    ]
    return _model_of(numbered)


def _model_of(numbered: list[tuple[int, Trimmed]]) -> ExportModel:
    """From faces, each with the index of its patch."""
    brep = sew([face for _, face in numbered])
    orientation = orient_shells(brep, nested_are_voids=False)
    has_no_area = _have_no_area(brep, orientation.areas)
    if has_no_area.all():
        raise GeometryError(f"Patch {numbered[0][0] + 1} has no area, or tangled trims")
    if has_no_area.any():
        model = _model_of(
            [pair for pair, is_empty in zip(numbered, has_no_area, strict=True) if not is_empty]
        )
        return model._replace(empty_face_count=model.empty_face_count + int(has_no_area.sum()))

    geometry = FaceGeometry(brep.faces)
    faces = [
        ExportFace(int(patch), _export_surface(geometry, index, bool(orientation.is_flipped[index])), [])
        for index, (patch, _) in enumerate(numbered)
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
    least_tolerance = float(brep.face_tolerances.max())
    tolerances = brep.faces.tolerances[brep.leading_coedges].clip(
        least_tolerance / 2, _MAX_MISFIT * least_tolerance
    )
    return ExportModel(
        [shell for shell, holder in zip(shells, orientation.holders, strict=True) if holder == NO_SHELL],
        {
            edge: ExportEdge(spans, line_or_arc(spans, tolerances[edge]), *brep.edge_vertices[edge].tolist())
            for edge, spans in zip(edges.tolist(), brep.edge_curves(edges), strict=True)
        },
        brep.vertex_points,
        2
        * float(
            max(
                brep.edge_tolerances(edges).max(initial=0), brep.vertex_tolerances.max(), tolerances.max() / 2
            )
        ),
    )


def _have_no_area(brep: Brep, areas: Array) -> Array:
    """(faces,) flags. They include the slivers whose ends are too short to be edges."""
    faces = brep.faces
    gaps = greatest_per_group(faces.coedge_faces, faces.tolerances, len(faces)) + brep.face_tolerances
    is_narrow = areas <= gaps * np.bincount(faces.coedge_faces, faces.curves.ruler.totals)
    has_two_edges = np.bincount(faces.coedge_faces, ~brep.is_degenerate) <= 2
    return (is_narrow & has_two_edges) | (areas <= brep.face_tolerances**2)


def _export_surface(geometry: FaceGeometry, face: int, is_flipped: bool) -> Surface | ElementarySurface:
    if elementary := _elementary_surface(geometry, face):
        return elementary._replace(same_sense=elementary.same_sense != is_flipped)
    surface = geometry.faces.surface(face)
    return surface.reverse(0) if is_flipped else surface


def _elementary_surface(geometry: FaceGeometry, face: int) -> ElementarySurface | None:
    kind_index, origin, axis, distance, line_normal, radius = (table[face] for table in geometry.analytic)
    kind = SURFACE_KINDS[kind_index]
    # Other programs mistake the inner part of a torus that crosses its axis for the outer.
    if kind == "free-form" or (kind == "torus" and distance <= 0):
        return None
    if kind == "plane":
        return ElementarySurface(kind, origin, axis, perpendicular(axis), (), True)

    grids = geometry.grids
    offsets = grids.points[grids.first_samples[face] : grids.first_samples[face + 1]] - origin
    if kind == "sphere":
        axis = _sphere_axis(geometry.faces.surface(face), origin, offsets)
    toward_face = unit(reject(offsets, axis)).mean(axis=0)
    x_axis = -unit(toward_face) if norm(toward_face) > 0.1 else perpendicular(axis)
    if kind in ("sphere", "torus"):
        radii = (abs(radius),) if kind == "sphere" else (distance, abs(radius))
        return ElementarySurface(kind, origin, axis, x_axis, radii, bool(radius > 0))
    radial_normal, axial_normal = line_normal
    if kind == "cylinder":
        return ElementarySurface(kind, origin, axis, x_axis, (distance,), bool(radial_normal > 0))
    half_angle = np.arctan(-axial_normal / radial_normal)
    dimensions = distance, abs(half_angle)
    return ElementarySurface(
        kind, origin, np.sign(half_angle) * axis, x_axis, dimensions, bool(radial_normal > 0)
    )


def _sphere_axis(surface: Surface, centre: Array, offsets: Array) -> Array:
    """Through the patch's pole if it has one, where it has a vertex. Else as far from the patch as can be."""
    if poles := poles_of(surface, TOUCHING * surface.size):
        return unit(poles[0].point - centre)
    directions = unit(offsets)
    middle = unit(directions.mean(axis=0))
    across = perpendicular(middle)
    angles = np.linspace(0, np.pi, _AXIS_CANDIDATES, endpoint=False)[:, None]
    candidates = np.cos(angles) * across + np.sin(angles) * cross(middle, across)
    return candidates[np.abs(directions @ candidates.T).max(axis=0).argmin()]
