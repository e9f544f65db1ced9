"""Modes, selection and scratch objects: change Blender's state for a while, and restore it."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext

import bpy

from ..errors import SceneError
from ..versions import require_known_format
from .access import current_layer, current_scene, of_kind, shape_data
from .disposal import free_scratch


def require_editable(*blocks: bpy.types.ID) -> None:
    for block in blocks:
        require_known_format(block)
        if block.library or block.override_library:
            raise SceneError(f"{block.name!r} comes from a library; make it local to change it")


def link(obj: bpy.types.Object, collections: Iterable[bpy.types.Collection] = ()) -> None:
    """Put an object into these collections, or the active one, and into the local view."""
    context = bpy.context
    candidates = [*collections] or of_kind([context.collection], bpy.types.Collection)
    editable = [
        collection for collection in candidates if not (collection.library or collection.override_library)
    ]
    for collection in editable or [current_scene().collection]:
        collection.objects.link(obj)
    space = context.space_data
    if isinstance(space, bpy.types.SpaceView3D) and space.local_view:
        current_layer().update()
        obj.local_view_set(space, True)


def select_only(objects: list[bpy.types.Object], active: bpy.types.Object | None) -> None:
    view_layer = current_layer()
    view_layer.update()
    for obj in list(view_layer.objects.selected):
        obj.select_set(False)
    in_layer = set(view_layer.objects)  # looking each up by name would take quadratic time
    for obj in objects:
        if obj in in_layer:
            obj.select_set(True)
    if active is None or active in in_layer:
        view_layer.objects.active = active


@contextmanager
def object_mode() -> Iterator[None]:
    """Leave Edit Mode for a while, so that data can be replaced wholesale."""
    active = current_layer().objects.active  # asking also brings the list of objects up to date
    mode = active.mode if active else "OBJECT"
    if mode == "OBJECT":
        yield
        return
    selected = list(current_layer().objects.selected)
    objects_in_mode = [obj for obj in current_layer().objects if obj.mode == mode]
    bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        select_only(objects_in_mode, active)
        bpy.ops.object.mode_set(mode=mode)
        select_only(selected, active)


@contextmanager
def scratch_object(obj: bpy.types.Object) -> Iterator[bpy.types.Object]:
    """Have an object in the scene, so that Blender evaluates it, and remove it afterwards."""
    obj.hide_viewport = False
    link(obj, [current_scene().collection])
    try:
        yield obj
    finally:
        free_scratch(obj)


@contextmanager
def forced_evaluation(*objects: bpy.types.Object | None) -> Iterator[None]:
    """Have Blender evaluate these objects, even if they are hidden.

    It leaves the matrices of disabled objects stale unless something visible depends on them, so a scratch
    object is constrained to each.
    """
    disabled = [obj for obj in objects if obj and not obj.visible_get()]
    with ExitStack() as stack:
        if disabled:
            scratch = stack.enter_context(scratch_object(bpy.data.objects.new("Splinewright scratch", None)))
            for obj in disabled:
                scratch.constraints.new("COPY_TRANSFORMS").target = obj  # type: ignore[attr-defined]
        current_layer().update()
        yield


@contextmanager
def editing(data: bpy.types.ID) -> Iterator[None]:
    """Edit Mode on some data alone, whether or not the objects that use it are visible or selected."""
    objects = current_layer().objects
    active = objects.active
    selected = list(objects.selected)
    try:
        with scratch_object(bpy.data.objects.new("Splinewright scratch", data)) as scratch:
            select_only([scratch], scratch)
            with bpy.context.temp_override(active_object=scratch, object=scratch, edit_object=scratch):
                bpy.ops.object.mode_set(mode="EDIT")
                try:
                    yield
                finally:
                    bpy.ops.object.mode_set(mode="OBJECT")
    finally:
        select_only(selected, active)


def in_scene(scene: bpy.types.Scene) -> AbstractContextManager[object]:
    if scene == current_scene():
        return nullcontext()
    return bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0])


def users_of(obj: bpy.types.Object) -> list[bpy.types.Object]:
    """The object and its linked duplicates."""
    if shape_data(obj).users == 1:
        return [obj]
    return [user for user in bpy.data.objects if user.data == obj.data]
