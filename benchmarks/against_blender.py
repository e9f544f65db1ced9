"""The add-on beside Blender's own tools, and on jobs that have a time to beat."""

import subprocess
import sys

import bpy
import numpy as np

import models
import splinewright
from measure import duration, race, row, seconds
from splinewright import geometry, scene


def fresh() -> None:
    splinewright.register()
    bpy.ops.wm.read_homefile(use_empty=True)


def only(obj: bpy.types.Object) -> None:
    bpy.context.view_layer.update()
    for other in bpy.context.view_layer.objects:
        other.select_set(other == obj)
    bpy.context.view_layer.objects.active = obj


def preview() -> None:
    fresh()
    shape = models.surface(18)
    ours, theirs = (
        scene.create(shape, resolution=17),
        scene.create(models.surface(16), native=True, resolution=16),
    )
    counts = [
        len(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh().vertices)
        for obj in (ours, theirs)
    ]
    assert counts == [65_536] * 2, counts

    def nudge(point: bpy.types.MeshVertex | bpy.types.SplinePoint) -> None:
        point.co.z += 0.01
        bpy.context.view_layer.update()

    race(
        "Move one control point, 65,536 preview vertices",
        "Blender's NURBS surface",
        lambda: nudge(ours.data.vertices[40]),
        lambda: nudge(theirs.data.splines[0].points[40]),
        1,
        rounds=25,
        traced=False,
    )


def baking() -> None:
    fresh()
    path = scene.to_bezier(scene.create(geometry.helix())).object
    path.data.use_path, path.data.resolution_u = True, 64
    made = {}

    def traveller(name: str) -> bpy.types.Object:
        if name in made:
            bpy.data.objects.remove(made[name])
        made[name] = bpy.data.objects.new(name, None)
        bpy.context.collection.objects.link(made[name])
        return made[name]

    def theirs() -> None:
        only(traveller("theirs"))
        follow = made["theirs"].constraints.new("FOLLOW_PATH")
        follow.target, follow.use_curve_follow, follow.use_fixed_location = path, True, True
        follow.driver_add("offset_factor").driver.expression = "(frame - 1) / 9999"
        bpy.ops.nla.bake(
            frame_start=1, frame_end=10_000, visual_keying=True, clear_constraints=True, bake_types={"OBJECT"}
        )

    race(
        "Bake 10,000 frames",
        "Follow Path and `nla.bake`",
        lambda: scene.animate(traveller("ours"), path, 1, 10_000),
        theirs,
        3,
        rounds=7,
        traced=False,
    )
    bpy.context.scene.frame_set(3777)
    assert (made["ours"].location - made["theirs"].location).length < 0.01


def operators() -> None:
    name, shapes = models.model()
    outlines = [
        geometry.Curve(points * [1, 1, 0], 3, np.arange(-3, 13) // 3 + 0.0, periodic=True)
        for points in models.random(5000, 12, 3)
    ]
    for label, make, goal in (
        (f"Subdivide the {name} through the operator", lambda: scene.create(shapes), 0.1),
        (
            "Subdivide a curve object of 5,000 Bézier splines",
            lambda: scene.to_bezier(scene.create(outlines, native=True)).object,
            2,
        ),
    ):
        times = []
        for _ in range(5 if goal < 1 else 2):
            fresh()
            only(make())
            bpy.context.view_layer.update()
            times += seconds(bpy.ops.splinewright.subdivide, rounds=1)
        row(label, min(times) <= goal, duration(min(times)), duration(goal))


def start_up() -> None:
    """In a new process, with compiled files in place as they are after the first start."""
    script = (
        "import bpy, time; start = time.perf_counter(); import splinewright; splinewright.register(); "
        "print(time.perf_counter() - start)"
    )
    command = [sys.executable, "-E", "-X", "pycache_prefix=build/pycache", "-c", script]
    best = min(float(subprocess.check_output(command).split()[0]) for _ in range(4))
    row("Enable the add-on", best <= 0.1, duration(best), duration(0.1))
