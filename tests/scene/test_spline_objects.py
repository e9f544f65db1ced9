import bpy
import bmesh
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import (
    assert_shows,
    assert_unmoved,
    census,
    linked,
    mesh_topology,
    native_curve,
    ops,
    save_and_reload,
    select,
    select_points,
    shown,
)
from support.shapes import (
    assert_close,
    assert_same_shape,
    hill,
    random_curve,
    random_surface,
    random_triangle,
    wavy,
)

pytestmark = pytest.mark.usefixtures("blender")


def evaluated(obj):
    return obj.evaluated_get(bpy.context.evaluated_depsgraph_get())


@pytest.mark.parametrize("seed", range(6))
def test_the_preview_is_the_shape(seed):
    rng = np.random.default_rng(seed)
    for shape in (random_curve(rng), random_surface(rng, rough=0.3), random_triangle(rng).elevate(seed)):
        obj = scene.create(shape)
        assert_same_shape(shape, scene.read(obj)[0], 1e-6)
        assert_shows(obj, [shape])


def test_the_preview_is_welded_with_uvs_and_materials():
    obj = scene.create([*g.sphere().split(0.5, 1)])
    for name in ("red", "blue"):
        obj.data.materials.append(bpy.data.materials.new(name))
    select_points(obj, [len(obj.data.vertices) - 1])
    obj.active_material_index = 1
    ops.assign_material()
    bpy.ops.object.mode_set(mode="OBJECT")
    mesh = evaluated(obj).data
    assert mesh_topology(mesh)[:2] == (0, 2) and len(obj.data.vertices) == 26
    assert {(mesh.materials[face.material_index].name, face.center.z > 0) for face in mesh.polygons} == {
        ("red", False),
        ("blue", True),
    }
    assert np.ptp([corner.uv[:] for corner in mesh.uv_layers[0].data]) == 1
    assert not [attribute.name for attribute in mesh.attributes if attribute.name.startswith("splinewright")]


def test_a_curve_is_a_real_curve_or_a_tube():
    obj = scene.create(g.circle())
    assert len(evaluated(obj).data.vertices) == 0 and len(shown(obj)) > 50
    ring = scene.create(
        g.Curve(g.circle().points, 2, g.circle().knots, g.circle().weights, True, radii=[2] * 8),
        thickness=0.1,
    )
    x, y, z = shown(ring).T
    assert_close(np.hypot(np.hypot(x, y) - 1, z), 0.2, 1e-3)
    assert mesh_topology(evaluated(ring).data)[:2] == (0, 0)


def test_editing_a_point_or_a_weight_moves_the_shape_at_once():
    obj = select(scene.create(hill()))
    select_points(obj, [5])
    bpy.ops.transform.translate(value=(0, 0, 2))
    scene.set_weights(obj, 0, 1 + 3 * (np.arange(16) == 5).reshape(4, 4))
    (surface,) = scene.read(obj)
    assert (surface.points[1, 1, 2] - hill().points[1, 1, 2], surface.weights[1, 1]) == pytest.approx((2, 4))
    assert_shows(obj, [surface])


def test_keys_hooks_groups_and_later_modifiers_work_and_survive_refining():
    obj = select(scene.create(hill()))
    obj.shape_key_add(name="Basis")
    key = obj.shape_key_add(name="Up")
    key.data[5].co.z += 3
    key.value = 0.5
    obj.vertex_groups.new(name="Edge").add([12, 13, 14, 15], 1, "REPLACE")
    hook = obj.modifiers.new("Hook", "HOOK")
    hook.object, hook.vertex_group = linked("Handle"), "Edge"
    hook.object.location.z = 1
    obj.modifiers.move(obj.modifiers.find("Hook"), 1)
    assert "must come before" in scene.problem(obj)
    scene.repair(obj)
    before = scene.read(obj, evaluated=True)
    assert_close((before[0].points - hill().points)[[1, 3], 1, 2], [1.5, 1], 1e-6)
    ops.subdivide()
    ops.elevate_degree()
    assert_shows(obj, before)
    count = len(shown(obj))
    obj.modifiers.new("Array", "ARRAY")
    assert len(shown(obj)) == 2 * count


def test_duplicates_share_helpers_until_one_changes():
    first = select(scene.create(hill()))
    bpy.ops.object.duplicate(linked=True)
    twin = bpy.context.object
    bpy.ops.object.duplicate()
    copy = bpy.context.object
    assert census()["objects"] == 5
    select(first, twin)
    ops.subdivide()
    assert census()["objects"] == 7
    assert [len(obj.data.vertices) for obj in (first, twin, copy)] == [25, 25, 16]
    for obj in (first, twin, copy):
        assert_shows(obj, [hill()])


