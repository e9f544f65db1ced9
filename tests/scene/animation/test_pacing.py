"""Walk cycles in strips with a keyed time."""

import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from splinewright.scene.animation.keying.channels import all_strips, describe_action
from splinewright.scene.blender import compat
from support.objects import census, linked, save_and_reload
from support.rigs import biped, heads, new_action
from support.shapes import assert_close

pytestmark = pytest.mark.usefixtures("blender")
FRAMES = np.arange(1, 122)
STANDING = {"Left": [(0, 0, 0.5)] * 3, "Right": [(0, 0, 0.5)] * 3}


def walk(obj, length=12, **options):
    path = scene.create(g.line((0, 0), (length, 0)))
    return scene.animate(obj, path, 1, 121, **{"stride": "auto", "forward_axis": "-Y"} | options)


def slide(obj, bone="Left", frames=FRAMES):
    """The most that a planted foot moves in one frame, and the number of its steps."""
    feet = heads(obj, bone, frames)
    planted = feet[:, 2] < 1e-4
    steps = np.linalg.norm(np.diff(feet, axis=0), axis=1)[planted[1:] & planted[:-1]]
    return steps.max(), np.count_nonzero(planted[:-1] & ~planted[1:])


@pytest.mark.parametrize("root_motion", [0, 1.2])
@pytest.mark.parametrize("options", [{"ease_in": 0.4}, {"repeat": "ping_pong", "length": 6}])
def test_a_measured_stride_keeps_the_feet_planted_and_the_cycle_unchanged(root_motion, options):
    obj = biped(root_motion=root_motion)
    cycle = obj.animation_data.action
    before = describe_action(cycle)
    assert walk(obj, **options) == []
    assert slide(obj) == (pytest.approx(0, abs=3e-3), 10)
    assert not [curve for curve in compat.fcurves(obj) if curve.data_path.startswith("pose")]
    scene.refresh_animation(obj)
    scene.clear_animation(obj)
    assert (obj.animation_data.action, describe_action(cycle)) == (cycle, before)
    assert census()["actions"] == 1 and not all_strips(obj) and not obj.keys()


def test_strips_reach_over_the_scene_and_no_further():
    obj = biped()
    obj.animation_data.action.use_fake_user = True
    walk(obj, stride=0)
    assert [(strip.frame_start, strip.frame_end) for strip in all_strips(obj)] == [(1, 250)]
    obj.splinewright_travel.auto_stride = True
    bpy.context.scene.frame_end = 400
    bpy.context.view_layer.update()
    assert [(strip.frame_start, strip.frame_end) for strip in all_strips(obj)] == [(1, 400)] * 2


@pytest.mark.parametrize("stride", ["auto", 1.2])
def test_of_two_strips_the_one_that_walks_is_paced(stride):
    obj = biped()
    cycle, idle = obj.animation_data.action, new_action(obj, "Stand", STANDING)
    obj.animation_data.action = None
    track = obj.animation_data.nla_tracks.new()
    track.strips.new("Stand", 1, idle), track.strips.new("Walk", 40, cycle)
    walk(obj, stride=stride)
    assert slide(obj) == (pytest.approx(0, abs=3e-3), 10)
    scene.clear_animation(obj)
    assert [strip.name for strip in all_strips(obj)] == ["Stand", "Walk"]


def test_a_cycle_can_be_chosen_and_one_that_does_not_fit_is_refused():
    obj = biped()
    idle = new_action(obj, "Stand", STANDING)
    for options, reason in [
        ({"cycle": idle}, "No foot of 'Biped' steps in 'Stand'"),
        ({"cycle": bpy.data.actions.new("Other")}, "animates no bone"),
        ({"idle": "Stand"}, "Expected an action"),
        ({"stride": "long"}, "the stride"),
    ]:
        with pytest.raises((scene.SceneError, g.GeometryError), match=reason):
            walk(obj, **options)
    assert obj.animation_data.action == idle and not obj.keys()
    walk(obj, cycle=idle, stride=1)
    assert_close(heads(obj, "Left", FRAMES)[:, 2], 0.5, 1e-5)


@pytest.mark.parametrize("carried", [False, True])
def test_one_refresh_takes_up_another_action(carried):
    obj = traveller = biped()
    if carried:
        traveller = obj.parent = linked("Carrier")
    first = obj.animation_data.action
    long_steps = first.copy()
    for curve in compat.all_fcurves(long_steps):
        for key in curve.keyframe_points:
            key.co.y *= 2
    walk(traveller)
    compat.replace_action(obj.animation_data, long_steps)
    notes = scene.refresh_animation(traveller)
    assert slide(obj) == (pytest.approx(0, abs=6e-3), 5)
    assert first.use_fake_user and "kept in 'Walk'" in notes[0]
    assert {strip.action for strip in all_strips(obj)} == {long_steps}


def test_renaming_a_bone_loses_nothing():
    obj = biped()
    walk(obj)
    obj.data.bones["Left"].name = "Foot.L"
    scene.refresh_animation(obj)
    assert slide(obj, "Foot.L") == (pytest.approx(0, abs=3e-3), 10)
    scene.clear_animation(obj)
    assert {len(curve.keyframe_points) for curve in compat.fcurves(obj)} == {5}
    assert_close(heads(obj, "Foot.L", [1, 13])[:, 1], [-0.3, 0.3], 1e-6)


def test_keys_made_after_the_journey_become_the_cycle_and_are_kept():
    obj = biped()
    walk(obj, stride=0)
    obj.pose.bones["Hips"].keyframe_insert("scale", frame=1)
    obj.splinewright_travel.auto_stride = True
    assert slide(obj)[1] == 10
    scene.clear_animation(obj)
    assert obj.animation_data.action.name == "Walk" and len(compat.fcurves(obj)) == 12
    assert census()["actions"] == 1


def test_a_loop_holds_a_whole_number_of_cycles(tmp_path):
    obj = biped()
    scene.animate(obj, scene.create(g.circle(2)), 1, 101, stride=1.2, repeat="loop", forward_axis="-Y")
    save_and_reload(tmp_path / "loop.blend")
    obj = bpy.data.objects["Biped"]
    feet = heads(obj, "Left", [1, 100.9, 101, 101.1, 37, 137])
    assert obj["path_cycles"] == pytest.approx(13.6, abs=0.01)
    assert_close(feet[:4] - feet[0], 0, 0.03)
    assert_close(feet[4], feet[5], 1e-4)


def test_at_a_hold_the_walker_blends_to_its_idle():
    obj = biped()
    cycle, idle = obj.animation_data.action, new_action(obj, "Stand", STANDING)
    compat.use_action(obj.animation_data, cycle, compat.slot_by_handle(cycle, 0))
    walk(obj, idle=idle, timing="markers", markers=[(40, 0.5), (80, 0.5)])
    heights = heads(obj, "Left", np.arange(1, 150))[:, 2]
    assert heights[:38].max() < 0.16 and heights[82:119].max() < 0.16
    assert_close(heights[[*range(48, 71), *range(130, 149)]], 0.5, 1e-5)
    assert np.abs(np.diff(heights)).max() < 0.15


def test_a_copy_that_the_artist_made_of_the_paced_strip_stays():
    obj = biped()
    cycle = obj.animation_data.action
    walk(obj)
    copy = obj.animation_data.nla_tracks[-1].strips.new("Copy", 300, cycle)
    copy.name, copy.use_animated_time = "Path: Walk.001", True
    scene.refresh_animation(obj)
    scene.clear_animation(obj)
    assert [strip.name for strip in all_strips(obj)] == ["Path: Walk.001"]
