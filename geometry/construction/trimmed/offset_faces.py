"""The faces at a distance from some patches, joined as those are.

Each face is offset by itself, and the edges are mitred. That is all, unless a face turns inside out or parts
of the offset pass through each other. Then the faces that are swallowed are dropped, the rest are cut by each
other, and only the cells that are at the full distance from the original are kept.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...arrays import (
    Array,
    best_plane,
    cross,
    dot,
    greatest_per_group,
    groups,
    least_per_group,
    matching_pairs,
    norm,
    unique_pairs,
)
from ...boxes import BoxTree, boxes_round
from ...brep.face_bank import FaceBank
from ...brep.face_geometry import FaceGeometry
from ...brep.intersection.cells import Cell
from ...brep.intersection.contacts import CutRule
from ...brep.intersection.edge_graph import EdgeGraph
from ...brep.intersection.imprinting import Imprint, imprint
from ...brep.intersection.pieces import cell_loops
from ...brep.nearest import nearest_faces
from ...brep.sampling import SampleGrids
from ...brep.sewing import sew
from ...brep.shells import against_their_neighbours
from ...brep.subfaces import Subfaces, cropped, simple_faces, smooth_faces
from ...brep.topology import Brep, model_tolerance
from ...errors import GeometryError, ToleranceError, UnsoundError
from ...kernel.spans import combined_net, first_point, last_point, line_span
from ...meshing.mesh import corner_parameters
from ...meshing.tessellate import tessellate
from ...planar.planes import Plane
from ...shapes.bank import SurfaceBank, poles_of
from ...shapes.kinds import AnyPatch, require_area
from ...shapes.loops import Coedge, Loop
from ...shapes.surface import Surface
from ...shapes.triangle import Triangle
from ...shapes.trimmed import Trimmed
from .capping import lids_on, openings_of
from .mitring import Mitres, folding_error
from .offset_surfaces import offset_of

# An offset has collapsed where its signed area is less than this fraction of the original's.
_MIN_AREA_RATIO = 1e-4
_MAX_SWALLOWING_ROUNDS = 4
# The wall, which is the layer between the faces and their offsets, is tested at
# this many times the samples that show the shape of its faces.
_TEST_DENSITY = 3


class OffsetFaces(NamedTuple):
    #: The given patches, turned to face as their neighbours do; and their faces, sewn
    patches: list[AnyPatch]
    brep: Brep
    faces: list[Trimmed]
    #: Whether those have a coedge for each of the `brep`'s, in the same order
    has_same_topology: bool


def turned_over(patch: AnyPatch) -> AnyPatch:
    return patch.reverse() if isinstance(patch, Triangle) else patch.reverse(0)


def offset_faces(patches: list[AnyPatch], distance: float, tolerance: float) -> OffsetFaces:
    require_area(patches)
    brep, face_patches = _sewn(patches, smooth_faces)
    is_against = np.bincount(face_patches, against_their_neighbours(brep), len(patches)) > 0
    if is_against.any():
        patches = [
            turned_over(patch) if turn else patch for patch, turn in zip(patches, is_against, strict=True)
        ]
        brep, _ = _sewn(patches, smooth_faces)
    if brep.is_parallel.any():
        raise GeometryError("The surface has only one side, like a Möbius strip, and so has no offset")
    try:
        return OffsetFaces(patches, brep, _mitred_faces(brep, distance, tolerance), has_same_topology=True)
    except (UnsoundError, ToleranceError) as error:
        brep, _ = _sewn(patches, simple_faces)
        with suppress(GeometryError):
            return OffsetFaces(
                patches, brep, _cleaned_faces(brep, distance, tolerance), has_same_topology=False
            )
        raise error from None


def _sewn(patches: list[AnyPatch], divide: Callable[[list[AnyPatch]], Subfaces]) -> tuple[Brep, Array]:
    """Also the patch of each face."""
    parts = [
        (flat, patch)
        for face, patch in zip(*divide(patches), strict=True)
        for flat in _without_pole(cropped(face))
    ]
    return sew([face for face, _ in parts]), np.array([patch for _, patch in parts])


def _without_pole(face: Trimmed) -> list[Trimmed]:
    """Rebuild a flat face that has a pole on a plane, so that mitring can move its edges past the pole."""
    points = face.points.reshape(-1, 3)
    tolerance = model_tolerance(points)
    if not poles_of(face.surface, tolerance) or Plane(*best_plane(points)).deviation(points) > tolerance:
        return [face]
    brep = sew([face])
    graph = EdgeGraph(brep, brep.open_edges, tolerance)
    # A lid faces against the face whose opening it closes.
    return [lid.reverse(0) for lid in lids_on(openings_of(brep, graph), graph)] or [face]


def _offset_surfaces(faces: FaceBank, distance: float, tolerance: float) -> list[Surface]:
    return [offset_of(faces.surface(face), distance, tolerance) for face in range(len(faces))]


def _mitred_faces(brep: Brep, distance: float, tolerance: float) -> list[Trimmed]:
    """Raises UnsoundError if they fold, or pass through each other."""
    offsets = _offset_surfaces(brep.faces, distance, tolerance)
    mitres = Mitres(brep, offsets, tolerance)
    if mitres.is_reversed.any():
        raise folding_error(brep.faces.curves.ends[mitres.is_reversed.argmax(), 0])
    faces = _faces_of(brep, offsets, mitres)
    _require_unfolded(FaceBank.of(faces), brep.faces.surfaces)
    _require_clear(brep, faces, distance, tolerance, brep.face_shells)
    return faces


def _faces_of(brep: Brep, offsets: list[Surface], mitres: Mitres) -> list[Trimmed]:
    """Each is on its offset surface, extended as far as its coedges need."""
    keys = brep.coedge_keys(offsets[0].points.tobytes()) * (brep.partners >= 0)
    # Faces that do not meet along an edge may still meet at its ends.
    vertex_gaps = greatest_per_group(
        brep.coedge_vertices.ravel(), mitres.gaps.repeat(2), len(brep.vertex_points)
    )
    tolerances = np.maximum(vertex_gaps[brep.coedge_vertices].max(axis=1), brep.faces.tolerances)
    coedges = iter(map(Coedge, mitres.pcurves, keys.tolist(), tolerances.tolist()))
    faces: list[Trimmed] = []
    for surface, old_loops in zip(offsets, brep.faces.face_loops, strict=True):
        loops: list[Loop] = [[next(coedges) for _ in loop] for loop in old_loops]
        net = combined_net([coedge.spans for loop in loops for coedge in loop])
        for axis, (low, high) in enumerate(surface.domain):
            first, last = min(net[:, axis].min(), low), max(net[:, axis].max(), high)
            if last - first > (1 + 1e-9) * (high - low):
                surface = surface.clamp(axis).part(first, last, axis)
        if surface.weights.min() <= 0:
            raise folding_error(offsets[len(faces)].points.mean(axis=(0, 1)))
        faces.append(cropped(Trimmed._of(surface, loops)))
    return faces


def _inner_samples(faces: FaceBank, density: int = 1) -> tuple[Array, Array, Array]:
    """The faces, the parameters and the points of samples within the loops."""
    grids = SampleGrids(
        faces.surfaces, np.arange(len(faces)), faces.uv_boxes, np.zeros(len(faces), bool), density
    )
    is_inside = faces.contains(grids.grids, grids.uv)
    return grids.grids[is_inside], grids.uv[is_inside], grids.points[is_inside]


def _are_folded(faces: Array, uv: Array, offsets: SurfaceBank, originals: SurfaceBank) -> Array:
    """Whether the offset is inside out at each sample: mirrored, or turned through half a turn."""
    _, du, dv = offsets.jets(faces, uv)
    _, old_du, old_dv = originals.jets(faces, uv.clip(originals.low[faces], originals.high[faces]))
    old_normals = cross(old_du, old_dv)
    is_mirrored = dot(cross(du, dv), old_normals) < _MIN_AREA_RATIO * dot(old_normals, old_normals)
    return is_mirrored | (np.maximum(dot(du, old_du), dot(dv, old_dv)) <= 0)


def _require_unfolded(faces: FaceBank, originals: SurfaceBank) -> None:
    sample_faces, uv, points = _inner_samples(faces)
    is_folded = _are_folded(sample_faces, uv, faces.surfaces, originals)
    if is_folded.any():
        raise folding_error(points[is_folded.argmax()])
    is_inside_out = np.bincount(faces.loops.loop_regions, faces.loops.areas) <= 0
    if is_inside_out.any():
        raise folding_error(faces.curves.ends[faces.coedge_faces.searchsorted(is_inside_out.argmax()), 0])


def _require_clear(
    brep: Brep, faces: list[Trimmed], distance: float, tolerance: float, shells: Array
) -> None:
    """Refuse offset faces that lie within the wall, or that cross. `shells` has the original's for each."""
    offset = sew(faces, shells)
    sample_faces, _, points = _inner_samples(offset.faces, _TEST_DENSITY)
    steps = offset.faces.curves.steps
    point_shells = shells[np.append(sample_faces, offset.faces.coedge_faces[steps.curves].repeat(2))]
    points = np.concatenate([points, steps.points[:, :2].reshape(-1, 3)])
    require_outside_wall(brep, points, point_shells, np.full(len(points), distance), tolerance)

    # Faces with a vertex in common are neighbours. Any other two of one shell must not meet.
    vertices, corner_faces = unique_pairs(offset.coedge_vertices[:, 0], offset.faces.coedge_faces)
    first, second = matching_pairs(vertices, vertices)
    neighbours = corner_faces[first] * len(faces) + corner_faces[second]

    def is_cut_by(these: Array, others: Array) -> Array:
        return (shells[these] == shells[others]) & ~np.isin(these * len(faces) + others, neighbours)

    found = imprint(offset, CutRule(np.zeros(len(faces), bool), is_cut_by))
    if found.sections:
        raise folding_error(found.graph.points[found.graph.ends[found.sections[0], 0]])