def test_deleting_leaves_no_helpers_in_the_file(tmp_path):
    select(scene.create(hill()))
    bpy.ops.object.delete()
    save_and_reload(tmp_path / "a.blend")
    assert not any(census().values())


@pytest.mark.parametrize("link", [False, True])
def test_an_object_from_another_file(tmp_path, link):
    scene.create(hill(), "Hill")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    (bpy.ops.wm.link if link else bpy.ops.wm.append)(
        directory=str(tmp_path / "library.blend" / "Object"), filename="Hill"
    )
    obj = select(bpy.data.objects["Hill"])
    assert_shows(obj, [hill()])
    strays = [other for other in bpy.context.scene.objects if other != obj]
    if bpy.app.version >= (4, 3):
        assert not any(stray.visible_get() for stray in strays)
    assert all(stray.hide_render for stray in strays)  # 4.2 lists them until the next change or save
    if link:
        with pytest.raises(RuntimeError, match="library"):
            ops.subdivide()
        assert ops.to_mesh() == {"FINISHED"}
    else:
        ops.subdivide()
        assert_shows(obj, [hill()])
        save_and_reload(tmp_path / "a.blend")
        assert (len(bpy.context.scene.objects), census()["objects"]) == (1, 3)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda: bpy.ops.mesh.delete(type="VERT"), "1 control point was deleted"),
        (lambda: bpy.ops.mesh.extrude_vertices_move(), "1 control point was added"),
        (lambda: bpy.ops.mesh.sort_elements(type="SELECTED", elements={"VERT"}), "reordered"),
    ],
)
def test_a_net_damaged_by_hand_is_never_misread(damage, message):
    obj = scene.create(hill())
    select_points(obj, [6])
    damage()
    assert message in scene.problem(obj)
    with pytest.raises(RuntimeError, match="needs Repair"):
        ops.subdivide()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert len(shown(obj)) == len(obj.data.vertices)
    ops.repair()
    assert scene.problem(obj) is None
    assert_shows(obj, [hill()])


def test_a_curve_can_keep_edits_made_by_hand():
    obj = scene.create(wavy())
    select_points(obj, [5])
    bpy.ops.mesh.extrude_vertices_move(TRANSFORM_OT_translate={"value": (1, 0, 0)})
    ops.repair(keep_edits=True)
    assert_close(scene.read(obj)[0].points, [*wavy().points, wavy().points[5] + (1, 0, 0)], 1e-6)


def test_the_modifier_removed_or_applied():
    obj = select(scene.create(hill()))
    obj.modifiers.clear()
    assert "preview is missing" in scene.problem(obj)
    ops.repair()
    bpy.ops.object.modifier_apply(modifier="Splinewright")
    assert not scene.has_shapes(obj) and len(obj.data.polygons) == 144


def test_a_newer_format_is_not_guessed_at():
    obj = scene.create(hill())
    obj.data["splinewright"]["version"] = 2
    with pytest.raises(scene.SceneError, match="newer Splinewright"):
        scene.read(obj)


def test_undo_in_edit_mode_brings_the_layout_back():
    obj = scene.create(hill(), "Hill")
    select_points(obj, range(16))
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo_push()
    ops.subdivide()
    bpy.ops.ed.undo_push()
    for step, count in ((bpy.ops.ed.undo, 16), (bpy.ops.ed.redo, 25)):
        step()
        obj = bpy.data.objects["Hill"]
        assert len(bmesh.from_edit_mesh(obj.data).verts) == count and scene.problem(obj) is None
        assert_shows(obj, [hill()])


STEPS = {
    "subdivide": lambda rng, path: ops.subdivide(direction=rng.choice(["U", "V"])),
    "elevate": lambda rng, path: ops.elevate_degree(direction=rng.choice(["U", "V"])),
    "split": lambda rng, path: ops.split(parameter=rng.uniform(0.2, 0.8), direction="U"),
    "reverse": lambda rng, path: ops.reverse(),
    "duplicate": lambda rng, path: bpy.ops.object.duplicate(linked=bool(rng.integers(2))),
    "reload": lambda rng, path: save_and_reload(path),
    "undo": lambda rng, path: (ops.elevate_degree(), bpy.ops.ed.undo_push(), bpy.ops.ed.undo()),
}


