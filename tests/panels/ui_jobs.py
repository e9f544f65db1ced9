"""Whole jobs, by mouse and keys alone."""

import bpy
import numpy as np
from driving import (
    TOP,
    WAVE,
    active,
    click,
    drag,
    in_view,
    look,
    move,
    on_screen,
    press,
    search,
    select,
    settle,
    shapes,
    shot,
    slide,
    start,
    type_text,
    window,
)

from splinewright import geometry

FRONT = (np.pi / 2, 0, 0)
CORNER = {"x": 300, "y": 800}


def draw(points, corners=()):
    yield from search("draw curve")
    for number, point in enumerate(points):
        yield from click(point, shift=number in corners)


def test_a_wine_glass():
    start()
    look(8, (0.6, 0, 1.9), FRONT)
    yield from draw([(0, 0, 0), (1, 0, 0), (0.25, 0, 0.25), (0.12, 0, 1), (0.3, 0, 1.7), (1.05, 0, 2.5)], [1])
    yield from move(on_screen((0.85, 0, 3.8)))
    yield from shot("glass-1-draw")
    yield from click((0.85, 0, 3.8))
    yield from press("RET", CORNER)
    profile = active()
    assert len(geometry.corners(shapes()[0])) == 1
    yield from search("revolve")
    glass = active()
    yield from shot("glass-2-revolve")
    yield from search("drag shape")
    grabbed = geometry.closest_point(shapes(profile)[0], (1.05, 0, 2.8)).point
    yield from drag(on_screen(grabbed), on_screen(grabbed + (0.4, 0, 0)))
    yield from settle(8)
    assert geometry.closest_point(shapes(glass)[0], grabbed[[1, 0, 2]] + (0, 0.4, 0)).distance < 0.02
    look(9, (0.9, 0, 1.8), (1.25, 0, 0.2))
    yield from shot("glass")
    yield from press("Z", CORNER, ctrl=True)
    assert geometry.closest_point(shapes(bpy.data.objects["Surface"])[0], grabbed).distance < 1e-4


def test_a_symmetric_hull():
    start()
    look(9, (0.5, 0, 0), FRONT)
    yield from draw([(0, 0, -1), (0.8, 0, -0.8), (1.3, 0, 0), (1.4, 0, 0.8)])
    yield from press("RET", CORNER)
    yield from search("symmetry")
    for keys in (("y2", "0.7"), ("y2", "0.3")):
        yield from press("D", CORNER, shift=True)
        yield from type_text(keys[0], CORNER)
        yield from press("RET", CORNER)
        yield from type_text("s" + keys[1], CORNER)
        yield from press("RET", CORNER)
    yield from press("A", CORNER)
    yield from search("loft")
    hull, first = active(), bpy.data.objects["Curve"]
    look(8, (0.9, 1.5, 0), (1.9, 0, 0.6))
    yield from shot("hull-1-loft")
    yield from search("edit inputs")
    grabbed = shapes(first)[0].points[-3]
    yield from click(grabbed)
    yield from press("G", on_screen(grabbed))
    before = shapes(hull)[0]
    yield from move(on_screen(grabbed + (0.6, 0, -0.4)))
    yield from settle()
    assert geometry.deviation(before, shapes(hull)[0]) > 0.1, "it did not follow during the drag"
    yield from slide(grabbed + (0.6, 0, -0.4))
    yield from search("zebra")
    yield from settle(8)
    yield from shot("hull")
    assert geometry.deviation(shapes(hull)[0], shapes(hull)[0].mirror("X", first.location)) < 1e-4
    overlays = window.scene.splinewright_overlays
    assert overlays.zebra
    overlays.zebra, overlays.curvature = False, "GAUSSIAN"
    yield from shot("hull-3-curvature")
    overlays.curvature = "NONE"


def test_a_dome_of_triangles():
    start()
    yield from search("spherical triangle")
    look(5, (0.4, 0, 0), TOP)
    for edge in shapes()[0].boundaries():
        yield from search("add neighbour")
        yield from move(on_screen(edge.evaluate(0.5)))
        yield from shot("dome-1-edge")
        yield from click(edge.evaluate(0.5))
    yield from search("check seams")
    look(5, (0.4, 0, 0.4))
    yield from shot("dome")
    window.scene.splinewright_overlays.seams = False
    found = geometry.seams(shapes())
    assert len(shapes()) == 4 and len(found) >= 3 and max(seam.angles.max() for seam in found) < 1e-4


