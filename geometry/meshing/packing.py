"""Lay UV islands out side by side."""

import numpy as np

from ..arrays import Array, divide, norm

_GAP = 0.01


def pack_islands(corners: Array, uvs: Array, quads: Array, islands: Array) -> Array:
    """Scale each island's unit square to its size in space, and stack the squares on shelves."""
    if not len(uvs):
        return uvs
    labels, islands = np.unique(islands, return_inverse=True)
    sizes = _island_sizes(corners, uvs, quads, islands)
    gap = _GAP * np.sqrt(sizes.prod(axis=1).sum() / np.sqrt(len(labels)))
    padded = sizes + gap
    side = max(np.sqrt(padded.prod(axis=1).sum()), padded[:, 0].max())
    layouts = [_shelves(padded, side * stretch) for stretch in (1.0, 1.1, 1.2, 1.35)]
    origins = min(layouts, key=lambda layout: (layout + padded).max())
    packed = uvs * sizes[islands, None] + origins[islands, None] + gap / 2
    return packed / (origins + padded).max()


def _island_sizes(corners: Array, uvs: Array, quads: Array, islands: Array) -> Array:
    """Width and height in space: the mean stretch along u and v, scaled to the true area."""
    first, second = (corners[:, 1:] - corners[:, :1]).transpose(1, 0, 2)
    (first_u, first_v), (second_u, second_v) = (uvs[:, 1:3] - uvs[:, :1]).transpose(1, 2, 0)
    along = norm(first * second_v[:, None] - second * first_v[:, None])
    across = norm(second * first_u[:, None] - first * second_u[:, None])
    flat = np.abs(first_u * second_v - first_v * second_u)
    along, across, flat, area = (
        np.bincount(islands, value * (1 + quads))
        for value in (along, across, flat, norm(np.cross(first, second)))
    )
    aspect = np.sqrt(divide(along, across, 1))
    return np.sqrt(divide(area, flat))[:, None] * np.column_stack([aspect, divide(1, aspect)])


def _shelves(sizes: Array, width: float) -> Array:
    origins = np.empty_like(sizes)
    x = y = height = 0.0
    for island in np.argsort(-sizes[:, 1], kind="stable"):
        if x + sizes[island, 0] > width:
            x, y, height = 0.0, y + height, 0.0
        origins[island] = x, y
        x, height = x + sizes[island, 0], max(height, sizes[island, 1])
    return origins
