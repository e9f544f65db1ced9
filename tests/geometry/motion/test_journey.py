import numpy as np
import pytest
from hypothesis import given, settings

from splinewright import geometry as g
from splinewright.geometry import Curve, GeometryError
from support.paths import steps_in_degrees
from support.rides import STRAIGHT, ride, speeds
from support.shapes import assert_close, random_curve, sample, seeds


@settings(max_examples=15)
@given(seeds)
def test_positions_match_a_dense_polyline_and_frames_are_sound(rng):
    path = random_curve(rng, degree=3)
    line = sample(path, 20_000)
    lengths = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    expected = np.column_stack(
        [np.interp(np.linspace(0, lengths[-1], 401), lengths, column) for column in line.T]
    )
    poses = ride(path)
    assert_close(poses.positions, expected, 1e-5 * lengths[-1])
    assert_close(poses.rotations @ poses.rotations.swapaxes(1, 2), np.tile(np.eye(3), (401, 1, 1)), 1e-9)


@pytest.mark.parametrize("orientation", ["upright", "least_twist", "frenet"])
@pytest.mark.parametrize("timing", ["range", "bends"])
def test_a_closed_path_loops_without_a_seam(orientation, timing):
    poses = ride(
        g.preset_curve("trefoil"),
        orientation=orientation,
        timing=timing,
        repeat="loop",
        bank=1,
        start_offset=0.1,
    )
    assert_close(poses.rotations[-1], poses.rotations[0], 1e-5)
    assert_close(poses.positions[-1], poses.positions[0], 1e-9)
    assert speeds(poses)[0] == pytest.approx(speeds(poses)[-1], rel=0.02)
    assert steps_in_degrees(poses.rotations).max() < 5


def test_banking_leans_into_the_turn():
    poses = ride(g.circle(10), timing="speed", speed=8, bank=1)
    inward = -(poses.ups * poses.positions).sum(axis=1) / 10
    assert_close(inward[5:-30], np.sin(np.arctan(6.4 / 9.81)), 1e-6)
    assert ride(g.circle(10), timing="speed", speed=80, repeat="loop", bank=1, bank_limit=0.5).ups[
        2, 2
    ] == pytest.approx(np.cos(0.5))


def test_banking_on_a_polygon_and_at_a_standstill():
    polygon = Curve(sample(g.rebuild(g.circle(10), 64))[:-1], 1, periodic=True)
    assert ride(polygon, timing="speed", speed=8, bank=1).ups[60, 2] == pytest.approx(
        np.cos(np.arctan(6.4 / 9.81)), abs=0.01
    )
    assert ride(g.circle(10), bank=1, ease_in=0.4).ups[0, 2] > 0.9999


def test_a_carriage_leaps_back_whole():
    assert_close(ride(STRAIGHT, repeat="loop", wheelbase=2).positions[:, 1], np.linspace(0, 10, 401))


def test_tilt_and_guides():
    assert_close(ride(Curve([(0, 0), (0, 1)], 1, tilts=[0, np.pi / 2])).ups[-1], (1, 0, 0))
    equator = g.circle()
    for orientation, guide, sign in (
        ("frenet", None, -1),
        ("toward", (0, 0, 0), -1),
        ("rail", g.circle(2), 1),
        ("surface", g.sphere(), 1),
    ):
        poses = ride(equator, guide, orientation=orientation)
        assert_close(poses.ups, sign * poses.positions, 1e-6)
    overhead = ride(g.line((0, -5, 1), (0, 5, 1)), (0, 0, 0), orientation="look_at")
    assert_close(np.cross(overhead.forwards, overhead.positions), 0)
    assert steps_in_degrees(overhead.rotations).max() < 7 and overhead.ups[-1, 2] > 0.9
    aside = ride(g.circle(5), (0, 0, 0), orientation="look_at", height_offset=2)
    assert_close(np.cross(aside.forwards, aside.positions), 0)
    assert_close(ride(g.line((0, 0, 1), (0, 1, 1)), g.plane().reverse(0), orientation="surface").ups[:, 2], 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frame_end": -5}, "end frame after the start"),
        ({"timing": "warp"}, "timing to be one of"),
        ({"timing": "speed", "speed": 1e-9}, "limit is 1,000,000"),
        ({"ease_in": 0.7, "ease_out": 0.7}, "add up"),
        ({"orientation": "look_at"}, "a point"),
        ({"timing": "markers", "markers": [(900, 0.5)]}, "one outside"),
        ({"lag": float("nan")}, "finite"),
    ],
)
def test_bad_settings_name_their_cause(options, message):
    with pytest.raises(GeometryError, match=message):
        ride(STRAIGHT, **options)
