"""Patches cut into faces, before they are joined to each other."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, grid_places, groups, running_total
from ..kernel import simplex
from ..shapes.kinds import AnyPatch
from ..shapes.net import cartesian
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle
from .mesh import as_faces, grid_quads


class Sheets(NamedTuple):
    """Nodes with their patch and place on it, and faces of nodes. No two patches share a node.

    `rim` marks the corners of faces from which an edge runs along the boundary of a patch.
    """

    points: Array
    patch: Array
    places: Array
    faces: Array
    rim: Array


def grid_sheet(index: int, surface: Surface, us: Array, vs: Array) -> Sheets:
    faces = grid_quads(np.arange(len(us) * len(vs)).reshape(len(us), len(vs)))
    rim = np.zeros(faces.shape, dtype=bool)
    rim[:, 0, 0] = rim[-1, :, 1] = rim[:, -1, 2] = rim[0, :, 3] = True
    # A quad splits from its first corner. Through the patch's own corner, that never leaves a
    # triangle with all three vertices on the boundary, which may be flat or have a twin.
    for u, v in ((-1, 0), (0, -1)):
        if min(faces.shape[:2]) > 1:
            faces[u, v], rim[u, v] = faces[u, v, [1, 2, 3, 0]], rim[u, v, [1, 2, 3, 0]]
    places = grid_places(us, vs)
    points = surface.evaluate_grid(us, vs).reshape(-1, 3)
    return Sheets(points, np.full(len(points), index), places, faces.reshape(-1, 4), rim.reshape(-1, 4))


def lattice_sheets(patches: dict[int, Triangle], steps: int) -> Sheets:
    """For triangles of one degree."""
    grid, triangles = simplex.exponents(steps), simplex.lattice(steps)
    on_side = grid[triangles] == 0
    rim = np.zeros((len(triangles), 4), dtype=bool)
    rim[:, :3] = (on_side & on_side[:, [1, 2, 0]]).any(axis=2)
    nets, count = np.concatenate([patch._rows for patch in patches.values()], axis=1), len(patches)
    points = cartesian(
        simplex.combine(nets, simplex.degree_of(len(nets)), grid / steps).reshape(-1, count, 4)
    )
    return Sheets(
        points.swapaxes(0, 1).reshape(-1, 3),
        np.repeat(list(patches), len(grid)),
        np.tile(grid[:, 1:] / steps, (count, 1)),
        as_faces((triangles + len(grid) * np.arange(count)[:, None, None]).reshape(-1, 3)),
        np.tile(rim, (count, 1)),
    )


def join_sheets(sheets: list[Sheets]) -> Sheets:
    starts = running_total(np.array([len(sheet.points) for sheet in sheets]))[:-1]
    joined = Sheets(*map(np.concatenate, zip(*sheets, strict=True)))
    offsets = np.repeat(starts, [len(sheet.faces) for sheet in sheets])[:, None]
    return joined._replace(faces=np.where(joined.faces < 0, -1, joined.faces + offsets))


def points_on(patches: list[AnyPatch], patch: Array, places: Array) -> Array:
    """Evaluate each of the places, shaped (n, ..., 2), on its own patch."""
    points = np.empty((*places.shape[:-1], 3))
    for index, ours in groups(patch):
        points[ours] = patches[index]._at(places[ours].reshape(-1, 2)).reshape(len(ours), *points.shape[1:])
    return points
