import bpy
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import (
    assert_shows,
    ops,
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


def test_objects_merged_as_meshes_are_not_repaired_away():
    select(scene.create(g.torus()), scene.create(hill()))
    bpy.ops.object.join()
    with pytest.raises(RuntimeError, match="Splinewright's Join"):
        ops.repair()
