import json

import bpy
import pytest

from splinewright import geometry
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
