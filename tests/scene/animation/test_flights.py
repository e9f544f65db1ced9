import bpy
import numpy as np
import pytest
from mathutils import Euler

from splinewright import scene
from support.keys import curves
from support.objects import census, linked, ops, pose_at, select
from support.shapes import assert_close
from support.vehicles import matrices

pytestmark = pytest.mark.usefixtures("blender")


def camera(place, turn, lens=50, sensor=36):
    obj = linked("Stop", bpy.data.cameras.new("Stop"))
    obj.location, obj.rotation_euler = place, np.radians(turn)
    obj.data.lens, obj.data.sensor_width = lens, sensor
    return obj


def test_each_view_is_met_on_its_frame_with_no_jolt():
    stops = [
        camera((0, -9, 2), (80, 0, 170)),
        camera((6, 0, 5), (60, 0, -150), 20),
        camera((0, 4, 9), (0, 0, 40), 35, 18),
        camera((-5, 0, 1), (100, 30, 90), 85),
    ]
    frames = [1, 30, 50, 90]
    flight = scene.fly_through(stops, frames=frames)
    for stop, frame in zip(stops, frames, strict=True):
        assert_close(pose_at(flight, frame), stop.matrix_world, 1e-5)
        assert flight.data.angle == pytest.approx(stop.data.angle, rel=1e-5)
    poses = matrices([flight], np.arange(1, 90.1, 0.25))[:, 0]
    assert np.abs(np.diff(poses, 2, axis=0)).max() < 0.005
    assert_close(poses[:190, 2, 0], 0, 1e-4)  # the horizon stays level between level views
    assert poses[:116, 1, 2].min() > 0.7  # the short way round
    lenses = [curves(flight.data, "lens")[0].evaluate(frame) for frame in range(1, 91)]
    assert (min(lenses), max(lenses)) == pytest.approx((20, 85))


def test_a_flight_follows_its_stops_until_its_keys_are_edited(tmp_path):
    stops = [camera((x, 0, 0), (90, 0, 0)) for x in (0, 4, 9)]
    select(*stops)
    ops.fly_through()
    flight = bpy.context.scene.camera
    stops[1].location.z = 3
    flight.splinewright_flight.stops[1].frame = 100
    bpy.context.view_layer.update()
    assert_close(pose_at(flight, 100)[:3, 3], (4, 0, 3), 1e-5)
    curves(flight, "location")[0].keyframe_points[0].co.y = -1
    ops.remove_stop(index=1)
    assert pose_at(flight, 1)[0, 3] == -1
    ops.refresh_flight()
    before = pose_at(flight, 100)
    assert before[2, 3] == 0
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "flight.glb"), export_cameras=True)
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.actions])
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "flight.glb"))
    assert_close(pose_at(bpy.data.objects["Flight"], 100), before, 1e-4)


def test_bad_stops_are_refused_and_leave_nothing():
    first, second, empty = camera((0, 0, 0), (0, 0, 0)), camera((1, 0, 0), (0, 0, 0)), linked("Empty")
    had = census()
    for cameras, frames, reason in [
        ([first, empty], None, "Expected cameras"),
        ([first, second], [5, 5], "rising"),
    ]:
        with pytest.raises(scene.SceneError, match=reason):
            scene.fly_through(cameras, frames)
    second.data.type = "ORTHO"
    with pytest.raises(scene.SceneError, match="orthographic"):
        scene.fly_through([first, second])
    assert census() == had


def keyed(stops):
    obj = linked("Ball")
    for frame, obj.location in stops:
        obj.rotation_euler = Euler((0, 0, frame / 20))
        obj.keyframe_insert("location", frame=frame)
        obj.keyframe_insert("rotation_euler", frame=frame)
    return obj


@pytest.mark.parametrize(
    "stops",
    [
        [(1, (0, 0, 0)), (30, (4, 3, 1)), (45, (4, 3, 1)), (70, (8, -2, 3)), (100, (12, 4, 0))],
        [(1, (0, 0, 0)), (30, (5, 0, 0)), (60, (2, 0, 0)), (100, (0, 0, 0))],  # there and back
    ],
)
def test_keys_become_a_path_with_the_same_timing(stops):
    obj, frames = keyed(stops), np.arange(1, 101)
    obj.parent = keyed([(1, (0, 0, 0)), (100, (0, 0, 5))])
    before = matrices([obj], frames)
    path = scene.path_from_motion(obj)
    after = matrices([obj], frames)
    assert_close(after, before, 0.014)
    assert len(scene.read(path)[0].points) <= 20
    if len(stops) == 5:
        assert np.ptp([curves(obj, "location")[0].evaluate(frame) for frame in range(30, 46)]) < 1e-5
    scene.edit(path, lambda curve: curve.move((0, 0, 2)))
    bpy.context.view_layer.update()
    assert_close(matrices([obj], frames)[..., 2, 3], after[..., 2, 3] + 2, 1e-4)
    scene.clear_animation(obj)
    assert_close(matrices([obj], frames), before, 0)


def test_an_object_that_does_not_move_has_no_path():
    with pytest.raises(scene.SceneError, match="no location keys"):
        scene.path_from_motion(linked("Still"))
    select(keyed([(1, (1, 1, 1)), (9, (1, 1, 1))]))
    with pytest.raises(RuntimeError, match="stays in one place"):
        ops.path_from_motion()
