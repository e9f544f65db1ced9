"""The cells into which p-curves cut the (u, v) planes of faces.

The p-curves must meet only at their ends, which are numbered nodes. So no crossings are computed, and faces
that share an edge cannot disagree about it. Round each node the curves are ordered by where they leave a
circle about it, which also tells apart curves that are tangent there. Turning as far left as possible at
every node then traces the cycles round the cells.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre

from ..arrays import Array, cross2, least_per_group, matching_pairs, norm, ragged, starts_of_runs
from ..boxes import BoxTree
from ..kernel.searching import find_roots
from ..kernel.spans import SpanBank, reverse_spans
from ..proximity import components, linked_lists, renumber
from ..shapes.loops import Coedge
from ..shapes.winding import LoopBank

OUTSIDE = -1
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(8)
# Where each half-edge is sampled to find its first exit from a circle, as fractions of its parameter range.
_EXIT_FRACTIONS = np.concatenate([[0], 0.5 ** np.arange(12, 3, -1), np.arange(1, 5) / 8])


class PlanarGraph:
    """Half-edge 2e runs along edge e, and half-edge 2e + 1 against it. So the twin of h is h ^ 1."""

    def __init__(self, pcurves: Sequence[Array], faces: Array, nodes: Array, speeds: Array) -> None:
        """For each edge: its p-curve, its face, the nodes at its ends, and its surface's speeds."""
        self._pcurves = pcurves
        self._bank = SpanBank(pcurves)
        self._faces = faces
        #: (half-edges,) the node from which each leaves
        self._tails = np.unique(nodes, return_inverse=True)[1].ravel()
        #: All half-edges, sorted by their tails and then anticlockwise
        self._order = np.lexsort((self._leaving_angles(speeds), self._tails))

        half_edges = np.arange(2 * len(pcurves))
        cycle_starts, self._cycles = renumber(components(len(half_edges), half_edges, self._successors(None)))
        areas = np.bincount(self._cycles, self._area_terms())
        node_count = int(self._tails.max()) + 1
        _, node_parts = renumber(components(node_count, self._tails[::2], self._tails[1::2]))
        cycle_parts = node_parts[self._tails[cycle_starts]]
        # Each connected part has one cycle round its outside, which runs clockwise. The others bound cells.
        outer_cycles = least_per_group(cycle_parts, areas)
        is_outer = np.isin(np.arange(len(areas)), outer_cycles)

        # Edges that cross without a node break Euler's formula, or turn a cell inside out.
        edge_parts = node_parts[self._tails[::2]]
        is_planar = np.bincount(node_parts) - np.bincount(edge_parts) + np.bincount(cycle_parts) == 2
        is_planar[cycle_parts[~is_outer & (areas <= 0)]] = False
        #: (edges,) flags for those of parts whose cells cannot be trusted
        self.is_tangled = ~is_planar[edge_parts]

        cycle_cells = np.where(is_outer, OUTSIDE, np.cumsum(~is_outer) - 1)
        self.cell_count = int((~is_outer).sum())
        enclosing = self._enclosing_cycles(cycle_starts, outer_cycles, cycle_parts, areas)
        # A part that lies within a cell is a hole in it.
        cycle_cells[outer_cycles] = np.where(enclosing < 0, OUTSIDE, cycle_cells[enclosing])
        #: (half-edges,) the cell on the left of each, or `OUTSIDE`
        self.cells = cycle_cells[self._cycles]

    def pcurve(self, half_edge: int) -> Array:
        spans = self._pcurves[half_edge // 2]
        return reverse_spans(spans) if half_edge % 2 else spans

    def loops(self, is_kept: Array) -> list[Array]:
        """The half-edges in order round each cycle of the graph that has only the flagged edges."""
        successors = self._successors(is_kept)
        return [loop for loop in linked_lists(successors) if is_kept[loop[0] // 2]]

    def _successors(self, is_kept: Array | None) -> Array:
        """(half-edges,) the next clockwise from each one's twin, among those of kept edges; else -1."""
        order = self._order if is_kept is None else self._order[is_kept[self._order // 2]]
        tails = self._tails[order]
        last_at_node = tails.searchsorted(tails, "right") - 1
        clockwise = np.where(starts_of_runs(tails), last_at_node, np.arange(len(order)) - 1)
        successors = np.full(len(self._tails), -1)
        successors[order ^ 1] = order[clockwise]
        return successors

    def _points_along(self, half_edges: Array, fractions: Array) -> Array:
        edges, is_backward = np.divmod(half_edges, 2)
        return self._bank.at(
            edges, self._bank.counts[edges] * np.where(is_backward, 1 - fractions, fractions)
        )

    def _leaving_angles(self, speeds: Array) -> Array:
        """(half-edges,) the angle at which each leaves the circle round its tail; zero if unneeded."""
        angles = np.zeros(len(self._tails))
        spokes = np.flatnonzero(np.bincount(self._tails)[self._tails] > 2)
        if not len(spokes):
            return angles
        sample_count = len(_EXIT_FRACTIONS)
        uv = self._points_along(spokes.repeat(sample_count), np.tile(_EXIT_FRACTIONS, len(spokes)))
        uv = uv.reshape(len(spokes), sample_count, 2)
        scales = speeds[spokes // 2]
        distances = norm((uv - uv[:, :1]) * scales[:, None])
        # The circle is as large as it can be while every curve leaves it within its first half.
        node_radii = np.full(self._tails.max() + 1, np.inf)
        np.minimum.at(node_radii, self._tails[spokes], 0.9 * distances.max(axis=1))
        radii = node_radii[self._tails[spokes]]

        def offsets(chosen: Array, fractions: Array) -> Array:
            return (self._points_along(spokes[chosen], fractions) - uv[chosen, 0]) * scales[chosen]

        def excess(chosen: Array, fractions: Array) -> Array:
            return norm(offsets(chosen, fractions)) - radii[chosen]

        first_outside = (distances > radii[:, None]).argmax(axis=1).clip(1)[:, None] + (-1, 0)
        excesses = np.take_along_axis(distances, first_outside, axis=1) - radii[:, None]
        exits = find_roots(excess, _EXIT_FRACTIONS[first_outside], excesses, 1e-7 * radii)
        x, y = offsets(np.arange(len(spokes)), exits).T
        angles[spokes] = np.arctan2(y, x)
        return angles

    def _area_terms(self) -> Array:
        """(half-edges,) numbers whose sum round a cycle is the area that it encloses, by Green's theorem."""
        edges, spans = ragged(self._bank.counts)
        t = spans[:, None] + (_GAUSS_NODES + 1) / 2
        edges = edges.repeat(len(_GAUSS_NODES))
        uv, velocities = self._bank.jets(edges, t.ravel())
        half_edges = np.arange(len(self._tails))
        tails = self._points_along(half_edges, np.zeros(len(half_edges)))
        # The area between each edge and its chord, and then that under the chord, as seen from the cycle.
        weights = np.tile(_GAUSS_WEIGHTS / 4, len(t))
        bulges = np.bincount(edges, weights * cross2(uv - tails[2 * edges], velocities))
        origins = tails[np.unique(self._cycles, return_index=True)[1]][self._cycles]
        return (
            np.outer(bulges, (1, -1)).ravel() + cross2(tails - origins, tails[half_edges ^ 1] - origins) / 2
        )

    def _enclosing_cycles(
        self, cycle_starts: Array, outer_cycles: Array, cycle_parts: Array, areas: Array
    ) -> Array:
        """(parts,) the smallest anticlockwise cycle of another part that lies round each part, or -1."""
        enclosing = np.full(len(outer_cycles), -1)
        cycle_faces = self._faces[cycle_starts // 2]
        has_company = np.bincount(cycle_faces[outer_cycles])[cycle_faces] > 1
        parts = np.flatnonzero(has_company[outer_cycles])
        candidates = np.setdiff1d(np.flatnonzero(has_company), outer_cycles)
        if not len(candidates):
            return enclosing
        all_loops = linked_lists(self._successors(None))  # in the order of the cycles
        loops = LoopBank(
            [[[Coedge(self.pcurve(h)) for h in all_loops[cycle].tolist()]] for cycle in candidates]
        )
        probes = self._points_along(cycle_starts[outer_cycles[parts]], np.full(len(parts), 0.43))

        # A third coordinate keeps the faces apart.
        probe_corners = np.column_stack([probes, cycle_faces[outer_cycles[parts]]])
        face_sides = cycle_faces[candidates, None, None].repeat(2, axis=1)
        boxes = BoxTree(np.concatenate([loops.boxes, face_sides], axis=2))
        probe, loop = BoxTree(np.stack([probe_corners] * 2, axis=1)).overlaps(boxes)
        is_other = cycle_parts[candidates[loop]] != parts[probe]
        probe, loop = probe[is_other], loop[is_other]
        is_round = loops.winding_numbers(loop, probes[probe]) > 0
        probe, cycles = probe[is_round], candidates[loop[is_round]]
        smallest = least_per_group(probe, areas[cycles])
        enclosing[parts[probe[smallest]]] = cycles[smallest]
        return enclosing


def number_nodes(labels: Array, scaled_uv: Array, reach: Array) -> Array:
    """For ends of p-curves, the lowest end with the same label that lies within the reach of either.

    A label stands for a vertex on a face. It has several nodes if it is on a seam or at a pole.
    """
    first, second = matching_pairs(labels, labels)
    is_same = norm(scaled_uv[first] - scaled_uv[second]) <= reach[first]
    return components(len(labels), first[is_same], second[is_same])
