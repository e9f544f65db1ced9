import numpy as np
import pytest

from splinewright import geometry as g
from splinewright.geometry import Curve, tessellate
from support.meshes import describe, moved


def test_filling_with_holes_and_islands():
    square = Curve([(-4, -3), (-4, 3), (0, 3), (4, 3), (4, -3)], 1, periodic=True)
    curves = [
        moved(g.circle(1.5), -2),
        square,
        moved(g.circle(), 2),
        moved(g.circle(0.5), -2),
        moved(g.circle(), z=3),
    ]
    turn = np.linalg.qr(np.random.default_rng(2).normal(size=(3, 3)))[0]
    found = describe(tessellate([curve.transform(turn) for curve in curves], 1e-4, fill=True))
    assert (found.parts, found.euler) == (3, 1)
    assert found.area == pytest.approx(48 + np.pi * (0.25 - 2.25), rel=1e-4)
