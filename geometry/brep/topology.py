"""The vertices, edges and shells of a set of faces whose coedges have been paired."""

import zlib
from functools import cached_property

import numpy as np

from ..arrays import Array, extent, greatest_per_group, norm, sum_per_group
from ..limits import FLOAT32_GAP, TOUCHING
from ..proximity import components, renumber
from ..shapes.lifting import lift_each
from .face_bank import FaceBank

# However far from the origin a model is, points that are further apart than this fraction of its size differ.
_MAX_RELATIVE_TOLERANCE = 1e-3
# A key has the index of its edge in so many low bits, and a checksum of the model above them.
_EDGE_INDEX_BITS = 28


def model_tolerance(points: Array) -> float:
    """The distance within which points of a model are one. It allows for their being stored in 32 bits."""
    size = extent(points)
    storage_gap = 2 * FLOAT32_GAP * float(np.abs(points).max())
    return min(max(storage_gap, TOUCHING * size), _MAX_RELATIVE_TOLERANCE * size)


class Brep:
    """Faces that share edges and vertices. Everything is named by its index.

    An edge has two coedges, which are partners, or one if it is open or degenerate. The edge runs as its
    leading coedge does, and that one's image is its curve in space. Tolerances are measured on the faces.
    """

    def __init__(
        self, faces: FaceBank, partners: Array, is_parallel: Array, is_degenerate: Array, tolerances: Array
    ) -> None:
        self.faces = faces
        #: (faces,) the `model_tolerance` with which each was sewn
        self.face_tolerances = tolerances
        #: (coedges,) the other coedge of the same edge, or -1
        self.partners = partners
        #: (coedges,) whether it runs the same way as its partner, so that their faces are oriented oppositely
        self.is_parallel = is_parallel
        #: (coedges,) whether it has no partner and no length in space, as at a pole
        self.is_degenerate = is_degenerate
        #: (coedges,) whether it has no partner, though it has a length
        self.is_open = (partners < 0) & ~is_degenerate

        coedges = np.arange(len(partners))
        rank = self._exactness()
        partner_rank = rank[partners]
        leads = (partners < 0) | (rank > partner_rank) | ((rank == partner_rank) & (coedges < partners))
        #: (edges,) the leading coedge of each edge
        self.leading_coedges = np.flatnonzero(leads)
        #: (coedges,) the edge of each coedge
        self.coedge_edges = (np.cumsum(leads) - 1)[np.where(leads, coedges, partners)]
        #: (coedges,) whether it runs the same way as its edge
        self.senses = leads | is_parallel
        start_vertices = self._number_vertices()
        #: (coedges, 2) the vertices at its start and its end
        self.coedge_vertices = np.column_stack([start_vertices, start_vertices[faces.next_coedges]])
        #: (edges, 2) likewise
        self.edge_vertices = self.coedge_vertices[self.leading_coedges]

    def _exactness(self) -> Array:
        """(coedges,) 2 on a plane and 1 for a line in (u, v), whose images are likely to be exact; else 0."""
        return np.where(
            self.faces.is_affine[self.faces.coedge_faces], 2, self.faces.loops.pcurves.degrees == 1
        )

    def _number_vertices(self) -> Array:
        """(coedges,) the vertex at each one's start. Corners are one vertex where edges join them."""
        following = self.faces.next_coedges
        sewn = np.flatnonzero(self.partners >= 0)
        partners = self.partners[sewn]
        at_same_start = np.where(self.is_parallel[sewn], partners, following[partners])
        at_same_end = np.where(self.is_parallel[sewn], following[partners], partners)
        degenerate = np.flatnonzero(self.is_degenerate)
        first = np.concatenate([sewn, following[sewn], degenerate])
        second = np.concatenate([at_same_start, at_same_end, following[degenerate]])
        return renumber(components(len(following), first, second))[1]

    @cached_property
    def vertex_points(self) -> Array:
        """(vertices, 3) the mean of the corners of the faces at each vertex."""
        vertices = self.coedge_vertices[:, 0]
        counts = np.bincount(vertices)
        return sum_per_group(vertices, self.faces.curves.ends[:, 0], len(counts)) / counts[:, None]

    @cached_property
    def vertex_tolerances(self) -> Array:
        """(vertices,) how far apart the corners of the faces at each vertex can be."""
        vertices = self.coedge_vertices[:, 0]
        distances = norm(self.faces.curves.ends[:, 0] - self.vertex_points[vertices])
        return 2 * greatest_per_group(vertices, distances, len(self.vertex_points))

    def partner_parameters(self, coedges: Array, t: Array) -> tuple[Array, Array]:
        """For points on coedges that have partners: the parameters on those, and the distances."""
        curves, partners = self.faces.curves, self.partners[coedges]
        points = curves.at(coedges, t)
        # Conforming patches agree at equal parameters, which spares the projection.
        fractions = t / curves.span_counts[coedges]
        found = curves.span_counts[partners] * np.where(self.is_parallel[coedges], fractions, 1 - fractions)
        distances = norm(curves.at(partners, found) - points)
        apart = np.flatnonzero(distances > 10 * curves.noise)
        if len(apart):
            guesses = self.partner_parameters_by_length(coedges[apart], t[apart])
            found[apart], distances[apart] = curves.project_locally(partners[apart], points[apart], guesses)
        return found, distances

    def partner_parameters_by_length(self, coedges: Array, t: Array) -> Array:
        """Roughly the same, from the fraction of the edge's length at which each point lies."""
        return self.faces.curves.matching_parameters(
            coedges, t, self.partners[coedges], self.is_parallel[coedges]
        )

    def coedge_keys(self, salt: bytes = b"") -> Array:
        """(coedges,) new keys that name the edges. Another model, or another `salt`, gets other keys."""
        first_key = (zlib.crc32(salt + self.vertex_points.tobytes()) + 1) << _EDGE_INDEX_BITS
        return (first_key + self.coedge_edges) * np.where(self.senses, 1, -1)

    def edge_tolerances(self, edges: Array) -> Array:
        """How far apart the two coedges of each edge are."""
        leaders = self.leading_coedges[edges]
        is_sewn = self.partners[leaders] >= 0
        leaders = leaders[is_sewn]
        gaps = np.zeros(len(edges))
        gaps[is_sewn] = self.faces.curves.gaps_between(
            leaders, self.partners[leaders], self.is_parallel[leaders], np.zeros(len(leaders))
        )
        return gaps

    def edge_curves(self, edges: Array) -> list[Array]:
        """The curve in space of each edge, as Bézier spans."""
        leaders = self.leading_coedges[edges]
        surfaces = [self.faces.surface(face) for face in self.faces.coedge_faces[leaders].tolist()]
        return lift_each(surfaces, [self.faces.coedges[coedge].spans for coedge in leaders.tolist()])

    @cached_property
    def open_edges(self) -> Array:
        """The indices of the edges that have a face on one side only."""
        return self.coedge_edges[self.is_open]

    def neighbouring_faces(self) -> tuple[Array, Array, Array]:
        """For each edge that has two coedges: their two faces, and whether those are oriented oppositely."""
        leaders = self.leading_coedges[self.partners[self.leading_coedges] >= 0]
        faces = self.faces.coedge_faces
        return faces[leaders], faces[self.partners[leaders]], self.is_parallel[leaders]

    @cached_property
    def face_shells(self) -> Array:
        """(faces,) the shell of each face. A shell is all the faces that edges connect."""
        first, second, _ = self.neighbouring_faces()
        return renumber(components(len(self.faces), first, second))[1]

    @cached_property
    def is_closed(self) -> Array:
        """(shells,) whether each has no open edge."""
        return np.bincount(self.face_shells[self.faces.coedge_faces], self.is_open) == 0
