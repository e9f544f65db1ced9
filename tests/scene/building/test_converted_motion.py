import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import made, pose_at, save_and_reload

pytestmark = pytest.mark.usefixtures("blender")


@pytest.fixture
def road():
    return made(g.line((0, 0), (10, 0)), name="Road")


def travels_alike(first, second):
    bpy.context.view_layer.update()
    return all(np.allclose(pose_at(first, frame), pose_at(second, frame), atol=1e-5) for frame in (1, 9, 30))


@pytest.mark.parametrize("native", [False, True])
def test_a_converted_mesh_keeps_up_with_its_source(road, native, tmp_path):
    ball = made(g.sphere(), native, name="Ball")
    scene.animate(ball, road, 1, 41)
    mesh = scene.to_mesh(ball)
    ball.splinewright_travel.frame_end = 11
    assert travels_alike(ball, mesh) and pose_at(mesh, 11)[0, 3] == pytest.approx(10)
    road.name, mesh.name = "Lane", "Mesh"
    save_and_reload(tmp_path / "ball.blend")
    ball, mesh = bpy.data.objects["Ball"], bpy.data.objects["Mesh"]
    scene.animate(ball, made(g.circle()), 1, 20)
    assert travels_alike(ball, mesh)
    scene.clear_animation(ball)
    assert travels_alike(ball, mesh) and not mesh.animation_data
    scene.animate(ball, bpy.data.objects["Lane"], 1, 5)
    assert travels_alike(ball, mesh)


def test_a_mesh_with_a_journey_or_a_place_of_its_own_keeps_that(road):
    ball, other = made(g.sphere()), made(g.torus())
    scene.animate(ball, road, 1, 41)
    mesh, moved = scene.to_mesh(ball), scene.to_mesh(other)
    mesh.splinewright_travel.frame_end = 21
    ball.splinewright_travel.frame_end = 11
    moved.location.z = 4
    scene.animate(other, road)
    assert pose_at(mesh, 11)[0, 3] == pytest.approx(5) and pose_at(moved, 11)[:3, 3].tolist() == [0, 0, 4]


def test_the_wheels_of_a_converted_vehicle_keep_rolling(road):
    body = made(g.sphere())
    wheels = [made(g.sphere(0.3), location=(x, y, -1)) for x in (-1, 1) for y in (-1, 1)]
    scene.animate(body, road, 1, 41, wheels=wheels)
    mesh = scene.to_mesh(body)
    body.splinewright_travel.frame_end = 31
    assert travels_alike(body, mesh)
    for wheel in wheels:
        offsets = [(np.linalg.inv(pose_at(mesh, frame)) @ pose_at(wheel, frame))[:3, 3] for frame in (1, 30)]
        assert offsets[0] == pytest.approx(offsets[1], abs=1e-4)
        assert not np.allclose(pose_at(wheel, 29)[:3, :3], pose_at(wheel, 30)[:3, :3], atol=0.1)
        assert np.allclose(pose_at(wheel, 32), pose_at(wheel, 35))
