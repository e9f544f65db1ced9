import numpy as np
import pytest

from splinewright import geometry as g
from splinewright.geometry import Curve
from support.meshes import to_polyline
from support.shapes import ELL, assert_close, sample, wavy

DUMBBELL = Curve(
    [(0, 0), (2, 0), (2, 0.8), (4, 0.8), (4, 0), (6, 0), (6, 2), (4, 2), (4, 1.2), (2, 1.2), (2, 2), (0, 2)],
    1,
    periodic=True,
)


@pytest.mark.parametrize(
    ("curve", "distance", "count"),
    [
        (ELL, 0.4, 1),
        (ELL, -0.3, 1),
        (DUMBBELL, -0.5, 2),
        (g.ellipse(), -0.7, 1),
        (wavy().transform(np.diag([1, 1, 0])), 0.6, 1),
    ],
)
def test_offsets_keep_their_distance(curve, distance, count):
    found = g.offset(curve, distance, 1e-4)
    assert [result.periodic for result in found] == [curve.periodic] * count
    line = curve.evaluate(np.linspace(0, 1, 2401))
    assert_close(
        to_polyline(np.concatenate([sample(result) for result in found]), line), abs(distance), 1.1e-4
    )


@pytest.mark.parametrize(
    ("curve", "distance"),
    [
        (Curve([(0, 0), (10, 0), (10, 0.5)], 1), -1),
        (Curve([(0, 0), (5, 0), (5, 0.3)], 2), -0.4),
        (g.preset_curve("heart"), 0.1),
        (g.preset_curve("heart"), -0.1),
        (g.preset_curve("astroid"), -0.1),
    ],
)
def test_offsets_past_short_ends_and_cusps(curve, distance):
    (found,) = g.offset(curve, distance, 1e-4)
    t = np.linspace(*curve.domain, 2401)
    line = curve.evaluate(t)
    assert_close(to_polyline(sample(found), line), abs(distance), 2e-4)
    beside = (line + distance * np.cross(curve.tangent(t), (0, 0, 1)))[3::7]
    due = beside[to_polyline(beside, line) > abs(distance) - 1e-6]
    assert len(due) > 100 and to_polyline(due, sample(found, 600)).max() < 1e-3
