"""Save a file of the present stored format, for `test_released.py` to open in every later release.

Run it with the oldest Blender, since newer ones open what it saves: `python save.py /tmp/format_N.blend`.
The file remembers the path that it was saved under, so save it there and then copy it.
`tests/support/released.py` has the values that follow from the numbers here.
"""

import os
import sys
import tempfile
from collections.abc import Sequence
from math import pi
from pathlib import Path

import bpy

import splinewright
from splinewright import formats, scene
from splinewright import geometry as g

ops = bpy.ops.splinewright


def linked(name: str, data: bpy.types.ID | None = None) -> bpy.types.Object:
    obj = bpy.data.objects.new(name, data)
    bpy.context.collection.objects.link(obj)
    return obj


def select(*objects: bpy.types.Object) -> None:
    bpy.context.view_layer.update()
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[-1]


def named(name: str) -> bpy.types.Object:
    bpy.context.object.name = name
    return bpy.context.object


def road(name: str, y: float) -> bpy.types.Object:
    return scene.create(g.line((0, y), (12, y)), name, resolution=1)


def strip(name: str, ys: Sequence[float]) -> bpy.types.Object:
    count, mesh = len(ys), bpy.data.meshes.new(name)
    faces = [(k, k + 1, k + count + 1, k + count) for k in range(count - 1)]
    mesh.from_pydata([(0, y, z) for z in (0, 0.2) for y in ys], [], faces)
    return linked(name, mesh)


def since_format_2() -> None:
    ring = scene.create(g.circle(2), "Ring")
    scene.create([g.sphere(), g.spherical_triangle()], "Patches", resolution=4)
    select(scene.create(g.line((1, 0, 0), (1, 0, 2)), "Profile"))
    ops.revolve(live=True, axis="Z")
    named("Tube")
    select(scene.create(g.Curve.bezier([(0, 0, 1), (1, 0, 1), (2, 0, 0)]), "Arch"))
    ops.symmetry()
    scene.to_mesh(scene.create(g.sphere(1.5), "Ball", resolution=4), 0.05, follow=True)
    runner = linked("Runner")
    for frame, runner.location.x in ((1, 7), (11, 9)):
        runner.keyframe_insert("location", frame=frame)
    runner.animation_data.action.name = "Own Keys"
    scene.animate(runner, road("Track", 0), 1, 61, timing="markers", markers=[(21, 0.5)])
    scene.animate(runner, ring, 71, 91, append=True)


def since_format_3() -> None:
    disc = g.Trimmed(g.plane(), g.circle(0.25).move((0.5, 0.5)))
    scene.create(disc, "Disc", resolution=6)
    select(scene.create(g.circle(1), "Cutter"), scene.create(g.plane(4, 4), "Sheet", resolution=6))
    ops.trim(live=True, remove="CURSOR")
    named("Holed")
    with tempfile.TemporaryDirectory() as folder:
        formats.write(Path(folder, "Can.step"), g.cap(g.cylinder(0.5, 2)))
        ops.import_file(filepath=str(Path(folder, "Can.step")), mesh_tolerance=0.02)
    named("Can")

    car, wheels = linked("Car"), []
    for number, (x, y) in enumerate([(-1, 0), (1, 0), (-1, 2), (1, 2)]):
        place = {"location": (x, y, 0.5), "rotation": (0, pi / 2, 0)}
        bpy.ops.mesh.primitive_cylinder_add(vertices=16, radius=0.5, depth=0.2, **place)
        wheels.append(named(f"Wheel {number}"))
        wheels[-1].parent = car
    scene.animate(car, road("Road", 10), 1, 61, wheels=wheels)

    rig = linked("Rig", bpy.data.armatures.new("Rig"))
    select(rig)
    bpy.ops.object.mode_set(mode="EDIT")
    rig.data.edit_bones.new("Root").tail = (0, 0, 1)
    bpy.ops.object.mode_set(mode="OBJECT")
    scene.animate(rig, road("Pavement", 20), 1, 61, bone="Root", orientation="heading")

    snake = strip("Snake", range(-4, 5))
    scene.animate(snake, scene.create(g.circle(3), "Coil"), 1, 61, bend=True)
    stroke = scene.create(g.line((0, 30), (12, 30)), "Stroke", thickness=0.1)
    scene.animate(linked("Pen"), stroke, 1, 61, draw_on=True)

    stops = [linked(f"Stop {number}", bpy.data.cameras.new("Stop")) for number in range(3)]
    for number, stop in enumerate(stops):
        stop.location, stop.rotation_euler = (4 * number, -9, number**2), (pi / 2, 0, number / 2)
        stop.data.lens = 20 + 15 * number
    scene.fly_through(stops, [1, 31, 61])


if __name__ == "__main__":
    target = Path(sys.argv[1])
    os.environ["HOME"] = "/tmp"  # the file browser's folder is saved too
    bpy.ops.wm.read_homefile(use_empty=True)
    splinewright.register()
    since_format_2()
    if target.stem != "format_2":
        since_format_3()
    bpy.context.view_layer.update()
    bpy.ops.wm.save_as_mainfile(filepath=str(target), compress=True)
