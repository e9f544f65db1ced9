"""Round the corners of a path."""

import numpy as np

from ..analysis.differential import corners
from ..arrays import angle_between, norm
from ..kernel.basis import Basis
from ..kernel.spline import Spline, chain
from ..shapes.curve import Curve

_GENTLE = np.radians(0.5)


def rounded(path: Curve, distance: float) -> Curve:
    """Each corner gives way to a bend, which starts half the distance before it if there is room."""
    path = path.with_positive_weights()
    (start, end), length, closed = path.domain, path.length(), path.closed
    t = corners(path)
    t = t[(t > start) & (t < end)]
    at_seam = closed and angle_between(path.tangent(start), path.tangent(end, "left")) > _GENTLE
    marks = path.length_at(np.append([start] * int(at_seam), t))
    if not len(marks):
        return path
    # Two corners share the room between them, but an end leaves it all to its corner.
    before, after = (
        (marks[-1] - length, marks[0] + length) if at_seam else (-marks[0], 2 * length - marks[-1])
    )
    gaps = np.diff(marks, prepend=before, append=after)
    reach = np.minimum(distance, np.minimum(gaps[:-1], gaps[1:])) / 2
    enter, leave = (
        path.parameter_at((marks + side * reach).clip(None, length) % (length + 1e-12 * length))
        for side in (-1, 1)
    )
    bends = [_bend(path, *ends) for ends in zip(enter, leave, strict=True)]
    runs = list(zip(leave, np.append(enter[1:], enter[0] if at_seam else end), strict=True))
    whole = path._full_spline
    pieces = [bends[0].part(0.5, 1)] if at_seam else [*_run(whole, start, enter[0]), bends[0]]
    for run, bend in zip(runs, [*bends[1:], bends[0].part(0, 0.5) if at_seam else None], strict=True):
        pieces += _run(whole, *run) + ([bend] if bend else [])
    return Curve._of(chain(pieces))


def _run(whole: Spline, start: float, end: float) -> list[Spline]:
    return [whole.part(start, end)] if end - start > 1e-7 * whole.basis.width else []


def _bend(path: Curve, enter: float, leave: float) -> Spline:
    """A cubic that is close to a circular arc between straight legs."""
    ends = np.array([enter, leave])
    points, tangents = path.evaluate(ends), np.array([path.tangent(enter, "left"), path.tangent(leave)])
    handle = norm(points[1] - points[0]) / (3 * np.cos(angle_between(*tangents) / 4) ** 2)
    net = [points[0], points[0] + handle * tangents[0], points[1] - handle * tangents[1], points[1]]
    rows = np.column_stack([net, np.ones(4), np.repeat(path._channels_at(ends), 2, axis=0)])
    return Spline(Basis.over(np.array([0.0, 1.0]), 3), rows)
