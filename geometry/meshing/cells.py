"""How far flat cells stray from the surface that they stand for.

Arrays here have the three coordinates first and the cells last, which numpy handles fastest.
"""

import numpy as np

from ..arrays import Array
from ..kernel import simplex
from .density import STEPS, Density, weight_load

_TINY = 1e-30
_INNER = np.arange(1, STEPS, dtype=np.float32) / STEPS
TRIANGLE_SAMPLES = simplex.exponents(STEPS) / STEPS


def _dot(first: Array, second: Array) -> Array:
    total = first[0] * second[0]
    total += first[1] * second[1]
    total += first[2] * second[2]
    return total


def _cross(first: Array, second: Array) -> Array:
    return np.stack([first[i - 2] * second[i - 1] - first[i - 1] * second[i - 2] for i in range(3)])


def _length(vectors: Array) -> Array:
    return np.sqrt(_dot(vectors, vectors))


def _unit(vectors: Array) -> Array:
    return vectors / (_length(vectors) + _TINY)


def _angle(first: Array, second: Array) -> Array:
    return np.arctan2(_length(_cross(first, second)), _dot(first, second))


def chord_errors(lines: Array) -> Array:
    """For samples shaped (3, steps, ...): the greatest distance from the chord of each line."""
    chords, offsets = lines[:, -1:] - lines[:, :1], lines[:, 1:-1] - lines[:, :1]
    along = np.clip(_dot(offsets, chords) / (_dot(chords, chords) + _TINY), 0, 1)
    rest = offsets - along * chords
    return np.sqrt(_dot(rest, rest).max(axis=0))


def turning(lines: Array) -> Array:
    """The angle through which each line of samples turns from end to end."""
    legs = _unit(np.diff(lines, axis=1))
    return _angle(legs[:, :-1], legs[:, 1:]).sum(axis=0) * STEPS / (STEPS - 1)


def _flat_errors(samples: Array, corners: list[Array], normal: Array, height: Array) -> Array:
    """Squared distances to a convex polygon, given the heights above it."""
    outside = np.zeros_like(height)
    negligible = 1e-5 * _length(corners[2] - corners[0]) + _TINY  # an edge at a pole points nowhere
    for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
        outward = _cross(end - start, normal)
        outward /= _length(outward) + negligible
        np.maximum(outside, _dot(samples, outward) - _dot(start, outward), out=outside)
    return np.where(_dot(normal, normal) > 0.5, height**2 + outside**2, np.inf)


def quad_errors(cells: Array) -> tuple[Array, Array]:
    """For samples shaped (3, steps, steps, cells): each cell's error, and the share that u causes.

    The error holds whichever way the quad is split. Inside, it is the lesser of two bounds: the
    distance at equal parameters, which is always valid, and the distance to the quad itself,
    which does not charge for a surface that merely slides within its own plane.
    """
    along = chord_errors(cells[:, :, ::STEPS]).max(axis=0)
    across = chord_errors(cells[:, ::STEPS].swapaxes(1, 2)).max(axis=0)
    a, b, c, d = (cells[:, u, v, None, None] for u, v in ((0, 0), (-1, 0), (-1, -1), (0, -1)))
    s, t, inner = _INNER[:, None, None], _INNER[:, None], cells[:, 1:-1, 1:-1]
    twist, normal = a - b + c - d, _unit(_cross(c - a, d - b))
    miss = inner - (a + s * (b - a) + t * (d - a + s * twist))
    # The two ways to split the quad lie this many twists above and below the bilinear patch.
    above, below = np.minimum(s, t) - s * t, np.maximum(s + t - 1, 0) - s * t
    lift, warp = _dot(miss, normal), _dot(twist, normal)
    slide = np.sqrt(np.maximum(_dot(miss, miss) - lift**2, 0))
    height = np.maximum(np.abs(lift - above * warp), np.abs(lift - below * warp))
    parametric = height**2 + (slide + np.maximum(above, -below) * _length(twist)) ** 2
    # Sliding sideways over a warped quad changes the height, by at most the quad's own depth.
    width = np.minimum(_length(b - a + c - d), _length(d - a + c - b)) / 2
    height = height + np.abs(warp) * np.minimum(slide / (width + _TINY), 0.5) / 2
    inside = np.sqrt(
        np.minimum(parametric, _flat_errors(inner, [a, b, c, d], normal, height)).max(axis=(0, 1))
    )
    shared = np.maximum(np.abs(warp[0, 0]) / 4, inside - along - across)
    share = (along + shared / 2 + _TINY) / (along + across + shared + 2 * _TINY)
    return np.maximum(inside, np.maximum(along, across)), share


