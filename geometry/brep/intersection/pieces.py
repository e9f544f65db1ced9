"""Which cells hang together, and the patches that cells make."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array, matching_pairs
from ...errors import unsound
from ...shapes.loops import Loop, speeds_of
from ...shapes.surface import Surface
from ...shapes.trimmed import Trimmed
from ..planar_graph import PlanarGraph
from .cells import Cell, at_nodes, has_length, nodes_of, opposite_coedges
from .imprinting import Imprint


def neighbouring_cells(found: Imprint) -> tuple[Array, Array]:
    """(n, 2) the cells that share an edge and were joined before, and whether the cut parts them there."""
    brep = found.brep
    rows = [
        (index, use.edge, cell.face)
        for index, cell in enumerate(found.cells)
        for loop in cell.loops
        for use in loop
    ]
    cells, edges, faces = np.array(rows).T
    first, second = matching_pairs(edges, edges)
    face_count = len(brep.faces)
    sewn_first, sewn_second, _ = brep.neighbouring_faces()
    sewn_keys = np.append(sewn_first * face_count + sewn_second, sewn_second * face_count + sewn_first)
    were_joined = (faces[first] == faces[second]) | np.isin(
        faces[first] * face_count + faces[second], sewn_keys
    )
    is_real = ~np.isin(edges[first], brep.coedge_edges[brep.is_degenerate])
    chosen = (cells[first] < cells[second]) & were_joined & is_real
    first, second = first[chosen], second[chosen]

    is_separated = np.zeros(len(first), bool)
    for pair in np.flatnonzero(np.isin(edges[first], found.contact_edges)).tolist():
        is_separated[pair] = found.separates_faces(
            edges[first[pair]], (faces[first[pair]], faces[second[pair]])
        )
    return np.column_stack([cells[first], cells[second]]), is_separated


def cell_loops(cell: Cell) -> list[Loop]:
    return [[use.coedge for use in loop] for loop in cell.loops]


def joined_cells(found: Imprint, cells: Sequence[Cell], surface: Surface) -> Trimmed:
    """One patch from cells whose faces are all parts of this surface. The edges between them vanish."""
    if len(cells) == 1:
        return Trimmed._of(surface, cell_loops(cells[0]))
    # They now count as being of one face.
    face = cells[0].face
    uses = [replace(use, face=face) for cell in cells for loop in cell.loops for use in loop]
    speeds = np.tile(speeds_of(surface), (face + 1, 1))
    nodes, node_uv = nodes_of(uses, speeds, found.graph)
    is_kept = has_length(uses, nodes, speeds, found.graph)
    is_kept[np.concatenate(opposite_coedges(uses, nodes))] = False
    kept = np.flatnonzero(is_kept)
    coedges = [at_nodes(uses[index], node_uv[nodes[index]]).coedge for index in kept.tolist()]

    graph = PlanarGraph(
        [coedge.spans for coedge in coedges],
        np.zeros(len(kept), int),
        nodes[kept],
        speeds[[face] * len(kept)],
    )
    loops: list[Loop] = []
    for loop in graph.loops(np.ones(len(kept), bool)):
        is_backward = loop % 2 == 1
        if not is_backward.any():
            loops.append([coedges[half_edge // 2] for half_edge in loop.tolist()])
        elif not is_backward.all():
            raise unsound(
                "The parts of a patch do not fit together", found.graph.points[uses[kept[loop[0] // 2]].start]
            )
    return Trimmed._of(surface, loops)
