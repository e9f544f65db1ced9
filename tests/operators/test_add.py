import bpy
import numpy as np
import pytest

from splinewright import scene
from splinewright.operators.add import formulas, primitives
from support.objects import (
    active_shapes,
    assert_shows,
    census,
    ops,
)

pytestmark = pytest.mark.usefixtures("blender")


@pytest.mark.parametrize("operator", [*primitives.CLASSES, *formulas.CLASSES], ids=lambda cls: cls.bl_idname)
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
