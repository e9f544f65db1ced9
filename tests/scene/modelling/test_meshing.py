import bpy
import numpy as np
import pytest
from mathutils.bvhtree import BVHTree
from scipy.spatial import cKDTree

from splinewright import formats, scene
from splinewright import geometry as g
from splinewright.scene.blender.following import refresh_problem
from splinewright.scene.modelling.updating import FOLLOWING_MESHES
from support.objects import (
    add_spline,
    census,
    coordinates,
    distance_to,
    evaluated,
    linked,
    made,
    mesh_topology,
    native_curve,
    ops,
    save_and_reload,
    select,
    shown,
)
from support.outlines import region
from support.shapes import assert_close, hill, wavy

pytestmark = pytest.mark.usefixtures("blender")


def test_blenders_own_sphere_comes_out_watertight_with_exact_normals():
    bpy.ops.surface.primitive_nurbs_surface_sphere_add(location=(5, 0, 0))
    bpy.context.object.data.materials.append(bpy.data.materials.new("clay"))
    ops.to_mesh(tolerance=0.002)
    result = bpy.context.object
    mesh = result.data
    assert mesh_topology(mesh)[:2] == (0, 2) and mesh_topology(mesh).volume > 4
    assert (result.location.x, result.active_material.name, len(mesh.uv_layers)) == (5, "clay", 1)
    corners = coordinates(mesh.vertices)[[loop.vertex_index for loop in mesh.loops]]
    assert_close([normal.vector[:] for normal in mesh.corner_normals], corners, 2e-3)
    assert not mesh.validate()


def test_the_tolerance_is_in_scene_units():
    obj = scene.create(g.sphere())
    obj.scale, obj.rotation_euler = (-10, 10, 10), (1, 2, 3)
    mesh = scene.to_mesh(obj, 0.02).data
    worst = max(10 * (1 - face.center.length) for face in mesh.polygons)
    assert 0.01 < worst <= mesh["deviation"] <= 0.02
    assert mesh_topology(mesh).volume > 0


def test_seams_stay_shut_after_refining_in_32_bits():
    pieces = [piece.transform(np.column_stack([np.eye(3), (30, 0, 0)])) for piece in g.torus().to_beziers()]
    obj = scene.create(
        [*pieces[0].split(0.1, 0), *g.to_triangles(pieces[1]), pieces[2].elevate(), *pieces[3:]]
    )
    scene.edit(obj, lambda shape: shape.subdivide())
    assert mesh_topology(scene.to_mesh(obj, 0.003).data)[:2] == (0, 0)
    assert mesh_topology(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data)[:2] == (0, 0)


def test_converting_again_updates_the_same_object():
    source = select(scene.create(hill(), "Hill"))
    ops.to_mesh(resolution=4)
    result, objects = bpy.context.object, census()
    source.name = "Renamed"
    ops.to_mesh(resolution=8, triangles=True)
    assert (bpy.context.object, len(result.data.polygons), census()) == (result, 128, objects)
    select(source)
    bpy.ops.object.duplicate()
    assert scene.to_mesh(bpy.context.object) != result == scene.to_mesh(source)
    assert scene.to_mesh(source, keep_source=False) == result and result.name == "Renamed"


def test_creases_and_curves():
    can = scene.to_mesh(scene.create(g.cylinder(caps=True)), resolution=4).data
    assert sum(edge.use_edge_sharp for edge in can.edges) == 32
    assert mesh_topology(scene.to_mesh(scene.create(wavy(), thickness=0.1)).data)[:2] == (0, 2)
    ring = select(scene.create(g.circle()))
    for curves, faces in (("LINE", 0), ("RIBBON", 20), ("FILL", 18), ("TUBE", 100)):
        ops.to_mesh(curves=curves, spacing=np.pi / 10, sides=5)
        assert len(bpy.context.object.data.polygons) == faces
    assert scene.has_shapes(ring)


def test_a_refused_request_makes_nothing():
    select(scene.create(g.sphere()))
    before = census()
    with pytest.raises(RuntimeError, match="Try a tolerance of"):
        ops.to_mesh(tolerance=1e-8)
    assert census() == before


@pytest.mark.parametrize(
    ("name", "parts"), [("bpt/teapot.bpt", 4), ("newell/teacup", 2), ("newell/teaspoon", 1)]
)
def test_the_teaset_through_the_operators(data, name, parts):
    ops.import_file(filepath=str(data / name))
    obj = bpy.context.object
    ops.subdivide()
    ops.elevate_degree()
    for old, new in zip(formats.read(data / name), scene.read(obj), strict=True):
        assert_close(new.evaluate(0.3, [0, 0.6]), old.evaluate(0.3, [0, 0.6]), 1e-5)
    ops.to_mesh(tolerance=0.002)
    assert mesh_topology(bpy.context.object.data).parts == parts


