"""Runs inside a Blender with a window (`make test-ui`), on the built zip.

Opens every panel and menu, draws every overlay, and drags, undoes and redoes with real events.
Screenshots and a report go to build/ui.
"""

import io
import shutil
import subprocess
import sys
import tempfile
import traceback
import zipfile
from pathlib import Path

import bpy
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Euler, Vector

ROOT = Path(__file__).resolve().parents[2]
OUTPUT = ROOT / "build" / "ui"
unpacked = tempfile.TemporaryDirectory()
zipfile.ZipFile(ROOT / "dist" / "splinewright.zip").extractall(Path(unpacked.name, "splinewright"))
sys.path.insert(0, unpacked.name)

import splinewright  # noqa: E402
from splinewright import geometry, panels, scene  # noqa: E402
from splinewright.panels import marks  # noqa: E402

tools = bpy.ops.splinewright
window = bpy.context.window_manager.windows[0]
errors = io.StringIO()  # Blender only prints what goes wrong while drawing
drawn, computed, results = set(), [], []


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
        view()[0].tag_redraw()
        yield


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


def note_drawing(cls):
    original = cls.draw

    def draw(self, context):
        drawn.add(cls.__name__)
        original(self, context)

    cls.draw = draw


WAVE = geometry.Curve([(-3, -1, 0), (-2, 1.5, 0), (-0.5, 1.8, 0), (0.3, -1.6, 0), (2, -1.5, 0), (3, 1.2, 0)])
TOP = (0, 0, 0)


def test_the_sidebar_as_it_comes():
    start()
    yield from shot("empty")
    start(geometry.torus(2, 0.8), "net", "knots", name="Torus")
    look(9, (0.9, 0.3, 0))
    yield from shot("surface")


def test_overlays_draw_and_are_computed_once():
    start(WAVE, "net", "knots", "comb", "probe", "hull", name="Curve")
    look(10, (0.9, 0, 0), TOP)
    yield from shot("curve")
    computed.clear()
    look(9, (0.9, 0, 0), TOP)
    yield from settle()
    assert not computed, "turning the view made the overlays again"
    active().data.vertices[0].co.y -= 0.5
    yield from settle()
    assert computed, "moving a point did not"
    start(geometry.Curve.bezier(WAVE.points), "construction", name="Bézier")
    yield from shot("construction")
    everything = ("net", "knots", "hull", "comb", "probe", "construction", "weights")
    for shapes, native in (
        (geometry.sphere(2), True),
        (geometry.spherical_triangle(radius=2), False),
        (geometry.line((0, 0), (1, 0)), True),
    ):
        start(shapes, *everything, native=native)
        look(9)
        yield from shot(f"all-{type(shapes).__name__.lower()}")


def test_dragging_a_point_with_undo_and_redo():
    start(WAVE, "comb")
    look(10, (0.9, 0, 0), TOP)
    yield from settle()
    at, to = on_screen(WAVE.points[2]), on_screen((-0.5, 2.8, 0))
    yield from move(at)
    yield from press("TAB", at)
    yield from press("LEFTMOUSE", at)
    yield from press("G", at)
    for _ in range(2):
        yield from move(to)
    yield from press("LEFTMOUSE", to)
    assert np.allclose(shape().points[2], (-0.5, 2.8, 0), atol=0.05), shape().points
    with in_view():
        tools.subdivide("INVOKE_DEFAULT", True)
    yield from shot("edit-mode")
    for keys, count, y in (({}, 6, 2.8), ({}, 6, 1.8), ({"shift": True}, 6, 2.8), ({"shift": True}, 8, None)):
        yield from press("Z", to, ctrl=True, **keys)
        assert len(shape().points) == count and (y is None or abs(shape().points[2, 1] - y) < 0.05), (
            shape().points
        )
        assert scene.problem(active()) is None


def test_dragging_a_weight():
    start(WAVE, "weights")
    look(10, (0.9, 0, 0), TOP)
    yield from settle()
    first, second = WAVE.points[2:4]
    yield from drag(on_screen((first + second) / 2), on_screen(0.2 * first + 0.8 * second))
    yield from shot("weights")
    assert abs(shape().weights[3] - 4) < 0.3, shape().weights
    yield from press("Z", on_screen((0, 3, 0)), ctrl=True)
    assert not shape().rational


