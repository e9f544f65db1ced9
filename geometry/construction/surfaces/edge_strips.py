"""A narrow surface that stands for an edge of a trimmed patch, where a tool needs the side of a whole one.

It has the edge as its side at the end of u. Along that side it has the patch's tangent plane, and the
patch's curvature across the edge. Those are fitted, and the edge itself is as it was lifted.
"""

import numpy as np

from ...arrays import Array, angle_between, cross, dot, norm, unit
from ...brep.nearest import project_onto_face
from ...brep.sewing import sew
from ...brep.subfaces import smooth_faces
from ...errors import GeometryError
from ...kernel.approximate import fit_rows, sample_parameters
from ...kernel.basis import Basis
from ...kernel.spans import end_to_end, spline_from
from ...limits import CREASE
from ...proximity import linked_lists
from ...shapes.curve import Curve
from ...shapes.surface import Surface
from ...shapes.trimmed import Trimmed

_WIDTH = 0.1  # of the edge's size
_MAX_TANGENT_ERROR = 1e-4  # radians
_MAX_ROUNDS = 5


def smooth_edges(patch: Trimmed) -> list[Curve]:
    """Its open edges, with the patch on their left. Those that continue each other smoothly are joined."""
    brep = sew(smooth_faces([patch]).faces)
    edges = brep.open_edges
    if not len(edges):
        raise GeometryError("A closed shape has no end or edge to match")
    curves = brep.edge_curves(edges)
    tangents = np.array([Curve._of(spline_from(spans)).tangent([0, 1]) for spans in curves])
    starts, ends = brep.edge_vertices[edges].T
    leaving = np.full(len(brep.vertex_points), -1)
    leaving[starts] = np.arange(len(edges))
    successors = leaving[ends]
    successors[angle_between(tangents[:, 1], tangents[successors, 0]) > CREASE] = -1
    found = []
    for run in linked_lists(successors):
        spline = spline_from(end_to_end([curves[index] for index in run]))
        is_closed = successors[run[-1]] == run[0] and abs(spline.rows[-1, 3] - 1) < 1e-9
        found.append(Curve._of(spline.close() if is_closed else spline))
    return found


def strip_along(patch: Trimmed, edge: Curve) -> Surface:
    """`edge` is one of the patch's `smooth_edges`."""
    spline = edge._spline.elevate(max(3 - edge.degree, 0))
    for round_index in range(_MAX_ROUNDS):
        if round_index:
            spline = spline.subdivide(1)
        t = sample_parameters(spline.basis, 2)
        weights = spline.at(t)[:, 3:]
        outward, curvatures = _across_edge(patch, edge, t)
        fitted = fit_rows(spline.basis, t, np.stack([outward, curvatures], axis=1) * weights[:, None])
        if norm(fitted.at(t)[:, 0] / weights - outward).max() <= _MAX_TANGENT_ERROR:
            break

    # The Bézier points of the parabolas that end on the edge with these derivatives.
    width = _WIDTH * edge.size
    velocities, accelerations = np.pad(fitted.rows, ((0, 0), (0, 0), (0, 1))).swapaxes(0, 1) * [
        [[width]],
        [[width**2]],
    ]
    rows = np.array([spline.rows - velocities + accelerations / 2, spline.rows - velocities / 2, spline.rows])
    return Surface._of((Basis.uniform(3, 2), spline.basis), rows)


def _across_edge(patch: Trimmed, edge: Curve, t: Array) -> tuple[Array, Array]:
    """The patch's unit tangents outward across the edge, and its normal curvature vectors that way."""
    uv, _ = project_onto_face(patch, edge.evaluate(t))
    normals = patch._normals_at(uv)
    outward = unit(cross(edge.tangent(t), normals))
    jet = patch._jet(uv, (2, 2), max_total_order=2)
    derivatives = np.stack([jet[1, 0], jet[0, 1]], axis=2)
    du, dv = (np.linalg.pinv(derivatives) @ outward[..., None]).transpose(1, 0, 2)
    second_derivatives = du * du * jet[2, 0] + 2 * du * dv * jet[1, 1] + dv * dv * jet[0, 2]
    return outward, dot(second_derivatives, normals)[:, None] * normals
