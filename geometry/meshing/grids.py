"""Choose a grid for each tensor patch, so that neighbours line up and every cell is in tolerance.

Each round samples the cells, attributes each cell's load to u and to v, and passes the worst need of each
row and column on to the division of its strip. A grid line runs the whole length of its strip, so there is
no local refinement: detail in one cell makes its row and its column finer.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, blocks
from ..kernel.basis import Basis
from ..kernel.stencil import Stencil
from ..shapes.surface import Surface
from . import cells
from .density import MARGIN, STEPS, Density
from .division import parameters_at_fractions
from .strips import coarsest_division, find_strips

# About so many cells are measured in one batch, which fits the processor's cache.
_BATCH_CELLS = 2048
# A failing cell is blamed on each direction that causes at least this fraction of its load.
_BLAMED_FRACTION = 0.4
# Refinement starts from so many intervals in each span, or from one if the patches have more than
# `_FINE_NET_POINTS` control points on average.
_FIRST_INTERVALS = 4
_FINE_NET_POINTS = 500
# Up to so many control points in one direction, a dense matrix is kept for all the patches of a strip.
_MAX_DENSE_POINTS = 16


@dataclass
class _GridMeasurement:
    """What the cells of one patch need along each axis."""

    #: Identifies the grid that was measured, and whether that was done for balancing.
    key: bytes
    #: (2, intervals along u) the parts that each interval needs, and the load that it is blamed for.
    u_needs: Array
    #: (2, intervals along v) the same along v.
    v_needs: Array
    #: The greatest error of any cell.
    error: float = 0.0


@dataclass
class _GridLines:
    """The grid lines in one direction of a patch."""

    basis: Basis
    #: (intervals + 1,) ascending parameters.
    t: Array

    @cached_property
    def _stencil(self) -> Stencil:
        """The basis functions at the samples of every interval. Indexed [term, step, interval]."""
        t = self.t[:-1] + np.arange(STEPS + 1)[:, None] / STEPS * np.diff(self.t)
        return Stencil(*(table.reshape(-1, *t.shape) for table in self.basis.stencil(t.ravel())))

    @cached_property
    def _matrix(self) -> Array:
        """The same as a dense matrix, indexed [step, interval, control point]."""
        flat = Stencil(*(table.reshape(len(table), -1) for table in self._stencil))
        return flat.matrix(self.basis.count).reshape(STEPS + 1, -1, self.basis.count)

    def sample(self, rows: Array, intervals: slice = slice(None)) -> Array:
        """Evaluate control points at the samples of some intervals. Indexed [step, interval, ...]."""
        if len(rows) <= _MAX_DENSE_POINTS:
            samples = self._matrix[:, intervals].reshape(-1, len(rows)) @ rows.reshape(len(rows), -1)
            return samples.reshape(STEPS + 1, -1, *rows.shape[1:])
        stencil = Stencil(*(table[..., intervals].reshape(len(table), -1) for table in self._stencil))
        return stencil.apply(rows).reshape(STEPS + 1, -1, *rows.shape[1:])


class _CellBlock(NamedTuple):
    """The samples of some consecutive rows of one patch's cells."""

    patch: int
    #: The intervals along u that these rows are.
    rows: slice
    #: (3 or 4, STEPS + 1, STEPS + 1, rows, columns) x, y and z in tolerances, and w if the patch is rational.
    samples: Array

    @property
    def cell_count(self) -> int:
        return self.samples[0, 0, 0].size

    def weights(self) -> Array:
        """(STEPS + 1, STEPS + 1, cells) the weight at each sample."""
        is_rational = len(self.samples) > 3
        weights = self.samples[3] if is_rational else np.ones(self.samples.shape[1:])
        return weights.reshape(STEPS + 1, STEPS + 1, -1)


