import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from splinewright.operators import add, add_formula
from support.objects import (
    ZIGZAG,
    assert_shows,
    assert_unmoved,
    census,
    linked,
    mesh_topology,
    native_curve,
    ops,
    select,
    select_points,
)
from support.shapes import assert_close, hill, sample, wavy

pytestmark = pytest.mark.usefixtures("blender")
BOTH_KINDS = pytest.mark.parametrize("native", [False, True])


def made(shapes, native=False, **placement):
    obj = scene.create(shapes, native=native)
    for name, value in placement.items():
        setattr(obj, name, value)
    return select(obj)


def active_shapes():
    return scene.read(bpy.context.object, world=True)


@pytest.mark.parametrize("operator", [*add.CLASSES, *add_formula.CLASSES], ids=lambda cls: cls.bl_idname)
def test_new_shapes_appear_at_the_cursor_and_can_be_undone(operator):
    bpy.context.scene.cursor.location = 1, 2, 3
    bpy.ops.ed.undo_push()
    assert getattr(ops, operator.bl_idname.partition(".")[2])() == {"FINISHED"}
    obj = bpy.context.object
    assert tuple(obj.location) == (1, 2, 3) and obj.select_get()
    assert_shows(obj, scene.read(obj))
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert not any(census().values())


def test_options_of_new_shapes():
    ops.add_bezier_curve(degree=40)
    assert active_shapes()[0].degree == 40
    ops.add_formula_curve(preset="TREFOIL")
    assert np.ptp(active_shapes()[0].points[:, 2]) > 0.5
    ops.add_graph_surface(z="xy", region="TRIANGLE")
    assert active_shapes()[0].degree == 2
    before = census()
    with pytest.raises(RuntimeError, match="column 5"):
        ops.add_graph_curve(y="x + ?")
    assert census() == before


def test_all_selected_objects_are_refined():
    objects = [made(wavy()), native_curve("POLY"), made(hill()), made(g.flat_triangle())]
    select(linked("Empty"), *objects)
    ops.subdivide(cuts=2, direction="V")
    assert [[shape.weights.shape for shape in scene.read(obj)] for obj in objects] == [
        [(12,)],
        [(16,)],
        [(4, 6)],
        [(10,)] * 9,
    ]


def test_edit_mode_keeps_to_the_selected_spans_and_patches():
    curve = made(wavy(9))
    select_points(curve, [4, 5])
    ops.subdivide()
    assert_close(scene.read(curve)[0].breaks * 12, [0, 2, 4, 6, 7, 8, 10, 12])
    patches = made(hill((7, 4)).to_beziers())
    select_points(patches, range(16))
    ops.elevate_degree()
    assert [shape.degree for shape in scene.read(patches)] == [(4, 4), (3, 3), (3, 3), (3, 3)]
    select_points(patches, [])
    with pytest.raises(RuntimeError, match="Select some control points"):
        ops.subdivide()


@BOTH_KINDS
def test_splitting_at_a_length_or_the_cursor(native):
    made(g.line((0, 0), (4, 0)).elevate(2), native, scale=(2, 1, 1))
    ops.split(where="LENGTH", length=3)
    assert [shape.length() for shape in active_shapes()] == pytest.approx([3, 5])
    made(g.circle(), native, location=(5, 0, 0))
    bpy.context.scene.cursor.location = 5.6, 0.8, 4
    ops.split(where="CURSOR")
    assert_close(active_shapes()[0].evaluate(active_shapes()[0].domain), [(5.6, 0.8, 0)] * 2, 1e-5)


def test_a_triangle_splits_into_three_at_the_cursor():
    made(g.flat_triangle())
    bpy.context.scene.cursor.location = 0.1, 0.2, 1
    ops.split(where="CURSOR")
    assert_close(
        [shape.evaluate(corner) for shape, corner in zip(active_shapes(), np.eye(3), strict=True)],
        [(0.1, 0.2, 0)] * 3,
        1e-6,
    )
    ops.convert_patches()
    ops.convert_patches()
    assert [type(shape) for shape in active_shapes()] == [g.Triangle] * 3


@BOTH_KINDS
def test_trimming_and_extending(native):
    made(wavy(), native)
    ops.extract_part(start=0.5, end=1.1)
    assert_unmoved([wavy().part(0.5, 1.1)], active_shapes())


