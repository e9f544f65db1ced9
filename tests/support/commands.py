"""Throw Blender's own commands at spline objects, and check after each that nothing is misread or lost."""

import random

import bpy
import bmesh
import numpy as np

from splinewright import geometry as g
from splinewright import scene
from splinewright.scene.storage.spline_object.identity import stored_layout
from support.objects import distance_to, save_and_reload, select, shown
from support.shapes import hill, sample, wavy

mesh, objects = bpy.ops.mesh, bpy.ops.object
MOVED = {"TRANSFORM_OT_translate": {"value": (0.3, 0.2, 1.1)}}
SHAPES = [
    wavy(),
    g.arc(1, 0, 4.7),
    g.circle(),
    hill(),
    g.cylinder(),
    g.sphere(),
    g.torus(),
    g.spherical_triangle(),
]
SHAPES += [hill().subdivide().to_beziers(), [wavy(), hill()]]
IN_EDIT_MODE = {
    "extrude": lambda: mesh.extrude_region_move(**MOVED),
    "extrude vertices": lambda: mesh.extrude_vertices_move(**MOVED),
    "delete": lambda: mesh.delete(type="VERT"),
    "delete edges": lambda: mesh.delete(type="EDGE"),
    "dissolve": mesh.dissolve_verts,
    "subdivide": mesh.subdivide,
    "duplicate": lambda: mesh.duplicate_move(**MOVED),
    "separate": lambda: mesh.separate(type="SELECTED"),
    "loose parts": lambda: mesh.separate(type="LOOSE"),
    "fill": mesh.edge_face_add,
    "merge": lambda: mesh.merge(type="CENTER"),
    "merge by distance": mesh.remove_doubles,
    "split": mesh.split,
    "shuffle": lambda: mesh.sort_elements(type="RANDOMIZE", elements={"VERT", "EDGE"}),
    "bevel": lambda: mesh.bevel(offset=0.05, affect="VERTICES"),
    "symmetrize": mesh.symmetrize,
    "move": lambda: bpy.ops.transform.translate(value=(0.2, -0.1, 0.3)),
    "cube": mesh.primitive_cube_add,
}
#: These change no shape, wherever it ends up.
IN_OBJECT_MODE = {
    "join": objects.join,
    "copy": objects.duplicate,
    "apply": objects.transform_apply,
    "origin": lambda: objects.origin_set(type="ORIGIN_GEOMETRY"),
    "shade": objects.shade_flat,
}


def ours():
    bpy.context.view_layer.update()
    return sorted(filter(scene.is_spline_object, bpy.context.scene.objects), key=lambda obj: obj.name)


def state():
    """For each object its shapes, or None if it has a problem."""
    return {obj.name: None if scene.problem(obj) else scene.read(obj, world=True) for obj in ours()}


def assert_kept(shapes, found):
    for shape in shapes:
        alike = [
            other
            for other in found
            if type(other) is type(shape) and other.points.shape == shape.points.shape
        ]
        points = sample(shape, 3)
        assert any(
            np.allclose(other.points, shape.points, atol=1e-4) and distance_to([other], points) < 1e-4
            for other in alike
        ) or (found and distance_to(found, points) < 1e-4), shape


def flat(held):
    return [shape for shapes in held.values() for shape in shapes or ()]


def choose_points(obj, chance):
    """Select as an artist would. Returns the shapes that have no selected point."""
    chosen, spared = set(), []
    if not scene.problem(obj) and (entries := stored_layout(obj.data).entries):
        grid = chance.choice(entries).vertices
        rows = grid.swapaxes(0, chance.randrange(grid.ndim))
        start = chance.randrange(len(rows))
        picks = [
            rows[0],
            rows[-1],
            rows[start],
            rows[start : start + 3],
            rows[[0, -1]],
            grid,
            grid.flat[start],
        ]
        chosen = set(np.ravel(chance.choice(picks)).tolist())
        shapes = scene.read(obj, world=True)
        spared = [
            shape
            for shape, entry in zip(shapes, entries, strict=True)
            if chosen.isdisjoint(entry.vertices.flat)
        ]
    select(obj)
    objects.mode_set(mode="EDIT")
    mesh.select_all(action="DESELECT")
    editable = bmesh.from_edit_mesh(obj.data)
    for vertex in editable.verts:
        vertex.select = vertex.index in chosen if chosen else chance.random() < 0.2
    editable.select_flush(True)
    return spared


def attempt(command):
    try:
        command()
    except RuntimeError as error:  # Blender's own refusal
        assert "Traceback" not in str(error)
    objects.mode_set(mode="OBJECT")


def mend():
    for obj in ours():
        if message := scene.problem(obj):
            assert len(message) > 15 and "Error" not in message
            scene.repair(obj)
    assert None not in state().values()


def session(seed, path, steps=7):
    """Returns how many edits were made, and how many of those needed Repair."""
    chance, edits, wrecks = random.Random(seed), 0, 0
    for place in range(2):
        scene.create(chance.choice(SHAPES)).location = (7 * place, place, 0)
    for _ in range(steps):
        before = state()
        if not before:
            break
        bpy.ops.ed.undo_push()
        action = chance.choice([*IN_EDIT_MODE, *IN_OBJECT_MODE, "join", "join", "extrude", "delete"])
        print(seed, action)
        if action in IN_OBJECT_MODE:
            select(*chance.sample(ours(), min(len(before), 2)))
            attempt(IN_OBJECT_MODE[action])
            spared = flat(before)
            assert None not in state().values()
        else:
            obj = chance.choice(ours())
            spared = flat(before | {obj.name: None})
            own = choose_points(obj, chance)
            spared += own
            attempt(IN_EDIT_MODE[action])
        after = state()
        edits, wrecks = edits + 1, wrecks + (None in after.values())
        sequel = chance.choice(["undo", "reload", "", ""])
        print(" ", sequel, {name: scene.problem(bpy.data.objects[name]) for name in after})
        if sequel == "undo":
            bpy.ops.ed.undo_push()
            bpy.ops.ed.undo()
            assert [len(shapes) for shapes in state().values()] == [len(shapes) for shapes in before.values()]
            spared = flat(before)
        elif sequel == "reload":
            save_and_reload(path)
            assert [shapes is None for shapes in state().values()] == [
                shapes is None for shapes in after.values()
            ]
            spared += flat(after)
        mend()
        assert_kept(spared, flat(state()))
    for obj in ours():
        if shapes := scene.read(obj):
            assert distance_to(shapes, shown(obj)[::40]) < 1e-4
    return edits, wrecks
