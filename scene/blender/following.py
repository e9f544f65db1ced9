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
from .disposal import is_discarded, note_update, object_count
from .listeners import Listeners, install, uninstall
from .undoing import forget_data_pointer
from .updates import evaluate_changes, is_on_show, may_write, prepare_nested_update

_DELAY = 0.15  # seconds of quiet before a slow refresh, so that dragging stays smooth
# While one of these runs, it holds pointers into the mesh, which must then not be rebuilt.
_TOOLS = ("TRANSFORM_OT_", "MESH_OT_", "OBJECT_OT_", "SPLINEWRIGHT_OT_")
_When = Literal["at once", "after tools", "when quiet"]


class ResultKind(NamedTuple):
    """`refresh` is called whenever the object or an input may have changed. It does nothing if none has.

    A kind without `inputs` depends on the object alone. `when` says how soon to refresh in a window: at once,
    once the running tool has finished, or after a moment of quiet.
    """

    matches: Callable[[bpy.types.Object], bool]
    refresh: Callable[[bpy.types.Object], None]
    when: _When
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


#: A job's kind and its object's `session_uid`, which survives undo and renaming.
_JobKey = tuple[ResultKind, int]


class _RefreshState:
    def __init__(self) -> None:
        self.kinds: list[ResultKind] = []
        #: The jobs that are due. Each has its object's name, which is the quick way to find that again.
        self.waiting: dict[_JobKey, str] = {}
        #: Likewise the jobs of all results that have inputs, as of when the file had `object_count` objects.
        self.dependents: dict[_JobKey, str] = {}
        self.object_count = -1
        #: The scene, its frame rate and its time stretching, as of the last update.
        self.timing: tuple[float, ...] = ()
        self.problems: dict[_JobKey, str] = {}
        #: How many `refresh_paused` blocks and refreshes are under way.
        self.paused = 0
        self.rendering = False
        #: Whether the update in hand only evaluates what a refresh has just written.
        self.evaluating_refresh = False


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
    if obj is None:
        _state.object_count = -1
    else:
        _state.dependents |= _by_key(_dependent_jobs([obj]))
    if any(job.kind.keeps_watch for job in _jobs(bpy.data.objects if obj is None else [obj])):
        install(_handlers())
        if any(kind.plays for kind, _ in _state.dependents):
            install(_frame_handlers())
    elif obj is None:
        _stop()


def check_everything() -> None:
    """After a load or an undo, anything may be out of date."""
    watch()
    if _on_update in bpy.app.handlers.depsgraph_update_post:
        request_refresh(bpy.data.objects)


def request_refresh(objects: Iterable[bpy.types.Object]) -> None:
    """Refresh these, if they are results, and then whatever depends on them."""
    _enqueue(objects)
    if _state.waiting and not _state.paused:
        _run(quiet=bpy.app.background)  # without a window there is no event loop to run a timer
    _set_timer()


def _enqueue(objects: Iterable[bpy.types.Object]) -> None:
    changed = set(objects)
    jobs = list(_jobs(changed))
    is_unlisted = any(job.kind.inputs and _key(job) not in _state.dependents for job in jobs)
    # Work in progress has scratch objects, which would look like objects that come and go.
    if not _state.paused and (is_unlisted or _state.object_count != object_count()):
        some_were_deleted = object_count() < _state.object_count
        _state.object_count = object_count()
        _state.dependents = _by_key(_dependent_jobs(bpy.data.objects))
        if some_were_deleted:  # any of them may have been an input
            jobs += _jobs_from_keys(_state.dependents)
    _state.waiting |= _by_key(jobs + _jobs_downstream_of(changed))


def note_change(objects: Iterable[bpy.types.Object]) -> None:
    """Blender would say so too, but not if the frame changes before its next update."""
    if _on_update in bpy.app.handlers.depsgraph_update_post:
        request_refresh(objects)


def refresh_soon(objects: Iterable[bpy.types.Object]) -> None:
    """For a caller that may change nothing itself, as while drawing."""
    _state.waiting |= _by_key(_jobs(objects))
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
    """Topological order: each object after its inputs. A cycle is broken wherever it is met."""
    remaining = {obj: set(inputs(obj)) for obj in objects}
    while remaining:
        ready = [obj for obj, needs in remaining.items() if not any(other in remaining for other in needs)]
        if not ready:
            ready = [next(iter(remaining))]
        for obj in ready:
            del remaining[obj]
            yield obj


def tool_is_running() -> bool:
    running = [tool for window in window_manager().windows for tool in window.modal_operators]
    return any(tool.bl_idname.startswith(_TOOLS) for tool in running)


def _key(job: _Job) -> _JobKey:
    return job.kind, job.obj.session_uid


def _by_key(jobs: Iterable[_Job]) -> dict[_JobKey, str]:
    return {_key(job): job.obj.name for job in jobs}


