"""Round the corners of a path."""

import numpy as np

from ..analysis.differential import corners
from ..arrays import angle_between, norm
from ..kernel.basis import Basis
from ..kernel.spline import Spline, chain
from ..shapes.curve import Curve

# The seam of a closed path is a corner if the tangent turns by more than this there.
_SEAM_CORNER_ANGLE = np.radians(0.5)


def round_corners(path: Curve, distance: float) -> Curve:
    """Replace this length of the path round each corner by a cubic blend, or less where there is no room."""
    path = path.with_positive_weights()
    start, end = path.domain
    length = path.length()
    t = corners(path)
    t = t[(t > start) & (t < end)]
    seam_is_corner = (
        path.closed and angle_between(path.tangent(start), path.tangent(end, "left")) > _SEAM_CORNER_ANGLE
    )
    if seam_is_corner:
        t = np.append(start, t)
    if not len(t):
        return path

    # A blend may take half the gap to the next corner.
    corner_distances = path.length_at(t)
    if seam_is_corner:
        before_first = corner_distances[-1] - length
        after_last = corner_distances[0] + length
    else:  # mirror the outer corners in the ends, so that a blend may take the whole gap to an end
        before_first = -corner_distances[0]
        after_last = 2 * length - corner_distances[-1]
    gaps = np.diff(corner_distances, prepend=before_first, append=after_last)
    setbacks = np.minimum(distance, np.minimum(gaps[:-1], gaps[1:])) / 2

    period = length + 1e-12 * length  # a little over the length, so that the end does not wrap to the start
    blend_starts = path.parameter_at((corner_distances - setbacks).clip(None, length) % period)
    blend_ends = path.parameter_at((corner_distances + setbacks).clip(None, length) % period)
    blends = [_corner_blend(path, *ends) for ends in zip(blend_starts, blend_ends, strict=True)]

    spline = path._full_spline
    pieces = []
    for index in range(1, len(blends)):
        pieces += _part_unless_empty(spline, blend_ends[index - 1], blend_starts[index])
        pieces.append(blends[index])
    if seam_is_corner:  # the new seam is in the middle of the first blend
        head = [blends[0].part(0.5, 1)]
        tail = [*_part_unless_empty(spline, blend_ends[-1], blend_starts[0]), blends[0].part(0, 0.5)]
    else:
        head = [*_part_unless_empty(spline, start, blend_starts[0]), blends[0]]
        tail = _part_unless_empty(spline, blend_ends[-1], end)
    return Curve._of(chain(head + pieces + tail))


def _part_unless_empty(spline: Spline, start: float, end: float) -> list[Spline]:
    return [spline.part(start, end)] if end - start > 1e-7 * spline.basis.width else []


def _corner_blend(path: Curve, start: float, end: float) -> Spline:
    """A cubic Bézier that is tangent to the path at two parameters. Between lines it is nearly an arc."""
    t = np.array([start, end])
    first, last = path.evaluate(t)
    start_tangent = path.tangent(start, "left")
    end_tangent = path.tangent(end)
    handle_length = norm(last - first) / (3 * np.cos(angle_between(start_tangent, end_tangent) / 4) ** 2)
    points = [first, first + handle_length * start_tangent, last - handle_length * end_tangent, last]
    tilts_and_radii = np.repeat(path._channels_at(t), 2, axis=0)
    return Spline(Basis.over(np.array([0.0, 1.0]), 3), np.column_stack([points, np.ones(4), tilts_and_radii]))
