"""Small numpy idioms that many modules need."""

from collections.abc import Iterator
from math import hypot
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Arrays of floats, indices and flags mix in nearly every expression, so the element type is left open.
Array = NDArray[Any]
_MANY = 3000
_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


def dot(first: Array, second: Array) -> Array:
    return np.einsum("...i,...i->...", first, second)


def norm(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def cross(first: Array, second: Array) -> Array:
    """As numpy's, which takes up to three times as long."""
    if max(first.size, second.size) > _MANY:
        a, b = (np.moveaxis(vectors, -1, 0) for vectors in (first, second))
        return np.moveaxis(np.array([a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)]), 0, -1)
    return first[..., _NEXT] * second[..., _LAST] - first[..., _LAST] * second[..., _NEXT]


def cross2(first: Array, second: Array) -> Array:
    """The z component of the cross product."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def divide(top: Array | float, bottom: Array, otherwise: float = 0.0) -> Array:
    """The quotient, or `otherwise` where the divisor is zero."""
    out = np.full(np.broadcast(top, bottom).shape, otherwise, dtype=float)
    return np.divide(top, bottom, out=out, where=bottom != 0)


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
    return unit(reject(np.eye(3)[np.argmin(np.abs(axes), axis=-1)], axes))


def segment_distance(points: Array, starts: Array, ends: Array) -> Array:
    chords, offsets = ends - starts, points - starts
    along = np.clip(divide(dot(offsets, chords), dot(chords, chords)), 0, 1)
    return norm(offsets - along[..., None] * chords)


def transformed(points: Array, matrix: Array) -> Array:
    """Under an affine 4×4 matrix, which acts on columns."""
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def extent(points: Array) -> float:
    """The diagonal of the box round the points."""
    low, high = corners_round(points)
    return hypot(*(high - low).tolist())


def corners_round(points: Array) -> tuple[Array, Array]:
    """The lowest and the highest corner of the box round the points."""
    columns = np.ascontiguousarray(points.reshape(-1, points.shape[-1]).T)  # numpy is slow across short rows
    return np.minimum.reduce(columns, axis=1), np.maximum.reduce(columns, axis=1)


def best_plane(points: Array) -> tuple[Array, Array]:
    """The centre, and right-handed axes as rows, of which the last is the plane's normal."""
    centre = points.mean(axis=0)
    normal = np.linalg.eigh((points - centre).T @ (points - centre))[1][:, 0]
    normal = normal * np.sign(normal[np.argmax(np.abs(normal))])
    across = perpendicular(normal)
    return centre, np.array([across, np.cross(normal, across), normal])


def running_total(values: Array) -> Array:
    """Cumulative sums along the first axis that start with zero."""
    values = np.asarray(values)
    return np.concatenate([np.zeros((1, *values.shape[1:]), values.dtype), values.cumsum(axis=0)])


def ragged(counts: Array) -> tuple[Array, Array]:
    """For groups of these sizes laid end to end: each item's group, and its place in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def cut_intervals(breaks: Array, pieces: Array | int) -> Array:
    """The breaks, with each interval between them cut into so many equal pieces."""
    counts = np.zeros(len(breaks) - 1, dtype=int) + pieces
    interval, step = ragged(counts)
    return np.append(breaks[interval] + (np.diff(breaks) / counts)[interval] * step, breaks[-1])


def grid_places(us: Array, vs: Array) -> Array:
    """Every u with every v, as rows; v changes fastest."""
    places = np.empty((len(us), len(vs), 2))
    places[..., 0], places[..., 1] = us[:, None], vs
    return places.reshape(-1, 2)


def interval_of(breaks: Array, values: Array) -> Array:
    """The interval between ascending breaks that holds each value, or the nearest one."""
    return np.searchsorted(breaks[1:-1], values, side="right")


def look_up(keys: Array, values: Array, wanted: Array) -> Array:
    """The value of each wanted key among ascending keys, or -1 where there is none."""
    if not len(keys):
        return np.full(wanted.shape, -1)
    places = keys.searchsorted(wanted).clip(max=len(keys) - 1)
    return np.where(keys[places] == wanted, values[places], -1)


def blocks(count: int, size: int) -> Iterator[slice]:
    """Slices that cover `count` items, to bound temporary memory and stay in the cache."""
    size = max(size, 1)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def groups(labels: Array) -> Iterator[tuple[int, Array]]:
    """Each label that occurs, with the places that hold it."""
    if len(labels):
        order = np.argsort(labels, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
            yield int(labels[places[0]]), places


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def scrambled(numbers: Array) -> Array:
    """Distinct whole numbers in an order that looks random, and is the same in every run."""
    mixed = numbers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    return (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)


def thinned(rows: Array, most: int) -> Array:
    """So many of the rows, in their order, picked as if at random."""
    return (
        rows
        if len(rows) <= most
        else rows[np.sort(scrambled(np.arange(len(rows))).argpartition(most)[:most])]
    )
