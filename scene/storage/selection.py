"""Which shapes, and which spans of them, the selected control points stand for."""

from typing import NamedTuple

import bpy
import numpy as np

from ...geometry import Curve, Shape
from ...geometry.arrays import Array, interval_of
from ...geometry.kernel.basis import Basis
from ...geometry.proximity import clusters
from ...geometry.shapes.axis import basis_of
from ..blender import bulk
from .items import Item, flat_points

# Samples stay this fraction of a leg away from its ends, which may lie exactly on a break.
_LEG_MARGIN = 1e-6


class Part(NamedTuple):
    """A shape for a tool to work on, with its object."""

    obj: bpy.types.Object
    shape: Shape
    #: (points,) flags: the selected control points in Edit Mode. None in Object Mode.
    selected: Array | None

    @property
    def matrix(self) -> Array:
        return bulk.matrix_of(self.obj.matrix_world)

    def selected_along(self, axis: int = 0) -> Array:
        """For each index along an axis, whether any control point with that index is selected."""
        counts = self.shape.weights.shape
        grid = np.ones(counts, dtype=bool) if self.selected is None else self.selected.reshape(counts)
        return grid.swapaxes(0, axis).reshape(counts[axis], -1).any(axis=1)

    def spans(self, axis: int = 0) -> Array | None:
        """The spans between selected neighbours, or else at the selected points; None for all."""
        if self.selected is None:
            return None
        selected = self.selected_along(axis)
        if selected.all():
            return None
        basis = basis_of(self.shape, axis)
        next_selected = np.append(selected[1:], selected[0] and basis.periodic)
        legs = np.flatnonzero(selected & next_selected)
        if len(legs):
            return spans_of_legs(basis, legs)
        return _spans_at_points(basis, selected)


def _spans_at_points(basis: Basis, selected: Array) -> Array:
    """The spans that hold the Greville abscissae of the selected points; both, where one is on a break."""
    t = basis.confine(basis.greville[selected])
    offset = 10 * basis.slack  # enough to count as a different parameter
    either_side = basis.confine(np.append(t - offset, t + offset))
    return np.unique(interval_of(basis.breaks, either_side))


def spans_of_legs(basis: Basis, legs: Array) -> Array:
    """The spans between the Greville abscissae at the two ends of each of these legs."""
    # The extra abscissa ends the leg that closes a periodic net.
    abscissae = np.append(basis.greville, basis.greville[0] + basis.width)
    fractions = np.linspace(_LEG_MARGIN, 1 - _LEG_MARGIN, basis.degree + 2)
    t = abscissae[legs] + fractions[:, None] * np.diff(abscissae)[legs]
    return np.unique(interval_of(basis.breaks, basis.confine(t.ravel())))


def selected_item_flags(items: list[Item]) -> list[bool]:
    """For each item, whether a selection in Edit Mode is meant for it.

    That takes a selected point. A patch that is only selected on its seams with other patches is left
    out, unless that is true of them all.
    """
    selections = [_selection_flags(item) for item in items]
    has_selection = [bool(selection.any()) for selection in selections]
    patches = [
        index
        for index, item in enumerate(items)
        if has_selection[index] and not isinstance(item.shape, Curve)
    ]
    if len(patches) < 2:
        return has_selection
    intended = _selected_off_seams(items, selections, patches)
    intended |= {index for index in patches if selections[index].all()}
    if intended:
        for index in set(patches) - intended:
            has_selection[index] = False
    return has_selection


def _selection_flags(item: Item) -> Array:
    return np.zeros(item.shape.weights.size, bool) if item.selected is None else item.selected


def _selected_off_seams(items: list[Item], selections: list[Array], patches: list[int]) -> set[int]:
    """Those of the patches that have a selected point where no other patch has one."""
    points = np.concatenate([flat_points(items[index].shape)[selections[index]] for index in patches])
    point_patches = np.repeat(patches, [selections[index].sum() for index in patches])
    first_coincident = clusters(points, 0.0)
    meets_other_patch = point_patches != point_patches[first_coincident]
    on_seam = np.isin(first_coincident, first_coincident[meets_other_patch])
    return set(point_patches[~on_seam].tolist())