def quad_loads(cells: Array, density: Density) -> list[tuple[Array, Array]]:
    """The loads other than distance, each with the share of it that u causes."""
    loads = []
    along = _length(cells[:, -1, ::STEPS] - cells[:, 0, ::STEPS]).max(axis=0)
    across = _length(cells[:, ::STEPS, -1] - cells[:, ::STEPS, 0]).max(axis=0)
    if density.max_edge:
        diagonal = _length(cells[:, -1, ::STEPS] - cells[:, 0, ::-STEPS]).max(axis=0)
        longest = np.maximum(diagonal, np.maximum(along, across))
        loads.append((density.edge_load(longest), along**2 / (along**2 + across**2 + _TINY)))
    if density.max_angle:
        normals = _cross(cells[:, 1:, 1:] - cells[:, :-1, :-1], cells[:, :-1, 1:] - cells[:, 1:, :-1])
        normals = _unit(normals)
        bends = []
        for lines, facing, length in (
            (cells, normals, along),
            (cells.swapaxes(1, 2), normals.swapaxes(1, 2), across),
        ):
            tipping = _angle(facing[:, :-1], facing[:, 1:]).sum(axis=0).max(axis=0) * STEPS / (STEPS - 1)
            bends.append(density.angle_load(np.maximum(tipping, turning(lines[:, :, STEPS // 2])), length))
        loads.append((np.maximum(*bends), bends[0] / (bends[0] + bends[1] + _TINY)))
    return loads


def weight_loads(weights: Array) -> tuple[Array, Array]:
    """For weights shaped (steps, steps, cells): their load, and the share that u causes."""
    along, across = (weight_load(weights.min(axis), weights.max(axis)).max(axis=0) for axis in (0, 1))
    return np.maximum(along, across), along / (along + across + _TINY)


def triangle_errors(cells: Array) -> Array:
    """For samples shaped (3, TRIANGLE_SAMPLES, cells): each triangle's error."""
    sides = simplex.sides(STEPS)
    edges = chord_errors(cells[:, sides.T]).max(axis=0)
    corners = [cells[:, side[:1]] for side in sides]
    interior = TRIANGLE_SAMPLES.all(axis=1)
    inner = cells[:, interior]
    miss = inner - sum(
        corner * share[:, None] for corner, share in zip(corners, TRIANGLE_SAMPLES[interior].T, strict=True)
    )
    normal = _unit(_cross(corners[1] - corners[0], corners[2] - corners[0]))
    squares = np.minimum(_dot(miss, miss), _flat_errors(inner, corners, normal, _dot(miss, normal)))
    return np.maximum(edges, np.sqrt(squares.max(axis=0)))


def triangle_loads(cells: Array, density: Density) -> Array:
    """The greatest load other than distance on each triangle."""
    if not (density.max_edge or density.max_angle):
        return np.zeros(cells.shape[-1])
    sides = cells[:, simplex.sides(STEPS).T]
    longest = _length(sides[:, -1] - sides[:, 0]).max(axis=0)
    a, b, c = (cells[:, corner] for corner in simplex.lattice(STEPS).T)
    normals = _unit(_cross(b - a, c - a))
    tipping = 2 * _angle(normals, normals.mean(axis=1, keepdims=True)).max(axis=0) * STEPS / (STEPS - 1)
    angles = np.maximum(tipping, turning(sides).max(axis=0))
    return np.maximum(density.edge_load(longest), density.angle_load(angles, longest))
