"""CAD files in a scene."""

import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support import cad
from support.meshes import topology

pytestmark = pytest.mark.usefixtures("blender")
ops = bpy.ops.splinewright
BLOCK = 40 * 30 * 10 - np.pi * 25 * 10


@pytest.fixture
def cart(tmp_path):
    return str(cad.write_cart(tmp_path / "cart.step"))


def placed(obj):
    bpy.context.view_layer.update()
    return np.array([obj.matrix_world @ vertex.co for vertex in obj.data.vertices])


def solid(obj):
    return topology(placed(obj), np.array([triangle.vertices for triangle in obj.data.loop_triangles]))


def choose(name):
    for obj in bpy.context.scene.objects:
        obj.select_set(obj.name == name)
    bpy.context.view_layer.objects.active = bpy.data.objects[name]
    return bpy.data.objects[name]


def test_an_assembly_keeps_its_hierarchy_copies_colours_and_size(cart):
    ops.import_file(filepath=cart)
    wheels = [obj for obj in bpy.data.objects if obj.name.startswith("車輪")]
    assert len(wheels) == 4 and len({obj.data for obj in wheels}) == 1
    assert {(obj.parent.name[:4], obj.parent.parent.name) for obj in wheels} == {("Axle", "Cart")}
    corners = 1000 * np.concatenate(list(map(placed, wheels)))
    assert np.allclose([corners.min(axis=0), corners.max(axis=0)], [(-10, -5, -5), (52, 105, 5)], atol=0.05)
    block = bpy.data.objects["Кузов"]
    assert solid(block).open_edges == 0 and solid(block).volume * 1e9 == pytest.approx(BLOCK, rel=2e-3)
    assert np.allclose(block.active_material.diffuse_color, (1, 0.1329, 0.0331, 1), atol=1e-3)


def test_scene_units_count_in_and_out(cart, tmp_path):
    bpy.context.scene.unit_settings.scale_length = 0.001
    ops.import_file(filepath=cart, cad_as="SPLINE")
    assert np.allclose(
        g.bounds(scene.read(choose("Кузов"), world=True)), [(0, 30, 0), (40, 60, 10)], atol=1e-3
    )
    ops.export_file(filepath=str(tmp_path / "out"), file_format="STEP")
    assert cad.volume_of(cad.read_step(tmp_path / "out.step")) == pytest.approx(BLOCK, rel=1e-5)


def test_parts_are_meshed_again_without_the_file(cart, tmp_path):
    ops.import_file(filepath=cart, mesh_tolerance=5e-4)
    (tmp_path / "cart.step").unlink()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "cart.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "cart.blend"))
    block = choose("Кузов")
    block.data.materials.append(bpy.data.materials.new("Paint"))
    for face in block.data.polygons:
        face.material_index = int(face.normal.z > 0.9)
    block.rotation_euler.z = 1
    bpy.ops.object.transform_apply()
    bpy.ops.object.origin_set(type="ORIGIN_GEOMETRY")
    before = placed(block)
    assert solid(block).volume * 1e9 != pytest.approx(BLOCK, rel=1e-3)
    ops.mesh_again(tolerance=1e-6)
    assert solid(block).volume * 1e9 == pytest.approx(BLOCK, rel=1e-4)
    assert np.allclose(placed(block).max(axis=0), before.max(axis=0), atol=1e-6)
    assert all(face.material_index == (face.normal.z > 0.9) for face in block.data.polygons)


def test_work_by_hand_is_spared(cart):
    ops.import_file(filepath=cart)
    block = choose("Кузов")
    block.data.vertices[0].co.z += 0.002
    edited = placed(block)
    with pytest.raises(RuntimeError, match="by hand"):
        ops.mesh_again()
    assert np.array_equal(placed(block), edited)
    ops.mesh_again(overwrite=True)
    assert solid(block).volume * 1e9 == pytest.approx(BLOCK, rel=2e-3)


def test_a_part_is_made_editable_in_its_place(cart):
    ops.import_file(filepath=cart)
    block = choose("Кузов")
    ops.make_editable()
    made = bpy.context.object
    shapes = scene.read(made, world=True)
    assert len(shapes) == 7 and g.open_edges(shapes) == [] and block.hide_get()
    assert np.allclose(1000 * np.array(g.bounds(shapes)), [(0, 30, 0), (40, 60, 10)], atol=1e-3)
    assert made.parent == block.parent and made.active_material == block.active_material


def test_a_bad_file_among_good_ones_leaves_the_scene_alone(cart, tmp_path):
    (tmp_path / "bad.step").write_text("ISO-10303-21;\nDATA;\n#1=")
    with pytest.raises(RuntimeError, match=r"bad\.step"):
        ops.import_file(directory=str(tmp_path), files=[{"name": "cart.step"}, {"name": "bad.step"}])
    assert not bpy.data.objects and not bpy.data.meshes and "Colour FF6633" not in bpy.data.materials
