"""The charts of all faces side by side on a grid of integers, where tests are exact.

Boundaries that cross themselves are untangled here.
"""

import numpy as np

from ...arrays import (
    Array,
    blocks,
    cross2,
    dot,
    greatest_per_group,
    least_per_group,
    matching_pairs,
    norm,
    ragged,
    running_total,
    starts_of_runs,
    unit,
)
from ...planar.grid import left_of, sweep_keys
from ...proximity import box_pairs

_GRID_SIZE = 2**31  # what `sweep_keys` can order
_MAX_TILE_SIZE = 2**28
_UNTANGLING_ROUNDS = 12
_MAX_CROSSINGS = 2000  # in one face, beyond which no pushing helps
# A curl is a short stretch between two crossing segments of one loop. At most so many in a loop are
# straightened, each no longer than this fraction of a tile.
_MAX_CURLS = 30
_MAX_CURL = 0.05
_TESTS_PER_BLOCK = 1_000_000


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

    def circle(self, face: int, count: int) -> Array:
        """So many grid points, anticlockwise round the circle that fills the middle of a face's tile."""
        angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
        offsets = self.tile_size / 4 * (1 + np.column_stack([np.cos(angles), np.sin(angles)]))
        return self._origins[face] + np.rint(offsets).astype(np.int64)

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
    """The points, moved so that no segments cross; and the faces that stay tangled.

    Only the chart changes, and with it which nodes are joined. No node moves in space.
    """
    pushed, tangled = _pushed_apart(points, following, faces, is_tested, tile_size)
    if not len(tangled):
        return pushed, tangled
    is_tangled = np.isin(faces, tangled)
    straightened = _with_curls_straightened(
        np.where(is_tangled[:, None], points, pushed), following, is_tangled, _MAX_CURL * tile_size
    )
    return _pushed_apart(straightened, following, faces, is_tangled, tile_size)


def _with_curls_straightened(points: Array, following: Array, is_tested: Array, max_length: float) -> Array:
    """Where a loop crosses itself after a short way, the nodes on that way are spread along its chord."""
    points = points.copy()
    nodes = np.arange(len(points))
    loops = running_total(following <= nodes)[:-1]  # only a loop's last node does not lead forward
    firsts, sizes = loops.searchsorted(loops), np.bincount(loops)[loops]
    for _ in range(_MAX_CURLS):
        pairs = crossing_segments(points, following, is_tested)
        pairs = pairs[loops[pairs[:, 0]] == loops[pairs[:, 1]]]
        # Either way round the loop: from the start of one segment to the end of the other.
        starts, lasts = np.concatenate([pairs, pairs[:, ::-1]]).T
        before = running_total(norm((points[following] - points).astype(float)))
        loop_lengths = before[firsts[starts] + sizes[starts]] - before[firsts[starts]]
        between = (before[lasts] - before[following[starts]]) % loop_lengths
        counts = (lasts - starts) % sizes[starts]
        is_curl = (between <= max_length) & (counts < sizes[starts] - 2)
        if not is_curl.any():
            break
        # One curl of each loop at a time, since they may overlap.
        chosen = np.flatnonzero(is_curl)[least_per_group(loops[starts[is_curl]], between[is_curl])]
        curl, rank = ragged(counts[chosen])
        start, end = starts[chosen][curl], following[lasts[chosen]][curl]
        inner = firsts[start] + (start - firsts[start] + rank + 1) % sizes[start]
        fractions = (rank + 1) / (counts[chosen][curl] + 1)
        points[inner] = points[start] + np.rint(fractions[:, None] * (points[end] - points[start])).astype(
            int
        )
    return points


def _pushed_apart(
    points: Array, following: Array, faces: Array, is_tested: Array, tile_size: int
) -> tuple[Array, Array]:
    """Segments move outward where a thin part of the face has crossed over, and inward where a slit has."""
    points = points.copy()
    previous = np.argsort(following)
    is_hopeless = np.zeros(faces.max() + 1, bool)
    for round_index in range(_UNTANGLING_ROUNDS + 1):
        pairs = crossing_segments(points, following, is_tested)
        crossing_counts = np.bincount(faces[pairs[:, 0]], minlength=len(is_hopeless))
        is_hopeless |= crossing_counts > _MAX_CROSSINGS
        pairs = pairs[~is_hopeless[faces[pairs[:, 0]]]]
        if not len(pairs) or round_index == _UNTANGLING_ROUNDS:
            break
        is_tested = np.isin(faces, faces[pairs])
        directions = unit((points[following] - points).astype(float))
        signs = np.where(_are_across_slits(points, following, faces, pairs), -1, 1)
        # How far each segment of a pair reaches past the other. The lesser is the one to undo.
        others = pairs[:, ::-1]
        offsets = points[np.stack([others, following[others]])] - points[pairs]
        depths = (signs[:, None] * cross2(offsets, directions[pairs])).max(axis=0).min(axis=1).clip(0)
        # Each moves 0.6 of the overlap, so together they clear it; and by a nudge that doubles each round.
        wanted = np.tile((signs * (depths * 0.6 + 4.0 * 2**round_index)).repeat(2), 2)
        ends = np.append(pairs, following[pairs])
        pushes = greatest_per_group(ends, wanted, len(points)) - greatest_per_group(
            ends, -wanted, len(points)
        )
        outward = (directions + directions[previous]) @ [[0, -1], [1, 0]]
        # At the tip of a spike, outward is straight on.
        outward = np.where(norm(outward)[:, None] > 1e-3, unit(outward), directions[previous])
        points += np.rint(pushes.clip(-tile_size / 100, tile_size / 100)[:, None] * outward).astype(np.int64)
    return points, np.union1d(faces[pairs], np.flatnonzero(is_hopeless))


def _are_across_slits(points: Array, following: Array, faces: Array, pairs: Array) -> Array:
    """(pairs,) whether the face lies on both sides of two segments that cross."""
    starts, chords = points[pairs].astype(float), (points[following[pairs]] - points[pairs]).astype(float)
    rows = np.arange(len(pairs))
    shorter = norm(chords).argmin(axis=1)
    middles = starts[rows, shorter] + chords[rows, shorter] / 2
    # The probes lie just clear of both, beside the middle of the shorter.
    longer_directions = unit(chords[rows, 1 - shorter])
    clearances = np.abs(cross2(longer_directions, middles - starts[rows, 1 - shorter])) + 2
    sideways = clearances[:, None] * longer_directions @ [[0, 1], [-1, 0]]
    probes = np.concatenate([middles + sideways, middles - sideways])
    windings = _winding_numbers(points, following, faces, probes, np.tile(faces[pairs[:, 0]], 2))
    return (windings.reshape(2, -1) > 0).all(axis=0)


def _winding_numbers(
    points: Array, following: Array, faces: Array, probes: Array, probe_faces: Array
) -> Array:
    """How often the boundary of each probe's face runs round it."""
    windings = np.empty(len(probes))
    for block in blocks(len(probes), _TESTS_PER_BLOCK // int(np.bincount(faces)[probe_faces].max())):
        probe, segment = matching_pairs(probe_faces[block], faces)
        starts, ends = (points[nodes] - probes[block][probe] for nodes in (segment, following[segment]))
        angles = np.arctan2(cross2(starts, ends), dot(starts, ends))
        windings[block] = np.bincount(probe, angles) / (2 * np.pi)
    return windings.round()
