"""Choose a grid for each tensor patch, so that neighbours line up and every cell is in tolerance."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array, blocks, groups, interval_of, norm
from ..kernel.basis import Basis
from ..kernel.stencil import Stencil
from ..proximity import near_pairs, renumber, signed_components
from ..shapes.surface import Surface
from . import cells
from .density import MARGIN, STEPS, Density
from .division import Division, fewest_intervals, normalised_breaks, parameters_of

# Shares along a side. Those beside the middle avoid the quarters, where unlike sides often agree.
_PROBES = np.array([0, 0.21, 0.5, 0.79, 1])
_BATCH_CELLS = 2048
# A failing cell is blamed on each direction that causes at least this share of its error.
_BLAMED_SHARE = 0.4
# Patches with more control points than this have spans enough to start from, without cutting them first.
_FINE_NET = 500


@dataclass
class _Measured:
    """What the cells of one patch need along each axis, for the grid that `key` stands for."""

    key: bytes
    along: Array
    across: Array
    error: float = 0.0


@dataclass
class _GridLines:
    basis: Basis
    t: Array

    @cached_property
    def sampling(self) -> Stencil:
        """For the samples of the intervals between the lines. Indexed [term, step, interval]."""
        t = self.t[:-1] + np.arange(STEPS + 1)[:, None] / STEPS * np.diff(self.t)
        return Stencil(*(table.reshape(-1, *t.shape) for table in self.basis.stencil(t.ravel())))

    def sampled(self, rows: Array, intervals: slice = slice(None)) -> Array:
        stencil = Stencil(*(table[..., intervals].reshape(len(table), -1) for table in self.sampling))
        return stencil.apply(rows).reshape(STEPS + 1, -1, *rows.shape[1:])


class _SurfaceBatch(NamedTuple):
    """The samples of some rows of one patch's cells."""

    patch: int
    rows: slice
    samples: Array


