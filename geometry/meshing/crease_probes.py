"""Find the edges of a mesh that could become creases as the control points move, and how to test them.

The normal can only jump on a seam, or on a joint: a knot that repeats as often as the degree. At the middle
of each mesh edge there, and for the face on either side, this gives the factors on the control points for
three homogeneous values: the point, the derivative along the edge, and the derivative into the face.
Whoever moves the points can then compare the two normals with sums alone. A crease that does not show at
the middle of an edge is missed.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, groups
from ..kernel import simplex
from ..kernel.basis import Basis
from ..proximity import equal_pairs
from ..shapes.axis import bases_of
from ..shapes.kinds import Shape
from ..shapes.triangle import Triangle, barycentric_of
from .mesh import Mesh, corner_parameters, edge_keys, face_means, half_edges

# A barycentric coordinate below this is zero.
_ON_SIDE = 1e-9
# To get the one-sided derivative at a joint, evaluate this fraction of the shortest span into the face.
_INTO_FACE = 1e-9
# The "fixed coordinate" of an edge is the one that is constant along it, at a seam or joint: an axis of a
# surface, or a barycentric coordinate of a triangle. This stands for none, where an edge cannot crease.
_NO_CREASE = -1


class CreaseProbeBatch(NamedTuple):
    """The probes on patches that have the same bases. There is one for each side of an edge."""

    #: (probes,) the index of its edge.
    edge_indices: Array
    #: (probes,) which of the edge's two faces it is for: 0 or 1.
    sides: Array
    #: (probes,) the index of that face's shape.
    shape_indices: Array
    #: (terms, probes) indices into the shape's flattened control points.
    points: Array
    #: (3, terms, probes) their factors in the point, the derivative along the edge, and that into the face.
    factors: Array


def find_crease_probes(
    mesh: Mesh, shapes: list[Shape], wanted: Array
) -> tuple[Array, list[CreaseProbeBatch]]:
    """The (n, 2) vertex indices of the edges that may crease, and their probes.

    `mesh` comes fresh from `tessellate` and has only patches. `wanted` flags the shapes to examine.
    """
    corner_vertices = mesh.faces.ravel()
    corner_uv = corner_parameters(mesh)
    representatives = _first_with_same_bases(shapes)

    # The half-edges of the faces that are worth examining, as flat indices of corners, four to a face.
    examined = _faces_near_joints(mesh, shapes, representatives) & wanted[mesh.face_shapes]
    starts, ends = half_edges(mesh.faces, (mesh.faces >= 0) & examined[:, None])
    corners = np.column_stack([starts, ends])
    shape_indices = mesh.face_shapes[starts // 4]
    fixed, middles = _classify_half_edges(mesh, shapes, representatives[shape_indices], corners)

    # An edge is probed if both its halves qualify. `halves` lists those two by two.
    candidates = np.flatnonzero(fixed != _NO_CREASE)
    keys = edge_keys(corner_vertices[starts[candidates]], corner_vertices[ends[candidates]])
    half_edge_pairs = candidates[np.column_stack(equal_pairs(keys))]
    halves = half_edge_pairs.ravel()
    faces = starts[halves] // 4
    into_face = face_means(corner_uv[faces], mesh.faces[faces]) - middles[halves]

    batches = []
    for representative, probes in groups(representatives[shape_indices[halves]]):
        shape = shapes[representative]
        batch = halves[probes]
        if isinstance(shape, Triangle):
            points, factors = _triangle_factors(shape.degree, middles[batch], fixed[batch])
        else:
            points, factors = _surface_factors(
                bases_of(shape), middles[batch], fixed[batch], into_face[probes]
            )
        edge_indices, sides = np.divmod(probes, 2)
        batches.append(CreaseProbeBatch(edge_indices, sides, shape_indices[batch], points, factors))
    return corner_vertices[corners[half_edge_pairs[:, 0]]], batches


def _first_with_same_bases(shapes: list[Shape]) -> Array:
    """For each shape, the index of the first with the same bases, or for a triangle the same degree."""
    first_indices: dict[object, int] = {}
    representatives = []
    for index, shape in enumerate(shapes):
        key = shape.degree if isinstance(shape, Triangle) else bases_of(shape)
        representatives.append(first_indices.setdefault(key, index))
    return np.array(representatives)


def _faces_near_joints(mesh: Mesh, shapes: list[Shape], representatives: Array) -> Array:
    """Flags for the faces that may have an edge on a seam or joint. Within a smooth surface, few do."""
    is_near = np.ones(len(mesh.faces), bool)
    corner_uv = corner_parameters(mesh)
    for representative, faces in groups(representatives[mesh.face_shapes]):
        bases = bases_of(shapes[representative])
        if not bases:  # all faces of a triangular patch are examined
            continue
        face_uv = corner_uv.take(faces, axis=0)
        touches = np.zeros(len(faces), bool)
        for axis, basis in enumerate(bases):
            knots = np.concatenate([[basis.start], basis.joints, [basis.end]])
            for corner in range(3):  # every edge of a face has one of its first three corners
                t = face_uv[:, corner, axis]
                touches |= knots.take(knots.searchsorted(t), mode="clip") == t  # a quick `isin`
        is_near[faces] = touches
    return is_near


def _classify_half_edges(
    mesh: Mesh, shapes: list[Shape], representatives: Array, corners: Array
) -> tuple[Array, Array]:
    """For half-edges between (n, 2) corners: the fixed coordinate of each, and the (u, v) of its middle."""
    end_uv = corner_parameters(mesh).reshape(-1, 2).take(corners, axis=0)
    # A triangular face in a grid of quads has its pole in its first corner.
    in_triangular_face = mesh.faces[corners // 4, 3] < 0
    may_be_pole = (corners % 4 == 0) & in_triangular_face
    fixed = np.full(len(corners), _NO_CREASE)
    middles = (end_uv[:, 0] + end_uv[:, 1]) / 2
    for representative, batch in groups(representatives):
        shape = shapes[representative]
        if isinstance(shape, Triangle):
            # An edge's middle is on a side of the triangle only if all of the edge is.
            v, w = middles.take(batch, axis=0).T
            is_zero = [np.abs(coordinate) < _ON_SIDE for coordinate in (1 - v - w, v, w)]
            fixed[batch] = np.select(is_zero, [0, 1, 2], _NO_CREASE)
        else:
            fixed[batch], middles[batch] = _fixed_axes(bases_of(shape), end_uv[batch], may_be_pole[batch])
    return fixed, middles


def _fixed_axes(bases: tuple[Basis, ...], end_uv: Array, may_be_pole: Array) -> tuple[Array, Array]:
    """For edges of a surface: the fixed axis of each, and the (u, v) of its middle.

    `end_uv` is (edges, 2 ends, 2 axes), and `may_be_pole` is (edges, 2 ends).
    """
    # For each axis, (edges, 2 ends) flags: whether the parameter is at a joint or at an end of the domain.
    at_joint = []
    for axis, basis in enumerate(bases):
        can_crease = basis.repeats >= basis.degree
        if not basis.periodic:
            can_crease = can_crease | np.isin(basis.breaks, (basis.start, basis.end))
        at_joint.append(np.isin(end_uv[..., axis], basis.breaks[can_crease]))

    fixed = np.full(len(end_uv), _NO_CREASE)
    middles = (end_uv[:, 0] + end_uv[:, 1]) / 2
    is_constant = end_uv[:, 0] == end_uv[:, 1]
    is_slanted = ~(is_constant[:, 0] | is_constant[:, 1])
    for axis in (0, 1):
        fixed[at_joint[axis][:, 0] & is_constant[:, axis]] = axis
        # A pole's corner has parameters between those of the two edges that run into it. So such an edge
        # looks slanted, though in space it follows the isocurve through its other end.
        for end, pole_end in ((0, 1), (1, 0)):
            into_pole = may_be_pole[:, pole_end] & at_joint[1 - axis][:, pole_end] & at_joint[axis][:, end]
            into_pole &= is_slanted & (fixed == _NO_CREASE)
            fixed[into_pole] = axis
            middles[into_pole, axis] = end_uv[into_pole, end, axis]
    return fixed, middles


def _surface_factors(
    bases: tuple[Basis, ...], uv: Array, fixed_axes: Array, into_face: Array
) -> tuple[Array, Array]:
    """The `points` and `factors` of a batch of probes on a surface. Unused terms have the factor zero."""
    term_count = 2 * (max(basis.degree for basis in bases) + 1)
    points = np.zeros((term_count, len(uv)), int)
    factors = np.zeros((3, term_count, len(uv)))
    for axis, probes in groups(fixed_axes):
        across, along = bases[axis], bases[1 - axis]
        across_indices, across_values, across_slopes = _one_sided_terms(
            across, uv[probes, axis], np.sign(into_face[probes, axis])
        )
        t = uv[probes, 1 - axis]
        along_indices, along_values = along.stencil(t)
        along_slopes = along.stencil(t, 1).factors * along.width

        # The tensor product: each term across the edge with each term along it.
        if axis == 0:
            indices = across_indices * along.count + along_indices
        else:
            indices = along_indices * across.count + across_indices
        indices = indices.reshape(-1, len(probes))
        products = [across_values * along_values, across_values * along_slopes, across_slopes * along_values]

        extra_terms = max(len(indices) - len(points), 0)
        points = np.pad(points, ((0, extra_terms), (0, 0)))
        factors = np.pad(factors, ((0, 0), (0, extra_terms), (0, 0)))
        points[: len(indices), probes] = indices
        factors[:, : len(indices), probes] = np.reshape(products, (3, *indices.shape))
    return points, factors


def _one_sided_terms(basis: Basis, t: Array, directions: Array) -> tuple[Array, Array, Array]:
    """The basis functions that count just beside joints, on the side and in the direction of +1 or -1.

    Returns their indices, values and derivatives, each (terms, 1, len(t)). The derivatives are with
    respect to the fraction of the domain.
    """
    t = basis.confine(t + _INTO_FACE * directions * np.diff(basis.breaks).min())
    indices, values = basis.stencil(t)
    slopes = basis.stencil(t, 1).factors * directions * basis.width
    terms = np.argsort(-np.abs(slopes), axis=0)
    if basis.clamped or basis.periodic:  # only two functions count, unless an end is unclamped
        terms = terms[:2]

    def pick(table: Array) -> Array:
        return np.take_along_axis(table, terms, 0)[:, None]

    return pick(indices), pick(values), pick(slopes)


def _triangle_factors(degree: int, uv: Array, zero_coordinates: Array) -> tuple[Array, Array]:
    """The `points` and `factors` of a batch of probes on the sides of a triangular patch."""
    exponents = simplex.exponents(degree)
    corners = np.eye(3)
    term_count = 2 * degree + 1  # the control points on a side, and those in the next row
    points = np.zeros((term_count, len(uv)), int)
    factors = np.zeros((3, term_count, len(uv)))
    for zero_coordinate, probes in groups(zero_coordinates):
        near_side = np.flatnonzero(exponents[:, zero_coordinate] <= 1)
        barycentric = barycentric_of(uv[probes])
        points[:, probes] = near_side[:, None]
        factors[0][:, probes] = simplex.bernstein_rows(degree, barycentric)[near_side]

        # A directional derivative is, but for a constant factor, one de Casteljau step with the direction,
        # evaluated at one degree lower. Doing that to the unit vectors gives each point's factor.
        unit_vectors = np.eye(len(exponents))[:, near_side]
        lower_basis = simplex.bernstein_rows(degree - 1, barycentric)
        side_start = corners[zero_coordinate - 1]
        along_side = corners[zero_coordinate - 2] - side_start
        into_patch = corners[zero_coordinate] - side_start
        factors[1][:, probes] = simplex.step(unit_vectors, degree, along_side).T @ lower_basis
        factors[2][:, probes] = simplex.step(unit_vectors, degree, into_patch).T @ lower_basis
    return points, factors
