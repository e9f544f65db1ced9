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
    if isinstance(shape, Surface | Trimmed):
        return shape._bases
    return ()


def basis_of(shape: Shape, axis: int = 0) -> Basis:
    """The basis along an axis, which a curve ignores."""
    if isinstance(shape, Curve):
        return shape._basis
    return bases_of(shape)[axis]


def spline_of(shape: Curve | Surface, axis: Axis | None = None) -> Spline:
    """A curve's spline, or a surface's along an axis, with whole rows of its net as coefficients."""
    if isinstance(shape, Curve):
        return shape._spline
    expect(shape, Curve, Surface)
    return shape._along(_require_axis(axis))


def spline_with_channels(curve: Curve) -> Spline:
    """Rows (wx, wy, wz, w, w × tilt, w × radius), even if the curve was given no tilts or radii."""
    return curve._full_spline


def with_spline(shape: Tensor, axis: Axis | None, spline: Spline) -> Tensor:
    """The inverse of `spline_of`: the shape with that spline replaced."""
    if isinstance(shape, Surface):
        return cast(Tensor, shape._from(_require_axis(axis), spline))
    return cast(Tensor, Curve._of(spline))


def curve_of(spline: Spline) -> Curve:
    """The curve of a spline that is known to be valid. Nothing is checked."""
    return Curve._of(spline)


def surface_of(u_basis: Basis, v_basis: Basis, rows: Array) -> Surface:
    """The surface of bases and rows that are known to be valid. Nothing is checked."""
    return Surface._of((u_basis, v_basis), rows)


def _require_axis(axis: Axis | None) -> Axis:
    if axis is None:
        raise GeometryError('Expected the axis of a surface, "u" or "v", got none')
    return axis


def points_at(shape: Shape, parameters: Array) -> Array:
    """The points at unchecked rows of parameters, as a `Mesh` has them. A curve reads only column 0."""
    if isinstance(shape, Curve):
        return shape._at(parameters[:, :1])
    return shape._at(parameters)
