"""A long day's work in one window that is never reset: `make test-day`.

Seeded random steps mix our tools with Blender's, live chains, undo, saving and reloading. Any crash or
traceback fails it. Now and then the main tools are tried on fresh shapes, to see that none has gone dead.
"""

import random
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import bpy
import numpy as np
from driving import (
    OUTPUT,
    TOP,
    WAVE,
    active,
    click,
    in_view,
    look,
    on_screen,
    press,
    select,
    tools,
    wait,
    window,
)

from splinewright import geometry as g
from splinewright import scene
from splinewright.operators import BUILDERS, BY_NAME
from splinewright.scene.blender import following

_MOST_OBJECTS, _MOST_POINTS, _STEPS_BETWEEN_CHECKS = 9, 400, 250
_SHAPES = (
    WAVE, g.circle(0.4), g.circle(), g.plane(3, 3), g.cylinder(0.5), g.sphere(),
    g.Curve([(-2, -1), (2, -1), (2, 1), (-2, 1)], 1, periodic=True),
    g.Curve([(1, 0, 0), (2, 0, 1), (1, 0, 2)], 2),
)  # fmt: skip
_WITH_DIALOGS = [name for name, cls in BY_NAME.items() if cls.has_dialog]
_OURS = sorted(set(BY_NAME) - {*_WITH_DIALOGS, "animate_construction", "drag_weight", "drag_marker"})
_EDIT_KEYS = ("E", "shift D", "X", "F", "ctrl R", "ctrl T", "alt S", "P", "G", "S", "R", "A")
_OBJECT_KEYS = ("G", "S", "R", "shift D", "alt D", "H", "alt H", "ctrl J", "DEL", "A")


def _call(operator, *context, **settings):
    """Refusals are part of the day. A traceback is printed, and that fails the run at its end."""
    with in_view():
        if operator.poll():
            with suppress(RuntimeError):
                operator(*(context or ("EXEC_DEFAULT",)), True, **settings)


def _to_object_mode():
    if active() and active().mode != "OBJECT":
        _call(bpy.ops.object.mode_set, mode="OBJECT")


