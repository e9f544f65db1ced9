"""Direct manipulation: move a point of the shape itself, by the least change to the control points."""

from typing import cast

import numpy as np

from .. import checks
from ..arguments import Numbers, Points
from ..arrays import Array, norm
from ..kernel import simplex
from ..shapes.axis import bases_of
from ..shapes.kinds import Shape, ShapeType, shape_list
from ..shapes.triangle import Triangle


def influence(shape: Shape, parameters: Numbers) -> Array:
    """The rational basis functions at t, (u, v) or barycentric coordinates, shaped like the weights.

    Each is how far the shape's point there moves for each unit that one control point does.
    """
    if isinstance(shape, Triangle):
        shape.evaluate(np.asarray(parameters))  # only to check the coordinates
        values = simplex.bernstein_rows(shape.degree, np.asarray(parameters, float)[None])[:, 0]
    else:
        bases = bases_of(shape)
        numbers = checks.numbers(parameters, "the place").ravel()
        numbers = checks.per_point(numbers, (len(bases),), "the place", 0)
        values = np.ones(())
        for basis, t in zip(bases, numbers, strict=True):
            axis_values = basis.stencil(basis.parameters([t])).matrix(basis.count)[0]
            values = np.multiply.outer(values, axis_values)
    weighted_values = values * shape.weights
    return weighted_values / weighted_values.sum()


def drag_amounts(influences: Array, points: Array, grabbed_point: Array, falloff: float) -> Array:
    """How far the control points move, relative to each other.

    Without a falloff, this is the least-squares change. With one, a control point within that distance of
    the grabbed point moves at least as far as a smooth bump round that point says.
    """
    if falloff <= 0:
        return influences
    bump = (1 - (norm(points - grabbed_point) / falloff) ** 2).clip(0) ** 2
    return np.maximum(influences / influences.max(), bump)


def drag(shape: ShapeType, place: Numbers, offset: Points, falloff: float = 0.0) -> ShapeType:
    """The shape with its point at some parameters moved by exactly the offset.

    `place` is t, (u, v) or barycentric. Control points within the `falloff` distance come along more.
    """
    checked_shape = shape_list(shape)[0]
    influences = influence(checked_shape.with_points(), place)
    grabbed_point = np.tensordot(influences, shape.points, influences.ndim)
    falloff = checks.not_negative(falloff, "the falloff")
    amounts = drag_amounts(influences, shape.points, grabbed_point, falloff)
    # Scale the amounts so that the grabbed point moves by one unit.
    factors = amounts[..., None] / (amounts * influences).sum()
    displacements = factors * checks.points(offset, 0, "the offset")
    return cast(ShapeType, shape.with_points(shape.points + displacements))
