"""Move the edges of offset faces to where those faces meet, so that sharp edges stay sharp and closed.

An offset surface has the parameters of its original, so a smooth edge keeps its p-curves. Along a sharp edge
the two offsets part or overlap. The new edge is their intersection, with the surfaces extrapolated as far as
that takes. Each of its points is found from one of the old edge, so it needs no tracing.
"""

import numpy as np

from ...arrays import (
    Array,
    cross,
    dot,
    ends_of_runs,
    greatest_per_group,
    norm,
    ragged,
    starts_of_runs,
    sum_per_group,
    unit,
)
from ...brep.topology import Brep
from ...errors import GeometryError, UnsoundError, unsound
from ...kernel.cubics import THIRDS, Cubics, refine_cubics
from ...kernel.projection import project_onto_curves
from ...kernel.searching import find_minima
from ...kernel.spans import SpanBank, first_point, last_point, line_span, portion, reverse_spans, with_ends
from ...limits import FIT_TOLERANCE
from ...shapes.bank import SurfaceBank, is_affine
from ...shapes.lifting import exact_lift, onto_affine
from ...shapes.loops import speeds_of, straightened
from ...shapes.surface import Surface

# Damping of the plane equations. It keeps a point from sliding far where its planes are nearly parallel.
_DAMPING = 1e-5
_MAX_NEWTON_STEPS = 12
_SLIDING_STEPS = 6
_EDGE_PULL = 0.1
_MAX_BISECTIONS = 10
_TESTED_FRACTIONS = np.linspace(0.1, 0.9, 5)
# How far the tip of a cone is searched for, in turn, as fractions of the domain.
_TIP_SEARCH_RANGES = (0.01, 0.1, 0.9)


def folding_error(point: Array) -> UnsoundError:
    error = unsound("At this distance the surface folds over itself in a tight bend or a narrow part,", point)
    return UnsoundError(f"{error}; try less", error.point)


def _nearest_to_planes(points: Array, labels: Array, anchors: Array, normals: Array) -> Array:
    """Move each point the shortest way onto the planes with its label, weighted by their squared normals."""
    count = len(points)
    pulls = sum_per_group(labels, normals * dot(anchors - points[labels], normals)[:, None], count)
    stiffness = sum_per_group(labels, normals[:, :, None] * normals[:, None], count) + _DAMPING * np.eye(3)
    return points + np.linalg.solve(stiffness, pulls[..., None])[..., 0]


