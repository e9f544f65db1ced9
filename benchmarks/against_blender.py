"""The add-on beside Blender's own tools, and on jobs that have a time to beat."""

import subprocess
import sys

import bpy
import numpy as np

import models
import splinewright
import stages
from against_libraries import same_size
from measure import Race, duration, row, seconds
from splinewright import geometry, scene
from splinewright.scene.blender.following import refresh_paused
from splinewright.scene.building.live import refresh_live


def fresh() -> None:
    splinewright.register()
    bpy.ops.wm.read_homefile(use_empty=True)


def only(obj: bpy.types.Object) -> None:
    bpy.context.view_layer.update()
    for other in bpy.context.view_layer.objects:
        other.select_set(other == obj)
    bpy.context.view_layer.objects.active = obj


def finished_mesh(parallel: bool = False) -> Race:
    import opencascade

    name, shapes = models.model()

    def prepare() -> None:
        fresh()
        only(scene.create(shapes))

    return Race(
        "The same" if parallel else f"The {name} as a Blender mesh at 0.001, with normals and UVs",
        f"OpenCASCADE's meshing, {'all cores' if parallel else 'one thread'}",
        lambda: stages.positions_of(scene.to_mesh(bpy.context.object, 0.001)),
        opencascade.meshing(shapes, 0.001, parallel),
        None if parallel else 1 / 0.3,
        same_size,
        traced=False,
        prepare=prepare,
    )


def finished_mesh_all_cores() -> Race:
    return finished_mesh(True)


def preview() -> Race:
    fresh()
    shape = models.surface(18)
    ours, theirs = (
        scene.create(shape, resolution=17),
        scene.create(models.surface(16), native=True, resolution=16),
    )

    def check(*_: None) -> None:
        graph = bpy.context.evaluated_depsgraph_get()
        assert [len(obj.evaluated_get(graph).to_mesh().vertices) for obj in (ours, theirs)] == [65_536] * 2

    def nudge(point: bpy.types.MeshVertex | bpy.types.SplinePoint) -> None:
        point.co.z += 0.01
        bpy.context.view_layer.update()

    return Race(
        "Move one control point, 65,536 preview vertices",
        "Blender's NURBS surface",
        lambda: nudge(ours.data.vertices[40]),
        lambda: nudge(theirs.data.splines[0].points[40]),
        1,
        check,
        traced=False,
    )


def baking() -> Race:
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

    def check(*_: object) -> None:
        bpy.context.scene.frame_set(3777)
        assert (made["ours"].location - made["theirs"].location).length < 0.01

    return Race(
        "Bake 10,000 frames",
        "Follow Path and `nla.bake`",
        lambda: scene.animate(traveller("ours"), path, 1, 10_000),
        theirs,
        3,
        check,
        traced=False,
    )


def _many_travellers(label: str, moving: bool, within: float) -> Race:
    """On a moving hull they are baked; otherwise their path is nudged."""
    made: list[bpy.types.Object] = []

    def prepare() -> None:
        fresh()
        path = scene.create(geometry.ellipse(4, 1).rotate(np.pi / 2 * moving, "X"), native=True)
        path.data.use_path = True
        made[:] = path, *(bpy.data.objects.new("Link", None) for _ in range(401))
        for obj in made[1:]:
            bpy.context.collection.objects.link(obj)
        path.parent = hull = made[1]
        for frame, hull.location.x in ((1, 0), (100, 9)) if moving else ():
            hull.keyframe_insert("location", frame=frame)
        if not moving and "theirs" not in sys.argv:
            bake()
        bpy.context.view_layer.update()

    def bake() -> None:
        scene.animate(made[2:202], made[0], 1, 100, spacing=0.08)

    def ours() -> float:
        before = made[2].location.copy()
        if moving:
            bake()
        else:
            made[0].data.splines[0].points[0].co.x += 0.1
            bpy.context.view_layer.update()
        bpy.context.scene.frame_set(1)
        return (made[2].location - before).length

    def theirs() -> float:
        links = made[202:]
        stages.select(*links)
        for place, link in enumerate(links):
            follow = link.constraints.new("FOLLOW_PATH")
            follow.target, follow.use_curve_follow, follow.use_fixed_location = made[0], True, True
            follow.driver_add("offset_factor").driver.expression = f"(frame - 1) / 99 + {place / 200}"
        bpy.ops.nla.bake(
            frame_start=1, frame_end=100, visual_keying=True, clear_constraints=True, bake_types={"OBJECT"}
        )
        return links[0].location.length

    def check(*moves: float) -> None:
        assert min(moves) > 0.05

    peer = "Follow Path and `nla.bake`"
    return Race(f"{label}, 100 frames", peer, ours, theirs, None, check, False, within, prepare)


def tread() -> Race:
    return _many_travellers("Bake a tread of 200 links on a moving hull", True, 1.5)


def crowd() -> Race:
    return _many_travellers("Refresh a crowd of 200 after a nudge", False, 1)


RACES = [finished_mesh, finished_mesh_all_cores, preview, baking, tread, crowd]


