"""The active object's shapes, and whatever is worked out from them, kept until it changes.

The handler that notices a change exists only while there is a snapshot to spoil.
"""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import bpy

from ..geometry import GeometryError
from ..scene import SceneError, has_shapes
from ..scene.toolkit import Item, Listeners, install, original_of, reader_for, uninstall

_Value = TypeVar("_Value")


class Snapshot:
    """Holds no Blender data, so it cannot outlive any."""

    def __init__(self, obj: bpy.types.Object) -> None:
        self.identity = _identity(obj)
        action = obj.animation_data.action if obj.animation_data else None
        self.watched = {block.session_uid for block in (obj, obj.data, action) if block}
        self._results: dict[str, tuple[Hashable, Any]] = {}
        try:
            self.items: list[Item] = reader_for(obj).contents(obj, False).items if has_shapes(obj) else []
        except (SceneError, GeometryError):  # the panel, or the next operator, says what is wrong
            self.items = []

    def cached(self, name: str, inputs: Hashable, compute: Callable[[], _Value]) -> _Value:
        if name not in self._results or self._results[name][0] != inputs:
            self._results[name] = inputs, compute()
        return self._results[name][1]


_current: list[Snapshot] = []


def _identity(obj: bpy.types.Object) -> tuple[int, str]:
    return obj.session_uid, obj.mode


def snapshot(obj: bpy.types.Object) -> Snapshot:
    if not _current or _current[0].identity != _identity(obj):
        _current[:] = [Snapshot(obj)]
    install(_handlers())
    return _current[0]


def _on_update(_scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    for update in depsgraph.updates:
        # Moving the object changes no shape: the overlays are drawn in its own space.
        relevant = update.is_updated_geometry or not isinstance(update.id, bpy.types.Object)
        if relevant and _current and original_of(update).session_uid in _current[0].watched:
            _current.clear()


def _on_undo(*_: object) -> None:
    _current.clear()


def _handlers() -> Listeners:
    lists = bpy.app.handlers
    return [
        (lists.depsgraph_update_post, _on_update),
        (lists.undo_post, _on_undo),
        (lists.redo_post, _on_undo),
    ]


def drop() -> None:
    _current.clear()
    uninstall(_handlers())
