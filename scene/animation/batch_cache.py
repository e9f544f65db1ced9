"""A cache that the travellers of one batch use in common. It is emptied when the batch ends."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar, cast

import bpy

_Value = TypeVar("_Value")


class _BatchCache:
    #: How many `one_batch` blocks are running. Outside them, nothing is cached.
    depth = 0
    values: dict[Hashable, object] = {}
    #: The objects from which the values were computed.
    dependencies: set[bpy.types.Object] = set()

    @classmethod
    def clear(cls) -> None:
        cls.values = {}
        cls.dependencies = set()


@contextmanager
def one_batch() -> Iterator[None]:
    _BatchCache.depth += 1
    try:
        yield
    finally:
        _BatchCache.depth -= 1
        if not _BatchCache.depth:
            _BatchCache.clear()


def cached(key: Hashable, compute: Callable[[], _Value]) -> _Value:
    """The result of `compute`, which is called once for each key in a batch."""
    if not _BatchCache.depth:
        return compute()
    if key not in _BatchCache.values:
        _BatchCache.values[key] = compute()
    return cast(_Value, _BatchCache.values[key])


def note_dependencies(objects: Iterable[bpy.types.Object]) -> None:
    if _BatchCache.depth:
        _BatchCache.dependencies.update(objects)


def invalidate(obj: bpy.types.Object) -> None:
    """Empty the cache if it depends on this object, whose keys have just been written."""
    if obj in _BatchCache.dependencies:
        _BatchCache.clear()
