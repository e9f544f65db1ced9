"""Path animation with the mouse: a car, its markers, and a camera flight."""

import bpy
import numpy as np
from driving import (
    active,
    click,
    drag,
    in_view,
    look,
    on_screen,
    press,
    search,
    select,
    settle,
    shot,
    start,
    view,
    wait,
    window,
)

from splinewright import geometry, scene


def test_a_car_gets_wheels_and_its_markers_are_dragged():
    start(geometry.line((-5, 0), (5, 0)), "motion", name="Road")
    road = active()
    with in_view():
        bpy.ops.mesh.primitive_cube_add(size=0.8, location=(0, 0, 0.6))
        car = active()
        for side, ahead in ((-1, -1), (1, -1), (-1, 1), (1, 1)):
            bpy.ops.mesh.primitive_cylinder_add(
                radius=0.25, depth=0.1, location=(side / 2, ahead / 2, -0.35), rotation=(0, np.pi / 2, 0)
            )
            active().parent = car
    look(14, (2, 0, 0))
    select(car, road)
    yield from search("animate along path")
    select(car)
    yield from search("set wheels")
    assert len(car.splinewright_travel.wheels) == 4
    window.scene.frame_set(60)
    yield from search("add marker splinew")
    yield from settle(8)
    window.scene.frame_set(200)
    yield from drag(on_screen((-2.13, 0, 0.6)), on_screen((0.5, 0, 0.6)))
    yield from settle(8)
    assert abs(car.splinewright_travel.markers[0].share - 0.5) < 0.02, "the marker was not dragged"
    yield from shot("markers")
    window.scene.timeline_markers[0].frame = 90
    with in_view():
        bpy.ops.screen.screen_full_area()
    yield from settle()
    yield from wait(0.5)
    assert car.splinewright_travel.markers[0].frame == 90, "the timeline was not followed"
    yield from shot("timeline")
    with in_view():
        bpy.ops.screen.screen_full_area()
    select(road)
    yield from press("TAB", on_screen((0, -3, 0)))
    yield from shot("motion-in-edit-mode")
    yield from press("TAB", on_screen((0, -3, 0)))
    scene.clear_animation(car)


def test_views_become_a_flight_and_undo_takes_one_back():
    start(geometry.torus())
    seen = []
    for turn in (0.3, 1.5, 2.6):
        look(9, rotation=(1.1, 0, turn))
        yield from settle()
        seen.append(np.array(view()[2].region_3d.view_matrix.inverted()))
        yield from search("add this view")
    for stop, matrix in zip(active().splinewright_flight.stops, seen, strict=True):
        window.scene.frame_set(stop.frame)
        assert np.allclose(active().matrix_world, matrix, atol=1e-3)
    look(30)
    yield from shot("flight")
    yield from press("Z", on_screen((0, 0, 0)), ctrl=True)
    assert len(active().splinewright_flight.stops) == 2


def test_one_press_on_a_wheel_and_a_trailer_drives_both_and_undo_takes_it_back():
    start(geometry.interpolate([(0, -2), (0, 4), (5, 8), (12, 8)]), "motion", name="Road")
    road, bodies, wheels = active(), [], []
    with in_view():
        for y, axles in ((0, (-1, 1)), (-3.2, (-0.8,))):
            bpy.ops.mesh.primitive_cube_add(size=1, location=(0, y, 0.8), scale=(1.4, 3, 0.7))
            bodies.append(active())
            for place in [(side, ahead, -0.45) for side in (-0.8, 0.8) for ahead in axles]:
                bpy.ops.mesh.primitive_cylinder_add(
                    radius=0.35, depth=0.2, location=place, rotation=(0, np.pi / 2, 0)
                )
                active().parent = bodies[-1]
                wheels.append(active())
        names = [body.name for body in bodies]
        select(wheels[0], bodies[1], road)
        bpy.ops.ed.undo_push()
    look(20, (4, 4, 0))
    yield from search("animate along path")
    assert bodies[1].splinewright_travel.towed_by == bodies[0]
    window.scene.frame_set(140)
    yield from settle(8)
    yield from shot("trailer")
    yield from click((0, 0, 0), "Z", ctrl=True)
    yield from settle(8)
    assert not any(bpy.data.objects[name].animation_data for name in names)


def test_a_walker_is_measured_follows_its_path_and_survives_undo():
    start(geometry.line((-5, 0), (5, 0)), "motion", name="Road")
    road = active()
    with in_view():
        bpy.ops.object.armature_add()
        rig = active()
        bpy.ops.object.mode_set(mode="EDIT")
        rig.data.edit_bones.new("Foot").tail = (0, 0.1, 0)
        bpy.ops.object.mode_set(mode="OBJECT")
        foot = rig.pose.bones["Foot"]
        for frame in range(25):
            foot.location = 0, 0.3 * np.sin(frame * np.pi / 12), -0.1 * np.cos(frame * np.pi / 12)
            foot.keyframe_insert("location", frame=frame)
        select(rig, road)
        bpy.ops.ed.undo_push()
    yield from search("animate along path")
    assert rig.splinewright_travel.auto_stride and len(bpy.data.scenes) == 1
    stride = rig["splinewright_baked"]["stride"]
    rig.scale *= 2  # the refresh measures it again, outside any operator
    yield from wait(1)
    yield from settle(8)
    assert abs(rig["splinewright_baked"]["stride"] / stride - 2) < 1e-3
    yield from click((0, 0, 0), "Z", ctrl=True)
    yield from settle(8)
    assert not bpy.data.objects["Armature"].animation_data.nla_tracks and len(bpy.data.scenes) == 1
    yield from click((0, 0, 0), "Z", ctrl=True, shift=True)
    yield from settle(8)
    assert len(bpy.data.objects["Armature"].animation_data.nla_tracks) == 2
