"""Names for "any shape", and checks that an argument is one."""

import reprlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import TypeVar, cast, overload

import numpy as np

from ..arrays import Array, extent, norm, reject, unit
from ..errors import GeometryError
from .curve import Curve
from .surface import Surface
from .triangle import Triangle
from .trimmed import Trimmed

Shape = Curve | Surface | Triangle | Trimmed
Patch = Surface | Triangle
AnyPatch = Surface | Triangle | Trimmed
PLURALS: dict[type, str] = {
    Curve: "curves",
    Surface: "surfaces",
    Triangle: "triangular patches",
    Trimmed: "trimmed patches",
}
#: For functions that give back the kind of shape that they were given.
ShapeType = TypeVar("ShapeType", bound=Shape)
_Other = TypeVar("_Other", bound=Shape)
_Third = TypeVar("_Third", bound=Shape)


class PatchSet(ABC):
    """Patches that belong together. In a list of shapes, it stands for them all."""

    @abstractmethod
    def __iter__(self) -> Iterator[Trimmed]: ...


@overload
def expect(value: object, kind: type[ShapeType], /) -> ShapeType: ...
@overload
def expect(value: object, kind: type[ShapeType], other: type[_Other], /) -> ShapeType | _Other: ...
@overload
def expect(
    value: object, kind: type[ShapeType], other: type[_Other], third: type[_Third], /
) -> ShapeType | _Other | _Third: ...
@overload
def expect(value: object, /, *kinds: type[Shape]) -> Shape: ...
def expect(value: object, /, *kinds: type) -> object:
    """The value itself, if it is one of these kinds of shape; otherwise raise GeometryError."""
    if not isinstance(value, kinds):
        if isinstance(value, Trimmed) and Surface in kinds:
            raise GeometryError("This cannot be done to a trimmed patch; untrim it first")
        names = " or ".join(kind.__name__ for kind in kinds)
        raise GeometryError(f"Expected a {names}, got {reprlib.repr(value)}")
    return value


def shape_list(shapes: ShapeType | Iterable[ShapeType], *kinds: type[Shape]) -> list[ShapeType]:
    """One shape or several as a list that is not empty, optionally of certain kinds only."""
    listed = list(shapes) if isinstance(shapes, Iterable) else [shapes]
    if any(isinstance(item, PatchSet) for item in listed):
        listed = [shape for item in listed for shape in (item if isinstance(item, PatchSet) else [item])]
    if not listed:
        raise GeometryError("Expected at least one shape, got none")
    allowed_kinds = kinds or (Curve, Surface, Triangle, Trimmed)
    for shape in listed:
        expect(shape, *allowed_kinds)
    return listed


def patch_list(patches: AnyPatch | Iterable[AnyPatch]) -> list[AnyPatch]:
    return shape_list(patches, Surface, Triangle, Trimmed)


def move_shapes(shapes: Iterable[ShapeType], offset: Array) -> list[ShapeType]:
    """The shapes, moved by an unchecked offset. For thousands, checking it would take longer than moving."""
    if not offset.any():
        return list(shapes)
    return [cast(ShapeType, shape._move_unchecked(offset)) for shape in shapes]


def size_of(shapes: Iterable[Shape]) -> float:
    """The diagonal of the box round all the control points."""
    return extent(np.concatenate([shape.points.reshape(-1, 3) for shape in shapes]))


def require_length(curves: Iterable[Curve], role: str) -> None:
    """Refuse a curve that has collapsed, as after scaling by zero. `role` names it, such as "A rail"."""
    if any(curve.size <= curve._noise for curve in curves):
        raise GeometryError(f"{role} has no length: all its control points are the same")


def require_area(patches: Iterable[AnyPatch]) -> None:
    """Refuse a patch whose control points lie on one line."""
    for patch in patches:
        offsets = patch.points.reshape(-1, 3) - patch.points.reshape(-1, 3)[0]
        direction = unit(offsets[norm(offsets).argmax()])
        if norm(reject(offsets, direction)).max() <= patch._noise:
            raise GeometryError("A patch has no area: it is collapsed to a line or a point")
