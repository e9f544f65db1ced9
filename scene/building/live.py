"""A built object that follows what it was built from.

Whether it is detached is never stored: it is, whenever its shapes are not those that were made. So an undo
of the edit attaches it again, even in Edit Mode, where undo restores nothing but vertices.
"""

import zlib
from collections.abc import Callable
from typing import cast

import bpy
import numpy as np

from ...geometry import Shape, Trimmed
from ...geometry.toolkit import Array, bases_of
from ..blender import bulk
from ..blender.access import has_property, key_blocks, mesh_data, of_kind
from ..blender.following import Kind, forget_problem, refresh_again, request_refresh, tool_is_running, watch
from ..blender.notices import notify
from ..blender.properties import plain_values
from ..errors import SceneError
from ..storage import objects
from ..storage.items import flat_points
from ..storage.objects import succeeding_items
from ..storage.spline_object import reading
from ..storage.spline_object.vertices import put_positions, vertices_of
from .sources import Source, Sources

BUILT, SETTINGS = "splinewright_built", "splinewright_build"
_MADE = "splinewright_made"
_VERSION = 1
#: For each tool: its shapes in world space, from its settings and its sources. The operators fill this in.
MAKERS: dict[str, Callable[[dict[str, object], Sources], list[Shape]]] = {}
_told: set[int] = set()


def is_live(obj: bpy.types.Object | None) -> bool:
    """It may be detached or baked for now."""
    return objects.is_spline_object(obj) and obj is not None and has_property(obj, BUILT)


def tool_of(obj: bpy.types.Object) -> str:
    return str(obj[BUILT]["tool"])


def build_settings(obj: bpy.types.Object, tool: str | None = None) -> bpy.types.PropertyGroup:
    return cast(bpy.types.PropertyGroup, obj.path_resolve(f"{SETTINGS}.{tool or tool_of(obj)}"))


def input_objects(obj: bpy.types.Object) -> list[bpy.types.Object]:
    return of_kind([member.get("object") for member in obj[BUILT]["sources"].values()], bpy.types.Object)


def sources_of(obj: bpy.types.Object) -> Sources:
    """As they are now. This also takes note of how the result has been moved."""
    record, members = obj[BUILT], []
    if record["version"] > _VERSION or record["tool"] not in MAKERS:
        raise SceneError("It was built by a newer Splinewright; please update")
    for _, member in sorted(record["sources"].items(), key=lambda pair: int(pair[0])):
        source = member.get("object")
        if source is None or not source.users_collection:
            raise SceneError(f"{member['name']!r} has been deleted, so the last shape stays")
        members.append(Source(source, tuple(member["numbers"]) if "numbers" in member else None))
    _carry(obj, members)
    return Sources(members, np.array(record["cursor"]), np.reshape(record["carried"], (4, 4)))


def make_live(obj: bpy.types.Object, tool: str, sources: Sources, anchor: Array) -> None:
    """Its settings are already in place. `anchor` takes its own space to the world in which it was built."""
    obj[BUILT] = {
        "version": _VERSION,
        "tool": tool,
        "cursor": sources.cursor.tolist(),
        "sources": {
            str(place): {"object": source, "name": source.name}
            | ({} if numbers is None else {"numbers": list(numbers)})
            for place, (source, numbers) in enumerate(sources.members)
        },
        "anchor": anchor.ravel().tolist(),
        "matrices": _matrices(anchor, sources.members),
        "carried": np.eye(4).ravel().tolist(),
    }
    _note_made(obj, _recipe_checksum(obj, sources))
    watch(obj)


def make_still(obj: bpy.types.Object) -> None:
    del obj[BUILT]
    mesh_data(obj).pop(_MADE, None)
    forget_problem(obj)


def is_detached(obj: bpy.types.Object) -> bool:
    return bool(mesh_data(obj).get(_MADE, {}).get("shapes") != _own_checksum(obj))


def rebuild(obj: bpy.types.Object, in_place: bool = True) -> None:
    """Give up its own edits. `in_place` puts it on its inputs, wherever its origin has gone."""
    if key_blocks(obj):
        raise SceneError("Its shape keys could not follow; remove them first")
    sources, record = sources_of(obj), obj[BUILT]
    if in_place:
        record["anchor"] = sources.matrix(obj).ravel().tolist()
    _write(obj, shapes_now(obj, sources))
    _note_made(obj, _recipe_checksum(obj, sources))
    request_refresh([obj])


