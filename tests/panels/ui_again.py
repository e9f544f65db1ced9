"""Use each tool again and again, with undo between, and with the settings that it remembers."""

import tempfile
from pathlib import Path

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
    select,
    settle,
    shapes,
    shot,
    slide,
    start,
    tools,
    view,
    wait,
    window,
)

from splinewright import formats, geometry, scene
from splinewright.operators import BY_NAME

AWAY = (0, 3.2, 0)


def button(name, **settings):
    """As if pressed: it is invoked, remembers its settings, and can be undone."""
    yield from move(on_screen(AWAY))
    with in_view():
        getattr(tools, name)("INVOKE_DEFAULT", True, **settings)
    yield from settle(1)


def fingerprint():
    found = []
    for obj in sorted(window.scene.objects, key=lambda obj: obj.name):
        found.append((obj.name, [round(marker.share, 3) for marker in obj.splinewright_travel.markers]))
        for shape in shapes(obj) if scene.has_shapes(obj) else ():
            channels = [getattr(shape, name, 0) for name in ("points", "weights", "tilts", "radii")]
            found += [np.round(values, 3).tolist() for values in channels]
    return found


def edit_wave():
    start(WAVE)
    yield from click(AWAY, "TAB")
    yield from click(WAVE.points[2])


def plate_and_circle():
    start(geometry.circle(0.5))
    select(active(), scene.create(geometry.plane(4, 4), "Plate"))
    yield


def car_with_marker():
    start(geometry.line((-3, 0), (3, 0)))
    road, car = active(), bpy.data.objects.new("Car", None)
    window.scene.collection.objects.link(car)
    scene.animate(car, road, 1, 100, timing="markers", markers=[(50, 0.5)])
    select(car)
    yield


def scene_of(held, *overlays):
    def prepare():
        start(held, *overlays)
        yield

    return prepare


def by_clicks(name, *points, finish=None, **settings):
    def use():
        yield from button(name, **settings)
        for point in points:
            yield from click(point)
        if finish:
            yield from click(AWAY, finish)

    return use


def by_drag(name, origin, goal):
    def use():
        if name:
            yield from button(name)
        yield from drag(on_screen(origin), on_screen(goal))

    return use


def by_key(key, **modifiers):
    def use():
        yield from click((1, 2, 0), key, **modifiers)
        yield from slide((-2, 3, 0))

    return use


def by_import():
    with tempfile.TemporaryDirectory() as folder:
        formats.write(Path(folder, "ball.step"), geometry.sphere())
        with in_view():
            tools.import_file("EXEC_DEFAULT", True, filepath=str(Path(folder, "ball.step")))
    yield


LINE = geometry.line((3.5, 2, 0), (0, 2.6, 0))
#: For each modal tool: how to prepare the scene, and how to use the tool.
USES = {
    "trim": (plate_and_circle, by_clicks("trim", (0, 0, 0))),
    "draw_curve": (scene_of(None), by_clicks("draw_curve", (-2, 1, 0), (0, 2, 0), (2, 1, 0), finish="RET")),
    "drag_shape": (scene_of(WAVE), by_drag("drag_shape", WAVE.evaluate(0.4), (0, 2.5, 0))),
    "insert_knot": (scene_of(WAVE), by_clicks("insert_knot", WAVE.evaluate(0.45), pick=True)),
    "split": (scene_of(WAVE), by_clicks("split", WAVE.evaluate(0.45), pick=True)),
    "match": (scene_of([WAVE, LINE]), by_clicks("match", WAVE.points[-1], LINE.points[0], pick=True)),
    "add_neighbour": (scene_of(geometry.plane()), by_clicks("add_neighbour", (1, 0, 0), pick=True)),
    "tilt": (edit_wave, by_key("T", ctrl=True)),
    "scale_radius": (edit_wave, by_key("S", alt=True)),
    "drag_weight": (scene_of(WAVE, "weights"), by_drag(None, WAVE.points[2:4].mean(axis=0), (0.1, -1, 0))),
    "drag_marker": (car_with_marker, by_drag(None, (0, 0, 0), (2, 0, 0))),
    "import_file": (scene_of(None), by_import),
}


def test_every_modal_tool_three_times_with_undo_between():
    assert set(USES) == {name for name, cls in BY_NAME.items() if hasattr(cls, "modal")}
    for name, (prepare, use) in USES.items():
        look(11, (0.9, 0, 0), TOP)
        yield from prepare()
        with in_view():
            bpy.ops.ed.undo_push()
        yield from settle()
        before, results = fingerprint(), []
        for _ in range(3):
            yield from use()
            yield from wait(0.3)
            results.append(fingerprint())
            assert results[-1] != before and not window.modal_operators, f"{name} did nothing, or goes on"
            yield from click(AWAY, "Z", ctrl=True)
            assert fingerprint() == before, f"{name} was not undone"
        assert results[0] == results[1] == results[2], f"{name} did something else the next time"


