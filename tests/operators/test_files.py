import bpy
import numpy as np
import pytest

from splinewright import formats, scene
from splinewright import geometry as g
from support.objects import assert_unmoved, census, ops, select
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