@pytest.mark.parametrize("seed", range(10))
def test_random_refining_with_undo_duplicate_and_reload_never_moves_the_shape(seed, tmp_path):
    rng = np.random.default_rng(seed)
    shape = [wavy(weights=[1, 2, 1, 3, 1, 1]), hill(), g.spherical_triangle(), g.circle(), g.cylinder()][
        seed % 5
    ]
    select(scene.create(shape, native=seed > 4 and seed != 7))
    for name in rng.choice(list(STEPS), 7):
        bpy.ops.ed.undo_push()
        STEPS[name](rng, tmp_path / "a.blend")
    for obj in bpy.context.scene.objects:
        assert_unmoved([shape], scene.read(obj))
        assert_shows(obj, [shape])


def test_converting_both_ways_keeps_the_object_in_its_place():
    obj = native_curve("BEZIER")
    obj.name, obj.location.x, obj.parent, obj.data.bevel_depth, obj["note"] = (
        "Rail",
        3,
        linked("Parent"),
        0.1,
        7,
    )
    obj.data.materials.append(bpy.data.materials.new("steel"))
    obj.modifiers.new("Mirror", "MIRROR").use_axis[1] = True
    obj.keyframe_insert("location")
    obj.shape_key_add(name="Basis")
    obj.shape_key_add(name="Up").data[0].co.z = 2
    obj.data.shape_keys.key_blocks["Up"].value = 1
    child = linked("Child")
    child.parent, child.constraints.new("TRACK_TO").target = obj, obj
    before = scene.read(obj, evaluated=True, world=True)
    for convert, kind in (
        (ops.to_spline_object, "MESH"),
        (ops.to_native, "CURVE"),
        (ops.to_spline_object, "MESH"),
        (ops.to_bezier, "CURVE"),
    ):
        convert()
        obj = bpy.context.object
        assert (obj.name, obj.type, obj.parent.name, obj["note"], obj.active_material.name) == (
            "Rail",
            kind,
            "Parent",
            7,
            "steel",
        )
        assert (
            child.parent == child.constraints[0].target == obj
            and obj.animation_data.action
            and obj.modifiers[-1].use_axis[1]
        )
        assert_unmoved(before, scene.read(obj, evaluated=True, world=True))
    assert (obj.data.splines[0].type, census()["objects"]) == (
        "BEZIER",
        3,
    ) and obj.data.bevel_depth == pytest.approx(0.1)
    child.constraints.new("FOLLOW_PATH").target = obj
    with pytest.raises(RuntimeError, match="'Child' needs 'Rail'"):
        ops.to_spline_object()


def test_converting_to_bezier_within_a_tolerance_and_triangles_to_blender():
    ring = scene.create(g.circle(), native=True)
    ring.scale = 10, 10, 10
    assert "within 0.001" in scene.to_bezier(ring, 0.001).notes[0]
    assert ring.data.splines[0].type == "BEZIER"
    assert_close(np.linalg.norm(shown(ring), axis=1), 1, 1e-4)
    assert_shows(scene.to_native(scene.create(g.spherical_triangle())).object, [g.spherical_triangle()])


def test_the_construction_as_objects():
    obj = select(scene.create(wavy()))
    made = scene.animate_construction(obj, 1, 21)
    bpy.context.scene.frame_set(11)
    assert len(made) == 10 + 3
    assert_close(bpy.data.objects["Step 3 Point"].location, wavy().evaluate(0.5), 1e-6)
    rod = evaluated(bpy.data.objects["Step 2 Lines"]).data.splines[0]
    assert_close([point.co[:3] for point in rod.points], g.de_boor(wavy(), 0.5)[2], 1e-6)


def test_a_hooked_shape_is_refined_without_moving():
    obj = select(scene.create(hill()))
    obj.modifiers.new("Hook", "HOOK").vertex_indices_set([5])
    obj.modifiers.move(obj.modifiers.find("Hook"), 0)
    obj.modifiers["Hook"].object = linked("Handle")
    bpy.data.objects["Handle"].location.z = 2
    before = scene.read(obj, evaluated=True)
    ops.subdivide()
    ops.elevate_degree()
    assert_shows(obj, before)


def test_objects_merged_as_meshes_are_not_repaired_away():
    select(scene.create(g.torus()), scene.create(hill()))
    bpy.ops.object.join()
    with pytest.raises(RuntimeError, match="Splinewright's Join"):
        ops.repair()