class Day:
    def __init__(self, seed, folder):
        self.chance, self.file = random.Random(seed), str(Path(folder, "day.blend"))

    def visible(self):
        return [obj for obj in window.view_layer.objects if obj and obj.visible_get()]

    def anywhere(self):
        return on_screen((self.chance.uniform(-3, 3), self.chance.uniform(-2, 2), 0))

    def send(self, *keys, **modifiers):
        """All in one frame, since redrawing is what takes the time."""
        at = self.anywhere()
        window.event_simulate("MOUSEMOVE", "NOTHING", **at)
        for key in keys:
            for value in ("PRESS", "RELEASE"):
                window.event_simulate(key, value, **at, **modifiers)

    def finish_tool(self):
        """Click about, then confirm or cancel; and close any menu."""
        for key in (
            *["LEFTMOUSE"] * self.chance.randrange(4),
            self.chance.choice(["RET", "RET", "ESC"]),
            "ESC",
        ):
            if window.modal_operators:
                self.send(key)
                yield
        self.send("ESC")
        yield
        assert not window.modal_operators, f"{window.modal_operators[0].bl_idname} does not end"

    def choose_objects(self, most=2):
        _to_object_mode()
        if objects := self.visible():
            with in_view():
                select(*self.chance.sample(objects, min(len(objects), self.chance.randint(1, most))))

    def add(self):
        _to_object_mode()
        with in_view():
            if self.chance.random() < 0.15:
                bpy.ops.mesh.primitive_grid_add(x_subdivisions=2, y_subdivisions=2)
            else:
                select(scene.create(self.chance.choice(_SHAPES), native=self.chance.random() < 0.15))
            active().location = [round(self.chance.uniform(-1, 1), 1) for _ in range(3)]
        _call(bpy.ops.ed.undo_push)
        yield

    def build(self):
        self.choose_objects(self.chance.choice([1, 2, 2]))
        yield from self.press_one(sorted(BUILDERS))

    def our_tool(self):
        if self.chance.random() < 0.4:
            self.choose_objects()
        yield from self.press_one(_OURS)

    def press_one(self, names):
        with in_view():
            usable = [name for name in names if getattr(tools, name).poll()]
        usable = [name for name in usable if not name.startswith("add_") or self.chance.random() < 0.1]
        if usable:
            name = self.chance.choice(usable)
            settings = {"pick": True} if name in ("insert_knot", "split", "match", "add_neighbour") else {}
            log(f"  {name}")
            _call(getattr(tools, name), "INVOKE_DEFAULT", **settings)
        yield from self.finish_tool()

    def key(self):
        editing = active() and active().mode == "EDIT"
        if not editing:
            self.choose_objects(3)
        elif self.chance.random() < 0.7:
            _call(bpy.ops.mesh.select_all, action="DESELECT")
            _call(
                bpy.ops.mesh.select_random, ratio=self.chance.choice([0.2, 1]), seed=self.chance.randrange(99)
            )
        *held, key = self.chance.choice(_EDIT_KEYS if editing else _OBJECT_KEYS).split()
        log(f"  {held} {key}")
        self.send(key, **dict.fromkeys(held, True))
        yield
        yield from self.finish_tool()

    def toggle_edit_mode(self):
        if not active() or active().mode == "OBJECT":
            self.choose_objects()
        self.send("TAB")
        yield

    def blender_command(self):
        objects, mesh = bpy.ops.object, bpy.ops.mesh
        commands = [
            lambda: _call(objects.modifier_add, type=self.chance.choice(["MIRROR", "SOLIDIFY", "DISPLACE"])),
            lambda: _call(objects.origin_set, type="ORIGIN_GEOMETRY"),
            lambda: _call(objects.transform_apply),
            lambda: _call(objects.material_slot_add),
            lambda: _call(objects.parent_set),
            lambda: _call(objects.convert, target="MESH"),
            lambda: _call(bpy.ops.anim.keyframe_insert_by_name, type="Location"),
            lambda: _call(bpy.ops.outliner.orphans_purge),
            lambda: _call(mesh.subdivide),
            lambda: _to_object_mode() or setattr(window.view_layer.objects, "active", None),
            lambda: _call(mesh.dissolve_verts),
            lambda: _call(objects.hook_add_newob),
            lambda: window.scene.frame_set(self.chance.randint(1, 20)),
        ]
        number = self.chance.randrange(len(commands))
        log(f"  command {number}")
        commands[number]()
        yield

    def change_setting(self):
        """In the sidebar: of a live result, of a traveller, or an overlay."""
        obj = self.chance.choice([*window.scene.objects, None])
        overlay = self.chance.choice(["net", "comb", "zebra", "seams", "motion", "weights", "knots"])
        setattr(window.scene.splinewright_overlays, overlay, self.chance.random() < 0.3)
        if obj and "splinewright_built" in obj:
            obj.splinewright_build.extrude_surface.caps ^= True
            obj.splinewright_build.revolve.angle = self.chance.uniform(1, 6)
            obj.splinewright_build.offset_curve.distance = self.chance.uniform(-0.3, 0.3)
        elif obj and "splinewright_baked" in obj:
            obj.splinewright_travel.frame_end = self.chance.randint(5, 20)
        _call(bpy.ops.ed.undo_push)
        yield

    def undo(self):
        for _ in range(self.chance.randint(1, 3)):
            self.send("Z", ctrl=True, shift=self.chance.random() < 0.25)
            yield

    def save(self):
        _call(bpy.ops.wm.save_as_mainfile, filepath=self.file)
        if self.chance.random() < 0.5:
            bpy.ops.wm.open_mainfile(filepath=self.file, load_ui=False)
        yield

    def append(self):
        _to_object_mode()
        if objects := self.visible():
            obj, library = (
                self.chance.choice(objects),
                self.file.replace("day", f"asset{self.chance.random()}"),
            )
            bpy.data.libraries.write(library, {obj})
            _call(bpy.ops.wm.append, directory=f"{library}/Object", filename=obj.name)
        yield

    def clear_up(self):
        """An artist deletes what has grown out of hand."""
        objects = list(window.view_layer.objects)
        heavy = [obj for obj in objects if obj.type == "MESH" and len(obj.data.vertices) > _MOST_POINTS]
        doomed = {*heavy, *self.chance.sample(objects, max(len(objects) - _MOST_OBJECTS, 0))}
        if doomed:
            _to_object_mode()
            with in_view(), bpy.context.temp_override(selected_objects=list(doomed)):
                bpy.ops.object.delete("EXEC_DEFAULT", True)

    def check_tools(self):
        """With whatever settings they remember by now, and with the day's objects still in the file."""
        _to_object_mode()
        with in_view():
            for obj in self.visible():
                obj.hide_set(True)
            window.scene.splinewright_overlays.weights = False
            circle, plate = scene.create(g.circle(0.5)), scene.create(g.plane(4, 4))
            select(circle, plate)
        _call(tools.trim, "INVOKE_DEFAULT")
        yield from click((0, 0, 0))
        trimmed = active()
        circle.location.x = 1
        yield from wait(0.3)
        assert abs(g.closest_point(scene.read(trimmed)[0], (1, 0, 0)).distance - 0.5) < 1e-3, "Trim is dead"
        _call(tools.to_mesh, "INVOKE_DEFAULT")
        assert active().data.polygons, "Convert to Mesh is dead"
        _call(tools.draw_curve, "INVOKE_DEFAULT")
        for point in ((-3, 2.5, 0), (-1, 3, 0), (1, 2.5, 0)):
            yield from click(point)
        yield from press("RET", on_screen((0, 0, 0)))
        (drawn,) = scene.read(active(), world=True)
        _call(tools.insert_knot, "INVOKE_DEFAULT", pick=True)
        yield from click(drawn.evaluate(np.mean(drawn.domain) * 0.7))
        assert len(scene.read(active())[0].points) > len(drawn.points), "Insert Knot is dead"
        yield from wait(1)
        assert not following._state.waiting and not following._state.paused, "refreshing never comes to rest"


def log(text):
    """After a crash, the last line tells what led to it."""
    with open(OUTPUT / "day.log", "a") as file:
        print(text, file=file)


def described(obj):
    return obj and f"{obj.name} ({obj.type}, {obj.mode}, {obj.data.users if obj.data else 0} using its data)"


def test_a_long_day():
    seed, steps = map(int, sys.argv[-2:])
    with tempfile.TemporaryDirectory() as folder:
        day = Day(seed, folder)
        window.scene.frame_end = 20
        look(11, (0.9, 0, 0), TOP)
        weights = {
            day.add: 9, day.build: 16, day.our_tool: 16, day.key: 22, day.toggle_edit_mode: 8,
            day.blender_command: 8, day.change_setting: 6, day.undo: 12, day.save: 2, day.append: 1,
        }  # fmt: skip
        for number in range(1, steps + 1):
            (step,) = day.chance.choices(list(weights), list(weights.values()))
            log(f"{number} {step.__name__}, with {described(active())} active")
            yield from step()
            day.clear_up()
            if number % _STEPS_BETWEEN_CHECKS == 0 or number == steps:
                yield from day.check_tools()