class Mitres:
    """The coedges of the `brep`, on its offset surfaces. They may leave their domains."""

    def __init__(self, brep: Brep, offsets: list[Surface], tolerance: float) -> None:
        self._brep = brep
        self._faces = faces = brep.faces
        self._offset_surfaces = offsets
        self._offsets = SurfaceBank(offsets)
        self._tolerance = tolerance
        self._speeds = np.array([speeds_of(offset) for offset in offsets])
        self._fit_tolerance = FIT_TOLERANCE * max(offset.size for offset in offsets)
        #: For each coedge, its new p-curve
        self.pcurves = [coedge.spans for coedge in faces.coedges]
        #: (coedges,) whether it has turned round, as where its face is too narrow for the offset
        self.is_reversed = np.zeros(len(self.pcurves), bool)
        #: (coedges,) how far it may be from its partner
        self.gaps = np.zeros(len(self.pcurves))

        is_sharp = self._find_sharp_coedges()
        #: (coedges, 2) the new (u, v) of each one's start
        self._starts = self._with_tips_moved(faces.loops.starts)
        is_smooth = ~is_sharp & (brep.partners >= 0)
        self._move_vertices(np.unique(brep.coedge_vertices[is_sharp]), is_smooth)
        has_moved = (self._starts != faces.loops.starts).any(axis=1)
        #: (coedges,) whether either of its ends has moved
        self.has_moved = has_moved | has_moved[faces.next_coedges]
        for coedge in np.flatnonzero(self.has_moved & ~is_sharp).tolist():
            self._fit_between_ends(coedge)
        self._rejoin(brep.leading_coedges[(is_smooth & self.has_moved)[brep.leading_coedges]])
        leaders = brep.leading_coedges[is_sharp[brep.leading_coedges]]
        if len(leaders):
            self._intersect_along(leaders)

    def _offset_points(self, coedges: Array, t: Array) -> Array:
        return self._offsets.at(self._faces.coedge_faces[coedges], self._faces.loops.pcurves.at(coedges, t))

    def _find_sharp_coedges(self) -> Array:
        """(coedges,) flags for those whose offsets have come apart. This notes the gaps along the others."""
        brep, curves = self._brep, self._faces.curves
        leaders = brep.leading_coedges[brep.partners[brep.leading_coedges] >= 0]
        coedges = leaders.repeat(len(_TESTED_FRACTIONS))
        t = curves.ruler.parameters(coedges, np.tile(_TESTED_FRACTIONS, len(leaders)))
        partner_t, old_gaps = brep.partner_parameters(coedges, t)
        gaps = norm(self._offset_points(coedges, t) - self._offset_points(brep.partners[coedges], partner_t))
        edge_count = len(brep.leading_coedges)
        edges = brep.coedge_edges[coedges]
        is_sharp = (greatest_per_group(edges, gaps - old_gaps, edge_count) > 2 * self._tolerance)[
            brep.coedge_edges
        ]
        self.gaps = np.where(is_sharp, 0, 2 * greatest_per_group(edges, gaps, edge_count)[brep.coedge_edges])
        return is_sharp

    def _with_tips_moved(self, starts: Array) -> Array:
        """The tip of a cone opens into a ring. The offset's own tip lies further in or out."""
        moved = starts.copy()
        widths = self._offsets.high - self._offsets.low
        for coedge in np.flatnonzero(self._brep.is_degenerate).tolist():
            face = self._faces.coedge_faces[coedge]
            corners = [coedge, self._faces.next_coedges[coedge]]
            first, last = starts[corners]
            axis = int(np.abs((last - first) / widths[face]).argmin())
            shift = self._shift_to_tip(face, np.linspace(first, last, 9), axis)
            moved[corners, axis] = starts[corners, axis] + shift
        return moved

    def _shift_to_tip(self, face: int, ring_uv: Array, axis: int) -> float:
        def ring_sizes(shifts: Array) -> Array:
            points = self._offsets.at(
                np.full(shifts.size, face), ring_uv + shifts.reshape(-1, 1, 1) * np.eye(2)[axis]
            )
            return norm(np.ptp(points, axis=1)).reshape(shifts.shape)

        if ring_sizes(np.zeros(1))[0] <= self._fit_tolerance:
            return 0.0
        width = (self._offsets.high - self._offsets.low)[face, axis, None]
        for fraction in _TIP_SEARCH_RANGES:
            shift = find_minima(ring_sizes, -fraction * width, fraction * width)
            if ring_sizes(shift)[0] <= 2 * self._tolerance:
                return float(shift[0])
        raise GeometryError("The surface comes to a point that is not round, and has no offset there")

    def _common_points(self, labels: Array, faces: Array, uv: Array) -> tuple[Array, Array, Array]:
        """Rows with one label are one point, seen on several offsets. Move them to where those meet.

        Returns the parameters, their distances from their common points, and those points. Each step of
        Newton's method goes the shortest way to where the tangent planes meet.
        """
        points = (
            sum_per_group(labels, self._offsets.at(faces, uv), labels.max() + 1)
            / np.bincount(labels)[:, None]
        )
        for _ in range(_MAX_NEWTON_STEPS):
            uv, distances = self._offsets.project_locally(faces, points[labels], uv, extrapolate=True)
            if distances.max() < self._fit_tolerance / 100:
                break
            projections, du, dv = self._offsets.jets(faces, uv)
            points = _nearest_to_planes(points, labels, projections, unit(cross(du, dv)))
        return uv, distances, points

    def _along_smooth_edges(self, labels: Array, corners: Array, is_smooth: Array) -> Array:
        """(corners, 2) parameters near where the offsets at each labelled vertex meet.

        A vertex between only two surfaces is free to slide. It should stay on any seam or smooth edge that
        ends there, so it is drawn weakly toward the plane of that edge's tangent and the surface's normal.
        """
        count = labels.max() + 1
        faces, uv = self._faces.coedge_faces[corners], self._starts[corners]
        anchors, du, dv = self._offsets.jets(faces, uv)
        tangents = self._faces.curves.jets(corners, np.zeros(len(corners)))[1]
        across = unit(cross(cross(du, dv), tangents)) * is_smooth[corners, None]
        points = sum_per_group(labels, anchors, count) / np.bincount(labels)[:, None]
        for _ in range(_SLIDING_STEPS):
            projections, du, dv = self._offsets.jets(faces, uv)
            points = _nearest_to_planes(
                points,
                np.tile(labels, 2),
                np.concatenate([projections, anchors]),
                np.concatenate([unit(cross(du, dv)), _EDGE_PULL * across]),
            )
            uv, _ = self._offsets.project_locally(faces, points[labels], uv, extrapolate=True)
        has_edge = np.bincount(labels, is_smooth[corners]) > 0
        return np.where(has_edge[labels, None], uv, self._starts[corners])

    def _move_vertices(self, vertices: Array, is_smooth: Array) -> None:
        if not len(vertices):
            return
        corners = np.flatnonzero(np.isin(self._brep.coedge_vertices[:, 0], vertices))
        labels = vertices.searchsorted(self._brep.coedge_vertices[corners, 0])
        self._starts[corners], distances, points = self._common_points(
            labels, self._faces.coedge_faces[corners], self._along_smooth_edges(labels, corners, is_smooth)
        )
        if distances.max() > 10 * self._tolerance:
            problem = "The offset faces do not meet in one point at a corner, as four or more seldom do,"
            raise unsound(problem, self._brep.vertex_points[vertices[labels[distances.argmax()]]])
        vertex_gaps = greatest_per_group(vertices[labels], 2 * distances, len(self._brep.vertex_points))
        self.gaps = np.maximum(self.gaps, vertex_gaps[self._brep.coedge_vertices].max(axis=1))

    def _ends_of(self, coedges: Array) -> Array:
        """(coedges, 2, 2) the new (u, v) of their starts and their ends."""
        return self._starts[np.stack([coedges, self._faces.next_coedges[coedges]], axis=-1)]

    def _old_ranges(self, coedges: Array) -> Array:
        """(coedges, 2) the parameters on each old coedge beside which its new ends lie."""
        curves = self._faces.curves
        ends = self._offsets.at(self._faces.coedge_faces[coedges], self._ends_of(coedges))
        t = np.outer(curves.span_counts[coedges], (0, 1)).astype(float)
        return curves.project_locally(coedges.repeat(2), ends.reshape(-1, 3), t.ravel())[0].reshape(-1, 2)

    def _fit_between_ends(self, coedge: int) -> None:
        """Make the p-curve of a smooth or open edge longer or shorter."""
        spans = self.pcurves[coedge]
        start, end = self._ends_of(np.array(coedge))
        speeds = self._speeds[self._faces.coedge_faces[coedge]]
        if spans.shape[:2] == (1, 2):
            self.is_reversed[coedge] = (
                dot((end - start) * speeds, (last_point(spans) - first_point(spans)) * speeds) <= 0
            )
            self.pcurves[coedge] = line_span(start, end)
            return
        # Either end may be extrapolated by half a span.
        pcurve = SpanBank([spans * [*speeds, 1]])
        ranges = np.tile([-0.5, len(spans) + 0.5], (2, 1))
        targets = np.array([start, end]) * speeds
        t, _ = project_onto_curves(
            pcurve.jets,
            np.zeros(2, int),
            targets,
            np.array([0.0, len(spans)]),
            ranges,
            self._fit_tolerance / 100,
        )
        if t[1] <= t[0]:
            self.is_reversed[coedge] = True
            self.pcurves[coedge] = line_span(start, end)
            return
        spans = portion(spans, *t)
        # What is left to go is spread over the whole curve, so that it gets no kink.
        fractions = ((np.arange(len(spans))[:, None] + np.linspace(0, 1, spans.shape[1])) / len(spans))[
            ..., None
        ]
        shifts = (1 - fractions) * (start - first_point(spans)) + fractions * (end - last_point(spans))
        spans[..., :2] += spans[..., 2:] * shifts
        self.pcurves[coedge] = spans

    def _rejoin(self, leaders: Array) -> None:
        """Where a vertex has left a smooth edge, the p-curves part. Project the first onto the other face."""
        if not len(leaders):
            return
        partners = self._brep.partners[leaders]
        faces, partner_faces = self._faces.coedge_faces[[leaders, partners]]
        pcurves = SpanBank([self.pcurves[coedge] for coedge in leaders.tolist()])

        def project(edges: Array, fractions: Array, estimates: Array) -> tuple[Array, Array]:
            targets = self._offsets.at(faces[edges], pcurves.at(edges, fractions * pcurves.counts[edges]))
            uv, gaps = self._offsets.project_locally(
                partner_faces[edges], targets, estimates, extrapolate=True
            )
            errors = norm(self._offsets.at(partner_faces[edges], estimates) - targets) - gaps
            return uv, errors / (10 * self._fit_tolerance)

        edges, span = ragged(pcurves.counts)
        fractions = (span[:, None] + THIRDS) / pcurves.counts[edges, None]
        samples = edges.repeat(len(THIRDS))
        others = SpanBank([reverse_spans(self.pcurves[coedge]) for coedge in partners.tolist()])
        estimates = others.at(samples, fractions.ravel() * others.counts[samples])
        uv, loads = project(samples, fractions.ravel(), estimates)
        # The p-curves have parted if they are more than ten times (fit tolerance + known gap) apart.
        is_apart = (
            greatest_per_group(samples, loads, len(leaders)) > 1 + self.gaps[leaders] / self._fit_tolerance
        )
        fitted, _ = refine_cubics(
            Cubics(edges, fractions[:, ::3], uv.reshape(-1, 4, 2)), project, _MAX_BISECTIONS
        )
        for edge, spans in enumerate(fitted.as_spans()):
            if is_apart[edge]:
                self.pcurves[partners[edge]] = with_ends(reverse_spans(spans), *self._ends_of(partners[edge]))
                self.gaps[[leaders[edge], partners[edge]]] += 40 * self._fit_tolerance

    def _intersect_along(self, leaders: Array) -> None:
        """Fit both p-curves of each sharp edge at once, as one curve with the coordinates (u, v, u', v')."""
        brep, faces = self._brep, self._faces
        partners = brep.partners[leaders]
        sides = faces.coedge_faces[np.column_stack([leaders, partners])]

        def onto_both(edges: Array, estimates: Array) -> tuple[Array, Array, Array]:
            uv, distances, points = self._common_points(
                np.arange(len(edges)).repeat(2), sides[edges].ravel(), estimates.reshape(-1, 2)
            )
            return uv.reshape(-1, 4), distances.reshape(-1, 2).max(axis=1), points

        def correct(edges: Array, _t: Array, estimates: Array) -> tuple[Array, Array]:
            uv, distances, points = onto_both(edges, estimates)
            estimated = self._offsets.at(sides[edges].ravel(), estimates.reshape(-1, 2)).reshape(-1, 2, 3)
            errors = norm(estimated - points[:, None]).max(axis=1) - 2 * distances
            return uv, errors / max(10 * self._fit_tolerance, self._tolerance / 100)

        # First the points beside the part of the old edge that remains.
        ranges = self._old_ranges(leaders)
        piece_counts = np.bincount(faces.curves.steps.curves)[leaders]
        edges, piece = ragged(piece_counts)
        fractions = (piece[:, None] + THIRDS) / piece_counts[edges, None]
        sample_edges = edges.repeat(len(THIRDS))
        t = (ranges[edges, :1] + fractions * np.diff(ranges)[edges]).ravel()
        partner_t, _ = brep.partner_parameters(leaders[sample_edges], t)
        old_uv = np.hstack(
            [
                faces.loops.pcurves.at(leaders[sample_edges], t),
                faces.loops.pcurves.at(partners[sample_edges], partner_t),
            ]
        )
        uv, _, _ = onto_both(sample_edges, old_uv)

        # Then those are stretched to reach the new vertices.
        ends = np.concatenate([self._ends_of(leaders), self._ends_of(partners)[:, ::-1]], axis=2)
        is_first, is_last = starts_of_runs(sample_edges), ends_of_runs(sample_edges)
        shares = fractions.reshape(-1, 1)
        uv += (1 - shares) * (ends[:, 0] - uv[is_first])[sample_edges] + shares * (ends[:, 1] - uv[is_last])[
            sample_edges
        ]
        uv, distances, points = onto_both(sample_edges, uv)
        uv[is_first], uv[is_last] = ends[:, 0], ends[:, 1]
        if distances.max() > 10 * self._tolerance:
            raise folding_error(points[distances.argmax()])

        old_tangents = faces.curves.jets(leaders[edges], t.reshape(-1, 4).mean(axis=1))[1]
        runs_back = dot(points[3::4] - points[::4], old_tangents) <= 0
        is_reversed = np.bincount(edges, runs_back) > 0
        self.is_reversed[leaders] = self.is_reversed[partners] = is_reversed
        fitted, failing = refine_cubics(
            Cubics(edges, fractions[:, ::3], uv.reshape(-1, 4, 4)), correct, _MAX_BISECTIONS
        )
        failing = failing[~is_reversed[failing]]  # the caller drops or refuses the face of a reversed edge
        if len(failing):
            raise folding_error(points[is_first][failing[0]])
        for edge, spans in enumerate(fitted.as_spans()):
            self.pcurves[leaders[edge]] = straightened(
                spans[..., [0, 1, 4]], self._speeds[sides[edge, 0]], self._fit_tolerance
            )
            self.pcurves[partners[edge]] = reverse_spans(
                straightened(spans[..., 2:], self._speeds[sides[edge, 1]], self._fit_tolerance)
            )
            self._copy_iso_curve(leaders[edge], partners[edge])
            self._copy_iso_curve(partners[edge], leaders[edge])
        for coedges in (leaders, partners):
            self.gaps[coedges] = np.maximum(
                self.gaps[coedges], max(40 * self._fit_tolerance, self._tolerance / 20)
            )

    def _copy_iso_curve(self, source: int, target: int) -> None:
        """A plane can have the very curve in which a surface meets it along u or v, and needs no fit."""
        surface, plane = (
            self._offset_surfaces[self._faces.coedge_faces[coedge]] for coedge in (source, target)
        )
        if (
            is_affine(plane)
            and len(self.pcurves[target]) > 1
            and (curve := exact_lift(surface, self.pcurves[source])) is not None
        ):
            (pcurve,), _ = onto_affine(plane, [reverse_spans(curve)])
            ends = self._ends_of(np.array(target))
            # The lift stops at the side of the domain, which the edge may pass.
            gaps = (np.array([first_point(pcurve), last_point(pcurve)]) - ends) * self._speeds[
                self._faces.coedge_faces[target]
            ]
            if norm(gaps).max() <= self._fit_tolerance:
                self.pcurves[target] = with_ends(pcurve, *ends)
