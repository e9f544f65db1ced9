import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import census, linked, ops, save_and_reload, select
from support.shapes import assert_close
from support.vehicles import hills, hubs_of, lorry_and_trailers, matrices, slip, terrain

pytestmark = pytest.mark.usefixtures("blender")
FRAMES = np.arange(1.3, 100, 2.37)


def bend():
    return scene.create(g.interpolate([(0, -15), (0, -8), (2, -2), (8, 0), (20, 0)]), "Road")


def separation(front, back, point):
    """How far apart the two get at a point of the world at which they stood together. Call it beforehand."""
    local = [np.linalg.inv(obj.matrix_world) @ (*point, 1) for obj in (front, back)]

    def measure(pair=(front, back)):
        ends = np.einsum("foij,oj->foi", matrices(pair, FRAMES), local)
        return np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).max()

    return measure


@pytest.mark.parametrize("on_hills", [False, True])
def test_one_press_hitches_a_chain_whose_tandem_axles_do_not_steer(on_hills):
    (lorry, _), (first, wheels), (second, last_wheels) = lorry_and_trailers(2)
    gaps = separation(lorry, first, (0, -1.5, 0.5)), separation(first, second, (0, -5.2, 0.5))
    ground = terrain(hills).name if on_hills else ""
    select(second, wheels[0], lorry, bend())
    ops.animate_path(frame_start=1, frame_end=101, ground=ground)
    assert [obj.splinewright_travel.towed_by for obj in (lorry, first, second)] == [None, lorry, first]
    assert max(gap() for gap in gaps) < 2e-3
    x, y, z = hubs_of(wheels + last_wheels, FRAMES).T
    assert_close(z - on_hills * hills(x, y), 0.35, 0.03)
    poses = matrices([first, *wheels], FRAMES)[..., :3, :3]
    axles = poses[:, 1:, :, 2] * [[-1], [1], [-1], [1]]
    assert_close(np.cross(axles, poses[:, :1, :, 0]), 0, 1e-4)


def test_a_single_axle_rolls_true_and_cuts_the_corner():
    (lorry, lorry_wheels), (trailer, wheels) = lorry_and_trailers()
    bpy.data.batch_remove(wheels[:2])
    path = scene.create(g.circle(8))
    scene.animate(lorry, path, 1, 101, wheels=lorry_wheels, repeat="loop")
    scene.animate(trailer, path, towed_by=lorry)
    assert slip(wheels[2:], FRAMES).max() < 0.02
    radii = np.hypot(*hubs_of(wheels[2:], FRAMES + 100).mean(axis=1)[:, :2].T)
    assert_close(radii, np.sqrt(8**2 + 0.3**2 - 3.2**2), 2e-3)


def test_named_couplings_meet_and_stay_met_when_the_tower_changes(tmp_path):
    (lorry, _), (trailer, _) = lorry_and_trailers()
    trailer.location.x = 30
    for name, parent, location in (("Hitch", lorry, (0, -0.6, 0)), ("Kingpin", trailer, (0, 0.7, 0))):
        empty = linked(name)
        empty.parent, empty.location = parent, location
    path = bend()
    scene.animate(lorry, path, 1, 60)
    scene.animate(trailer, path, towed_by=lorry)
    scene.animate(lorry, scene.create(g.line((22, 0), (40, 9))), 70, 101, append=True, glide=True)
    save_and_reload(tmp_path / "towing.blend")
    ends = matrices([bpy.data.objects["Hitch"], bpy.data.objects["Kingpin"]], np.arange(1, 102))[..., :3, 3]
    assert_close(ends[:, 0], ends[:, 1], 1e-4)
    scene.clear_animation(bpy.data.objects["Trailer 0"])
    assert census()["actions"] == 1 and bpy.data.objects["Trailer 0"].location.x == 30


def test_what_cannot_be_towed_is_refused():
    (lorry, _), (trailer, _) = lorry_and_trailers()
    path = bend()
    with pytest.raises(scene.SceneError, match="Animate it first"):
        scene.animate(trailer, path, towed_by=lorry)
    scene.animate(lorry, path)
    for obj, options, reason in [
        (linked("Empty"), {}, "no kingpin ahead"),
        (trailer, {"draw_on": True}, "is towed"),
        (trailer, {"towed_by": "Cube"}, "Expected an object"),
        (lorry, {}, "move along with it"),
    ]:
        with pytest.raises(scene.SceneError, match=reason):
            scene.animate(obj, path, **{"towed_by": lorry} | options)
    assert census()["actions"] == 1


def test_a_trailer_keeps_its_keys_and_says_so_when_its_tower_is_deleted():
    (lorry, _), (trailer, _) = lorry_and_trailers()
    select(lorry, trailer, bend())
    ops.animate_path()
    before = matrices([trailer], FRAMES)
    select(lorry)
    bpy.ops.object.delete()
    with pytest.raises(scene.SceneError, match="tows 'Trailer 0' is gone"):
        scene.refresh_animation(trailer)
    assert_close(matrices([trailer], FRAMES), before)
