"""Property callbacks that do not keep `bpy` alive.

The bpy 4.2 wheel never lets go of a property group's class. An ordinary function on it would hold
its module's globals, and through them `bpy`, which then crashes as Python exits. So such classes
have no methods, and their callbacks hold the real function weakly and have no globals at all.
"""

from collections.abc import Callable
from types import FunctionType
from typing import TypeVar, cast
from weakref import proxy

_Function = TypeVar("_Function", bound=Callable[..., object])


def getter(function: _Function) -> _Function:
    weak = proxy(function)
    return cast(_Function, _without_globals(lambda group: weak(group)))


def receiver(function: _Function) -> _Function:
    """For `set`, `update` and `poll`, which all take one more argument."""
    weak = proxy(function)
    return cast(_Function, _without_globals(lambda group, value: weak(group, value)))


def _without_globals(function: Callable[..., object]) -> FunctionType:
    return FunctionType(function.__code__, {"__builtins__": {}}, closure=function.__closure__)
