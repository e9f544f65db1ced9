"""Property callbacks that do not keep `bpy` alive.

The bpy 4.2 wheel never lets go of a property group's class. An ordinary function on it would hold
its module's globals, and through them `bpy`, which then crashes as Python exits. So such classes
have no methods, and their callbacks hold the real function weakly and have no globals at all.
"""

from collections.abc import Callable
from types import FunctionType
from typing import Any
from weakref import proxy


def getter(function: Callable[[Any], Any]) -> Any:
    weak = proxy(function)
    return _without_globals(lambda group: weak(group))


def receiver(function: Callable[[Any, Any], Any]) -> Any:
    """For `set`, `update` and `poll`, which all take one more argument."""
    weak = proxy(function)
    return _without_globals(lambda group, value: weak(group, value))


def _without_globals(function: Any) -> FunctionType:
    return FunctionType(function.__code__, {"__builtins__": {}}, closure=function.__closure__)
