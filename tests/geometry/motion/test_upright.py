import numpy as np
import pytest

from splinewright import geometry as g
from splinewright.geometry import Curve
from support.paths import loop_the_loop, steps_in_degrees
from support.rides import ride
from support.shapes import assert_close


@pytest.mark.parametrize("height", [3, 60])
def test_level_on_a_helix(height):
    poses = ride(g.helix(1, height, 3))
    assert_close(poses.rotations[:, 2, 0], 0, 1e-4)
    assert poses.ups[:, 2].min() > 0


@pytest.mark.parametrize("sideways", [0, 0.05, 1, 4])
def test_over_a_loop_without_flipping(sideways):
    poses = ride(loop_the_loop(sideways))
    assert steps_in_degrees(poses.rotations).max() < 3
    assert poses.ups[poses.positions[:, 2].argmax(), 2] < -0.99
    assert_close(poses.ups[[0, -1]], [(0, 0, 1)] * 2, 1e-3)


def test_upright_again_after_half_a_loop_and_after_a_launch():
    half = g.arc(1, -np.pi / 2, np.pi / 2).transform([[0, 0, 1], [1, 0, 0], [0, 1, 0]])
    launch = Curve.bezier([(0, 0, 0), (0, 0, 4), (3, 1, 4), (6, 2, 4)])
    for path in (g.join([half, g.line((0, 0, 1), (0, -12, 1))]), launch):
        poses = ride(path)
        assert steps_in_degrees(poses.rotations).max() < 4
        assert_close(poses.ups[-1], (0, 0, 1), 1e-6)


@pytest.mark.parametrize("orientation", ["upright", "least_twist", "world_up", "frenet"])
@pytest.mark.parametrize(
    "path",
    [
        Curve([(0, 0), (2, 0), (2, 0), (2, 2), (2, 1)], 1),
        Curve.bezier([(0, 0), (2, 2), (0, 2), (2, 0)]),
        Curve.bezier([(0, 0), (0, 0), (3, 1), (3, 1)]),
    ],
    ids=["corners", "cusp", "zero handles"],
)
def test_awkward_flat_paths_give_no_spin(path, orientation):
    poses = ride(path, orientation=orientation, bank=0)
    assert np.isfinite(poses.rotations).all()
    assert np.ptp(poses.ups[:, 2]) < 1e-6
