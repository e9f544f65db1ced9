"""Keep objects in step with what they are made from: the one mechanism for every kind of result.

The handlers exist only while the add-on is enabled and the file has such an object. A refresh pushes no
undo step. It follows from the state that undo restores, and is simply made again after an undo.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Literal, NamedTuple

import bpy

from ...geometry import GeometryError
from ..errors import SceneError
from ..versions import is_from_newer_release
from .access import of_kind, original_of, window_manager
from .disposal import is_discarded, note_update
from .listeners import Listeners, install, uninstall
from .updates import evaluate_changes, is_on_show, may_write, prepare_nested_update

_DELAY = 0.15  # seconds of quiet before a slow refresh, so that dragging stays smooth
# While one of these runs, it holds pointers into the mesh, which must then not be rebuilt.
_TOOLS = ("TRANSFORM_OT_", "MESH_OT_", "OBJECT_OT_", "SPLINEWRIGHT_OT_")


class ResultKind(NamedTuple):
    """`refresh` is called whenever the object or an input may have changed. It does nothing if none has.

    A kind without `inputs` rests on the object alone. `pace` says when to refresh in a window: at once,
    once the running tool has finished, or after a moment of quiet.
    """

    matches: Callable[[bpy.types.Object], bool]
    refresh: Callable[[bpy.types.Object], None]
    pace: Literal["at once", "after tools", "when quiet"]
    inputs: Callable[[bpy.types.Object], Iterable[bpy.types.Object]] | None = None
    #: Whether an object of this kind is reason enough to have the handlers.
    keeps_watch: bool = True
    #: Whether it is also refreshed when the frame changes, outside renders.
    plays: bool = False
    #: Held while several are refreshed, so that they can share work.
    batch: Callable[[], AbstractContextManager[object]] = nullcontext


class _Job(NamedTuple):
    kind: ResultKind
    obj: bpy.types.Object


class _RefreshState:
    """Objects are held by `session_uid`, which survives undo and renaming."""

    def __init__(self) -> None:
        self.kinds: list[ResultKind] = []
        self.waiting: dict[tuple[ResultKind, int], str] = {}
        #: The objects that have inputs, with their names, as of when the file had `counted` objects.
        self.roster: dict[tuple[ResultKind, int], str] = {}
        self.counted = -1
        self.clock: tuple[float, ...] = ()
        self.problems: dict[tuple[ResultKind, int], str] = {}
        self.paused = 0
        self.rendering = False
        #: Whether the update in hand only evaluates what a refresh has just written.
        self.echoing = False


_state = _RefreshState()


def enable(kinds: Iterable[ResultKind]) -> None:
    _state.kinds = list(kinds)


def disable() -> None:
    _state.kinds = []
    _stop()


def following_enabled() -> bool:
    return bool(_state.kinds)


def refresh_problem(obj: bpy.types.Object, kind: ResultKind) -> str | None:
    """Why the last automatic refresh did not happen."""
    return _state.problems.get((kind, obj.session_uid))


def forget_problem(obj: bpy.types.Object) -> None:
    for kind in _state.kinds:
        _state.problems.pop((kind, obj.session_uid), None)


def watch(obj: bpy.types.Object | None = None) -> None:
    """Install the handlers if this object needs them. Without one, look at all, and remove them if idle."""
    _state.roster |= {_key(job): job.obj.name for job in _jobs([obj] if obj else [], True)}
    _state.counted = _state.counted if obj else -1
    if any(job.kind.keeps_watch for job in _jobs(bpy.data.objects if obj is None else [obj])):
        install(_handlers())
        if any(kind.plays for kind, _ in _state.roster):
            install(_frame_handlers())
    elif obj is None:
        _stop()


def check_everything() -> None:
    """After a load or an undo, anything may be out of date."""
    watch()
    if _on_update in bpy.app.handlers.depsgraph_update_post:
        request_refresh(bpy.data.objects)


def request_refresh(objects: Iterable[bpy.types.Object]) -> None:
    """Refresh these, if they are results, and then whatever rests on them."""
    _enqueue(objects)
    if _state.waiting and not _state.paused:
        _run(quiet=bpy.app.background)  # without a window there is no event loop to run a timer
    _set_timer()


def _enqueue(objects: Iterable[bpy.types.Object]) -> None:
    objects = set(objects)
    own_jobs = list(_jobs(objects))
    unlisted = any(job.kind.inputs and _key(job) not in _state.roster for job in own_jobs)
    # Work in progress has scratch objects, which would look like objects that come and go.
    if not _state.paused and (unlisted or _state.counted != len(bpy.data.objects)):
        known = _state.counted
        _state.counted = len(bpy.data.objects)
        _state.roster = {_key(job): job.obj.name for job in _jobs(bpy.data.objects, True)}
        if known > _state.counted:  # an input may have been deleted
            own_jobs += _found(_state.roster)
    _state.waiting |= {_key(job): job.obj.name for job in own_jobs + _resting_on(objects)}


def note_change(objects: Iterable[bpy.types.Object]) -> None:
    """Blender would say so too, but not if the frame changes before its next update."""
    if _on_update in bpy.app.handlers.depsgraph_update_post:
        request_refresh(objects)


def refresh_soon(objects: Iterable[bpy.types.Object]) -> None:
    """For a caller that may change nothing itself, as while drawing."""
    _state.waiting |= {_key(job): job.obj.name for job in _jobs(objects)}
    _set_timer()


def _set_timer() -> None:
    if _state.waiting and not bpy.app.background:
        if bpy.app.timers.is_registered(_when_quiet):
            bpy.app.timers.unregister(_when_quiet)
        bpy.app.timers.register(_when_quiet, first_interval=_DELAY)


@contextmanager
def refresh_paused() -> Iterator[None]:
    """Refreshes wait until the changes made inside are complete."""
    _state.paused += 1
    try:
        yield
    finally:
        _state.paused -= 1
    note_change([])


def in_order(
    objects: Iterable[bpy.types.Object], inputs: Callable[[bpy.types.Object], Iterable[bpy.types.Object]]
) -> Iterator[bpy.types.Object]:
    """Each object after those that it rests on. A circle is broken wherever it is met."""
    left = {obj: set(inputs(obj)) for obj in objects}
    while left:
        ready = [obj for obj, needs in left.items() if not any(other in left for other in needs)] or [
            next(iter(left))
        ]
        for obj in ready:
            del left[obj]
            yield obj


def tool_is_running() -> bool:
    running = [tool for window in window_manager().windows for tool in window.modal_operators]
    return any(tool.bl_idname.startswith(_TOOLS) for tool in running)


def _key(job: _Job) -> tuple[ResultKind, int]:
    return job.kind, job.obj.session_uid


def _jobs(objects: Iterable[bpy.types.Object], with_inputs: bool = False) -> Iterator[_Job]:
    kinds = [kind for kind in _state.kinds if kind.inputs or not with_inputs]
    local = (obj for obj in objects if not obj.library and not is_discarded(obj))
    return (_Job(kind, obj) for obj in local for kind in kinds if kind.matches(obj))


def _found(held: dict[tuple[ResultKind, int], str]) -> list[_Job]:
    jobs, by_uid = [], None
    for (kind, uid), name in held.items():
        obj = bpy.data.objects.get(name)
        if obj is None or obj.session_uid != uid:  # renamed, or gone
            by_uid = by_uid or {other.session_uid: other for other in bpy.data.objects}
            obj = by_uid.get(uid)
        if obj and kind.matches(obj):
            jobs.append(_Job(kind, obj))
    return jobs


def _inputs(job: _Job) -> set[bpy.types.Object]:
    return set(job.kind.inputs(job.obj)) if job.kind.inputs else set()


def _resting_on(objects: set[bpy.types.Object]) -> list[_Job]:
    """The results that rest on these objects, directly or not."""
    reached, found = set(objects), list[_Job]()
    others = {job: _inputs(job) for job in _found(_state.roster)} if objects else {}
    while more := [job for job, needs in others.items() if not needs.isdisjoint(reached)]:
        for job in more:
            del others[job]
        reached.update(job.obj for job in more)
        found += more
    return found


def _may_refresh() -> bool:
    return not _state.rendering and may_write(bpy.data.scenes[0])


def _paces(quiet: bool) -> dict[str, bool]:
    """Whether it is time for the kinds of each pace."""
    return {"at once": True, "after tools": not tool_is_running(), "when quiet": quiet}


def _run(quiet: bool) -> None:
    if not _may_refresh():
        return
    paces = _paces(quiet)
    jobs, by_object = _found(_state.waiting), dict[bpy.types.Object, list[_Job]]()
    _state.waiting = {_key(job): job.obj.name for job in jobs if not paces[job.kind.pace]}
    for job in sorted(jobs, key=lambda job: _state.kinds.index(job.kind)):
        by_object.setdefault(job.obj, []).extend([job] * paces[job.kind.pace])
    _state.paused += 1
    batches = ExitStack()
    try:
        for kind in {job.kind for job in jobs}:
            batches.enter_context(kind.batch())
        for obj in in_order(by_object, lambda obj: set().union(*map(_inputs, by_object[obj]))):
            for job in [] if is_from_newer_release(obj) else by_object[obj]:
                try:
                    job.kind.refresh(obj)
                    _state.problems.pop(_key(job), None)
                except (SceneError, GeometryError) as error:
                    _state.problems[_key(job)] = str(error)
    finally:
        batches.close()
        _state.paused -= 1


def _when_quiet() -> float | None:
    if not _state.paused:
        _run(quiet=True)
    return _DELAY if _state.waiting else None


def _on_update(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if _state.rendering or _state.echoing or not is_on_show(depsgraph):
        return
    changed = list(map(original_of, depsgraph.updates))
    render = scene.render
    clock = scene.session_uid, render.fps, render.fps_base, render.frame_map_old, render.frame_map_new
    if of_kind(changed, bpy.types.Action) or clock != _state.clock:  # neither marks the objects it moves
        _state.waiting |= _state.roster
    _state.clock = clock
    _refresh_in_update(of_kind(changed, bpy.types.Object), depsgraph)


def _on_frame(_scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if not _state.rendering and not _state.paused and is_on_show(depsgraph):
        _state.waiting |= {key: name for key, name in _state.roster.items() if key[0].plays}
        _refresh_in_update([], depsgraph)


def _refresh_in_update(changed: list[bpy.types.Object], depsgraph: bpy.types.Depsgraph) -> None:
    """The next handler gets the same depsgraph, which must then agree with the file: see `updates`."""
    note_update()
    _enqueue(changed)
    paces = _paces(quiet=bpy.app.background)
    if not _state.paused and any(paces[kind.pace] for kind, _ in _state.waiting) and _may_refresh():
        prepare_nested_update(depsgraph)
        try:
            _run(quiet=bpy.app.background)
        finally:
            _state.echoing = True
            evaluate_changes(depsgraph)
            _state.echoing = False
    _set_timer()


def _frame_handlers() -> Listeners:
    return [(bpy.app.handlers.frame_change_post, _on_frame)]


def refresh_again(obj: bpy.types.Object, kind: ResultKind) -> None:
    """For a refresh that has only made a draft."""
    _state.waiting[kind, obj.session_uid] = obj.name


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


def _stop() -> None:
    uninstall(_handlers() + _frame_handlers())
    if bpy.app.timers.is_registered(_when_quiet):
        bpy.app.timers.unregister(_when_quiet)
    _state.waiting.clear()
    _state.problems.clear()
    _state.rendering = False
