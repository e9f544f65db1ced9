import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import (
    BOTH_KINDS,
    active_shapes,
    made,
    ops,
)
from support.shapes import hill

pytestmark = pytest.mark.usefixtures("blender")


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
