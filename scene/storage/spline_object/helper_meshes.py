"""Write the preview's tables into the meshes of its two helpers, as the attributes that the nodes read."""

import bpy
import bmesh
import numpy as np

from ....geometry import Mesh
from ....geometry.arrays import Array, look_up
from ....geometry.kernel.stencil import Stencil
from ....geometry.meshing.mesh import edge_keys
from ...blender import bulk, compat
from ...blender.access import mesh_data
from ...blender.context import users_of
from .layout import Layout
from .preview_nodes import attributes
from .preview_tables.tables import PreviewTables
from .vertices import editable_mesh

_DEFAULT_SKIN_RADIUS = 0.25  # Blender's


def _has_skin(obj: bpy.types.Object) -> bool:
    """Whether the object, or a linked duplicate, has a Skin modifier."""
    return any(modifier.type == "SKIN" for user in users_of(obj) for modifier in user.modifiers)


def needs_direct_output(obj: bpy.types.Object) -> bool:
    """Whether the nodes must not join the samples with the net, which is how those usually get their slots.

    Joining loses the layer that Skin needs, and before Blender 4.5 the vertex groups. The Samples helper
    then gets the slots and groups itself.
    """
    return _has_skin(obj) or (len(obj.vertex_groups) > 0 and not compat.joining_keeps_vertex_groups())


def skin_radii(obj: bpy.types.Object) -> Array:
    """The (vertices, 2) radii for the Skin modifier; empty if there are none."""
    mesh = mesh_data(obj)
    no_radii = np.empty((0, 2))
    if not _has_skin(obj):
        return no_radii
    if not mesh.is_editmode:
        return bulk.get(mesh.skin_vertices[0].data, "radius", 2) if mesh.skin_vertices else no_radii
    editable = bmesh.from_edit_mesh(mesh)
    layer = editable.verts.layers.skin.active
    if not layer:
        return no_radii
    return np.reshape([vertex[layer].radius[:] for vertex in editable.verts], (-1, 2))


def fill_rows(helper: bpy.types.Object, tables: PreviewTables) -> None:
    """Give the Rows helper a loose vertex for each output of the first stencil."""
    data = mesh_data(helper)
    bulk.put_geometry(data, np.zeros((tables.row_count, 3)))
    _put_stencil(data, tables.rows)


def fill_samples(
    helper: bpy.types.Object, obj: bpy.types.Object, layout: Layout, tables: PreviewTables
) -> None:
    """Give the Samples helper the preview's topology and the second stencil. The nodes set its positions."""
    data = mesh_data(helper)
    mesh = tables.mesh
    if _has_skin(obj):
        with editable_mesh(data) as editable:
            editable.verts.layers.skin.verify()
    polygons = mesh.polygons()
    bulk.put_geometry(data, np.zeros_like(mesh.vertices), mesh.edges, polygons)
    bulk.put_shading(data, polygons, mesh.uvs, _creases_of_trimmed_patches(mesh, layout))
    _put_stencil(data, tables.samples)
    if len(tables.probed_edges):
        _put_probe_indices(data, tables)
    if len(mesh.edges):
        is_curve = np.array([entry.kind == "curve" for entry in layout.entries])
        bulk.put_attribute(data, attributes.IS_CURVE, is_curve[mesh.vertex_shapes])
    _put_material_indices(data, mesh, layout)
    if needs_direct_output(obj):
        for material in mesh_data(obj).materials:
            data.materials.append(material)
        for group in obj.vertex_groups:
            helper.vertex_groups.new(name=group.name)
    if data.skin_vertices and len(mesh.vertices):
        _put_skin(data, skin_radii(obj), layout.count, tables)


def _put_stencil(data: bpy.types.Mesh, stencil: Stencil) -> None:
    """Each term becomes two attributes, with a value for each output."""
    for term, (indices, factors) in enumerate(zip(stencil.indices, stencil.factors, strict=True)):
        bulk.put_attribute(data, f"{attributes.INDEX}{term}", indices)
        bulk.put_attribute(data, f"{attributes.FACTOR}{term}", factors)
    steps = len(stencil.indices) // attributes.TERMS_PER_STEP
    bulk.put_attribute(data, attributes.STEPS, np.full(len(data.vertices), steps))


def _put_probe_indices(data: bpy.types.Mesh, tables: PreviewTables) -> None:
    """Give each edge the index of its first crease probe among the rows, or 0 if it has none."""
    probed_keys = edge_keys(*tables.probed_edges.T)
    order = np.argsort(probed_keys)
    all_edges = bulk.get(bulk.attribute_values(data, ".edge_verts"), "value", 2, "i")
    first_probes = look_up(probed_keys[order], tables.first_probes()[order], edge_keys(*all_edges.T))
    bulk.put_attribute(data, attributes.PROBE, first_probes.clip(0), "EDGE")


def _put_material_indices(data: bpy.types.Mesh, mesh: Mesh, layout: Layout) -> None:
    slots = np.array([entry.material for entry in layout.entries])
    if not slots.any():
        return
    if len(mesh.edges):  # on the points, since curves have no faces yet
        bulk.put_attribute(data, attributes.MATERIAL, slots[mesh.vertex_shapes])
    else:
        bulk.put_attribute(data, attributes.MATERIAL, slots[mesh.face_shapes], "FACE")


def _put_skin(data: bpy.types.Mesh, radii: Array, control_vertex_count: int, tables: PreviewTables) -> None:
    """Blend the control vertices' skin radii, and make the first vertex of each shape a root."""
    if len(radii) != control_vertex_count:
        radii = np.full((control_vertex_count, 2), _DEFAULT_SKIN_RADIUS)
    # The column of ones gives the sum of the factors, to divide by.
    homogeneous = np.column_stack([radii, np.ones(control_vertex_count)])
    sums = tables.samples.apply(tables.rows.apply(homogeneous))
    bulk.put(data.skin_vertices[0].data, "radius", sums[:, :2] / sums[:, 2:])
    starts_shape = np.diff(tables.mesh.vertex_shapes, prepend=-1) != 0
    bulk.put(data.skin_vertices[0].data, "use_root", starts_shape)


def _creases_of_trimmed_patches(mesh: Mesh, layout: Layout) -> Array:
    """(n, 2) vertex indices. Trimmed patches have no probes, so their creases are marked once, here."""
    is_trimmed = np.array([bool(entry.trims) for entry in layout.entries])
    if not is_trimmed.any():
        return np.empty((0, 2), int)
    trimmed_faces = mesh.faces[is_trimmed[mesh.face_shapes]]
    return mesh.sharp_edges[np.isin(mesh.sharp_edges, trimmed_faces).all(axis=1)]
