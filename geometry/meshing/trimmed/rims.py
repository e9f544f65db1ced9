"""Divide the edges of all faces, each shared one once."""

from typing import NamedTuple

import numpy as np

from ...analysis.outline import Ruler
from ...analysis.sewing import Sewing
from ...arrays import Array, cross2, divide, norm, ragged
from .. import cells
from ..density import STEPS, Density
from ..mesh import edge_keys
from .charts import AIM, Charts, Lines, chord_needs
from .tiles import Tiles, tangles

_ROUNDS = 30
_UNTANGLING_ROUNDS = 8
_SHARES = np.linspace(0, 1, STEPS + 1)
_LEAST_ALLOWED = 0.3  # of the tolerance, however wide the gaps between faces are
_MOST_CELLS = 2.5  # that one segment may pass


class Rims(NamedTuple):
    """Points round the rings of all faces, in order. Those that are one in space have one `vertices` number.

    `loose` marks a parameter that says nothing, as at a pole. `shifts` are how far each face's points
    were moved to meet its neighbours, which leaves it the share `allowed` of the tolerance; and `errors` how
    far its segments stray besides.
    """

    faces: Array
    places: Array
    points: Array
    vertices: Array
    following: Array
    loose: Array
    pictured: Array
    shifts: Array
    allowed: Array
    errors: Array


def blended_places(places: Array, loose: Array, shares: Array) -> Array:
    """For corners [cell, corner] and `shares` [sample, corner]. A pole takes the parameter of the others."""
    blended, polar = shares @ places, np.flatnonzero(loose.any(axis=(1, 2)))
    weights = np.where(loose[polar], 1e-12, 1)
    blended[polar] = (shares @ (weights * places[polar])) / (shares @ weights)
    return blended


