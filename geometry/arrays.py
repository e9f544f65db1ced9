"""Small numpy idioms that many modules need."""

from collections.abc import Iterator
from math import hypot
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Arrays of floats, indices and flags mix in nearly every expression, so the element type is left open.
Array = NDArray[Any]
# Above this many numbers, a cross product is faster one component at a time.
_LARGE_CROSS_PRODUCT = 3000
# For each of x, y and z, the axis after it and the axis before it, cyclically.
_NEXT_AXIS = np.array([1, 2, 0])
_PREVIOUS_AXIS = np.array([2, 0, 1])


def dot(first: Array, second: Array) -> Array:
    """Dot products along the last axis."""
    return np.einsum("...i,...i->...", first, second)


def norm(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def cross(first: Array, second: Array) -> Array:
    """Cross products along the last axis. `np.cross` takes up to three times as long."""
    if max(first.size, second.size) > _LARGE_CROSS_PRODUCT:
        a = np.moveaxis(first, -1, 0)
        b = np.moveaxis(second, -1, 0)
        components = np.array(
            [
                a[1] * b[2] - a[2] * b[1],
                a[2] * b[0] - a[0] * b[2],
                a[0] * b[1] - a[1] * b[0],
            ]
        )
        return np.moveaxis(components, 0, -1)
    return (
        first[..., _NEXT_AXIS] * second[..., _PREVIOUS_AXIS]
        - first[..., _PREVIOUS_AXIS] * second[..., _NEXT_AXIS]
    )


def cross2(first: Array, second: Array) -> Array:
    """The z component of the cross product."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def divide(numerator: Array | float, denominator: Array, otherwise: float = 0.0) -> Array:
    """The quotient, or `otherwise` where the denominator is zero."""
    out = np.full(np.broadcast(numerator, denominator).shape, otherwise, dtype=float)
    return np.divide(numerator, denominator, out=out, where=denominator != 0)


def unit(vectors: Array) -> Array:
    """Vectors of length one; a zero vector stays zero."""
    lengths = norm(vectors)[..., None]
    return vectors / np.where(lengths > 0, lengths, 1)


def reject(vectors: Array, axes: Array) -> Array:
    """The part of each vector at right angles to its unit axis."""
    return vectors - dot(vectors, axes)[..., None] * axes


def angle_between(first: Array, second: Array) -> Array:
    return np.arctan2(norm(cross(first, second)), dot(first, second))


def perpendicular(axes: Array) -> Array:
    """Some unit vector at right angles to each unit axis."""
    least_parallel = np.eye(3)[np.argmin(np.abs(axes), axis=-1)]
    return unit(reject(least_parallel, axes))


def segment_distance(points: Array, starts: Array, ends: Array) -> Array:
    """The distance from each point to its line segment."""
    chords = ends - starts
    offsets = points - starts
    fractions = np.clip(divide(dot(offsets, chords), dot(chords, chords)), 0, 1)
    return norm(offsets - fractions[..., None] * chords)


def transformed(points: Array, matrix: Array) -> Array:
    """The points under an affine 4×4 matrix, which acts on columns."""
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def extent(points: Array) -> float:
    """The diagonal of the box round the points."""
    low, high = corners_round(points)
    return hypot(*(high - low).tolist())


def corners_round(points: Array) -> tuple[Array, Array]:
    """The lowest and the highest corner of the box round the points."""
    columns = np.ascontiguousarray(points.reshape(-1, points.shape[-1]).T)  # numpy is slow across short rows
    return np.minimum.reduce(columns, axis=1), np.maximum.reduce(columns, axis=1)


def box_centre(points: Array) -> Array:
    low, high = corners_round(points)
    return (low + high) / 2


def best_plane(points: Array) -> tuple[Array, Array]:
    """The least-squares plane: its centre, and right-handed axes as rows, of which the last is its normal."""
    centre = points.mean(axis=0)
    _, eigenvectors = np.linalg.eigh((points - centre).T @ (points - centre))
    normal = eigenvectors[:, 0]  # the direction of least variance
    # An eigenvector's sign is arbitrary, so make its largest component positive.
    normal = normal * np.sign(normal[np.argmax(np.abs(normal))])
    across = perpendicular(normal)
    return centre, np.array([across, np.cross(normal, across), normal])


def running_total(values: Array) -> Array:
    """Cumulative sums along the first axis that start with zero."""
    values = np.asarray(values)
    return np.concatenate([np.zeros((1, *values.shape[1:]), values.dtype), values.cumsum(axis=0)])


def ragged(counts: Array) -> tuple[Array, Array]:
    """For groups of these sizes laid end to end: each item's group, and its index within that group.

    Counts [2, 3] give [0, 0, 1, 1, 1] and [0, 1, 0, 1, 2].
    """
    group = np.repeat(np.arange(len(counts)), counts)
    group_starts = np.cumsum(counts) - counts
    return group, np.arange(len(group)) - group_starts[group]


def cut_intervals(breaks: Array, pieces: Array | int) -> Array:
    """The breaks, with each interval between them cut into so many equal pieces."""
    counts = np.zeros(len(breaks) - 1, dtype=int) + pieces
    interval, step = ragged(counts)
    step_widths = np.diff(breaks) / counts
    return np.append(breaks[interval] + step_widths[interval] * step, breaks[-1])


def uv_grid(us: Array, vs: Array) -> Array:
    """Every u with every v, as rows; v changes fastest."""
    uv = np.empty((len(us), len(vs), 2))
    uv[..., 0] = us[:, None]
    uv[..., 1] = vs
    return uv.reshape(-1, 2)


def interval_of(breaks: Array, values: Array) -> Array:
    """The interval between ascending breaks that holds each value, or the nearest one."""
    return np.searchsorted(breaks[1:-1], values, side="right")


def look_up(keys: Array, values: Array, wanted: Array) -> Array:
    """The value of each wanted key among ascending keys, or -1 where there is none."""
    if not len(keys):
        return np.full(wanted.shape, -1)
    indices = keys.searchsorted(wanted).clip(max=len(keys) - 1)
    return np.where(keys[indices] == wanted, values[indices], -1)


def blocks(count: int, size: int) -> Iterator[slice]:
    """Slices that cover `count` items, to bound temporary memory and stay in the cache."""
    size = max(size, 1)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def groups(labels: Array) -> Iterator[tuple[int, Array]]:
    """Each label that occurs, in ascending order, with the indices that have it."""
    if not len(labels):
        return
    order = np.argsort(labels, kind="stable")
    group_starts = np.flatnonzero(np.diff(labels[order])) + 1
    for indices in np.split(order, group_starts):
        yield int(labels[indices[0]]), indices


def matching_pairs(first: Array, second: Array) -> tuple[Array, Array]:
    """The indices (i, j) of all pairs with `first[i] == second[j]`, in order of i."""
    order = np.argsort(second, kind="stable")
    starts = second[order].searchsorted(first)
    i, rank = ragged(second[order].searchsorted(first, "right") - starts)
    return i, order[starts[i] + rank]


def least_per_group(labels: Array, values: Array) -> Array:
    """For each label that occurs, in ascending order, the index of its least value."""
    order = np.lexsort((values, labels))
    return order[starts_of_runs(labels[order])]


def greatest_per_group(labels: Array, values: Array, count: int) -> Array:
    """For each label from 0 to `count`, its greatest value, and at least zero."""
    greatest = np.zeros(count)
    np.maximum.at(greatest, labels, values)
    return greatest


def sum_per_group(labels: Array, values: Array, count: int) -> Array:
    """For each label from 0 to `count`, the sum of its values, which may have further axes."""
    columns = values.reshape(len(values), int(np.prod(values.shape[1:]))).T
    sums = np.array([np.bincount(labels, column, count) for column in columns])
    return sums.T.reshape(count, *values.shape[1:])


def starts_of_runs(labels: Array) -> Array:
    """Whether each label is the first, or differs from the one before."""
    starts = np.ones(len(labels), bool)
    starts[1:] = labels[1:] != labels[:-1]
    return starts


def ends_of_runs(labels: Array) -> Array:
    """Whether each label is the last, or differs from the one after."""
    return starts_of_runs(labels[::-1])[::-1]


def unique_pairs(first: Array, second: Array) -> tuple[Array, Array]:
    """The distinct pairs of values, sorted by the first and then by the second."""
    order = np.lexsort((second, first))
    distinct = order[starts_of_runs(first[order]) | starts_of_runs(second[order])]
    return first[distinct], second[distinct]


def _sortable_pairs(first: Array, second: Array) -> Array:
    """One number for each pair, which numpy orders by the first value and then by the second.

    That is how it orders complex numbers, by their real and imaginary parts. Neither value is rounded.
    """
    return first + 1j * second


def search_in_groups(labels: Array, values: Array, wanted_labels: Array, wanted: Array) -> Array:
    """For values sorted within ascending labels: the index of the last that is at most each wanted value.

    The index stays within the wanted label's group, which must not be empty.
    """
    found = _sortable_pairs(labels, values).searchsorted(_sortable_pairs(wanted_labels, wanted), "right") - 1
    return np.maximum(found, labels.searchsorted(wanted_labels))


def read_only(array: Array) -> Array:
    """Protect the array against writing, and return it."""
    array.flags.writeable = False
    return array


def hash_integers(numbers: Array) -> Array:
    """A 64-bit hash of each whole number, for an order that looks random and is the same in every run.

    Multiplying by an odd constant and the xor-shift are both invertible, so distinct numbers stay distinct.
    """
    mixed = numbers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    return (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)


def subsample(rows: Array, max_count: int) -> Array:
    """At most `max_count` of the rows, in their order, picked as if at random."""
    if len(rows) <= max_count:
        return rows
    hashes = hash_integers(np.arange(len(rows)))
    chosen = hashes.argpartition(max_count)[:max_count]
    return rows[np.sort(chosen)]
