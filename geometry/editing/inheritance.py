"""Knots for a row of control points that was edited, such that its untouched spans stay as they were.

Each knot belongs to the control point in the middle of the functions that it shapes. So a point that
survives brings its knot along, and a new one gets a knot between those of its neighbours.
"""

import numpy as np

from ..arrays import Array, running_total
from ..kernel.basis import Basis

#: The label of a control point that the old row did not have.
NEW = -1


def inherited_basis(old: Basis, labels: Array, periodic: bool) -> Basis:
    """`labels` has each point's place in the old row, or NEW. They rise, round the seam if `old` has one."""
    count = len(labels)
    if periodic == old.periodic and np.array_equal(labels, np.arange(old.count)):
        return old
    if count <= old.degree or (labels == NEW).all():
        return Basis.uniform(count, min(old.degree, count - 1), periodic)
    places, turn = _places(old, labels, periodic)
    first = old.degree // 2  # the point whose knot starts the domain
    if periodic:
        knots = _knots_at(old, np.append(places, places[0] + turn))
        inner = np.append(knots[first:-1], knots[: first + 1] + (knots[-1] - knots[0]))
        return Basis.over(_spread(inner, old, True), old.degree, True)
    inner = _spread(_knots_at(old, places[first:][: count - old.degree + 1]), old, False)
    if old.periodic or old.clamped:
        return Basis.over(inner, old.degree)
    before, after = old.knots[: old.degree] - old.start, old.knots[old.count + 1 :] - old.end
    return Basis(old.degree, np.concatenate([inner[0] + before, inner, inner[-1] + after]))


def _places(old: Basis, labels: Array, periodic: bool) -> tuple[Array, float]:
    """Where each point stands in the old row, in fractions too, and how far it is once round a loop."""
    count, known = len(labels), np.flatnonzero(labels != NEW)
    marks = labels[known] + old.count * np.cumsum(np.diff(labels[known], prepend=0) < 0)
    # Past the ends of the old row, each new point is one step on.
    turn = old.count if periodic and old.periodic else marks[-1] - marks[0] + count - known[-1] + known[0]
    around = np.concatenate([[known[-1] - count], known, [known[0] + count]])
    return np.interp(np.arange(count), around, [marks[-1] - turn, *marks, marks[0] + turn]), float(turn)


def _knots_at(old: Basis, places: Array) -> Array:
    """The knots of points at these places. Past an open end, spans as wide as the last one follow."""
    steps, last = places - old.degree // 2, len(old.inner) - 1
    if old.periodic:
        turns, steps = np.divmod(steps, old.count)
        return np.interp(steps, np.arange(last + 1), old.inner) + turns * old.width
    widths = np.diff(old.breaks)
    beyond = np.minimum(steps, 0) * widths[0] + np.maximum(steps - last, 0) * widths[-1]
    return np.interp(steps, np.arange(last + 1), old.inner) + beyond


def _spread(inner: Array, old: Basis, periodic: bool) -> Array:
    """Part the knots that came out repeated at an open end, or more often than the degree allows."""
    gaps = np.diff(inner)
    shut = gaps <= 1e3 * old.slack
    ring = np.tile(shut, 2)
    steps = np.arange(len(ring))
    repeats = (steps - np.maximum.accumulate(np.where(ring, -1, steps)))[len(gaps) * periodic :][: len(gaps)]
    parted = repeats >= old.degree
    parted[[0, -1]] |= shut[[0, -1]] & (not periodic)
    gaps = np.where(parted, np.diff(old.breaks).mean(), gaps * ~shut)
    return inner[0] - gaps[0] * parted[0] + running_total(gaps)
