"""From closed curves in (u, v), as a user or a file gives them, to the loops of a trimmed patch.

The curves may run either way, cross each other, and leave the domain or wrap round it. They are laid over
the domain as fine polylines, which cut it into cells. The loops are those round the cells that the curves
enclose an odd number of times, and consist of portions of the curves themselves.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..arrays import Array, extent, norm, unit
from ..errors import GeometryError
from ..kernel.spans import SpanBank, combined_net, first_point, last_point, line_span, portion, with_ends
from ..limits import TOUCHING
from ..planar.subdivision import Stretch, Subdivision, odd_crossings
from .bank import closed_axes
from .loops import Coedge, Loop, box_loop, coedges_between_corners, domain_of, speeds_of
from .surface import Surface

# Curves are snapped together within `TOUCHING` of their size, which leaves gaps of a few times that.
_SNAPPING_GAP = 8 * TOUCHING
# Ends of curves that are this near, as a fraction of the domain, are joined. A wider gap gets a line.
_JOIN_DISTANCE = 1e-4
_MAX_SEAM_CROSSINGS = 64
_SIDE_COUNT = 4  # of the domain, whose coedges come before all others


def closed_pcurve_loop(curves: Sequence[Array], domain_widths: Array) -> Loop:
    """A loop of p-curves, each of which should end where the next starts."""
    joined = []
    for spans, next_spans in zip(curves, [*curves[1:], curves[0]], strict=True):
        next_start = first_point(next_spans)
        if norm((last_point(spans) - next_start) / domain_widths) <= _JOIN_DISTANCE:
            joined.append(with_ends(spans, first_point(spans), next_start))
        else:
            joined += [spans, line_span(last_point(spans), next_start)]
    return [coedge for spans in joined for coedge in coedges_between_corners(spans)]


def enclosed_loops(surface: Surface, curves: Sequence[Loop]) -> list[Loop]:
    """The loops round the part of the domain that closed curves enclose an odd number of times.

    A curve may run once round a closed direction. An even number of those keep what is between them; or if
    that does not tell, the patch is on the left of the first.
    """
    low, high = domain_of(surface)
    is_closed = np.array(closed_axes(surface))
    turns = np.array([_turns_round(loop, index, high - low, is_closed) for index, loop in enumerate(curves)])
    if (np.abs(turns).sum(axis=1) > 1).any() or turns.any(axis=0).all():
        raise GeometryError("Expected loops that run round the surface one way and at most once")

    coedges = list(box_loop(low, high))
    runs_round = [False] * _SIDE_COUNT
    nets = [combined_net([coedge.spans for coedge in loop]) for loop in curves]
    for loop, net, turn in zip(curves, nets, turns, strict=True):
        copies = [
            coedge.shifted(shift) for shift in _shifts_into(net, low, high, is_closed) for coedge in loop
        ]
        coedges += copies
        runs_round += [turn.any()] * len(copies)

    speeds = speeds_of(surface)
    within_reach = np.concatenate(nets).clip(
        np.where(is_closed, -np.inf, low), np.where(is_closed, np.inf, high)
    )
    size = max(extent(within_reach * speeds) or surface.size, surface.size / 100)
    scaled = SpanBank([coedge.spans * [*speeds, 1] for coedge in coedges])
    parameters, scaled_lines = zip(*scaled.polylines(TOUCHING * size / 3), strict=True)
    cells = Subdivision(list(scaled_lines), TOUCHING * size)
    lines = [line / speeds for line in scaled_lines]
    inner_uv = cells.inner_points() / speeds

    # The rays must run across the curves that go round the surface.
    axes = slice(None, None, -1 if turns[:, 1].any() else 1)
    is_odd = odd_crossings(inner_uv[:, axes], [line[:, axes] for line in lines[_SIDE_COUNT:]])
    if turns.any() and (is_closed.all() or np.abs(turns).sum() % 2):
        round_lines = [line for line, is_round in zip(lines, runs_round, strict=True) if is_round]
        kept_point = _point_on_left(round_lines, low, high)
        is_odd ^= ~odd_crossings(kept_point[:, axes], [line[:, axes] for line in round_lines])
    is_kept = is_odd & odd_crossings(inner_uv, lines[:_SIDE_COUNT])
    return [_loop_along(loop, coedges, parameters, _SNAPPING_GAP * size) for loop in cells.loops(is_kept)]


def _turns_round(loop: Loop, index: int, widths: Array, is_closed: Array) -> Array:
    """(2,) how often the loop runs round the surface along u, and along v."""
    fractions = (last_point(loop[-1].spans) - first_point(loop[0].spans)) / widths
    turns = np.round(fractions) * is_closed
    if np.abs(fractions - turns).max() > 10 * TOUCHING:
        raise GeometryError(f"Expected closed loops, but loop {index + 1} does not end where it starts")
    return turns


def _shifts_into(net: Array, low: Array, high: Array, is_closed: Array) -> list[Array]:
    """The shifts by whole periods that bring some of these control points into the domain."""
    widths = high - low
    fewest = (low - net.max(axis=0)) / widths
    most = (high - net.min(axis=0)) / widths
    if (most - fewest)[is_closed].max(initial=0) > _MAX_SEAM_CROSSINGS:
        raise GeometryError(f"Expected loops that cross a seam at most {_MAX_SEAM_CROSSINGS} times")
    periods_by_axis: list[Sequence[int]] = [[0], [0]]
    for axis in np.flatnonzero(is_closed):
        periods = range(int(np.ceil(fewest[axis] + 1e-9)), int(np.floor(most[axis] - 1e-9)) + 1)
        periods_by_axis[axis] = periods or [0]
    return [widths * periods for periods in product(*periods_by_axis)]


def _point_on_left(lines: list[Array], low: Array, high: Array) -> Array:
    """(1, 2) a point just to the left of the first of the polylines that passes through the domain."""
    widths = high - low
    starts = (np.concatenate([line[:-1] for line in lines]) - low) / widths
    directions = np.concatenate([np.diff(line, axis=0) for line in lines]) / widths
    leftward = unit(directions) @ [[0, 1], [-1, 0]]
    fractions = np.linspace(0.013, 0.987, 9)[:, None]
    candidates = ((starts + 1e-7 * leftward)[:, None] + fractions * directions[:, None]).reshape(-1, 2)
    is_in_domain = (np.abs(candidates - 0.5) < 0.5).all(axis=1)
    return low + widths * candidates[is_in_domain.argmax(), None]


def _loop_along(
    stretches: list[Stretch], coedges: list[Coedge], parameters: Sequence[Array], tolerance: float
) -> Loop:
    """The portions of the coedges that these stretches of their polylines stand for."""
    parts = []
    for line, *polyline_range in stretches:
        t = parameters[line]
        start, end = np.interp(polyline_range, np.arange(len(t)), t)
        coedge = coedges[line]
        key = coedge.key if start <= end else -coedge.key
        parts.append(Coedge(portion(coedge.spans, start, end), key, max(coedge.tolerance, tolerance)))
    # Where two parts meet, the one from the earlier coedge keeps its end. So the domain's sides stay exact.
    joints = []
    for index, part in enumerate(parts):
        keeps_previous = stretches[index - 1].line < stretches[index].line
        joints.append(last_point(parts[index - 1].spans) if keeps_previous else first_point(part.spans))
    ends = [*joints[1:], joints[0]]
    return [
        part.with_spans(with_ends(part.spans, start, end))
        for part, start, end in zip(parts, joints, ends, strict=True)
    ]
