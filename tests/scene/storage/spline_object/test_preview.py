import bpy
import numpy as np
import pytest
from mathutils import Vector
from scipy.spatial import cKDTree

from splinewright import formats, scene
from splinewright import geometry as g
from support.objects import (
    assert_shows,
    census,
    coordinates,
    evaluated,
    linked,
    made,
    mesh_topology,
    ops,
    points_on_curves,
    save_and_reload,
    select,
    select_points,
    shown,
)
from support.shapes import (
    assert_close,
    assert_same_shape,
    hill,
    random_curve,
    random_surface,
    random_triangle,
    wavy,
)

pytestmark = pytest.mark.usefixtures("blender")


@pytest.mark.parametrize("seed", range(6))
def test_the_preview_is_the_shape(seed):
    rng = np.random.default_rng(seed)
    for shape in (random_curve(rng), random_surface(rng, rough=0.3), random_triangle(rng).elevate(seed)):
        obj = scene.create(shape)
        assert_same_shape(shape, scene.read(obj)[0], 1e-6)
        assert_shows(obj, [shape])


def test_the_preview_is_welded_with_uvs_and_materials():
    obj = scene.create([*g.sphere().split(0.5, 1)])
    for name in ("red", "blue"):
        obj.data.materials.append(bpy.data.materials.new(name))
    select_points(obj, [len(obj.data.vertices) - 1])
    obj.active_material_index = 1
    ops.assign_material()
    bpy.ops.object.mode_set(mode="OBJECT")
    mesh = evaluated(obj).data
    assert mesh_topology(mesh)[:2] == (0, 2) and len(obj.data.vertices) == 26
    assert {(mesh.materials[face.material_index].name, face.center.z > 0) for face in mesh.polygons} == {
        ("red", False),
        ("blue", True),
    }
    assert np.ptp([corner.uv[:] for corner in mesh.uv_layers[0].data]) == 1
    assert not [attribute.name for attribute in mesh.attributes if attribute.name.startswith("splinewright")]


def test_a_curve_with_a_thickness_is_a_tube():
    ring = scene.create(
        g.Curve(g.circle().points, 2, g.circle().knots, g.circle().weights, True, radii=[2] * 8),
        thickness=0.1,
    )
    x, y, z = shown(ring).T
    assert_close(np.hypot(np.hypot(x, y) - 1, z), 0.2, 1e-3)
    assert mesh_topology(evaluated(ring).data)[:2] == (0, 0)


def test_editing_a_point_or_a_weight_moves_the_shape_at_once():
    obj = select(scene.create(hill()))
    select_points(obj, [5])
    bpy.ops.transform.translate(value=(0, 0, 2))
    scene.set_weights(obj, 0, 1 + 3 * (np.arange(16) == 5).reshape(4, 4))
    (surface,) = scene.read(obj)
    assert (surface.points[1, 1, 2] - hill().points[1, 1, 2], surface.weights[1, 1]) == pytest.approx((2, 4))
    assert_shows(obj, [surface])


def test_duplicates_share_helpers_until_one_changes():
    first = select(scene.create(hill()))
    bpy.ops.object.duplicate(linked=True)
    twin = bpy.context.object
    bpy.ops.object.duplicate()
    copy = bpy.context.object
    assert census()["objects"] == 5
    select(first, twin)
    ops.subdivide()
    assert census()["objects"] == 7
    assert [len(obj.data.vertices) for obj in (first, twin, copy)] == [25, 25, 16]
    for obj in (first, twin, copy):
        assert_shows(obj, [hill()])


def test_deleting_leaves_no_helpers_in_the_file(tmp_path):
    select(scene.create(hill()))
    bpy.ops.object.delete()
    save_and_reload(tmp_path / "a.blend")
    assert not any(census().values())


