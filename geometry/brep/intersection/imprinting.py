"""Imprint faces on each other: wherever two meet, give both the same edges, and split them along those.

1. Vertices: where edges cross faces or other edges, and where surfaces are tangent.
2. Edges are split at the vertices on them. A part that lies in a face is imprinted on it.
3. Between the vertices, each pair of faces has its curves of intersection traced and fitted.
4. Faces are split into cells.

A cut through a vertex or along an edge needs no case of its own: that vertex or edge is simply used again.
Nor do flush faces, whose edges lie in each other. A contact that is just at the tolerance can be judged
inconsistently. The checks then fail, and the whole is tried again with another tolerance.
"""

from functools import cached_property

import numpy as np

from ...arrays import Array, matching_pairs, norm
from ...errors import UnsoundError, unsound
from ..face_geometry import FaceGeometry
from ..topology import Brep
from .cells import Cell, split_faces, whole_cells
from .contacts import EDGE_REACH, Contacts, CutRule
from .incidences import add_vertices, find_incidences, imprint_edges_in_faces, vertices_on_pairs
from .marching import trace_branches
from .sections import add_sections
from .seeds import find_seeds

_TOLERANCE_FACTORS = (1, 10, 0.1, 100, 0.01)


def imprint(brep: Brep, rule: CutRule, loops_may_cross: bool = False) -> "Imprint":
    """Raises UnsoundError, with the point, if no tolerance gives a consistent result."""
    geometry = FaceGeometry(brep.faces)
    errors = []
    for factor in _TOLERANCE_FACTORS:
        try:
            return Imprint(brep, geometry, rule, factor * float(brep.face_tolerances.min()), loops_may_cross)
        except UnsoundError as error:
            errors.append(error)
    raise errors[0]


class Imprint(Contacts):
    """All the work is done on construction."""

    def __init__(
        self, brep: Brep, geometry: FaceGeometry, rule: CutRule, tolerance: float, loops_may_cross: bool
    ) -> None:
        super().__init__(brep, geometry, rule, tolerance)
        self._loops_may_cross = loops_may_cross
        seeds = find_seeds(self.pairs)
        #: The pairs of faces, both ways round, whose surfaces coincide
        self.flush_pairs = {
            (a, b) for pair in self.pairs.faces[seeds.is_flush].tolist() for a, b in (pair, pair[::-1])
        }

        add_vertices(self, seeds.tangent_pairs, seeds.tangent_points, loops_may_cross)
        incidences = find_incidences(self)
        on_both = vertices_on_pairs(self, incidences)
        if self.graph.curves:
            self.graph.split_at(np.unique(on_both.vertices))
            self.graph.merge_coincident(EDGE_REACH * self.graph.edge_tolerances())
            self.follow_replacements()
            imprint_edges_in_faces(self, incidences)
        branches = trace_branches(self.pairs, on_both, seeds.pairs, seeds.points)
        #: The edges in which faces cross
        self.sections = add_sections(self, branches)
        self._on_both = on_both
        self._require_unbroken_sections()
        #: The cells of the subjects, in the order of the faces
        self.cells = self._find_cells()

    @cached_property
    def contact_edges(self) -> Array:
        """The edges that lie on two faces of which one cuts the other."""
        rows = self.edge_face_rows()
        first, second = matching_pairs(rows[:, 0], rows[:, 0])
        return np.unique(rows[first[self.rule.is_cut_by(rows[first, 1], rows[second, 1])], 0])

    def _cutters_along(self, edge: int, face: int) -> list[int]:
        others = np.array(list(self.edge_faces[edge]))
        return others[self.rule.is_cut_by(np.full(len(others), face), others)].tolist()

    def separates_faces(self, edge: int, faces: tuple[int, int]) -> bool:
        """Whether a cut runs along an edge between two faces. Inside a flush region, none does."""
        cutters = [(face, cutter) for face in faces for cutter in self._cutters_along(edge, face)]
        return any(pair not in self.flush_pairs or self.graph.is_open[edge] for pair in cutters)

    def is_flush_all_round(self, edge: int) -> bool:
        """Whether every two faces that meet along a contact edge coincide there."""
        return all(
            (face, cutter) in self.flush_pairs
            for face in self.edge_faces[edge]
            for cutter in self._cutters_along(edge, face)
        )

    def _require_unbroken_sections(self) -> None:
        """Where faces cross, the curve can end only at an open edge, or where they become tangent."""
        graph = self.graph
        if not self.sections or self._loops_may_cross:
            return
        degrees = np.bincount(graph.ends[self.contact_edges].ravel(), minlength=len(graph.points))
        ends = graph.ends[self.sections].ravel()
        loose = ends[(degrees[ends] == 1) & ~graph.is_on_open_edge()[ends]]
        loose = np.setdiff1d(loose, self._tangent_vertices)
        if len(loose):
            raise unsound("A cut breaks off", graph.points[loose[0]])

    @cached_property
    def _tangent_vertices(self) -> Array:
        on_both = self._on_both
        sines = norm(self.pairs.heights(on_both.pairs, on_both.points).tangents)
        return self.graph.representatives[
            on_both.vertices[(sines < 3 * self.pairs.min_sines[on_both.pairs]) | on_both.is_pole]
        ]

    def has_tangent_contact(self) -> bool:
        """Whether two faces touch or coincide somewhere, without crossing there."""
        on_both = self._on_both
        chosen = np.flatnonzero(np.isin(self.graph.representatives[on_both.vertices], self._tangent_vertices))
        faces = self.pairs.faces[on_both.pairs[chosen]].ravel()
        is_on = self.geometry.are_on(
            faces, on_both.points[chosen].repeat(2, axis=0), 2 * on_both.tolerances[chosen].repeat(2)
        )
        return bool(is_on.reshape(-1, 2).all(axis=1).any())

    def _find_cells(self) -> list[Cell]:
        brep, graph = self.brep, self.graph
        imprints = self.imprints()
        imprints = imprints[self.rule.is_subject[imprints[:, 1]]]
        has_moved = graph.representatives[brep.coedge_vertices] != brep.coedge_vertices
        is_changed = np.isin(brep.coedge_edges, [*graph.changed_edges(), *imprints[:, 0]]) | has_moved.any(
            axis=1
        )
        changed = np.union1d(brep.faces.coedge_faces[is_changed], imprints[:, 1])
        changed = changed[self.rule.is_subject[changed]]
        cells = whole_cells(brep, graph, np.setdiff1d(np.flatnonzero(self.rule.is_subject), changed))
        if len(changed):
            cells += split_faces(brep, self.geometry, graph, changed, imprints, self._loops_may_cross)
        return sorted(cells, key=lambda cell: cell.face)
