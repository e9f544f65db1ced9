"""Mesh tensor, triangular and trimmed patches together.

Each patch is divided into a sheet, and the seams between the sheets are stitched. Stitching makes new faces,
so those are measured, and patches on which they miss the tolerance are divided again more finely. The sheets
are then welded into one mesh.
"""

from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import GeometryError
from ..shapes.kinds import AnyPatch
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle
from ..shapes.trimmed import Trimmed
from . import cells
from .density import MARGIN, Density, convergence_error
from .grids import Grids
from .lattices import Lattices
from .mesh import Mesh
from .shading import corner_normals, sharp_edges
from .sheets import Sheets, evaluate_patches, grid_sheet, join_sheets, lattice_sheets
from .stitching import SheetBoundary, separate_coincident_triangles, stitch
from .trimmed.sheets import trimmed_sheets
from .welding import Welded, weld_sheets

_MAX_ATTEMPTS = 8
# A patch whose stitched faces miss the tolerance is tightened by this much more than they missed it by,
# since the next stitching will make other faces.
_OVERSHOOT = 1.3


class _StitchedSheets(NamedTuple):
    sheets: Sheets
    boundary: SheetBoundary
    #: The divisions of the untrimmed patches, which can measure their deviation when asked.
    divisions: list[Grids | Lattices]
    #: The deviation of the faces that stitching made, and that of the trimmed patches.
    known_deviations: list[float]
    #: (n,) the indices of the trimmed patches of which some part is missing.
    failed: Array


def mesh_patches(shapes: dict[int, AnyPatch], density: Density) -> Mesh:
    """One welded mesh. The keys of `shapes` are the indices by which the mesh refers to them."""
    shape_indices = np.array(list(shapes))
    # Once clamped, a periodic seam is a seam like any other, and no face wraps round in UV.
    patches = [shape.clamp() if isinstance(shape, Surface) else shape for shape in shapes.values()]
    sheets, boundary, divisions, known_deviations, failed = _divide_and_stitch(patches, density)
    sheets, new_face_count = separate_coincident_triangles(sheets, boundary, patches)
    if new_face_count:
        boundary = SheetBoundary(sheets, density.weld)
    welded = weld_sheets(sheets, boundary, density.weld)

    # For each node of the welded faces, the node of the sheets that it is or that it is a copy of.
    source_nodes = np.append(np.arange(len(sheets.points)), welded.copied_nodes)
    is_used, vertex_of_node = _number_used_nodes(welded.faces, len(source_nodes))
    vertex_nodes = source_nodes[is_used]
    uvs = _texture_coordinates(welded, patches)
    normals = cache(lambda: corner_normals(welded, patches, sheets.points.take(source_nodes, axis=0)))
    return Mesh(
        vertices=sheets.points.take(vertex_nodes, axis=0),
        vertex_shapes=shape_indices[sheets.node_patches[vertex_nodes]],
        vertex_parameters=sheets.uv.take(vertex_nodes, axis=0),
        faces=vertex_of_node[welded.faces],
        face_shapes=shape_indices[welded.face_patches],
        uvs=uvs,
        _islands=welded.face_patches,
        _corner_places=welded.corner_uv,
        _find_creases=lambda: vertex_of_node[sharp_edges(welded, uvs, patches, normals())],
        _find_normals=normals,
        _find_deviation=lambda: max(*known_deviations, *(division.deviation() for division in divisions)),
        skipped=tuple(shape_indices[_skipped_patches(patches, failed, welded)].tolist()),
    )


def _divide_and_stitch(patches: list[AnyPatch], density: Density) -> _StitchedSheets:
    """Divide and stitch, again and more finely until the stitched faces are within the tolerance too."""
    trimmed_patches = {index: patch for index, patch in enumerate(patches) if isinstance(patch, Trimmed)}
    trimmed_deviation = 0.0
    failed = np.empty(0, int)
    tightening = np.ones(len(patches))
    for _ in range(_MAX_ATTEMPTS):
        separate_sheets, divisions = _divide_untrimmed(patches, density, tightening)
        if trimmed_patches:
            trimmed = trimmed_sheets(trimmed_patches, density, _open_points(separate_sheets, density.weld))
            separate_sheets.append(trimmed.sheets)
            trimmed_deviation = trimmed.deviation
            failed = trimmed.failed
        sheets = join_sheets(separate_sheets)
        if not len(sheets.faces):
            raise GeometryError("None of the trimmed patches can be meshed: their loops are tangled")

        boundary = SheetBoundary(sheets, density.weld)
        new_face_count = 0
        if divisions:  # among themselves, trimmed patches already have the same points along their seams
            sheets, new_face_count = stitch(sheets, boundary, patches, density.weld)
        errors = _stitching_errors(sheets, patches, new_face_count)
        too_coarse = density.distance_load(errors) > 1
        too_coarse[list(trimmed_patches)] = False
        if density.resolution or not too_coarse.any():
            break
        tightening[too_coarse] *= _OVERSHOOT * density.distance_load(errors[too_coarse])
    else:
        raise convergence_error()

    density.progress(0.9)
    if new_face_count:
        boundary = SheetBoundary(sheets, density.weld)
    return _StitchedSheets(
        sheets, boundary, divisions, [MARGIN * float(errors.max()), trimmed_deviation], failed
    )


