"""Lay UV islands out side by side.

The method is shelf packing, next fit by decreasing height, tried at a few widths. Each island counts as its
whole rectangle and is never rotated, so the result is not the tightest possible.
"""

import numpy as np

from ..arrays import Array, cross, divide, norm

# The gap between islands, as a fraction of the layout's side. It shrinks slowly with their number.
_GAP = 0.01
# The shelf widths to try, as multiples of the side of a square that the islands would fill exactly.
_WIDTH_FACTORS = (1.0, 1.1, 1.2, 1.35)


def pack_islands(corner_points: Array, uvs: Array, is_quad: Array, islands: Array) -> Array:
    """Scale each island's unit square to its size in space, and fit them all into the unit square.

    For each face, `corner_points` has the (3, 3) positions of its first three corners, `uvs` has its (4, 2)
    texture coordinates, and `islands` has the index of its island.
    """
    if not len(uvs):
        return uvs
    # Renumber the islands so that none is empty.
    has_faces = np.bincount(islands) > 0
    islands = (np.cumsum(has_faces) - 1)[islands]

    sizes = _island_sizes(corner_points, uvs, is_quad, islands)
    gap = _GAP * np.sqrt(sizes.prod(axis=1).sum() / np.sqrt(len(sizes)))
    padded_sizes = sizes + gap
    min_width = max(np.sqrt(padded_sizes.prod(axis=1).sum()), padded_sizes[:, 0].max())
    layouts = [_pack_on_shelves(padded_sizes, min_width * factor) for factor in _WIDTH_FACTORS]
    origins = min(layouts, key=lambda layout: (layout + padded_sizes).max())
    side = (origins + padded_sizes).max()

    # A row of eight numbers for each face is faster than broadcasting a pair over its four corners.
    scales = np.tile(sizes / side, 4).take(islands, axis=0)
    shifts = np.tile((origins + gap / 2) / side, 4).take(islands, axis=0)
    return (uvs.reshape(-1, 8) * scales + shifts).reshape(uvs.shape)


def _island_sizes(corner_points: Array, uvs: Array, is_quad: Array, islands: Array) -> Array:
    """(islands, 2) width and height in space: the mean stretch along u and v, scaled to the true area."""
    # Indexed [corner, coordinate, face], which numpy handles fastest.
    points = np.ascontiguousarray(corner_points[:, :3].transpose(1, 2, 0))
    uvs = np.ascontiguousarray(uvs[:, :3].transpose(1, 2, 0))
    first_edge, second_edge = points[1:] - points[0]
    (first_u, first_v), (second_u, second_v) = uvs[1:] - uvs[0]

    # Only the first triangle of each face is measured, so that of a quad counts twice.
    triangle_counts = np.where(is_quad, 2, 1)

    def sum_by_island(face_values: Array) -> Array:
        return np.bincount(islands, face_values * triangle_counts)

    # The lengths of the partial derivatives, weighted by area in UV.
    u_stretch = sum_by_island(norm((first_edge * second_v - second_edge * first_v).T))
    v_stretch = sum_by_island(norm((second_edge * first_u - first_edge * second_u).T))
    uv_area = sum_by_island(np.abs(first_u * second_v - first_v * second_u))
    area = sum_by_island(norm(cross(first_edge.T, second_edge.T)))
    aspect = np.sqrt(divide(u_stretch, v_stretch, 1))
    return np.sqrt(divide(area, uv_area))[:, None] * np.column_stack([aspect, divide(1, aspect)])


def _pack_on_shelves(sizes: Array, width: float) -> Array:
    """(islands, 2) the lower left corner of each rectangle, in rows no wider than `width`, tallest first."""
    origins = np.empty_like(sizes)
    x = y = shelf_height = 0.0
    for island in np.argsort(-sizes[:, 1], kind="stable"):
        if x + sizes[island, 0] > width:
            x = 0.0
            y += shelf_height
            shelf_height = 0.0
        origins[island] = x, y
        x += sizes[island, 0]
        shelf_height = max(shelf_height, sizes[island, 1])
    return origins