def solid_heights(obj):
    return coordinates(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh().vertices)[:, 2]


def test_blenders_surfaces_keep_their_facing_and_their_hooks():
    bpy.ops.surface.primitive_nurbs_surface_surface_add()
    obj = bpy.context.object
    hook = obj.modifiers.new("Hook", "HOOK")
    hook.object = linked("Handle")
    hook.vertex_indices_set([5])
    hook.object.location.z = 2
    obj.modifiers.new("Solidify", "SOLIDIFY").thickness = 0.5
    top = solid_heights(obj).max()
    assert solid_heights(scene.to_mesh(obj)).max() == pytest.approx(top, abs=0.02)
    for convert in (scene.to_spline_object, scene.to_native):
        obj = convert(obj).object
        assert solid_heights(obj).max() == pytest.approx(top, abs=0.02)


def test_a_tube_is_stretched_with_its_object():
    ring = scene.create(g.circle(), thickness=0.2)
    ring.scale.z = 5
    assert_close(coordinates(scene.to_mesh(ring).data.vertices).max(axis=0), (1.2, 1.2, 0.2), 0.005)


def test_the_mesh_follows_its_source_and_spares_work_done_on_it():
    source = scene.create(hill())
    result = scene.to_mesh(source)
    source.location.x = 3
    source.modifiers.new("Mirror", "MIRROR")
    assert scene.to_mesh(source) == result and (result.location.x, len(result.modifiers)) == (3, 1)
    result.shape_key_add()
    watcher = linked("Watcher")
    watcher.constraints.new("COPY_LOCATION").target = source
    fresh = scene.to_mesh(source, keep_source=False)
    assert result.data.shape_keys and watcher.constraints[0].target == fresh != result


def test_an_update_keeps_the_meshs_settings_and_place(tmp_path):
    made(g.sphere(), name="Ball")
    ops.to_mesh(tolerance=0.02, triangles=True)
    bpy.context.object.location.x = 5
    count = len(bpy.context.object.data.polygons)
    save_and_reload(tmp_path / "a.blend")
    for update in (ops.to_mesh, ops.update_mesh, lambda: scene.update_mesh(bpy.context.object)):
        bpy.data.objects["Ball"].location.y += 1
        update()
        assert (len(bpy.context.object.data.polygons), bpy.context.object.location[:]) == (count, (5, 0, 0))
    ops.edit_original()
    assert (bpy.context.object.name, bpy.context.mode) == ("Ball", "EDIT_MESH")


def test_edits_to_the_mesh_are_only_overwritten_when_asked():
    source = made(hill())
    result = scene.to_mesh(source)
    result.data.vertices[0].co.z = 9
    with pytest.raises(scene.SceneError, match="edited by hand"):
        scene.update_mesh(result)
    scene.update_mesh(result, overwrite=True)
    assert shown(result).max() < 9
    result.data.vertices[0].co.z = 9
    assert scene.to_mesh(source) != result and shown(result).max() == 9


def test_a_mesh_follows_its_source_until_it_is_edited():
    source = made(hill())
    result = scene.to_mesh(source, 0.01, follow=True)
    select(source)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.transform.translate(value=(0, 0, 10))
    assert shown(result)[:, 2].min() > 9
    result.data.vertices[0].co.z = -5
    bpy.ops.transform.translate(value=(0, 0, 10))
    assert shown(result)[:, 2].min() == -5 and "by hand" in refresh_problem(result, FOLLOWING_MESHES)


def test_the_source_comes_back_when_its_mesh_is_deleted():
    source = made(hill())
    ops.to_mesh(hide_source=True)
    assert source.hide_render and source.hide_get()
    bpy.ops.object.delete()
    assert not source.hide_render and source.visible_get()


def test_deformers_up_to_the_last_hook_bend_the_points_once():
    obj = native_curve(use_endpoint_u=True, resolution_u=64)
    obj.modifiers.new("Twist", "SIMPLE_DEFORM").angle = 2
    hook = obj.modifiers.new("Hook", "HOOK")
    hook.object = linked("Handle")
    hook.vertex_indices_set([2])
    hook.object.location.z = 1
    obj.modifiers.move(obj.modifiers.find("Twist"), 0)
    assert cKDTree(shown(obj)).query(shown(scene.to_mesh(obj)))[0].max() < 0.03


def taper():
    obj = native_curve("BEZIER", [(0, 1, 0), (5, 2, 0), (10, 0, 0)])
    obj.name = "Taper"
    return obj


def square():
    return native_curve(
        "POLY", [(-0.1, -0.1, 0), (0.1, -0.1, 0), (0.1, 0.1, 0), (-0.1, 0.1, 0)], use_cyclic_u=True
    )