@pytest.mark.parametrize("link", [False, True])
def test_an_object_from_another_file(tmp_path, link):
    scene.create(hill(), "Hill")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    (bpy.ops.wm.link if link else bpy.ops.wm.append)(
        directory=str(tmp_path / "library.blend" / "Object"), filename="Hill"
    )
    obj = select(bpy.data.objects["Hill"])
    assert_shows(obj, [hill()])
    strays = [other for other in bpy.context.scene.objects if other != obj]
    if bpy.app.version >= (4, 3):
        assert not any(stray.visible_get() for stray in strays)
    assert all(stray.hide_render for stray in strays)  # 4.2 lists them until the next change or save
    if link:
        with pytest.raises(RuntimeError, match="library"):
            ops.subdivide()
        assert ops.to_mesh() == {"FINISHED"}
    else:
        ops.subdivide()
        assert_shows(obj, [hill()])
        save_and_reload(tmp_path / "a.blend")
        assert (len(bpy.context.scene.objects), census()["objects"]) == (1, 3)


def test_a_curve_converts_to_a_polyline_and_has_its_true_dimensions():
    ops.add_bspline_curve()
    obj, (curve,) = bpy.context.object, scene.read(bpy.context.object)
    bpy.context.view_layer.update()
    assert_close(obj.dimensions, np.ptp(g.bounds(curve), axis=0), 1e-2)
    bpy.ops.object.convert(target="MESH")
    assert len(obj.data.edges) == len(obj.data.vertices) - 1 > 50 and not scene.has_shapes(obj)
    assert g.closest_point(curve, coordinates(obj.data.vertices)).distance.max() < 1e-6


@pytest.mark.parametrize(
    ("kind", "grows"), [("SCREW", "polygons"), ("MIRROR", "edges"), ("ARRAY", "edges"), ("SKIN", "polygons")]
)
def test_modifiers_work_on_a_curve(kind, grows):
    obj = made(wavy())
    obj.data.materials.append(bpy.data.materials.new("red"))
    before = len(getattr(evaluated(obj).data, grows))
    obj.modifiers.new(kind, kind)
    result = evaluated(obj).data
    assert len(getattr(result, grows)) >= before + 70 and result.materials[0].name == "red"


@pytest.mark.parametrize("suffix", ["obj", "fbx", "usda", "abc"])
def test_blenders_exporters_get_a_curve(suffix, tmp_path):
    made(wavy())
    wm, path = bpy.ops.wm, str(tmp_path / f"a.{suffix}")
    export, load = {
        "obj": (wm.obj_export, wm.obj_import),
        "fbx": (bpy.ops.export_scene.fbx, bpy.ops.import_scene.fbx),
        "usda": (wm.usd_export, wm.usd_import),
        "abc": (wm.alembic_export, wm.alembic_import),
    }[suffix]
    export(filepath=path)
    bpy.ops.wm.read_homefile(use_empty=True)
    load(filepath=path)
    assert sum(len(obj.data.vertices) for obj in bpy.data.objects if obj.type == "MESH") == 73


def test_a_node_group_gets_curves_for_as_long_as_it_asks():
    obj = made(wavy())
    modifier = obj.modifiers.new("Beads", "NODES")
    modifier.node_group = tree = points_on_curves()
    assert len(shown(obj)) == 10
    obj.modifiers.remove(modifier)
    assert len(shown(obj)) == 73

    info = tree.nodes.new("GeometryNodeObjectInfo")
    info.inputs["Object"].default_value = obj
    tree.links.new(info.outputs["Geometry"], tree.nodes["Curve to Points"].inputs[0])
    user = linked("User", bpy.data.meshes.new("User"))
    user.modifiers.new("Beads", "NODES").node_group = tree
    assert len(shown(user)) == 10


def creases(mesh):
    sharp = [edge.vertices[:] for edge in mesh.edges if edge.use_edge_sharp]
    return coordinates(mesh.vertices)[np.reshape(sharp, (-1, 2)).astype(int)].mean(axis=1)


CREASED = {
    "sphere": g.sphere(),
    "can": g.cylinder(caps=True),
    "pyramid": g.Surface(
        [[(x, y, 0), (0, 0, 1)] for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))], 1, periodic=(True, False)
    ),
    "patches": g.torus().to_beziers(),
    "triangles": [*g.spherical_triangle().subdivide(), *g.to_triangles(g.saddle())],
}


