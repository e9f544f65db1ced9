"""Divide every edge once, for both of its faces.

An edge's points are chosen on one of its coedges, the leader, and projected onto the other. The leader is
the one on a measured grid. If both or neither are, it is the one that needs more segments; it need not be
the Brep's leading coedge. A coedge along a side of a
measured grid takes that grid's lines. Any other gets an estimate, and its segments are then bisected until
they are within the limits and do not cross the rest of their face's boundary.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import (
    Array,
    angle_between,
    cross2,
    ends_of_runs,
    greatest_per_group,
    norm,
    ragged,
    search_in_groups,
    sum_per_group,
    unique_pairs,
)
from ...brep.face_bank import FaceBank
from ...brep.steps import Ruler, Steps
from ...brep.topology import Brep
from .. import cells
from ..density import MARGIN, STEPS, Density
from .boundaries import Boundaries, blended_uv, obstructing_segments
from .charts import Charts, GridAxis, allowance_after
from .estimates import AIMED_LOAD, least_segments, turns_from_sags

_MAX_ROUNDS = 30
_UNTANGLING_ROUNDS = 8
_SAMPLE_FRACTIONS = np.linspace(0, 1, STEPS + 1)
# A face beside a measured grid may exceed its limit by this factor: the two sample the edge differently.
_LENIENCY = 1.02
_MAX_CELLS_PER_SEGMENT = 2.5
# A point within this fraction of a cell from a grid line is on it.
_ON_GRID_LINE = 1e-4
# Where both faces have grids, the follower's points are kept if they are clear of the leader's by this
# fraction of a segment.
_MIN_CLEARANCE = 0.2
# For an angle limit, each step of an edge is measured in so many parts, and a segment may exceed it by this.
_ANGLE_SUBSTEPS = 8
_ANGLE_SLACK = 1.002
# An edge's wiggles are noise over less than so many of its tolerances, or this fraction of the mesh's.
_NOISE_IN_TOLERANCES = 10
_MAX_NOISE = 0.05
_WIDEST_ANGLE = np.radians(15)  # for which the turns of a small edge are counted


class _CoedgeNodes(NamedTuple):
    """The nodes round all loops. The first on each coedge is at its start. Each array is (nodes,)."""

    coedges: Array
    t: Array
    #: The same point's parameter on the leader, and its index among the cuts; -1 at the start of a coedge
    leader_t: Array
    cuts: Array


def divide_edges(brep: Brep, charts: Charts, density: Density) -> Boundaries:
    """This also settles the lines of the charts' estimated grids."""
    return _EdgeDivision(brep, charts, density).settle()


def _shortest_segments(faces: FaceBank, density: Density) -> Array:
    """(coedges,) the length below which wiggles are noise. Even a tiny edge may make two turns."""
    noise = np.minimum(_NOISE_IN_TOLERANCES * faces.tolerances, _MAX_NOISE * density.tolerance)
    per_turn = 2 * np.pi / min(density.max_angle or np.inf, _WIDEST_ANGLE)
    return np.maximum(np.minimum(noise, faces.curves.ruler.totals / (2 * per_turn)), density.weld)


