"""The p-curves of edges that a file gives only in space, for many faces at once.

Such an edge may cross a seam, and may lie some way off its surface. It is projected point by point, the
parameters are unwrapped along it, and cubic spans through them are bisected until they follow it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, divide, norm, ragged, reject, running_total, unit
from ..kernel.cubics import THIRDS, Cubics, refine_cubics
from ..kernel.spans import SpanBank, combined_net, portion
from ..shapes.bank import Pole, SurfaceBank, poles_of
from ..shapes.surface import Surface
from .steps import SteppedCurves

NO_POLE = -1
_MAX_BISECTIONS = 7
# A projection more than this many tolerances from its edge may be on the wrong part of the surface.
_EXPECTED_DISTANCE = 5
_POLE_TOLERANCE = 2e-5  # of a surface's size
# To be ahead or behind along an edge counts this many times less than to be off it.
_ALONG_CURVE_DISCOUNT = 100


class ProjectedEdge(NamedTuple):
    #: The p-curve. It is unbroken across a seam, but may be whole periods away from its neighbours.
    spans: Array
    #: (2,) for its start and its end: the `axis` of the pole that it is at, or `NO_POLE`
    pole_axes: Array
    #: How far the edge is from the surface
    distance: float


def poles_on(surface: Surface) -> list[Pole]:
    return poles_of(surface, _POLE_TOLERANCE * surface.size)


def split_at_poles(surface: Surface, curves: Sequence[Array]) -> list[list[Array]]:
    """Each curve in space, in parts if it passes through a pole."""
    parts = [[spans] for spans in curves]
    net = combined_net(curves)
    tolerance = _POLE_TOLERANCE * surface.size
    for pole in poles_on(surface):
        if norm(pole.point - pole.point.clip(net.min(axis=0), net.max(axis=0))) > tolerance:
            continue
        stepped = SteppedCurves.from_spans([spans for pieces in parts for spans in pieces])
        found = stepped.near(pole.point[None], np.array([tolerance]), np.zeros(len(stepped.span_counts)))
        is_inner = norm(stepped.ends[found.curves] - pole.point).min(axis=1, initial=np.inf) > 10 * tolerance
        cuts = dict(zip(found.curves[is_inner].tolist(), found.t[is_inner].tolist(), strict=True))
        index = 0
        for pieces in parts:
            before, pieces[:] = pieces[:], []
            for spans in before:
                pieces += (
                    [portion(spans, 0, cuts[index]), portion(spans, cuts[index], len(spans))]
                    if index in cuts
                    else [spans]
                )
                index += 1
    return parts


def project_edges(
    bank: SurfaceBank, surfaces: Array, edges: Sequence[Array], tolerance: float
) -> list[ProjectedEdge]:
    """`surfaces` has the ascending index of each edge's surface."""
    curves = SpanBank(edges)
    pieces_per_span = np.where((curves.counts == 1) & (curves.degrees > 2), 2, 1)
    piece_edges, piece = ragged(curves.counts * pieces_per_span)
    t = (piece[:, None] + THIRDS) / pieces_per_span[piece_edges, None]
    sample_edges = piece_edges.repeat(len(THIRDS))
    first_samples = len(THIRDS) * running_total(curves.counts * pieces_per_span)
    points = curves.at(sample_edges, t.ravel())

    # A piece starts where the one before it ends, so that point is projected once.
    is_distinct = np.ones(t.size, bool)
    is_distinct[:: len(THIRDS)] = piece == 0
    uv, distances = bank.project(
        surfaces[sample_edges[is_distinct]], points[is_distinct], _EXPECTED_DISTANCE * tolerance
    )
    sources = np.cumsum(is_distinct) - 1
    uv = uv[sources]
    edge_distances = np.maximum.reduceat(distances[sources], first_samples[:-1])
    pole_axes = _move_ends_onto_poles(bank, surfaces, uv, points, first_samples)
    periods = bank.periods[surfaces[sample_edges]]
    turns = np.cumsum(np.round(divide(np.diff(uv, axis=0, prepend=uv[:1]), periods)), axis=0)
    uv -= periods * (turns - turns[first_samples[sample_edges]])

    def correct(indices: Array, at: Array, estimates: Array) -> tuple[Array, Array]:
        targets, velocities = curves.jets(indices, at)
        edge_surfaces = surfaces[indices]
        found, found_distances = bank.project_locally(edge_surfaces, targets, estimates)
        np.maximum.at(edge_distances, indices, found_distances)
        is_closed = bank.periods[edge_surfaces] > 0
        estimated, projected = (
            bank.at(edge_surfaces, np.where(is_closed, bank.confine(edge_surfaces, values), values))
            for values in (estimates, found)
        )
        offsets = estimated - projected
        errors = np.maximum(norm(reject(offsets, unit(velocities))), norm(offsets) / _ALONG_CURVE_DISCOUNT)
        return found, errors / np.maximum(tolerance, edge_distances[indices] / 2)

    fitted, _ = refine_cubics(Cubics(piece_edges, t[:, ::3], uv.reshape(-1, 4, 2)), correct, _MAX_BISECTIONS)
    return list(map(ProjectedEdge, fitted.as_spans(), pole_axes, edge_distances.tolist()))


def _move_ends_onto_poles(
    bank: SurfaceBank, surfaces: Array, uv: Array, points: Array, first_samples: Array
) -> Array:
    """An end at a pole takes its free parameter from the sample beside it. This changes `uv`, and returns the
    (edges, 2) `pole_axes`."""
    ends = np.column_stack([first_samples[:-1], first_samples[1:] - 1])
    beside_ends = ends + (1, -1)
    pole_axes = np.full(ends.shape, NO_POLE)
    first_edges = surfaces.searchsorted(np.arange(len(bank.surfaces) + 1))
    for index, surface in enumerate(bank.surfaces):
        assert isinstance(surface, Surface)
        edges = slice(first_edges[index], first_edges[index + 1])
        for axis, t, point in poles_on(surface):
            end_distances = norm(points[ends[edges]] - point)
            beside_distances = norm(points[beside_ends[edges]] - point)
            # Two poles may be at one point, as on a horn torus.
            is_on_this_side = np.abs(uv[beside_ends[edges], axis] - t) < 0.75 * np.ptp(surface.domain[axis])
            reach = np.minimum(10 * _POLE_TOLERANCE * surface.size, beside_distances / 10)
            is_at_pole = (end_distances <= reach) & is_on_this_side
            moved = ends[edges][is_at_pole]
            uv[moved] = uv[beside_ends[edges][is_at_pole]]
            uv[moved, axis] = t
            pole_axes[edges][is_at_pole] = axis
    return pole_axes
