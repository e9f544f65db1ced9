"""CAD files in a scene."""

from pathlib import Path
from types import SimpleNamespace

import bpy
import numpy as np
import pytest
from mathutils import Matrix
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox, BRepPrimAPI_MakeCylinder
from OCP.gp import gp_Pnt

from splinewright import formats, scene
from splinewright import geometry as g
from splinewright.geometry.meshing import parts
from splinewright.operators.files.importing import ImportFile
from support import cad
from support.assemblies import Assembly, leaves_in
from support.cad_text import Step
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


def sides_of_hole(obj, radius):
    """The vertices on the top of a hole at the origin."""
    points = 1000 * placed(obj)
    return int((np.isclose(np.hypot(*points[:, :2].T), radius, atol=1e-3) & (points[:, 2] > 1)).sum())


@pytest.fixture
def plate(tmp_path):
    drill = BRepPrimAPI_MakeCylinder(cad.axes((0, 0, -1), (0, 0, 1)), 1, 9).Shape()
    box = BRepPrimAPI_MakeBox(gp_Pnt(-300, -300, 0), 600, 600, 5).Shape()
    return str(cad.write_step(tmp_path / "plate.step", cad.cut(box, drill)))


@pytest.mark.parametrize(("quality", "sides"), [("DRAFT", 12), ("NORMAL", 24), ("FINE", 60)])
def test_a_quality_makes_the_smallest_hole_round(plate, quality, sides):
    ops.import_file(filepath=plate, quality=quality)
    part = choose("plate")
    assert sides <= sides_of_hole(part, 1) <= 1.25 * sides
    ops.mesh_again()  # a script's defaults limit only the distance
    assert sides_of_hole(part, 1) < 12
    ops.mesh_again(quality=quality)
    assert sides <= sides_of_hole(part, 1) <= 1.25 * sides
    ops.make_editable()
    ops.to_mesh(quality=quality)
    assert sides <= sides_of_hole(bpy.context.object, 1) <= 1.25 * sides


def test_flat_faces_can_come_as_ngons(plate):
    ops.import_file(filepath=plate, max_angle=np.radians(30), ngons=True)
    assert max(len(face.vertices) for face in choose("plate").data.polygons) > 4


def test_only_the_options_of_the_chosen_format_are_shown():
    def shown(name):
        values = {"cad_as": "MESH", "mesh_tolerance": 0, "points_as": "CONTROL"}
        return set(ImportFile.shown_properties(SimpleNamespace(_chosen_paths=lambda: [Path(name)], **values)))

    common = {"scale", "axis_forward", "axis_up", "encoding"}
    assert shown("a.stpZ") - common == {"cad_as", "quality", "mesh_tolerance", "max_angle", "ngons"}
    assert shown("a.obj") - common == {"blender_axes", "near_origin"}
    assert shown("a.csv") - common == {"points_as", "degree", "closed", "columns", "near_origin"}


@pytest.fixture
def blocks(tmp_path):
    assembly = Assembly()
    block, top = assembly.part(cad.drilled_block(), "Block"), assembly.group("Top")
    assembly.paint(block, 0, 0, 1, 0.5)
    red, _, hidden = (assembly.add(top, block, (50 * index, 0, 0), name) for index, name in enumerate("ABC"))
    assembly.paint(red, 1, 0, 0)
    assembly.hide(hidden)
    return str(assembly.write(tmp_path / "blocks.step"))


