import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import linked, pose_at, select
from support.shapes import assert_close
from support.vehicles import hills, matrices, terrain

pytestmark = pytest.mark.usefixtures("blender")
FRAMES = np.arange(1, 62)


def ride(ground, path=None, obj=None, **options):
    obj = obj or linked("Rider")
    notes = scene.animate(
        obj, scene.create(path or g.line((-20, 1, 5), (20, 3, 5))), 1, 61, ground=ground, **options
    )
    return matrices([obj], FRAMES)[:, 0], notes


def test_a_traveller_rests_on_the_ground_and_a_walker_stays_vertical():
    ground = terrain(hills)
    lying, upright = ride(ground)[0], ride(ground, orientation="heading", height_offset=0.5)[0]
    x, y, z = lying[:, :3, 3].T
    assert_close(z, hills(x, y), 5e-3)
    normals = np.column_stack(
        [hills(x, y) - hills(x + 1e-4, y), hills(x, y) - hills(x, y + 1e-4), 1e-4 + 0 * x]
    )
    assert_close(lying[:, :3, 2], normals / np.linalg.norm(normals, axis=1)[:, None], 0.02)
    assert_close(upright[:, :3, 2], np.tile([0, 0, 1], (61, 1)), 1e-6)
    assert_close(upright[:, :3, 3], lying[:, :3, 3] + (0, 0, 0.5), 1e-3)


def test_a_box_rests_on_its_underside_and_follows_an_edited_ground():
    ground = terrain(lambda x, y: 1, count=3)
    bpy.ops.mesh.primitive_cube_add(size=3)
    box = bpy.context.object
    assert_close(ride(ground, obj=box)[0][:, 2, 3], 2.5, 1e-5)
    lift = ground.modifiers.new("Lift", "DISPLACE")
    lift.strength = 2
    bpy.context.view_layer.update()
    assert pose_at(box, 20)[2, 3] == pytest.approx(3.5)
    for vertex in ground.data.vertices:
        vertex.co.z = 0
    ground.data.update()
    bpy.context.view_layer.update()
    assert pose_at(box, 20)[2, 3] == pytest.approx(2.5)


def test_it_passes_under_a_bridge_and_goes_over_it_by_the_ramp():
    ground, bridge = (
        terrain(lambda x, y: 0, count=2),
        terrain(lambda x, y: np.clip(7.5 - np.abs(y) / 2, 0, 4), 30, 31),
    )
    bridge.scale.x = 0.2
    bridge.modifiers.new("Deck", "SOLIDIFY").thickness = 0.5
    select(bridge)
    bpy.ops.object.convert(target="MESH")
    select(bridge, ground)
    bpy.ops.object.join()
    assert_close(ride(ground)[0][:, 2, 3], 0, 1e-5)  # although the path is nearer to the deck
    over = ride(ground, g.line((0, -20), (0, 20)), orientation="heading")[0]
    assert_close(over[:, 2, 3], np.clip(7.5 - np.abs(over[:, 1, 3]) / 2, 0, 4), 0.02)


def test_off_the_edge_it_carries_on_and_says_so():
    ground = terrain(lambda x, y: 2, size=20, count=2)
    poses, notes = ride(ground)
    assert_close(poses[:, 2, 3], 2, 1e-5)
    assert len(notes) == 1 and "off the edge of 'Ground' on 30 frame(s) from 1" in notes[0]
    with pytest.raises(scene.SceneError, match="nowhere passes"):
        ride(ground, g.line((50, 0), (60, 0)))


def test_smoothing_calms_rough_ground_and_keeps_the_slope():
    ground = terrain(lambda x, y: 0.2 * x + np.random.default_rng(0).uniform(-0.15, 0.15, x.shape))
    rough, calm = (ride(ground, ground_smoothing=reach)[0] for reach in (0, 4))
    assert np.abs(np.diff(calm[:, :3, 2], axis=0)).max() < np.abs(np.diff(rough[:, :3, 2], axis=0)).max() / 10
    assert_close(calm[:, 2, 3], 0.2 * calm[:, 0, 3], 0.15)


def test_a_ground_that_moves_is_followed():
    ground = terrain(lambda x, y: 0, count=9)
    for frame, ground.location.z in ((1, 0), (61, 3)):
        ground.keyframe_insert("location", frame=frame)
    assert_close(ride(ground)[0][:, 2, 3], matrices([ground], FRAMES)[:, 0, 2, 3], 1e-5)


def test_heading_only_needs_no_ground_and_survives_a_ladder():
    path = g.interpolate([(0, 0, 0), (4, 0, 2), (4, 0, 6), (8, 0, 6)], 1)
    poses = ride(None, path, orientation="heading")[0]
    assert_close(poses[:, :3, 1:3], np.tile([[1, 0], [0, 0], [0, 1]], (61, 1, 1)), 1e-4)


@pytest.mark.parametrize("closed", [False, True])
def test_corners_are_rounded_over_the_distance_at_an_even_speed(closed):
    square = g.interpolate([(0, 0), (10, 0), (10, 10), (0, 10)], 1, closed=closed)
    journey = g.Journey(square, g.Travel(frame_end=2001, rounding=4))
    places, forwards, _ = journey.poses(journey.frames)
    steps = np.linalg.norm(np.diff(places, axis=0), axis=1)
    assert np.ptp(steps) < 1e-3 * steps.mean()
    assert steps.sum() == pytest.approx(square.length() - (4 if closed else 2) * (4 - np.pi), rel=1e-3)
    assert np.linalg.norm(np.diff(forwards, axis=0), axis=1).max() < 1.05 * steps.mean() / 2
    assert g.Journey(square, g.Travel(rounding=100)).poses([50]).positions.max() <= 10
