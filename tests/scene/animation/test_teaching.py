import bpy
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import (
    evaluated,
    select,
)
from support.shapes import (
    assert_close,
    wavy,
)

pytestmark = pytest.mark.usefixtures("blender")


def test_the_construction_as_objects():
    obj = select(scene.create(wavy()))
    made = scene.animate_construction(obj, 1, 21)
    bpy.context.scene.frame_set(11)
    assert len(made) == 10 + 3
    assert_close(bpy.data.objects["Step 3 Point"].location, wavy().evaluate(0.5), 1e-6)
    rod = evaluated(bpy.data.objects["Step 2 Lines"]).data.splines[0]
    assert_close([point.co[:3] for point in rod.points], g.de_boor(wavy(), 0.5)[2], 1e-6)