@BOTH_KINDS
def test_simplifying_reports_and_refuses(native):
    made(hill().elevate().subdivide(), native, scale=(2, 2, 2))
    ops.reduce_degree(tolerance=1e-4)
    ops.remove_knots(tolerance=1e-4)
    assert active_shapes()[0].weights.shape == (4, 4)
    obj = made(g.Curve.bezier([(0, 0), (1, 2), (2, 0)]), native, scale=(3, 3, 3))
    with pytest.raises(RuntimeError, match="left alone: it would move by 3, more than the tolerance of 1"):
        ops.reduce_degree(tolerance=1)
    assert scene.read(obj)[0].degree == 2
    ops.reduce_degree(tolerance=4)
    made(g.circle(), native)
    ops.rebuild(count=7, degree=4)
    assert (active_shapes()[0].degree, len(active_shapes()[0].points)) == (4, 7)


@BOTH_KINDS
def test_control_points(native):
    obj = made(wavy(), native)
    bpy.context.scene.cursor.location = 2.5, 2, 0
    ops.add_point()
    assert g.closest_point(active_shapes()[0], (2.5, 2, 0)).distance < 1e-5
    obj = made(wavy(), native)
    select_points(obj, [0])
    ops.extrude_points(offset=(-1, 0, 0))
    ops.set_weight(weight=3)
    assert_close(active_shapes()[0].homogeneous[:2], [(-3, 0, 0.9, 3), (0, 0, 0.3, 1)], 1e-6)
    ops.delete_points()
    assert_close(active_shapes()[0].points, wavy().points, 1e-6)
    select_points(obj, [2])
    ops.set_closed()
    assert active_shapes()[0].periodic
    ops.drag_weight(leg=0, share=0.75)
    assert active_shapes()[0].weights[:3] == pytest.approx([1, 3, 1])


@BOTH_KINDS
def test_rows_of_a_surface(native):
    obj = made(hill((5, 5)), native)
    select_points(obj, range(5))
    ops.extrude_points()
    assert sorted(active_shapes()[0].weights.shape) == [5, 6]
    ops.delete_points()
    assert_close(active_shapes()[0].points, hill((5, 5)).points, 1e-6)
    select_points(obj, [7])
    with pytest.raises(RuntimeError, match="whole rows"):
        ops.delete_points()


def test_knots():
    made(wavy())
    ops.set_knots(index=4, value=0.1)
    assert active_shapes()[0].knots[4] == pytest.approx(0.1)
    ops.set_knots(mode="LIST", knots="0, 1, 2, 3, 4, 5, 6, 7, 8, 9")
    assert active_shapes()[0].domain == (3, 6)
    with pytest.raises(RuntimeError, match="never decrease"):
        ops.set_knots(mode="ONE", index=4, value=8)
    ops.set_knots(mode="EVEN")
    assert_shows(bpy.context.object, [wavy()])


@BOTH_KINDS
def test_joining_matching_and_cutting(native):
    first, second = made(g.line((0, 0), (1, 0)), native), made(g.arc(), not native, location=(2.5, 0, 0))
    select(first, second)
    ops.match(continuity="G2")
    ours, theirs = (scene.read(obj, world=True)[0] for obj in (first, second))
    assert g.joint_continuity(ours, theirs.reverse(), 1e-4).geometric == 2
    ops.join()
    assert list(bpy.context.scene.objects) == [second]
    assert active_shapes()[0].length() == pytest.approx(ours.length() + theirs.length(), rel=1e-5)
    ring, bar = made(g.circle(), native, location=(0, 0, 9)), made(g.line((-2, 0.5, 9), (2, 0.5, 9)))
    select(ring, bar)
    ops.cut_at_crossings()
    assert [len(scene.read(obj)) for obj in (ring, bar)] == [2, 3]


def test_matching_patches():
    ours, theirs = made(hill(), location=(3.3, 0, 0.2)), made(hill(), native=True)
    select(ours, theirs)
    ops.match()
    (matched,) = scene.read(ours, world=True)
    assert_close(
        [matched.evaluate(0, 0.3), matched.normal(0, 0.3)],
        [hill().evaluate(1, 0.3), hill().normal(1, 0.3)],
        1e-5,
    )