def _divide_untrimmed(
    patches: list[AnyPatch], density: Density, tightening: Array
) -> tuple[list[Sheets], list[Grids | Lattices]]:
    """The sheets of the tensor and triangular patches, in their order, and the divisions behind them."""
    surfaces = {index: patch for index, patch in enumerate(patches) if isinstance(patch, Surface)}
    triangles = {index: patch for index, patch in enumerate(patches) if isinstance(patch, Triangle)}
    sheets: dict[int, Sheets] = {}
    divisions: list[Grids | Lattices] = []
    if surfaces:
        grids = Grids(list(surfaces.values()), density, tightening[list(surfaces)])
        divisions.append(grids)
        for grid_index, (patch_index, surface) in enumerate(surfaces.items()):
            sheets[patch_index] = grid_sheet(patch_index, surface, *grids.parameters(grid_index))
    if triangles:
        lattices = Lattices(
            list(triangles.values()), density, tightening[list(triangles)], has_neighbours=len(patches) > 1
        )
        divisions.append(lattices)
        sheets.update(_triangle_sheets(triangles, lattices.steps.tolist()))
    density.check_count(sum(len(sheet.faces) for sheet in sheets.values()))
    return [sheets[index] for index in sorted(sheets)], divisions


def _triangle_sheets(triangles: dict[int, Triangle], steps: list[int]) -> dict[int, Sheets]:
    """Sheets by the index of their first patch.

    A smooth skin has thousands of triangles, so consecutive ones with the same steps and degree are batched.
    """
    batch_keys = {}
    for triangle_index, (patch_index, triangle) in enumerate(triangles.items()):
        other_patches_before = patch_index - triangle_index
        batch_keys[patch_index] = steps[triangle_index], triangle.degree, other_patches_before
    sheets = {}
    for (batch_steps, _, _), patch_indices in groupby(triangles, batch_keys.__getitem__):
        batch = {index: triangles[index] for index in patch_indices}
        sheets[min(batch)] = lattice_sheets(batch, batch_steps)
    return sheets


def _open_points(separate_sheets: list[Sheets], weld: float) -> Array:
    """(n, 3) the distinct points on those boundary edges that no other sheet shares."""
    if not separate_sheets:
        return np.empty((0, 3))
    sheets = join_sheets(separate_sheets)
    return sheets.points[SheetBoundary(sheets, weld).open_nodes()]


def _stitching_errors(sheets: Sheets, patches: list[AnyPatch], new_face_count: int) -> Array:
    """For each patch, the greatest error among the triangles that stitching appended to the sheets."""
    errors = np.zeros(len(patches))
    if new_face_count:
        triangles = sheets.faces[-new_face_count:, :3]
        patch_indices = sheets.node_patches[triangles[:, 0]]
        samples = evaluate_patches(patches, patch_indices, cells.TRIANGLE_SAMPLES @ sheets.uv[triangles])
        np.maximum.at(errors, patch_indices, cells.triangle_errors((samples - samples[:, :1]).T))
    return errors


def _number_used_nodes(faces: Array, node_count: int) -> tuple[Array, Array]:
    """Whether some face uses each node, and each node's index among those that are used.

    The indices have an extra last entry, so that the -1 of a triangle maps to -1.
    """
    is_used = np.zeros(node_count + 1, dtype=bool)
    is_used[faces] = True
    is_used = is_used[:-1]
    return is_used, np.append(np.cumsum(is_used) - 1, -1)


def _skipped_patches(patches: list[AnyPatch], failed: Array, welded: Welded) -> Array:
    """The indices of the trimmed patches that failed in part, or that have no face left after welding."""
    trimmed_indices = [index for index, patch in enumerate(patches) if isinstance(patch, Trimmed)]
    if not trimmed_indices:
        return np.empty(0, int)
    return np.union1d(failed, np.setdiff1d(trimmed_indices, welded.face_patches))


def _texture_coordinates(welded: Welded, patches: list[AnyPatch]) -> Array:
    """(faces, 4, 2) each corner's parameters, with its patch's domain mapped to the unit square."""
    unit_square = ((0, 1), (0, 1))
    # Indexed [patch, axis, end].
    domains = np.array(
        [unit_square if isinstance(patch, Triangle) else patch.domain for patch in patches], dtype=float
    )
    # Mirror u on the patches that were flipped, so that no texture comes out back to front.
    domains[welded.is_flipped, 0] = domains[welded.is_flipped, 0, ::-1]

    def at_corners(patch_values: Array) -> Array:
        # Repeating the pair for each corner is faster than broadcasting over such short axes.
        return np.tile(patch_values, 4).take(welded.face_patches, axis=0).reshape(-1, 4, 2)

    low, high = at_corners(domains[..., 0]), at_corners(domains[..., 1])
    return (welded.corner_uv - low) / (high - low)
