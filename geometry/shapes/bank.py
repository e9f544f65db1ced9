"""Many surfaces, evaluated in one call, and the feet of points on them."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from math import dist

import numpy as np

from ..arrays import Array, blocks, cut_intervals, dot, grid_places, groups, norm, running_total
from ..kernel.basis import Basis
from ..kernel.spans import bernstein_with_slopes, projected
from ..kernel.spline import Spline
from .surface import Surface

_BLOCK_VALUES = 100_000
_SEAM = 1e-4  # of the longest leg: sides as near as this meet
_MOST_SEEDS = 96  # along one direction


class SurfaceBank:
    """Past an edge, and also past a seam, the last span carries on."""

    def __init__(self, surfaces: Sequence[Surface]) -> None:
        self.surfaces = surfaces
        self.low, self.high = np.array([surface.domain for surface in surfaces]).transpose(2, 0, 1)
        self.degrees = np.array([surface.degree for surface in surfaces])
        self.counts = np.array([[len(breaks) - 1 for breaks in surface.breaks] for surface in surfaces])
        self._breaks = [np.concatenate([surface.breaks[axis] for surface in surfaces]) for axis in (0, 1)]
        # Indexed [axis, surface]: the place in `_breaks` of its first span, and of its last.
        self._starts = running_total(self.counts + 1)[:-1].T.copy()
        self._lasts = self._starts + self.counts.T - 1
        self._lows, self._widths = self.low.T.copy(), (self.high - self.low).T.copy()
        self._keys = [
            self._keyed(np.arange(len(surfaces)).repeat(self.counts[:, axis] + 1), self._breaks[axis], axis)
            for axis in (0, 1)
        ]
        self._forms, self._first = self.degrees @ (1000, 1), np.zeros(len(surfaces), int)
        self._rows: dict[int, Array] = {}
        for form, members in groups(self._forms):
            self._rows[form] = np.concatenate([_bezier_cells(surfaces[member]) for member in members])
            self._first[members] = running_total(self.counts[members].prod(axis=1))[:-1]
        self._seeds: dict[int, tuple[Array, Array]] = {}

    def _keyed(self, surfaces: Array, t: Array, axis: int) -> Array:
        """Each surface has a stretch of one number line, so that one search finds surface and span."""
        return 2 * surfaces + ((t - self._lows[axis][surfaces]) / self._widths[axis][surfaces]).clip(0, 1)

    def _span_starts(self, surfaces: Array, t: Array, axis: int) -> Array:
        found = self._keys[axis].searchsorted(self._keyed(surfaces, t, axis), "right") - 1
        return np.minimum(found, self._lasts[axis][surfaces])

    def spans_at(self, surfaces: Array, places: Array) -> Array:
        return np.column_stack(
            [
                self._span_starts(surfaces, t, axis) - self._starts[axis][surfaces]
                for axis, t in enumerate(places.T)
            ]
        )

    def jets(self, surfaces: Array, places: Array, slopes: bool = True) -> Array:
        """The points, and their derivatives in u and in v."""
        shares, widths, spans = [], [], []
        for axis, breaks in enumerate(self._breaks):
            start = self._span_starts(surfaces, places[:, axis], axis)
            widths.append(breaks[start + 1] - breaks[start])
            shares.append((places[:, axis] - breaks[start]) / widths[axis])
            spans.append(start - self._starts[axis][surfaces])
        cells = self._first[surfaces] + spans[0] * self.counts[:, 1][surfaces] + spans[1]
        rows, forms = np.empty((3 if slopes else 1, 4, len(places))), self._forms[surfaces]
        for form, table in self._rows.items():
            alike, degrees = np.flatnonzero(forms == form), divmod(form, 1000)
            for ours in (alike[block] for block in blocks(len(alike), _BLOCK_VALUES // table[0].size)):
                along, across = (
                    bernstein_with_slopes(shares[axis][ours], degrees[axis], slopes) for axis in (0, 1)
                )
                lines = (along @ table.take(cells[ours], axis=0)).reshape(len(ours), 1 + slopes, -1, 4)
                rows[::2, :, ours] = (across @ lines[:, 0]).transpose(1, 2, 0)
                if slopes:
                    rows[1][:, ours] = (across[:, :1] @ lines[:, 1])[:, 0].T
        for axis in range(2 * slopes):
            rows[1 + axis] /= widths[axis]
        return projected(rows)

    def at(self, surfaces: Array, places: Array) -> Array:
        """`places` may have more axes after the first."""
        each = int(np.prod(places.shape[1:-1]))
        return self.jets(surfaces.repeat(each), places.reshape(-1, 2), False)[0].reshape(
            *places.shape[:-1], 3
        )

    @cached_property
    def periods(self) -> Array:
        """The width of each direction that closes up, and zero for the others."""
        return np.array([closed_axes(surface) for surface in self.surfaces]) * (self.high - self.low)

    def confined(self, surfaces: Array, places: Array) -> Array:
        low, high, periods = (table.take(surfaces, axis=0) for table in (self.low, self.high, self.periods))
        outside = (periods > 0) & ((places < low) | (places > high))
        return np.where(outside, low + (places - low) % (high - low), places.clip(low, high))

    def slide(
        self, surfaces: Array, targets: Array, places: Array, steps: int = 12, free: bool = False
    ) -> tuple[Array, Array]:
        """The locally nearest places, unwrapped, and the distances. `free` ones may leave the domain.

        Gauss-Newton steps, which are quick for targets that lie close to the surface.
        """
        places, distances, reach = places.copy(), np.full(len(places), np.inf), np.ones(len(places))
        active, trial, moves = np.arange(len(places)), places.copy(), np.zeros_like(places)
        low, high, periods = self.low[surfaces], self.high[surfaces], self.periods[surfaces]
        limit = (high - low) / np.where(periods > 0, 6, 1)
        low, high = (
            np.where((periods > 0) | free, side * np.inf, end) for side, end in ((-1, low), (1, high))
        )
        for _ in range(steps):
            points, *slopes = self.jets(
                surfaces[active], trial if free else self.confined(surfaces[active], trial)
            )
            offsets = targets[active] - points
            better = norm(offsets) <= distances[active]
            ours = active[better]
            places[ours], distances[ours] = trial[better], norm(offsets[better])
            reach[active] = np.where(better, np.minimum(2 * reach[active], 1), reach[active] / 4)
            step = gauss_step(
                offsets[better],
                slopes[0][better],
                slopes[1][better],
                places[ours] <= low[ours],
                places[ours] >= high[ours],
            )
            moves[ours] = step.clip(-limit[ours], limit[ours])
            trial = (places[active] + reach[active, None] * moves[active]).clip(low[active], high[active])
            change = trial - places[active]
            travel = norm(change[:, :1] * slopes[0] + change[:, 1:] * slopes[1])
            moving = travel > 1e-3 * distances[active] + 1e-12 * (
                norm(points) + norm(slopes[0]) * limit[active, 0]
            )
            active, trial = active[moving], trial[moving]
            if not len(active):
                break
        return places, distances

    def seeds(self, surfaces: Array, targets: Array, count: int = 1) -> Array:
        """The places of the nearest samples, indexed [target, rank]."""
        found = np.empty((len(targets), count, 2))
        self._sample([surface for surface in np.unique(surfaces).tolist() if surface not in self._seeds])
        for surface, members in groups(surfaces):
            places, points = self._seeds[surface]
            centred = points - points[0]
            # With a one after each target, a single product gives the squares, up to a constant.
            terms = np.vstack([-2 * centred.T, dot(centred, centred)])
            for ours in (members[block] for block in blocks(len(members), 50_000 // len(points))):
                squares = np.column_stack([targets[ours] - points[0], np.ones(len(ours))]) @ terms
                ranks = np.arange(count) % len(points)
                found[ours] = places[
                    squares.argmin(axis=1)[:, None] if count == 1 else squares.argsort(axis=1)[:, ranks]
                ]
        return found

    def _sample(self, surfaces: list[int]) -> None:
        """Just off the edges, since from a pole every way looks alike."""
        grids = [grid_places(*map(_seed_lines, self.surfaces[surface]._bases)) for surface in surfaces]
        if grids:
            sizes = list(map(len, grids))
            points = self.at(np.repeat(surfaces, sizes), np.concatenate(grids))
            self._seeds |= dict(
                zip(surfaces, zip(grids, np.split(points, np.cumsum(sizes)[:-1]), strict=True), strict=True)
            )

    def feet(self, surfaces: Array, targets: Array, enough: Array | float = np.inf) -> tuple[Array, Array]:
        """As `slide`, from the nearest sample. Where that is not near `enough`, more are tried."""
        places, distances = self.slide(surfaces, targets, self.seeds(surfaces, targets)[:, 0])
        doubtful, tries = np.flatnonzero(distances > enough), 8
        if len(doubtful):
            seeds, again = self.seeds(surfaces[doubtful], targets[doubtful], tries), doubtful.repeat(tries)
            seeds[:, 0] = places[doubtful]
            others, misses = self.slide(surfaces[again], targets[again], seeds.reshape(-1, 2), 24)
            best = misses.reshape(-1, tries).argmin(axis=1) + tries * np.arange(len(doubtful))
            places[doubtful], distances[doubtful] = others[best], misses[best]
        return self.confined(surfaces, places), distances


def gauss_step(offsets: Array, along: Array, across: Array, at_low: Array, at_high: Array) -> Array:
    """A parameter that would leave the domain stays, and the other does what it can alone."""
    a, b, d = dot(along, along), dot(along, across), dot(across, across)
    a, d = a + 1e-18 * d + 1e-100, d + 1e-18 * a + 1e-100  # a pole has one direction only
    pulls = np.column_stack([dot(offsets, along), dot(offsets, across)])
    both = np.column_stack([d * pulls[:, 0] - b * pulls[:, 1], a * pulls[:, 1] - b * pulls[:, 0]])
    both /= (a * d * (1 + 1e-12) - b * b)[:, None]
    held = (at_low & (both < 0)) | (at_high & (both > 0))
    return np.where(held.any(axis=1, keepdims=True), pulls / np.column_stack([a, d]), both)


@lru_cache(maxsize=64)
def _seed_lines(basis: Basis) -> Array:
    t = cut_intervals(basis.breaks, max(2 * basis.degree, 8 // len(basis.breaks)))
    return np.interp(np.linspace(0.05, len(t) - 1.05, min(len(t), _MOST_SEEDS)), np.arange(len(t)), t)


def _bezier_cells(surface: Surface) -> Array:
    """Indexed [cell, point along u, point along v and coordinate]."""
    if surface.weights.shape == (surface.degree[0] + 1, surface.degree[1] + 1) and all(
        b.clamped for b in surface._bases
    ):
        return surface._rows.reshape(1, len(surface._rows), -1)
    strips = surface._along(0).bezier_rows()
    cells = Spline(surface._bases[1], strips.transpose(2, 0, 1, 3)).bezier_rows().transpose(2, 0, 3, 1, 4)
    return cells.reshape(-1, cells.shape[2], cells.shape[3] * 4)


def closed_axes(surface: Surface) -> list[bool]:
    """Whether it is periodic, or its two sides meet, along u and along v."""
    points = surface.points
    legs = points[1:] - points[:-1], points[:, 1:] - points[:, :-1]
    return [
        pair is None or bool(np.abs(pair[0] - pair[1]).max() <= _SEAM * np.abs(own).max())
        for pair, own in zip(surface._sides, legs, strict=True)
    ]


def poles_of(surface: Surface, reach: float) -> list[tuple[int, float, Array]]:
    """The sides that are a point: the axis that is at an end, its parameter, and the point."""
    return [
        (axis, t, side.mean(axis=0))
        for axis, pair in enumerate(surface._sides)
        if pair is not None
        for t, side in zip(surface.domain[axis], pair, strict=True)
        if dist(side[0].tolist(), side[1].tolist()) <= 2 * reach and np.abs(side - side[0]).max() <= reach
    ]
