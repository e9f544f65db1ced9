"""Validate and convert a caller's arguments, or raise a GeometryError that says what was expected.

`name` is what the message calls the argument, such as "the degree".
"""

import reprlib
from collections.abc import Sequence, Sized
from typing import TypeVar, cast, get_args, overload

import numpy as np

from .arguments import SignedAxis
from .arrays import Array
from .errors import GeometryError
from .limits import MAX_COORDINATE, MAX_POINTS

_Value = TypeVar("_Value")
_AXIS_NAMES = get_args(SignedAxis)
#: (6, 3) unit vectors, in the order of `_AXIS_NAMES`
_AXIS_VECTORS = np.vstack([np.eye(3), -np.eye(3)])
# numpy's codes for floats, signed and unsigned integers, bools, and objects that may convert to floats.
_NUMERIC_KINDS = "fiubO"


def numbers(values: object, name: str) -> Array:
    """Finite float64 values. The result may share memory with the input."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in _NUMERIC_KINDS or values is None:
            raise TypeError
        array = array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise GeometryError(
            f"Expected {name} to be numbers in rows of equal length, got {reprlib.repr(values)}"
        ) from None
    # The comparisons are negated so that NaN fails them too.
    if array.size and not (array.min() >= -MAX_COORDINATE and array.max() <= MAX_COORDINATE):
        invalid = array[~(np.abs(array) <= MAX_COORDINATE)].flat[0]
        raise GeometryError(f"Expected {name} to be finite and within {MAX_COORDINATE:g}, got {invalid}")
    return array


def number(value: object, name: str) -> float:
    if isinstance(value, float | int) and abs(value) <= MAX_COORDINATE:
        return float(value)
    array = numbers(value, name)
    if array.ndim:
        raise GeometryError(f"Expected {name} to be one number, got {reprlib.repr(value)}")
    return float(array)


def positive(value: object, name: str) -> float:
    result = number(value, name)
    if result <= 0:
        raise GeometryError(f"Expected {name} to be above zero, got {result:g}")
    return result


def not_negative(value: object, name: str) -> float:
    result = number(value, name)
    if result < 0:
        raise GeometryError(f"Expected {name} to be zero or more, got {result:g}")
    return result


def whole(value: object, name: str, lowest: int = 0, highest: int = MAX_POINTS) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise GeometryError(f"Expected {name} to be a whole number, got {reprlib.repr(value)}")
    if not lowest <= value <= highest:
        raise GeometryError(f"Expected {name} from {lowest} to the limit of {highest:,}, got {value}")
    return int(value)


def choice(value: object, name: str, options: Sequence[_Value]) -> _Value:
    if isinstance(value, np.ndarray) or value not in options:
        listed = ", ".join(map(repr, options))
        raise GeometryError(f"Expected {name} to be one of {listed}, got {reprlib.repr(value)}")
    return cast(_Value, value)


def point_count(count: int) -> None:
    """Refuse to make a shape with more control points than the limit."""
    if count > MAX_POINTS:
        raise GeometryError(f"That needs {count:,} control points; the limit is {MAX_POINTS:,}")


def points(values: object, axes: int | None = 1, name: str = "points") -> Array:
    """A new array of 3D points, nested `axes` deep (None: any depth); 2D points get z = 0."""
    array = numbers(values, name)
    if array.ndim == 0 or array.shape[-1] not in (2, 3) or axes not in (None, array.ndim - 1):
        layout = {0: "one point", 1: "a list of points", 2: "a grid of points", None: "points"}[axes]
        raise GeometryError(
            f"Expected {name} to be {layout} with 2 or 3 coordinates, got shape {array.shape}"
        )
    point_count(array.size // array.shape[-1])
    result = np.zeros((*array.shape[:-1], 3))
    result[..., : array.shape[-1]] = array
    return result


def direction(values: object, name: str) -> Array:
    """The unit vector along one that is not zero."""
    vector = points(values, 0, name)
    if not vector.any():
        raise GeometryError(f"Expected {name} to have a direction, got a zero vector")
    return vector / np.linalg.norm(vector)


def signed_axis(name: object) -> Array:
    """The unit vector that a name such as "-Y" stands for."""
    return _AXIS_VECTORS[_AXIS_NAMES.index(choice(name, "an axis", _AXIS_NAMES))].copy()


def axis_vector(value: object, name: str = "the axis") -> Array:
    """A unit vector, from the name of an axis or from a vector."""
    if isinstance(value, str):
        return signed_axis(value.upper())
    return direction(value, name)


def per_point(values: object, shape: tuple[int, ...], name: str, default: float) -> Array:
    """One number for each control point; None gives them all the default."""
    if values is None:
        return np.full(shape, default)
    array = numbers(values, name)
    if array.shape != shape:
        raise GeometryError(f"Expected {name} of shape {shape}, one for each point, got {array.shape}")
    return array


def weights(values: object, shape: tuple[int, ...]) -> Array:
    array = per_point(values, shape, "weights", 1.0)
    if array.size and array.min() <= 0:
        raise GeometryError(f"Expected weights above zero, got {array.min():g}")
    return array


def homogeneous(values: object, axes: int) -> Array:
    """A new array of rows (wx, wy, wz, w); rows (wx, wy, w) get z = 0."""
    rows = numbers(values, "homogeneous points")
    if rows.ndim != axes + 1 or rows.shape[-1] not in (3, 4):
        raise GeometryError(f"Expected rows (wx, wy, wz, w) or (wx, wy, w), got shape {rows.shape}")
    if not rows[..., -1].any():
        raise GeometryError("Expected some weight other than zero, got only zeros")
    return np.concatenate([points(rows[..., :-1], axes), rows[..., -1:]], axis=-1)


def matrix(values: object) -> Array:
    """A 4×4 matrix that acts on columns, from a 4×4, 3×4 or 3×3 one."""
    array = numbers(values, "the matrix")
    if array.shape not in ((4, 4), (3, 4), (3, 3)):
        raise GeometryError(f"Expected a 4×4, 3×4 or 3×3 matrix, got shape {array.shape}")
    result = np.eye(4)
    result[: array.shape[0], : array.shape[1]] = array
    return result


@overload
def pair(value: Sequence[_Value] | None, name: str) -> tuple[_Value, _Value]: ...
@overload
def pair(value: Sequence[_Value] | _Value, name: str) -> tuple[_Value, _Value]: ...
def pair(value: object, name: str) -> tuple[object, object]:
    """A value for u and one for v; a single value serves for both."""
    if value is None or np.isscalar(value):
        return value, value
    if not isinstance(value, Sized) or len(value) != 2:
        raise GeometryError(f"Expected {name} as a pair, got {reprlib.repr(value)}")
    both = cast(Sequence[object], value)
    return both[0], both[1]


def interval(value: object, name: str) -> tuple[float, float]:
    ends = numbers(value, name)
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise GeometryError(f"Expected {name} as (low, high) with low < high, got {ends.tolist()}")
    return float(ends[0]), float(ends[1])


def tolerance(value: object, default: float) -> float:
    return default if value is None else positive(value, "the tolerance")