def require_outside_wall(
    brep: Brep, points: Array, shells: Array, offset_distances: Array, tolerance: float
) -> None:
    """Refuse a point of the offset that is nearer to some face of its shell than its offset distance."""
    geometry = FaceGeometry(brep.faces)
    reach = np.abs(offset_distances)
    point, face = BoxTree(boxes_round(points[:, None], reach)).overlaps(BoxTree(geometry.boxes))
    is_same_shell = brep.face_shells[face] == shells[point]
    point, face = point[is_same_shell], face[is_same_shell]
    found = geometry.heights(face, points[point])
    margins = 3 * tolerance + reach[point] / 100
    # A height that is nearly all of the distance is straight above the surface, and not beyond its side.
    is_on_offset_side = found.heights * np.sign(offset_distances[point]) > np.maximum(
        margins, 0.99 * found.distances
    )
    is_too_near = is_on_offset_side & (found.distances < reach[point] - margins)
    point, face = point[is_too_near], face[is_too_near]
    projections = points[point] - found.heights[is_too_near, None] * found.normals[is_too_near]
    _, distances, is_over_face = geometry.locate(face, projections, margins[is_too_near])
    is_over_face &= distances <= margins[is_too_near]
    if is_over_face.any():
        raise folding_error(points[point[is_over_face.argmax()]])


