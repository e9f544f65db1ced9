"""The pictures of all faces side by side on the grid of whole numbers, and the tangles in their outlines."""

import numpy as np

from ...arrays import Array, dot, norm, unit
from ...planar.grid import left_of, sweep_keys
from ...proximity import box_pairs

_ROOM = 2**31  # what `sweep_keys` can order
_LARGEST_TILE = 2**28
_NUDGES = 12


class Tiles:
    def __init__(self, faces: Array, pictured: Array) -> None:
        """The points of the outlines, face after face."""
        firsts = np.flatnonzero(np.diff(faces, prepend=-1))
        low, high = np.minimum.reduceat(pictured, firsts), np.maximum.reduceat(pictured, firsts)
        rows = int(np.ceil(np.sqrt(len(firsts))))
        side = min(_ROOM // rows, _LARGEST_TILE)
        self._scales = side / 2 / np.maximum((high - low).max(axis=1), 1e-100)
        self._low, self._corners = (
            low,
            side * np.column_stack(np.divmod(np.arange(len(firsts)), rows)) + side // 4,
        )
        self.side = side

    def whole(self, faces: Array, pictured: Array) -> Array:
        return self._corners[faces] + np.rint(
            (pictured - self._low[faces]) * self._scales[faces, None]
        ).astype(np.int64)

    def pictured(self, faces: Array, whole: Array) -> Array:
        return self._low[faces] + (whole - self._corners[faces]) / self._scales[faces, None]


def tangles(points: Array, following: Array, chosen: Array) -> Array:
    """Pairs of the chosen segments that meet elsewhere than at an end of both. Segment i leaves point i."""
    segments = np.flatnonzero(chosen)
    starts, ends = points[segments], points[following[segments]]
    first, second = box_pairs(np.minimum(starts, ends) * 1.0, np.maximum(starts, ends) * 1.0)
    a, b, c, d = starts[first], ends[first], starts[second], ends[second]
    tests = ((a, b, c), (a, b, d), (c, d, a), (c, d, b))
    sides = np.sign([left_of(*test) for test in tests])
    between = np.array([dot(point - start, point - end) < 0 for start, end, point in tests])
    bad = ((sides[0] * sides[1] < 0) & (sides[2] * sides[3] < 0)) | ((sides == 0) & between).any(axis=0)
    a, b, c, d = map(sweep_keys, (a, b, c, d))
    bad |= ((a == c) & (b == d)) | ((a == d) & (b == c))
    return segments[np.column_stack([first[bad], second[bad]])]


def untangled(points: Array, following: Array, faces: Array, side: int) -> tuple[Array, Array]:
    """Push tangled points outward, which widens the face there. Also gives the faces that stay tangled.

    Only the picture changes, and with it which points are joined. No point moves in space.
    """
    points, chosen, previous = points.copy(), np.ones(len(points), bool), np.argsort(following)
    for done in range(_NUDGES + 1):
        pairs = tangles(points, following, chosen)
        if not len(pairs) or done == _NUDGES:
            break
        chosen = np.isin(faces, faces[pairs])
        ways = unit((points[following] - points) * 1.0)
        # How deep each segment has gone into the other: the lesser overlap across either one.
        depths = np.array(
            [
                np.maximum(
                    *(
                        -left_of(0 * ways[ours], ways[ours], points[tip] - points[ours])
                        for tip in (theirs, following[theirs])
                    )
                )
                for ours, theirs in (pairs.T, pairs.T[::-1])
            ]
        ).min(axis=0)
        pushes = np.zeros(len(points))
        np.maximum.at(
            pushes,
            np.append(pairs, following[pairs]),
            np.tile(depths.clip(0).repeat(2), 2) * 0.6 + 4.0 * 2**done,
        )
        outward = (ways + ways[previous]) @ [[0, -1], [1, 0]]
        outward = np.where(norm(outward)[:, None] > 1e-3, unit(outward), ways[previous])
        points += np.rint(np.minimum(pushes, side / 100)[:, None] * outward).astype(np.int64)
    return points, np.unique(faces[pairs])
