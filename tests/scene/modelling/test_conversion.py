import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import (
    assert_shows,
    assert_unmoved,
    census,
    linked,
    native_curve,
    ops,
    shown,
)
from support.shapes import (
    assert_close,
)

pytestmark = pytest.mark.usefixtures("blender")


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
