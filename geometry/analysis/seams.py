"""How well patches meet along their edges."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .. import checks
from ..arrays import Array, angle_between, groups, norm
from ..proximity import near_pairs
from ..shapes.distance import descend
from ..shapes.kinds import AnyPatch, Patch, shape_list, size_of
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle
from .nearness import closest_point

_SAMPLES = 33
_REACH = 0.01  # of the size
_CORNERS = np.array([[0.0, 0], [1, 0], [0, 1], [0, 0]])


class Seam(NamedTuple):
    """Two patches by number; and at `points` on their seam, the `gaps` and the `angles` of their normals."""

    first: int
    second: int
    points: Array
    gaps: Array
    angles: Array


def closest_normal(patch: AnyPatch, point: Array) -> Array:
    place = closest_point(patch, point).parameter
    return patch.normal(place) if isinstance(patch, Triangle) else patch.normal(*place)


def _places(patch: Patch, side: int, shares: Array) -> Array:
    if isinstance(patch, Triangle):
        return _CORNERS[side] + shares[:, None] * (_CORNERS[side + 1] - _CORNERS[side])
    axis = [axis for axis in (0, 1) if not patch.periodic[axis]][side // 2]
    start, end = patch.domain[1 - axis]
    places = np.column_stack(
        [np.full(len(shares), patch.domain[axis][side % 2]), start + shares * (end - start)]
    )
    return places[:, :: 1 - 2 * axis]


def seams(patches: Patch | Iterable[Patch], reach: float | None = None) -> list[Seam]:
    """Where edges run within `reach` of each other; by default a hundredth of the size."""
    listed = [patch.with_positive_weights() for patch in shape_list(patches, Surface, Triangle)]
    reach = checks.tolerance(reach, _REACH * size_of(listed))
    edges = [
        (number, side, edge.with_domain(0, 1))
        for number, patch in enumerate(listed)
        for side, edge in enumerate(patch.boundaries())
        if edge.size > 1e-6 * patch.size
    ]
    if not edges:
        return []
    shares = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    points = np.array([edge.evaluate(shares) for _, _, edge in edges])
    steps = np.repeat(norm(np.diff(points, axis=1)).max(axis=1), _SAMPLES)
    ours, theirs = near_pairs(points.reshape(-1, 3), points.reshape(-1, 3), steps + reach)
    found = []
    keys = np.where(
        ours // _SAMPLES < theirs // _SAMPLES, ours // _SAMPLES * len(edges) + theirs // _SAMPLES, -1
    )
    for key, members in groups(keys):
        samples, first = np.unique(ours[members] % _SAMPLES, return_index=True)
        if key < 0 or len(samples) < 4:
            continue
        (number, side, edge), (other, other_side, beside) = (edges[k] for k in divmod(key, len(edges)))
        here = points[key // len(edges), samples]
        feet, gaps = descend(beside, here, shares[theirs[members[first]] % _SAMPLES, None])
        # Edges that only meet at a corner come close too, but do not run side by side.
        alike = np.abs((edge.tangent(shares[samples]) * beside.tangent(feet[:, 0])).sum(axis=1)) > 0.98
        kept = (gaps <= reach) & alike & (feet[:, 0] > 0) & (feet[:, 0] < 1)
        if kept.sum() >= 4:
            normals = listed[number]._normals_at(_places(listed[number], side, shares[samples[kept]]))
            angles = angle_between(
                normals, listed[other]._normals_at(_places(listed[other], other_side, feet[kept, 0]))
            )
            found.append(Seam(number, other, here[kept], gaps[kept], np.minimum(angles, np.pi - angles)))
    return found
