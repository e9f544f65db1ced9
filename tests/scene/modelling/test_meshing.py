import bpy
import numpy as np
import pytest

from splinewright import formats, scene
from splinewright import geometry as g
from support.objects import census, coordinates, linked, mesh_topology, ops, select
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
