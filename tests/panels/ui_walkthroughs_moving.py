"""The pages of docs/walkthroughs in which something moves, step by step."""

import bpy
import numpy as np
from driving import (
    active,
    click,
    in_view,
    move,
    on_screen,
    press,
    search,
    settle,
    shapes,
    view,
    window,
)
from mathutils import Vector
from sidebar import choose, fill, push, unfold
from walking import add, begin, keys, orbit, paint, picture, straight_view

from splinewright import geometry

RADIUS = 0.38


def block(name, place, size):
    bpy.ops.mesh.primitive_cube_add(size=1, location=place, scale=size)
    active().name = name
    active().modifiers.new("Round", "BEVEL").width = 0.15 * min(size)
    return active()


def bring_a_car():
    """The artist's own model: its nose along +Y, and its wheels the body's children."""
    with in_view():
        body = block("Car", (0, 0, 0.6), (1.1, 2.6, 0.5))
        paint(body, (0.9, 0.25, 0.05))
        block("Cabin", (0, -0.25, 0.42), (1, 1.3, 0.45)).parent = body
        for side, ahead in ((-1, -1), (1, -1), (-1, 1), (1, 1)):
            bpy.ops.mesh.primitive_cylinder_add(
                radius=RADIUS,
                depth=0.25,
                location=(0.7 * side, 0.85 * ahead, -0.22),
                rotation=(0, np.pi / 2, 0),
            )
            active().name, active().parent = "Wheel", body
            paint(active(), (0.03, 0.03, 0.03))
        bpy.ops.object.select_all(action="DESELECT")
        bpy.ops.ed.undo_push()


def wheels_on(frame, wheels):
    """Where each hub is, and where one of its spokes points."""
    window.scene.frame_set(frame)
    matrices = np.array([wheel.matrix_world for wheel in wheels])
    return matrices[:, :3, 3], matrices[:, :3, 0]


def test_the_car_on_a_road():
    yield from begin()
    yield from straight_view("NUMPAD_7", 40, (2, 0, 0))
    yield from push("Draw Curve")
    for x, y in ((-10, 0), (-6, -6), (1, -4.5), (8, -6), (11, 1), (4, 6), (-5, 6), (-10, 0)):
        yield from click((x, y, 0))
    assert shapes()[0].closed
    yield from orbit(27, (2.5, -1, 0), 1.05, 0)
    top = geometry.closest_point(shapes()[0], (2, 6.5, 0)).point
    yield from push("Drag Shape")
    yield from move(on_screen(top))
    window.event_simulate("LEFTMOUSE", "PRESS", **on_screen(top))
    yield from press("Z", on_screen(top))
    yield from move(on_screen(top + (0, 0, 2)))
    window.event_simulate("LEFTMOUSE", "RELEASE", **on_screen(top + (0, 0, 2)))
    yield from settle()
    top += (0, 0, 2)
    assert geometry.closest_point(shapes()[0], top).distance < 0.1
    bring_a_car()
    yield from click((0, -1.3, 0.6))
    yield from click(top, shift=True)
    yield from picture("car-path")
    at = yield from push("Animate Along Path")
    assert at["y"] > window.height / 2, "the button must be in sight without scrolling"
    yield from choose("Repeat", "Loop")
    yield from add("splinewright line")
    yield from keys("S", "1.8", "RET")
    yield from click(top, shift=True)
    yield from push("Sweep")
    yield from choose("Orientation", "Upright")
    yield from picture("car-road")
    car, road = bpy.data.objects["Car"], shapes()[0]
    yield from click(car.location)
    yield from unfold("SPLINEWRIGHT_PT_ground", below="Bank")
    yield from fill("Ground", "Surface")
    yield from push("Set Wheels")
    yield from keys("ctrl Z")
    assert not active().splinewright_travel.wheels
    yield from keys("shift ctrl Z")
    yield from settle(6)
    wheels = [wheel.object for wheel in active().splinewright_travel.wheels]
    assert len(wheels) == 4
    for frame in (20, 90, 160, 230):
        (hubs, spokes), (later, turned) = (wheels_on(frame + step, wheels) for step in (0, 1))
        assert np.allclose(geometry.closest_point(road, hubs).distance, RADIUS, atol=0.02), "off the road"
        rolled = RADIUS * np.arccos((spokes * turned).sum(axis=1))
        assert np.allclose(rolled, np.linalg.norm(later - hubs, axis=1), rtol=0.15), "the wheels slip"
    window.scene.frame_set(112)
    yield from orbit(11, active().location + Vector((0.8, 0, 0)), 1.15, 0.2)
    yield from picture("car-wheels")
    yield from keys("SPACE")
    yield from keys("SPACE")
    assert window.scene.frame_current != 112


def test_the_camera_flight():
    yield from begin()
    with in_view():
        bpy.ops.mesh.primitive_monkey_add(location=(0, 0, 2))
        paint(active(), (0.9, 0.6, 0.1))
        block("Plinth", (0, 0, 0.5), (1.6, 1.6, 1))
        for turn in np.radians(range(0, 360, 60)):
            bpy.ops.mesh.primitive_cylinder_add(
                radius=0.25, depth=3, location=(3.5 * np.cos(turn), 3.5 * np.sin(turn), 1.5)
            )
        bpy.ops.ed.undo_push()
    seen = []
    for distance, tilt, turn in ((14, 1.15, -1.3), (11, 1.3, -0.3), (8, 1.4, 0.9), (30, 0.2, 2)):
        yield from orbit(distance, (0, 0, 1.6), tilt, turn)
        yield from (push if seen else search)("Add This View")
        seen.append(np.array(view()[2].region_3d.view_matrix.inverted()))
    yield from keys("ctrl Z")
    assert [stop.frame for stop in active().splinewright_flight.stops] == [1, 49, 97]
    yield from fill("Frame", "140", skip=2)
    for frame, matrix in zip((1, 49, 140), seen, strict=False):
        window.scene.frame_set(frame)
        assert np.allclose(window.scene.camera.matrix_world, matrix, atol=1e-3)
    window.scene.frame_set(25)
    yield from orbit(21, (-1.5, -3, 2.5), 0.85, 0)
    yield from click(bpy.data.objects["View.001"].location)
    yield from keys("G", "z1", "RET")
    yield from settle(8)
    yield from click(window.scene.camera.location)
    assert active() == window.scene.camera
    yield from picture("flight-stops")
    window.scene.frame_set(49)
    assert abs(active().location.z - seen[1][2, 3] - 1) < 1e-3, "the flight did not follow its stop"
    yield from keys("NUMPAD_0")
    window.scene.frame_set(68)
    yield from picture("flight-view")
    yield from keys("NUMPAD_0")