class Grids:
    """The grids of some tensor patches. They are chosen on construction."""

    def __init__(self, surfaces: list[Surface], density: Density) -> None:
        self._surfaces = surfaces
        self._density = density
        self._strips = find_strips(surfaces, density.weld)
        self._division = coarsest_division(surfaces, self._strips, density)
        self._measurements: dict[int, _GridMeasurement] = {}
        self._rounds_done = 0
        #: Grid lines by basis, strip and whether reversed. Most patches of a strip have one basis.
        self._cached_lines: dict[tuple[Basis, int, bool], _GridLines] = {}
        #: Lines by their basis and their parameters, so that equal ones compute their stencil once.
        self._earlier_lines: dict[tuple[Basis, bytes], _GridLines] = {}
        #: The array `Division.cuts` for which the cached lines hold.
        self._cached_cuts = np.empty(0)

        if density.resolution:
            self._check_face_count(self._division.span_counts() * density.resolution)
            self._division.cut_evenly(density.resolution)
        else:
            point_count = sum(surface.weights.size for surface in surfaces)
            has_fine_nets = point_count > _FINE_NET_POINTS * len(surfaces)
            self._division.cut_evenly(1 if has_fine_nets else _FIRST_INTERVALS)
            self._division.refine(self._measure_intervals, self._check_face_count)

    def parameters(self, patch: int) -> list[Array]:
        """The grid lines of one patch, along u and along v."""
        return [lines.t for lines in self._grid_lines(patch)]

    def deviation(self) -> float:
        if not self._measurements:  # a fixed resolution needed none
            self._measure_patches(balance=False)
        return MARGIN * max(measurement.error for measurement in self._measurements.values())

    def _grid_lines(self, patch: int) -> list[_GridLines]:
        """The present lines of one patch, along u and along v."""
        if self._cached_cuts is not self._division.cuts:
            self._cached_cuts = self._division.cuts
            self._earlier_lines = {
                (lines.basis, lines.t.tobytes()): lines for lines in self._cached_lines.values()
            }
            self._cached_lines = {}
        lines = []
        for axis, basis in enumerate(self._surfaces[patch]._bases):
            strip = int(self._strips.indices[patch, axis])
            is_reversed = bool(self._strips.is_reversed[patch, axis])
            key = basis, strip, is_reversed
            if key not in self._cached_lines:
                fractions = self._division.fractions(strip)
                if is_reversed:
                    fractions = 1 - fractions[::-1]
                t = parameters_at_fractions(basis, fractions)
                self._cached_lines[key] = self._earlier_lines.setdefault(
                    (basis, t.tobytes()), _GridLines(basis, t)
                )
            lines.append(self._cached_lines[key])
        return lines

    def _check_face_count(self, strip_intervals: Array) -> None:
        """Refuse if so many intervals in each strip would make too many faces."""
        patch_faces = strip_intervals[self._strips.indices].astype(float).prod(axis=1)
        self._density.check_count(float(patch_faces.sum()))

    def _measure_intervals(self, balance: bool) -> tuple[Array, Array]:
        """For each interval of the division: the parts that its worst cell needs, and whether it fails."""
        self._measure_patches(balance)
        needs = np.zeros((2, len(self._division.cuts) - 1))
        for patch, measurement in self._measurements.items():
            for axis, axis_needs in enumerate((measurement.u_needs, measurement.v_needs)):
                if self._strips.is_reversed[patch, axis]:
                    axis_needs = axis_needs[:, ::-1]
                strip_needs = needs[:, self._division.intervals(self._strips.indices[patch, axis])]
                np.maximum(strip_needs, axis_needs, out=strip_needs)
        parts, blamed_loads = needs
        return parts, blamed_loads > 1

    def _measure_patches(self, balance: bool) -> None:
        """Measure the patches whose grids have changed since they were last measured."""
        changed = {}
        for patch in range(len(self._surfaces)):
            u_lines, v_lines = self._grid_lines(patch)
            key = b"|".join([bytes([balance]), u_lines.t.tobytes(), v_lines.t.tobytes()])
            if patch not in self._measurements or self._measurements[patch].key != key:
                changed[patch] = u_lines, v_lines
                self._measurements[patch] = _GridMeasurement(
                    key, u_needs=np.zeros((2, len(u_lines.t) - 1)), v_needs=np.zeros((2, len(v_lines.t) - 1))
                )
        for batch in self._sample_batches(changed):
            self._measure_batch(batch, balance)
            # The number of rounds is not known in advance, so progress approaches 0.8 geometrically.
            rounds = self._rounds_done + (batch[-1].patch + 1) / len(self._surfaces)
            self._density.progress(0.8 * (1 - 0.7**rounds))
        self._rounds_done += 1

    def _sample_batches(self, lines: dict[int, tuple[_GridLines, _GridLines]]) -> Iterator[list[_CellBlock]]:
        """Sample the cells of these patches. Large patches are split and small ones batched together."""
        batch = []
        cell_count = 0
        for patch, (u_lines, v_lines) in lines.items():
            surface = self._surfaces[patch]
            for rows, samples in _sample_cells(surface, u_lines, v_lines, self._density.tolerance):
                block = _CellBlock(patch, rows, samples)
                batch.append(block)
                cell_count += block.cell_count
                if cell_count >= _BATCH_CELLS:
                    yield batch
                    batch = []
                    cell_count = 0
        if batch:
            yield batch

    def _measure_batch(self, batch: list[_CellBlock], balance: bool) -> None:
        """Add the errors and the needs of these cells to the measurements of their patches."""
        density = self._density
        counts = [block.cell_count for block in batch]
        ends = np.cumsum(counts)
        block_cells = [slice(start, end) for start, end in zip(ends - counts, ends, strict=True)]

        # Relative to its first corner and to its size, a cell needs no more than 32 bits.
        offsets = np.empty((3, STEPS + 1, STEPS + 1, sum(counts)), np.float32)
        for block, in_block in zip(batch, block_cells, strict=True):
            points = block.samples[:3]
            block_offsets = offsets[..., in_block].reshape(points.shape)
            np.subtract(points, points[:, :1, :1], out=block_offsets, casting="same_kind")
        sizes = np.abs(offsets[:, ::2, ::2]).max(axis=(0, 1, 2)) + np.float32(1e-3)
        relative_errors, u_fractions = cells.quad_errors(offsets / sizes)
        errors = relative_errors.astype(float) * sizes * density.tolerance

        loads = [(density.distance_load(errors), u_fractions)]
        if density.max_edge or density.max_angle:
            loads += cells.quad_loads(offsets.astype(float) * density.tolerance, density)
        if any(self._surfaces[block.patch].rational for block in batch):
            loads.append(cells.weight_loads(np.concatenate([block.weights() for block in batch], axis=2)))
        needs = _cell_needs(loads, balance)

        for block, in_block in zip(batch, block_cells, strict=True):
            measurement = self._measurements[block.patch]
            # Each is indexed [kind of need, row, column]. A row or a column needs what its worst cell does.
            u_needs, v_needs = needs[..., in_block].reshape(2, 2, *block.samples.shape[-2:])
            measurement.u_needs[:, block.rows] = u_needs.max(axis=2)
            np.maximum(measurement.v_needs, v_needs.max(axis=1), out=measurement.v_needs)
            measurement.error = max(measurement.error, float(errors[in_block].max()))


