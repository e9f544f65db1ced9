"""The tight box round some shapes.

The shapes are sampled, along their edges and inside them. For each of the six directions, the samples that
could lead to the extreme are improved by a pattern search, which runs for all of them at once.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Array, dot, norm, uv_grid
from ..brep.face_bank import FaceBank
from ..brep.sampling import SampleGrids
from ..brep.steps import SteppedCurves
from ..brep.subfaces import smooth_faces
from ..shapes.curve import Curve
from ..shapes.kinds import Shape, shape_list
from ..shapes.trimmed import spans_of

_DIRECTIONS = np.vstack([-np.eye(3), np.eye(3)])
_MAX_SEEDS = 48  # for each direction
#: (trials, parameters) the offsets that a round of a search tries
_CURVE_PATTERN = np.linspace(-1, 1, 17)[:, None]
_SURFACE_PATTERN = uv_grid(*[np.linspace(-1, 1, 7)] * 2)
_MAX_ROUNDS = 40
# A search ends when its trials differ by less than this many times the rounding noise.
_SETTLED = 1000


def bounds(shapes: Shape | Iterable[Shape]) -> tuple[Array, Array]:
    """The lowest and the highest corner of the box round the shapes themselves, not their nets."""
    listed = shape_list(shapes)
    extremes = np.full(len(_DIRECTIONS), -np.inf)
    if curves := [spans_of(shape) for shape in listed if isinstance(shape, Curve)]:
        extremes = _curve_extremes(SteppedCurves.from_spans(curves), extremes)
    if patches := [shape for shape in listed if not isinstance(shape, Curve)]:
        bank = FaceBank.of(smooth_faces(patches).faces)
        extremes = _interior_extremes(bank, _curve_extremes(bank.curves, extremes))
    return -extremes[:3], extremes[3:]


def _seeds(hopes: Array, extremes: Array, noise: float) -> tuple[Array, Array]:
    """For (samples, directions) heights that may be reached: the pairs that could beat the extreme."""
    most_hopeful = np.argsort(-hopes, axis=0)[:_MAX_SEEDS]
    ranks, directions = np.nonzero(np.take_along_axis(hopes, most_hopeful, axis=0) > extremes + noise)
    return most_hopeful[ranks, directions], directions


class _Search(NamedTuple):
    """Each array has a row for each seed."""

    #: The index of its curve or its face, and that of its direction
    shapes: Array
    directions: Array
    #: Parameters: where it is, how far it looks, and the lowest and highest that it may take
    centres: Array
    spacings: Array
    low: Array
    high: Array


def _climb(
    heights_at: Callable[[_Search, Array], Array],
    search: _Search,
    pattern: Array,
    extremes: Array,
    noise: float,
) -> Array:
    """The new extremes. A seed's pattern of trials shrinks unless the best is at its border."""
    extremes = extremes.copy()
    pattern_step = np.diff(np.unique(pattern))[0]
    for _ in range(_MAX_ROUNDS):
        if not len(search.shapes):
            break
        trials = (search.centres[:, None] + search.spacings[:, None] * pattern).clip(
            search.low[:, None], search.high[:, None]
        )
        heights = heights_at(search, trials)
        best = heights.argmax(axis=1)
        peaks = heights.max(axis=1)
        np.maximum.at(extremes, search.directions, peaks)
        centres = trials[np.arange(len(best)), best]
        is_at_rim = (np.abs(centres - search.centres) > 0.99 * search.spacings).any(axis=1)
        is_at_rim &= peaks > heights[:, len(pattern) // 2] + noise
        spreads = peaks - np.where(np.isfinite(heights), heights, peaks[:, None]).min(axis=1)
        goes_on = (spreads > _SETTLED * noise) & (
            peaks + spreads * np.where(is_at_rim, 2, 0.5) > extremes[search.directions]
        )
        spacings = search.spacings * np.where(is_at_rim, 1, pattern_step)[:, None]
        search = _Search(*(table[goes_on] for table in search._replace(centres=centres, spacings=spacings)))
    return extremes


def _curve_extremes(curves: SteppedCurves, extremes: Array) -> Array:
    steps = curves.steps
    heights = steps.points @ _DIRECTIONS.T
    extremes = np.maximum(extremes, heights.max(axis=(0, 1)))
    # A step in which the height is constant, as all round the rim of a cylinder, has nothing to add.
    margins = np.minimum(steps.margins[:, None], 2 * np.ptp(heights, axis=1))
    seeds, directions = _seeds(heights.max(axis=1) + margins, extremes, curves.noise)
    low, middle, high = steps.t[seeds].T[..., None]

    def heights_at(search: _Search, t: Array) -> Array:
        points = curves.at(search.shapes.repeat(t.shape[1]), t.ravel()).reshape(*t.shape[:2], 3)
        return dot(points, _DIRECTIONS[search.directions, None])

    search = _Search(steps.curves[seeds], directions, middle, high - middle, low, high)
    return _climb(heights_at, search, _CURVE_PATTERN, extremes, curves.noise)


def _interior_extremes(bank: FaceBank, extremes: Array) -> Array:
    """A surface that is straight along u or v has its extremes on its edges."""
    is_ruled = ((bank.surfaces.degrees == 1) & (bank.surfaces.span_counts == 1)).any(axis=1)
    faces = np.flatnonzero(~is_ruled)
    if not len(faces):
        return extremes
    grids = SampleGrids(bank.surfaces, faces, bank.uv_boxes[faces], bank.is_affine[faces])
    heights = grids.points @ _DIRECTIONS.T
    # Between the samples, a surface may rise by about as much as it bends.
    margins = np.zeros(heights.shape)
    spacings = np.zeros(grids.uv.shape)
    is_inside = bank.contains(faces[grids.grids], grids.uv)
    for axis in (0, 1):
        first, second = grids.neighbours(axis)
        bulges = (
            norm(grids.points[second] - grids.points[first])
            * norm(grids.normals[second] - grids.normals[first])
            / 2
        )
        bulges = np.minimum(
            bulges[:, None], 2 * np.abs(heights[second] - heights[first]) + bulges[:, None] / 4
        )
        axis_margins = np.zeros(heights.shape)
        for samples in (first, second):
            axis_margins[samples] = np.maximum(axis_margins[samples], bulges)
            spacings[samples, axis] = np.maximum(
                spacings[samples, axis], grids.uv[second, axis] - grids.uv[first, axis]
            )
        margins += axis_margins
    extremes = np.maximum(extremes, heights[is_inside].max(axis=0, initial=-np.inf))
    # Samples that are trimmed away are seeds too, as a peak may lie just inside a loop. But they come last.
    hopes = np.where(
        is_inside[:, None], heights + margins, np.minimum(heights + margins, extremes + margins / 100)
    )
    seeds, directions = _seeds(hopes, extremes, bank.curves.noise)
    seed_faces = faces[grids.grids[seeds]]
    box_areas = np.diff(bank.uv_boxes, axis=1).prod(axis=2)[:, 0]
    is_trimmed = (np.bincount(bank.loops.loop_regions, bank.loops.areas) < (1 - 1e-9) * box_areas)[
        faces
    ].any()

    def heights_at(search: _Search, uv: Array) -> Array:
        found = dot(bank.surfaces.at(search.shapes, uv), _DIRECTIONS[search.directions, None])
        if is_trimmed:
            found[
                ~bank.contains(search.shapes.repeat(uv.shape[1]), uv.reshape(-1, 2)).reshape(found.shape)
            ] = -np.inf
        return found

    search = _Search(
        seed_faces, directions, grids.uv[seeds], spacings[seeds], *bank.uv_boxes[seed_faces].swapaxes(0, 1)
    )
    with np.errstate(invalid="ignore"):  # a seed with no trial on its face ends
        return _climb(heights_at, search, _SURFACE_PATTERN, extremes, bank.curves.noise)
