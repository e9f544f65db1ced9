"""A checksum of all that the preview's tables depend on, besides the layout.

The tables fix which edges are welded, and which way the faces look. Moving points changes that only
when a free edge meets or leaves another, when points that were one come apart, or when a patch is mirrored.
"""

import zlib
from collections import Counter
from functools import cache, lru_cache

import numpy as np

from .....geometry.arrays import Array, dot
from .....geometry.kernel import simplex
from .....geometry.meshing.mesh import grid_quads
from ..layout import Layout, LayoutEntry

_lattice = cache(simplex.lattice)


def shape_checksum(layout: Layout, positions: Array) -> int:
    free, corners, owner = _outline(layout)
    points = positions.astype(np.float32)
    first, second = points[layout.edges.T]
    a, b, c = (points[corners].astype(float) - points[corners[owner.searchsorted(owner), :1]]).swapaxes(0, 1)
    volumes = np.bincount(owner, dot(a, np.cross(b, c)))
    facts = points[free], (first == second).all(axis=1) & bool(len(corners)), volumes > 0
    return zlib.crc32(b"".join(fact.tobytes() for fact in facts)) % 2**31


@lru_cache(maxsize=16)
def _outline(layout: Layout) -> tuple[Array, Array, Array]:
    """The vertices on edges that are not shared whole; triangles over the nets, and the patch of each."""
    patches = [entry for entry in layout.entries if entry.kind != "curve"]
    sides = [side.tolist() for entry in patches for side in entry.sides()]
    uses = Counter(tuple(min(side, side[::-1])) for side in sides if len(set(side)) > 1)
    free = np.array([vertex for side, count in uses.items() if count == 1 for vertex in side], int)
    triangles = [_triangles(entry) for entry in patches]
    owner = np.repeat(np.arange(len(patches)), [len(part) for part in triangles])
    return free, np.concatenate([np.empty((0, 3), int), *triangles]), owner


def _triangles(entry: LayoutEntry) -> Array:
    if entry.kind == "triangle":
        return entry.vertices[_lattice(simplex.degree_of(len(entry.vertices)))]
    quads = grid_quads(np.pad(entry.vertices, [(0, int(loop)) for loop in entry.wraps], "wrap"))
    return quads[..., [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
