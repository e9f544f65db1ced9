"""How well patches meet along their sides.

Every side is sampled, and samples that lie near another side are projected onto it. Two sides form a seam
where enough of the projections are close and have parallel tangents.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .. import checks
from ..arrays import Array, angle_between, groups, norm
from ..proximity import near_pairs
from ..shapes.curve import Curve
from ..shapes.distance import project_locally
from ..shapes.kinds import AnyPatch, Patch, shape_list, size_of
from ..shapes.surface import Surface
from ..shapes.triangle import Triangle
from .nearness import TRIANGLE_CORNERS, closest_point

_SAMPLE_COUNT = 33  # on each side
_SAMPLE_FRACTIONS = (np.arange(_SAMPLE_COUNT) + 0.5) / _SAMPLE_COUNT
_MIN_SEAM_SAMPLES = 4
_DEFAULT_REACH = 0.01  # of the size
# Tangents count as parallel if the cosine of the angle between them is above this.
_PARALLEL_COSINE = 0.98


class Seam(NamedTuple):
    """Two patches by index; and at `points` on their seam, the `gaps` and the `angles` of their normals."""

    first: int
    second: int
    #: (n, 3) samples on the first patch's side.
    points: Array
    #: (n,) distances to the second patch's side.
    gaps: Array
    #: (n,) radians from 0 to π/2, whichever side the normals point to.
    angles: Array


class _SeamSide(NamedTuple):
    """A side of a patch that has not collapsed to a pole."""

    patch: Patch
    patch_index: int
    #: The side's index in the patch's `boundaries()`.
    side_index: int
    #: The side as a curve over [0, 1].
    curve: Curve

    def normals(self, fractions: Array) -> Array:
        """The patch's normals at fractions of the side's domain."""
        return self.patch._normals_at(_uv_on_side(self.patch, self.side_index, fractions))


def closest_normal(patch: AnyPatch, point: Array) -> Array:
    """The patch's normal at the projection of a point."""
    parameters = closest_point(patch, point).parameter
    if isinstance(patch, Triangle):
        return patch.normal(parameters)
    return patch.normal(*parameters)


def seams(patches: Patch | Iterable[Patch], reach: float | None = None) -> list[Seam]:
    """Where edges run within `reach` of each other; by default a hundredth of the size."""
    patches = [patch.with_positive_weights() for patch in shape_list(patches, Surface, Triangle)]
    reach = checks.tolerance(reach, _DEFAULT_REACH * size_of(patches))
    sides = []
    for patch_index, patch in enumerate(patches):
        for side_index, curve in enumerate(patch.boundaries()):
            if curve.size > 1e-6 * patch.size:
                sides.append(_SeamSide(patch, patch_index, side_index, curve.with_domain(0, 1)))
    if not sides:
        return []
    return list(_seams_between(sides, reach))


def _seams_between(sides: list[_SeamSide], reach: float) -> Iterator[Seam]:
    side_points = np.array([side.curve.evaluate(_SAMPLE_FRACTIONS) for side in sides])
    # The samples of two sides need not line up, so the search radius includes their spacing.
    spacings = norm(np.diff(side_points, axis=1)).max(axis=1)
    all_points = side_points.reshape(-1, 3)
    firsts, seconds = near_pairs(all_points, all_points, np.repeat(spacings, _SAMPLE_COUNT) + reach)
    first_sides, first_samples = np.divmod(firsts, _SAMPLE_COUNT)
    second_sides, second_samples = np.divmod(seconds, _SAMPLE_COUNT)

    # One key for each pair of sides in ascending order, and -1 for the pairs to skip.
    pair_keys = np.where(first_sides < second_sides, first_sides * len(sides) + second_sides, -1)
    for key, members in groups(pair_keys):
        if key < 0:
            continue
        samples, first_occurrences = np.unique(first_samples[members], return_index=True)
        if len(samples) < _MIN_SEAM_SAMPLES:
            continue
        first, second = divmod(key, len(sides))
        guesses = _SAMPLE_FRACTIONS[second_samples[members[first_occurrences]]]
        points = side_points[first, samples]
        seam = _measure_seam(sides[first], sides[second], _SAMPLE_FRACTIONS[samples], points, guesses, reach)
        if seam is not None:
            yield seam


def _measure_seam(
    first: _SeamSide, second: _SeamSide, first_t: Array, points: Array, guesses: Array, reach: float
) -> Seam | None:
    """Project the first side's `points` at `first_t` onto the second side, starting from the `guesses`."""
    projections, gaps = project_locally(second.curve, points, guesses[:, None])
    second_t = projections[:, 0]
    # Sides that only meet at a corner come close too, but are not parallel there.
    cosines = (first.curve.tangent(first_t) * second.curve.tangent(second_t)).sum(axis=1)
    on_seam = (gaps <= reach) & (np.abs(cosines) > _PARALLEL_COSINE) & (second_t > 0) & (second_t < 1)
    if on_seam.sum() < _MIN_SEAM_SAMPLES:
        return None
    angles = angle_between(first.normals(first_t[on_seam]), second.normals(second_t[on_seam]))
    angles = np.minimum(angles, np.pi - angles)
    return Seam(first.patch_index, second.patch_index, points[on_seam], gaps[on_seam], angles)


def _uv_on_side(patch: Patch, side: int, fractions: Array) -> Array:
    """The (n, 2) parameters on the patch at fractions along one of its `boundaries()`."""
    if isinstance(patch, Triangle):
        first_corner, second_corner = TRIANGLE_CORNERS[side], TRIANGLE_CORNERS[side + 1]
        return first_corner + fractions[:, None] * (second_corner - first_corner)
    # Each open axis has two sides: one at the start of its domain, and one at the end.
    open_axes = [axis for axis in (0, 1) if not patch.periodic[axis]]
    fixed_axis = open_axes[side // 2]
    start, end = patch.domain[1 - fixed_axis]
    uv = np.empty((len(fractions), 2))
    uv[:, fixed_axis] = patch.domain[fixed_axis][side % 2]
    uv[:, 1 - fixed_axis] = start + fractions * (end - start)
    return uv
