from pathlib import Path

import bpy
import numpy as np
import pytest

from splinewright import formats, geometry, scene
from splinewright import geometry as g
from splinewright.operators.files.exporting import reconcile_path_and_format
from support.meshes import describe
from support.objects import assert_unmoved, census, mesh_topology, native_curve, ops, select
from support.shapes import assert_close, hill, wavy

pytestmark = pytest.mark.usefixtures("blender")


def test_export_respects_transforms_and_import_brings_names_back(tmp_path):
    sheet, rail = scene.create(hill(), "Sheet é"), scene.create(wavy(), "Rail", native=True)
    sheet.location, rail.scale = (1, 2, 3), (2, 1, 1)
    expected = {obj.name: scene.read(obj, world=True) for obj in (sheet, rail)}
    select(sheet, rail)
    options = {"filepath": str(tmp_path / "both.obj"), "axis_forward": "-Z", "axis_up": "Y"}
    ops.export_file(scale=10, **options)
    assert_close(formats.read(tmp_path / "both.obj")[1].points[0, 0, [0, 2]], (10, -20), 1e-5)
    bpy.ops.wm.read_homefile(use_empty=True)
    ops.import_file(scale=0.1, **options)
    for name, shapes in expected.items():
        assert_unmoved(shapes, scene.read(bpy.data.objects[name]))


def test_several_files_come_in_together_or_not_at_all(tmp_path):
    (tmp_path / "good.txt").write_text("0 0\n1 2\n3 1\n")
    (tmp_path / "bad.txt").write_text("0 0\n1 x\n3 1\n")
    (tmp_path / "infinite.bv").write_text("8 1 1  0 0 0 1  0 1 0 1  1 0 0 -1  1 1 0 1")
    formats.write(tmp_path / "ball.bv", g.sphere())
    for broken, message in (("bad.txt", "line 2: expected a number"), ("infinite.bv", "infinity")):
        with pytest.raises(RuntimeError, match=message):
            ops.import_file(directory=str(tmp_path), files=[{"name": "good.txt"}, {"name": broken}])
        assert not any(census().values())
    ops.import_file(
        directory=str(tmp_path), files=[{"name": "good.txt"}, {"name": "ball.bv"}], points_as="THROUGH"
    )
    assert sorted(obj.name for obj in bpy.context.selected_objects) == ["ball", "good"]
    assert g.closest_point(scene.read(bpy.data.objects["good"])[0], (1, 2)).distance < 1e-6


def test_blender_reads_our_svg_and_we_take_its_result(tmp_path):
    select(scene.create(g.circle()))
    ops.export_file(filepath=str(tmp_path / "ring"), file_format="SVG")
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_curve.svg(filepath=str(tmp_path / "ring.svg"))
    select(*bpy.context.scene.objects)
    ops.subdivide()
    (ring,) = scene.read(bpy.context.object)
    low, high = g.bounds(ring)
    upright = ring.transform(np.diag([*1 / (high - low)[:2], 1]))  # Blender scales x and y a little unevenly
    assert upright.length() == pytest.approx(np.pi, rel=1e-4)


def test_every_sample_file_imports(data):
    paths = [
        path
        for path in data.glob("*/*")
        if path.parent.name not in ("LICENSES", "cad") and "zoo" not in path.name
    ]
    for path in paths:
        assert ops.import_file(filepath=str(path)) == {"FINISHED"}
    assert len(bpy.context.scene.objects) == len(paths) > 10


def test_real_cad_files_import_whole(data):
    paths = sorted((data / "cad").rglob("*.*s*"), key=lambda path: path.stat().st_size)
    paths = [path for path in paths if path.suffix != ".json"][:25]
    for path in paths:
        assert ops.import_file(filepath=str(path)) == {"FINISHED"}
        assert all(obj.data.vertices for obj in bpy.context.selected_objects if obj.data)
    assert len(bpy.data.meshes) >= len(paths) == 25


def test_far_data_keeps_its_precision_and_is_put_back(tmp_path):
    points = (512_345.67, 5_412_345.89, 300) + np.arange(20)[:, None] * (1.4, 1.86, 0.1)
    np.savetxt(tmp_path / "survey.csv", points, "%.3f", ",", header="Easting,Northing,Elevation", comments="")
    ops.import_file(filepath=str(tmp_path / "survey.csv"))
    near = scene.read(bpy.context.object, world=True)[0].points
    assert np.abs(near).max() < 100 and np.abs(np.diff(near, axis=0) - (1.4, 1.86, 0.1)).max() < 1e-4
    ops.export_file(filepath=str(tmp_path / "back.obj"))
    assert np.abs(formats.read(tmp_path / "back.obj")[0].points - points).max() < 1e-4


def test_blenders_own_obj_comes_back_as_it_was(tmp_path):
    before = scene.read(native_curve(use_endpoint_u=True))
    bpy.ops.wm.obj_export(filepath=str(tmp_path / "own.obj"), export_curves_as_nurbs=True)
    ops.import_file(filepath=str(tmp_path / "own.obj"))
    assert_unmoved(before, scene.read(bpy.context.object, world=True))


def test_materials_go_by_name(tmp_path):
    brass = bpy.data.materials.new("Old Brass")
    shapes = [geometry.sphere(), geometry.torus(), geometry.plane()]
    formats.write(tmp_path / "in.obj", shapes, materials=["Glass", "Old Brass", ""])
    ops.import_file(filepath=str(tmp_path / "in.obj"))
    assert bpy.context.object.data.materials[1] == brass
    ops.export_file(filepath=str(tmp_path / "out.obj"))
    assert formats.load(tmp_path / "out.obj").materials == ["Glass", "Old Brass", ""]


def test_an_svg_has_its_true_size_and_names_in_blenders_importer(tmp_path):
    select(scene.create([geometry.circle(0.2), geometry.circle(0.1)], "Big Logo"))
    ops.export_file(filepath=str(tmp_path / "logo.svg"), scale=10)
    bpy.data.batch_remove(bpy.data.objects)
    bpy.ops.import_curve.svg(filepath=str(tmp_path / "logo.svg"))
    outer, _ = scene.read(bpy.data.objects["Big Logo"], world=True)
    assert outer.length() == pytest.approx(4 * np.pi, rel=1e-3)


def test_a_typed_extension_wins_until_the_menu_changes():
    assert reconcile_path_and_format(Path("logo.svg"), "OBJ", "OBJ") == ("logo.svg", "SVG")
    assert reconcile_path_and_format(Path("logo.svg"), "BV", "SVG") == ("logo.bv", "BV")
    assert reconcile_path_and_format(Path("logo.v2"), "OBJ", "OBJ") == ("logo.v2.obj", "OBJ")


@pytest.mark.parametrize("kind", ["stl", "ply", "obj"])
def test_blender_reads_the_meshes_that_are_written(kind, tmp_path):
    mesh = geometry.tessellate(geometry.sphere(), 0.01)
    formats.write(tmp_path / f"ball.{kind}", mesh, scale=2)
    getattr(bpy.ops.wm, f"{kind}_import")(filepath=str(tmp_path / f"ball.{kind}"))
    found = mesh_topology(bpy.context.object.data)
    assert found.open_edges == 0 and found.volume == pytest.approx(8 * describe(mesh).volume, rel=1e-3)