def test_the_redo_panel_of_convert_to_mesh():
    start(geometry.torus(2, 0.8), name="Torus")
    look(9, (0.9, 0.3, 0))
    at = on_screen((0, 0, 2))
    yield from move(at)
    yield from press("F3", at)
    for letter in "convert to mesh":
        window.event_simulate("SPACE" if letter == " " else letter.upper(), "PRESS", unicode=letter, **at)
    yield from shot("search")
    yield from press("RET", at)
    assert active().name == "Torus Mesh", "F3 did not find it"
    active().show_wire = True
    yield from press("F9", on_screen((-4, -1, 0)))
    yield from shot("to-mesh")
    yield from press("ESC", at)


def test_a_traveller_follows_its_path_as_it_is_edited():
    start(geometry.helix(2.5, 2, 1.5), "motion", name="Path")
    path = active()
    with in_view():
        bpy.ops.mesh.primitive_monkey_add(size=0.9)
        car = active()
        select(car, path)
        tools.animate_path(
            "INVOKE_DEFAULT", True, frame_end=120, forward_axis="-Y", ease_in=0.4, ease_out=0.4, bank=1
        )
    look(10, (1, 0.4, 0.8))
    window.scene.frame_set(70)
    yield from shot("motion")
    height = car.location.z
    path.location.z += 1
    yield from settle(8)
    assert abs(car.location.z - height - 1) < 1e-4, "the keys did not follow"
    for timing in ("PROGRESS", "GRAVITY", "MARKERS"):
        car.splinewright_travel.timing = timing
        yield from settle(5)
    with in_view():
        tools.add_marker()
    yield from shot("markers")


def test_every_panel_and_menu_opens():
    splinewright.unregister()
    for cls in panels._CLASSES:
        if issubclass(cls, bpy.types.Panel):
            # Under new names, since Blender remembers which panels were closed.
            cls.bl_options, cls.bl_idname = set(), cls.__name__ + "_open"
            if issubclass(cls, panels.modelling.Details | panels.animation.Settings):
                cls.bl_parent_id += "_open"
    splinewright.register()
    yield from show_tab()
    yield from shot("open-traveller")
    for name, shapes, native in (
        ("curve", WAVE, False),
        ("native", geometry.sphere(), True),
        ("patches", geometry.torus().to_beziers(), False),
    ):
        start(shapes, "probe", "comb", native=native)
        yield from shot(f"open-{name}")
        with in_view():
            bpy.ops.object.mode_set(mode="EDIT")
        yield from settle()
    with in_view():
        bpy.ops.mesh.select_all(action="DESELECT")
        bpy.ops.mesh.select_random(ratio=0.05)
        bpy.ops.mesh.delete()
    yield from shot("damaged")
    start(WAVE)
    at = on_screen((-3, 0, 3))
    for menu in [cls.__name__ for cls in panels.menus.CLASSES] + [
        "VIEW3D_MT_add",
        "VIEW3D_MT_object_context_menu",
    ]:
        yield from move(at)
        with in_view():
            bpy.ops.wm.call_menu(name=menu)
        yield from shot(menu.lower())
        yield from press("ESC", at)
    missing = {cls.__name__ for cls in panels._CLASSES if hasattr(cls, "draw")} - drawn
    assert not missing, missing


def show_tab():
    view()[2].show_region_ui = True
    yield from settle()
    next(region for region in view()[0].regions if region.type == "UI").active_panel_category = "Splinewright"
    yield from settle()


def run():
    for cls in panels._CLASSES:
        if hasattr(cls, "draw"):
            note_drawing(cls)
    comb = marks.comb
    marks.comb = lambda *arguments: computed.append(1) or comb(*arguments)
    splinewright.register()
    middle = {"x": window.width // 3, "y": window.height // 2}
    yield from press("ESC", middle)  # the splash screen
    yield from move(middle)
    yield from press("SPACE", middle, ctrl=True)
    yield from show_tab()
    sys.stderr = errors
    for name, test in [pair for pair in globals().items() if pair[0].startswith("test_")]:
        try:
            yield from test()
        except Exception:
            traceback.print_exc()
        results.append((name, errors.getvalue()))
        errors.truncate(errors.seek(0))


def step(steps=run()):  # noqa: B008
    try:
        next(steps)
        return 0.05
    except StopIteration:
        pass
    except Exception:
        results.append(("set-up", traceback.format_exc()))
    lines = [f"{name}: {text or 'ok'}" for name, text in results]
    failed = sum(bool(text) for _, text in results)
    (OUTPUT / "report.txt").write_text(
        "\n".join([*lines, f"{len(results) - failed} passed, {failed} failed\n"])
    )
    bpy.ops.wm.quit_blender()
    return None


bpy.context.preferences.view.use_save_prompt = False
bpy.app.timers.register(step, first_interval=1)
