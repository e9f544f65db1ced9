"""Scenes in which each operator has something to do. A stage takes shapes, and may give arguments."""

import tempfile
from collections.abc import Callable
from functools import wraps
from inspect import signature
from pathlib import Path

import bpy
import numpy as np

from splinewright import formats, geometry, scene

Shapes = list[geometry.Shape]
Arguments = dict[str, object]
Stage = Callable[[Shapes], Arguments | None]
ops = bpy.ops.splinewright
_folder = tempfile.TemporaryDirectory()


def select(*objects: bpy.types.Object) -> None:
    bpy.context.view_layer.update()
    for obj in bpy.context.view_layer.objects:
        obj.select_set(obj in objects)
    bpy.context.view_layer.objects.active = objects[-1]


def positions_of(obj: bpy.types.Object) -> np.ndarray:
    values = np.empty((len(obj.data.vertices), 3), np.float32)
    obj.data.vertices.foreach_get("co", values.ravel())
    return values


def _made(*groups: geometry.Shape | Shapes) -> list[bpy.types.Object]:
    objects = [scene.create(shapes) for shapes in groups]
    select(*objects)
    return objects


def _empty(name: str) -> bpy.types.Object:
    bpy.context.collection.objects.link(obj := bpy.data.objects.new(name, None))
    return obj


def nothing(_shapes: Shapes) -> None:
    pass


def alone(shapes: Shapes) -> None:
    _made(shapes)


def elevated(shapes: Shapes) -> None:
    _made([shape.elevate() for shape in shapes])


def subdivided(shapes: Shapes) -> None:
    _made([shape.subdivide() for shape in shapes])


def native(shapes: Shapes) -> None:
    select(scene.create(shapes, native=True))


def _editing(shapes: Shapes, chosen: Callable[[int], bool]) -> None:
    (obj,) = _made(shapes)
    obj.data.materials.append(bpy.data.materials.new("Paint"))
    obj.data.edges.foreach_set("select", [False] * len(obj.data.edges))
    obj.data.vertices.foreach_set("select", list(map(chosen, range(len(obj.data.vertices)))))
    bpy.ops.object.mode_set(mode="EDIT")


def all_points(shapes: Shapes) -> None:
    _editing(shapes, lambda _: True)


def first_point(shapes: Shapes) -> None:
    _editing(shapes, lambda index: index == 0)


def one_of_two(shapes: Shapes) -> None:
    count = len(scene.create(shapes).data.vertices)
    _editing([*shapes, *(shape.move((9, 0, 0)) for shape in shapes)], lambda index: index < count)


def pair(shapes: Shapes) -> None:
    """With a copy that passes through it."""
    _made(shapes, [shape.rotate(0.4).move((0.53, 0.21, 0.17 * (shape.points.ndim > 2))) for shape in shapes])


def apart(shapes: Shapes) -> None:
    _made(shapes, [shape.move((8, 1, 2)) for shape in shapes])


def with_ring(shapes: Shapes) -> None:
    _made(geometry.circle(0.45).move((0.3, 0.2, 5)), shapes)


def profile(shapes: Shapes) -> None:
    _made([shape.rotate(np.pi / 2, "X").move((3, 0, 0)) for shape in shapes])


def corners(_shapes: Shapes) -> None:
    _made(geometry.Curve([(0, 0), (2, 0), (2, 1), (0, 1)], 1, periodic=True))


def _wires(count: int, axes: tuple[int, ...]) -> list[geometry.Curve]:
    heights = np.sin(np.arange(25.0)).reshape(5, 5, 1)
    patch = geometry.Surface(np.concatenate([np.indices((5, 5)).T, heights], axis=2))
    return [patch.iso_curve(t, axis) for axis in axes for t in np.linspace(0, 1, count)]


def frame(_shapes: Shapes) -> None:
    _made(*_wires(2, (0, 1)))


def network(_shapes: Shapes) -> None:
    _made(*_wires(3, (0, 1)))


def rails(_shapes: Shapes) -> None:
    _made(*_wires(2, (0, 1))[1:])


def mesh(_shapes: Shapes) -> None:
    bpy.ops.mesh.primitive_ico_sphere_add()


def grid(_shapes: Shapes) -> None:
    bpy.ops.mesh.primitive_grid_add()


def loop(_shapes: Shapes) -> None:
    bpy.ops.mesh.primitive_circle_add()


def two_posts(_shapes: Shapes) -> None:
    posts = _empty("Post"), _empty("Post")
    posts[1].location.x = 5
    select(*posts)


def live(shapes: Shapes) -> None:
    alone(shapes)
    (ops.extrude_surface if isinstance(shapes[0], geometry.Curve) else ops.extract_curve)(live=True)


def live_and_keyed(shapes: Shapes) -> None:
    live(shapes)
    source = next(obj for obj in bpy.data.objects if obj.users_collection and obj != bpy.context.object)
    for at, source.location.z in ((1, 0), (10, 1)):
        source.keyframe_insert("location", frame=at)
    bpy.context.scene.frame_end = 10


def converted(shapes: Shapes) -> None:
    alone(shapes)
    ops.to_mesh()


def trimmed(shapes: Shapes) -> None:
    with_ring(shapes)
    ops.trim()


