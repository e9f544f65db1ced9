"""Which faces and edges are near each other, and which edges have been found to lie on which faces."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Array, greatest_per_group, look_up, matching_pairs, unique_pairs
from ...boxes import BoxTree, boxes_round
from ..face_geometry import FaceGeometry
from ..topology import Brep
from .edge_graph import EdgeGraph
from .surface_pairs import SurfacePairs

# A vertex or an edge is on a surface if its distance is within its tolerance times this factor.
VERTEX_REACH = 1.5
EDGE_REACH = 2
#: Where along a curve it is tested against a face. The middle comes first.
TESTED_FRACTIONS = np.array([0.5, 0.1, 0.3, 0.7, 0.9])


class CutRule(NamedTuple):
    #: (faces,) flags for those whose cells are wanted
    is_subject: Array
    #: For arrays of faces and of other faces: whether each face is cut by the other
    is_cut_by: Callable[[Array, Array], Array]


class Contacts:
    """What the stages of an imprint share. They add to the `graph` and to `edge_faces`."""

    def __init__(self, brep: Brep, geometry: FaceGeometry, rule: CutRule, tolerance: float) -> None:
        self.brep = brep
        self.geometry = geometry
        self.rule = rule
        self.face_count = len(brep.faces)
        # Until gaps have been measured, boxes allow for the tolerances that the coedges were given.
        self._coedge_margins = 4 * tolerance + np.minimum(
            2 * brep.faces.tolerances, geometry.sizes[brep.faces.coedge_faces] / 10
        )
        face_margins = np.maximum.reduceat(
            self._coedge_margins, brep.faces.coedge_faces.searchsorted(np.arange(self.face_count))
        )
        self.face_boxes = geometry.boxes + face_margins[:, None, None] * np.array([[-1], [1]])

        self.pairs = SurfacePairs(geometry, self._near_face_pairs(), tolerance)
        #: Pairs of an edge and a face that it may meet
        self.near_edges, self.near_faces = self._edges_near_faces()
        self.graph = EdgeGraph(brep, np.unique(self.near_edges), tolerance)
        #: By active edge of the `graph`, all the faces that it bounds or lies in
        self.edge_faces: dict[int, set[int]] = defaultdict(set)
        self._note_bounded_faces()

    def either_cuts(self, faces: Array, others: Array) -> Array:
        """Whether the rule lets either face of each pair cut the other. No geometry is tested."""
        return self.rule.is_cut_by(faces, others) | self.rule.is_cut_by(others, faces)

    def _near_face_pairs(self) -> Array:
        """(pairs, 2) the faces that may meet, the lower first, in ascending order."""
        tree = BoxTree(self.face_boxes)
        first, second = unique_pairs(*tree.overlaps(tree))
        is_wanted = (first < second) & self.either_cuts(first, second)
        first, second = first[is_wanted], second[is_wanted]
        boxes = np.stack([self.face_boxes[first], self.face_boxes[second]])
        common = np.stack([boxes[:, :, 0].max(axis=0), boxes[:, :, 1].min(axis=0)], axis=1)
        is_near = self.geometry.may_meet_boxes(first, common) & self.geometry.may_meet_boxes(second, common)
        return np.column_stack([first[is_near], second[is_near]])

    def pair_indices(self, faces: Array, others: Array) -> Array:
        """The index of the pair of each two faces, or -1."""
        keys = self.pairs.faces @ (self.face_count, 1)
        wanted = np.minimum(faces, others) * self.face_count + np.maximum(faces, others)
        return look_up(keys, np.arange(len(keys)), wanted)

    def _edges_near_faces(self) -> tuple[Array, Array]:
        """Pairs of an edge and a face that may meet one of that edge's faces."""
        brep = self.brep
        faces = np.unique(self.pairs.faces)
        steps = brep.faces.curves.steps
        steps = steps.only(
            np.isin(brep.faces.coedge_faces[steps.curves], faces) & ~brep.is_degenerate[steps.curves]
        )
        if not len(steps.curves):
            return np.empty(0, int), np.empty(0, int)
        boxes = boxes_round(steps.points, steps.margins + self._coedge_margins[steps.curves])
        step, face = BoxTree(boxes).overlaps(BoxTree(self.face_boxes[faces]))
        coedges, faces = steps.curves[step], faces[face]
        is_near = self.pair_indices(brep.faces.coedge_faces[coedges], faces) >= 0
        is_near &= self.geometry.may_meet_boxes(faces, boxes[step])
        return unique_pairs(brep.coedge_edges[coedges[is_near]], faces[is_near])

    def _note_bounded_faces(self) -> None:
        coedges = np.flatnonzero(np.isin(self.brep.coedge_edges, list(self.graph.curves)))
        for edge, face in zip(
            self.brep.coedge_edges[coedges].tolist(),
            self.brep.faces.coedge_faces[coedges].tolist(),
            strict=True,
        ):
            self.edge_faces[edge].add(face)

    def follow_replacements(self) -> None:
        """Pass the faces of each edge that has been replaced on to the edges that it now consists of."""
        for edge in [edge for edge in self.edge_faces if edge in self.graph.replacements]:
            faces = self.edge_faces.pop(edge)
            for part in self.graph.final_edges(edge):
                self.edge_faces[part.edge] |= faces

    def edge_face_rows(self) -> Array:
        """(n, 2) `edge_faces` as rows (edge, face)."""
        return np.array(
            [(edge, face) for edge, faces in self.edge_faces.items() for face in faces], int
        ).reshape(-1, 2)

    def lie_on(self, edges: Array, faces: Array) -> Array:
        return np.isin(edges * self.face_count + faces, self.edge_face_rows() @ (self.face_count, 1))

    @cached_property
    def face_gaps(self) -> Array:
        """(faces,) the widest gap that was measured along an edge of each."""
        return greatest_per_group(
            self.brep.faces.coedge_faces, self.graph.gaps[self.brep.coedge_edges], self.face_count
        )

    def imprints(self) -> Array:
        """(n, 2) rows (edge, face), for each edge that lies within a face which a face of that edge cuts."""
        brep = self.brep
        coedges = np.flatnonzero(np.isin(brep.coedge_edges, [*self.graph.curves, *self.graph.replacements]))
        bounding = [
            part.edge * self.face_count + face
            for edge, face in zip(
                brep.coedge_edges[coedges].tolist(), brep.faces.coedge_faces[coedges].tolist(), strict=True
            )
            for part in self.graph.final_edges(edge)
        ]
        rows = self.edge_face_rows()
        first, second = matching_pairs(rows[:, 0], rows[:, 0])
        is_cut = np.bincount(first, self.rule.is_cut_by(rows[first, 1], rows[second, 1]), len(rows)) > 0
        return rows[is_cut & ~np.isin(rows @ (self.face_count, 1), bounding)]
