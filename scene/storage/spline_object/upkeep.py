"""Look after a spline object once Blender, or anyone else, has changed it."""

import bpy
import numpy as np

from ...blender.access import mesh_data
from ...blender.following import ResultKind
from ...blender.notices import notify
from . import node_users, preview, reading, writing
from .identity import keep_for_repair, origins_of, palette_of
from .recognition.shapes import Recognised
from .vertices import PALETTE, SEAL, put_values, vertices_of


def _has_control_points(obj: bpy.types.Object) -> bool:
    """An ordinary mesh has some, too, after a spline object has been joined to it."""
    return obj.type == "MESH" and (reading.is_spline_object(obj) or SEAL in mesh_data(obj).attributes)


def settle(obj: bpy.types.Object) -> None:
    """Adopt edits, and bring the format and the preview up to date. Without a change, this writes nothing."""
    mesh = mesh_data(obj)
    if mesh.library or mesh.override_library or obj.override_library:
        return
    vertices = vertices_of(obj)
    state = reading.examine(obj, vertices) if reading.is_spline_object(obj) else None
    shown = preview.preview_modifier(obj) is not None
    if state is None or (isinstance(state, Recognised) and (state.problem or not shown)):
        keep_for_repair(mesh, origins_of(mesh, vertices.ids, vertices.seals).layouts.values())
        return
    if not shown or reading.net_problem(vertices, state):
        return
    if isinstance(state, Recognised):
        writing.adopt(obj, vertices, state)
        if vertices.faced.any() and all(entry.kind == "curve" for entry in state.entries()):
            notify(f"A curve has no faces, so those of {obj.name!r} were removed. Fill Patch fills a loop")
    elif not preview.is_fresh(obj, state, vertices.net.positions) or not vertices.seals.all():
        writing.refresh_preview(obj)
    elif (vertices.palettes != palette_of(mesh)).any():
        put_values(mesh, {PALETTE: np.full(state.count, palette_of(mesh))})
    preview.dress(obj)
    node_users.serve(obj)


SPLINE_OBJECTS = ResultKind(_has_control_points, settle, "after tools")
NODE_USERS = ResultKind(
    node_users.has_node_groups, node_users.serve_those_used, "after tools", keeps_watch=False
)