def shapes_now(obj: bpy.types.Object, sources: Sources) -> list[Shape]:
    """In the object's own space."""
    inverse = np.linalg.pinv(np.reshape(obj[BUILT]["anchor"], (4, 4)))
    return [
        shape.transform(inverse) for shape in MAKERS[tool_of(obj)](plain_values(build_settings(obj)), sources)
    ]


def refresh_live(obj: bpy.types.Object, draft: bool | None = None) -> None:
    """A `draft`, as while a point is dragged, keeps the old knots if it can; the exact shape follows."""
    if key_blocks(obj) or obj.override_library:
        return
    if is_detached(obj):
        if obj.session_uid not in _told:
            _told.add(obj.session_uid)
            notify(
                f"{obj.name!r} no longer follows its inputs, now that its own points have changed. "
                "Undo brings that back"
            )
        return
    _told.discard(obj.session_uid)
    sources, draft = sources_of(obj), tool_is_running() if draft is None else draft
    checksum, made = _recipe_checksum(obj, sources), mesh_data(obj)[_MADE]
    if checksum != made["recipe"] or (made["draft"] and not draft):
        shapes = shapes_now(obj, sources)
        drafted = draft and _write_points(obj, shapes)
        if not drafted:
            _write(obj, shapes)
        _note_made(obj, checksum, drafted)
    if mesh_data(obj)[_MADE]["draft"]:
        refresh_again(obj, LIVE_RESULTS)


def _matrices(own: Array, members: list[Source]) -> list[float]:
    return np.ravel([own, *(bulk.matrix_of(source.obj.matrix_world) for source in members)]).tolist()


def _carry(obj: bpy.types.Object, members: list[Source]) -> None:
    """Moved together with all its inputs, it must not move twice, nor leave its axis behind."""
    record, matrices = obj[BUILT], _matrices(bulk.matrix_of(obj.matrix_world), members)
    if matrices != list(record["matrices"]):
        moves = np.reshape(matrices, (-1, 4, 4)) @ np.linalg.pinv(np.reshape(record["matrices"], (-1, 4, 4)))
        if np.allclose(moves, moves[0], atol=1e-4) and abs(np.linalg.det(moves[0])) > 1e-12:
            record["carried"] = (moves[1] @ np.reshape(record["carried"], (4, 4))).ravel().tolist()
        record["matrices"] = matrices


def _recipe_checksum(obj: bpy.types.Object, sources: Sources) -> int:
    return zlib.crc32(repr(plain_values(build_settings(obj))).encode(), sources.checksum()) % 2**31


def _own_checksum(obj: bpy.types.Object) -> int:
    vertices = vertices_of(obj)
    return (
        zlib.crc32(
            b"".join(column.astype("<f4").tobytes() for column in (*vertices.net, vertices.ids % 2**20))
        )
        % 2**31
    )


def _note_made(obj: bpy.types.Object, recipe: int, draft: bool = False) -> None:
    mesh_data(obj)[_MADE] = {"recipe": recipe, "shapes": _own_checksum(obj), "draft": draft}


def _write(obj: bpy.types.Object, shapes: list[Shape]) -> None:
    old = objects.contents(obj, whole=True)
    objects.prepare(obj, succeeding_items(old.items, shapes), old).apply()


def _write_points(obj: bpy.types.Object, shapes: list[Shape]) -> bool:
    """Move the vertices alone, if the new shapes have the same nets and weights."""
    vertices, layout = reading.sound(obj)
    old, positions = layout.shapes(vertices.net), vertices.net.positions
    if len(old) != len(shapes) or not all(map(_alike, old, shapes)):
        return False
    for entry, shape in zip(layout.entries, shapes, strict=True):
        positions[entry.vertices.ravel()] = flat_points(shape)
    put_positions(mesh_data(obj), positions, np.ones(len(positions), bool))
    return True


def _alike(old: Shape, new: Shape) -> bool:
    forms = [
        [(basis.degree, basis.periodic, basis.repeats.tolist()) for basis in bases_of(shape)]
        for shape in (old, new)
    ]
    return (
        forms[0] == forms[1]
        and Trimmed not in (type(old), type(new))  # their trims will have changed too
        and old.weights.shape == new.weights.shape
        and np.allclose(old.weights, new.weights, 1e-3)
    )


LIVE_RESULTS = Kind(is_live, refresh_live, "at once", input_objects, plays=True)
