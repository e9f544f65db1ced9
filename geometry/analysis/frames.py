"""Frames that follow a curve without twisting."""

import numpy as np

from ..arrays import Array, cross, divide, dot, norm, perpendicular, reject, running_total, unit

UP = np.array([0.0, 0, 1])
# A mitre stretches a profile by at most this much, or a hairpin would grow a spike.
MITRE_LIMIT = 4.0


def turn_about(vectors: Array, axes: Array, angles: Array | float) -> Array:
    """Rotate vectors about unit axes, anticlockwise as seen from where the axis points."""
    angles = np.asarray(angles)[..., None]
    across = reject(vectors, axes)
    return vectors + across * (np.cos(angles) - 1) + cross(axes, vectors) * np.sin(angles)


def roll_between(first: Array, second: Array, axes: Array) -> Array:
    """The signed angle about the axes from the first vectors to the second."""
    return np.arctan2(dot(cross(first, second), axes), dot(first, reject(second, axes)))


def carry(normals: Array, tangents: Array, onto: Array) -> Array:
    """Move normals by the least rotation that takes their tangents `onto` new ones.

    A half turn has no least rotation; it is made about the normal, which stays as it is.
    """
    halfway = tangents + onto
    halfway = np.where(norm(halfway)[..., None] > 1e-7, unit(halfway), 0)
    return unit(reject(normals - 2 * dot(normals, halfway)[..., None] * halfway, onto))


def level_normal(tangent: Array, up: Array) -> Array:
    """The direction nearest to `up` that is square to one tangent; a steady choice if vertical."""
    level = reject(up, tangent)
    if norm(level) > 1e-6:
        return unit(level)
    # As if the traveller had faced +Y and then pitched up or down.
    ahead = np.array([0.0, 1, 0]) if abs(up[1]) < 0.9 else perpendicular(up)
    return unit(reject(-np.sign(up @ tangent) * ahead, tangent))


def transport(points: Array, tangents: Array, start: Array) -> Array:
    """Normals of least twist at a row of samples, beginning with `start`.

    Each step is a double reflection (Wang, Jüttler, Zheng and Liu). It is applied to any normal
    and kept as an angle, so that the steps add up without a loop.
    """
    # Where the path doubles back, these stay put. Level ones make that a turn, not a somersault.
    level = reject(UP, tangents)
    references = np.where(norm(level)[:, None] > 1e-3, unit(level), perpendicular(tangents))
    chords = unit(np.diff(points, axis=0))
    # Across a corner there is no chord to reflect in; the tangent gives the least rotation.
    sound = (dot(chords, tangents[:-1]) > 0.5) & (dot(chords, tangents[1:]) > 0.5)
    sound &= norm(np.diff(points, axis=0)) > 1e-9 * np.abs(points).max()
    mirrors = np.where(sound[:, None], chords, tangents[:-1])
    normal, tangent = (v - 2 * dot(v, mirrors)[:, None] * mirrors for v in (references[:-1], tangents[:-1]))
    moved = carry(normal, -tangent, tangents[1:])
    rolls = running_total(roll_between(references[1:], moved, tangents[1:]))
    return turn_about(references, tangents, rolls + roll_between(references[0], start, tangents[0]))


def close_loop(normals: Array, tangents: Array, distances: Array, extra: float = 0.0) -> Array:
    """Spread the roll by which a loop's last normal misses its first evenly along the length.

    `extra` is a roll that will be added between the start and the end, such as a tilt.
    """
    arriving = carry(normals[-1], tangents[-1], tangents[0])
    gap = float(roll_between(turn_about(arriving, tangents[0], extra), normals[0], tangents[0]))
    return turn_about(normals, tangents, gap * divide(distances, np.asarray(distances[-1])))
