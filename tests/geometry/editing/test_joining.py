from itertools import permutations

import numpy as np
import pytest

from splinewright import geometry as g
from support.shapes import (
    assert_close,
    sample,
    wavy,
)


def test_join_takes_any_order_and_direction():
    curve = wavy(weights=[1, 2, 1, 3, 1, 2])
    a, b, c = g.split_at(curve, [0.3, 0.6])
    joined = g.join([b.elevate(), c.reverse(), a])
    assert g.deviation(joined, curve) < 1e-9
    assert g.join([g.line((0, 0), (1, 0)), g.line((5, 0), (2, 0))]).length() == pytest.approx(5)
    ring = g.join(g.split_at(g.circle(), [0.1, 0.4, 0.77]))
    assert ring.periodic
    assert_close(np.linalg.norm(sample(ring), axis=1), 1)


def test_cutting_at_crossings():
    parts = g.cut_at_crossings([g.circle(), g.line((-2, 0.5), (2, 0.5)), g.line((5, 5), (6, 6))])
    assert sorted(part.length() for part in parts) == pytest.approx(
        sorted([2 * np.pi / 3, 4 * np.pi / 3, 2 - 0.75**0.5, 3**0.5, 2 - 0.75**0.5, 2**0.5])
    )


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_a_loop_on_the_way_needs_no_bridge(order):
    curves = [g.line((0, 0), (1, 0)), g.line((1, 0), (2, 0)), g.Curve([(1, 0), (1, 1), (2, 1), (1, 0)], 1)]
    assert g.join([curves[k] for k in order]).length() == pytest.approx(4 + 2**0.5)
