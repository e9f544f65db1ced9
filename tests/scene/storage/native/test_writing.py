import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import (
    ZIGZAG,
    add_spline,
    assert_shows,
    assert_unmoved,
    census,
    linked,
    native_curve,
    ops,
    select_points,
    shown,
)
from support.shapes import assert_close, hill, random_curve, random_surface, wavy

pytestmark = pytest.mark.usefixtures("blender")


@pytest.mark.parametrize("seed", range(8))
def test_any_shape_can_be_written(seed):
    rng = np.random.default_rng(seed)
    for shapes in (
        [random_curve(rng), random_curve(rng)],
        [random_surface(rng, rough=0.3), g.circle()][: 1 + (seed == 0)],
    ):
        obj = scene.create(shapes, native=True, resolution=32)
        assert_unmoved(shapes, scene.read(obj))
        assert_shows(obj, shapes)


NATIVES = {
    "bezier": lambda: native_curve("BEZIER"),
    "closed bezier": lambda: native_curve("BEZIER", use_cyclic_u=True),
    "poly": lambda: native_curve("POLY", use_cyclic_u=True),
    "nurbs": native_curve,
    "clamped": lambda: native_curve(use_endpoint_u=True),
    "cyclic": lambda: native_curve(use_cyclic_u=True),
    **{
        name: lambda name=name: (
            getattr(bpy.ops.surface, f"primitive_nurbs_surface_{name}_add")() and bpy.context.object
        )
        for name in ("circle", "surface", "sphere", "torus")
    },
}


@pytest.mark.parametrize("name", NATIVES)
@pytest.mark.parametrize(
    "operator", ["subdivide", "elevate_degree", "insert_knot", "split", "to_bezier_pieces", "reverse"]
)
def test_refining_in_place_never_changes_the_shape(name, operator):
    obj = NATIVES[name]()
    before, data, objects = scene.read(obj), obj.data, census()
    assert getattr(ops, operator)(**{"parameter": 0.37} if operator in ("insert_knot", "split") else {}) == {
        "FINISHED"
    }
    assert obj.data == data and census() == objects and bpy.context.object == obj
    assert_unmoved(before, scene.read(obj))
    obj.data.resolution_u = obj.data.resolution_v = 8
    assert_shows(obj, before)
    for _ in range(2):  # Blender recalculates handles on the way
        bpy.ops.object.editmode_toggle()
    assert_unmoved(before, scene.read(obj))


def test_many_surface_splines_of_mixed_sizes_keep_their_order():
    sizes = [(4, 4)] * 11 + [(3, 2)] * 3 + [(4, 4)] + [(2, 5)] * 6
    random = np.random.default_rng(1)
    patches = [g.Surface(random.random((*size, 3)), (size[0] - 1, size[1] - 1)) for size in sizes]
    for back, patch in zip(scene.read(scene.create(patches, native=True)), patches, strict=True):
        assert_close(back.points, patch.points, 1e-6)


def test_a_spline_keeps_its_form_where_it_can():
    for kind, flags in (
        ("BEZIER", {}),
        ("POLY", {}),
        ("NURBS", {}),
        ("NURBS", {"use_endpoint_u": True}),
        ("NURBS", {"use_cyclic_u": True}),
    ):
        obj = native_curve(kind, **flags)
        assert scene.edit(obj, g.Curve.subdivide) == []
        assert (obj.data.splines[0].type, obj.data.splines[0].use_bezier_u) == (kind, False)
    assert "Bézier segments" in scene.edit(obj, g.Curve.elevate)[0]
    bezier = native_curve("BEZIER")
    ops.subdivide()
    assert {point.handle_left_type for point in bezier.data.splines[0].bezier_points} == {"ALIGNED"}


def test_everything_around_the_shape_survives():
    obj = native_curve(use_endpoint_u=True, resolution_u=7, material_index=1)
    for name in "ab":
        obj.data.materials.append(bpy.data.materials.new(name))
    obj.data.splines[0].material_index = 1
    obj.data.splines[0].points.foreach_set("tilt", [0, 1, 2, 0, 1, 0])
    obj.data.splines[0].points.foreach_set("radius", [1, 2, 3, 1, 2, 1])
    add_spline(obj, "POLY", [(9, 9, 9)])
    obj.data.bevel_depth, obj.parent = 0.1, linked("Parent")
    hook = obj.modifiers.new("Hook", "HOOK")
    hook.vertex_indices_set([5])
    before, t = scene.read(obj)[0], np.linspace(0, 1, 30)
    ops.subdivide()
    ops.elevate_degree()
    (after,), (spline, lone) = scene.read(obj), obj.data.splines
    assert_close([after.tilt(t), after.radius(t)], [before.tilt(t), before.radius(t)], 1e-5)
    assert (spline.material_index, spline.resolution_u, lone.points[0].co[0]) == (1, 7, 9)
    assert len(spline.points) - 1 in hook.vertex_indices and 0 not in hook.vertex_indices
    assert obj.parent.name == "Parent" and obj.data.bevel_depth == pytest.approx(0.1)


@pytest.mark.parametrize("name", ["bezier", "clamped", "surface"])
def test_shape_keys_are_refined_too(name):
    obj = NATIVES[name]()
    if name == "bezier":
        add_spline(obj, "NURBS", np.array(ZIGZAG) + 3, order_u=3)
    obj.shape_key_add(name="Basis")
    key = obj.shape_key_add(name="Bent")
    key.data[1].co.z += 1.5
    key.value = 1 if name == "bezier" else 0.7  # automatic handles do not mix linearly
    before = scene.read(obj, evaluated=True)
    assert_shows(obj, before)
    ops.subdivide()
    ops.elevate_degree()
    assert_unmoved(before, scene.read(obj, evaluated=True))
    assert_shows(obj, before)
    with pytest.raises(RuntimeError, match="shape keys cannot follow"):
        ops.rebuild()


def test_edit_mode_keeps_to_the_selection():
    obj = native_curve("BEZIER")
    add_spline(obj, "BEZIER", np.array(ZIGZAG) + 3)
    select_points(obj, [1, 2])
    ops.subdivide(cuts=2)
    assert obj.mode == "EDIT"
    first, second = obj.data.splines
    assert [point.select_control_point for point in first.bezier_points] == [
        False,
        True,
        True,
        True,
        True,
        False,
        False,
        False,
    ]
    assert [point.handle_left_type for point in second.bezier_points] == ["AUTO"] * 6


def test_a_flat_curve_stays_flat_and_filled():
    obj = native_curve("BEZIER", [(0, 0, 0), (2, 0, 0), (2, 2, 0), (0, 2, 0)], use_cyclic_u=True)
    obj.data.dimensions, obj.data.fill_mode = "2D", "BOTH"
    before = scene.read(obj)
    ops.elevate_degree()
    assert_shows(obj, before)
    assert len(scene.to_mesh(obj).data.polygons) > 10
    with pytest.raises(scene.SceneError, match="leaves the plane"):
        scene.write(obj, wavy())


def test_what_blender_cannot_hold_is_refused_whole():
    obj = native_curve()
    before = shown(obj)
    for shapes, message in (([hill()], "cannot hold a surface"), ([wavy(), wavy().elevate(70)], "degree 63")):
        with pytest.raises(scene.SceneError, match=message):
            scene.write(obj, shapes)
    obj.data.splines[0].points[0].keyframe_insert("co")
    with pytest.raises(RuntimeError, match="keyframed"):
        ops.subdivide()
    assert_close(shown(obj), before, 0)
