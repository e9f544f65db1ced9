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


class Part(NamedTuple):
    """A shape to work on. `selected` marks control points in Edit Mode, and is otherwise None."""

    obj: bpy.types.Object
    shape: Shape
    selected: Array | None

    @property
    def matrix(self) -> Array:
        return bulk.matrix_of(self.obj.matrix_world)

    def rows(self, axis: int = 0) -> Array:
        """For each control point along an axis, whether any across from it is selected."""
        counts = self.shape.weights.shape
        grid = np.ones(counts, dtype=bool) if self.selected is None else self.selected.reshape(counts)
        return grid.swapaxes(0, axis).reshape(counts[axis], -1).any(axis=1)

    def spans(self, axis: int = 0) -> Array | None:
        """The spans between selected neighbours, or else at the selected points; None for all."""
        if self.selected is None or (rows := self.rows(axis)).all():
            return None
        basis = basis_of(self.shape, axis)
        legs = np.flatnonzero(rows & np.append(rows[1:], rows[0] and basis.periodic))
        if not len(legs):
            at = basis.confine(basis.greville[rows])
            beside = basis.confine(np.append(at - 10 * basis.slack, at + 10 * basis.slack))
            return np.unique(interval_of(basis.breaks, beside))
        return spans_of_legs(basis, legs)


def spans_of_legs(basis: Basis, legs: Array) -> Array:
    """The spans that lie beside these legs of the control polygon."""
    places = np.append(basis.greville, basis.greville[0] + basis.width)
    along = places[legs] + np.linspace(1e-6, 1 - 1e-6, basis.degree + 2)[:, None] * np.diff(places)[legs]
    return np.unique(interval_of(basis.breaks, basis.confine(along.ravel())))


def chosen(items: list[Item]) -> list[bool]:
    """In Edit Mode: the shapes with a selected point, leaving out those that only border on one."""
    marks = [
        np.zeros(item.shape.weights.size, bool) if item.selected is None else item.selected for item in items
    ]
    touched = [bool(marked.any()) for marked in marks]
    patches = [k for k, item in enumerate(items) if touched[k] and not isinstance(item.shape, Curve)]
    if len(patches) < 2:
        return touched
    spots = clusters(np.concatenate([flat_points(items[k].shape)[marks[k]] for k in patches]), 0.0)
    owners = np.repeat(patches, [marks[k].sum() for k in patches])
    shared = np.isin(spots, spots[owners != owners[spots]])
    meant = set(owners[~shared].tolist()) | {k for k in patches if marks[k].all()}
    return [
        is_touched and (k in meant or k not in patches or not meant) for k, is_touched in enumerate(touched)
    ]
