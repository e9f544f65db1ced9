"""What is worked out for one traveller is kept for the others of the same batch, and no longer."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar, cast

import bpy

_Value = TypeVar("_Value")


class _BatchCache:
    depth = 0
    known: dict[Hashable, object] = {}
    used: set[bpy.types.Object] = set()


@contextmanager
def one_batch() -> Iterator[None]:
    _BatchCache.depth += 1
    try:
        yield
    finally:
        _BatchCache.depth -= 1
        if not _BatchCache.depth:
            _BatchCache.known, _BatchCache.used = {}, set()


def remembered(key: Hashable, compute: Callable[[], _Value]) -> _Value:
    if not _BatchCache.depth:
        return compute()
    if key not in _BatchCache.known:
        _BatchCache.known[key] = compute()
    return cast(_Value, _BatchCache.known[key])


def note_used(objects: Iterable[bpy.types.Object]) -> None:
    if _BatchCache.depth:
        _BatchCache.used.update(objects)


def note_rewritten(obj: bpy.types.Object) -> None:
    """If others rest on this traveller, what was known about it no longer holds."""
    if obj in _BatchCache.used:
        _BatchCache.known, _BatchCache.used = {}, set()
