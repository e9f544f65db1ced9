"""Rotation-minimising frames: normals that follow a curve without twisting."""

import numpy as np

from ..arrays import Array, cross, divide, dot, norm, perpendicular, reject, running_total, unit

UP = np.array([0.0, 0, 1])
# A mitre stretches a profile by at most this much, or a hairpin would grow a spike.
MITRE_LIMIT = 4.0
# A chord that leaves the tangent at either of its ends by over 60°, the angle of this cosine, spans a corner.
_CORNER_COSINE = 0.5


def turn_about(vectors: Array, axes: Array, angles: Array | float) -> Array:
    """Rotate vectors about unit axes, anticlockwise as seen from where the axis points."""
    angles = np.asarray(angles)[..., None]
    radial = reject(vectors, axes)
    return vectors + radial * (np.cos(angles) - 1) + cross(axes, vectors) * np.sin(angles)


def roll_between(first: Array, second: Array, axes: Array) -> Array:
    """The signed angle about the axes from the first vectors to the second."""
    return np.arctan2(dot(cross(first, second), axes), dot(first, reject(second, axes)))


def _reflect(vectors: Array, mirror_normals: Array) -> Array:
    """Reflect vectors in planes with these unit normals. A zero normal leaves its vector as it is."""
    return vectors - 2 * dot(vectors, mirror_normals)[..., None] * mirror_normals


def rotate_with_tangents(normals: Array, tangents: Array, new_tangents: Array) -> Array:
    """Rotate normals by the least rotation that takes their tangents to the new ones.

    A half turn has no least rotation; it is made about the normal, which stays as it is.
    """
    # On vectors at right angles to the tangent, that rotation equals a reflection along the bisector.
    bisectors = tangents + new_tangents
    bisectors = np.where(norm(bisectors)[..., None] > 1e-7, unit(bisectors), 0)
    return unit(reject(_reflect(normals, bisectors), new_tangents))


def level_normal(tangent: Array, up: Array) -> Array:
    """The unit normal to one tangent that is nearest to `up`, or a fixed choice if the two are parallel."""
    normal = reject(up, tangent)
    if norm(normal) > 1e-6:
        return unit(normal)
    # As if the traveller had faced +Y and then pitched up or down.
    ahead = np.array([0.0, 1, 0]) if abs(up[1]) < 0.9 else perpendicular(up)
    return unit(reject(-np.sign(up @ tangent) * ahead, tangent))


def transport(points: Array, tangents: Array, first_normal: Array) -> Array:
    """The normals of a rotation-minimising frame at (n, 3) samples of a curve.

    This is the double reflection method (Wang, Jüttler, Zheng and Liu). A step turns all normals alike, so
    each step is applied to a reference normal and recorded as a roll angle. A cumulative sum of the angles
    then replaces the loop over samples.
    """
    # Where the path doubles back, the reference keeps its direction. Level references therefore make the
    # frame turn about the vertical there, and not flip upside down.
    level_normals = reject(UP, tangents)
    references = np.where(norm(level_normals)[:, None] > 1e-3, unit(level_normals), perpendicular(tangents))

    # The first reflection is along the chord. At a corner or a repeated point the chord is useless, and
    # reflecting along the tangent gives the least rotation.
    chords = np.diff(points, axis=0)
    directions = unit(chords)
    use_chord = dot(directions, tangents[:-1]) > _CORNER_COSINE
    use_chord &= dot(directions, tangents[1:]) > _CORNER_COSINE
    use_chord &= norm(chords) > 1e-9 * np.abs(points).max()
    mirror_normals = np.where(use_chord[:, None], directions, tangents[:-1])
    reflected_normals = _reflect(references[:-1], mirror_normals)
    reflected_tangents = _reflect(tangents[:-1], mirror_normals)

    # The second reflection takes the reflected tangent to the next tangent.
    next_normals = rotate_with_tangents(reflected_normals, -reflected_tangents, tangents[1:])
    rolls = running_total(roll_between(references[1:], next_normals, tangents[1:]))
    first_roll = roll_between(references[0], first_normal, tangents[0])
    return turn_about(references, tangents, rolls + first_roll)


def close_loop(normals: Array, tangents: Array, distances: Array, extra_roll: float = 0.0) -> Array:
    """Roll a closed curve's normals, in proportion to the distance, so that the last matches the first.

    `extra_roll` is a roll that the caller will add between the start and the end, such as a tilt.
    """
    last_normal = rotate_with_tangents(normals[-1], tangents[-1], tangents[0])
    last_normal = turn_about(last_normal, tangents[0], extra_roll)
    mismatch = float(roll_between(last_normal, normals[0], tangents[0]))
    fractions = divide(distances, np.asarray(distances[-1]))
    return turn_about(normals, tangents, mismatch * fractions)
