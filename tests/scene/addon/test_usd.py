import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene

pytestmark = pytest.mark.usefixtures("blender")


def test_the_curves_of_a_spline_object_come_back_as_curves(tmp_path):
    curves = [g.helix(), g.circle(2)]
    scene.create(curves, "Röad 1.a").location.x = 3
    bpy.ops.wm.usd_export(filepath=str(path := tmp_path / "out.usda"))  # this must never abort Blender
    if bpy.app.version < (4, 4):
        pytest.skip("this Blender module has no USD for Python")
    bpy.data.objects.remove(bpy.data.objects["Röad 1.a"])
    bpy.ops.wm.usd_import(filepath=str(path))
    bpy.context.view_layer.update()
    assert "def BasisCurves" in path.read_text()
    found = [
        curve for obj in bpy.data.objects if scene.can_read(obj) for curve in scene.read(obj, world=True)
    ]
    assert sorted(curve.length() for curve in found) == pytest.approx(
        sorted(curve.length() for curve in curves), rel=1e-4
    )
    assert np.allclose(g.bounds(found), np.add(g.bounds(curves), (3, 0, 0)), atol=1e-3)


@pytest.mark.skipif(bpy.app.version < (4, 4), reason="this Blender module has no USD for Python")
def test_a_tube_keeps_its_mesh_and_gets_its_curve_as_a_guide(tmp_path):
    scene.create(g.circle(), "Ring", thickness=0.1)
    bpy.ops.wm.usd_export(filepath=str(path := tmp_path / "out.usda"))
    assert all(text in path.read_text() for text in ("def Mesh", "def BasisCurves", 'purpose = "guide"'))
