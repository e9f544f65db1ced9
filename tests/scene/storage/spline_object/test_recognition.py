"""Blender's own mesh commands on a spline object are adopted, with no button to press."""

import bpy
import bmesh
import numpy as np
import pytest

import splinewright
from splinewright import formats, scene
from splinewright import geometry as g
from support.objects import (
    assert_sound,
    assert_unmoved,
    distance_to,
    evaluated,
    made,
    mesh_topology,
    select,
    select_points,
    select_row,
    shown,
)
from support.shapes import assert_close, assert_same_shape, hill, wavy

pytestmark = pytest.mark.usefixtures("blender")
mesh = bpy.ops.mesh


def extrude(*offset):
    mesh.extrude_region_move(TRANSFORM_OT_translate={"value": offset})


def test_extruding_an_arc_leaves_its_far_half_alone():
    arc = g.arc(1, 0, 1.5 * np.pi)
    obj = made(arc)
    select_points(obj, [6])
    extrude(1, 0, 0)
    (curve,) = assert_sound(obj)
    assert_close(curve.points, [*arc.points, (1, -1, 0)], 1e-6)
    t = np.linspace(0, 2 / 3, 20)
    assert_close(curve.evaluate(t), arc.evaluate(t), 1e-6)
    extrude(1, 0, 0)  # the new end is still selected
    assert_close(assert_sound(obj)[0].points[-1], (2, -1, 0), 1e-6)


def test_extruding_both_ends_and_moving_afterwards():
    obj = made(wavy(9))
    select_points(obj, [0, 8])
    mesh.extrude_region()
    bpy.ops.transform.translate(value=(0, 0, 1))
    (curve,) = assert_sound(obj)
    assert_close(curve.points[[0, -1]], wavy(9).points[[0, -1]] + (0, 0, 1), 1e-6)
    assert_close(curve.evaluate(0.5), wavy(9).evaluate(0.5), 1e-6)


@pytest.mark.parametrize(("axis", "end"), [(0, 0), (0, -1), (1, 0), (1, -1)])
def test_extruding_a_row(axis, end):
    obj = made(hill((7, 7)))
    select_row(obj, axis, end)
    mesh.extrude_region()
    bpy.ops.transform.translate(value=(0.3, 0.3, 2))
    (surface,) = assert_sound(obj)
    assert surface.weights.shape == (8 - axis, 7 + axis) and not len(bmesh.from_edit_mesh(obj.data).faces)
    assert_close(surface.evaluate(0.5, 0.5), hill((7, 7)).evaluate(0.5, 0.5), 1e-6)
    assert len(evaluated(obj).to_mesh().polygons) == 20 * 144


def test_extruding_the_rim_of_patches_keeps_their_seams():
    patches = g.cylinder().elevate(axis="v").to_beziers()
    obj = made(patches)
    select_points(obj, [vertex.index for vertex in obj.data.vertices if vertex.co.z > 0.9])
    extrude(0, 0, 1)
    shapes = assert_sound(obj, 8)
    assert_close(np.hypot(*shown(obj).T[:2]), 1, 1e-5)
    assert (
        distance_to(shapes, np.array([patch.evaluate(*np.mean(patch.domain, axis=1)) for patch in patches]))
        < 1e-6
    )
    assert mesh_topology(evaluated(obj).to_mesh())[1:3] == (0, 1)


@pytest.mark.parametrize("curve", [wavy(), g.circle()])
def test_extruding_a_whole_curve_makes_a_wall(curve):
    obj = made(curve)
    select_points(obj, range(len(curve.points)))
    extrude(0, 0, 2)
    assert_same_shape(g.extrude(curve, (0, 0, 2)), assert_sound(obj, 1)[0], 1e-6)


@pytest.mark.parametrize(
    ("count", "doomed", "left"),
    [(12, [0], [11]), (12, [6], [6, 5]), (6, [1], [5]), (6, [1, 4], [4]), (4, [2, 3], [2])],
)
def test_deleting_points(count, doomed, left):
    obj = made(wavy(count))
    select_points(obj, doomed)
    mesh.delete(type="VERT")
    curves = assert_sound(obj)
    assert [len(curve.points) for curve in curves] == left
    if count == 12:
        assert_close(
            curves[-1].evaluate(0.99) if doomed == [0] else curves[0].evaluate(0.1),
            wavy(12).evaluate(0.99 if doomed == [0] else 0.1),
            1e-6,
        )


@pytest.mark.parametrize(
    ("shape", "axis", "rows", "left"),
    [
        (hill((7, 5)), 0, [0], [(6, 5)]),
        (hill((7, 5)), 0, [3], [(3, 5), (3, 5)]),
        (hill(), 1, [1], [(4, 3)]),
        (g.torus(), 0, [1], [(7, 8)]),
        (g.sphere(), 1, [0, 1], [(8, 3)]),
    ],
)
def test_deleting_rows(shape, axis, rows, left):
    obj = made(shape)
    select_row(obj, axis, rows)
    mesh.delete(type="VERT")
    shapes = assert_sound(obj)
    assert [surface.weights.shape for surface in shapes] == left
    if shape.rational:  # whole segments are left, and they are still exact
        assert distance_to([shape], shown(obj)) < 1e-5


def test_deleting_whole_shapes_and_then_everything():
    obj = made([wavy(), hill(), g.spherical_triangle()])
    select_points(obj, range(6, 22))
    mesh.delete(type="VERT")
    assert [type(shape) for shape in assert_sound(obj)] == [g.Curve, g.Triangle]
    mesh.select_all(action="SELECT")
    mesh.delete(type="VERT")
    assert scene.problem(obj) is None and scene.read(obj) == [] and not len(shown(obj))