@pytest.mark.parametrize("name", CREASED)
@pytest.mark.parametrize("pulled", [False, True])
def test_the_preview_has_the_creases_of_the_mesh(name, pulled):
    obj = made(CREASED[name])
    obj.data.vertices[2].co += Vector((0.5, 0.1, 0.2)) * pulled
    ours, theirs = creases(evaluated(obj).data), creases(scene.to_mesh(obj, resolution=12).data)
    assert len(theirs) > 10 or not pulled
    # The mesh looks at both ends of an edge, and the preview at its middle: a crease may fade an edge sooner.
    assert 0.8 * len(theirs) <= len(ours) <= len(theirs)
    assert not len(ours) or cKDTree(theirs).query(ours)[0].max() < 1e-5


def test_the_teapot_has_no_false_creases(data):
    obj = made(formats.read(data / "bpt" / "teapot.bpt"))
    assert len(creases(evaluated(obj).data)) <= len(creases(scene.to_mesh(obj, resolution=12).data))


def corner_uvs(mesh):
    uvs = np.array([corner.uv[:] for corner in mesh.uv_layers["UVMap"].data])
    return coordinates(mesh.vertices)[[loop.vertex_index for loop in mesh.loops]], uvs


@pytest.mark.parametrize("shape", [g.sphere(), wavy(), g.circle(), g.helix().reverse()])
def test_the_uvs_are_the_same_before_and_after_converting(shape):
    obj = select(scene.create(shape, thickness=0.1))
    before = corner_uvs(evaluated(obj).data)
    after = corner_uvs(scene.to_mesh(obj, resolution=24, sides=16, uvs="patch").data)
    # Each corner of the preview has one in the mesh with nearly its place and its UV.
    misses = cKDTree(np.hstack(after)).query(np.hstack(before))[0]
    assert misses.max() < (0.08 if isinstance(shape, g.Surface) else 0.03)


def test_a_mirrored_sphere_still_faces_outward():
    obj = made(g.sphere(), scale=(-1, 1, 1))
    bpy.ops.object.transform_apply()
    assert mesh_topology(evaluated(obj).data).volume > 4


def test_a_seam_shuts_and_opens_with_its_points():
    obj = made([g.plane(), g.plane().transform(np.column_stack([np.eye(3), (3, 0, 0)]))])
    for x, parts in ((1, 1), (2, 2)):
        obj.data.vertices[4].co.x = obj.data.vertices[5].co.x = x
        assert mesh_topology(evaluated(obj).data).parts == parts


def test_shade_flat_lasts_through_edit_mode_and_refining():
    obj = made(g.sphere())

    def smooth():
        return {face.use_smooth for face in evaluated(obj).to_mesh().polygons}

    bpy.ops.object.shade_flat()
    for step in (bpy.ops.object.editmode_toggle, bpy.ops.object.editmode_toggle, ops.subdivide):
        assert smooth() == {False}
        step()
    assert smooth() == {False} == {face.use_smooth for face in scene.to_mesh(obj).data.polygons}
    bpy.ops.object.shade_smooth()
    assert smooth() == {True}


def test_vertex_groups_reach_later_modifiers_and_the_mesh():
    obj = made(g.plane(count=4, degree=3))
    obj.data.materials.append(bpy.data.materials.new("red"))
    obj.vertex_groups.new(name="Other").add([0], 1, "REPLACE")
    group = obj.vertex_groups.new(name="Räm p")
    for vertex in obj.data.vertices:
        group.add([vertex.index], (vertex.co.x + 1) / 2, "REPLACE")
    lift = obj.modifiers.new("Lift", "DISPLACE")
    lift.direction, lift.mid_level, lift.vertex_group = "Z", 0, group.name
    for result in (obj, scene.to_mesh(obj, resolution=5)):
        x, _, z = shown(result).T
        assert_close(z, (x + 1) / 2, 1e-5)
        assert evaluated(result).data.materials[0].name == "red"
