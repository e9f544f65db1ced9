import numpy as np
import pytest

from splinewright import geometry as g
from splinewright.geometry import Curve
from support.meshes import describe
from support.shapes import ELL, assert_close, sample


def test_sweeps():
    x, y, z = sample(g.sweep(g.circle(0.25), g.circle(), 1e-5), 40).T
    assert_close(np.hypot(np.hypot(x, y) - 1, z), 0.25, 1e-5)
    assert describe(g.tessellate(g.sweep(g.circle(0.1), g.preset_curve("trefoil")), 0.01))[:2] == (0, 0)
    square = Curve([(-0.2, -0.2), (0.2, -0.2), (0.2, 0.2), (-0.2, 0.2)], 1, periodic=True)
    frame = g.sweep(square, ELL)
    assert describe(g.tessellate(frame)).volume == pytest.approx(0.16 * ELL.length())
    assert frame.normal(0.1, 0.1) @ (frame.evaluate(0.1, 0.1) - ELL.evaluate(0.1)) > 0
    in_place = g.sweep(g.torus().iso_curve(0, 0), g.arc(), align=False, scale=2)
    assert_close(in_place.evaluate([0, 0], [0, 1]), [(1.25, 0, 0), (0, 1.5, 0)])
