"""Make a converted mesh again, when asked or whenever its source changes."""

from dataclasses import replace

import bpy

from ..blender.access import mesh_data
from ..blender.context import object_mode, require_editable
from ..blender.following import ResultKind, forget_problem, request_refresh, watch
from ..errors import SceneError
from .meshing import Meshing
from .origins import ORIGIN, has_additions, has_edits, is_converted, source_of
from .recipes import settings_of, shaping_objects, source_checksum


def update_mesh(obj: bpy.types.Object, overwrite: bool = False) -> None:
    """Make a converted mesh again from its source, with the settings that it stores, in the same object.

    One that has been edited by hand is refused, unless it is to be overwritten.
    """
    with object_mode():
        _update(obj, overwrite)


def _update(result: bpy.types.Object, overwrite: bool) -> None:
    source = source_of(result)
    if not source:
        raise SceneError(f"{result.name!r} was not converted from an object that is still there")
    require_editable(result, mesh_data(result))
    if has_additions(result):
        raise SceneError(f"{result.name!r} has shape keys, groups or colours that an update would lose")
    if has_edits(result) and not overwrite:
        raise SceneError(f"{result.name!r} has been edited by hand, and an update would lose that")
    Meshing(source, settings_of(result)).apply(result=result, overwrite=True)


def _inputs(result: bpy.types.Object) -> list[bpy.types.Object]:
    source = source_of(result)
    return [source, *shaping_objects(source)] if source else []


def _update_if_outdated(result: bpy.types.Object) -> None:
    source = source_of(result)
    if result.mode != "OBJECT":
        return
    is_current = source and result[ORIGIN].get("inputs") == source_checksum(source)
    if not is_current:
        _update(result, overwrite=False)


def _is_following(obj: bpy.types.Object) -> bool:
    return is_converted(obj) and bool(obj[ORIGIN].get("follows"))


FOLLOWING_MESHES = ResultKind(_is_following, _update_if_outdated, "when quiet", _inputs)


def set_following(result: bpy.types.Object, follow: bool) -> None:
    result[ORIGIN].update({"follows": follow, "settings": replace(settings_of(result), follow=follow).text()})
    forget_problem(result)
    watch(result)
    request_refresh([result])
