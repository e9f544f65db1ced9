"""Every panel, menu and overlay, and dragging with undo and redo."""

import bpy
import numpy as np
from driving import (
    TOP,
    WAVE,
    active,
    computed,
    drag,
    drawn,
    in_view,
    look,
    move,
    on_screen,
    press,
    select,
    settle,
    shape,
    shot,
    show_tab,
    start,
    tools,
    type_text,
    window,
)

import splinewright
from splinewright import geometry, panels, scene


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
    for held, native in (
        (geometry.sphere(2), True),
        (geometry.spherical_triangle(radius=2), False),
        (geometry.line((0, 0), (1, 0)), True),
    ):
        start(held, *everything, native=native)
        look(9)
        yield from shot(f"all-{type(held).__name__.lower()}")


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
    yield from type_text("convert to mesh", at)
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


def test_keys_and_settings_agree_after_undo_and_redo():
    start(geometry.line((0, 0), (0, 10)), name="Path")
    path, at = active(), on_screen((0, 0, 2))
    with in_view():
        bpy.ops.mesh.primitive_cube_add()
        select(active(), path)
        tools.animate_path("INVOKE_DEFAULT", True)

    yield from move(at)
    with in_view():  # as a field does: set it, push an undo step, and leave the keys to the timer
        bpy.ops.wm.context_set_int(
            "EXEC_DEFAULT", True, data_path="object.splinewright_travel.frame_end", value=100
        )
    assert active().animation_data.action.frame_range[1] == 250
    for keys, end in ((None, 100), ({}, 250), ({"shift": True}, 100), ({}, 250)):
        if keys is not None:
            yield from press("Z", at, ctrl=True, **keys)
        yield from settle(10)
        found = active().splinewright_travel.frame_end, active().animation_data.action.frame_range[1]
        assert found == (end, end), (keys, found)


class UI_MT_preferences(bpy.types.Menu):
    bl_label = "Preferences"

    def draw(self, context):
        preferences = context.preferences.addons["splinewright"].preferences
        preferences.layout = self.layout  # as Blender's list of add-ons does
        preferences.draw(context)


PANELS = [
    (cls, getattr(cls, "bl_options", set()), getattr(cls, "bl_parent_id", ""))
    for cls in panels._CLASSES
    if issubclass(cls, bpy.types.Panel)
]


def register_anew(opened):
    """Under new names, since Blender remembers which panels were closed."""
    suffix = "_open" if opened else "_usual"
    splinewright.unregister()
    for cls, options, parent in PANELS:
        cls.bl_options, cls.bl_idname = set() if opened else options, cls.__name__ + suffix
        if parent:
            cls.bl_parent_id = parent + suffix
    splinewright.register()
    yield from show_tab()


def test_every_panel_and_menu_opens():
    bpy.utils.register_class(UI_MT_preferences)
    yield from register_anew(opened=True)
    yield from shot("open-traveller")
    with in_view():
        tools.add_view()
    yield from shot("open-flight")
    start(WAVE)
    with in_view():
        tools.revolve(live=True)
    yield from shot("open-live")
    for name, held, native in (
        ("curve", WAVE, False),
        ("native", geometry.sphere(), True),
        ("patches", geometry.torus().to_beziers(), False),
    ):
        start(held, "probe", "comb", native=native)
        yield from shot(f"open-{name}")
        with in_view():
            bpy.ops.object.mode_set(mode="EDIT")
        yield from settle()
    with in_view():
        bpy.ops.mesh.select_all(action="DESELECT")
        bpy.ops.mesh.select_random(ratio=0.05)
        bpy.ops.mesh.extrude_vertices_move("EXEC_DEFAULT", True, TRANSFORM_OT_translate={"value": (0, 0, 1)})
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
    with in_view():
        bpy.context.preferences.addons.new().module = "splinewright"
        bpy.ops.wm.call_menu(name="UI_MT_preferences")
    yield from shot("preferences")
    yield from press("ESC", at)
    missing = {cls.__name__ for cls in panels._CLASSES if hasattr(cls, "draw")} - drawn
    yield from register_anew(opened=False)
    assert not missing, missing