def _walking_rig() -> bpy.types.Object:
    """Fifty bones that step in turn, with a key on each of 25 frames."""
    rig = bpy.data.objects.new("Walker", bpy.data.armatures.new("Walker"))
    bpy.context.collection.objects.link(rig)
    only(rig)
    bpy.ops.object.mode_set(mode="EDIT")
    for index in range(50):
        bone = rig.data.edit_bones.new("Foot")
        bone.head, bone.tail = (index / 50, 0, 0), (index / 50, 0.1, 0)
    bpy.ops.object.mode_set(mode="OBJECT")
    for index, bone in enumerate(rig.pose.bones):
        for frame in range(25):
            angle = 2 * np.pi * (frame / 24 + index / 50)
            bone.location = 0, 0.3 * np.sin(angle), 0.1 * np.cos(angle)
            for data_path in ("location", "rotation_quaternion"):
                bone.keyframe_insert(data_path, frame=frame)
    return rig


def walkers() -> None:
    fresh()
    rig, path = _walking_rig(), scene.create(geometry.circle(9))
    rigs = [rig.copy() for _ in range(12)]
    for obj in rigs:
        bpy.context.collection.objects.link(obj)
    scene.animate(rigs, path, 1, 250, spacing=2, stride="auto")
    bpy.context.view_layer.update()
    before = rigs[0].location.x

    def nudge() -> None:
        path.location.x += 0.1
        bpy.context.view_layer.update()

    (best,) = seconds(nudge)
    assert rigs[0].location.x > before + 0.5
    row(
        "Refresh twelve walkers of 50 bones after a nudge, 250 frames", best <= 1, duration(best), duration(1)
    )


def operators() -> None:
    name, shapes = models.model()

    def ball() -> None:
        bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=5)

    def post_and_path() -> None:
        bpy.ops.mesh.primitive_cube_add()
        stages.select(bpy.context.object, scene.create(geometry.helix()))

    outlines = [
        geometry.Curve(points * [1, 1, 0], 3, np.arange(-3, 13) // 3 + 0.0, periodic=True)
        for points in models.random(5000, 12, 3)
    ]
    ops = bpy.ops.splinewright
    for label, make, work, goal in (
        (f"Subdivide the {name}", lambda: only(scene.create(shapes)), ops.subdivide, 0.1),
        (
            "Subdivide a curve object of 5,000 Bézier splines",
            lambda: only(scene.to_bezier(scene.create(outlines, native=True)).object),
            ops.subdivide,
            2,
        ),
        ("Smooth Skin of 5,120 triangles", ball, ops.smooth_skin, 0.5),
        ("10,000 copies along a path", post_and_path, lambda: ops.distribute(count=10_000), 1.5),
    ):
        times = []
        for _ in range(5 if goal < 1 else 2):
            fresh()
            make()
            bpy.context.view_layer.update()
            times += seconds(work, rounds=1)
        row(label, min(times) <= goal, duration(min(times)), duration(goal))


def live_loft() -> None:
    """From moving a point of one section until Blender has evaluated the surface."""
    fresh()
    angles, noise = np.linspace(0, 3, 20), 0.04 * models.random(10, 20, 3)
    rows = [
        np.column_stack([np.cos(angles) * (2 + np.sin(k)), 0 * angles + k, np.sin(angles)]) for k in range(10)
    ]
    sections = [scene.create(geometry.Curve(points)) for points in rows + noise]
    only(sections[0])
    for section in sections:
        section.select_set(True)
    bpy.ops.splinewright.loft(live=True)
    result = bpy.context.object

    def step(draft: bool) -> None:
        sections[3].data.vertices[4].co.z += 0.01
        refresh_live(result, draft)
        bpy.context.view_layer.update()

    with refresh_paused():
        before = scene.read(result)[0]
        for label, draft, goal in (
            ("while a point is dragged", True, 0.05),
            ("when it is let go", False, 0.2),
        ):
            (best,) = seconds(lambda draft=draft: step(draft), rounds=15)
            row(f"A live loft of 10 × 20 points, {label}", best <= goal, duration(best), duration(goal))
        assert geometry.deviation(before, scene.read(result)[0]) > 0.05


def artwork() -> None:
    angles, radii = np.linspace(0, 2 * np.pi, 160, endpoint=False), np.tile([5, 5, 5, 5.6, 6, 6, 6, 5.6], 20)
    gear = geometry.Curve(np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]), periodic=True)
    rings = [
        geometry.Curve(geometry.circle(r).evaluate(np.arange(50_000) / 50_000), 1, periodic=True)
        for r in (1, 2)
    ]
    for label, work, goal in (
        ("Offset a gear of 20 teeth inward", lambda: geometry.offset(gear, -0.3), 0.5),
        ("Fill a ring of 100,000 points", lambda: geometry.tessellate(rings, resolution=1, fill=True), 5),
    ):
        (best,) = seconds(work, rounds=3)
        row(label, best <= goal, duration(best), duration(goal))


def start_up() -> None:
    """In a new process, with compiled files in place as they are after the first start."""
    script = (
        "import bpy, time; start = time.perf_counter(); import splinewright; splinewright.register(); "
        "print(time.perf_counter() - start)"
    )
    command = [sys.executable, "-E", "-X", "pycache_prefix=build/pycache", "-c", script]
    best = min(float(subprocess.check_output(command).split()[0]) for _ in range(4))
    row("Enable the add-on", best <= 0.1, duration(best), duration(0.1))
