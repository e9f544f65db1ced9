"""Make edges of the traced curves of intersection, where those lie within both of their faces."""

import numpy as np

from ...arrays import Array, matching_pairs
from ...errors import unsound
from ...kernel.spans import with_ends
from .branch_fitting import BranchCurves
from .contacts import EDGE_REACH, TESTED_FRACTIONS, Contacts
from .marching import NO_VERTEX, Branch

# A new edge merges with an earlier one that is within this many tolerances of both surfaces.
_BRANCH_REACH = 4


def add_sections(contacts: Contacts, branches: list[Branch]) -> list[int]:
    """Make edges of the branches that lie within both of their faces."""
    graph = contacts.graph
    branches = [branch for branch in branches if len(branch.path.points) > 1]
    if not branches:
        return []
    curves = BranchCurves(contacts.pairs, branches)
    kept, sines = _branches_in_faces(contacts, branches, curves)
    if not len(kept):
        return []
    loops = [index for index in kept.tolist() if branches[index].is_closed]
    starts = np.reshape([branches[index].path.points[0] for index in loops], (-1, 3))
    loop_vertices = dict(
        zip(loops, graph.add_vertices(starts, np.full(len(loops), graph.tolerance)).tolist(), strict=True)
    )
    ends = np.array(
        [
            (loop_vertices[index],) * 2 if index in loop_vertices else branches[index].vertices
            for index in kept.tolist()
        ]
    )
    ends = graph.representatives[ends]
    fitted = [
        with_ends(spans, *graph.points[pair]) for spans, pair in zip(curves.fitted(kept), ends, strict=True)
    ]
    edges = graph.add_edges(fitted, ends, np.zeros(len(kept)), np.zeros(len(kept), bool))
    for edge, faces in zip(
        edges.tolist(), contacts.pairs.faces[curves.branch_pairs[kept]].tolist(), strict=True
    ):
        contacts.edge_faces[edge] = set(faces)

    # A branch may be an edge that is there already, and cutters that cross each other make branches cross.
    reach = EDGE_REACH * graph.edge_tolerances()
    reach[edges] = _BRANCH_REACH * graph.vertex_tolerances[ends].max(axis=1) / np.maximum(sines, 1e-4)
    graph.merge_coincident(reach)
    contacts.follow_replacements()
    _split_crossing_imprints(contacts, int(edges[0]))
    # An edge that merged whole into an earlier one is no new section. One that was split gives its parts.
    return [
        part.edge
        for edge in edges.tolist()
        if edge not in graph.replacements or len(graph.replacements[edge]) > 1
        for part in graph.final_edges(edge)
    ]


def _branches_in_faces(
    contacts: Contacts, branches: list[Branch], curves: BranchCurves
) -> tuple[Array, Array]:
    """Their indices, and the sine of the angle between the faces at the middle of each.

    The first sample of each is its middle, and decides. If another contradicts it, a vertex was missed or a
    march went astray, which is an error.
    """
    count = len(TESTED_FRACTIONS)
    every = np.arange(len(branches))
    samples = curves.at(every.repeat(count), np.tile(TESTED_FRACTIONS, len(branches)))
    faces = contacts.pairs.faces[curves.branch_pairs].repeat(count, axis=0)
    reach = np.full(faces.size, 10 * contacts.graph.tolerance) + 3 * contacts.face_gaps[faces.ravel()]
    _, distances, is_inside = contacts.geometry.locate(faces.ravel(), samples.points.repeat(2, axis=0), reach)
    is_inside = (is_inside & (distances <= reach)).reshape(-1, 2)
    is_complete = np.array([branch.is_closed or NO_VERTEX not in branch.vertices for branch in branches])
    is_kept = is_complete & is_inside.all(axis=1)[::count]

    # Only a sample that is clear of the boundaries can contradict that.
    suspects = np.flatnonzero(is_inside.all(axis=1) != is_kept.repeat(count))
    zone_widths = reach.reshape(-1, 2)[suspects].max(axis=1, initial=0) / np.maximum(
        samples.sines[suspects], 1e-9
    )
    is_near = contacts.geometry.is_near_boundary(
        faces[suspects].ravel(), samples.points[suspects].repeat(2, axis=0), zone_widths.repeat(2)
    )
    is_tangent = samples.sines[suspects] < contacts.pairs.min_sines[curves.branch_pairs[suspects // count]]
    suspects = suspects[~is_near.reshape(-1, 2).any(axis=1) & ~is_tangent]
    if len(suspects):
        raise unsound("The line in which two faces meet could not be followed", samples.points[suspects[0]])
    return every[is_kept], samples.sines[::count][is_kept]


def _split_crossing_imprints(contacts: Contacts, first_section: int) -> None:
    graph = contacts.graph
    imprints = contacts.imprints()

    def may_cross(first: Array, second: Array) -> Array:
        """Both are imprinted on one face."""
        pair, row = matching_pairs(first, imprints[:, 0])
        is_shared = np.isin(
            second[pair] * contacts.face_count + imprints[row, 1], imprints @ (contacts.face_count, 1)
        )
        return (np.bincount(pair, is_shared, len(first)) > 0) & (second >= first_section)

    points, tolerances, _ = graph.crossings(may_cross)
    if len(points):
        graph.split_at(np.unique(graph.add_vertices(points, tolerances)))
        graph.merge_coincident(EDGE_REACH * graph.edge_tolerances())
        contacts.follow_replacements()
