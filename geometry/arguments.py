"""The types of what callers pass in. `checks` turns these into clean values."""

from collections.abc import Callable, Sequence
from typing import Literal, Protocol, TypeAlias, TypeVar

from .arrays import Array

_Value = TypeVar("_Value")


class Nested(Protocol):
    """A list, a tuple, or one of Blender's vectors and matrices."""

    def __len__(self) -> int: ...
    def __getitem__(self, index: int, /) -> "Numbers": ...


#: A point, a list or grid of points, or a matrix.
Points: TypeAlias = Array | Nested
#: One number or many.
Numbers: TypeAlias = float | Points
#: One value for both u and v, or one for each.
Pair: TypeAlias = _Value | Sequence[_Value]
#: The ends of a range; either may be a formula such as "2pi".
Range: TypeAlias = Sequence[float | str] | Array

Axis: TypeAlias = int | Literal["u", "v", "U", "V"]
SignedAxis: TypeAlias = Literal["X", "Y", "Z", "-X", "-Y", "-Z"]
Spacing: TypeAlias = Literal["uniform", "centripetal", "chord"]
Form: TypeAlias = Literal["power", "hermite", "edges"]
Smoothness: TypeAlias = Literal["G0", "G1", "G2", "C0", "C1", "C2"]
Profile: TypeAlias = Literal["tube", "ribbon"]
Preset: TypeAlias = Literal["rose", "astroid", "cardioid", "heart", "trefoil"]
FillRule: TypeAlias = Literal["nested", "non_zero", "even_odd"]
Combination: TypeAlias = Literal["union", "difference", "intersection"]
EndTangent: TypeAlias = Points | Literal["square"]

#: Formula text, or a Python function of the same variables.
Expression: TypeAlias = str | Callable[..., Numbers]
