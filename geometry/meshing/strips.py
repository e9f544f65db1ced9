"""Group the directions of tensor patches into strips, which share one division.

Where two patches have a whole side in common, with the same parametrisation up to reversal, their
directions along it belong to one strip. Dividing them alike makes the seam all quads. Sides are only
compared at a few points; a seam that this misjudges is still closed, but with triangles.
"""

from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array, groups, interval_of, norm
from ..kernel.basis import Basis
from ..kernel.stencil import Stencil
from ..proximity import near_pairs, renumber, signed_components
from ..shapes.surface import Surface
from .density import Density
from .division import Division, min_intervals_for_loop, min_intervals_for_turning, normalised_breaks

# The fractions at which sides are compared. They avoid the quarters, where unlike sides often agree.
_SIDE_FRACTIONS = np.array([0, 0.21, 0.5, 0.79, 1])
_MIDDLE_SAMPLE = 2
# Breaks that are closer than this fraction of the domain are one break.
_SAME_BREAK = 1e-12


class PatchStrips(NamedTuple):
    #: (patches, 2) the index of the strip that each patch's u and v direction belongs to.
    indices: Array
    #: (patches, 2) whether that direction runs against its strip.
    is_reversed: Array


def find_strips(surfaces: list[Surface], weld: float) -> PatchStrips:
    # Side s runs along direction s // 2, and direction d is axis d % 2 of patch d // 2.
    sides = np.concatenate([_sample_sides(surface) for surface in surfaces])
    not_poles = np.flatnonzero(norm(sides - sides[:, :1]).max(axis=1) > weld)
    middles = sides[not_poles, _MIDDLE_SAMPLE]
    first, second = (not_poles[indices] for indices in near_pairs(middles, middles, weld))
    match_forward = norm(sides[first] - sides[second]).max(axis=1) <= weld
    match_backward = norm(sides[first] - sides[second, ::-1]).max(axis=1) <= weld
    match = match_forward | match_backward
    labels, is_reversed = signed_components(
        2 * len(surfaces), first[match] // 2, second[match] // 2, (~match_forward[match]).astype(int)
    )
    _, strip_indices = renumber(labels)
    return PatchStrips(strip_indices.reshape(-1, 2), is_reversed.reshape(-1, 2))


def _sample_sides(surface: Surface) -> Array:
    """(4, samples, 3) points on the two sides that run along u, then on the two that run along v."""
    sides = []
    for axis in (0, 1):
        basis, rows = surface._along(axis)
        homogeneous = _side_stencil(basis).apply(rows[:, [0, -1]])
        sides.append((homogeneous[..., :3] / homogeneous[..., 3:]).swapaxes(0, 1))
    return np.concatenate(sides)


@lru_cache(maxsize=64)
def _side_stencil(basis: Basis) -> Stencil:
    return basis.stencil(basis.start + _SIDE_FRACTIONS * basis.width)


def coarsest_division(surfaces: list[Surface], strips: PatchStrips, density: Density) -> Division:
    """A division with a range for each strip, which is cut at the breaks of all the strip's members."""
    all_breaks = []
    all_min_intervals = []
    for _, directions in groups(strips.indices.ravel()):
        # Members that have one basis and run one way are looked at together, as if they were one wide patch.
        nets = defaultdict(list)
        for patch, axis in zip(*np.divmod(directions, 2), strict=True):
            surface = surfaces[patch]
            nets[surface._bases[axis], strips.is_reversed[patch, axis]].append(
                surface.points.swapaxes(0, axis)
            )
        members = []
        for (basis, is_reversed), points in nets.items():
            breaks, min_intervals = _direction_spans(basis, points, density)
            if is_reversed:
                breaks = 1 - breaks[::-1]
                min_intervals = min_intervals[::-1]
            members.append((breaks, min_intervals))
        strip_breaks, strip_min_intervals = _merge_spans(members)
        all_breaks.append(strip_breaks)
        all_min_intervals.append(strip_min_intervals)
    return Division(all_breaks, all_min_intervals)


def _direction_spans(basis: Basis, nets: list[Array], density: Density) -> tuple[Array, Array]:
    """The normalised breaks, and the fewest intervals in each span, for nets with this basis first."""
    breaks = normalised_breaks(basis)
    if not density.resolution:
        return breaks, min_intervals_for_turning(basis, np.concatenate(nets, axis=1), density.weld)
    span_count = len(breaks) - 1
    is_closed = any(norm(points[0] - points[-1]).max() <= density.weld for points in nets)
    return breaks, np.full(span_count, min_intervals_for_loop(span_count) if is_closed else 1)


def _merge_spans(members: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Merge several results of `_direction_spans` into one that is at least as fine as each of them."""
    merged = np.unique(np.concatenate([breaks for breaks, _ in members]))
    merged = merged[np.append(True, np.diff(merged) > _SAME_BREAK)]
    merged[-1] = 1
    widths = np.diff(merged)
    middles = merged[:-1] + widths / 2
    # What each member needs in each merged span, in intervals for a unit of width.
    rates = [(counts / np.diff(breaks))[interval_of(breaks, middles)] for breaks, counts in members]
    return merged, np.ceil(np.max(rates, axis=0) * widths - 1e-6).astype(int).clip(1)
