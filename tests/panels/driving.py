"""Work a Blender window with real events. Each step is a generator, so that Blender can draw between."""

import shutil
import subprocess
import time
from pathlib import Path

import bpy
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Euler, Vector

from splinewright import geometry, scene

OUTPUT = Path(__file__).resolve().parents[2] / "build" / "ui"
tools = bpy.ops.splinewright
window = bpy.context.window_manager.windows[0]
drawn, computed = set(), []
WAVE = geometry.Curve([(-3, -1, 0), (-2, 1.5, 0), (-0.5, 1.8, 0), (0.3, -1.6, 0), (2, -1.5, 0), (3, 1.2, 0)])
TOP = (0, 0, 0)


def view():
    area = next(area for area in window.screen.areas if area.type == "VIEW_3D")
    return area, next(region for region in area.regions if region.type == "WINDOW"), area.spaces.active


def in_view():
    area, region, _ = view()
    return bpy.context.temp_override(window=window, area=area, region=region)


def look(distance, centre=(0, 0, 0), rotation=(1.05, 0, 0.35)):
    camera = view()[2].region_3d
    camera.view_distance, camera.view_location, camera.view_rotation = (
        distance,
        centre,
        Euler(rotation).to_quaternion(),
    )


def settle(steps=3):
    for _ in range(steps):
        for area in window.screen.areas:
            area.tag_redraw()
        yield


def wait(seconds):
    """For timers."""
    until = time.monotonic() + seconds
    while time.monotonic() < until:
        yield
    yield from settle(1)


def shot(name):
    yield from settle()
    path = str(OUTPUT / f"{name}.png")
    if shutil.which("import"):  # on a virtual screen, Blender's own screenshot is black
        subprocess.run(["import", "-window", "root", path], check=True)
    else:
        with in_view():
            bpy.ops.screen.screenshot(filepath=path)


def on_screen(point):
    _, region, space = view()
    x, y = location_3d_to_region_2d(region, space.region_3d, Vector(point))
    return {"x": round(x + region.x), "y": round(y + region.y)}


def move(at):
    window.event_simulate("MOUSEMOVE", "NOTHING", **at)
    yield from settle(1)


def press(key, at, **modifiers):
    for value in ("PRESS", "RELEASE"):
        window.event_simulate(key, value, **at, **modifiers)
    yield from settle(2)


def drag(start, end):
    for at in ({"x": start["x"] + 1, "y": start["y"]}, start):
        yield from move(at)
    window.event_simulate("LEFTMOUSE", "PRESS", **start)
    for share in (0.1, 0.5, 0.9, 1):
        yield from move({axis: round(start[axis] + share * (end[axis] - start[axis])) for axis in "xy"})
    window.event_simulate("LEFTMOUSE", "RELEASE", **end)
    yield from settle()


def start(shapes=None, *overlays, **options):
    with in_view():
        if bpy.context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        bpy.data.batch_remove(bpy.data.objects)
        for name in ("net", "knots", "hull", "comb", "probe", "construction", "weights", "motion"):
            setattr(window.scene.splinewright_overlays, name, name in overlays)
        if shapes:
            select(scene.create(shapes, **options))
        bpy.ops.ed.undo_push()


def select(*objects):
    bpy.context.view_layer.update()
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[-1]


def active():
    return bpy.context.view_layer.objects.active


def shape():
    with in_view():
        return scene.read(active())[0]


def show_tab():
    view()[2].show_region_ui = True
    yield from settle()
    next(region for region in view()[0].regions if region.type == "UI").active_panel_category = "Splinewright"
    yield from settle()


def click(point, key="LEFTMOUSE", **modifiers):
    at = on_screen(point)
    yield from move({"x": at["x"] + 1, "y": at["y"]})
    yield from move(at)
    yield from press(key, at, **modifiers)


def slide(point):
    """Take a running tool to a place in the scene, and confirm it."""
    for _ in range(2):
        yield from move(on_screen(point))
    yield from press("LEFTMOUSE", on_screen(point))


def type_text(text, at):
    keys = {" ": "SPACE", ".": "PERIOD", "-": "MINUS", "/": "SLASH", "_": "MINUS"}
    keys |= {digit: f"NUMPAD_{digit}" for digit in "0123456789"}
    for letter in text:
        window.event_simulate(keys.get(letter, letter.upper()), "PRESS", unicode=letter, **at)
        window.event_simulate(keys.get(letter, letter.upper()), "RELEASE", **at)
    yield from settle()


def shapes(obj=None):
    with in_view():
        assert scene.problem(obj or active()) is None, scene.problem(obj or active())
        return scene.read(obj or active(), world=True)


def search(text, at=None):
    """Run a command by F3."""
    at = at or {"x": 300, "y": 800}
    yield from move(at)
    yield from press("F3", at)
    yield from type_text(text, at)
    yield from press("RET", at)
