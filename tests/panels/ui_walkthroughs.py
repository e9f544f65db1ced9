"""The pages of docs/walkthroughs in which something is modelled, step by step."""

import tempfile
from pathlib import Path
from unittest.mock import patch

import bpy
import numpy as np
from driving import (
    OUTPUT,
    active,
    click,
    drag,
    in_view,
    on_screen,
    press,
    search,
    settle,
    shapes,
    window,
)
from sidebar import fill, push
from walking import add, begin, keys, orbit, paint, picture, straight_view, volume

from splinewright import formats, geometry
from splinewright.operators.add import drawing
from splinewright.operators.convert import meshing


def pull(obj, near, by):
    """Drag Shape, on the point of a curve that is nearest to a place."""
    grabbed = geometry.closest_point(shapes(obj)[0], near).point
    yield from search("drag shape")
    yield from drag(on_screen(grabbed), on_screen(grabbed + by))
    yield from settle(6)
    return grabbed


def test_the_wine_glass():
    yield from begin()
    yield from straight_view("NUMPAD_1", 7.5, (0.5, 0, 2))
    with patch.object(drawing, "set_hints", wraps=drawing.set_hints) as hints:
        yield from push("Draw Curve")
    assert hints.call_args.args[2].startswith("Through Points"), "the header must name the method in full"
    yield from click((0.01, 0, 0.02))
    yield from click((1, 0, 0), ctrl=True, shift=True)
    for x, z in ((0.4, 0.13), (0.13, 0.4), (0.09, 1), (0.18, 1.7), (0.65, 2.1), (1.05, 2.9), (2, 3)):
        yield from click((x, 0, z))
    yield from keys("BACK_SPACE")
    yield from click((0.85, 0, 4), shift=True)
    for x, z in ((0.96, 2.9), (0.55, 2.17)):
        yield from click((x, 0, z))
    yield from click((0.01, 0, 2.01), ctrl=True)
    yield from picture("glass-profile", on_screen((0, 0, 2)))
    yield from keys("RET")
    profile = active()
    yield from push("Revolve")
    before = shapes(bpy.data.objects["Surface"])[0]
    yield from pull(profile, (1.1, 0, 2.8), (0.25, 0, 0))
    assert geometry.deviation(before, shapes(bpy.data.objects["Surface"])[0]) > 0.1
    yield from keys("ctrl Z")
    assert geometry.deviation(before, shapes(bpy.data.objects["Surface"])[0]) < 1e-4
    yield from orbit(8.5, (0.5, 0, 1.9), 1.2, 0)
    yield from picture("glass-live")
    yield from push("Convert to Mesh")
    assert 0.5 < volume() < 2 and not bpy.data.objects["Surface"].visible_get()
    active().show_wire = True
    yield from picture("glass-mesh")
    with patch.object(meshing, "face_limit", wraps=meshing.face_limit) as limit, in_view():
        bpy.ops.ed.undo_redo()
    assert limit.call_args.args == (True,), "a tolerance in the redo panel has been typed"


def test_a_drag_on_an_input_in_edit_mode_is_undone():
    yield from begin()
    yield from straight_view("NUMPAD_1", 7.5, (0.5, 0, 2))
    yield from push("Draw Curve")
    for x, z in ((1, 0), (0.3, 1), (1, 2.8), (0.8, 4)):
        yield from click((x, 0, z))
    yield from keys("RET")
    yield from push("Revolve")
    before = shapes(bpy.data.objects["Surface"])[0]
    yield from push("Edit Inputs")
    if active().mode != "EDIT":
        yield from keys("TAB")
    yield from pull(active(), (1, 0, 2.8), (0.25, 0, 0))
    assert geometry.deviation(before, shapes(bpy.data.objects["Surface"])[0]) > 0.1
    yield from keys("ctrl Z")
    assert geometry.deviation(before, shapes(bpy.data.objects["Surface"])[0]) < 1e-4
    yield from keys("ctrl Z", "ctrl Z", "ctrl shift Z", "ctrl shift Z", "ctrl shift Z")
    assert geometry.deviation(before, shapes(bpy.data.objects["Surface"])[0]) > 0.1


def test_the_boat_hull():
    yield from begin()
    yield from straight_view("NUMPAD_1", 7, (0.5, 0, 0.6))
    yield from push("Draw Curve")
    yield from click((0, 0, 0), ctrl=True)
    yield from click((0.8, 0, 0.3))
    yield from click((1.2, 0, 1.2), shift=True, ctrl=True)
    yield from click((0, 0, 1.2), ctrl=True)
    yield from keys("RET")
    yield from push("Symmetry")
    assert shapes()[0].closed
    yield from keys("shift D", "y3", "RET", "S", "1.15", "RET")
    yield from keys("shift D", "y3", "RET", "S", "0.8", "RET", "G", "z0.3", "RET")
    yield from keys("shift D", "y2", "RET", "S", "0.3", "RET", "S", "x0.2", "RET", "G", "z0.9", "RET", "A")
    yield from orbit(8.5, (0, 5, 0.4), 1.15, 2.3)
    yield from picture("hull-ribs")
    yield from push("Loft")
    yield from push("Caps")
    assert geometry.open_edges(shapes()) == []
    yield from straight_view("NUMPAD_7", 16, (1, 4, 0))
    yield from add("splinewright ellipse")
    yield from keys("R", "90", "RET", "S", "1.9", "RET", "G", "y2.8", "RET", "G", "z2", "RET")
    yield from click((0.2, 6.5, 1.2), shift=True)
    yield from push("Trim")
    yield from picture("hull-trim", on_screen((0.2, 2.5, 1.2)))
    yield from click((0.2, 2.5, 1.2))
    assert len(geometry.open_edges(shapes())) == 1
    yield from push("Thicken")
    assert 0 < active().splinewright_build.thicken.thickness < 0.05, "the bow is too narrow for the default"
    yield from keys("ctrl Z")
    assert active().name == "Trimmed" and active().visible_get()
    yield from keys("shift ctrl Z")
    yield from push("Convert to Mesh")
    assert 0.3 < volume() < 1.5
    yield from keys("shift H")
    yield from orbit(8.5, (0, 4.9, 0.5), 1.05, 2.3)
    yield from picture("hull-mesh")


