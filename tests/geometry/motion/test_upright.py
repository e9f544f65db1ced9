import numpy as np
import pytest

from splinewright import geometry as g
from splinewright.geometry import Curve
from splinewright.geometry.analysis.frames import roll_between, rotate_with_tangents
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


def roll_steps(poses):
    """In degrees, from each frame to the next, about the way ahead."""
    carried = rotate_with_tangents(poses.ups[:-1], poses.forwards[:-1], poses.forwards[1:])
    return np.degrees(np.abs(roll_between(carried, poses.ups[1:], poses.forwards[1:])))


def test_a_steep_switchback_is_never_upside_down():
    points = [(0, 0, 0), (30, 0, 3), (32, 1, 9), (10, 5, 11), (-10, 5, 12)]
    for path in (Curve(points, 1), Curve(points, 2), Curve([*points, (-12, 6, 6), (20, 9, 3)], 1)):
        assert ride(path).ups[:, 2].min() > 0


def test_a_flattened_loop_spreads_its_roll():
    t = np.linspace(0, 2 * np.pi, 13)
    loop = np.column_stack([4 * np.sin(t), 3 * t / np.pi, 4 - 4 * np.cos(t)])
    path = g.interpolate([(-12, 0, 0), (-6, 0, 0), *loop, (6, 6, 0), (12, 6, 0)]).scale((2.5, -1, 0.8))
    poses = g.Journey(path, g.Travel(frame_end=240)).poses(np.arange(1, 241))
    assert roll_steps(poses).max() < 10 and poses.ups[poses.positions[:, 2].argmax(), 2] < -0.9


def mountain(seed):
    """Always climbing, in steep switchbacks; every other one is rough."""
    random = np.random.default_rng(seed)
    steps = np.array(
        [step for side in (1, -1, 1, -1) for step in ((20 * side, 2, 2), (side, 2, random.uniform(3, 9)))]
    )
    smooth = Curve(np.cumsum(steps * random.uniform(0.7, 1.3, steps.shape), axis=0), 2)
    points = smooth.evaluate(smooth.parameter_at(np.linspace(0, smooth.length(), 60)))
    return g.interpolate(points + random.normal(0, 0.1 * (seed % 2), points.shape))


@pytest.mark.parametrize("seed", range(20))
def test_mountain_tracks_stay_upright_and_calm(seed):
    poses = g.Journey(mountain(seed), g.Travel(frame_end=500)).poses(np.arange(1, 501))
    through_the_vertical = np.hypot(*poses.forwards[:, :2].T).min() < 0.03
    assert poses.ups[:, 2].min() > 0 or through_the_vertical
    assert roll_steps(poses).max() < 10


@pytest.mark.parametrize("seed", range(10))
def test_up_belongs_to_the_path(seed):
    random = np.random.default_rng(seed)
    ring = g.circle(5).rotate(np.pi / 2, "X").evaluate(np.arange(16) / 16)
    path = g.interpolate(ring + random.normal(0, 0.1 * (seed % 5), ring.shape), closed=True)

    def sliding(frames):
        matrices = np.tile(np.eye(4), (len(frames), 1, 1))
        matrices[:, 0, 3] = frames / 100
        return matrices

    frames = np.arange(1, 102)
    wanted = g.Journey(path, g.Travel(frame_end=101)).poses(frames).ups[:-1]
    late = g.Journey(path, g.Travel(frame_end=101, start_offset=0.37), moving=sliding).poses(frames)
    assert_close(late.ups[:-1], np.roll(wanted, -37, axis=0), 1e-6)
    assert_close(
        g.Journey(path, g.Travel(frame_end=101, reverse=True)).poses(frames).ups[:0:-1], wanted, 0.05
    )


def test_a_marker_at_the_very_end():
    journey = g.Journey(g.helix(), g.Travel(timing="markers", markers=[(50, 1.0000000000000002)]))
    assert journey.distances(50)[0] == pytest.approx(g.helix().length())
