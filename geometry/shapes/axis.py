"""Shapes as the kernel's bases and splines, so that a curve and a direction of a surface are alike."""

from typing import TypeVar, cast

from ..arguments import Axis
from ..arrays import Array
from ..errors import GeometryError
from ..kernel.basis import Basis
from ..kernel.spline import Spline
from .curve import Curve
from .kinds import Shape, expect
from .surface import Surface
from .trimmed import Trimmed

Tensor = TypeVar("Tensor", bound=Curve | Surface)


def bases_of(shape: Shape) -> tuple[Basis, ...]:
    """One for a curve, two for a surface, and none for a triangle."""
    if isinstance(shape, Curve):
        return (shape._basis,)
    return shape._bases if isinstance(shape, Surface | Trimmed) else ()


def basis_of(shape: Shape, axis: int = 0) -> Basis:
    return bases_of(shape)[0 if isinstance(shape, Curve) else axis]


def spline_of(shape: Curve | Surface, axis: Axis | None = None) -> Spline:
    if isinstance(shape, Curve):
        return shape._spline
    expect(shape, Curve, Surface)
    return shape._along(_given(axis))


def spline_with_channels(curve: Curve) -> Spline:
    """Rows (wx, wy, wz, w, w × tilt, w × radius), even if the curve was given no tilts or radii."""
    return curve._full_spline


def with_spline(shape: Tensor, axis: Axis | None, spline: Spline) -> Tensor:
    return cast(
        Tensor, shape._from(_given(axis), spline) if isinstance(shape, Surface) else Curve._of(spline)
    )


def curve_of(spline: Spline) -> Curve:
    """Unchecked, for a spline that is known to be sound."""
    return Curve._of(spline)


def surface_of(along: Basis, across: Basis, rows: Array) -> Surface:
    """Unchecked, like `curve_of`."""
    return Surface._of((along, across), rows)


def _given(axis: Axis | None) -> Axis:
    if axis is None:
        raise GeometryError('Expected the axis of a surface, "u" or "v", got none')
    return axis


def points_at(shape: Shape, places: Array) -> Array:
    """Unchecked, at rows of parameters as a `Mesh` has them."""
    return shape._at(places[:, :1] if isinstance(shape, Curve) else places)
