"""Which points lie near which, and which things are thereby connected."""

from itertools import product

import numpy as np

from .arrays import Array, corners_round, extent, groups, norm, ragged, scrambled
from .errors import GeometryError
from .limits import MAX_NEAR_PAIRS

_CELL_HASH = np.array([0x2545F4914F6CDD1D, 0x1B03738712FAD5C9, 0x5851F42D4C957F2D])
_TOP_BOXES, _FEW_PAIRS = 32, 50_000
_CORNERS = np.array(list(product((0, 1), repeat=3)))


def near_pairs(points: Array, centres: Array, radii: Array | float) -> tuple[Array, Array]:
    """Indices (point, centre) of every point within the radius of a centre.

    Balls of like size share a hashed grid, in which each reaches at most eight cells.
    """
    reach = np.zeros(len(centres)) + radii
    found = [np.empty((2, 0), dtype=int)]
    if len(points) and len(centres):
        low, high = corners_round(np.concatenate([points, centres]))
        finest = max(float(np.max(high - low)), 1e-200)
        levels = np.ceil(np.log2(np.maximum(reach, finest * 1e-15)) / 2)
        for level in np.unique(levels):
            balls = np.flatnonzero(levels == level)
            point, ball = _same_cell(points - low, centres[balls] - low, 2 * 4.0**level)
            ball = balls[ball]
            close = norm(points.take(point, axis=0) - centres.take(ball, axis=0)) <= reach[ball]
            found.append(np.stack([point[close], ball[close]]))
    point, ball = np.concatenate(found, axis=1)
    return point, ball


def _same_cell(points: Array, centres: Array, cell: float) -> tuple[Array, Array]:
    keys = np.floor(points / cell).astype(np.int64) @ _CELL_HASH
    order = np.argsort(keys)
    keys = keys[order]
    lowest = np.floor(centres / cell - 0.5).astype(np.int64) @ _CELL_HASH
    wanted = (lowest[:, None] + _CORNERS @ _CELL_HASH).ravel()
    first = np.searchsorted(keys, wanted)
    held = np.flatnonzero(keys.take(first, mode="clip") == wanted)  # most cells are empty
    query, step = ragged(np.searchsorted(keys, wanted[held], side="right") - first[held])
    return order[first[held[query]] + step], held[query] // len(_CORNERS)


def box_pairs(low: Array, high: Array, wanted: Array | None = None) -> tuple[Array, Array]:
    """Each pair of flat boxes that overlap, once; optionally only the pairs with a `wanted` box.

    The boxes are sorted along a Z-order curve into a binary tree, which is then walked against itself.
    """
    count = len(low)
    if count < 2:
        return np.empty(0, int), np.empty(0, int)
    centres = low + high - (low + high).min(axis=0)
    codes = (centres * (65535 / max(centres.max(), 1e-200))).astype(np.int64)
    for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        codes = (codes | codes << shift) & mask
    order = np.argsort(2 * codes[:, 0] + codes[:, 1])
    # With the high sides negated, the minimum of two columns is the box round both.
    leaves = np.full((5, 1 << (count - 1).bit_length()), np.inf)
    leaves[:, :count] = np.vstack([low.T, -high.T, np.zeros(count) if wanted is None else ~wanted])[:, order]
    tree = [leaves]
    while tree[-1].shape[1] > _TOP_BOXES:
        tree.append(np.minimum(tree[-1][:, ::2], tree[-1][:, 1::2]))
    first, second = np.triu_indices(tree[-1].shape[1], 1)
    for level in reversed(tree):
        for ours, theirs in ((0, 2), (2, 0), (1, 3), (3, 1)):
            meet = level[ours].take(first) + level[theirs].take(second) <= 0
            first, second = first[meet], second[meet]
        if wanted is not None:
            meet = np.minimum(level[4].take(first), level[4].take(second)) == 0
            first, second = first[meet], second[meet]
        if len(first) > MAX_NEAR_PAIRS:
            raise GeometryError(
                f"More than the limit of {MAX_NEAR_PAIRS:,} pairs of edges run close together"
            )
        if level is not leaves:
            siblings = 2 * np.arange(level.shape[1])
            first = np.concatenate([2 * first, 2 * first, 2 * first + 1, 2 * first + 1, siblings])
            second = np.concatenate([2 * second, 2 * second + 1, 2 * second, 2 * second + 1, siblings + 1])
    return order[first], order[second]