def _cell_needs(loads: list[cells.QuadLoad], balance: bool) -> Array:
    """(2, 2, cells) for u and for v: the parts that each cell needs, and the load that it is blamed for.

    The fewest cells result when u and v cause half of the error each. To `balance`, the direction
    that causes more is cut further so that the other may relax.
    """
    needs = []
    for load, u_fraction in loads:
        # Each direction's part of the load, relative to an equal split.
        imbalance = 2 * np.stack([u_fraction, 1 - u_fraction]).clip(0, 2)
        is_blamed = imbalance >= 2 * _BLAMED_FRACTION
        if not balance:
            imbalance = np.minimum(imbalance, 1)
        parts = np.sqrt(load * imbalance)
        needs.append(np.stack([parts, load * is_blamed], axis=1))
    return np.max(needs, axis=0)


def _sample_cells(
    surface: Surface, u_lines: _GridLines, v_lines: _GridLines, tolerance: float
) -> Iterator[tuple[slice, Array]]:
    """Some rows of cells at a time, with their samples as in `_CellBlock`."""
    channels = 4 if surface.rational else 3
    net = (surface.homogeneous / (tolerance, tolerance, tolerance, 1))[..., :channels]
    # The control points of the iso-curve at each v sample, indexed [point, channel, v step, column].
    iso_curves = np.ascontiguousarray(v_lines.sample(net.swapaxes(0, 1)).transpose(2, 3, 0, 1))
    row_count = len(u_lines.t) - 1
    column_count = len(v_lines.t) - 1
    for rows in blocks(row_count, _BATCH_CELLS // column_count):
        samples = u_lines.sample(iso_curves, rows).transpose(2, 0, 3, 1, 4)
        if surface.rational:
            samples[:3] /= samples[3]
        yield rows, samples
