"""A cache of each drawn object's shapes, and of whatever is computed from them, until the object changes.

The handlers that notice a change are installed with the first snapshot, and removed when all are discarded.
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
    """One object's shapes. It holds no reference to Blender's data, which could be freed under it."""

    def __init__(self, obj: bpy.types.Object) -> None:
        action = obj.animation_data.action if obj.animation_data else None
        #: The `session_uid` of each block whose change makes this snapshot stale.
        self.watched_uids = {block.session_uid for block in (obj, obj.data, action) if block}
        #: By name: the inputs that a value was computed for, and the value.
        self._cache: dict[str, tuple[Hashable, Any]] = {}
        self.items: list[Item] = []
        with suppress(SceneError, GeometryError):  # the panel, or the next operator, says what is wrong
            if has_shapes(obj):
                self.items = reader_for(obj).contents(obj, False).items

    def cached(self, name: str, inputs: Hashable, compute: Callable[[], _Value]) -> _Value:
        """The value of this name. It is computed again if `inputs` differs from the last time."""
        if name in self._cache:
            cached_inputs, value = self._cache[name]
            if cached_inputs == inputs:
                return value
        value = compute()
        self._cache[name] = inputs, value
        return value


#: By an object's `session_uid` and mode, oldest first.
_snapshots: dict[tuple[int, str], Snapshot] = {}


def snapshot(obj: bpy.types.Object) -> Snapshot:
    """The object's snapshot, which is taken now if there is none."""
    key = obj.session_uid, obj.mode
    if key not in _snapshots:
        if len(_snapshots) >= MAX_SNAPSHOTS:
            oldest_key = next(iter(_snapshots))
            del _snapshots[oldest_key]
        _snapshots[key] = Snapshot(obj)
    install(_handlers())
    return _snapshots[key]


def discard_snapshots() -> None:
    _snapshots.clear()
    uninstall(_handlers())


def _on_update(_scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    # Moving an object changes no shape, since the overlays are drawn in object space.
    changed_uids = {
        original_of(update).session_uid
        for update in depsgraph.updates
        if update.is_updated_geometry or not isinstance(update.id, bpy.types.Object)
    }
    for key in list(_snapshots):
        if not changed_uids.isdisjoint(_snapshots[key].watched_uids):
            del _snapshots[key]


def _on_undo(*_: object) -> None:
    _snapshots.clear()


def _handlers() -> Listeners:
    handlers = bpy.app.handlers
    return [
        (handlers.depsgraph_update_post, _on_update),
        (handlers.undo_post, _on_undo),
        (handlers.redo_post, _on_undo),
    ]


def problem_of(obj: bpy.types.Object) -> str | None:
    """What is wrong with a spline object. None while a tool runs, since its edit is not adopted yet."""
    if tool_is_running():
        return None
    return snapshot(obj).cached("problem", None, lambda: problem(obj))


def open_edges_of(obj: bpy.types.Object) -> list[Curve] | None:
    """The open edges of the object's patches. None while a tool runs, or if they cannot be found."""
    if tool_is_running():
        return None

    def compute() -> list[Curve] | None:
        patches = [item.shape for item in snapshot(obj).items if not isinstance(item.shape, Curve)]
        with suppress(GeometryError):
            return open_edges(patches)
        return None

    return snapshot(obj).cached("open edges", None, compute)