BEVELS = {
    "extruded tube": lambda: {"extrude": 0.2, "bevel_depth": 0.05},
    "taper": lambda: {"bevel_depth": 0.05, "taper_object": taper()},
    "object": lambda: {"bevel_mode": "OBJECT", "bevel_object": square()},
    "profile": lambda: {"bevel_mode": "PROFILE", "bevel_depth": 0.1},
    "part": lambda: {"bevel_depth": 0.1, "bevel_factor_end": 0.6, "bevel_factor_mapping_end": "SPLINE"},
    "slab": lambda: {"dimensions": "2D", "fill_mode": "BOTH", "extrude": 0.3, "bevel_depth": 0.02},
}


@pytest.mark.parametrize("name", BEVELS)
def test_extrude_bevel_and_taper_come_out_as_shown_and_closed(name):
    settings = BEVELS[name]()
    obj = native_curve("BEZIER", [(0, 0, 0), (3, 0, 0.5), (3, 3, 0), (0, 2, 1)], use_cyclic_u=name == "slab")
    for key, value in (settings | {"resolution_u": 200}).items():
        setattr(obj.data, key, value)
    mesh = scene.to_mesh(obj, 0.002).data
    found = mesh_topology(mesh)
    assert found[:3] == (0, 2, 1) and found.volume > 0
    tree = BVHTree.FromPolygons(
        coordinates(mesh.vertices).tolist(), [face.vertices[:] for face in mesh.polygons]
    )
    assert max(tree.find_nearest(point)[3] for point in shown(obj)) <= 0.0022


def text(body, **settings):
    obj = linked("Text", bpy.data.curves.new("Text", "FONT"))
    for name, value in {"body": body, **settings}.items():
        setattr(obj.data, name, value)
    return select(obj)


def test_a_text_is_meshed_and_built_from():
    area = sum(face.area for face in evaluated(text("Bo", resolution_u=64)).to_mesh().polygons)
    assert mesh_topology(scene.to_mesh(bpy.context.object, 1e-4).data).area == pytest.approx(area, rel=2e-3)
    solid = mesh_topology(scene.to_mesh(text("Bo", extrude=0.1)).data)
    assert solid[:3] == (0, -2, 2) and solid.volume == pytest.approx(0.2 * area, rel=0.02)
    source = text("Bo")
    ops.extrude_surface()
    assert len(scene.read(bpy.context.object)) == 5 and source.data.body == "Bo"
    with pytest.raises(scene.SceneError, match="convert it to a spline object"):
        scene.write(source, wavy())


@pytest.mark.parametrize("kind", ["CATMULL_ROM", "POLY", "BEZIER", "NURBS"])
def test_a_curves_object_reads_as_blender_evaluates_it(kind):
    obj = native_curve("BEZIER")
    add_spline(obj, "BEZIER", [(0, 0, 5), (2, 0, 5), (2, 2, 6), (0, 3, 5)], use_cyclic_u=True)
    bpy.ops.object.convert(target="CURVES")
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.curves.select_all(action="SELECT")
    bpy.ops.curves.curve_type_set(type=kind)
    bpy.ops.object.mode_set(mode="OBJECT")
    shapes, result = scene.read(obj), scene.to_mesh(obj)
    bpy.ops.object.convert(target="MESH")
    assert [shape.periodic for shape in shapes] == [False, True] and len(result.data.edges) > 8
    assert distance_to(shapes, coordinates(obj.data.vertices)) < 1e-5


def test_letters_that_overlap_are_filled_once():
    bpy.ops.object.text_add()
    text = bpy.context.object
    text.data.body = "Q"
    assert mesh_topology(scene.to_mesh(text).data).area == pytest.approx(0.2137, abs=2e-4)
    text.data.body, text.data.space_character = "OO", 0.4
    rings = [region(scene.read(text)[k : k + 2]) for k in (0, 2)]
    assert rings[0].intersects(rings[1])
    for options in ({}, {"fill": True}):
        found = mesh_topology(scene.to_mesh(text, 1e-5, **options).data)
        assert found.area == pytest.approx(rings[0].union(rings[1]).area, rel=1e-3)


def test_open_edges_are_reported(capfd, monkeypatch):
    closed = g.cap(g.cylinder())
    for patches, said in ((closed, False), (closed[:2], True)):
        made(patches)
        ops.to_mesh()
        assert ("open edges" in capfd.readouterr().out) == said
    monkeypatch.setattr(
        "splinewright.scene.modelling.meshing.tessellate", lambda *_, **__: g.tessellate(closed[:2])
    )
    made(closed)
    ops.to_mesh()
    assert "open edges where its patches meet" in capfd.readouterr().out
