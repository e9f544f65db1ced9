import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import (
    BOTH_KINDS,
    active_shapes,
    assert_unmoved,
    linked,
    made,
    native_curve,
    ops,
    select,
    select_points,
)
from support.shapes import assert_close, hill, wavy

pytestmark = pytest.mark.usefixtures("blender")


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
