"""Which boxes of one set overlap which of another, in any number of dimensions."""

from functools import cache

import numpy as np

from .arrays import Array
from .errors import GeometryError
from .limits import MAX_NEAR_PAIRS

_BITS = 15


def boxes_round(corners: Array, margin: Array | float = 0.0) -> Array:
    """Rows (low, high), for each group of points along the second axis."""
    room = np.asarray(margin)[..., None]
    return np.stack([corners.min(axis=1) - room, corners.max(axis=1) + room], axis=1)


class BoxTree:
    """Boxes, given as rows (low, high), sorted along a Z-order curve into a binary tree."""

    def __init__(self, boxes: Array) -> None:
        self.count, _, self._axes = boxes.shape
        self._order = np.argsort(_z_order(boxes.sum(axis=1))) if self.count > 64 else np.arange(self.count)
        # With the high sides negated, the minimum of two columns is the box round both.
        leaves = np.full((2 * self._axes, 1 << max(self.count - 1, 0).bit_length()), np.inf)
        leaves[:, : self.count] = np.vstack([boxes[:, 0].T, -boxes[:, 1].T])[:, self._order]
        self._levels = [leaves]
        while self._levels[-1].shape[1] > 1:
            self._levels.append(np.minimum(self._levels[-1][:, ::2], self._levels[-1][:, 1::2]))

    def overlaps(self, other: "BoxTree") -> tuple[Array, Array]:
        """The numbers, here and there, of every two boxes that touch."""
        ours, theirs = (max(len(tree._levels) - 6, 0) for tree in (self, other))
        first, second = np.indices((self._levels[ours].shape[1], other._levels[theirs].shape[1])).reshape(
            2, -1
        )
        while True:
            for side in range(2 * self._axes):
                facing = other._levels[theirs][(side + self._axes) % (2 * self._axes)]
                meet = self._levels[ours][side].take(first) + facing.take(second) <= 0
                first, second = first[meet], second[meet]
            if len(first) > MAX_NEAR_PAIRS:
                raise GeometryError(
                    f"More than the limit of {MAX_NEAR_PAIRS:,} pairs of faces lie close together"
                )
            if not ours and not theirs:
                return self._order[first], other._order[second]
            if ours >= theirs:
                ours, first, second = ours - 1, np.append(2 * first, 2 * first + 1), np.tile(second, 2)
            else:
                theirs, first, second = theirs - 1, np.tile(first, 2), np.append(2 * second, 2 * second + 1)


def _z_order(points: Array) -> Array:
    spread = points - points.min(axis=0)
    cells = (spread * ((2**_BITS - 1) / max(spread.max(), 1e-200))).astype(np.int64)
    axes = points.shape[1]
    return (_spaced_bits(axes)[cells] << np.arange(axes)).sum(axis=1)


@cache
def _spaced_bits(step: int) -> Array:
    return ((np.arange(2**_BITS)[:, None] >> np.arange(_BITS) & 1) << step * np.arange(_BITS)).sum(axis=1)
