"""The areas of faces, and the volumes that they enclose.

By the divergence theorem, a volume is a third of the integral of position · normal over its boundary. By
Green's theorem, an integral over a face is one along its loops: of dv, times the integral along u from the
side of the domain. Both use Gauss-Legendre rules, the inner one on each span and the outer one adaptively.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ..arrays import Array, blocks, cross, dot, ends_of_runs, norm, ragged, sum_per_group
from ..kernel.searching import find_roots
from .face_bank import FaceBank

_OUTER_RULE = legendre.leggauss(5)
_INNER_RULE = legendre.leggauss(8)
_AFFINE_RULE = legendre.leggauss(1)
# A piece of a coedge is accepted if halving it changes its area by less than this fraction of the face's.
_RELATIVE_ERROR = 1e-8
_MAX_BISECTIONS = 16
_BREAK_ACCURACY = 1e-11  # of the domain
_SAMPLES_PER_BLOCK = 200_000


class FaceIntegrals(NamedTuple):
    #: (faces,)
    areas: Array
    #: (faces,) the signed volume of the cone from the origin to each face
    volumes: Array


def face_integrals(faces: FaceBank, origins: Array) -> FaceIntegrals:
    """`origins` is (faces, 3). Faces whose volumes are to be added must have the same one."""
    coedges, ranges = _smooth_pieces(faces)
    estimates = _along_pieces(faces, origins, coedges, ranges)
    totals = np.zeros((len(faces), 2))
    # Errors are measured against the sizes of the terms, which may cancel.
    scales = sum_per_group(faces.coedge_faces[coedges], np.abs(estimates), len(faces))
    scales[:, 1] = np.maximum(scales[:, 1], scales[:, 0] ** 1.5)
    for round_index in range(_MAX_BISECTIONS):
        has_terms = estimates.any(axis=1)  # a line along u has none
        coedges, ranges, estimates = coedges[has_terms], ranges[has_terms], estimates[has_terms]
        if not len(coedges):
            break
        middles = ranges.mean(axis=1)
        ranges = np.column_stack([ranges[:, 0], middles, middles, ranges[:, 1]]).reshape(-1, 2)
        halves = _along_pieces(faces, origins, coedges.repeat(2), ranges)
        improved = halves[::2] + halves[1::2]
        piece_faces = faces.coedge_faces[coedges]
        is_settled = (np.abs(improved - estimates) <= _RELATIVE_ERROR * scales[piece_faces]).all(axis=1)
        is_settled |= round_index == _MAX_BISECTIONS - 1
        totals += sum_per_group(piece_faces[is_settled], improved[is_settled], len(faces))
        goes_on = ~is_settled.repeat(2)
        coedges, ranges, estimates = coedges.repeat(2)[goes_on], ranges[goes_on], halves[goes_on]
    return FaceIntegrals(*totals.T)


def _smooth_pieces(faces: FaceBank) -> tuple[Array, Array]:
    """Coedges and (pieces, 2) ranges on them: their spans, split where they pass a break in v.

    The integrand may jump there, and bisection would miss a jump that lies near the end of a piece.
    """
    pcurves, bank = faces.loops.pcurves, faces.surfaces
    coedges, spans = ragged(pcurves.counts)
    ranges = spans[:, None] + np.array([0.0, 1.0])
    span_faces = faces.coedge_faces[coedges]
    end_uv = pcurves.at(coedges.repeat(2), ranges.ravel())
    v_spans = bank.spans_at(span_faces.repeat(2), end_uv)[:, 1].reshape(-1, 2)
    crossed, rank = ragged(np.ptp(v_spans, axis=1))
    breaks = bank.break_at(span_faces[crossed], v_spans[crossed].min(axis=1) + 1 + rank, 1)
    offsets = end_uv[:, 1].reshape(-1, 2)[crossed] - breaks[:, None]
    accuracies = _BREAK_ACCURACY * (bank.high - bank.low)[span_faces[crossed], 1]
    is_inner = (offsets.min(axis=1) < -accuracies) & (offsets.max(axis=1) > accuracies)
    crossed, breaks = crossed[is_inner], breaks[is_inner]

    def offset_at(chosen: Array, t: Array) -> Array:
        return pcurves.at(coedges[crossed[chosen]], t)[:, 1] - breaks[chosen]

    roots = find_roots(offset_at, ranges[crossed], offsets[is_inner], accuracies[is_inner])
    pieces = np.append(np.arange(len(coedges)), crossed)
    starts = np.append(ranges[:, 0], roots)
    order = np.lexsort((starts, pieces))
    pieces, starts = pieces[order], starts[order]
    ends = np.where(ends_of_runs(pieces), ranges[pieces, 1], np.roll(starts, -1))
    return coedges[pieces], np.column_stack([starts, ends])


def _along_pieces(faces: FaceBank, origins: Array, coedges: Array, ranges: Array) -> Array:
    """(pieces, 2) what these ranges of coedges add to the area and to the volume."""
    nodes, weights = _OUTER_RULE
    half_widths = np.diff(ranges) / 2
    t = ranges[:, :1] + half_widths * (nodes + 1)
    uv, velocities = faces.loops.pcurves.jets(coedges.repeat(len(nodes)), t.ravel())
    sample_faces = faces.coedge_faces[coedges].repeat(len(nodes))
    dv = velocities[:, 1] * (half_widths * weights).ravel()
    v_widths = (faces.surfaces.high - faces.surfaces.low)[sample_faces, 1]
    values = np.zeros((len(uv), 2))
    for is_affine, rule in ((True, _AFFINE_RULE), (False, _INNER_RULE)):
        chosen = np.flatnonzero(
            (faces.is_affine[sample_faces] == is_affine) & (np.abs(dv) > 1e-15 * v_widths)
        )
        most_spans = faces.surfaces.span_counts[sample_faces[chosen], 0].max(initial=1)
        for block in blocks(len(chosen), _SAMPLES_PER_BLOCK // (most_spans * len(rule[0]))):
            batch = chosen[block]
            values[batch] = _along_u(faces, origins, sample_faces[batch], uv[batch], rule)
    return (values * dv[:, None]).reshape(len(coedges), len(nodes), 2).sum(axis=1)


def _along_u(
    faces: FaceBank, origins: Array, sample_faces: Array, uv: Array, rule: tuple[Array, Array]
) -> Array:
    """(samples, 2) the two integrands, integrated from the face's lowest u to each sample."""
    bank = faces.surfaces
    nodes, weights = rule
    lowest = faces.uv_boxes[sample_faces, 0]
    first_spans = bank.spans_at(sample_faces, lowest)[:, 0]
    last_spans = np.maximum(bank.spans_at(sample_faces, uv)[:, 0], first_spans)
    samples, rank = ragged(last_spans + 1 - first_spans)
    span_faces, spans = sample_faces[samples], first_spans[samples] + rank
    starts = np.where(rank == 0, lowest[samples, 0], bank.break_at(span_faces, spans, 0))
    ends = np.where(spans == last_spans[samples], uv[samples, 0], bank.break_at(span_faces, spans + 1, 0))

    half_widths = (ends - starts)[:, None] / 2
    u = starts[:, None] + half_widths * (nodes + 1)
    node_faces = span_faces.repeat(len(nodes))
    points, du, dv = bank.jets(node_faces, np.column_stack([u.ravel(), uv[samples, 1].repeat(len(nodes))]))
    normals = cross(du, dv)
    integrands = np.column_stack([norm(normals), dot(points - origins[node_faces], normals) / 3])
    return sum_per_group(
        samples.repeat(len(nodes)), integrands * (half_widths * weights).reshape(-1, 1), len(uv)
    )
