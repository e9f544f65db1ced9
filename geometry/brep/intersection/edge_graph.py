"""The vertices and edges of a model while it is being cut. Edges end up meeting only at shared vertices.

Each vertex and each edge has a tolerance. Vertices within it of each other become one, an edge is split at
any vertex within it, and edges that then run between the same vertices become one. All this is decided here,
once and in space, so that every face sees the same result.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Array, cross, divide, greatest_per_group, groups, matching_pairs, norm, unit
from ...boxes import BoxTree, boxes_round
from ...kernel.projection import ParameterBounds, project_points
from ...kernel.spans import portion
from ...proximity import components, near_pairs
from ..steps import SteppedCurves
from ..topology import Brep

# Vertices become one within this many tolerances. So a vertex that splits an edge is clear of its ends.
_MERGE_REACH = 2
# Where edges with the same vertices are compared, as fractions of their lengths.
_COMPARED_FRACTIONS = np.array([0.13, 0.32, 0.5, 0.68, 0.87])
_MAX_MERGE_GAP = 0.2  # of an edge's length


class EdgeUse(NamedTuple):
    edge: int
    is_forward: bool


class EdgeGraph:
    """It starts with the numbering of a `Brep`. Only the active edges, which have curves, change."""

    def __init__(self, brep: Brep, active_edges: Array, tolerance: float) -> None:
        self.tolerance = tolerance
        #: (vertices, 3) and (vertices,)
        self.points = brep.vertex_points
        self.vertex_tolerances = tolerance + brep.vertex_tolerances
        #: (vertices,) the vertex that each has become, which is usually itself
        self.representatives = np.arange(len(self.points))
        #: (vertices,) the shell of each. One that belongs to none has a negative number, which no other has.
        self._vertex_shells = np.zeros(len(self.points), int)
        self._vertex_shells[brep.coedge_vertices[:, 0]] = brep.face_shells[brep.faces.coedge_faces]
        #: (edges, 2) the vertices at the start and the end of each
        self.ends = brep.edge_vertices.copy()
        #: (edges,) the shell of each. All that were added count as one further shell.
        self._edge_shells = self._vertex_shells[self.ends[:, 0]]
        #: (n, 2) rows of a vertex that was added, and an edge on which it was found
        self._origins = np.empty((0, 2), int)
        #: (edges,) the measured distance between the faces along each active edge
        self.gaps = np.zeros(len(self.ends))
        #: (edges,) whether each is, or has become one with, an edge that has a face on one side only
        self.is_open = brep.is_open[brep.leading_coedges]
        self.gaps[active_edges] = brep.edge_tolerances(active_edges)
        np.maximum.at(self.vertex_tolerances, self.ends.ravel(), self.edge_tolerances().repeat(2))
        #: Bézier spans in space, by active edge
        self.curves = dict(zip(active_edges.tolist(), brep.edge_curves(active_edges), strict=True))
        #: The vertices of the active edges, and those that were added
        self.active_vertices = np.unique(self.ends[active_edges])
        #: By edge that is no longer active, what has taken its place
        self.replacements: dict[int, list[EdgeUse]] = {}
        self._stepped: tuple[Array, SteppedCurves] | None = None

    def edge_tolerances(self) -> Array:
        """(edges,) the gaps are measured at samples, and may be wider between them."""
        return self.tolerance + 1.5 * self.gaps

    def active(self) -> tuple[Array, SteppedCurves]:
        """The active edges in ascending order, and their curves in the same order."""
        if self._stepped is None:
            self._stepped = np.array(list(self.curves)), SteppedCurves.from_spans(list(self.curves.values()))
        return self._stepped

    def final_edges(self, edge: int, is_forward: bool = True) -> Iterator[EdgeUse]:
        """The edges that this one now consists of, in order along it or against it."""
        if edge not in self.replacements:
            yield EdgeUse(edge, is_forward)
            return
        for part in self.replacements[edge][:: 1 if is_forward else -1]:
            yield from self.final_edges(part.edge, part.is_forward == is_forward)

    def changed_edges(self) -> set[int]:
        """Those that have been replaced, and those that have taken their place."""
        return {*self.replacements, *(part.edge for parts in self.replacements.values() for part in parts)}

    def add_vertices(self, points: Array, tolerances: Array, origins: Array | None = None) -> Array:
        """Returns the vertex that each has become. Where vertices become one, the earliest stays.

        `origins` is (points, 2): the edges of the `Brep` on which each was found, or -1.
        """
        added = len(self.points) + np.arange(len(points))
        self.points = np.concatenate([self.points, points])
        self.vertex_tolerances = np.append(self.vertex_tolerances, tolerances)
        active = np.append(self.active_vertices, added)
        reach = _MERGE_REACH * self.vertex_tolerances[active]
        first, second = near_pairs(self.points[active], self.points[active], reach)
        # The vertices of one shell are meant to be distinct, however wide its gaps are.
        shells = -1 - added
        if origins is not None:
            is_on_one_edge = (origins[:, 0] == origins[:, 1]) & (origins[:, 0] >= 0)
            shells[is_on_one_edge] = self._edge_shells[origins[is_on_one_edge, 0]]
            rows = np.column_stack([added.repeat(2), origins.ravel()])
            self._origins = rows[rows[:, 1] >= 0]
        self._vertex_shells = np.append(self._vertex_shells, shells)
        is_apart = (
            norm(self.points[active[first]] - self.points[active[second]]) > _MERGE_REACH * self.tolerance
        )
        is_apart &= self._vertex_shells[active[first]] == self._vertex_shells[active[second]]
        survivors = active[components(len(active), first[~is_apart], second[~is_apart])]

        spreads = np.maximum(
            norm(self.points[active] - self.points[survivors]), self.vertex_tolerances[active]
        )
        np.maximum.at(self.vertex_tolerances, survivors, spreads)
        renumbering = np.arange(len(self.points))
        renumbering[active] = survivors
        self.representatives = renumbering[np.append(self.representatives, added)]
        self.ends = renumbering[self.ends]
        self.active_vertices = np.unique(survivors)
        return renumbering[added]

    def add_edges(self, curves: list[Array], ends: Array, gaps: Array, is_open: Array) -> Array:
        edges = len(self.ends) + np.arange(len(curves))
        self.ends = np.concatenate([self.ends, ends])
        self.gaps = np.append(self.gaps, gaps)
        self.is_open = np.append(self.is_open, is_open)
        self._edge_shells = np.append(self._edge_shells, np.full(len(curves), self._vertex_shells.max() + 1))
        self.curves.update(zip(edges.tolist(), curves, strict=True))
        self._stepped = None
        return edges

    def _replace(self, edge: int, parts: list[EdgeUse]) -> None:
        self.replacements[edge] = parts
        del self.curves[edge]
        self._stepped = None

    def crossings(self, may_cross: Callable[[Array, Array], Array]) -> tuple[Array, Array, Array]:
        """Where active edges cross away from their ends: the points, their tolerances, and their edges.

        `may_cross` picks the pairs to try. Edges that meet at too flat an angle count as overlapping.
        """
        edges, curves = self.active()
        steps = curves.steps
        step_tolerances = self.edge_tolerances()[edges[steps.curves]]
        tree = BoxTree(boxes_round(steps.points, steps.margins + step_tolerances))
        step_pairs = np.column_stack(tree.overlaps(tree))
        step_pairs = step_pairs[np.diff(steps.curves[step_pairs])[:, 0] > 0]
        step_pairs = step_pairs[may_cross(*edges[steps.curves[step_pairs]].T)]
        # Two steps can cross twice, so the search starts from both ends of the first.
        step_pairs = step_pairs.repeat(2, axis=0)
        fractions = np.tile([(0.15, 0.5), (0.85, 0.5)], (len(step_pairs) // 2, 1))
        pair_curves = steps.curves[step_pairs]
        low, high = steps.t[step_pairs, 0], steps.t[step_pairs, 2]

        def differences(chosen: Array, parameters: Array) -> Array:
            """The difference of the two curves is a surface, onto which the origin is projected."""
            points, velocities = curves.jets(pair_curves[chosen].ravel(), parameters.ravel())
            return np.array([points[::2] - points[1::2], velocities[::2], -velocities[1::2]])

        origins = np.zeros((len(low), 3))
        bounds = ParameterBounds(low, high, high - low)
        starts = low + fractions * (high - low)
        t, distances = project_points(
            differences, origins, starts, curves.noise, bounds, steps=16, slack=1e-2
        )
        points, velocities = curves.jets(pair_curves.ravel(), t.ravel())
        points = (points[::2] + points[1::2]) / 2
        tolerances = step_tolerances[step_pairs].max(axis=1, initial=0)
        sines = norm(cross(unit(velocities[::2]), unit(velocities[1::2])))
        min_sines = np.sqrt(divide(tolerances, steps.lengths[step_pairs].max(axis=1, initial=0), 1))
        end_vertices = self.ends[edges[pair_curves]].reshape(-1, 4)
        # At a flat angle, two edges from one vertex stay within its tolerance for a long way.
        end_distances = norm(self.points[end_vertices] - points[:, None]) * sines[:, None]
        is_clear = (end_distances > self.vertex_tolerances[end_vertices]).all(axis=1)
        is_crossing = (distances <= tolerances) & (sines > min_sines) & is_clear
        return points[is_crossing], tolerances[is_crossing], edges[pair_curves[is_crossing]]

    def _is_across_a_sliver(self, vertices: Array, edges: Array) -> Array:
        """Whether each vertex belongs to its edge's shell already, and not by way of that edge.

        A face may be narrower than the gaps along it. A point on one of its sides is not on the other too.
        """
        shell_count = self._vertex_shells.max() + 2
        old = np.flatnonzero(self._vertex_shells >= 0)
        origin_vertices, origin_edges = self.representatives[self._origins[:, 0]], self._origins[:, 1]
        members = np.append(self.representatives[old], origin_vertices)
        shells = np.append(self._vertex_shells[old], self._edge_shells[origin_edges])
        is_member = np.isin(vertices * shell_count + self._edge_shells[edges], members * shell_count + shells)
        return is_member & ~np.isin(
            vertices * len(self.ends) + edges, origin_vertices * len(self.ends) + origin_edges
        )

    def split_at(self, vertices: Array) -> None:
        """Split the active edges that pass through these vertices."""
        edges, curves = self.active()
        found = curves.near(
            self.points[vertices], self.vertex_tolerances[vertices], self.edge_tolerances()[edges]
        )
        vertices = vertices[found.targets]
        is_end = (self.ends[edges[found.curves]] == vertices[:, None]).any(axis=1)
        is_inner = ~is_end & (found.t > 0) & (found.t < curves.span_counts[found.curves])
        is_inner &= (found.distances <= self.tolerance) | ~self._is_across_a_sliver(
            vertices, edges[found.curves]
        )
        inner = np.flatnonzero(is_inner)
        inner = inner[np.argsort(found.t[inner])]

        part_curves: list[Array] = []
        part_ends: list[tuple[int, int]] = []
        parents: list[int] = []
        for edge, members in groups(edges[found.curves[inner]]):
            spans = self.curves[edge]
            t = [0.0, *found.t[inner[members]].tolist(), len(spans)]
            stops = [self.ends[edge, 0], *vertices[inner[members]].tolist(), self.ends[edge, 1]]
            first_part = len(self.ends) + len(parents)
            self._replace(edge, [EdgeUse(first_part + index, True) for index in range(len(t) - 1)])
            part_curves += [portion(spans, start, end) for start, end in zip(t, t[1:], strict=False)]
            part_ends += zip(stops, stops[1:], strict=False)
            parents += [edge] * (len(t) - 1)
        if parents:
            self.add_edges(part_curves, np.array(part_ends), self.gaps[parents], self.is_open[parents])

    def merge_coincident(self, reach: Array) -> None:
        """Replace each active edge by an earlier one that it lies on, within either's `reach`."""
        edges, curves = self.active()
        vertex_pairs = np.sort(self.ends[edges]) @ (len(self.points), 1)
        later, earlier = matching_pairs(vertex_pairs, vertex_pairs)
        later, earlier = later[later > earlier], earlier[later > earlier]
        if not len(later):
            return
        count = len(_COMPARED_FRACTIONS)
        points = curves.at_fractions(later, _COMPARED_FRACTIONS)
        others = curves.at_fractions(earlier, _COMPARED_FRACTIONS)
        starts, ends = self.ends[edges[later]].T
        is_forward = np.where(
            starts == ends,  # a closed edge
            norm(points - others).sum(axis=1) <= norm(points - others[:, ::-1]).sum(axis=1),
            starts == self.ends[edges[earlier], 0],
        )
        fractions = np.where(is_forward[:, None], _COMPARED_FRACTIONS, 1 - _COMPARED_FRACTIONS)
        guesses = curves.ruler.parameters(earlier.repeat(count), fractions.ravel())
        _, distances = curves.project_locally(earlier.repeat(count), points.reshape(-1, 3), guesses)
        gaps = distances.reshape(-1, count).max(axis=1)

        # Near its ends, an edge may be as far from another as its vertices allow.
        allowed = np.max([reach[edges[later]], reach[edges[earlier]]], axis=0)
        allowed = np.minimum(allowed, _MAX_MERGE_GAP * curves.ruler.totals[later])
        allowed = np.maximum(allowed, self.vertex_tolerances[self.ends[edges[later]]].max(axis=1))
        for pair in np.flatnonzero(gaps <= allowed).tolist():
            edge, kept = int(edges[later[pair]]), int(edges[earlier[pair]])
            if edge in self.curves and kept in self.curves:
                self._replace(edge, [EdgeUse(kept, bool(is_forward[pair]))])
                self.gaps[kept] = max(self.gaps[kept], self.gaps[edge] + gaps[pair])
                self.is_open[kept] |= self.is_open[edge]

    def is_on_open_edge(self) -> Array:
        """(vertices,) flags."""
        return greatest_per_group(self.ends.ravel(), self.is_open.repeat(2), len(self.points)) > 0
