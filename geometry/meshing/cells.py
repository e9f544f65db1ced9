"""Measure how far flat cells deviate from the surface that they stand for.

Each cell comes as a regular pattern of points on the surface, `STEPS` intervals to a side. The errors are
those at the samples, so they are measurements rather than bounds; `density.MARGIN` allows for that.

Arrays here have the three coordinates first and the cells last, which numpy handles fastest.
"""

import numpy as np

from ..arrays import Array
from ..kernel import simplex
from .density import STEPS, Density, weight_load

# Added to divisors that may be zero.
_TINY = 1e-30
# A line turns evenly if its least turn at a sample is above this fraction of its greatest.
_EVEN_TURNING = 0.5
# (STEPS - 1,) the fractions along a side at which the interior samples lie.
_INTERIOR_FRACTIONS = np.arange(1, STEPS, dtype=np.float32) / STEPS
#: (samples, 3) the barycentric coordinates at which a triangle is sampled.
TRIANGLE_SAMPLES = simplex.exponents(STEPS) / STEPS

#: Two arrays shaped (cells,): each quad's load, and the fraction of it that the u direction causes.
QuadLoad = tuple[Array, Array]


def _dot(first: Array, second: Array) -> Array:
    total = first[0] * second[0]
    total += first[1] * second[1]
    total += first[2] * second[2]
    return total


def _cross(first: Array, second: Array) -> Array:
    return np.stack(
        [
            first[1] * second[2] - first[2] * second[1],
            first[2] * second[0] - first[0] * second[2],
            first[0] * second[1] - first[1] * second[0],
        ]
    )


def _length(vectors: Array) -> Array:
    return np.sqrt(_dot(vectors, vectors))


def _unit(vectors: Array) -> Array:
    return vectors / (_length(vectors) + _TINY)


def _angle(first: Array, second: Array) -> Array:
    return np.arctan2(_length(_cross(first, second)), _dot(first, second))


def _extend_to_ends(angles: Array) -> Array:
    """Scale up angles that were measured from the middle of the first step to the middle of the last."""
    return angles * STEPS / (STEPS - 1)


def chord_errors(lines: Array) -> Array:
    """For samples shaped (3, STEPS + 1, ...): the greatest distance of each line from its chord."""
    chords = lines[:, -1:] - lines[:, :1]
    offsets = lines[:, 1:-1] - lines[:, :1]
    fractions = np.clip(_dot(offsets, chords) / (_dot(chords, chords) + _TINY), 0, 1)
    residuals = offsets - fractions * chords
    return np.sqrt(_dot(residuals, residuals).max(axis=0))


def turning_angles(lines: Array) -> tuple[Array, Array]:
    """For samples shaped (3, STEPS + 1, ...): the angle through which each line turns from end to end, and
    whether that is spread evenly along it."""
    directions = _unit(np.diff(lines, axis=1))
    turns = _angle(directions[:, :-1], directions[:, 1:])
    return _extend_to_ends(turns.sum(axis=0)), turns.min(axis=0) > _EVEN_TURNING * turns.max(axis=0)


def _squared_polygon_distances(samples: Array, corners: list[Array], normal: Array, height: Array) -> Array:
    """From samples to a convex polygon, given their heights above it. Infinite if it has no normal."""
    outside = np.zeros_like(height)
    # An edge that has collapsed at a pole has no direction. This makes its outward vector vanish.
    negligible = 1e-5 * _length(corners[2] - corners[0]) + _TINY
    for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
        outward = _cross(end - start, normal)
        outward /= _length(outward) + negligible
        np.maximum(outside, _dot(samples, outward) - _dot(start, outward), out=outside)
    has_normal = _dot(normal, normal) > 0.5
    return np.where(has_normal, height**2 + outside**2, np.inf)


def quad_errors(cells: Array) -> tuple[Array, Array]:
    """For samples shaped (3, STEPS + 1, STEPS + 1, cells): each quad's error, and the fraction due to u.

    The error holds whichever diagonal the quad is split along.
    """
    u_error = chord_errors(cells[:, :, ::STEPS]).max(axis=0)
    v_error = chord_errors(cells[:, ::STEPS].swapaxes(1, 2)).max(axis=0)
    interior_error, warp = _quad_interior_errors(cells)
    # What the sides do not explain comes from the twist, and is charged to both directions equally.
    twist_error = np.maximum(np.abs(warp) / 4, interior_error - u_error - v_error)
    u_fraction = (u_error + twist_error / 2 + _TINY) / (u_error + v_error + twist_error + 2 * _TINY)
    return np.maximum(interior_error, np.maximum(u_error, v_error)), u_fraction