def _jobs(objects: Iterable[bpy.types.Object], kinds: list[ResultKind] | None = None) -> Iterator[_Job]:
    """One for each of the kinds, by default all, that each object is of."""
    for obj in objects:
        if not obj.library and not is_discarded(obj):
            for kind in _state.kinds if kinds is None else kinds:
                if kind.matches(obj):
                    yield _Job(kind, obj)


def _dependent_jobs(objects: Iterable[bpy.types.Object]) -> Iterator[_Job]:
    return _jobs(objects, [kind for kind in _state.kinds if kind.inputs])


def _jobs_from_keys(names: dict[_JobKey, str]) -> list[_Job]:
    """Those whose objects are still there, and still of that kind."""
    jobs = []
    by_uid: dict[int, bpy.types.Object] = {}
    for (kind, uid), name in names.items():
        obj = bpy.data.objects.get(name)
        if obj is None or obj.session_uid != uid:  # renamed, or gone
            by_uid = by_uid or {other.session_uid: other for other in bpy.data.objects}
            obj = by_uid.get(uid)
        if obj and kind.matches(obj):
            jobs.append(_Job(kind, obj))
    return jobs


def _inputs(job: _Job) -> set[bpy.types.Object]:
    return set(job.kind.inputs(job.obj)) if job.kind.inputs else set()


def _jobs_downstream_of(objects: set[bpy.types.Object]) -> list[_Job]:
    """Of the results that depend on these objects, directly or not."""
    if not objects:
        return []
    reached = set(objects)
    unreached = {job: _inputs(job) for job in _jobs_from_keys(_state.dependents)}
    downstream: list[_Job] = []
    while next_jobs := [job for job, inputs in unreached.items() if not inputs.isdisjoint(reached)]:
        for job in next_jobs:
            del unreached[job]
            reached.add(job.obj)
        downstream += next_jobs
    return downstream


def _may_refresh() -> bool:
    return not _state.rendering and may_write(bpy.data.scenes[0])


def _is_time(quiet: bool) -> dict[_When, bool]:
    return {"at once": True, "after tools": not tool_is_running(), "when quiet": quiet}


def _run(quiet: bool) -> None:
    """Do the waiting jobs whose time has come, inputs first."""
    if not _may_refresh():
        return
    is_time = _is_time(quiet)
    jobs = _jobs_from_keys(_state.waiting)
    _state.waiting = _by_key(job for job in jobs if not is_time[job.kind.when])
    due: dict[bpy.types.Object, list[_Job]] = {}
    for job in sorted(jobs, key=lambda job: _state.kinds.index(job.kind)):
        if is_time[job.kind.when] and not is_from_newer_release(job.obj):
            due.setdefault(job.obj, []).append(job)
    _state.paused += 1
    try:
        with ExitStack() as batches:
            for kind in {job.kind for job in jobs}:
                batches.enter_context(kind.batch())
            for obj in in_order(due, lambda obj: set().union(*map(_inputs, due[obj]))):
                for job in due[obj]:
                    _refresh(job)
    finally:
        _state.paused -= 1


def _refresh(job: _Job) -> None:
    """A handler has no one to report to, so a refusal is kept for the panel."""
    if job.obj.mode == "EDIT":
        forget_data_pointer(job.obj)
    try:
        job.kind.refresh(job.obj)
        _state.problems.pop(_key(job), None)
    except (SceneError, GeometryError) as error:
        _state.problems[_key(job)] = str(error)


def _when_quiet() -> float | None:
    if not _state.paused:
        _run(quiet=True)
    return _DELAY if _state.waiting else None


def _on_update(scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if _state.rendering or _state.evaluating_refresh or not is_on_show(depsgraph):
        return
    changed = list(map(original_of, depsgraph.updates))
    render = scene.render
    timing = scene.session_uid, render.fps, render.fps_base, render.frame_map_old, render.frame_map_new
    if of_kind(changed, bpy.types.Action) or timing != _state.timing:  # neither marks the objects it moves
        _state.waiting |= _state.dependents
    _state.timing = timing
    _refresh_in_update(of_kind(changed, bpy.types.Object), depsgraph)


def _on_frame(_scene: bpy.types.Scene, depsgraph: bpy.types.Depsgraph) -> None:
    if not _state.rendering and not _state.paused and is_on_show(depsgraph):
        _state.waiting |= {key: name for key, name in _state.dependents.items() if key[0].plays}
        _refresh_in_update([], depsgraph)


def _refresh_in_update(changed: list[bpy.types.Object], depsgraph: bpy.types.Depsgraph) -> None:
    """The next handler gets the same depsgraph, which must then agree with the file: see `updates`."""
    note_update()
    _enqueue(changed)
    is_time = _is_time(quiet=bpy.app.background)
    if not _state.paused and any(is_time[kind.when] for kind, _ in _state.waiting) and _may_refresh():
        prepare_nested_update(depsgraph)
        try:
            _run(quiet=bpy.app.background)
        finally:
            _state.evaluating_refresh = True
            evaluate_changes(depsgraph)
            _state.evaluating_refresh = False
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
        (lists.render_pre, _on_render_start),  # `render_init` has no counterpart if a render fails to start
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