def broken(shapes: Shapes) -> None:
    first_point(shapes)
    bpy.ops.mesh.delete()
    bpy.ops.object.mode_set(mode="OBJECT")


def _file(shapes: Shapes, name: str) -> Arguments:
    formats.write(path := Path(_folder.name, name), shapes)
    return {"filepath": str(path)}


def obj_file(shapes: Shapes) -> Arguments:
    return _file(shapes, "model.obj")


def step_file(shapes: Shapes) -> Arguments:
    return _file(shapes, "model.step")


def cad_part(shapes: Shapes) -> None:
    ops.import_file(**step_file(shapes))
    select(*(obj for obj in bpy.data.objects if obj.type == "MESH" and obj.users_collection))


def _target(name: str) -> Stage:
    def stage(shapes: Shapes) -> Arguments:
        alone(shapes)
        return {"filepath": str(Path(_folder.name, name))}

    stage.__name__ = f"to {name}"
    return stage


def rider(shapes: Shapes) -> list[bpy.types.Object]:
    return _made(shapes, geometry.helix(5, 10, 3))


def by_a_path(shapes: Shapes) -> None:
    rider(shapes)


def travelling(shapes: Shapes) -> None:
    obj, path = rider(shapes)
    scene.animate(obj, path, 1, 100, timing="markers", markers=[(40, 0.3)])
    scene.animate(obj, path, 120, 200, timing="markers", markers=[(140, 0.3)], reverse=True, append=True)
    bpy.context.scene.frame_set(170)
    select(obj)


def named_traveller(shapes: Shapes) -> Arguments:
    travelling(shapes)
    return {"traveller": bpy.context.object.name, "share": 0.4}


def wheels(shapes: Shapes) -> None:
    body, path = rider(shapes)
    made = []
    for x, y in ((-1, -1), (1, -1), (-1, 1), (1, 1)):
        bpy.ops.mesh.primitive_cylinder_add(
            radius=0.4, depth=0.2, location=(x, y, 0), rotation=(0, np.pi / 2, 0)
        )
        made.append(bpy.context.object)
        made[-1].parent = body
    scene.animate(body, path)
    select(*made, body)


def vehicle(shapes: Shapes) -> None:
    wheels(shapes)
    ops.set_wheels()


def keyed(shapes: Shapes) -> None:
    (obj,) = _made(shapes)
    for at, obj.location in ((1, (0, 0, 0)), (80, (5, 2, 0)), (160, (6, 8, 1)), (250, (0, 9, 3))):
        obj.keyframe_insert("location", frame=at)


def cameras(_shapes: Shapes) -> None:
    for step in range(4):
        bpy.ops.object.camera_add(location=(4 * step, step**2, 2), rotation=(1.2, 0, step / 2))
    select(*bpy.data.objects)


def flight(shapes: Shapes) -> None:
    cameras(shapes)
    ops.fly_through()


def _given(stage: Stage, **arguments: object) -> Stage:
    @wraps(stage)
    def with_arguments(shapes: Shapes) -> Arguments:
        stage(shapes)
        return arguments

    return with_arguments


_BY_STAGE: dict[tuple[Stage, ...], str] = {
    (alone, elevated): "reduce_degree",
    (alone, subdivided): "remove_knots",
    (native,): "to_spline_object",
    (
        first_point,
        all_points,
    ): "add_point extrude_points delete_points set_weight extrude_ends duplicate_shapes "
    "add_point_at_mouse select_row connect_ends tilt scale_radius drag_weight assign_material",
    (one_of_two,): "separate_shapes",
    (pair,): "cut_at_crossings combine section join_objects",
    (apart,): "join match loft blend",
    (with_ring,): "sweep project_curve split_patches trim",
    (trimmed,): "untrim",
    (profile,): "revolve",
    (corners,): "fillet",
    (frame,): "fill_patch",
    (network,): "network",
    (rails,): "birail",
    (mesh,): "smooth_skin",
    (grid,): "surface_through_grid",
    (loop,): "curve_through_points",
    (two_posts,): "cable",
    (live,): "edit_inputs follow_again make_still",
    (live_and_keyed,): "bake_result",
    (converted,): "update_mesh edit_original",
    (broken,): "repair",
    (obj_file, step_file): "import_file",
    (cad_part,): "mesh_again make_editable",
    (_target("out.obj"), _target("out.step"), _target("out.stl")): "export_file",
    (by_a_path,): "animate_path distribute",
    (travelling,): "refresh_path clear_path add_marker remove_marker edit_leg remove_leg",
    (named_traveller,): "drag_marker",
    (wheels,): "set_wheels",
    (vehicle,): "remove_wheel",
    (keyed,): "path_from_motion",
    (cameras,): "fly_through",
    (flight,): "refresh_flight remove_stop",
    (
        _given(nothing, points=[{"name": "", "location": (k, k % 2, 0), "corner": False} for k in range(6)]),
    ): "draw_curve",
    (_given(alone, offset=(0, 0, 0.3)),): "drag_shape",
    (alone,): "add_neighbour",
}
_STAGES = {name: stages for stages, names in _BY_STAGE.items() for name in names.split()}


def stages_for(operator: str) -> tuple[Stage, ...]:
    return _STAGES.get(operator, (nothing,) if operator.startswith("add_") else (alone,))


def takes_shapes(stage: Stage) -> bool:
    return "_shapes" not in signature(stage).parameters