def test_instances_have_their_names_colours_and_visibility_on_one_mesh(blocks):
    ops.import_file(filepath=blocks)
    red, glass, hidden = (bpy.data.objects[name] for name in "ABC")
    assert [mesh.name for mesh in bpy.data.meshes] == ["Block"] and red.parent.name == "Top"
    assert red.active_material.diffuse_color[:] == pytest.approx((1, 0, 0, 1), abs=1e-3)
    shader = next(node for node in glass.active_material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")
    assert shader.inputs["Alpha"].default_value == glass.active_material.diffuse_color[3] == 0.5
    assert [(obj.hide_get(), obj.hide_render) for obj in (glass, hidden)] == [(False, False), (True, True)]


def test_imported_meshes_are_exported_as_they_are_with_their_tree(blocks, tmp_path):
    ops.import_file(filepath=blocks)
    bpy.data.objects["B"].location.y = 0.1
    choose("Top")
    ops.export_file(filepath=str(path := tmp_path / "out.step"))
    volume = pytest.approx(BLOCK, rel=1e-5)
    assert leaves_in(path) == [
        ("A", "Block", (1, 0, 0, 1), (0, 0, 0), volume),
        ("B", "Block", (0, 0, 1, 0.5), (50, 100, 0), volume),
    ]
    assert "B_SPLINE" not in path.read_text() and path.read_text().count("MANIFOLD_SOLID_BREP") == 1
    ops.export_file(filepath=str(path := tmp_path / "out.obj"))
    assert np.allclose(1000 * np.array(g.bounds(formats.read(path))), [(0, 0, 0), (90, 130, 10)], atol=1e-3)


def test_a_repeated_assembly_is_exported_once_in_the_scenes_unit(cart, tmp_path):
    bpy.context.scene.unit_settings.scale_length = 0.001
    ops.import_file(filepath=cart)
    ops.export_file(filepath=str(path := tmp_path / "out.step"))
    assert path.read_text().count("=PRODUCT(") == 4
    assert sorted(leaf[3] for leaf in leaves_in(path)) == sorted(leaf[3] for leaf in leaves_in(cart))


def test_many_copies_share_one_mesh_and_count_once(tmp_path, monkeypatch):
    monkeypatch.setattr("splinewright.formats.document.MAX_SHAPES", 100)
    s = Step()
    top, cube = s.part("Top"), s.part("Cube", s.cube())
    for index in range(300):
        s.use(top, cube, (20 * index, 0, 0))
    ops.import_file(filepath=str(s.write(tmp_path / "many.step")))
    assert (len(bpy.data.objects), len(bpy.data.meshes)) == (301, 1)


def test_ready_made_triangles_become_a_mesh(tmp_path):
    s = Step()
    points = s.COORDINATES_LIST(4, np.array([(0, 0, 0), (6, 0, 0), (0, 6, 0), (0, 0, 6)], float))
    triangles = [(1, 3, 2), (1, 2, 4), (2, 3, 4), (3, 1, 4)]
    s.part("Wedge", s.TRIANGULATED_SURFACE_SET(points, 4, [], [], triangles))
    ops.import_file(filepath=str(s.write(tmp_path / "wedge.step")))
    assert solid(choose("Wedge")).volume * 1e9 == pytest.approx(36)


def test_a_face_or_a_body_that_cannot_be_meshed_is_named_and_the_rest_comes_in(cart, monkeypatch, capfd):
    def failing(shapes, *arguments, **options):
        if any(shape.rational for shape in shapes):
            raise g.GeometryError("It will not settle")
        return g.tessellate(shapes, *arguments, **options)

    monkeypatch.setattr(parts, "tessellate", failing)
    ops.import_file(filepath=cart)
    assert solid(choose("Кузов")).area * 1e6 == pytest.approx(3800 - 50 * np.pi, rel=1e-2)
    reports = capfd.readouterr().out
    assert "1 face(s) of 'Кузов' could not be meshed" in reports and "'Кузов' should be a solid" in reports


def test_what_a_part_has_lost_is_said_by_every_command_that_uses_its_shapes(blocks, tmp_path, capfd):
    ops.import_file(filepath=blocks)
    part = choose("A")
    part.data = part.data.copy()
    part.data.vertices[0].co.z += 0.002
    part.data.transform(Matrix.Translation((0.5, 0, 0)))
    part.data.color_attributes.new("Dirt", "FLOAT_COLOR", "POINT")
    part.data.uv_layers[0].name = "Label"
    part.modifiers.new("Row", "ARRAY")
    bpy.ops.object.mode_set(mode="EDIT")
    capfd.readouterr()
    ops.export_file(filepath=str(tmp_path / "out.step"))
    bpy.ops.object.mode_set(mode="OBJECT")
    reports = [capfd.readouterr().out]
    ops.make_editable()
    reports.append(capfd.readouterr().out)
    part.hide_set(False)
    choose("A")
    ops.mesh_again(overwrite=True)
    reports.append(capfd.readouterr().out)
    assert all("without edits" in report and "place or size may be off" in report for report in reports)
    assert "Row modifier" in reports[0] and "Row modifier" in reports[1] and "attributes Dirt" in reports[2]
    assert part.data.uv_layers.keys() == ["Label"]


def test_a_joined_part_does_not_lend_its_colour(blocks, tmp_path, capfd):
    ops.import_file(filepath=blocks)
    bpy.data.objects["B"].data = bpy.data.objects["B"].data.copy()
    bpy.ops.mesh.primitive_cube_add()
    choose("A")
    bpy.data.objects["B"].select_set(True)
    bpy.ops.object.join()
    bpy.data.objects["Cube"].select_set(True)
    ops.export_file(filepath=str(path := tmp_path / "out.step"))
    assert set(formats.load(path).materials) == {"Colour FF0000"}
    report = capfd.readouterr().out
    assert "without joined parts" in report and "may be off" not in report and "such as 'Cube'" in report


def test_the_empty_of_an_assembly_stands_for_its_parts(cart):
    ops.import_file(filepath=cart, quality="DRAFT")
    before = sum(len(mesh.polygons) for mesh in bpy.data.meshes)
    choose("Cart")
    ops.mesh_again(quality="FINE")
    assert sum(len(mesh.polygons) for mesh in bpy.data.meshes) > 2 * before
