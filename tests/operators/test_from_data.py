import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import (
    ZIGZAG,
    active_shapes,
    linked,
    mesh_topology,
    ops,
    select,
)
from support.shapes import assert_close, sample

pytestmark = pytest.mark.usefixtures("blender")


@pytest.mark.parametrize("method", ["SPLINE", "CATMULL_ROM", "HERMITE", "POLYNOMIAL", "FIT"])
def test_a_curve_through_objects(method):
    posts = [linked(f"Post {number}") for number in range(6)]
    for post, post.location in zip(posts, ZIGZAG, strict=True):
        post.rotation_euler.z = -1
    select(*posts)
    ops.curve_through_points(method=method)
    assert g.closest_point(active_shapes()[0], ZIGZAG).distance.max() < (0.01 if method == "FIT" else 1e-5)


def test_shapes_from_meshes():
    bpy.ops.mesh.primitive_circle_add(vertices=12, location=(1, 0, 0), enter_editmode=True)
    ops.curve_through_points()
    assert active_shapes()[0].periodic
    assert_close(np.linalg.norm(sample(active_shapes()[0]) - (1, 0, 0), axis=1), 1, 1e-3)
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=3, y_subdivisions=5)
    bpy.context.object.data.vertices[9].co.z = 1
    peak = bpy.context.object.data.vertices[9].co[:]
    ops.surface_through_grid()
    assert g.closest_point(active_shapes()[0], peak).distance < 1e-6
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=2)
    with pytest.raises(RuntimeError, match="grid of quads"):
        ops.surface_through_grid()
    ops.smooth_skin()
    found = mesh_topology(scene.to_mesh(bpy.context.object).data)
    assert found[:2] == (0, 2) and found.volume == pytest.approx(4.19, rel=0.02)
