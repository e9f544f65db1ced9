"""A checksum of all that the preview's tables depend on, besides the layout.

The tables fix which edges are welded, and how the faces are oriented. Moving points changes that only when
a free side meets or leaves another, when coincident points come apart, or when a patch is mirrored.
"""

import zlib
from collections import Counter
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from .....geometry.arrays import Array, dot
from .....geometry.kernel import simplex
from .....geometry.meshing.mesh import grid_quads
from ..layout import Layout, LayoutEntry, repeat_across_seams

_cached_lattice = cache(simplex.lattice)
# The corners of the two triangles of a quad.
_QUAD_HALVES = [0, 1, 2, 0, 2, 3]


class _NetTopology(NamedTuple):
    """What the checksum needs from a layout's patches."""

    #: (n,) the vertices on free sides: those that are no pole, and no other side has the same vertices.
    free_vertices: Array
    #: (triangles, 3) vertex indices: a triangulation of the control nets.
    triangles: Array
    #: (triangles,) the ascending index of each one's patch.
    triangle_patches: Array


def topology_checksum(layout: Layout, positions: Array) -> int:
    topology = _topology_of(layout)
    points = positions.astype(np.float32)
    if len(topology.triangles):
        starts, ends = points[layout.edges.T]
        is_collapsed = (starts == ends).all(axis=1)
    else:  # curves are never welded
        is_collapsed = np.zeros(len(layout.edges), bool)
    inputs = (points[topology.free_vertices], is_collapsed, _signed_volumes(topology, points) > 0)
    return zlib.crc32(b"".join(values.tobytes() for values in inputs)) % 2**31


def _signed_volumes(topology: _NetTopology, points: Array) -> Array:
    """For each patch, six times the volume of the cone from one corner to its net. Mirroring negates it."""
    patches = topology.triangle_patches
    first_of_patch = patches.searchsorted(patches)
    apexes = points[topology.triangles[first_of_patch, :1]]
    a, b, c = (points[topology.triangles].astype(float) - apexes).swapaxes(0, 1)
    return np.bincount(patches, dot(a, np.cross(b, c)))


@lru_cache(maxsize=16)
def _topology_of(layout: Layout) -> _NetTopology:
    patches = [entry for entry in layout.entries if entry.kind != "curve"]
    sides = [side.tolist() for entry in patches for side in entry.sides()]
    side_uses = Counter[tuple[int, ...]]()
    for side in sides:
        is_pole = len(set(side)) == 1
        if not is_pole:
            side_uses[tuple(min(side, side[::-1]))] += 1  # the same key for either direction
    free_sides = [side for side, uses in side_uses.items() if uses == 1]
    triangles = [_net_triangles(entry) for entry in patches]
    return _NetTopology(
        free_vertices=np.array([vertex for side in free_sides for vertex in side], int),
        triangles=np.concatenate([np.empty((0, 3), int), *triangles]),
        triangle_patches=np.repeat(np.arange(len(patches)), [len(part) for part in triangles]),
    )


def _net_triangles(entry: LayoutEntry) -> Array:
    if entry.kind == "triangle":
        return entry.vertices[_cached_lattice(simplex.degree_of(len(entry.vertices)))]
    quads = grid_quads(repeat_across_seams(entry.vertices, entry.periodic))
    return quads[..., _QUAD_HALVES].reshape(-1, 3)
