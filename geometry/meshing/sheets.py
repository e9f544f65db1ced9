"""Patches cut into faces, before they are joined to each other."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, groups, running_total, uv_grid
from ..kernel import simplex
from ..shapes.kinds import AnyPatch
from ..shapes.net import cartesian
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle
from .mesh import NEXT_CORNER, as_faces, grid_quads


class Sheets(NamedTuple):
    """The nodes and faces of one or more patches. No two patches share a node."""

    #: (nodes, 3) positions.
    points: Array
    #: (nodes,) the index of each node's patch.
    node_patches: Array
    #: (nodes, 2) each node's parameters on its patch.
    uv: Array
    #: (faces, 4) node indices. A triangle has -1 in the last column.
    faces: Array
    #: (faces, 4) whether the edge that leaves each corner runs along the boundary of the patch.
    on_boundary: Array


def grid_sheet(patch_index: int, surface: Surface, us: Array, vs: Array) -> Sheets:
    """The quads between the grid lines `us` and `vs` of a tensor patch."""
    faces = grid_quads(np.arange(len(us) * len(vs)).reshape(len(us), len(vs)))
    on_boundary = np.zeros(faces.shape, dtype=bool)
    on_boundary[:, 0, 0] = True  # at the lowest v
    on_boundary[-1, :, 1] = True  # at the highest u
    on_boundary[:, -1, 2] = True  # at the highest v
    on_boundary[0, :, 3] = True  # at the lowest u
    # A quad splits along the diagonal from its first corner. Make that pass through the patch's corner, or
    # one triangle has all three vertices on the boundary, and may have no area or coincide with another.
    if min(faces.shape[:2]) > 1:
        for row, column in ((-1, 0), (0, -1)):
            faces[row, column] = faces[row, column, NEXT_CORNER]
            on_boundary[row, column] = on_boundary[row, column, NEXT_CORNER]
    points = surface.evaluate_grid(us, vs).reshape(-1, 3)
    return Sheets(
        points=points,
        node_patches=np.full(len(points), patch_index),
        uv=uv_grid(us, vs),
        faces=faces.reshape(-1, 4),
        on_boundary=on_boundary.reshape(-1, 4),
    )


def lattice_sheets(patches: dict[int, Triangle], steps: int) -> Sheets:
    """An even lattice of `steps` segments a side on each triangular patch. All must have one degree."""
    patch_count = len(patches)
    multi_indices = simplex.exponents(steps)
    triangles = simplex.lattice(steps)

    # An edge is on the boundary if the same barycentric coordinate is zero at both of its ends.
    zero_at_start = multi_indices[triangles] == 0
    zero_at_end = zero_at_start[:, [1, 2, 0]]
    on_boundary = np.zeros((len(triangles), 4), dtype=bool)
    on_boundary[:, :3] = (zero_at_start & zero_at_end).any(axis=2)

    # With their control nets side by side, all patches are evaluated in one product.
    nets = np.concatenate([patch._rows for patch in patches.values()], axis=1)
    homogeneous = simplex.combine(nets, simplex.degree_of(len(nets)), multi_indices / steps)
    points = cartesian(homogeneous.reshape(-1, patch_count, 4))
    node_offsets = len(multi_indices) * np.arange(patch_count)
    return Sheets(
        points=points.swapaxes(0, 1).reshape(-1, 3),
        node_patches=np.repeat(list(patches), len(multi_indices)),
        uv=np.tile(multi_indices[:, 1:] / steps, (patch_count, 1)),
        faces=as_faces((triangles + node_offsets[:, None, None]).reshape(-1, 3)),
        on_boundary=np.tile(on_boundary, (patch_count, 1)),
    )


def join_sheets(sheets: list[Sheets]) -> Sheets:
    """Concatenate the sheets, and renumber the nodes of their faces to match."""
    joined = Sheets(*(np.concatenate(field) for field in zip(*sheets, strict=True)))
    first_nodes = running_total(np.array([len(sheet.points) for sheet in sheets]))[:-1]
    offsets = np.repeat(first_nodes, [len(sheet.faces) for sheet in sheets])[:, None]
    return joined._replace(faces=np.where(joined.faces < 0, -1, joined.faces + offsets))


def evaluate_patches(patches: list[AnyPatch], patch_indices: Array, uv: Array) -> Array:
    """(n, ..., 3) points: each row of `uv`, shaped (n, ..., 2), on the patch with that row's index."""
    points = np.empty((*uv.shape[:-1], 3))
    for index, rows in groups(patch_indices):
        patch_points = patches[index]._at(uv[rows].reshape(-1, 2))
        points[rows] = patch_points.reshape(len(rows), *points.shape[1:])
    return points
