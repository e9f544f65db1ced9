"""Which boxes of one set overlap which of another, in any number of dimensions.

Each set is a linear bounding volume hierarchy: its boxes are sorted along a Z-order (Morton) curve, and
neighbours are merged in pairs, level by level. Two trees are descended together, breadth first, so that each
level takes a few numpy calls. The pairs of a whole level are in memory at once, so their number is limited.
"""

from functools import cache

import numpy as np

from .arrays import Array
from .errors import GeometryError
from .limits import MAX_NEAR_PAIRS

_BITS_PER_AXIS = 15
# Up to this many boxes are not worth sorting.
_MAX_UNSORTED_BOXES = 64
# A descent starts this many levels below the root, with all pairs of the nodes there.
_SKIPPED_LEVELS = 5


def boxes_round(corners: Array, margin: Array | float = 0.0) -> Array:
    """Boxes as rows (low, high), for points indexed [box, point, axis]."""
    padding = np.asarray(margin)[..., None]
    return np.stack([corners.min(axis=1) - padding, corners.max(axis=1) + padding], axis=1)


class BoxTree:
    """Boxes, given as rows (low, high), sorted along a Z-order curve into a binary tree."""

    def __init__(self, boxes: Array) -> None:
        self.count, _, self._dimensions = boxes.shape
        #: (count,) the index of the box in each leaf
        self._order = np.arange(self.count)
        if self.count > _MAX_UNSORTED_BOXES:
            self._order = np.argsort(_morton_codes(boxes.sum(axis=1)))

        # The leaves are padded to a power of two with empty boxes, which overlap nothing.
        leaf_count = 1 << max(self.count - 1, 0).bit_length()
        nodes = np.full((2 * self._dimensions, leaf_count), np.inf)
        nodes[:, : self.count] = np.vstack([boxes[:, 0].T, -boxes[:, 1].T])[:, self._order]
        #: From the leaves to the root, (2 × dimensions, nodes): each low corner, then the negated high
        #: corner. In this form, the minimum of two columns is the box round both.
        self._levels = [nodes]
        while nodes.shape[1] > 1:
            nodes = np.minimum(nodes[:, ::2], nodes[:, 1::2])
            self._levels.append(nodes)

    def overlaps(self, other: "BoxTree") -> tuple[Array, Array]:
        """The indices, in this tree and in the other, of every two boxes that touch."""
        level = self._start_level()
        other_level = other._start_level()
        node_counts = (self._levels[level].shape[1], other._levels[other_level].shape[1])
        nodes, other_nodes = np.indices(node_counts).reshape(2, -1)
        side_count = 2 * self._dimensions
        while True:
            for side in range(side_count):
                opposite_side = (side + self._dimensions) % side_count
                bounds = self._levels[level][side]
                other_bounds = other._levels[other_level][opposite_side]
                # One of the two bounds is a negated high side, so this tests low <= high.
                touching = bounds.take(nodes) + other_bounds.take(other_nodes) <= 0
                nodes, other_nodes = nodes[touching], other_nodes[touching]
            if len(nodes) > MAX_NEAR_PAIRS:
                raise GeometryError(
                    f"More than the limit of {MAX_NEAR_PAIRS:,} pairs of faces lie close together"
                )
            if level == 0 and other_level == 0:
                return self._order[nodes], other._order[other_nodes]
            if level >= other_level:
                level -= 1
                nodes = _children(nodes)
                other_nodes = np.tile(other_nodes, 2)
            else:
                other_level -= 1
                nodes = np.tile(nodes, 2)
                other_nodes = _children(other_nodes)

    def _start_level(self) -> int:
        root_level = len(self._levels) - 1
        return max(root_level - _SKIPPED_LEVELS, 0)


def _children(nodes: Array) -> Array:
    """The left child of every node, then the right child of every node."""
    return np.append(2 * nodes, 2 * nodes + 1)


def _morton_codes(points: Array) -> Array:
    """Each point's index along a Z-order curve: the bits of its rounded coordinates, interleaved."""
    offsets = points - points.min(axis=0)
    cells = (offsets * ((2**_BITS_PER_AXIS - 1) / max(offsets.max(), 1e-200))).astype(np.int64)
    dimensions = points.shape[1]
    return (_bit_spreading_table(dimensions)[cells] << np.arange(dimensions)).sum(axis=1)


@cache
def _bit_spreading_table(step: int) -> Array:
    """Entry n is n with each bit i moved to bit `step * i`."""
    bit_indices = np.arange(_BITS_PER_AXIS)
    bits = (np.arange(2**_BITS_PER_AXIS)[:, None] >> bit_indices) & 1
    return (bits << (step * bit_indices)).sum(axis=1)
