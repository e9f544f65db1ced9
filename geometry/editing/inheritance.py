"""Knots for a row of control points that was edited, such that its untouched spans stay as they were.

Each control point is paired with the knot in the middle of its basis function's support. A point that
survives the edit keeps that knot, and a new one gets a knot between those of its neighbours.
"""

import numpy as np

from ..arrays import Array, running_total
from ..kernel.basis import Basis

#: The label of a control point that the old row did not have.
NEW = -1


def inherited_basis(old: Basis, labels: Array, periodic: bool) -> Basis:
    """The basis for the edited row. `labels` has each point's index in the old row, or NEW.

    The old indices ascend, except that they may wrap round once if `old` is periodic.
    """
    count = len(labels)
    degree = old.degree
    if periodic == old.periodic and np.array_equal(labels, np.arange(old.count)):
        return old
    if count <= degree or (labels == NEW).all():
        return Basis.uniform(count, min(degree, count - 1), periodic)

    indices, period = _fractional_indices(old, labels, periodic)
    first = degree // 2  # the point whose knot starts the domain
    if periodic:
        knots = _knots_at(old, np.append(indices, indices[0] + period))
        width = knots[-1] - knots[0]
        inner = np.append(knots[first:-1], knots[: first + 1] + width)
        return Basis.over(_separate_knots(inner, old, periodic=True), degree, True)

    inner_count = count - degree + 1
    inner = _separate_knots(_knots_at(old, indices[first : first + inner_count]), old, periodic=False)
    if old.periodic or old.clamped:
        return Basis.over(inner, degree)
    # An unclamped basis keeps the spacing of its knots outside the domain.
    before = old.knots[:degree] - old.start
    after = old.knots[old.count + 1 :] - old.end
    return Basis(degree, np.concatenate([inner[0] + before, inner, inner[-1] + after]))


def _fractional_indices(old: Basis, labels: Array, periodic: bool) -> tuple[Array, float]:
    """Each point's ascending index in the old row, interpolated for new points; and the indices' period."""
    count = len(labels)
    survivors = np.flatnonzero(labels != NEW)
    wraps = np.cumsum(np.diff(labels[survivors], prepend=0) < 0)
    old_indices = labels[survivors] + old.count * wraps
    if periodic and old.periodic:
        period = old.count
    else:  # each new point past the ends of the old row is one index further on
        steps_across_ends = count - survivors[-1] + survivors[0]
        period = old_indices[-1] - old_indices[0] + steps_across_ends
    # Repeat the last survivor one period before the start, and the first one period after the end.
    padded_survivors = np.concatenate([[survivors[-1] - count], survivors, [survivors[0] + count]])
    padded_indices = np.concatenate([[old_indices[-1] - period], old_indices, [old_indices[0] + period]])
    return np.interp(np.arange(count), padded_survivors, padded_indices), float(period)


def _knots_at(old: Basis, point_indices: Array) -> Array:
    """The knots of points at these fractional indices. Past an open end, the end span's width repeats."""
    knot_indices = point_indices - old.degree // 2
    last = len(old.inner) - 1
    if old.periodic:
        periods, knot_indices = np.divmod(knot_indices, old.count)
        return np.interp(knot_indices, np.arange(last + 1), old.inner) + periods * old.width
    widths = np.diff(old.breaks)
    overshoot = np.minimum(knot_indices, 0) * widths[0] + np.maximum(knot_indices - last, 0) * widths[-1]
    return np.interp(knot_indices, np.arange(last + 1), old.inner) + overshoot


def _separate_knots(inner: Array, old: Basis, periodic: bool) -> Array:
    """Insert a span of mean width where knots repeat at an open end, or more often than the degree."""
    widths = np.diff(inner)
    is_empty = widths <= 1e3 * old.slack
    if periodic:  # a run of empty intervals may cross the seam, so count on the second of two periods
        empty_run_lengths = _run_lengths(np.tile(is_empty, 2))[len(widths) :]
    else:
        empty_run_lengths = _run_lengths(is_empty)
    needs_span = empty_run_lengths >= old.degree
    if not periodic:
        needs_span[[0, -1]] |= is_empty[[0, -1]]
    widths[is_empty] = 0
    widths[needs_span] = np.diff(old.breaks).mean()
    # A span at the very start extends the domain backward, so that the knots after it stay as they are.
    start = inner[0] - widths[0] if needs_span[0] else inner[0]
    return start + running_total(widths)


def _run_lengths(flags: Array) -> Array:
    """For each flag, the number of consecutive true flags that end with it."""
    indices = np.arange(len(flags))
    last_false = np.maximum.accumulate(np.where(flags, -1, indices))
    return indices - last_false
