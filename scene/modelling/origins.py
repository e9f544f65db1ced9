"""The record that ties a converted mesh to its source: which objects they are, and how the mesh was made.

Both store the same random token. A pointer would keep a deleted object alive.
"""

import secrets
import zlib

import bpy
import numpy as np

from ..blender import bulk
from ..blender.access import current_layer, has_property, mesh_data
from ..blender.following import ResultKind, watch
from ..blender.notices import notify
from ..blender.properties import plain_values
from ..storage import objects

#: On the source: the token.
TOKEN = "splinewright_token"
#: On the mesh object: the record, with the token in it.
ORIGIN = "splinewright_origin"
#: In the origin: a checksum of the travel settings, from when the mesh and its source last agreed.
JOURNEY = "journey"
_PARENTING = ("parent", "parent_type", "parent_bone")
#: The properties that decide an object's world matrix.
PLACEMENT = (*_PARENTING, "matrix_parent_inverse", "matrix_basis")
#: On a source that the add-on has hidden from renders.
_HIDDEN = "splinewright_hidden"


def is_converted(obj: bpy.types.Object) -> bool:
    return obj.type == "MESH" and hasattr(obj.get(ORIGIN), "get")


def tie(source: bpy.types.Object, result: bpy.types.Object) -> None:
    token = secrets.token_hex(8)
    if not source.library:
        source[TOKEN] = token
    for name in (TOKEN, _HIDDEN):
        result.pop(name, None)
    result[ORIGIN] = {"token": token, JOURNEY: 0}


def _original_among(
    candidates: list[bpy.types.Object], name: str, counterpart: bpy.types.Object
) -> bpy.types.Object | None:
    """Duplicates carry the token too. Prefer one in the counterpart's scene, then by name, then by age."""
    scenes = set(counterpart.users_scene) if len(candidates) > 1 else set()

    def rank(obj: bpy.types.Object) -> tuple[bool, bool, int]:
        in_other_scene = bool(scenes) and scenes.isdisjoint(obj.users_scene)
        return in_other_scene, obj.name != name, obj.session_uid

    return min(candidates, key=rank, default=None)


def source_of(result: bpy.types.Object) -> bpy.types.Object | None:
    """The object that a mesh was converted from, if that is still there."""
    if not is_converted(result):
        return None
    origin = result[ORIGIN]
    with_token = [
        obj
        for obj in bpy.data.objects
        if obj.get(TOKEN) == origin.get("token") and obj.users_collection and objects.can_read(obj)
    ]
    return _original_among(with_token, origin.get("source"), result)


def mesh_of(source: bpy.types.Object) -> bpy.types.Object | None:
    """The mesh that converting this object again would update."""
    token = source.get(TOKEN)
    if not token:
        return None
    with_token = [obj for obj in bpy.data.objects if is_converted(obj) and obj[ORIGIN].get("token") == token]
    results = [
        obj for obj in with_token if not obj.library and obj.users_collection and source_of(obj) == source
    ]
    return _original_among(results, results[0][ORIGIN].get("name"), source) if results else None


def placement_checksum(obj: bpy.types.Object) -> int:
    """A number that changes when the object is moved or gets another parent."""
    # Adding zero turns -0.0 into 0.0, which has other bytes.
    rounded = np.round(bulk.matrix_of(obj.matrix_parent_inverse @ obj.matrix_basis), 5) + 0.0
    return zlib.crc32(rounded.tobytes() + repr(plain_values(obj, _PARENTING)).encode()) % 2**31


def mesh_checksum(obj: bpy.types.Object) -> int:
    """A number that changes when the artist moves a vertex, cuts, unwraps or assigns materials."""
    mesh = mesh_data(obj)
    if "material_index" in mesh.attributes and not mesh.is_editmode:  # far faster than through the faces
        slots = bulk.get(bulk.attribute_values(mesh, "material_index"), "value", kind="i")
    else:
        slots = bulk.get(mesh.polygons, "material_index", kind="i")
    columns = [
        bulk.get(mesh.vertices, "co", 3),
        np.array([len(mesh.edges), len(mesh.loops)]),
        slots,
        *(bulk.get(layer.uv, "vector", 2) for layer in mesh.uv_layers),
    ]
    return zlib.crc32(b"".join(column.tobytes() for column in columns)) % 2**31


def has_edits(result: bpy.types.Object, unknown: bool = False) -> bool:
    """Whether updating would lose work. A mesh of format 1 has no checksum, and so gives `unknown`."""
    stored_checksum = result[ORIGIN].get("made")
    if result.mode == "EDIT":
        result.update_from_editmode()
    if stored_checksum is None:
        return unknown
    return bool(stored_checksum != mesh_checksum(result))


def has_additions(result: bpy.types.Object) -> bool:
    """Whether it has been given shape keys, colours or vertex groups, which no update could keep."""
    mesh = mesh_data(result)
    converted_groups = result[ORIGIN].get("groups", "").split("\n")
    return bool(
        mesh.shape_keys
        or mesh.color_attributes
        or any(group.name not in converted_groups for group in result.vertex_groups)
    )


def hide_source(source: bpy.types.Object) -> None:
    """In the viewport and in renders, for as long as it has a mesh."""
    if source.visible_get():
        source.hide_set(True)
    if not source.library and not source.hide_render:
        source.hide_render = True
        source[_HIDDEN] = True
        watch(source)


def _show_if_mesh_is_gone(source: bpy.types.Object) -> None:
    if not mesh_of(source):
        del source[_HIDDEN]
        source.hide_render = False
        if current_layer().objects.get(source.name) == source and source.hide_get():
            source.hide_set(False)
            notify(f"{source.name!r} is shown again, now that it has no mesh")


# A kind with an empty list of inputs is refreshed whenever an object has been deleted.
HIDDEN_SOURCES = ResultKind(
    lambda obj: has_property(obj, _HIDDEN), _show_if_mesh_is_gone, "at once", lambda _: ()
)