class _EdgeDivision:
    def __init__(self, brep: Brep, charts: Charts, density: Density) -> None:
        self._brep = brep
        self._faces = faces = brep.faces
        self._charts = charts
        self._density = density
        self._span_counts = faces.curves.span_counts
        coedges = np.arange(len(faces.coedges))
        #: (coedges,) no shorter segment is made for the angle limit, or to get out of another's way
        self._shortest = _shortest_segments(faces, density)
        #: (coedges, 2) whether u changes along each, and whether v does
        self._runs_along = self._find_running_axes()
        is_line = (faces.loops.pcurves.degrees == 1) & (self._span_counts == 1)
        is_side = (self._runs_along.sum(axis=1) == 1) | faces.surfaces.is_triangle[faces.coedge_faces]
        #: (coedges,) whether it takes the lines of a measured grid. It is then not checked again.
        self._is_on_measured_grid = (
            charts.is_measured[faces.coedge_faces] & is_line & is_side & self._lies_on_grid_line()
        )

        grid_coedges, grid_t = self._grid_crossings(np.flatnonzero(self._is_on_measured_grid))
        needs = np.bincount(grid_coedges, minlength=len(coedges)) + 1e9 * self._is_on_measured_grid
        estimate = None
        if not self._is_on_measured_grid.all():
            estimate = self._estimate()
            needs = np.where(self._is_on_measured_grid, needs, np.round(estimate.totals, 3))
        partners = brep.partners
        leads = (
            (partners < 0) | (needs > needs[partners]) | ((needs == needs[partners]) & (coedges < partners))
        )
        #: (coedges,) the leader of each one's edge
        self._leaders = np.where(leads, coedges, partners)

        #: The cuts, which are the points inside edges: their leaders, and their parameters, both ascending
        self._cut_coedges, self._cut_t = unique_pairs(
            grid_coedges[leads[grid_coedges]], grid_t[leads[grid_coedges]]
        )
        self._add_followers_cuts(grid_coedges[~leads[grid_coedges]], grid_t[~leads[grid_coedges]])
        if estimate:
            counts = np.ceil(estimate.totals - 1e-3).clip(1) * (leads & ~self._is_on_measured_grid)
            density.check_count(float(counts.sum()), 0.5)
            leaders, rank = ragged((counts - 1).clip(0).astype(int))
            self._add_cuts(leaders, estimate.parameters(leaders, (rank + 1) / counts[leaders]))

    def _find_running_axes(self) -> Array:
        faces = self._faces
        moves = np.abs(np.diff(faces.step_uv, axis=1)).sum(axis=1)
        moves = sum_per_group(faces.curves.steps.curves, moves, len(faces.coedges))
        moves /= np.diff(self._charts.boxes, axis=1)[faces.coedge_faces, 0]
        return moves > 1e-3 * moves.max(axis=1, keepdims=True)

    def _lies_on_grid_line(self) -> Array:
        """(coedges,) whether each parameter that does not change along it is that of a grid line."""
        starts = self._charts.grid_coordinates(self._faces.coedge_faces, self._faces.loops.starts)
        return (self._runs_along | (np.abs(starts - starts.round()) <= _ON_GRID_LINE)).all(axis=1)

    def _grid_crossings(self, coedges: Array) -> tuple[Array, Array]:
        """Pairs of one of these straight coedges and a parameter at which it crosses a line of its grid."""
        faces = self._faces.coedge_faces[coedges]
        ends = self._faces.loops.starts[[coedges, self._faces.next_coedges[coedges]]]
        found_coedges, found_t = [], []
        for axis, grid_axis in enumerate(self._charts.axes):
            chosen = np.flatnonzero(self._runs_along[coedges].argmax(axis=1) == axis)
            starts, stops = ends[:, chosen, axis]
            low, high = np.sort([grid_axis.counts_at(faces[chosen], t) for t in (starts, stops)], axis=0)
            # At a junction, a coedge may end close beside a line. That would leave a sliver.
            first_lines = np.floor(low + _MIN_CLEARANCE).astype(int) + 1
            index, rank = ragged((np.ceil(high - _MIN_CLEARANCE).astype(int) - first_lines).clip(0))
            lines = grid_axis.t[grid_axis.firsts[faces[chosen[index]]] + first_lines[index] + rank]
            found_coedges.append(coedges[chosen[index]])
            found_t.append((lines - starts[index]) / (stops - starts)[index])
        return np.concatenate(found_coedges), np.concatenate(found_t)

    def _estimate(self) -> Ruler:
        """A ruler whose unit is one segment, so its totals are how many each coedge needs."""
        faces, charts, density = self._faces, self._charts, self._density
        steps = faces.curves.steps
        step_faces = faces.coedge_faces[steps.curves]
        starts, ends = (charts.grid_coordinates(step_faces, faces.step_uv[:, end]) for end in (0, 2))
        needs = np.abs(ends - starts).max(axis=1) * ~charts.is_flat[step_faces]
        has_length = ~self._brep.is_degenerate[steps.curves]
        lengths, sags = steps.lengths, steps.sags
        # Close to a pole, a slanting edge passes many cells on a way that is too short to matter.
        is_slanting = self._runs_along[steps.curves].all(axis=1)
        needs = np.where(is_slanting, np.minimum(needs, lengths / density.tolerance), needs)
        needs = np.maximum(
            needs, has_length * least_segments(turns_from_sags(sags, lengths, density), lengths, density)
        )
        if not density.resolution:
            needs = np.maximum(
                needs, np.sqrt(density.distance_load(sags) / (AIMED_LOAD * charts.allowances[step_faces]))
            )
        if not density.max_angle:
            return Ruler(steps, needs + 1e-7)

        # The turn is measured closely, so that a circle gets no more sides than the limit asks for.
        count = _ANGLE_SUBSTEPS
        t = steps.t[:, :1] + (steps.t[:, 2:] - steps.t[:, :1]) * np.linspace(1e-9, 1 - 1e-9, count + 1)
        tangents = faces.curves.jets(steps.curves.repeat(count + 1), t.ravel())[1].reshape(*t.shape, 3)
        turns = (
            angle_between(tangents[:, :-1], tangents[:, 1:])
            * (has_length & (lengths > density.weld))[:, None]
        )
        most = lengths / self._shortest[steps.curves] / count
        needs = np.maximum(needs[:, None] / count, np.minimum(turns / density.max_angle, most[:, None]))
        ranges = np.stack([t[:, :-1], t[:, :-1], t[:, 1:]], axis=2).reshape(-1, 3)
        return Ruler(Steps(steps.curves.repeat(count), ranges, np.empty(0)), needs.ravel() + 1e-8)

    def _add_cuts(self, leaders: Array, t: Array) -> None:
        self._cut_coedges, self._cut_t = unique_pairs(
            np.append(self._cut_coedges, leaders), np.append(self._cut_t, t)
        )

    def _add_followers_cuts(self, followers: Array, follower_t: Array) -> None:
        """Add the points of the grids on the following side, unless the leader has one close by."""
        if not len(followers):
            return
        leaders = self._leaders[followers]
        t, _ = self._brep.partner_parameters(followers, follower_t)
        led = np.unique(leaders)
        coedges, bounds = unique_pairs(
            np.concatenate([self._cut_coedges, led, led]),
            np.concatenate([self._cut_t, 0 * led, self._span_counts[led]]),
        )
        # Such a leader is on a measured grid too, so it has one span.
        before = search_in_groups(coedges, bounds, leaders, t.clip(max=1 - 1e-12))
        fractions = (t - bounds[before]) / (bounds[before + 1] - bounds[before])
        # Where three or more fall in one of the leader's segments, only those right beside its ends go.
        is_crowded = np.bincount(before)[before] > 2
        clearances = np.where(is_crowded, _ON_GRID_LINE * 100, _MIN_CLEARANCE)
        is_clear = np.minimum(fractions, 1 - fractions) > clearances
        self._add_cuts(leaders[is_clear], t[is_clear])

    def _nodes(self) -> _CoedgeNodes:
        brep = self._brep
        first_cuts = self._cut_coedges.searchsorted(np.arange(len(self._leaders) + 1))
        cut_counts = np.diff(first_cuts)[self._leaders]
        coedges, rank = ragged(cut_counts + 1)
        leaders = self._leaders[coedges]
        is_follower = leaders != coedges
        runs_against = is_follower & ~brep.is_parallel[coedges]
        cuts = first_cuts[leaders] + np.where(runs_against, cut_counts[coedges] - rank, rank - 1)
        cuts[rank == 0] = -1
        leader_t = np.where(
            rank > 0, np.append(self._cut_t, 0)[cuts], self._span_counts[leaders] * runs_against
        )

        t = np.where(rank > 0, leader_t, 0.0)
        projected = np.flatnonzero(is_follower & (rank > 0))
        t[projected], _ = brep.partner_parameters(leaders[projected], leader_t[projected])
        # Where projection has put a coedge's points out of order, they are spread by length instead.
        is_disordered = np.isin(coedges[projected], coedges[self._segment_ends(coedges, t) <= t])
        spread = projected[is_disordered]
        t[spread] = brep.partner_parameters_by_length(leaders[spread], leader_t[spread])
        return _CoedgeNodes(coedges, t, leader_t, cuts)

    def _segment_ends(self, coedges: Array, t: Array) -> Array:
        return np.where(ends_of_runs(coedges), self._span_counts[coedges], np.roll(t, -1))

    def settle(self) -> Boundaries:
        for round_index in range(_MAX_ROUNDS):
            nodes = self._nodes()
            if round_index == 0:
                self._align_estimated_grids(nodes)
            boundaries = self._boundaries(nodes)
            errors, is_failing, chord_is_inside = self._measure(nodes, boundaries)
            if round_index < _UNTANGLING_ROUNDS:
                is_failing |= obstructing_segments(
                    boundaries, chord_is_inside, self._brep, nodes.coedges, self._leaders[nodes.coedges]
                )
            if not is_failing.any():
                break
            leaders = self._leaders[nodes.coedges]
            runs_with_leader = (leaders == nodes.coedges) | self._brep.is_parallel[nodes.coedges]
            last_ends = self._span_counts[leaders] * runs_with_leader
            leader_ends = np.where(ends_of_runs(nodes.coedges), last_ends, np.roll(nodes.leader_t, -1))
            self._add_cuts(leaders[is_failing], ((nodes.leader_t + leader_ends) / 2)[is_failing])
            self._density.check_count(len(self._cut_t), 0.5)
        return boundaries._replace(errors=greatest_per_group(boundaries.faces, errors, len(self._faces)))

    def _align_estimated_grids(self, nodes: _CoedgeNodes) -> None:
        """A grid takes its lines from a coedge that spans its whole width, so that the two meet in quads."""
        faces, charts = self._faces, self._charts
        is_estimated = ~(charts.is_measured | charts.is_flat)[faces.coedge_faces]
        if not is_estimated.any():
            return
        uv = faces.loops.pcurves.at(nodes.coedges, nodes.t)
        first_nodes = nodes.coedges.searchsorted(np.arange(len(faces.coedges) + 1))
        extents = np.abs(faces.loops.starts[faces.next_coedges] - faces.loops.starts)
        for axis in (0, 1):
            lines = charts.axes[axis].whole_lines()
            widths = np.diff(charts.boxes[..., axis])[faces.coedge_faces, 0]
            sides = np.flatnonzero(
                is_estimated & (extents[:, axis] > 0.999 * widths) & ~self._runs_along[:, 1 - axis]
            )
            for coedge in sides[np.argsort(np.diff(first_nodes)[sides], kind="stable")].tolist():
                face = faces.coedge_faces[coedge]
                inner = np.sort(uv[first_nodes[coedge] + 1 : first_nodes[coedge + 1], axis])
                if len(lines[face]) <= len(inner) + 2 <= 2 * len(lines[face]):
                    lines[face] = np.concatenate([lines[face][:1], inner, lines[face][-1:]])
            charts.axes[axis] = GridAxis.of_lines(lines)
        charts.check_count()

    def _boundaries(self, nodes: _CoedgeNodes) -> Boundaries:
        brep, bank, charts = self._brep, self._faces, self._charts
        coedges = nodes.coedges
        faces = bank.coedge_faces[coedges]
        following = np.where(
            ends_of_runs(coedges),
            coedges.searchsorted(bank.next_coedges[coedges]),
            np.arange(len(coedges)) + 1,
        )
        is_degenerate = brep.is_degenerate[coedges]
        vertices = np.where(
            (nodes.cuts < 0) | is_degenerate,
            brep.coedge_vertices[coedges, 0],
            len(brep.vertex_points) + nodes.cuts,
        )

        uv = bank.loops.pcurves.at(coedges, nodes.t)
        on_grid = charts.grid_coordinates(faces, uv)
        is_on_line = (np.abs(on_grid - on_grid.round()) <= _ON_GRID_LINE) & ~charts.is_flat[faces, None]
        is_on_line &= is_on_line.all(axis=1, keepdims=True) | ~self._runs_along[coedges]
        # Only a whole patch is moved onto its lines. A trim has detail that is finer than its cells.
        uv = np.where(is_on_line & charts.is_whole[faces, None], charts.uv_at(faces, on_grid.round()), uv)
        own_points = bank.surfaces.at(faces, uv)
        coordinates = charts.coordinates(faces, uv, own_points)
        coordinates = np.where(
            is_on_line & (charts.is_whole[faces, None] | (np.abs(on_grid - on_grid.round()) < 1e-6)),
            on_grid.round(),
            coordinates,
        )

        # A vertex is the mean of its nodes. But a whole patch stays as it is, and a flat face stays flat.
        weights = np.where(charts.is_whole[faces], 1e12, np.where(charts.is_flat[faces], 1e6, 1))
        count = vertices.max() + 1
        anchors = np.empty((count, 3))
        anchors[vertices] = own_points
        offsets = sum_per_group(vertices, weights[:, None] * (own_points - anchors[vertices]), count)
        points = anchors[vertices] + offsets[vertices] / np.bincount(vertices, weights)[vertices, None]
        shifts = greatest_per_group(faces, norm(points - own_points), len(bank))

        is_free = self._runs_along[coedges] & ~self._runs_along[coedges, ::-1] & is_degenerate[:, None]
        is_free[following] |= is_free.copy()
        leniencies = np.where(
            np.bincount(bank.coedge_faces, self._is_on_measured_grid[self._leaders]) > 0, _LENIENCY, 1
        )
        allowances = allowance_after(shifts, self._density)
        return Boundaries(
            faces,
            following,
            vertices,
            uv,
            points,
            coordinates,
            is_free,
            shifts,
            allowances,
            leniencies,
            np.zeros(len(bank)),
        )

    def _measure(self, nodes: _CoedgeNodes, boundaries: Boundaries) -> tuple[Array, Array, Array]:
        """For each segment: its error, whether it fails, and whether its chord cuts through its face."""
        bank, charts, density = self._faces, self._charts, self._density
        all_errors = np.zeros(len(nodes.t))
        is_failing, chord_is_inside = np.zeros((2, len(nodes.t)), bool)
        segments = np.flatnonzero(~self._is_on_measured_grid[nodes.coedges])
        if not len(segments):
            return all_errors, is_failing, chord_is_inside
        coedges, faces, following = (
            nodes.coedges[segments],
            boundaries.faces[segments],
            boundaries.following[segments],
        )
        starts, ends = nodes.t[segments], self._segment_ends(nodes.coedges, nodes.t)[segments]
        t = starts[:, None] + (ends - starts)[:, None] * _SAMPLE_FRACTIONS
        uv = bank.loops.pcurves.at(coedges.repeat(STEPS + 1), t.ravel()).reshape(*t.shape, 2)
        samples = bank.surfaces.at(faces, uv)
        errors = cells.chord_errors((samples - samples[:, :1]).T)

        # The cell beside a segment has a side that is straight in (u, v), and that must be close too.
        slanting = np.flatnonzero(~charts.is_flat[faces] & self._runs_along[coedges].all(axis=1))
        is_free = boundaries.is_free[np.column_stack([segments, following])[slanting]]
        side_uv = blended_uv(
            uv[slanting, ::STEPS], is_free, np.column_stack([1 - _SAMPLE_FRACTIONS, _SAMPLE_FRACTIONS])
        )
        side_errors = cells.chord_errors(
            (bank.surfaces.at(faces[slanting], side_uv) - samples[slanting, :1]).T
        )
        errors[slanting] = np.maximum(errors[slanting], side_errors)
        all_errors[segments] = errors

        lengths = norm(samples[:, -1] - samples[:, 0])
        is_divided_by_grid = self._is_on_measured_grid[self._leaders[coedges]]
        is_divisible = lengths > 2 * self._shortest[coedges]
        loads = density.edge_load(lengths)
        if density.resolution is None:
            loads = np.maximum(
                loads, density.distance_load(errors) / (boundaries.allowances * boundaries.leniencies)[faces]
            )
        if density.max_angle:
            angles, is_even = cells.turning_angles(samples.T)
            angle_loads = density.angle_load(angles / (MARGIN * _ANGLE_SLACK), lengths, is_even)
            loads = np.maximum(loads, angle_loads * (is_divisible & ~is_divided_by_grid))
        chords = boundaries.coordinates[following] - boundaries.coordinates[segments]
        passes_many_cells = (
            ~charts.is_flat[faces]
            & ~is_divided_by_grid
            & (np.abs(chords).max(axis=1) > _MAX_CELLS_PER_SEGMENT)
        )
        passes_many_cells &= lengths > 2 * density.tolerance
        is_failing[segments] = ((loads > 1) & ~self._brep.is_degenerate[coedges]) | passes_many_cells
        middles = charts.coordinates(faces, uv[:, STEPS // 2], samples[:, STEPS // 2])
        chord_is_inside[segments] = is_divisible & (
            cross2(chords, middles - boundaries.coordinates[segments]) < -1e-6 * norm(chords) ** 2
        )
        return all_errors, is_failing, chord_is_inside
