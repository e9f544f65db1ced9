import bpy
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import linked, ops, pose_at, select

pytestmark = pytest.mark.usefixtures("blender")


def test_markers_show_in_the_timeline_and_can_be_moved_there_and_on_the_path():
    car, markers = linked("Car"), bpy.context.scene.timeline_markers
    markers.new("Mine", frame=3)
    path = scene.create(g.line((0, 0), (10, 0)))
    scene.animate(car, path, 1, 61, timing="markers", markers=[(20, 0.5), (40, 0.6)])
    assert [(marker.name, marker.frame) for marker in markers] == [("Mine", 3), ("Car 1", 20), ("Car 2", 40)]
    markers["Car 1"].frame = 10
    select(path)
    ops.drag_marker(index=1, share=0.8)
    assert (pose_at(car, 10)[0, 3], pose_at(car, 40)[0, 3]) == pytest.approx((5, 8))
    car.name = "Van"
    select(car)
    ops.remove_marker(index=0)
    assert [(marker.name, marker.frame) for marker in markers] == [("Mine", 3), ("Van 1", 40)]
    ops.clear_path()
    assert markers.keys() == ["Mine"]
