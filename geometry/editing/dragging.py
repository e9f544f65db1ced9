"""Move a point of the shape itself, by the least change to the control points."""

from typing import cast

import numpy as np

from .. import checks
from ..arguments import Numbers, Points
from ..arrays import Array, norm
from ..kernel import simplex
from ..shapes.axis import bases_of
from ..shapes.kinds import Shape, ShapeType, shape_list
from ..shapes.triangle import Triangle


def influence(shape: Shape, place: Numbers) -> Array:
    """How far the point at a place moves for each unit that each control point does."""
    if isinstance(shape, Triangle):
        shape.evaluate(np.asarray(place))
        values = simplex.bernstein_rows(shape.degree, np.asarray(place, float)[None])[:, 0]
    else:
        bases, values = bases_of(shape), np.ones(())
        for basis, t in zip(
            bases,
            checks.per_point(checks.numbers(place, "the place").ravel(), (len(bases),), "the place", 0),
            strict=True,
        ):
            values = np.multiply.outer(values, basis.stencil(basis.parameters([t])).matrix(basis.count)[0])
    return values * shape.weights / (values * shape.weights).sum()


def shares_of_drag(influences: Array, points: Array, grabbed: Array, falloff: float) -> Array:
    """How much each control point takes part. Without a falloff, this is the least-squares change."""
    if falloff <= 0:
        return influences
    near = (1 - (norm(points - grabbed) / falloff) ** 2).clip(0) ** 2
    return np.maximum(influences / influences.max(), near)


def drag(shape: ShapeType, place: Numbers, offset: Points, falloff: float = 0.0) -> ShapeType:
    """The shape with its point at a place moved by exactly the offset.

    The place is t, (u, v) or barycentric. Control points within the `falloff` distance come along more.
    """
    influences = influence(shape_list(shape)[0].with_points(), place)
    grabbed = np.tensordot(influences, shape.points, influences.ndim)
    shares = shares_of_drag(influences, shape.points, grabbed, checks.not_negative(falloff, "the falloff"))
    moves = shares[..., None] / (shares * influences).sum() * checks.points(offset, 0, "the offset")
    return cast(ShapeType, shape.with_points(shape.points + moves))
