"""The charts of all faces side by side on a grid of integers, where tests are exact; and their crossings."""

import numpy as np

from ...arrays import Array, cross2, dot, greatest_per_group, norm, starts_of_runs, unit
from ...planar.grid import left_of, sweep_keys
from ...proximity import box_pairs

_GRID_SIZE = 2**31  # what `sweep_keys` can order
_MAX_TILE_SIZE = 2**28
_UNTANGLING_ROUNDS = 12


class Tiles:
    """Each face has a square tile, whose middle half its chart is scaled to fill."""

    def __init__(self, faces: Array, coordinates: Array) -> None:
        """The nodes of the boundaries of all faces, in the order of the faces."""
        firsts = np.flatnonzero(starts_of_runs(faces))
        self._low = np.minimum.reduceat(coordinates, firsts)
        extents = (np.maximum.reduceat(coordinates, firsts) - self._low).max(axis=1)
        tiles_per_side = int(np.ceil(np.sqrt(len(firsts))))
        self.tile_size = min(_GRID_SIZE // tiles_per_side, _MAX_TILE_SIZE)
        self._scales = self.tile_size / 2 / np.maximum(extents, 1e-100)
        tile_indices = np.column_stack(np.divmod(np.arange(len(firsts)), tiles_per_side))
        self._origins = self.tile_size * tile_indices + self.tile_size // 4

    def to_grid(self, faces: Array, coordinates: Array) -> Array:
        offsets = (coordinates - self._low[faces]) * self._scales[faces, None]
        return self._origins[faces] + np.rint(offsets).astype(np.int64)

    def to_charts(self, faces: Array, grid_points: Array) -> Array:
        return self._low[faces] + (grid_points - self._origins[faces]) / self._scales[faces, None]


def crossing_segments(points: Array, following: Array, is_tested: Array) -> Array:
    """(n, 2) the tested segments that meet elsewhere than at an end of both. Segment i leaves point i."""
    segments = np.flatnonzero(is_tested)
    starts, ends = points[segments], points[following[segments]]
    first, second = box_pairs(np.minimum(starts, ends).astype(float), np.maximum(starts, ends).astype(float))
    a, b, c, d = starts[first], ends[first], starts[second], ends[second]
    # Each end of either segment is tested against the other segment.
    tests = ((a, b, c), (a, b, d), (c, d, a), (c, d, b))
    sides = np.sign([left_of(*test) for test in tests])
    is_between = np.array([dot(point - start, point - end) < 0 for start, end, point in tests])
    do_cross = (sides[0] * sides[1] < 0) & (sides[2] * sides[3] < 0)
    do_touch = ((sides == 0) & is_between).any(axis=0)
    a, b, c, d = map(sweep_keys, (a, b, c, d))
    do_coincide = ((a == c) & (b == d)) | ((a == d) & (b == c))
    return segments[np.column_stack([first, second])[do_cross | do_touch | do_coincide]]


def untangled(
    points: Array, following: Array, faces: Array, is_tested: Array, tile_size: int
) -> tuple[Array, Array]:
    """Push the ends of crossing segments outward, which widens the face there. Also gives the faces that stay
    tangled. Only the chart changes, and with it which nodes are joined. No node moves in space."""
    points = points.copy()
    previous = np.argsort(following)
    for round_index in range(_UNTANGLING_ROUNDS + 1):
        pairs = crossing_segments(points, following, is_tested)
        if not len(pairs) or round_index == _UNTANGLING_ROUNDS:
            break
        is_tested = np.isin(faces, faces[pairs])
        directions = unit((points[following] - points).astype(float))
        # How far each segment of a pair reaches to the right of the other. The lesser is the one to undo.
        others = pairs[:, ::-1]
        offsets = points[np.stack([others, following[others]])] - points[pairs]
        depths = cross2(offsets, directions[pairs]).max(axis=0).min(axis=1).clip(0)
        wanted = np.tile(depths.repeat(2), 2) * 0.6 + 4.0 * 2**round_index
        pushes = greatest_per_group(np.append(pairs, following[pairs]), wanted, len(points))
        outward = (directions + directions[previous]) @ [[0, -1], [1, 0]]
        # At the tip of a spike, outward is straight on.
        outward = np.where(norm(outward)[:, None] > 1e-3, unit(outward), directions[previous])
        points += np.rint(np.minimum(pushes, tile_size / 100)[:, None] * outward).astype(np.int64)
    return points, np.unique(faces[pairs])