def test_trim_asks_again_after_one_that_ended_with_enter():
    look(11, (0.9, 0, 0), TOP)
    yield from plate_and_circle()
    with in_view():
        bpy.ops.ed.undo_push()
    yield from by_clicks("trim", finish="RET")()
    assert len(shapes()[0].loops) == 2
    yield from click(AWAY, "Z", ctrl=True)
    yield from by_clicks("trim", (1.5, 1.5, 0))()
    assert len(shapes()[0].loops) == 1


def test_a_remembered_setting_never_leaves_a_button_dead():
    start(geometry.circle(2))
    yield from button("offset_curve", distance=-1.5)
    start(geometry.circle(1))
    yield from button("offset_curve")
    assert abs(shapes()[0].length() - 2.2 * np.pi) < 0.01


def test_a_long_wait_is_asked_for_and_can_be_allowed():
    from splinewright.operators.common import effort

    start(WAVE)
    limit, effort._QUICK_TERMS = effort._QUICK_TERMS, 1
    try:
        yield from button("subdivide", cuts=1)
        yield from shot("long-wait")
        assert len(shapes()[0].points) == 6
        yield from press("A", on_screen(AWAY))
        assert len(shapes()[0].points) == 9
    finally:
        effort._QUICK_TERMS = limit


def test_the_keys_follow_the_artist_s_keymap():
    items = bpy.context.window_manager.keyconfigs.user.keymaps["Mesh"].keymap_items

    def rebind(key):
        next(item for item in items if item.idname == "view3d.edit_mesh_extrude_move_normal").type = key
        yield from wait(1.2)

    look(11, (0.9, 0, 0), TOP)
    start(WAVE)
    yield from rebind("Q")
    try:
        items = bpy.context.window_manager.keyconfigs.user.keymaps["Mesh"].keymap_items
        assert [item.type for item in items if item.idname == "splinewright.extrude_move"] == ["Q"]
        yield from click(AWAY, "TAB")
        yield from click(WAVE.points[-1])
        yield from click(WAVE.points[-1], "Q")
        assert window.modal_operators[0].bl_idname == "SPLINEWRIGHT_OT_extrude_move"
        yield from slide((4, 2, 0))
    finally:
        yield from rebind("E")


def test_blender_s_assign_button_works_on_a_live_result():
    start([geometry.circle(), geometry.circle().move((3, 0))])
    yield from button("extrude_surface")
    wall = active()
    for name in ("Grey", "Red"):
        wall.data.materials.append(bpy.data.materials.new(name))
    wall.active_material_index = 1
    yield from click(AWAY, "TAB")
    area = view()[0]
    area.type = "PROPERTIES"
    try:
        yield from settle()
        area.spaces.active.context = "MATERIAL"
        yield from settle()
        region = next(region for region in area.regions if region.type == "WINDOW")
        for y in range(region.y + region.height - 100, region.y + region.height - 300, -16):
            at = {"x": region.x + region.width // 6, "y": y}
            yield from move(at | {"x": at["x"] + 1})
            yield from move(at)
            with bpy.context.temp_override(window=window, area=area, region=region):
                if bpy.ops.ui.copy_python_command_button.poll():
                    break
        yield from shot("assign")
        yield from press("LEFTMOUSE", at)
    finally:
        area.type = "VIEW_3D"
    yield from click(AWAY, "TAB")
    wall.splinewright_build.extrude_surface.offset = 0, 0, 3
    yield from settle()
    with in_view():
        mesh = wall.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    assert {mesh.materials[face.material_index].name for face in mesh.polygons} == {"Red"}
    assert abs(wall.dimensions.z - 3) < 1e-5


def test_a_dropped_asset_keeps_its_shape_and_hides_its_steps():
    """Blender drops one by appending it, and then moving all that is selected to the mouse."""
    yield from plate_and_circle()
    with in_view():
        tools.trim(live=True)
    before = scene.read(active())[0]
    with tempfile.TemporaryDirectory() as folder:
        library = str(Path(folder, "assets.blend"))
        bpy.data.libraries.write(library, {active()})
        start()
        with in_view():
            bpy.ops.wm.append(directory=f"{library}/Object", filename="Trimmed")
            bpy.ops.transform.translate(value=(0.7, 0.2, 0))
    yield from wait(0.7)
    assert sorted(obj.name for obj in window.view_layer.objects if obj.visible_get()) == ["Spline", "Trimmed"]
    assert geometry.deviation(before, scene.read(bpy.data.objects["Trimmed"])[0]) < 1e-4