def _cleaned_faces(brep: Brep, distance: float, tolerance: float) -> list[Trimmed]:
    originals = [brep.faces.patch(face) for face in range(len(brep.faces))]
    faces, shells = _faces_not_swallowed(brep, originals, distance, tolerance)
    every = np.arange(len(faces))

    def is_cut_by(these: Array, others: Array) -> Array:
        return (shells[these] == shells[others]) & (these != others)

    found = imprint(sew(faces, shells), CutRule(every >= 0, is_cut_by), loops_may_cross=True)
    distinct = _without_duplicates(found)
    cells = [Trimmed._of(faces[cell.face].surface, cell_loops(cell)) for cell in distinct]
    cell_shells = shells[[cell.face for cell in distinct]]
    points = _inner_points(cells)
    is_kept = np.zeros(len(cells), bool)
    for shell, members in groups(cell_shells):
        shell_faces = [originals[face] for face in np.flatnonzero(brep.face_shells == shell)]
        is_kept[members] = nearest_faces(shell_faces, points[members])[1] >= abs(distance) - 1.5 * tolerance
    shell_count = len(brep.is_closed)
    if len(np.unique(cell_shells[is_kept])) < shell_count:
        raise GeometryError("A shell has vanished")
    kept = [cropped(cell) for cell, keep in zip(cells, is_kept, strict=True) if keep]
    _require_clear(brep, kept, distance, tolerance, cell_shells[is_kept])
    _require_open_only_at_rims(brep, sew(kept), distance)
    return kept


