"""Which points lie near which, and which things are thereby connected."""

from itertools import product

import numpy as np

from .arrays import Array, corners_round, extent, groups, hash_integers, norm, ragged
from .errors import GeometryError
from .limits import MAX_NEAR_PAIRS

#: (3,) multipliers. A cell's hash is their dot product with its coordinates, and so is linear in those.
_CELL_HASH = np.array([0x2545F4914F6CDD1D, 0x1B03738712FAD5C9, 0x5851F42D4C957F2D])
#: (8, 3) offsets of the cells in a block of 2×2×2
_BLOCK_OFFSETS = np.array(list(product((0, 1), repeat=3)))
# Up to this many pairs of points, it is fastest to measure them all.
_MAX_BRUTE_FORCE_PAIRS = 50_000

# A box tree's top level has at most this many nodes, and all pairs of them are tested.
_MAX_TOP_NODES = 32
# The rows of a level of a box tree. With the high sides negated, the minimum of two columns is the box round
# both. The last row is 0 for a node that holds a wanted box.
_LOW_X, _LOW_Y, _NEGATED_HIGH_X, _NEGATED_HIGH_Y, _UNWANTED = range(5)
_OPPOSITE_SIDES = (
    (_LOW_X, _NEGATED_HIGH_X),
    (_NEGATED_HIGH_X, _LOW_X),
    (_LOW_Y, _NEGATED_HIGH_Y),
    (_NEGATED_HIGH_Y, _LOW_Y),
)


def near_pairs(points: Array, centres: Array, radii: Array | float) -> tuple[Array, Array]:
    """Indices (point, centre) of every point within the radius of a centre.

    This is hierarchical spatial hashing. Balls whose radii round up to the same power of four use one grid,
    whose cells are so large that each ball touches at most eight.
    """
    ball_radii = np.zeros(len(centres)) + radii
    pairs = [np.empty((2, 0), dtype=int)]
    if len(points) and len(centres):
        low, high = corners_round(np.concatenate([points, centres]))
        longest_side = max(float(np.max(high - low)), 1e-200)
        smallest_radius = longest_side * 1e-15  # so that a cell's coordinates fit in an integer
        levels = np.ceil(np.log2(np.maximum(ball_radii, smallest_radius)) / 2)
        for level in np.unique(levels):
            balls = np.flatnonzero(levels == level)
            cell_width = 2 * 4.0**level
            point, ball = _pairs_in_nearby_cells(points - low, centres[balls] - low, cell_width)
            ball = balls[ball]
            close = norm(points.take(point, axis=0) - centres.take(ball, axis=0)) <= ball_radii[ball]
            pairs.append(np.stack([point[close], ball[close]]))
    point, ball = np.concatenate(pairs, axis=1)
    return point, ball


def _pairs_in_nearby_cells(points: Array, centres: Array, cell_width: float) -> tuple[Array, Array]:
    """Indices (point, centre) of every point in the eight cells nearest to a centre."""
    point_keys = np.floor(points / cell_width).astype(np.int64) @ _CELL_HASH
    order = np.argsort(point_keys)
    point_keys = point_keys[order]

    lowest_cell_keys = np.floor(centres / cell_width - 0.5).astype(np.int64) @ _CELL_HASH
    cell_keys = (lowest_cell_keys[:, None] + _BLOCK_OFFSETS @ _CELL_HASH).ravel()
    starts = np.searchsorted(point_keys, cell_keys)
    # Most cells are empty, so the ends are searched for only where there is a point.
    occupied = np.flatnonzero(point_keys.take(starts, mode="clip") == cell_keys)
    ends = np.searchsorted(point_keys, cell_keys[occupied], side="right")
    group, index_in_cell = ragged(ends - starts[occupied])
    cells = occupied[group]
    return order[starts[cells] + index_in_cell], cells // len(_BLOCK_OFFSETS)


def box_pairs(low: Array, high: Array, wanted: Array | None = None) -> tuple[Array, Array]:
    """Each pair of 2D boxes that overlap, once; optionally only the pairs with a `wanted` box.

    The boxes are sorted along a Z-order curve into a bounding volume hierarchy, which is then descended
    against itself, a level at a time.
    """
    if len(low) < 2:
        return np.empty(0, int), np.empty(0, int)
    order = np.argsort(_planar_morton_codes(low + high))
    levels = _box_tree_levels(low, high, wanted, order)
    first, second = np.triu_indices(levels[-1].shape[1], 1)
    for level in reversed(levels):
        for side, opposite_side in _OPPOSITE_SIDES:
            touching = level[side].take(first) + level[opposite_side].take(second) <= 0
            first, second = first[touching], second[touching]
        if wanted is not None:
            has_wanted = np.minimum(level[_UNWANTED].take(first), level[_UNWANTED].take(second)) == 0
            first, second = first[has_wanted], second[has_wanted]
        if len(first) > MAX_NEAR_PAIRS:
            raise GeometryError(
                f"More than the limit of {MAX_NEAR_PAIRS:,} pairs of edges run close together"
            )
        if level is not levels[0]:
            # Each pair has four pairs of children, and the two children of every node make another.
            siblings = 2 * np.arange(level.shape[1])
            first = np.concatenate([2 * first, 2 * first, 2 * first + 1, 2 * first + 1, siblings])
            second = np.concatenate([2 * second, 2 * second + 1, 2 * second, 2 * second + 1, siblings + 1])
    return order[first], order[second]


