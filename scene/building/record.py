"""What a live result stores: its tool, its inputs, and checksums of its last build.

A result is detached when its shapes differ from those of the last build. That is computed and never stored,
so undoing the edit attaches it again, even in Edit Mode, where undo restores nothing but vertices.
"""

import zlib
from collections.abc import Iterable
from typing import cast

import bpy

from ..blender.access import has_property, mesh_data, of_kind
from ..storage import objects
from ..storage.spline_object.identity import layout_of
from ..storage.spline_object.vertices import Vertices, vertices_of
from ..versions import BUILT

#: On the object: a property group with the settings of each tool.
SETTINGS = "splinewright_build"
#: On the mesh: the record that `record_build` writes.
LAST_BUILD = "splinewright_made"


def is_live(obj: bpy.types.Object | None) -> bool:
    """Whether it is a live result, even one that is detached or baked."""
    return obj is not None and has_property(obj, BUILT) and objects.is_spline_object(obj)


def tool_of(obj: bpy.types.Object) -> str:
    return str(obj[BUILT].get("tool"))


def build_settings(obj: bpy.types.Object, tool: str | None = None) -> bpy.types.PropertyGroup:
    return cast(bpy.types.PropertyGroup, obj.path_resolve(f"{SETTINGS}.{tool or tool_of(obj)}"))


def input_objects(obj: bpy.types.Object) -> list[bpy.types.Object]:
    members = obj[BUILT].get("sources", {}).values()
    return of_kind([member.get("object") for member in members], bpy.types.Object)


def is_detached(obj: bpy.types.Object) -> bool:
    last_build = mesh_data(obj).get(LAST_BUILD, {})
    if "net" in last_build:
        return bool(last_build["net"] != _net_checksum(obj))
    # Releases before 1.3 took the vertices' ids as they are, which change with the materials.
    vertices = vertices_of(obj)
    return bool(last_build.get("shapes") != _vertices_checksum(vertices, first_id=0, seed=0))


def last_build_checksums(obj: bpy.types.Object) -> list[int]:
    """The checksums of the settings and inputs that give its mesh: one, unless linked copies share that."""
    last_build = mesh_data(obj)[LAST_BUILD]
    return [last_build["recipe"], *last_build.get("also", ())]


def is_draft(obj: bpy.types.Object) -> bool:
    return bool(mesh_data(obj)[LAST_BUILD]["draft"])


def record_build(obj: bpy.types.Object, build_checksums: Iterable[int], draft: bool = False) -> None:
    """Note that the present shapes are what the settings and inputs with these checksums give."""
    first, *others = build_checksums
    last_build: dict[str, object] = {"recipe": first, "net": _net_checksum(obj), "draft": draft}
    if others:
        last_build["also"] = others
    mesh_data(obj)[LAST_BUILD] = last_build


def upgrade_checksum(obj: bpy.types.Object) -> None:
    """Replace a checksum from before release 1.3. The result must not be detached."""
    if "net" not in mesh_data(obj)[LAST_BUILD]:
        record_build(obj, last_build_checksums(obj), is_draft(obj))


def _net_checksum(obj: bpy.types.Object) -> int:
    """It changes with the shapes, and not with their materials."""
    vertices = vertices_of(obj)
    layout = layout_of(mesh_data(obj), vertices.ids)
    return _vertices_checksum(vertices, layout.stamp, layout.form_stamp)


def _vertices_checksum(vertices: Vertices, first_id: int, seed: int) -> int:
    small_ids = (vertices.ids - first_id) % 2**20  # exact as 32-bit floats
    columns = (*vertices.net, small_ids)
    return zlib.crc32(b"".join(column.astype("<f4").tobytes() for column in columns), seed) % 2**31
