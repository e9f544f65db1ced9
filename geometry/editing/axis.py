"""Treat a curve, or one direction of a surface, alike."""

from typing import Any, TypeVar

from ..errors import GeometryError
from ..kernel.spline import Spline
from ..shapes.curve import Curve
from ..shapes.kinds import expect
from ..shapes.surface import Surface

Tensor = TypeVar("Tensor", Curve, Surface)


def spline_of(shape: Curve | Surface, axis: Any) -> Spline:
    if isinstance(shape, Curve):
        return shape._spline
    if axis is None and isinstance(shape, Surface):
        raise GeometryError('Expected the axis of a surface, "u" or "v", got none')
    expect(shape, Curve, Surface)
    return shape._along(axis)


def with_spline(shape: Tensor, axis: Any, spline: Spline) -> Tensor:
    return Curve._of(spline) if isinstance(shape, Curve) else shape._from(axis, spline)
