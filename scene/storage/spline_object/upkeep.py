"""Bring a spline object up to date after Blender, or anyone else, has changed it."""

import bpy
import numpy as np

from ...blender.access import mesh_data
from ...blender.following import ResultKind
from ...blender.notices import notify
from . import node_users, preview, reading, writing
from .identity import origins_of, palette_of, store_for_repair
from .recognition.shapes import RecognisedNet
from .vertices import PALETTE, SEAL, put_values, vertices_of


def _has_control_points(obj: bpy.types.Object) -> bool:
    """True of spline objects, and of ordinary meshes to which one has been joined."""
    return obj.type == "MESH" and (reading.is_spline_object(obj) or SEAL in mesh_data(obj).attributes)


def update_spline_object(obj: bpy.types.Object) -> None:
    """Adopt edits, and bring the format and the preview up to date. Without a change, this writes nothing."""
    mesh = mesh_data(obj)
    if mesh.library or mesh.override_library or obj.override_library:
        return
    vertices = vertices_of(obj)
    structure = reading.net_structure(obj, vertices) if reading.is_spline_object(obj) else None
    has_preview = preview.preview_modifier(obj) is not None
    cannot_adopt = isinstance(structure, RecognisedNet) and (structure.problem or not has_preview)
    if structure is None or cannot_adopt:
        store_for_repair(mesh, origins_of(mesh, vertices.ids, vertices.seals).layouts.values())
        return
    if not has_preview or reading.net_problem(vertices, structure):
        return

    if isinstance(structure, RecognisedNet):
        writing.adopt(obj, vertices, structure)
        if vertices.in_face.any() and all(entry.kind == "curve" for entry in structure.entries()):
            notify(f"A curve has no faces, so those of {obj.name!r} were removed. Fill Patch fills a loop")
    elif not preview.is_up_to_date(obj, structure, vertices.net.positions) or not vertices.seals.all():
        writing.refresh_preview(obj)
    elif (vertices.palettes != palette_of(mesh)).any():
        put_values(mesh, {PALETTE: np.full(structure.count, palette_of(mesh))})
    preview.update_groups_and_shading(obj)
    node_users.update_as_curve(obj)


SPLINE_OBJECTS = ResultKind(_has_control_points, update_spline_object, "after tools")
NODE_USERS = ResultKind(
    node_users.has_node_groups, node_users.enable_as_curve_on_inputs, "after tools", keeps_watch=False
)
