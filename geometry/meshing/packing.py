"""Lay UV islands out side by side."""

import numpy as np

from ..arrays import Array, cross, divide, norm

_GAP = 0.01


def pack_islands(corners: Array, uvs: Array, quads: Array, islands: Array) -> Array:
    """Scale each island's unit square to its size in space, and stack the squares on shelves."""
    if not len(uvs):
        return uvs
    used = np.bincount(islands) > 0
    islands = (np.cumsum(used) - 1)[islands]
    sizes = _island_sizes(corners, uvs, quads, islands)
    gap = _GAP * np.sqrt(sizes.prod(axis=1).sum() / np.sqrt(len(sizes)))
    padded = sizes + gap
    side = max(np.sqrt(padded.prod(axis=1).sum()), padded[:, 0].max())
    layouts = [_shelves(padded, side * stretch) for stretch in (1.0, 1.1, 1.2, 1.35)]
    origins = min(layouts, key=lambda layout: (layout + padded).max())
    scales, shifts = (
        np.tile(own / (origins + padded).max(), 4).take(islands, axis=0) for own in (sizes, origins + gap / 2)
    )
    return (uvs.reshape(-1, 8) * scales + shifts).reshape(uvs.shape)


def _island_sizes(corners: Array, uvs: Array, quads: Array, islands: Array) -> Array:
    """Width and height in space: the mean stretch along u and v, scaled to the true area."""
    corners, uvs = (np.ascontiguousarray(own[:, :3].transpose(1, 2, 0)) for own in (corners, uvs))
    first, second = corners[1:] - corners[0]
    (first_u, first_v), (second_u, second_v) = uvs[1:] - uvs[0]
    along, across = (
        norm((first * second_v - second * first_v).T),
        norm((second * first_u - first * second_u).T),
    )
    flat = np.abs(first_u * second_v - first_v * second_u)
    along, across, flat, area = (
        np.bincount(islands, value * (1 + quads))
        for value in (along, across, flat, norm(cross(first.T, second.T)))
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
