"""What is worked out for one traveller is kept for the others of the same batch, and no longer."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar, cast

import bpy

_Value = TypeVar("_Value")


class _Batch:
    depth = 0
    known: dict[Hashable, object] = {}
    used: set[bpy.types.Object] = set()


@contextmanager
def one_batch() -> Iterator[None]:
    _Batch.depth += 1
    try:
        yield
    finally:
        _Batch.depth -= 1
        if not _Batch.depth:
            _Batch.known, _Batch.used = {}, set()


def remembered(key: Hashable, compute: Callable[[], _Value]) -> _Value:
    if not _Batch.depth:
        return compute()
    if key not in _Batch.known:
        _Batch.known[key] = compute()
    return cast(_Value, _Batch.known[key])


def note_used(objects: Iterable[bpy.types.Object]) -> None:
    if _Batch.depth:
        _Batch.used.update(objects)


def note_rewritten(obj: bpy.types.Object) -> None:
    """If others rest on this traveller, what was known about it no longer holds."""
    if obj in _Batch.used:
        _Batch.known, _Batch.used = {}, set()
