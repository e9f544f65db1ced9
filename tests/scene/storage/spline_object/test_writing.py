import bpy
import bmesh
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from splinewright.scene.blender import compat, following
from splinewright.scene.storage.spline_object import preview
from support.objects import (
    assert_shows,
    assert_unmoved,
    linked,
    ops,
    save_and_reload,
    select,
    select_points,
    shown,
)
from support.shapes import (
    assert_close,
    hill,
    wavy,
)

pytestmark = pytest.mark.usefixtures("blender")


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


def test_a_newer_format_is_not_guessed_at():
    obj = scene.create(hill())
    obj.data["splinewright"]["version"] = 4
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


@pytest.mark.parametrize("name", ["Rows", "Samples"])
def test_a_helper_input_that_undo_leaves_pointing_at_the_object_is_replaced(name):
    obj = scene.create(g.cylinder(), "Tube")
    bpy.ops.ed.undo_push()
    with following.refresh_paused():
        compat.set_modifier_input(preview.preview_modifier(obj), name, obj)
        bpy.ops.ed.undo_push()
        bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert_shows(bpy.data.objects["Tube"], [g.cylinder()])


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