def _planar_morton_codes(points: Array) -> Array:
    """Each 2D point's index along a Z-order curve: 16 bits of each coordinate, interleaved."""
    offsets = points - points.min(axis=0)
    cells = (offsets * (0xFFFF / max(offsets.max(), 1e-200))).astype(np.int64)
    # Move bit i to bit 2i: first whole bytes, then fours, twos and single bits.
    for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        cells = (cells | cells << shift) & mask
    return 2 * cells[:, 0] + cells[:, 1]


def _box_tree_levels(low: Array, high: Array, wanted: Array | None, order: Array) -> list[Array]:
    """The levels from the leaves up, each shaped (5, nodes). Empty boxes pad them to a power of two."""
    count = len(low)
    unwanted = np.zeros(count) if wanted is None else ~wanted
    leaf_count = 1 << (count - 1).bit_length()
    nodes = np.full((5, leaf_count), np.inf)
    nodes[:, :count] = np.vstack([low.T, -high.T, unwanted])[:, order]
    levels = [nodes]
    while nodes.shape[1] > _MAX_TOP_NODES:
        nodes = np.minimum(nodes[:, ::2], nodes[:, 1::2])
        levels.append(nodes)
    return levels


def representative_points(points: Array, distance: float, priority: Array) -> Array:
    """For each 2D point, the index of a representative within the distance.

    The representatives are further apart than that: they are a greedy maximal independent set, in which a
    lower `priority` goes first. Unlike `clusters`, this cannot merge a long, dense row into one point.
    """
    order = np.lexsort((priority, *points.T))
    is_distinct = np.append(True, np.diff(points[order], axis=0).any(axis=1))
    distinct = order[is_distinct]
    first_copy = np.empty(len(points), int)
    first_copy[order] = distinct[np.cumsum(is_distinct) - 1]

    first, second = box_pairs(points[distinct] - distance / 2, points[distinct] + distance / 2)
    first, second = distinct[first], distinct[second]
    # The points may be integers, whose squares would overflow.
    close = norm((points[first] - points[second]) * 1.0) <= distance
    first, second = first[close], second[close]

    # Ties are broken as if at random, so that a row of points takes few rounds.
    tie_breakers = hash_integers(np.arange(len(points)))
    first_wins = np.where(
        priority[first] == priority[second],
        tie_breakers[first] < tie_breakers[second],
        priority[first] < priority[second],
    )
    winners = np.where(first_wins, first, second)
    losers = np.where(first_wins, second, first)

    representatives = np.arange(len(points))
    while len(winners):
        never_loses = ~np.isin(winners, losers)
        representatives[losers[never_loses]] = winners[never_loses]
        undecided = (representatives[winners] == winners) & (representatives[losers] == losers)
        winners, losers = winners[undecided], losers[undecided]
    return representatives[first_copy]


def components(count: int, first: Array, second: Array) -> Array:
    """Label each of `count` items with the lowest item that the edges (first, second) connect it to.

    This is union-find on all edges at once: hook each higher root to a lower one, then compress the paths.
    """
    labels = np.arange(count)
    while True:
        first_roots, second_roots = labels[first], labels[second]
        if np.array_equal(first_roots, second_roots):
            return labels
        np.minimum.at(labels, np.maximum(first_roots, second_roots), np.minimum(first_roots, second_roots))
        while not np.array_equal(labels, labels[labels]):
            labels = labels[labels]


def clusters(points: Array, distance: float) -> Array:
    """Label each point with the lowest index that steps of at most the distance connect it to."""
    # Copies are merged first: a pole of n points would otherwise make n² pairs.
    order = np.lexsort(points.T)
    is_distinct = np.ones(len(points), dtype=bool)
    is_distinct[1:] = norm(np.diff(points[order], axis=0)) > distance * 1e-3
    distinct = order[is_distinct]
    first_copies = distinct[np.cumsum(is_distinct) - 1]
    first, second = near_pairs(points[distinct], points[distinct], distance)
    return components(
        len(points),
        np.concatenate([order, distinct[first]]),
        np.concatenate([first_copies, distinct[second]]),
    )


def renumber(labels: Array) -> tuple[Array, Array]:
    """For labels from `components`: the lowest item of each group, and each item's group, counted from 0."""
    is_root = labels == np.arange(len(labels))
    group_of_root = np.cumsum(is_root) - 1
    return np.flatnonzero(is_root), group_of_root[labels]


def signed_components(count: int, first: Array, second: Array, opposed: Array) -> tuple[Array, Array]:
    """Like `components`, where an edge may join items of `opposed` orientation.

    Also says which items are opposed to the item that labels them.
    """
    # Node 2i is item i as it is, and node 2i + 1 is that item reversed.
    labels = components(
        2 * count,
        np.concatenate([2 * first, 2 * first + 1]),
        np.concatenate([2 * second + opposed, 2 * second + 1 - opposed]),
    )
    root_nodes = labels[::2]
    return root_nodes // 2, root_nodes % 2 == 1