def test_surfaces_from_blenders_own_curves():
    native_curve("BEZIER", [(0, 0, 0), (1, 0, 0.5), (0.5, 0, 2), (0, 0, 2.2)])
    ops.revolve()
    assert mesh_topology(scene.to_mesh(bpy.context.object).data)[:2] == (0, 2)
    rings = [made(g.circle(radius), True, location=(0, 0, z)) for radius, z in ((2, 1), (1, 2), (1, 0))]
    select(*rings)
    ops.loft()
    assert np.hypot(*active_shapes()[0].evaluate(0.1, 0.5)[:2]) == pytest.approx(2)
    select(made(g.circle(0.25)), rings[2])
    ops.sweep()
    assert g.closest_point(g.torus(), sample(active_shapes()[0], 5)).distance.max() < 1e-3
    select(rings[2])
    ops.extrude_surface()
    ops.extract_curve(parameter=0.25)
    ops.offset_curve(distance=0.5)
    assert_close(np.linalg.norm(sample(active_shapes()[0]) - (0, 0, 0.25), axis=1), 1.5, 3e-3)
    made(hill())
    ops.extract_curve(what="BOUNDARY")
    ops.fill_patch()
    assert g.closest_point(active_shapes()[0], hill().evaluate(0, 0.3)).distance < 1e-5
    native_curve("POLY", ZIGZAG[:3], use_cyclic_u=True)
    ops.fill_patch()
    assert isinstance(active_shapes()[0], g.Triangle)
    made(g.parametric_curve("t", "t^2"))
    ops.derived_curve()
    assert_close(active_shapes()[0].points, [(1, 0, 0), (1, 2, 0)], 1e-6)


@pytest.mark.parametrize("method", ["SPLINE", "CATMULL_ROM", "HERMITE", "POLYNOMIAL", "FIT"])
def test_a_curve_through_objects(method):
    posts = [linked(f"Post {number}") for number in range(6)]
    for post, post.location in zip(posts, ZIGZAG, strict=True):
        post.rotation_euler.z = -1
    select(*posts)
    ops.curve_through_points(method=method)
    assert g.closest_point(active_shapes()[0], ZIGZAG).distance.max() < (0.01 if method == "FIT" else 1e-5)


def test_shapes_from_meshes():
    bpy.ops.mesh.primitive_circle_add(vertices=12, location=(1, 0, 0), enter_editmode=True)
    ops.curve_through_points()
    assert active_shapes()[0].periodic
    assert_close(np.linalg.norm(sample(active_shapes()[0]) - (1, 0, 0), axis=1), 1, 1e-3)
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=3, y_subdivisions=5)
    bpy.context.object.data.vertices[9].co.z = 1
    peak = bpy.context.object.data.vertices[9].co[:]
    ops.surface_through_grid()
    assert g.closest_point(active_shapes()[0], peak).distance < 1e-6
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=2)
    with pytest.raises(RuntimeError, match="grid of quads"):
        ops.surface_through_grid()
    ops.smooth_skin()
    found = mesh_topology(scene.to_mesh(bpy.context.object).data)
    assert found[:2] == (0, 2) and found.volume == pytest.approx(4.19, rel=0.02)


def test_every_operator_has_undo_a_tooltip_and_a_reason_for_being_grey():
    for name in dir(ops):
        operator = getattr(ops, name)
        kind = operator.get_rna_type()
        assert len(kind.description) > 15
        assert "UNDO" in operator.bl_options or name == "export_file"
        if not operator.poll():
            with pytest.raises(RuntimeError, match=r"poll\(\) (Select|There)"):
                operator()


def test_joining_into_a_child_and_inserting_where_a_knot_is_full():
    parent, child = made(g.line((0, 0), (1, 0)), location=(0, 5, 0)), made(g.line((1, 0), (2, 0)))
    child.parent = parent
    select(parent, child)
    ops.join()
    assert_close(active_shapes()[0].points, [(0, 5, 0), (1, 5, 0), (2, 5, 0)], 1e-6)
    made(g.torus())
    ops.insert_knot()
    assert active_shapes()[0].weights.shape == (9, 9)