def use_tool(name, **settings):
    with in_view():
        bpy.ops.wm.tool_set_by_id(name=name if "." in name else f"splinewright.{name}_tool")
        tool = bpy.context.workspace.tools.from_space_view3d_mode(bpy.context.mode)
        for key, value in settings.items():
            setattr(tool.operator_properties(f"splinewright.{name}"), key, value)
    yield from settle()


def test_the_toolbar_sketches_snaps_closes_and_continues():
    start(WAVE)
    look(11, (0.9, 0, 0), TOP)
    yield from use_tool("draw_curve", method="FREEHAND")
    stroke = [on_screen((x, 2.6 + 0.3 * np.sin(2 * x), 0)) for x in np.linspace(-3, 2, 25)]
    yield from move(stroke[0])
    window.event_simulate("LEFTMOUSE", "PRESS", **stroke[0])
    for at in stroke:
        yield from move(at)
    window.event_simulate("LEFTMOUSE", "RELEASE", **stroke[-1])
    yield from settle()
    assert 4 < len(shapes()[0].points) < 14, shapes()
    yield from use_tool("draw_curve", method="CONTROL")
    for point in ((-3.1, -2.1, 0), (-1.2, -2.9, 0), (-0.9, -1.8, 0), (-3, -2, 0)):
        yield from click(point, ctrl=True)
    assert shapes()[0].periodic and np.allclose(shapes()[0].points[1], (-1, -3, 0), atol=1e-4), shapes()[
        0
    ].points
    for point in (WAVE.points[-1] + 0.03, (4, 2, 0), (4.5, 0, 0)):
        yield from click(point)
    yield from shot("toolbar-draw")
    yield from press("RET", CORNER)
    wave = bpy.data.objects["Spline"]
    assert np.allclose(shapes(wave)[0].points[-1], (4.5, 0, 0), atol=0.03)
    yield from click((1, -3, 0))
    yield from press("ESC", CORNER)
    assert len(window.scene.objects) == 3
    select(wave)
    count = len(shapes(wave)[0].points)
    yield from use_tool("insert_knot")
    yield from click(WAVE.evaluate(0.2))
    assert len(shapes(wave)[0].points) == count + 1
    yield from use_tool("match")
    yield from click(WAVE.points[0])
    yield from click((-3, 2.68, 0))
    assert np.allclose(shapes(wave)[0].points[0], (-3, 2.68, 0), atol=0.05)
    yield from use_tool("builtin.select_box")


def test_drawing_on_a_surface_and_dragging_with_a_falloff():
    start(geometry.sphere(2))
    ball = active()
    look(10, (0.9, 0, 0), TOP)
    yield from use_tool("draw_curve", method="CONTROL", plane="SURFACE")
    for point in ((-1, 0, 1.7), (0, 1, 1.7), (1, 0, 1.7)):
        yield from click(point)
    yield from press("RET", CORNER)
    assert np.allclose(np.linalg.norm(shapes()[0].points, axis=1), 2, atol=1e-4)
    yield from use_tool("drag_shape")
    grabbed, goal = np.array([1, -1, 2**0.5]), np.array([2.2, -1.5, 2**0.5])
    yield from move(on_screen(grabbed))
    window.event_simulate("LEFTMOUSE", "PRESS", **on_screen(grabbed))
    for _ in range(6):
        yield from press("WHEELDOWNMOUSE", on_screen(grabbed))
    yield from move(on_screen(goal))
    yield from shot("toolbar-drag")
    assert geometry.closest_point(shapes(ball)[0], goal).distance < 0.02
    yield from press("ESC", on_screen(goal))
    window.event_simulate("LEFTMOUSE", "RELEASE", **on_screen(goal))
    assert geometry.deviation(shapes(ball)[0], geometry.sphere(2)) < 1e-5
    yield from use_tool("builtin.select_box")