def equal_pairs(keys: Array) -> tuple[Array, Array]:
    """Pair up the indices that have equal keys, in order: first with second, third with fourth."""
    order = np.argsort(keys, kind="stable")
    sorted_keys = keys[order]
    rank_among_equals = np.arange(len(keys)) - sorted_keys.searchsorted(sorted_keys)
    seconds = np.flatnonzero(rank_among_equals % 2 == 1)
    return order[seconds - 1], order[seconds]


def nearest_points(points: Array, targets: Array) -> Array:
    """For each target, the index of the nearest of the points."""
    if len(points) * len(targets) <= _MAX_BRUTE_FORCE_PAIRS:
        return norm(targets[:, None] - points).argmin(axis=1)
    nearest = np.zeros(len(targets), dtype=int)
    remaining = np.arange(len(targets))
    radius = max(extent(np.concatenate([points, targets])), 1e-100) / len(points)
    while len(remaining):
        point, target = near_pairs(points, targets[remaining], radius)
        # Where an index repeats, the last assignment stays, so the nearest point goes last.
        farthest_first = np.argsort(-norm(points[point] - targets[remaining[target]]))
        nearest[remaining[target[farthest_first]]] = point[farthest_first]
        remaining = np.delete(remaining, target)
        radius = 4 * radius
    return nearest


def chains(edges: Array) -> list[tuple[Array, bool]]:
    """Order edges into chains: the vertices of each, and whether it is closed.

    A chain ends where three or more edges meet.
    """
    if not len(edges):
        return []
    # Half-edges 2e and 2e + 1 run along edge e in opposite directions, so the twin of h is h ^ 1.
    half_edges = np.arange(edges.size)
    origins = edges.ravel()

    # At a vertex with two edges, each half-edge that leaves follows the twin of the other one.
    passing_through = np.flatnonzero(np.bincount(origins)[origins] == 2)
    first, second = equal_pairs(origins[passing_through])
    first, second = passing_through[first], passing_through[second]
    previous = half_edges.copy()
    previous[first] = second ^ 1
    previous[second] = first ^ 1

    # A half-edge that is its own predecessor starts a chain. A closed one is cut at its lowest half-edge.
    labels = components(len(half_edges), half_edges, previous)
    is_closed = np.bincount(labels, previous == half_edges, len(half_edges)) == 0
    previous = np.where(is_closed[labels] & (labels == half_edges), half_edges, previous)

    order = np.argsort(_steps_from_start(previous), kind="stable")
    order = order[labels[order] < labels[order ^ 1]]  # every chain occurs in both directions: keep one
    result = []
    for label, members in groups(labels[order]):
        chain = order[members]
        vertices = origins[chain]
        if not is_closed[label]:
            vertices = np.append(vertices, origins[chain[-1] ^ 1])
        result.append((vertices, bool(is_closed[label])))
    return result


def edge_chains(edges: Array) -> list[tuple[list[tuple[int, bool]], bool]]:
    """As `chains`, for edges that may be loops or parallel to each other.

    Gives the edges of each chain, each with whether it is passed forward; and whether the chain is closed.
    """
    if not len(edges):
        return []
    # Each edge gets a vertex in its middle, which is numbered after all the others.
    first_middle = edges.max() + 1
    middles = first_middle + np.arange(len(edges))
    found = []
    for vertices, is_closed in chains(
        np.concatenate([np.column_stack([edges[:, end], middles]) for end in (0, 1)])
    ):
        if vertices[0] >= first_middle:
            vertices = np.roll(vertices, 1)
        passed = vertices[1::2] - first_middle
        is_forward = edges[passed, 0] == vertices[::2][: len(passed)]
        found.append(
            (
                list(zip(passed.tolist(), is_forward.tolist(), strict=True)),
                is_closed or bool(vertices[0] == vertices[-1]),
            )
        )
    return found


def linked_lists(successors: Array) -> list[Array]:
    """The items of each list in order, given each item's successor or -1. No two may have one successor.

    A cycle starts at its lowest item.
    """
    items = np.arange(len(successors))
    has_successor = successors >= 0
    previous = items.copy()
    previous[successors[has_successor]] = items[has_successor]
    labels = components(len(items), items, previous)
    is_cycle = np.bincount(labels, ~has_successor, len(items)) == 0
    previous = np.where(is_cycle[labels] & (labels == items), items, previous)
    order = np.argsort(_steps_from_start(previous), kind="stable")
    return [order[members] for _, members in groups(labels[order])]


def _steps_from_start(previous: Array) -> Array:
    """List ranking by pointer jumping. The first item of each list has itself as `previous`."""
    steps = (previous != np.arange(len(previous))).astype(int)
    for _ in range(len(previous).bit_length()):
        steps = steps + steps[previous]
        previous = previous[previous]
    return steps
