"""Put the curves of a loop end to end. Files have them reversed, out of order, and with gaps between."""

from collections import defaultdict, deque
from itertools import pairwise
from math import dist

import numpy as np

from ...geometry.arrays import Array, extent, norm
from ...geometry.kernel.spans import first_point, last_point, line_span, net_of, reverse_spans, with_ends
from ...geometry.shapes.loops import Coedge

_REVERSAL_GAIN = 100  # a curve is reversed only if that makes a gap this many times smaller
# These three are fractions of the size of a chain or loop of curves.
_NEGLIGIBLE_GAP = 1e-6
_CLOSABLE_GAP = 1e-3
_DEGENERATE_SIZE = 1e-7


def control_polygon_length(spans: Array) -> float:
    return float(norm(np.diff(net_of(spans), axis=0)).sum())


def chain_order(curves: list[Array]) -> list[tuple[int, bool]]:
    """For curves between shared vertices: each one's index, in an order that joins them, and whether it must
    be reversed. If there is no such order, they stay as they are."""
    as_given = [(index, False) for index in range(len(curves))]
    starts = [first_point(spans).tolist() for spans in curves]
    ends = [last_point(spans).tolist() for spans in curves]
    if starts[1:] + starts[:1] == ends:
        return as_given

    # Rounding to 32 bits hides what dividing by a weight has done to a vertex.
    vertices = [
        tuple(map(tuple, pair)) for pair in np.array([starts, ends], np.float32).swapaxes(0, 1).tolist()
    ]
    leaving: defaultdict[tuple[float, ...], deque[tuple[int, bool]]] = defaultdict(deque)
    for is_reversed in (False, True):
        for index, pair in enumerate(vertices):
            leaving[pair[is_reversed]].append((index, is_reversed))
    order = {0: False}
    vertex = vertices[0][1]
    while len(order) < len(curves):
        if not leaving[vertex]:
            return as_given
        index, is_reversed = leaving[vertex].popleft()
        if index not in order:
            order[index] = is_reversed
            vertex = vertices[index][not is_reversed]
    if vertex != vertices[0][0]:
        return as_given
    if 2 * sum(order.values()) > len(order):  # it was the first that ran the wrong way
        return [(index, not is_reversed) for index, is_reversed in reversed(order.items())]
    return list(order.items())


def orient_chain(curves: list[Array]) -> list[Array]:
    """Reverse curves so that each starts where the one before it ends. Not all writers ensure that."""
    if len(curves) < 2:
        return curves
    endpoints = [(first_point(spans).tolist(), last_point(spans).tolist()) for spans in curves]
    gap, reversals = _choose_reversals(endpoints, reverse_first=False)
    starts = np.array(endpoints)[:, 0]
    if gap > _NEGLIGIBLE_GAP * extent(starts):
        other_gap, other_reversals = _choose_reversals(endpoints, reverse_first=True)
        if other_gap < gap / _REVERSAL_GAIN:
            reversals = other_reversals
    return [
        reverse_spans(spans) if reverse else spans for spans, reverse in zip(curves, reversals, strict=True)
    ]


def _choose_reversals(
    endpoints: list[tuple[list[float], list[float]]], reverse_first: bool
) -> tuple[float, list[bool]]:
    """The sum of the gaps that remain, and whether to reverse each curve. The choice is greedy."""
    total_gap = 0.0
    reversals = [reverse_first]
    for (previous_start, previous_end), (start, end) in pairwise(endpoints):
        chain_end = previous_start if reversals[-1] else previous_end
        forward_gap = dist(start, chain_end)
        reversed_gap = dist(end, chain_end)
        reverse = reversed_gap < forward_gap / _REVERSAL_GAIN
        reversals.append(reverse)
        total_gap += reversed_gap if reverse else forward_gap
    return total_gap, reversals


def closed_loop(curves: list[Array]) -> list[Coedge]:
    """A loop of edges in space. A small gap is closed by moving an end, and a wide one by a straight edge."""
    size = extent(np.concatenate([net_of(spans) for spans in curves]))
    curves = orient_chain([spans for spans in curves if extent(net_of(spans)) > _DEGENERATE_SIZE * size])
    edges = []
    for spans, next_spans in zip(curves, curves[1:] + curves[:1], strict=True):
        next_start = first_point(next_spans)
        if norm(last_point(spans) - next_start) <= min(_CLOSABLE_GAP * size, extent(net_of(spans)) / 4):
            edges.append(Coedge(with_ends(spans, first_point(spans), next_start)))
        else:
            edges.append(Coedge(spans))
            edges.append(Coedge(line_span(last_point(spans), next_start)))
    return edges