class Grids:
    """Directions of patches that run along a common edge form a strip, and share one division.

    That makes the seam between them all quads. Other seams are stitched afterwards.
    """

    def __init__(self, surfaces: list[Surface], density: Density, tighten: Array) -> None:
        self._surfaces, self._density, self._tighten = surfaces, density, tighten
        self._strip, self._backward = _strips(surfaces, density.weld)
        breaks, fewest = zip(*map(self._spans_of, groups(self._strip.ravel())), strict=True)
        self._division = Division(list(breaks), list(fewest))
        self._measured: dict[int, _Measured] = {}
        self._rounds, self._marks = 0, np.empty(0)
        self._lines: dict[tuple[Basis, int, bool], _GridLines] = {}
        if density.resolution:
            self._check(np.diff(self._division._first_span) * density.resolution)
            self._division.cut_evenly(density.resolution)
        else:
            self._division.cut_evenly(
                1 if sum(s.weights.size for s in surfaces) > _FINE_NET * len(surfaces) else 4
            )
            self._division.settle(self._demand, self._check)

    def parameters(self, patch: int) -> list[Array]:
        """The grid lines of one patch, along u and along v."""
        return [lines.t for lines in self._lines_of(patch)]

    def _lines_of(self, patch: int) -> list[_GridLines]:
        """Most patches of a strip have one basis, and so share their lines."""
        if self._marks is not self._division.marks:
            self._marks, self._lines = self._division.marks, {}
        found = []
        for axis, basis in enumerate(self._surfaces[patch]._bases):
            _, strip, backward = key = basis, int(self._strip[patch, axis]), bool(self._backward[patch, axis])
            if key not in self._lines:
                shares = self._division.shares(strip)
                self._lines[key] = _GridLines(
                    basis, parameters_of(basis, 1 - shares[::-1] if backward else shares)
                )
            found.append(self._lines[key])
        return found

    def deviation(self) -> float:
        if not self._measured:
            self._demand(False)
        return MARGIN * max(measured.error for measured in self._measured.values())

    def _spans_of(self, strip: tuple[int, Array]) -> tuple[Array, Array]:
        """The breaks of all the strip's members, and the fewest intervals between them."""
        members = []
        for patch, axis in zip(*np.divmod(strip[1], 2), strict=True):
            surface = self._surfaces[patch]
            basis, points = surface._bases[axis], surface.points.swapaxes(0, axis)
            breaks = normalised_breaks(basis)
            if self._density.resolution:
                closed = norm(points[0] - points[-1]).max() <= self._density.weld
                fewest = np.full(len(breaks) - 1, -(-3 // (len(breaks) - 1)) if closed else 1)
            else:
                fewest = fewest_intervals(basis, points, self._density.weld)
            backward = self._backward[patch, axis]
            members.append((1 - breaks[::-1], fewest[::-1]) if backward else (breaks, fewest))
        merged = np.unique(np.concatenate([breaks for breaks, _ in members]))
        merged = merged[np.append(True, np.diff(merged) > 1e-12)]
        merged[-1] = 1
        widths = np.diff(merged)
        needs = [
            (fewest / np.diff(breaks))[interval_of(breaks, merged[:-1] + widths / 2)]
            for breaks, fewest in members
        ]
        return merged, np.ceil(np.max(needs, axis=0) * widths - 1e-6).astype(int).clip(1)

    def _check(self, counts: Array) -> None:
        self._density.check_count(float(counts[self._strip].astype(float).prod(axis=1).sum()))

    def _demand(self, balance: bool) -> tuple[Array, Array]:
        """Measure the patches whose grids changed, and pass their needs on to the strips."""
        lines = {patch: self._lines_of(patch) for patch in range(len(self._surfaces))}
        keys = {
            patch: b"|".join([bytes([balance]), *(own.t.tobytes() for own in grid_lines)])
            for patch, grid_lines in lines.items()
        }
        stale = {
            patch: grid_lines
            for patch, grid_lines in lines.items()
            if patch not in self._measured or self._measured[patch].key != keys[patch]
        }
        for patch, (us, vs) in stale.items():
            self._measured[patch] = _Measured(
                keys[patch], np.zeros((2, len(us.t) - 1)), np.zeros((2, len(vs.t) - 1))
            )
        for batch in self._batches(stale):
            self._measure(batch, balance)
            self._density.progress(0.8 * (1 - 0.7 ** (self._rounds + (batch[-1].patch + 1) / len(lines))))
        self._rounds += 1
        needs = np.zeros((2, len(self._division.marks) - 1))
        for patch, measured in self._measured.items():
            for axis, axis_needs in enumerate((measured.along, measured.across)):
                window = needs[:, self._division.intervals(self._strip[patch, axis])]
                np.maximum(window, axis_needs[:, :: -1 if self._backward[patch, axis] else 1], out=window)
        return needs[0], needs[1] > 1

    def _batches(self, lines: dict[int, list[_GridLines]]) -> Iterator[list[_SurfaceBatch]]:
        """Samples of all cells, in lots of a size that fits the cache, whatever the patches' size."""
        batch, size = [], 0
        for patch, (us, vs) in lines.items():
            for rows, samples in _sampled_cells(self._surfaces[patch], us, vs, self._density.tolerance):
                batch.append(_SurfaceBatch(patch, rows, samples))
                size += samples[0, 0, 0].size
                if size >= _BATCH_CELLS:
                    yield batch
                    batch, size = [], 0
        if batch:
            yield batch

    def _measure(self, batch: list[_SurfaceBatch], balance: bool) -> None:
        density, counts = self._density, [samples[0, 0, 0].size for *_, samples in batch]
        ends, local = np.cumsum(counts), np.empty((3, STEPS + 1, STEPS + 1, sum(counts)), np.float32)
        # Relative to its own corner and size, a cell needs no more than 32 bits.
        for (*_, samples), start, end in zip(batch, ends - counts, ends, strict=True):
            window = local[..., start:end].reshape(samples[:3].shape)
            np.subtract(samples[:3], samples[:3, :1, :1], out=window, casting="same_kind")
        scale = np.abs(local[:, ::2, ::2]).max(axis=(0, 1, 2)) + np.float32(1e-3)
        errors, share = cells.quad_errors(local / scale)
        errors = errors.astype(float) * scale * density.tolerance
        tighten = np.repeat([self._tighten[patch] for patch, *_ in batch], counts)
        loads = [(density.distance_load(errors) * tighten, share)]
        if density.max_edge or density.max_angle:
            loads += cells.quad_loads(local.astype(float) * density.tolerance, density)
        if any(self._surfaces[patch].rational for patch, *_ in batch):
            weights = [
                samples[3] if len(samples) > 3 else np.ones(samples.shape[1:]) for *_, samples in batch
            ]
            loads.append(
                cells.weight_loads(np.concatenate([own.reshape(*local.shape[1:3], -1) for own in weights], 2))
            )
        needs = _needs(loads, balance)
        for (patch, rows, samples), start, end in zip(batch, ends - counts, ends, strict=True):
            measured = self._measured[patch]
            patch_needs = needs[..., start:end].reshape(2, 2, *samples.shape[-2:])
            measured.along[:, rows] = patch_needs[0].max(axis=2)
            np.maximum(measured.across, patch_needs[1].max(axis=1), out=measured.across)
            measured.error = max(measured.error, float(errors[start:end].max()))


def _needs(loads: list[tuple[Array, Array]], balance: bool) -> Array:
    """Indexed [axis, what, cell]: the parts that a cell should go into, and the load it is blamed for.

    The fewest cells result when u and v cause half of the error each. To `balance`, the direction
    that causes more is cut further so that the other may relax.
    """
    needs = []
    for load, share in loads:
        shares = 2 * np.stack([share, 1 - share]).clip(0, 2)
        parts = np.sqrt(load * (shares if balance else np.minimum(shares, 1)))
        needs.append(np.stack([parts, load * (shares >= 2 * _BLAMED_SHARE)], axis=1))
    return np.max(needs, axis=0)


def _sampled_cells(
    surface: Surface, us: _GridLines, vs: _GridLines, unit: float
) -> Iterator[tuple[slice, Array]]:
    """For some rows of cells at a time: x, y, z in this unit, and w if it is rational.

    Indexed [channel, step, step, row, column].
    """
    net = (surface.homogeneous / (unit, unit, unit, 1))[..., : 3 + surface.rational]
    strips = np.ascontiguousarray(vs.sampled(net.swapaxes(0, 1)).transpose(2, 3, 0, 1))
    for rows in blocks(len(us.t) - 1, _BATCH_CELLS // (len(vs.t) - 1)):
        samples = us.sampled(strips, rows).transpose(2, 0, 3, 1, 4)
        if surface.rational:
            samples[:3] /= samples[3]
        yield rows, samples


def _strips(surfaces: list[Surface], weld: float) -> tuple[Array, Array]:
    """For each patch and axis: its strip, and whether it runs against the strip."""
    sides = np.concatenate([_side_probes(surface) for surface in surfaces])
    alive = np.flatnonzero(norm(sides - sides[:, :1]).max(axis=1) > weld)
    first, second = (alive[pick] for pick in near_pairs(sides[alive, 2], sides[alive, 2], weld))
    forward = norm(sides[first] - sides[second]).max(axis=1) <= weld
    linked = forward | (norm(sides[first] - sides[second, ::-1]).max(axis=1) <= weld)
    labels, backward = signed_components(
        2 * len(surfaces), first[linked] // 2, second[linked] // 2, (~forward[linked]).astype(int)
    )
    return renumber(labels)[1].reshape(-1, 2), backward.reshape(-1, 2)


def _side_probes(surface: Surface) -> Array:
    """A few points on the two sides that run along u, then on the two that run along v."""
    sides = []
    for axis in (0, 1):
        basis, rows = surface._along(axis)
        edges = _probing(basis).apply(rows[:, [0, -1]])
        sides.append((edges[..., :3] / edges[..., 3:]).swapaxes(0, 1))
    return np.concatenate(sides)


@lru_cache(maxsize=64)
def _probing(basis: Basis) -> Stencil:
    return basis.stencil(basis.start + _PROBES * basis.width)