def _quad_interior_errors(cells: Array) -> tuple[Array, Array]:
    """Each quad's error at its interior samples; and its warp, which is its twist along its normal.

    The error is the lesser of two bounds: the distance at equal parameters, which is always valid, and the
    distance to the quad itself, which does not charge for a surface that merely slides within its plane.
    """
    a, b, c, d = (cells[:, u, v, None, None] for u, v in ((0, 0), (-1, 0), (-1, -1), (0, -1)))
    s = _INTERIOR_FRACTIONS[:, None, None]
    t = _INTERIOR_FRACTIONS[:, None]
    interior = cells[:, 1:-1, 1:-1]
    twist = a - b + c - d
    normal = _unit(_cross(c - a, d - b))
    warp = _dot(twist, normal)

    # The offset of each sample from the bilinear patch through the corners, along the normal and across it.
    offset = interior - (a + s * (b - a) + t * (d - a + s * twist))
    normal_offset = _dot(offset, normal)
    tangential_offset = np.sqrt(np.maximum(_dot(offset, offset) - normal_offset**2, 0))

    # The two triangulations of the quad lie these multiples of the twist above and below the bilinear patch.
    above = np.minimum(s, t) - s * t
    below = np.maximum(s + t - 1, 0) - s * t
    height = np.maximum(np.abs(normal_offset - above * warp), np.abs(normal_offset - below * warp))
    parametric_bound = height**2 + (tangential_offset + np.maximum(above, -below) * _length(twist)) ** 2

    # Sliding sideways over a warped quad changes the height, by at most the depth of the quad.
    width = np.minimum(_length(b - a + c - d), _length(d - a + c - b)) / 2
    height = height + np.abs(warp) * np.minimum(tangential_offset / (width + _TINY), 0.5) / 2
    geometric_bound = _squared_polygon_distances(interior, [a, b, c, d], normal, height)
    return np.sqrt(np.minimum(parametric_bound, geometric_bound).max(axis=(0, 1))), warp[0, 0]


def quad_loads(cells: Array, density: Density) -> list[QuadLoad]:
    """The loads from the limits on edge length and on angle, for those of the two that are set."""
    loads = []
    u_length = _length(cells[:, -1, ::STEPS] - cells[:, 0, ::STEPS]).max(axis=0)
    v_length = _length(cells[:, ::STEPS, -1] - cells[:, ::STEPS, 0]).max(axis=0)
    if density.max_edge:
        diagonal = _length(cells[:, -1, ::STEPS] - cells[:, 0, ::-STEPS]).max(axis=0)
        longest = np.maximum(diagonal, np.maximum(u_length, v_length))
        loads.append((density.edge_load(longest), u_length**2 / (u_length**2 + v_length**2 + _TINY)))
    if density.max_angle:
        # The normal of each small quad between the samples, from its diagonals.
        normals = _unit(_cross(cells[:, 1:, 1:] - cells[:, :-1, :-1], cells[:, :-1, 1:] - cells[:, 1:, :-1]))
        u_load = _angle_load_along_u(cells, normals, u_length, density)
        v_load = _angle_load_along_u(cells.swapaxes(1, 2), normals.swapaxes(1, 2), v_length, density)
        loads.append((np.maximum(u_load, v_load), u_load / (u_load + v_load + _TINY)))
    return loads


def _angle_load_along_u(cells: Array, normals: Array, lengths: Array, density: Density) -> Array:
    """From how far each quad's normal turns along u, or the tangent of its middle line."""
    normal_turn = _extend_to_ends(_angle(normals[:, :-1], normals[:, 1:]).sum(axis=0).max(axis=0))
    line_turn, is_even = turning_angles(cells[:, :, STEPS // 2])
    return np.maximum(
        density.angle_load(normal_turn, lengths, False), density.angle_load(line_turn, lengths, is_even)
    )


def weight_loads(weights: Array) -> QuadLoad:
    """The load from rational weights, shaped (STEPS + 1, STEPS + 1, cells)."""
    u_load = weight_load(weights.min(axis=0), weights.max(axis=0)).max(axis=0)
    v_load = weight_load(weights.min(axis=1), weights.max(axis=1)).max(axis=0)
    return np.maximum(u_load, v_load), u_load / (u_load + v_load + _TINY)


def triangle_errors(cells: Array) -> Array:
    """For points at `TRIANGLE_SAMPLES`, shaped (3, samples, cells): each triangle's error.

    Inside, it is the lesser of the same two bounds as for a quad.
    """
    side_samples = simplex.sides(STEPS)
    side_error = chord_errors(cells[:, side_samples.T]).max(axis=0)
    corners = [cells[:, side[:1]] for side in side_samples]
    is_interior = TRIANGLE_SAMPLES.all(axis=1)
    interior = cells[:, is_interior]
    barycentric = TRIANGLE_SAMPLES[is_interior].T
    offset = interior - sum(
        corner * coordinate[:, None] for corner, coordinate in zip(corners, barycentric, strict=True)
    )
    normal = _unit(_cross(corners[1] - corners[0], corners[2] - corners[0]))
    parametric_bound = _dot(offset, offset)
    geometric_bound = _squared_polygon_distances(interior, corners, normal, _dot(offset, normal))
    return np.maximum(side_error, np.sqrt(np.minimum(parametric_bound, geometric_bound).max(axis=0)))


def triangle_loads(cells: Array, density: Density) -> Array:
    """Each triangle's greater load from the limits on edge length and on angle."""
    if not (density.max_edge or density.max_angle):
        return np.zeros(cells.shape[-1])
    sides = cells[:, simplex.sides(STEPS).T]
    longest = _length(sides[:, -1] - sides[:, 0]).max(axis=0)
    # The normals of the small triangles between the samples spread twice as far as any is from their mean.
    a, b, c = (cells[:, corner] for corner in simplex.lattice(STEPS).T)
    normals = _unit(_cross(b - a, c - a))
    normal_turn = _extend_to_ends(2 * _angle(normals, normals.mean(axis=1, keepdims=True)).max(axis=0))
    angles = np.maximum(normal_turn, turning_angles(sides)[0].max(axis=0))
    return np.maximum(density.edge_load(longest), density.angle_load(angles, longest, False))