@pytest.mark.parametrize("shape", [wavy(), g.circle(), hill(), g.sphere(), g.torus(), g.spherical_triangle()])
@pytest.mark.parametrize("cuts", [1, 2])
def test_blenders_subdivide_keeps_the_shape(shape, cuts):
    obj = made(shape)
    select_points(obj, range(len(obj.data.vertices)))
    mesh.subdivide(number_cuts=cuts)
    shapes, expected = assert_sound(obj), shape.subdivide(cuts=cuts)
    assert sum(part.weights.size for part in shapes) == sum(part.weights.size for part in np.ravel(expected))
    assert_unmoved([shape], shapes)


def test_subdividing_one_leg_carries_keys_and_groups_and_the_selection():
    obj = made(hill((7, 4)))
    obj.shape_key_add(name="Basis")
    obj.shape_key_add(name="Up").data[13].co.z += 2
    obj.data.shape_keys.key_blocks["Up"].value = 1
    obj.vertex_groups.new(name="All").add(list(range(28)), 0.5, "REPLACE")
    obj.active_shape_key_index = 1
    before = scene.read(obj, evaluated=True)
    select_points(obj, [13, 17])
    mesh.subdivide()
    assert 0 < obj.data.total_vert_sel < 6
    bpy.ops.object.mode_set(mode="OBJECT")
    assert_unmoved(before, assert_sound(obj))
    assert_unmoved([hill((7, 4))], scene.read(obj))
    assert scene.read(obj)[0].weights.shape == (8, 4)
    assert {round(vertex.groups[0].weight, 4) for vertex in obj.data.vertices} == {0.5}


@pytest.mark.parametrize("shape", [wavy(), g.circle(), g.sphere(), g.spherical_triangle()])
def test_duplicating_and_moving_afterwards(shape):
    obj = made(shape)
    select_points(obj, range(len(obj.data.vertices)))
    mesh.duplicate()
    bpy.ops.transform.translate(value=(9, 0, 0))
    first, second = assert_sound(obj, 2)
    assert_same_shape(shape, first, 1e-6)
    assert_same_shape(shape.with_points(shape.points + (9, 0, 0)), second, 1e-6)


def test_a_copied_row_is_the_curve_of_that_row():
    obj = made(g.sphere())
    select_row(obj, 1, 2)
    mesh.duplicate()
    assert_same_shape(g.circle(), assert_sound(obj, 2)[1], 1e-6)


def test_joining_copies_and_strangers_and_parting_them_again():
    shapes = [hill(), hill(), g.sphere(), wavy()]
    first = made(hill())
    bpy.ops.object.duplicate_move(TRANSFORM_OT_translate={"value": (0, 0, 5)})
    others = [bpy.context.object, made(g.sphere(), location=(0, 9, 0)), made(wavy(), scale=(2, 2, 2))]
    others[1].data.materials.append(bpy.data.materials.new("red"))
    world = [shape for obj in (first, *others) for shape in scene.read(obj, world=True)]
    select(*others, first)
    bpy.ops.object.join()
    assert_unmoved(world, assert_sound(first, 4))
    result = evaluated(first).to_mesh()
    assert {face.center.y > 7 for face in result.polygons if result.materials[face.material_index]} == {True}
    bpy.ops.mesh.separate(type="LOOSE")
    parts = [shape for obj in bpy.context.scene.objects for shape in assert_sound(obj, 1)]
    assert sorted(part.weights.size for part in parts) == sorted(shape.weights.size for shape in shapes)
    assert_unmoved(world, parts)


def test_separating_a_patch_from_among_its_neighbours(data):
    patches = formats.read(data / "bpt" / "teapot.bpt")
    obj = made(patches)
    select_row(obj, 0, range(4), shape=5)
    mesh.separate()
    (other,) = set(bpy.context.scene.objects) - {obj}
    assert_same_shape(patches[5], assert_sound(other, 1)[0], 1e-6)
    assert len(scene.read(obj)) == 31 and scene.problem(obj) is None


def test_an_edge_between_two_ends_joins_the_curves_and_moves_neither():
    curves = [wavy(), g.arc().transform(np.column_stack([np.eye(3), (7, 0, 0)]))]
    obj = made(curves)
    select_points(obj, [5, 8])
    mesh.edge_face_add()
    (curve,) = assert_sound(obj)
    gap = np.linalg.norm(curves[0].points[-1] - curves[1].points[-1])
    assert curve.length() == pytest.approx(sum(part.length() for part in curves) + gap, rel=1e-6)
    select_points(obj, [0, len(curve.points) - 1])
    mesh.edge_face_add()
    assert assert_sound(obj)[0].periodic


def test_reordering_changes_nothing():
    obj = made([g.sphere(), wavy()])
    select_points(obj, range(32))
    mesh.sort_elements(type="RANDOMIZE", elements={"VERT"})
    assert_unmoved([g.sphere(), wavy()], assert_sound(obj, 2))


def test_undo_and_redo_across_an_adoption():
    select_points(made(wavy()), [5])
    for _ in range(2):
        bpy.ops.ed.undo_push()
    extrude(1, 0, 0)
    bpy.ops.ed.undo_push()
    for step, count in ((bpy.ops.ed.undo, 6), (bpy.ops.ed.redo, 7), (bpy.ops.ed.undo, 6)):
        step()
        assert len(assert_sound(bpy.context.object)[0].points) == count


def test_edits_made_without_the_add_on_are_read_and_later_adopted():
    obj = made(wavy())
    splinewright.unregister()
    try:
        select_points(obj, [5])
        extrude(1, 0, 0)
        assert len(scene.read(obj)[0].points) == 7 and len(shown(obj)) > 50
    finally:
        splinewright.register()
    assert len(assert_sound(obj)[0].points) == 7
