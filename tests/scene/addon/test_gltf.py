import json

import bpy
import numpy as np
import pytest

from splinewright import geometry, scene
from support.objects import made, shown

pytestmark = pytest.mark.usefixtures("blender")


@pytest.mark.parametrize("keyed", [False, True])
def test_a_default_export_holds_the_shape_and_leaves_other_modifiers_alone(keyed, tmp_path):
    ball = made(geometry.sphere())
    if keyed:
        ball.shape_key_add(), ball.shape_key_add()
    for name in ("A", "Z"):  # one on each side of it, in the exporter's order
        bpy.ops.mesh.primitive_cube_add()
        bpy.context.object.name = name
        bpy.context.object.modifiers.new("Smooth", "SUBSURF")
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "out.gltf"), export_format="GLTF_SEPARATE")
    file = json.loads((tmp_path / "out.gltf").read_text())
    counts = {
        node["name"]: file["accessors"][
            file["meshes"][node["mesh"]]["primitives"][0]["attributes"]["POSITION"]
        ]["count"]
        for node in file["nodes"]
    }
    assert counts["A"] == counts["Z"] == 24 and counts[ball.name] >= len(shown(ball)) > 500


def road():
    points = [(0, 0, 0), (4, 1, 0), (5, 6, 2), (0, 5, 1)]
    return geometry.Curve(points, 3, periodic=True, tilts=[0, 0.6, 0.1, 0], radii=[1, 2, 1, 1])


@pytest.mark.parametrize("native", [False, True])
def test_a_node_carries_its_curves_in_its_own_space(native, tmp_path):
    obj = scene.create([road(), geometry.arc(2, 0, 2)], "Road", native=native)
    obj.location, obj["lanes"] = (1, 2, 3), 2
    bpy.ops.export_scene.gltf(
        filepath=str(tmp_path / "out.gltf"), export_format="GLTF_SEPARATE", export_extras=True
    )
    (node,) = json.loads((tmp_path / "out.gltf").read_text())["nodes"]
    loop, arc = node["extras"]["splinewright_curves"]
    assert (loop["closed"], arc["closed"], node["extras"]["lanes"]) == (True, False, 2)
    x, y, z = road().evaluate(0.0)
    assert loop["points"][0] == pytest.approx([x, z, -y], abs=1e-5)
    assert (loop["tilt"][0], loop["radius"][0]) == pytest.approx((5 / 12, 5 / 3), abs=1e-5)
    start, end = np.array(arc["points"][:2])
    middle = (start + end + 3 * np.add(arc["handles_out"][0], arc["handles_in"][1])) / 8
    assert np.linalg.norm(middle) == pytest.approx(2, abs=1e-4)
