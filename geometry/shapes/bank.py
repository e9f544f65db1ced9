"""Many surfaces, evaluated in one call, and the feet of points on them."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from math import dist
from typing import NamedTuple

import numpy as np

from ..arrays import Array, blocks, cut_intervals, dot, groups, norm, running_total, uv_grid
from ..kernel.basis import Basis
from ..kernel.spans import bernstein_with_slopes, cartesian_jets
from ..kernel.spline import Spline
from .surface import Surface

_BLOCK_VALUES = 100_000
_SEAM = 1e-4  # of the longest leg: sides as near as this meet
_MOST_SEEDS = 96  # along one direction


class Precision(NamedTuple):
    """A foot is left alone if it would move by less than this share of its distance, plus this length."""

    share: float
    length: float


_EXACT = Precision(1e-3, 0.0)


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
        shares = (t - self._lows[axis][surfaces]) / self._widths[axis][surfaces]
        return 2 * surfaces + np.minimum(np.maximum(shares, 0), 1)

    def _span_starts(self, surfaces: Array, t: Array, axis: int) -> Array:
        if len(self._keys[axis]) == 2 * len(self.surfaces):  # each has one span
            return 2 * surfaces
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
            for block in blocks(len(alike), _BLOCK_VALUES // table[0].size):
                ours = block if len(alike) == len(forms) else alike[block]
                along, across = (
                    bernstein_with_slopes(shares[axis][ours], degrees[axis], slopes) for axis in (0, 1)
                )
                lines = (along @ table.take(cells[ours], axis=0)).reshape(len(along), 1 + slopes, -1, 4)
                rows[::2, :, ours] = (across @ lines[:, 0]).transpose(1, 2, 0)
                if slopes:
                    rows[1][:, ours] = (across[:, :1] @ lines[:, 1])[:, 0].T
        for axis in range(2 * slopes):
            rows[1 + axis] /= widths[axis]
        return cartesian_jets(rows)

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
        low, high, periods = (table.T.take(surfaces, axis=1) for table in (self.low, self.high, self.periods))
        inside = np.minimum(np.maximum(places.T, low), high)
        wrapping = (periods > 0) & (inside != places.T)
        return (
            np.where(wrapping, low + (places.T - low) % (high - low), inside) if wrapping.any() else inside
        ).T

    def slide(
        self,
        surfaces: Array,
        targets: Array,
        places: Array,
        steps: int = 12,
        free: bool = False,
        precision: Precision = _EXACT,
    ) -> tuple[Array, Array]:
        """The locally nearest places, unwrapped, and the distances. `free` ones may leave the domain.

        Gauss-Newton steps, which are quick for targets that lie close to the surface.
        """
        found, distances, active = places.copy(), np.full(len(places), np.inf), np.arange(len(places))
        low, high, periods = (table.T.take(surfaces, axis=1) for table in (self.low, self.high, self.periods))
        limit, wraps = (high - low) / np.where(periods > 0, 6, 1), not free and periods.any()
        low, high = (
            np.where((periods > 0) | free, side * np.inf, end) for side, end in ((-1, low), (1, high))
        )
        # Only the places that still move are kept, each as a column.
        best = trial = places.T.copy()
        aims, moves, reach, least = (
            targets.T.copy(),
            np.zeros_like(best),
            np.ones(len(active)),
            distances.copy(),
        )
        for done in range(steps):
            confined = self.confined(surfaces, trial.T) if wraps or not (done or free) else trial.T
            points, along, across = self.jets(surfaces, confined)
            offsets = aims.T - points
            better = (misses := norm(offsets)) <= least
            best, least = np.where(better, trial, best), np.minimum(misses, least)
            reach = np.where(better, np.minimum(2 * reach, 1), reach / 4)
            step = gauss_step(offsets, along, across, (best <= low).T, (best >= high).T).T
            moves = np.where(better, np.minimum(np.maximum(step, -limit), limit), moves)
            trial = np.minimum(np.maximum(best + reach * moves, low), high)
            travel = norm(((trial[0] - best[0]) * along.T + (trial[1] - best[1]) * across.T).T)
            noise = precision.length or 1e-12 * (norm(points) + norm(along) * limit[0])
            found[active], distances[active] = best.T, least
            moving = (travel > precision.share * least + noise).nonzero()[0]
            if not len(moving):
                break
            if len(moving) < len(active):
                state = active, surfaces, aims, best, trial, moves, reach, least, low, high, limit
                active, surfaces, aims, best, trial, moves, reach, least, low, high, limit = (
                    table.take(moving, axis=-1) for table in state
                )
        return found, distances

    def seeds(self, surfaces: Array, targets: Array, count: int = 1) -> Array:
        """The places of the nearest samples, indexed [target, rank]."""
        found = np.empty((len(targets), count, 2))
        lots = list(groups(surfaces))
        self._sample([surface for surface, _ in lots if surface not in self._seeds])
        for surface, members in lots:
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
        grids = [uv_grid(*map(_seed_lines, self.surfaces[surface]._bases)) for surface in surfaces]
        if grids:
            sizes = list(map(len, grids))
            points = self.at(np.repeat(surfaces, sizes), np.concatenate(grids))
            self._seeds |= dict(
                zip(surfaces, zip(grids, np.split(points, np.cumsum(sizes)[:-1]), strict=True), strict=True)
            )

    def feet(
        self, surfaces: Array, targets: Array, enough: Array | float = np.inf, precision: Precision = _EXACT
    ) -> tuple[Array, Array]:
        """As `slide`, from the nearest sample. Where that is not near `enough`, more are tried."""
        places, distances = self.slide(
            surfaces, targets, self.seeds(surfaces, targets)[:, 0], precision=precision
        )
        doubtful, tries = np.flatnonzero(distances > enough), 8
        if len(doubtful):
            seeds, again = self.seeds(surfaces[doubtful], targets[doubtful], tries), doubtful.repeat(tries)
            seeds[:, 0] = places[doubtful]
            others, misses = self.slide(surfaces[again], targets[again], seeds.reshape(-1, 2), 24)
            best = misses.reshape(-1, tries).argmin(axis=1) + tries * np.arange(len(doubtful))
            places[doubtful], distances[doubtful] = others[best], misses[best]
        return np.ascontiguousarray(self.confined(surfaces, places)), distances


def gauss_step(offsets: Array, along: Array, across: Array, at_low: Array, at_high: Array) -> Array:
    """A parameter that would leave the domain stays, and the other does what it can alone."""
    a, b, d = dot(along, along), dot(along, across), dot(across, across)
    a, d = a + 1e-18 * d + 1e-100, d + 1e-18 * a + 1e-100  # a pole has one direction only
    pull_u, pull_v = dot(offsets, along), dot(offsets, across)
    both = np.array([d * pull_u - b * pull_v, a * pull_v - b * pull_u]) / (a * d * (1 + 1e-12) - b * b)
    held = (at_low.T & (both < 0)) | (at_high.T & (both > 0))
    return np.where(held[0] | held[1], np.array([pull_u / a, pull_v / d]), both).T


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
