"""Names for "any shape", and checks that an argument is one."""

import reprlib
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

from ..arrays import extent
from ..errors import GeometryError
from .curve import Curve
from .net import Net
from .surface import Surface
from .triangle import Triangle

Shape = Curve | Surface | Triangle
Patch = Surface | Triangle
PLURALS: dict[type, str] = {Curve: "curves", Surface: "surfaces", Triangle: "triangular patches"}
_Kind = TypeVar("_Kind", bound=Net)


def expect(value: Any, *kinds: type[_Kind]) -> _Kind:
    if not isinstance(value, kinds):
        names = " or ".join(kind.__name__ for kind in kinds)
        raise GeometryError(f"Expected a {names}, got {reprlib.repr(value)}")
    return value


def shape_list(shapes: Any, *kinds: type[Net]) -> list[Any]:
    """One shape or several as a list that is not empty, optionally of certain kinds only."""
    listed = list(shapes) if isinstance(shapes, Iterable) else [shapes]
    if not listed:
        raise GeometryError("Expected at least one shape, got none")
    return [expect(shape, *(kinds or (Curve, Surface, Triangle))) for shape in listed]


def size_of(shapes: Iterable[Shape]) -> float:
    """The diagonal of the box round all the control points."""
    return extent(np.concatenate([shape.points.reshape(-1, 3) for shape in shapes]))
