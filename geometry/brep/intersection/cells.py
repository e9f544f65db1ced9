"""Split faces into cells along the edges that have been imprinted on them."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, extent, greatest_per_group, groups, least_per_group, matching_pairs, norm
from ...errors import unsound
from ...kernel.spans import first_point, last_point, net_of, with_ends
from ...shapes.loops import Coedge
from ..face_geometry import FaceGeometry
from ..planar_graph import OUTSIDE, PlanarGraph, number_nodes
from ..sewing import split_coedge
from ..topology import Brep
from .edge_graph import EdgeGraph
from .pcurves import FaceCurves, pcurves_of

# Ends of p-curves at one vertex are one node if they are within this many of its tolerances.
NODE_REACH = 8


@dataclass(frozen=True)
class CellCoedge:
    """A coedge, with the numbers that its face, its edge and its vertices have in the `EdgeGraph`."""

    coedge: Coedge
    face: int
    edge: int
    start: int
    end: int

    def reversed(self) -> "CellCoedge":
        return CellCoedge(self.coedge.reversed(), self.face, self.edge, self.end, self.start)


@dataclass(frozen=True)
class Cell:
    """A connected part of a face."""

    face: int
    loops: list[list[CellCoedge]]


def edge_key(curve: Array) -> int:
    """A key for a new edge. It comes from the curve, so that the same cut always gives the same result."""
    data = curve.tobytes()
    return (zlib.crc32(data) << 29) + zlib.adler32(data) % 2**29 + 1


def whole_cells(brep: Brep, graph: EdgeGraph, faces: Array) -> list[Cell]:
    """A cell for each of these faces, whose edges have not changed."""
    vertices = graph.representatives[brep.coedge_vertices].tolist()
    edges = brep.coedge_edges.tolist()
    cells = []
    for face, index in zip(faces.tolist(), brep.faces.coedge_faces.searchsorted(faces).tolist(), strict=True):
        loops = []
        for loop in brep.faces.face_loops[face]:
            loops.append(
                [CellCoedge(coedge, face, edges[at], *vertices[at]) for at, coedge in enumerate(loop, index)]
            )
            index += len(loop)
        cells.append(Cell(face, loops))
    return cells


def split_faces(
    brep: Brep, geometry: FaceGeometry, graph: EdgeGraph, faces: Array, imprints: Array, may_cross: bool
) -> list[Cell]:
    """The cells of these faces. `imprints` has rows (edge, face).

    A face's own loops may cross at vertices if `may_cross` is set. What lies on their right is then dropped.
    """
    boundary = _split_boundaries(brep, graph, brep.faces.coedges_of(faces), imprints[:, 0])
    poles = _pole_coedges(brep, geometry, graph, boundary)
    interior, gaps = _interior_coedges(geometry, graph, imprints, boundary, poles)
    boundary = _with_poles_split(boundary, interior, poles)
    uses = boundary + interior
    is_boundary = np.arange(len(uses)) < len(boundary)

    nodes, node_uv = nodes_of(uses, geometry.speeds, graph)
    _require_attached(uses, nodes, len(boundary), graph)
    uses = _with_measured_tolerances(uses, node_uv[nodes], gaps, geometry, graph)
    is_kept = has_length(uses, nodes, geometry.speeds, graph)
    # A slit is an edge that a loop runs along both ways. It has the face on both sides, as an imprint does.
    forward, backward = opposite_coedges(uses, nodes)
    is_boundary[forward] = False
    is_kept[backward] = False
    if may_cross:  # a loop may then run along an edge twice
        edges = np.array([use.edge for use in uses])
        _, first_uses = np.unique(np.column_stack([edges, nodes]), axis=0, return_index=True)
        is_kept &= np.isin(np.arange(len(uses)), first_uses)
    uses = [at_nodes(uses[index], node_uv[nodes[index]]) for index in np.flatnonzero(is_kept).tolist()]
    is_boundary = is_boundary[is_kept]

    use_faces = np.array([use.face for use in uses])
    planar = PlanarGraph(
        [use.coedge.spans for use in uses], use_faces, nodes[is_kept], geometry.speeds[use_faces]
    )
    left_cells, right_cells = planar.cells.reshape(-1, 2).T
    is_inside = np.ones(planar.cell_count + 1, bool)  # the extra last entry is for `OUTSIDE`
    is_inside[OUTSIDE] = is_inside[right_cells[is_boundary]] = False
    is_misplaced = ~is_inside[left_cells] | ~(is_boundary | is_inside[right_cells])
    is_faulty = planar.is_tangled if may_cross else planar.is_tangled | is_misplaced
    if is_faulty.any():
        culprit = uses[np.argmax(is_faulty * (2 - is_boundary))]  # an imprint before a boundary
        raise unsound("The cut does not divide a face cleanly", graph.points[culprit.start])

    # An edge with the same cell on both sides divides nothing.
    cells: dict[int, Cell] = {}
    for loop in planar.loops(left_cells != right_cells):
        if is_inside[label := planar.cells[loop[0]]]:
            coedges = [uses[half // 2].reversed() if half % 2 else uses[half // 2] for half in loop.tolist()]
            cells.setdefault(label, Cell(coedges[0].face, [])).loops.append(coedges)
    return list(cells.values())


def _split_boundaries(
    brep: Brep, graph: EdgeGraph, coedges: Array, imprinted_edges: Array
) -> list[CellCoedge]:
    """The coedges, split wherever their edges have been."""
    chains = [
        list(graph.final_edges(edge, is_forward))
        for edge, is_forward in zip(
            brep.coedge_edges[coedges].tolist(), brep.senses[coedges].tolist(), strict=True
        )
    ]
    ends = graph.ends.tolist()
    stops = [
        (coedge, ends[part.edge][part.is_forward])
        for coedge, chain in zip(coedges.tolist(), chains, strict=True)
        for part in chain[:-1]
    ]
    stop_coedges, stop_vertices = np.array(stops, int).reshape(-1, 2).T
    curves = brep.faces.curves
    stop, step = matching_pairs(stop_coedges, curves.steps.curves)
    t, distances = curves.project_onto_steps(curves.steps.only(step), graph.points[stop_vertices[stop]])
    t = t[least_per_group(stop, distances)]
    is_out_of_order = (np.diff(stop_coedges) == 0) & (np.diff(t) < 0)
    if is_out_of_order.any():
        raise unsound(
            "Two cuts cross an edge too close together", graph.points[stop_vertices[is_out_of_order.argmax()]]
        )
    cuts = {coedge: t[members] for coedge, members in groups(stop_coedges)}

    # An edge that is as it was keeps its key, which a face that does not change goes on using.
    changed_edges = set(imprinted_edges.tolist()) | graph.changed_edges()
    uses = []
    for index, chain in zip(coedges.tolist(), chains, strict=True):
        coedge = brep.faces.coedges[index]
        face = int(brep.faces.coedge_faces[index])
        parts = split_coedge(coedge, cuts[index]) if index in cuts else [coedge]
        for part, (edge, is_forward) in zip(parts, chain, strict=True):
            if edge in changed_edges:
                # The neighbour of an open edge is elsewhere, and may be as far off as it was.
                tolerance = part.tolerance if brep.is_open[index] else 0.0
                part = Coedge(part.spans, edge_key(graph.curves[edge]) * (1 if is_forward else -1), tolerance)
            uses.append(CellCoedge(part, face, edge, *ends[edge][:: 1 if is_forward else -1]))
    return uses


def _pole_coedges(
    brep: Brep, geometry: FaceGeometry, graph: EdgeGraph, boundary: list[CellCoedge]
) -> dict[tuple[int, int], list[int]]:
    """By face and vertex, the indices in `boundary` of the coedges that run along that pole."""
    pole_edges = set(brep.coedge_edges[geometry.is_pole].tolist())
    poles: dict[tuple[int, int], list[int]] = {}
    for index, use in enumerate(boundary):
        if use.edge in pole_edges:
            poles.setdefault((use.face, use.start), []).append(index)
    return poles


def _interior_coedges(
    geometry: FaceGeometry,
    graph: EdgeGraph,
    imprints: Array,
    boundary: list[CellCoedge],
    poles: dict[tuple[int, int], list[int]],
) -> tuple[list[CellCoedge], Array]:
    """A coedge along each imprinted edge; and for all edges, how far each is from its faces."""
    edges, faces = imprints.T
    pole_parameters = np.full((len(edges), 2, 2), np.nan)
    for index, (face, vertices) in enumerate(zip(faces.tolist(), graph.ends[edges].tolist(), strict=True)):
        for end, vertex in enumerate(vertices):
            for pole in poles.get((face, vertex), ())[:1]:
                start, stop = (
                    first_point(boundary[pole].coedge.spans),
                    last_point(boundary[pole].coedge.spans),
                )
                fixed_axis = np.abs((stop - start) * geometry.speeds[face]).argmin()
                pole_parameters[index, end, fixed_axis] = start[fixed_axis]
    curves = [graph.curves[edge] for edge in edges.tolist()]
    tolerances = np.maximum(
        graph.edge_tolerances()[edges], graph.vertex_tolerances[graph.ends[edges]].max(axis=1, initial=0)
    )
    pcurves, gaps = pcurves_of(geometry, FaceCurves(curves, faces, tolerances, pole_parameters))
    if (gaps > 10 * tolerances).any():
        raise unsound(
            "A cut leaves its face", graph.points[graph.ends[edges[(gaps / tolerances).argmax()], 0]]
        )
    uses = [
        CellCoedge(Coedge(pcurve, edge_key(curve)), face, edge, *graph.ends[edge].tolist())
        for pcurve, curve, (edge, face) in zip(pcurves, curves, imprints.tolist(), strict=True)
    ]
    return uses, graph.gaps + greatest_per_group(edges, gaps, len(graph.gaps))


def _with_poles_split(
    boundary: list[CellCoedge], interior: list[CellCoedge], poles: dict[tuple[int, int], list[int]]
) -> list[CellCoedge]:
    """A pole is a line in (u, v). It is split wherever an imprinted edge arrives at it."""
    cuts: dict[int, list[float]] = {}
    for use in interior:
        for vertex, uv in (
            (use.start, first_point(use.coedge.spans)),
            (use.end, last_point(use.coedge.spans)),
        ):
            for index in poles.get((use.face, vertex), ()):
                spans = boundary[index].coedge.spans
                span_starts = np.vstack([spans[:, 0, :2] / spans[:, 0, 2:], last_point(spans)])
                direction = span_starts[-1] - span_starts[0]
                t = np.interp(uv @ direction, span_starts @ direction, np.arange(len(span_starts)))
                if 0 < t < len(spans):
                    cuts.setdefault(index, []).append(float(t))
    parts = []
    for index, use in enumerate(boundary):
        if index in cuts:
            parts += [replace(use, coedge=part) for part in split_coedge(use.coedge, np.unique(cuts[index]))]
        else:
            parts.append(use)
    return parts


def nodes_of(uses: Sequence[CellCoedge], speeds: Array, graph: EdgeGraph) -> tuple[Array, Array]:
    """(uses, 2) the node at each end; and the (u, v) of all ends, which the numbers of nodes index.

    A node is numbered by the earliest end that it has: 2 × use + end.
    """
    faces = np.array([use.face for use in uses]).repeat(2)
    vertices = np.array([(use.start, use.end) for use in uses]).ravel()
    rows = np.concatenate([use.coedge.spans[(0, -1), (0, -1)] for use in uses])
    uv = rows[:, :2] / rows[:, 2:]
    reach = NODE_REACH * graph.vertex_tolerances[vertices]
    return number_nodes(faces * len(graph.points) + vertices, uv * speeds[faces], reach).reshape(-1, 2), uv


def _require_attached(uses: list[CellCoedge], nodes: Array, boundary_count: int, graph: EdgeGraph) -> None:
    """An imprint that ends at a vertex of its face's boundary must do so at one of that boundary's nodes."""
    vertices = np.array([(use.start, use.end) for use in uses])
    labels = np.array([use.face for use in uses])[:, None] * len(graph.points) + vertices
    # The ends of the boundary come first, so a node with a higher number has none of them.
    is_loose = np.isin(labels, labels[:boundary_count]) & (nodes >= 2 * boundary_count)
    if is_loose.any():
        raise unsound("A cut misses the edge of its face", graph.points[vertices[is_loose][0]])


def has_length(uses: Sequence[CellCoedge], nodes: Array, speeds: Array, graph: EdgeGraph) -> Array:
    """(uses,) false for a coedge that lies wholly within one node."""
    flags = nodes[:, 0] != nodes[:, 1]
    for index in np.flatnonzero(~flags).tolist():
        use = uses[index]
        size = extent(net_of(use.coedge.spans) * speeds[use.face])
        flags[index] = size > 2 * NODE_REACH * graph.vertex_tolerances[use.start]
    return flags


def opposite_coedges(uses: Sequence[CellCoedge], nodes: Array) -> tuple[Array, Array]:
    """The indices of the pairs of coedges that run along one edge both ways, between the same nodes."""
    edges = np.array([use.edge for use in uses])
    first, second = matching_pairs(edges, edges)
    is_opposite = (first < second) & (nodes[first] == nodes[second, ::-1]).all(axis=1)
    return first[is_opposite], second[is_opposite]


def at_nodes(use: CellCoedge, node_uv: Array) -> CellCoedge:
    """With the ends of its p-curve moved to these (2, 2) parameters."""
    return replace(use, coedge=use.coedge.with_spans(with_ends(use.coedge.spans, *node_uv)))


def _with_measured_tolerances(
    uses: list[CellCoedge], end_uv: Array, gaps: Array, geometry: FaceGeometry, graph: EdgeGraph
) -> list[CellCoedge]:
    """A coedge's tolerance is twice the widest gap along its edge or at its vertices, or the graph's."""
    vertices = np.array([(use.start, use.end) for use in uses])
    corners = geometry.faces.surfaces.at(np.array([use.face for use in uses]), end_uv)
    distances = norm(corners - graph.points[vertices])
    vertex_gaps = 2 * greatest_per_group(vertices.ravel(), distances.ravel(), len(graph.points))
    measured = 2 * np.maximum(gaps[[use.edge for use in uses]], vertex_gaps[vertices].max(axis=1))
    measured = np.maximum(measured, graph.tolerance)
    return [
        replace(use, coedge=use.coedge._replace(tolerance=tolerance))
        if tolerance > use.coedge.tolerance
        else use
        for use, tolerance in zip(uses, measured.tolist(), strict=True)
    ]
