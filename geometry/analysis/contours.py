"""Where on one smooth patch the signed distance to another is zero.

Cells of the first patch are quartered until each is either clear of the second, or crossed by it at a steady
angle. No closed loop fits within such a cell, so marching through them finds every branch.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import (
    Array,
    corners_round,
    cross,
    cross2,
    divide,
    dot,
    extent,
    groups,
    norm,
    reject,
    running_total,
    unit,
)
from ..errors import GeometryError
from ..kernel.cubics import THIRDS, Cubics, refine_cubics
from ..kernel.searching import intervals_where
from ..kernel.spans import first_point, last_point, with_ends
from ..proximity import chains, clusters
from ..shapes.bank import Precision, SurfaceBank, gauss_step
from ..shapes.faces import straightened
from ..shapes.lifting import FIT
from ..shapes.trimmed import Trimmed
from ..shapes.trims import REACH, domain_of, paces_of

_INSET = (
    REACH / 2
)  # the grid stops this short of the sides, where a pole or a seam may lie in the other patch
_FINEST = 1e-3  # of the size. What is unclear in so small a cell is a place where the patches touch.
_WIDEST_TOUCH = 60  # in such cells
_ROUGHLY = 0.03  # a foot that is off by this share of its distance spoils the height by the square of it
_MOST_CELLS = 100_000
_TURN = np.radians(25)  # in one span, at first
_CORNERS = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


def grazing() -> GeometryError:
    return GeometryError(
        "The surfaces graze or coincide, so they have no clear line in common; move one a little"
    )


class _Sample(NamedTuple):
    """`slopes` is the way along the first patch in which the `heights` over the second rise."""

    points: Array
    heights: Array
    distances: Array
    slopes: Array
    along: Array
    across: Array
    feet: Array


class Target:
    """A smooth patch that points are measured against. Past its sides, its tangent planes carry on."""

    def __init__(self, face: Trimmed) -> None:
        self.face, self._bank, self._paces = face, SurfaceBank([face.surface]), paces_of(face.surface)
        self._domain, self.box = domain_of(face.surface), corners_round(face.points)
        lengths = self._paces * np.ptp(self._domain, axis=0)
        self.width = float(max(lengths.min(), 1e-2 * lengths.max()))
        self.slack = max(face._gap, 2 * REACH * max(face.size / 4, np.abs(face.points).max() / 2))

    def measure(self, points: Array) -> tuple[Array, Array, Array, Array]:
        """Feet, heights, distances and normals."""
        (low, high), only = self._domain, np.zeros(len(points), int)
        feet, distances = self._bank.feet(only, points, precision=Precision(_ROUGHLY, self.slack / 50))
        below, along, across = self._bank.jets(
            only, feet.clip(low + 1e-9 * (high - low), high - 1e-9 * (high - low))
        )
        normals = unit(cross(along, across))
        return feet, dot(points - below, normals), distances, normals

    def has(self, feet: Array) -> Array:
        """Whether they are within its trims, or all but."""
        around = feet[:, None] + self.slack / self._paces * [(0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)]
        return self.face._holds(around.reshape(-1, 2)).reshape(-1, 5).any(axis=1)

    def touches(self, points: Array, slack: float = 0.0) -> Array:
        reach, (low, high) = max(self.slack, slack), self.box
        found = ((points >= low - reach) & (points <= high + reach)).all(axis=1)
        if found.any():
            feet, _, distances, _ = self.measure(points[found])
            found[found] = (near := distances <= reach) & (self.has(feet) if near.any() else False)
        return found


class Contours:
    """`touching` says that the patches graze at a point."""

    def __init__(self, face: Trimmed, target: Target) -> None:
        self._face, self._target, self._bank = face, target, SurfaceBank([face.surface])
        self._domain, self._paces = domain_of(face.surface), paces_of(face.surface)
        self._inner = self._domain + np.outer([_INSET, -_INSET], np.ptp(self._domain, axis=0))
        self._size = min(face.size, 4 * target.width)
        self._crossings: list[tuple[Array, Array, float]] = []
        cells, unclear = self._subdivided()
        self._note_crossings(cells[unclear])
        self.touching, self._lines = bool(self._crossings), self._marched(cells[~unclear])

    def _sample(self, places: Array) -> _Sample:
        points, along, across = self._bank.jets(np.zeros(len(places), int), places)
        feet, heights, distances, normals = self._target.measure(points)
        for _, point, height in self._crossings:  # branches that all but cross are made to
            heights = heights - height * np.exp(-((norm(points - point) / (0.1 * self._size)) ** 2))
        return _Sample(
            points, heights, distances, reject(normals, unit(cross(along, across))), along, across, feet
        )

    def _places(self, nodes: Array) -> Array:
        """Slightly uneven, so that no line of the grid is the contour itself."""
        shares = nodes / self._counts
        return self._inner[0] + np.ptp(self._inner, axis=0) * shares * (1 + (1 - shares) / 73.31)

    def _at_nodes(self, nodes: Array) -> _Sample:
        _, first, which = np.unique(nodes.reshape(-1, 2) @ (1, 1j), return_index=True, return_inverse=True)
        found = self._sample(self._places(nodes.reshape(-1, 2)[first]))
        return _Sample(*(column[which.reshape(nodes.shape[:-1])] for column in found))

    def _subdivided(self) -> tuple[Array, Array]:
        lengths = self._paces * np.ptp(self._domain, axis=0)
        spans = [(len(basis.breaks) - 1) * basis.degree for basis in self._face._bases]
        self._counts = (
            np.maximum(spans, np.ceil(12 * np.sqrt(lengths / lengths[::-1]))).clip(2, 128).astype(int)
        )
        cells = np.indices(self._counts).reshape(2, -1).T
        while True:
            points, heights, distances, slopes, *_, feet = self._at_nodes(
                cells[:, None] + [(0.5, 0.5), *_CORNERS]
            )
            radii, turns = (norm(values - values[:, :1]).max(axis=1) for values in (points, slopes))
            spread = np.abs(heights - heights[:, :1]).max(axis=1)
            alive = (distances[:, 0] <= 1.5 * radii) & (
                np.abs(heights[:, 0]) <= 1.3 * spread + turns * radii + FIT * self._size
            )
            unclear = alive & (turns + 1e-4 > 0.5 * norm(slopes[:, 0]))
            flush = np.flatnonzero(
                unclear & (distances.max(axis=1) <= self._target.slack) & (norm(slopes).max(axis=1) < 1e-4)
            )
            if (
                self._within_both(self._places(cells[flush] + 0.5), feet[flush, 0]).any()
                or alive.sum() > _MOST_CELLS
            ):
                raise grazing()
            alive[flush] = unclear[flush] = False
            coarse = (radii[alive] > self._target.width / 6).any() or (
                radii[unclear] > _FINEST * self._size
            ).any()
            if not coarse:
                return cells[alive], unclear[alive]
            cells, self._counts = (2 * cells[alive, None] + _CORNERS).reshape(-1, 2), 2 * self._counts

    def _within_both(self, places: Array, feet: Array) -> Array:
        return self._face._holds(places) & self._target.has(feet) if len(places) else np.zeros(0, bool)

    def _note_crossings(self, cells: Array) -> None:
        labels = (
            clusters(np.column_stack([cells, np.zeros(len(cells))]), 3) if len(cells) else np.empty(0, int)
        )
        for _, members in groups(labels):
            places = self._places(cells[members] + 0.5)
            found = self._sample(places)
            if extent(found.points) <= _WIDEST_TOUCH * _FINEST * self._size:
                place = self._flattest(
                    places[norm(found.slopes).argmin()],
                    *self._places(np.array([cells[members].min(axis=0) - 1, cells[members].max(axis=0) + 2])),
                )
                there = self._sample(place[None])
                self._crossings.append((place, there.points[0], float(there.heights[0])))
            elif (
                self._within_both(places, found.feet)
                & (np.minimum(cells[members], self._counts - cells[members]).min(axis=1) > 8)
            ).any():
                raise grazing()

    def _flattest(self, place: Array, low: Array, high: Array) -> Array:
        """Newton's method on the slope."""
        steps = (high - low) / 100
        for _ in range(6):
            trials = (
                place
                + np.vstack(
                    [np.zeros(2), np.diag(steps * np.sign(self._inner.mean(axis=0) - place + 1e-300))]
                )
            ).clip(*self._inner)
            slopes = self._sample(trials).slopes
            move = np.linalg.lstsq((slopes[1:] - slopes[0]).T, -slopes[0], rcond=1e-6)[0] @ (
                trials[1:] - trials[0]
            )
            place = (place + move).clip(low, high).clip(*self._inner)
        return place

    def _corrected(self, places: Array, steps: int = 4) -> tuple[Array, Array]:
        """Onto the contour, and how far they were from it. Those on a side stay there."""
        held, first = (places <= self._inner[0]) | (places >= self._inner[1]), None
        for _ in range(steps):
            found = self._sample(places)
            ways = gauss_step(found.slopes, found.along, found.across, held, held) * ~held
            rises = ways[:, 0] * dot(found.slopes, found.along) + ways[:, 1] * dot(found.slopes, found.across)
            moves = (-divide(found.heights, rises)[:, None] * ways).clip(
                *np.outer([-2, 2], np.ptp(self._inner, axis=0) / self._counts)
            )
            misses = np.abs(found.heights) / np.maximum(norm(found.slopes), _FINEST)
            places, first = (places + moves).clip(*self._inner), misses if first is None else first
            if misses.max(initial=0) < 10 * FIT * self._size:  # and so next to nothing after this step
                break
        assert first is not None
        return places, first

    def _marched(self, cells: Array) -> list[Array]:
        if not len(cells):
            return []
        corners = cells[:, None] + _CORNERS
        heights = self._at_nodes(corners).heights
        crossed = (heights >= 0) != np.roll(heights >= 0, -1, axis=1)
        cell, side = np.nonzero(crossed & (crossed.sum(axis=1) == 2)[:, None])
        start, end = corners[cell, side], corners[cell, (side + 1) % 4]
        shares = heights[cell, side] / (heights[cell, side] - heights[cell, (side + 1) % 4])
        _, first, which = np.unique((start + end) @ (1, 1j), return_index=True, return_inverse=True)
        if not len(first):
            return []
        nodes = (start + shares.clip(1e-6, 1 - 1e-6)[:, None] * (end - start))[first]
        places = self._corrected(np.where(nodes == self._counts, self._inner[1], self._places(nodes)))[0]
        lines = []
        for run, closed in chains(which.reshape(-1, 2)):
            line = places[np.append(run, run[:1]) if closed else run]
            lines.append(line if closed else self._to_crossing(self._to_crossing(line)[::-1]))
        return lines

    def _to_crossing(self, line: Array) -> Array:
        """With the crossing that it ends beside, if there is one."""
        cell = np.ptp(self._inner, axis=0) / self._counts
        near = [place for place, *_ in self._crossings if norm((place - line[-1]) / cell) < _WIDEST_TOUCH]
        at_side = ((line[-1] <= self._inner[0]) | (line[-1] >= self._inner[1])).any()
        return np.vstack([line, near[0]]) if near and not at_side else line

    def spans(self, within_trims: bool) -> list[Array]:
        """As far as they are on the second patch, and if asked, within the trims of the first."""
        starts = [piece for line in self._lines for piece in self._first_spans(line, within_trims)]
        if not starts:
            return []
        curves = np.repeat(np.arange(len(starts)), list(map(len, starts)))
        ranges = np.arange(len(curves))[:, None] + np.array([0.0, 1])

        def correct(_curves: Array, _t: Array, guesses: Array) -> tuple[Array, Array]:
            places, misses = self._corrected(guesses.clip(*self._inner))
            return places, misses / (FIT * self._face.size)

        fitted, failing = refine_cubics(Cubics(curves, ranges, np.concatenate(starts)), correct, 18)
        if len(failing) and len(fitted.curves) > 100 * len(curves):
            raise grazing()
        return [self._finished(spans) for spans in fitted.as_spans()]

    def _first_spans(self, line: Array, within_trims: bool) -> list[Array]:
        """For each stretch that counts, the places at the thirds of some spans along it."""
        steps = np.diff(line, axis=0) * self._paces
        moving = norm(steps) > 1e-3 * REACH * self._size
        line, steps = line[np.append(True, moving)], steps[moving]
        if not len(steps):
            return []
        lengths = running_total(norm(steps))

        def at(t: Array) -> Array:
            places = np.column_stack([np.interp(t, lengths, column) for column in line.T])
            return np.where(np.isin(t, lengths[[0, -1]])[:, None], places, self._corrected(places)[0])

        def counts(t: Array) -> Array:
            places = at(t)
            on_target = self._target.touches(self._bank.at(np.zeros(len(t), int), places))
            return on_target & (self._face._holds(places) if within_trims else True)

        turns = np.abs(np.arctan2(cross2(steps[:-1], steps[1:]), dot(steps[:-1], steps[1:])))
        efforts, found = (
            running_total(np.append(turns, 0) / 2 + np.append(0, turns) / 2) / _TURN + lengths / lengths[-1],
            [],
        )
        for ends in intervals_where(counts, np.linspace(0, lengths[-1], max(2 * len(line), 129))):
            if ends[1] - ends[0] > 4 * REACH * self._size:
                first, last = np.interp(ends, lengths, efforts)
                breaks = np.interp(np.linspace(first, last, int(last - first) + 2), efforts, lengths)
                breaks[[0, -1]] = ends
                t = breaks[:-1, None] * (1 - THIRDS) + breaks[1:, None] * THIRDS
                found.append(at(t.ravel()).reshape(-1, 4, 2))
        return found

    def _finished(self, spans: Array) -> Array:
        ends = np.array([first_point(spans), last_point(spans)])
        ends = np.where(
            ends <= self._inner[0], self._domain[0], np.where(ends >= self._inner[1], self._domain[1], ends)
        )
        return with_ends(straightened(spans, self._paces, FIT * self._face.size), *ends)