def leaders(points: Array, distance: float, standing: Array) -> Array:
    """For each flat point, one within the distance that stands for it; those are further apart than that.

    Unlike `clusters`, this cannot swallow a long, dense row. A lower `standing` leads first.
    """
    order = np.lexsort((standing, *points.T))
    distinct = np.append(True, np.diff(points[order], axis=0).any(axis=1))
    labels, kept = np.empty(len(points), int), order[distinct]
    labels[order] = kept[np.cumsum(distinct) - 1]
    first, second = (
        kept[side] for side in box_pairs(points[kept] - distance / 2, points[kept] + distance / 2)
    )
    close = norm((points[first] - points[second]) * 1.0) <= distance
    first, second = first[close], second[close]
    keys, leads = scrambled(np.arange(len(points))), np.arange(len(points))
    ahead = np.where(
        standing[first] == standing[second], keys[first] < keys[second], standing[first] < standing[second]
    )
    first, second = np.where(ahead, first, second), np.where(ahead, second, first)
    while len(first):
        free = ~np.isin(first, second)
        leads[second[free]] = first[free]
        left = (leads[first] == first) & (leads[second] == second)
        first, second = first[left], second[left]
    return leads[labels]


def components(count: int, first: Array, second: Array) -> Array:
    """Label each of `count` items with the lowest item that the links connect it to."""
    labels = np.arange(count)
    while True:
        ours, theirs = labels[first], labels[second]
        if np.array_equal(ours, theirs):
            return labels
        np.minimum.at(labels, np.maximum(ours, theirs), np.minimum(ours, theirs))
        while not np.array_equal(labels, labels[labels]):
            labels = labels[labels]


def clusters(points: Array, distance: float) -> Array:
    """Label each point with the lowest index among the points that it touches."""
    # Exact copies go first: a pole of n points would otherwise make n² pairs.
    order = np.lexsort(points.T)
    fresh = np.ones(len(points), dtype=bool)
    fresh[1:] = norm(np.diff(points[order], axis=0)) > distance * 1e-3
    distinct = order[fresh]
    first, second = near_pairs(points[distinct], points[distinct], distance)
    return components(
        len(points),
        np.concatenate([order, distinct[first]]),
        np.concatenate([distinct[np.cumsum(fresh) - 1], distinct[second]]),
    )


def renumber(labels: Array) -> tuple[Array, Array]:
    """For labels from `components`: the items that stand for a group, and each item's group."""
    leads = labels == np.arange(len(labels))
    return np.flatnonzero(leads), (np.cumsum(leads) - 1)[labels]


def signed_components(count: int, first: Array, second: Array, opposed: Array) -> tuple[Array, Array]:
    """Like `components`, for links that may reverse; also says which items oppose their label."""
    labels = components(
        2 * count,
        np.concatenate([2 * first, 2 * first + 1]),
        np.concatenate([2 * second + opposed, 2 * second + 1 - opposed]),
    )
    return labels[::2] // 2, labels[::2] % 2 == 1


def equal_pairs(keys: Array) -> tuple[Array, Array]:
    """Pair up places with equal keys, in order: first with second, third with fourth."""
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    rank = np.arange(len(keys)) - ordered.searchsorted(ordered)
    seconds = np.flatnonzero(rank % 2 == 1)
    return order[seconds - 1], order[seconds]


def nearest_points(points: Array, targets: Array) -> Array:
    """For each target, the index of the nearest of the points."""
    if len(points) * len(targets) <= _FEW_PAIRS:
        return norm(targets[:, None] - points).argmin(axis=1)
    found, todo = np.zeros(len(targets), dtype=int), np.arange(len(targets))
    radius = max(extent(np.concatenate([points, targets])), 1e-100) / len(points)
    while len(todo):
        point, target = near_pairs(points, targets[todo], radius)
        order = np.argsort(-norm(points[point] - targets[todo[target]]))
        found[todo[target[order]]] = point[order]  # the nearest is written last
        todo, radius = np.delete(todo, target), 4 * radius
    return found


def chains(edges: Array) -> list[tuple[Array, bool]]:
    """Order edges into runs of vertices, each open or closed. A run ends where three edges meet."""
    if not len(edges):
        return []
    tails, arrows = edges.ravel(), np.arange(edges.size)  # arrows 2e and 2e + 1 run along edge e
    passing = np.flatnonzero(np.bincount(tails)[tails] == 2)
    first, second = (passing[places] for places in equal_pairs(tails[passing]))
    previous = arrows.copy()
    previous[first], previous[second] = second ^ 1, first ^ 1
    run = components(len(arrows), arrows, previous)
    closed = np.bincount(run, previous == arrows, len(arrows)) == 0
    previous = np.where(closed[run] & (run == arrows), arrows, previous)
    rank = (previous != arrows).astype(int)
    for _ in range(len(arrows).bit_length()):  # count the steps from the start by doubling
        rank, previous = rank + rank[previous], previous[previous]
    order = np.argsort(rank, kind="stable")
    order = order[run[order] < run[order ^ 1]]  # one of the two directions
    runs = [(order[places], bool(closed[label])) for label, places in groups(run[order])]
    return [
        (
            tails[arrows_of_run] if loop else np.append(tails[arrows_of_run], tails[arrows_of_run[-1] ^ 1]),
            loop,
        )
        for arrows_of_run, loop in runs
    ]