def test_the_logo():
    yield from begin()
    yield from straight_view("NUMPAD_7", 3, (0.95, 0.3, 0))
    yield from add("text")
    yield from keys("TAB", "ctrl A", "Bolt", "TAB")
    assert active().data.body == "Bolt"
    yield from push("Extrude Surface")
    yield from fill("Offset", "0.1", tabs=2)
    yield from push("Caps")
    yield from push("Edit Inputs")
    yield from push("Offset Curve")
    yield from push("As One Region")
    yield from fill("Distance", "0.15")
    yield from picture("logo-outline")
    yield from push("Extrude Surface")
    yield from fill("Offset", "-0.08", tabs=2)
    yield from push("Caps")
    yield from orbit(2.6, (0.95, 0.25, 0), 0.75, -0.25)
    yield from picture("logo-solid")
    plate, width = active(), active().dimensions.x
    yield from click((0.13, 0.35, 0.1))
    yield from push("Edit Inputs")
    yield from keys("TAB", "ctrl A", "Boat 8", "TAB")
    yield from settle(8)
    assert plate.dimensions.x > 1.3 * width, "the plate did not follow the text"
    yield from click((0.13, 0.35, 0.1))
    yield from click((0.1, -0.1, 0), shift=True)
    yield from push("Convert to Mesh")
    meshes = list(bpy.context.view_layer.objects.selected)
    assert len(meshes) == 2 and all(volume(mesh) > 0.01 for mesh in meshes)
    paint(bpy.data.objects["Surface Mesh"], (0.9, 0.35, 0.05))
    paint(bpy.data.objects["Surface.001 Mesh"], (0.05, 0.12, 0.4))
    yield from keys("alt A")
    yield from orbit(3.6, (1.5, 0.25, 0), 0.7, -0.2)
    yield from picture("logo-mesh")


def flange():
    outline = [(0.06, 0), (0.2, 0), (0.2, 0.035), (0.09, 0.035), (0.085, 0.14), (0.06, 0.14)]
    profile = geometry.fillet(geometry.Curve([(x, 0, z) for x, z in outline], 1, periodic=True), 0.008)
    centres = [(0.15 * np.cos(turn), 0.15 * np.sin(turn), 0) for turn in np.radians(range(30, 360, 60))]
    holes = [geometry.circle(0.017).move(centre) for centre in centres]
    drilled = geometry.trim(
        [geometry.revolve(piece) for piece in profile.to_beziers()],
        holes,
        remove=[np.add(centre, (0, 0, z)) for centre in centres for z in (0, 0.035)],
    )
    return [*drilled, *(geometry.extrude(hole, (0, 0, 0.035)) for hole in holes)]


def open_file(path):
    """The file browser is made to open in this window, which is the one that takes the events."""
    bpy.context.preferences.view.filebrowser_display_type = "SCREEN"
    yield from push("Import Splines")
    yield from keys("ctrl L", str(path), "RET")
    yield from keys("RET")


def render(name):
    """F12, small and quick. Returns the colours of the pixels."""
    home, path = window.scene, str(OUTPUT / f"walk-{name}.png")
    bpy.context.preferences.view.render_display_type = "NONE"
    home.render.engine, home.render.resolution_percentage = "CYCLES", 50
    home.cycles.samples, home.cycles.use_denoising = 32, False
    yield from keys("F12")
    while bpy.app.is_job_running("RENDER"):
        yield
    bpy.data.images["Render Result"].save_render(path)
    return np.reshape(bpy.data.images.load(path).pixels, (-1, 4))[:, :3]


def test_the_cad_part():
    yield from begin()
    with tempfile.TemporaryDirectory() as folder:
        formats.write(Path(folder, "flange.step"), flange())
        yield from open_file(Path(folder, "flange.step"))
        while window.modal_operators:
            yield from settle()
    yield from keys("NUMPAD_PERIOD")
    assert np.allclose(active().dimensions, (0.4, 0.4, 0.14), atol=2e-3)
    coarse, active().show_wire = len(active().data.polygons), True
    at = yield from push("Mesh Again")  # its dialog opens with Fine under the mouse
    yield from press("LEFTMOUSE", at)
    yield from picture("cad-mesh", at)
    yield from press("RET", at)
    assert bpy.context.window_manager.operators[-1].properties.quality == "FINE"
    assert len(active().data.polygons) > 2 * coarse and volume() > 0
    yield from keys("ctrl Z")
    assert len(active().data.polygons) == coarse
    yield from keys("shift ctrl Z")
    paint(active(), (0.75, 0.45, 0.2), metallic=0.7)
    yield from add("mesh grid")
    yield from keys("S", "5", "RET")
    paint(active(), (0.2, 0.22, 0.25))
    yield from add("light sun")
    yield from keys("R", "y40", "RET", "R", "z-40", "RET")
    active().data.energy = 4
    yield from add("camera")
    yield from orbit(0.92, (0, 0, 0.025), 1.0, 0.35)
    yield from keys("ctrl alt NUMPAD_0")
    red, _, blue = (yield from render("cad-render")).T
    assert 0.1 < (red > blue + 0.1).mean() < 0.6, "the part does not fill its share of the picture"
