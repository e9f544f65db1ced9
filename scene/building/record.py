"""What a live result stores: its tool, its inputs, and checksums of what was last made of them.

Whether it is detached is never stored: it is, whenever its shapes are not those that were made. So an undo
of the edit attaches it again, even in Edit Mode, where undo restores nothing but vertices.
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

SETTINGS, MADE = "splinewright_build", "splinewright_made"


def is_live(obj: bpy.types.Object | None) -> bool:
    """It may be detached or baked for now."""
    return obj is not None and has_property(obj, BUILT) and objects.is_spline_object(obj)


def tool_of(obj: bpy.types.Object) -> str:
    return str(obj[BUILT].get("tool"))


def build_settings(obj: bpy.types.Object, tool: str | None = None) -> bpy.types.PropertyGroup:
    return cast(bpy.types.PropertyGroup, obj.path_resolve(f"{SETTINGS}.{tool or tool_of(obj)}"))


def input_objects(obj: bpy.types.Object) -> list[bpy.types.Object]:
    members = obj[BUILT].get("sources", {}).values()
    return of_kind([member.get("object") for member in members], bpy.types.Object)


def is_detached(obj: bpy.types.Object) -> bool:
    made = mesh_data(obj).get(MADE, {})
    if "net" in made:
        return bool(made["net"] != _net_checksum(obj))
    # Releases before 1.3 took the vertices' ids as they are, which change with the materials.
    vertices = vertices_of(obj)
    return bool(made.get("shapes") != _checksum(vertices, 0, 0))


def made_recipes(obj: bpy.types.Object) -> list[int]:
    """The checksums of the settings and inputs that give its mesh: one, unless linked copies share that."""
    made = mesh_data(obj)[MADE]
    return [made["recipe"], *made.get("also", ())]


def is_draft(obj: bpy.types.Object) -> bool:
    return bool(mesh_data(obj)[MADE]["draft"])


def note_made(obj: bpy.types.Object, recipes: Iterable[int], draft: bool = False) -> None:
    first, *others = recipes
    made = {"recipe": first, "net": _net_checksum(obj), "draft": draft}
    mesh_data(obj)[MADE] = made | ({"also": others} if others else {})


def upgrade_checksum(obj: bpy.types.Object) -> None:
    """For a result that is attached."""
    if "net" not in mesh_data(obj)[MADE]:
        note_made(obj, made_recipes(obj), is_draft(obj))


def _net_checksum(obj: bpy.types.Object) -> int:
    """It changes with the shapes, and not with their materials."""
    vertices = vertices_of(obj)
    layout = layout_of(mesh_data(obj), vertices.ids)
    return _checksum(vertices, layout.stamp, layout.form_stamp)


def _checksum(vertices: Vertices, first_id: int, seed: int) -> int:
    columns = (*vertices.net, (vertices.ids - first_id) % 2**20)
    return zlib.crc32(b"".join(column.astype("<f4").tobytes() for column in columns), seed) % 2**31