class Divider:
    """A node is a parameter on a link that *leads*: one without a mate, or the one of two that needs more."""

    def __init__(self, sewing: Sewing, charts: Charts, density: Density, visitors: Array) -> None:
        """`visitors` are the points on the open edges of untrimmed neighbours."""
        self._sewing, self._charts, self._density, self._outline = sewing, charts, density, sewing.outline
        every = np.arange(len(sewing.edges))
        steps = (
            self._outline.steps
            if len(every) == len(self._outline.edges)
            else self._outline.steps_along(sewing.edges, sewing.ranges)
        )
        faces = sewing.owners[steps.stretches]
        moves = np.abs(charts.counts(faces, steps.places[:, 2]) - charts.counts(faces, steps.places[:, 0]))
        needs = np.maximum(
            moves.max(axis=1) * ~charts.flat[faces],
            chord_needs(steps.sags, steps.lengths, density) * ~sewing.collapsed[steps.stretches],
        )
        if not density.resolution:
            needs = np.maximum(needs, np.sqrt(density.distance_load(steps.sags) / AIM))
        self._lengths, wanted = Ruler(steps, steps.lengths), Ruler(steps, needs + 1e-7)
        rank = np.round(wanted.totals, 3) - 1e-9 * every
        self._leaders = np.where((sewing.mates < 0) | (rank > rank[sewing.mates]), every, sewing.mates)
        counts = np.ceil(wanted.totals - 1e-3).clip(1) * (self._leaders == every)
        density.check_count(float(counts.sum()), 0.5)
        links, step = ragged((counts - 1).clip(0).astype(int))
        self._links, self._t = links, wanted.parameters(links, (step + 1) / counts[links])
        self._pins, self._corner_pins = (
            np.full((len(links), 3), np.nan),
            np.full((sewing.corners.max() + 1, 3), np.nan),
        )
        self._lenient = np.zeros(len(every), bool)
        if len(visitors) and sewing.open.any():
            self._take_in(visitors)
        self._axes = self._running_axes(steps.stretches, steps.places)

    def _running_axes(self, links: Array, places: Array) -> Array:
        """For each link, which parameters change along it."""
        moves = np.add.reduceat(
            np.abs(np.diff(places, axis=1)).sum(axis=1), links.searchsorted(np.arange(links[-1] + 1))
        )
        moves /= np.diff(self._charts.boxes, axis=1)[self._sewing.owners, 0]
        return moves > 1e-3 * moves.max(axis=1, keepdims=True)

    def _take_in(self, visitors: Array) -> None:
        sewing, outline = self._sewing, self._outline
        reach = np.maximum(outline.gaps, self._density.weld)
        feet = outline.feet(visitors, np.isin(np.arange(len(reach)), sewing.edges[sewing.open]), reach)
        links = (sewing.edges + 1j * sewing.ranges[:, 0]).searchsorted(feet.edges + 1j * feet.t, "right") - 1
        at_end = norm(sewing.ends[links] - visitors[feet.points, None]) <= 2 * reach[feet.edges, None]
        for end, starting in enumerate((links, sewing.following[links])):
            self._corner_pins[sewing.corners[starting[at_end[:, end]]]] = visitors[
                feet.points[at_end[:, end]]
            ]
        inner = ~at_end.any(axis=1) & sewing.open[links]
        self._lenient[links[inner]] = True
        kept = ~self._lenient[self._links]
        self._links, self._t, self._pins = self._links[kept], self._t[kept], self._pins[kept]
        self._add(links[inner], feet.t[inner], visitors[feet.points[inner]])

    def _add(self, links: Array, t: Array, pins: Array | None = None) -> None:
        order = np.unique(np.append(self._links + 1j * self._t, links + 1j * t), return_index=True)[1]
        self._pins = np.concatenate([self._pins, np.full((len(t), 3), np.nan) if pins is None else pins])[
            order
        ]
        self._links, self._t = np.append(self._links, links)[order], np.append(self._t, t)[order]

    def _spread(self) -> tuple[Array, Array, Array, Array]:
        """For every point round the rings: its link, its parameter, its leader's, and its node or -1."""
        sewing, outline = self._sewing, self._outline
        firsts = self._links.searchsorted(np.arange(len(self._leaders) + 1))
        counts = np.diff(firsts)[self._leaders]
        links, step = ragged(counts + 1)
        leaders, led = self._leaders[links], self._leaders[links] != links
        against = led & ~sewing.parallel[links]
        nodes = np.where(step > 0, firsts[leaders] + np.where(against, counts[links] - step, step - 1), -1)
        theirs = np.where(step > 0, np.append(self._t, 0)[nodes], sewing.ranges[leaders, against.astype(int)])
        t, moved = np.where(step > 0, theirs, sewing.ranges[links, 0]), np.flatnonzero(led & (step > 0))
        shares = divide(
            self._lengths.measure(leaders[moved], theirs[moved]), self._lengths.totals[leaders[moved]]
        )
        t[moved] = self._lengths.parameters(links[moved], np.where(against[moved], 1 - shares, shares))
        targets = outline.points(sewing.edges[leaders[moved]], theirs[moved])
        guesses = t.copy()
        t[moved] = outline.slide(
            sewing.edges[links[moved]],
            t[moved],
            targets,
            sewing.ranges[links[moved], 0],
            sewing.ranges[links[moved], 1],
            3,
        )
        ends = np.where(np.diff(links, append=-1) != 0, sewing.ranges[links, 1], np.roll(t, -1))
        disordered = np.isin(links, links[ends <= t])
        return links, np.where(disordered, guesses, t), theirs, nodes

    def settled(self) -> Rims:
        for done in range(_ROUNDS):
            links, t, theirs, nodes = self._spread()
            if not done:
                self._fix_grids(links, t)
            last = np.diff(links, append=-1) != 0
            ends = np.where(last, self._sewing.ranges[links, 1], np.roll(t, -1))
            rims, failing, bulging = self._measured(links, np.column_stack([t, ends]), nodes, last)
            if done < _UNTANGLING_ROUNDS:
                failing |= self._in_the_way(rims, links, bulging)
            if not failing.any():
                break
            leaders = self._leaders[links]
            final = self._sewing.ranges[
                leaders, ((leaders == links) | self._sewing.parallel[links]).astype(int)
            ]
            halves = np.unique(
                (leaders + 0.5j * (theirs + np.where(last, final, np.roll(theirs, -1))))[failing]
            )
            self._add(halves.real.astype(int), halves.imag)
            self._density.check_count(len(self._t), 0.5)
        return rims

    def _fix_grids(self, links: Array, t: Array) -> None:
        """Where a side runs all along u or v, the grid takes its lines, and so meets it in quads."""
        sewing, charts = self._sewing, self._charts
        places, firsts = (
            self._outline.curves.at(sewing.edges[links], t),
            links.searchsorted(np.arange(len(sewing.edges) + 1)),
        )
        reached = places[firsts[sewing.following]]
        lines = []
        for axis, estimate in enumerate(charts.lines):
            grids, widths = estimate.whole(), np.diff(charts.boxes[..., axis])[sewing.owners, 0]
            spanning = np.abs(reached[:, axis] - places[firsts[:-1], axis]) > 0.999 * widths
            sides = np.flatnonzero(spanning & ~self._axes[:, 1 - axis] & ~charts.flat[sewing.owners])
            for link in sides[np.argsort(np.diff(firsts)[sides], kind="stable")].tolist():
                face, inner = sewing.owners[link], np.sort(places[firsts[link] + 1 : firsts[link + 1], axis])
                if len(grids[face]) <= len(inner) + 2 <= 2 * len(grids[face]):
                    grids[face] = np.concatenate([grids[face][:1], inner, grids[face][-1:]])
            lines.append(Lines(grids))
        charts.lines = lines
        self._density.check_count(float(lines[0].totals @ lines[1].totals))

    def _measured(self, links: Array, ranges: Array, nodes: Array, last: Array) -> tuple[Rims, Array, Array]:
        """The rims, the segments that fail, and those that cut into their face."""
        sewing, outline, charts, density = self._sewing, self._outline, self._charts, self._density
        faces, collapsed = sewing.owners[links], sewing.collapsed[links]
        following = np.where(last, links.searchsorted(sewing.following[links]), np.arange(len(links)) + 1)
        t = ranges[:, :1] + np.diff(ranges) * _SHARES
        places = outline.curves.at(sewing.edges[links].repeat(STEPS + 1), t.ravel()).reshape(len(t), -1, 2)
        samples = outline.bank.at(faces, places)
        vertices = np.where((nodes < 0) | collapsed, sewing.corners[links], len(self._corner_pins) + nodes)
        # A flat face stays flat, and a neighbour that is not trimmed stays as it is.
        weights, pins = (
            np.where(charts.flat[faces], 1e6, 1),
            np.concatenate([self._corner_pins, self._pins])[vertices],
        )
        sums = np.column_stack([np.bincount(vertices, weights * column) for column in (*samples[:, 0].T, 1)])[
            vertices
        ]
        points = np.where(np.isnan(pins), sums[:, :3] / sums[:, 3:], pins)
        firsts = faces.searchsorted(np.arange(len(outline.faces)))
        shifts = np.maximum.reduceat(norm(points - samples[:, 0]), firsts)
        loose = self._axes[links] & collapsed[:, None] & ~self._axes[links, ::-1]
        loose[following] |= loose.copy()

        errors = cells.chord_errors((samples - samples[:, :1]).T)
        bent = np.flatnonzero(
            ~charts.flat[faces] & self._axes[links].all(axis=1)
        )  # the face's own edge is straight in (u, v)
        chords = blended_places(
            places[bent, ::STEPS],
            np.stack([loose[bent], loose[following[bent]]], axis=1),
            np.column_stack([1 - _SHARES, _SHARES]),
        )
        errors[bent] = np.maximum(
            errors[bent], cells.chord_errors((outline.bank.at(faces[bent], chords) - samples[bent, :1]).T)
        )
        pictured, middles = (charts.pictured(faces, places[:, k], samples[:, k]) for k in (0, STEPS // 2))
        ways, lengths = pictured[following] - pictured, norm(samples[:, -1] - samples[:, 0])
        # An untrimmed neighbour has judged its own segments, at other samples.
        lenient = np.bincount(sewing.owners, self._lenient) > 0
        allowed = np.maximum(1 - shifts / density.tolerance, _LEAST_ALLOWED) * np.where(lenient, 1.02, 1)
        loads = density.distance_load(errors) / allowed[faces]
        loads = np.maximum(loads * (density.resolution is None), density.edge_load(lengths))
        if density.max_angle:
            loads = np.maximum(loads, density.angle_load(cells.turning_angles(samples.T), lengths))
        failing = ((loads > 1) & ~collapsed) | (
            ~charts.flat[faces] & ~self._lenient[links] & (np.abs(ways).max(axis=1) > _MOST_CELLS)
        )
        rims = Rims(
            faces,
            places[:, 0],
            points,
            vertices,
            following,
            loose,
            pictured,
            shifts,
            allowed,
            np.maximum.reduceat(errors, firsts),
        )
        return rims, failing, cross2(ways, middles - pictured) < -1e-6 * norm(ways) ** 2

    def _in_the_way(self, rims: Rims, links: Array, bulging: Array) -> Array:
        """Chords that cross another part of their outline, or that two different edges have in common."""
        whole = Tiles(rims.faces, rims.pictured).whole(rims.faces, rims.pictured)
        found = np.zeros(len(links), bool)
        found[tangles(whole, rims.following, ~found)] = True
        real = np.flatnonzero(~self._sewing.collapsed[links])
        starts, ends = rims.vertices[real], rims.vertices[rims.following[real]]
        keys, chord = np.unique(edge_keys(starts, ends), return_inverse=True)
        one = np.empty(len(keys), int)
        one[chord] = self._leaders[links[real]]
        shared = np.bincount(chord, one[chord] != self._leaders[links[real]]) > 0
        found &= bulging
        found[real] |= shared[chord] | (starts == ends) | (np.bincount(chord)[chord] > 2)
        return found