def _without_duplicates(found: Imprint) -> list[Cell]:
    """Where flush faces overlap, each has a cell with the same coedges. One of those will do."""
    faces_by_coedges: dict[frozenset[tuple[int, int]], list[int]] = {}
    distinct = []
    for cell in found.cells:
        coedges = frozenset((use.edge, use.start) for loop in cell.loops for use in loop)
        earlier_faces = faces_by_coedges.setdefault(coedges, [])
        if not any((face, cell.face) in found.flush_pairs for face in earlier_faces):
            distinct.append(cell)
            earlier_faces.append(cell.face)
    return distinct


def _faces_not_swallowed(
    brep: Brep, originals: list[Trimmed], distance: float, tolerance: float
) -> tuple[list[Trimmed], Array]:
    """The mitred offsets of the faces that keep some area, and the shell of each. Their loops may cross."""
    offsets = _offset_surfaces(brep.faces, distance, tolerance)
    sample_faces, uv, points = _inner_samples(brep.faces)
    is_folded = _are_folded(sample_faces, uv, SurfaceBank(offsets), brep.faces.surfaces)
    folded_counts = np.bincount(sample_faces, is_folded, len(originals))
    if (folded_counts[sample_faces[~is_folded]] > 0).any():
        raise folding_error(points[is_folded.argmax()])  # only a part of a face folds
    kept = np.flatnonzero(folded_counts == 0)
    for _ in range(_MAX_SWALLOWING_ROUNDS):
        if not len(kept):
            break
        remaining = sew([originals[face] for face in kept])
        kept_offsets = [offsets[face] for face in kept]
        mitres = Mitres(remaining, kept_offsets, tolerance)
        faces = remaining.faces.coedge_faces
        # Half of its coedges have reversed, as both ends of a strip do when its sides pass each other.
        is_swallowed = 2 * np.bincount(faces, mitres.is_reversed) >= np.bincount(faces)
        if is_swallowed.any():
            kept = kept[~is_swallowed]
            continue
        # An edge that lost its neighbour bounds a part that is cut off later, so on a plane a line will do.
        was_open = brep.is_open[brep.faces.coedges_of(kept)]
        for coedge in np.flatnonzero(remaining.is_open & ~was_open & mitres.has_moved).tolist():
            start, end = first_point(mitres.pcurves[coedge]), last_point(mitres.pcurves[coedge])
            first_vertex, last_vertex = remaining.coedge_vertices[coedge]
            if first_vertex != last_vertex and remaining.faces.is_affine[faces[coedge]]:
                mitres.pcurves[coedge] = line_span(start, end)
        return _faces_of(remaining, kept_offsets, mitres), brep.face_shells[kept]
    raise GeometryError("No faces are left, or they are still being swallowed")


def _inner_points(faces: list[Trimmed]) -> Array:
    """(faces, 3) a point well inside each: the middle of the largest triangle of a rough mesh."""
    mesh = tessellate(faces, resolution=3)
    if mesh.skipped:
        raise GeometryError("A face has no area")
    a, b, c = mesh.vertices[mesh.faces[:, :3]].swapaxes(0, 1)
    largest = least_per_group(mesh.face_shapes, -norm(cross(b - a, c - a)))
    uv = corner_parameters(mesh)[largest, :3].mean(axis=1)
    return SurfaceBank([face.surface for face in faces]).at(np.arange(len(faces)), uv)


def _require_open_only_at_rims(original: Brep, offset: Brep, distance: float) -> None:
    """An open edge of the offset must lie beside one of the original, or else a face is missing."""
    open_coedges = np.flatnonzero(offset.is_open)
    middles = offset.faces.curves.at_fractions(open_coedges, np.array([0.5]))[:, 0]
    reach = np.full(len(middles), 1.5 * abs(distance))
    found = original.faces.curves.near(middles, reach, np.zeros(len(original.partners)), original.is_open)
    if len(np.unique(found.targets)) < len(middles):
        raise GeometryError("The offset has a hole")
