"""Keep a traveller's keys in step with its settings and its path.

The handlers exist only while the file has travellers. A refresh pushes no undo step: it follows
from the state that undo restores, and so never fights it.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import bpy

from ...geometry import GeometryError
from ..blender.access import current_layer, original_of
from ..blender.listeners import Listeners, install, uninstall
from ..errors import SceneError
from . import baking, ledger
from .options import travel_settings

_DELAY = 0.15  # seconds of quiet before a refresh, so that dragging stays smooth


class _State:
    def __init__(self) -> None:
        self.waiting: dict[str, None] = {}
        self.problems: dict[str, str] = {}
        self.paused = 0
        self.rendering = False


_state = _State()


def refresh_problem(obj: bpy.types.Object) -> str | None:
    """Why the last automatic refresh did not happen."""
    return _state.problems.get(obj.name)


def settled(obj: bpy.types.Object) -> None:
    _state.problems.pop(obj.name, None)


@contextmanager
def refresh_paused() -> Iterator[None]:
    """Changes made inside do not set a refresh off."""
    _state.paused += 1
    try:
        yield
    finally:
        try:
            current_layer().update()
        finally:
            _state.paused -= 1


def _travellers() -> list[bpy.types.Object]:
    return [obj for obj in bpy.data.objects if ledger.is_traveller(obj) and not obj.library]


def request_refresh(*objects: bpy.types.Object) -> None:
    waiting = {obj.name: None for obj in objects if ledger.is_traveller(obj) and travel_settings(obj).live}
    if _state.paused or not waiting:
        return
    _state.waiting |= waiting
    if bpy.app.background:  # there is no event loop to run a timer
        _refresh()
        return
    if bpy.app.timers.is_registered(_refresh):
        bpy.app.timers.unregister(_refresh)
    bpy.app.timers.register(_refresh, first_interval=_DELAY)


def _depends_on(obj: bpy.types.Object) -> set[bpy.types.Object]:
    settings = travel_settings(obj)
    found = {other for other in (settings.path, settings.guide, settings.leader, obj.parent) if other}
    for other in list(found):
        while other.parent:
            other = other.parent
            found.add(other)
    return found


def dependents(objects: Iterable[bpy.types.Object]) -> list[bpy.types.Object]:
    """The other travellers that refresh by themselves, and rest on these directly or not."""
    changed, others = set(objects), _travellers() if hasattr(bpy.types.Object, "splinewright_travel") else []
    found: list[bpy.types.Object] = []
    while more := [
        traveller
        for traveller in others
        if traveller not in changed and travel_settings(traveller).live and changed & _depends_on(traveller)
    ]:
        changed.update(more)
        found += more
    return found


def in_order(objects: Iterable[bpy.types.Object]) -> Iterator[bpy.types.Object]:
    """Each traveller after those that it rests on. A circle is broken wherever it is met."""
    left = {obj: _depends_on(obj) for obj in objects}
    while left:
        obj = next(
            (candidate for candidate, needs in left.items() if not needs & left.keys()), next(iter(left))
        )
        del left[obj]
        yield obj


def _refresh() -> float | None:
    if _state.rendering or bpy.app.is_job_running("RENDER"):
        return 0.5
    waiting = [obj for obj in map(bpy.data.objects.get, _state.waiting) if ledger.is_traveller(obj)]
    _state.waiting.clear()
    with refresh_paused():
        for obj in in_order(waiting + dependents(waiting)):
            _refresh_one(obj)
    return None


def _refresh_one(obj: bpy.types.Object) -> None:
    if ledger.keys_were_edited(obj):
        _state.problems[obj.name] = "Its keys were edited by hand. Refresh replaces them"
        return
    try:
        baking.prepare(obj, *baking.stored_travel(obj)).apply()
        settled(obj)
    except (SceneError, GeometryError) as error:
        _state.problems[obj.name] = str(error)


def _on_update(_scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if _state.paused or _state.rendering:
        return
    moved = {
        original_of(update)
        for update in depsgraph.updates
        if update.is_updated_transform or update.is_updated_geometry
    }
    request_refresh(
        *(
            obj
            for obj in _travellers()
            if moved & _depends_on(obj) or (obj.name not in _state.problems and ledger.inputs_changed(obj))
        )
    )


def _on_render_start(*_: object) -> None:
    _state.rendering = True


def _on_render_end(*_: object) -> None:
    _state.rendering = False


def _handlers() -> Listeners:
    lists = bpy.app.handlers
    return [
        (lists.depsgraph_update_post, _on_update),
        (lists.render_init, _on_render_start),
        (lists.render_complete, _on_render_end),
        (lists.render_cancel, _on_render_end),
    ]


def watch() -> None:
    """Install the handlers if the file has travellers, and take them out if it has none."""
    if not hasattr(bpy.types.Object, "splinewright_travel") or not _travellers():
        stop()
        return
    install(_handlers())


def stop() -> None:
    uninstall(_handlers())
    if bpy.app.timers.is_registered(_refresh):
        bpy.app.timers.unregister(_refresh)
    _state.waiting.clear()
    _state.problems.clear()
    _state.rendering = False
