"""The polygons that stand for the loops of faces in a mesh."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, starts_of_runs
from ...brep.topology import Brep
from ...proximity import components
from ..mesh import edge_keys
from .tiles import Tiles, crossing_segments


class Boundaries(NamedTuple):
    """The nodes round the loops of all faces, in order. Segment i runs from node i to the next."""

    #: (nodes,) each: the face, the next node, and a number that nodes share if they are one point in space
    faces: Array
    following: Array
    vertices: Array
    #: (nodes, 2), (nodes, 3) and (nodes, 2): the parameters, the position, and the place in the chart
    uv: Array
    points: Array
    coordinates: Array
    #: (nodes, 2) whether a parameter means nothing there, as u at a pole
    is_free: Array
    #: (faces,) how far each one's nodes were moved to meet its neighbours
    shifts: Array
    #: (faces,) the fraction of the tolerance that this leaves it, and the factor by which it is lenient
    allowances: Array
    leniencies: Array
    #: (faces,) how far its segments are from its coedges, where that was measured
    errors: Array


def blended_uv(uv: Array, is_free: Array, weights: Array) -> Array:
    """(cells, samples, 2) from corners indexed [cell, corner] and `weights` indexed [sample, corner].

    A corner at a pole takes its free parameter from the other corners.
    """
    blended = weights @ uv
    at_pole = np.flatnonzero(is_free.any(axis=(1, 2)))
    influence = np.where(is_free[at_pole], 1e-12, 1)
    blended[at_pole] = (weights @ (influence * uv[at_pole])) / (weights @ influence)
    return blended


def obstructing_segments(
    boundaries: Boundaries, chord_is_inside: Array, brep: Brep, coedges: Array, leaders: Array
) -> Array:
    """Flags for segments that cross another part of their face's boundary, or that two edges have in common.

    The arrays say of each segment whether its chord is in its face, and give its coedge and its leader.
    """
    found = np.zeros(len(coedges), bool)
    if chord_is_inside.any():
        grid_points = Tiles(boundaries.faces, boundaries.coordinates).to_grid(
            boundaries.faces, boundaries.coordinates
        )
        is_tested = np.isin(boundaries.faces, boundaries.faces[chord_is_inside])
        found[crossing_segments(grid_points, boundaries.following, is_tested)] = True
        found &= chord_is_inside

    real = np.flatnonzero(~brep.is_degenerate[coedges])
    vertices = _vertices_once_welded(boundaries, np.flatnonzero(starts_of_runs(coedges)))
    starts, ends = vertices[real], vertices[boundaries.following[real]]
    keys, chords = np.unique(edge_keys(starts, ends), return_inverse=True)
    leaders = leaders[real]
    some_leader = np.empty(len(keys), int)
    some_leader[chords] = leaders
    is_shared = (np.bincount(chords, some_leader[chords] != leaders) > 0) | (np.bincount(chords) > 2)
    found[real] |= is_shared[chords] | (starts == ends)
    return found


def _vertices_once_welded(boundaries: Boundaries, corners: Array) -> Array:
    """(nodes,) their vertices, of which two are one if a face's boundary touches itself at those corners."""
    keys = np.column_stack([boundaries.faces[corners], boundaries.coordinates[corners].astype(np.float32)])
    order = np.lexsort(keys.T)
    is_repeat = (keys[order[1:]] == keys[order[:-1]]).all(axis=1)
    if not is_repeat.any():
        return boundaries.vertices
    vertices = boundaries.vertices[corners[order]]
    merged = components(boundaries.vertices.max() + 1, vertices[:-1][is_repeat], vertices[1:][is_repeat])
    return merged[boundaries.vertices]
