"""The shapes of the objects being worked on, and whatever is worked out from them, kept until they change.

The handler that notices a change exists only while there is a snapshot to spoil.
"""

from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any, TypeVar

import bpy

from ..geometry import Curve, GeometryError, open_edges
from ..scene import SceneError, has_shapes, problem
from ..scene.blender.access import original_of
from ..scene.blender.following import tool_is_running
from ..scene.blender.listeners import Listeners, install, uninstall
from ..scene.storage.items import Item
from ..scene.storage.objects import reader_for

MAX_SNAPSHOTS = 48
_Value = TypeVar("_Value")


class Snapshot:
    """Holds no Blender data, so it cannot outlive any."""

    def __init__(self, obj: bpy.types.Object) -> None:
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


_current: dict[tuple[int, str], Snapshot] = {}


def snapshot(obj: bpy.types.Object) -> Snapshot:
    key = obj.session_uid, obj.mode
    if key not in _current:
        if len(_current) >= MAX_SNAPSHOTS:
            del _current[next(iter(_current))]
        _current[key] = Snapshot(obj)
    install(_handlers())
    return _current[key]


def _on_update(_scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    # Moving an object changes no shape: the overlays are drawn in its own space.
    changed = {
        original_of(update).session_uid
        for update in depsgraph.updates
        if update.is_updated_geometry or not isinstance(update.id, bpy.types.Object)
    }
    for key in [key for key, held in _current.items() if not changed.isdisjoint(held.watched)]:
        del _current[key]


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


def problem_of(obj: bpy.types.Object) -> str | None:
    """An edit that is still being dragged has not been adopted yet, and is no problem."""
    return None if tool_is_running() else snapshot(obj).cached("problem", None, lambda: problem(obj))


def open_edges_of(obj: bpy.types.Object) -> list[Curve] | None:
    """None while they cannot be told."""

    def found() -> list[Curve] | None:
        with suppress(GeometryError):
            return open_edges(
                [item.shape for item in snapshot(obj).items if not isinstance(item.shape, Curve)]
            )
        return None

    return None if tool_is_running() else snapshot(obj).cached("open edges", None, found)
