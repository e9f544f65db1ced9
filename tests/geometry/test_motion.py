import numpy as np
import pytest
from hypothesis import given, settings
from scipy.spatial.transform import Rotation

from splinewright import geometry as g
from splinewright.geometry import Curve, GeometryError, Journey, Travel
from splinewright.geometry.motion import keys, rotations
from support.paths import loop_the_loop, steps_in_degrees
from support.shapes import assert_close, random_curve, sample, seeds, wavy

STRAIGHT = g.line((0, 0), (0, 10))


def ride(path, guide=None, **options):
    journey = Journey(path, Travel(**{"frame_start": 0, "frame_end": 400} | options), guide=guide)
    return journey.poses(journey.frames)


def speeds(poses):
    return np.linalg.norm(np.diff(poses.positions, axis=0), axis=1)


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


def test_speed_and_easing():
    assert_close(speeds(ride(STRAIGHT, timing="speed", speed=2.4)), [0.1] * 100)
    eased = speeds(ride(STRAIGHT, timing="speed", speed=2.4, ease_in=0.25, ease_out=0.25))
    assert eased.max() == pytest.approx(0.1) and eased.sum() == pytest.approx(10)
    assert max(eased[0], eased[-1]) < 1e-3 and np.abs(np.diff(eased)).max() < 0.005


def test_markers_hold_and_never_overshoot():
    y = ride(STRAIGHT, timing="markers", markers=[(200, 0.8), (80, 0.1), (300, 0.8)]).positions[:, 1]
    assert_close(y[[0, 80, 400]], [0, 1, 10])
    assert_close(y[200:301], 8)
    assert np.diff(y).min() >= -1e-12 and np.abs(np.diff(y, 2)).max() < 0.003


def test_coasting_is_free_fall():
    z = ride(g.line((0, 0, 0), (0, 0, -20)), timing="gravity", speed=1).positions[:-1, 2]
    seconds = np.arange(len(z)) / 24
    assert_close(z, -seconds - 9.81 / 2 * seconds**2, 1e-9)


def test_bends_are_slower_and_parameter_steps_plain():
    pace = speeds(ride(g.ellipse(4, 1), timing="bends"))
    assert pace[0] < 0.4 * pace[100]
    assert_close(ride(wavy(), timing="parameter").positions, wavy().evaluate(np.linspace(0, 1, 401)), 1e-9)


def test_repeats_reversal_and_offsets():
    assert_close(ride(STRAIGHT, repeat="ping_pong").positions[[0, 100, 200, 300, 400], 1], [0, 5, 10, 5, 0])
    assert_close(
        ride(STRAIGHT, repeat="loop", laps=2).positions[[0, 100, 200, 220, 400], 1], [0, 5, 10, 1, 10]
    )
    backward = ride(STRAIGHT, reverse=True, start_offset=0.2, side_offset=1, height_offset=2)
    assert_close([backward.positions[0], backward.forwards[0]], [(-1, 8, 2), (0, -1, 0)])
    assert_close(ride(STRAIGHT, lag=3).positions[[0, -1], 1], [-3, 7])
    assert_close(np.linalg.norm(ride(g.circle(2), wheelbase=2).positions, axis=1), 2 * np.cos(0.5), 1e-9)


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


@pytest.mark.parametrize("mode", [*rotations.EULER_ORDERS, "QUATERNION", "AXIS_ANGLE"])
@pytest.mark.parametrize(
    "path",
    [loop_the_loop(0), loop_the_loop(0.3).transform([[0, 1, 0], [-1, 0, 0], [0, 0, 1]]), g.helix()],
    ids="abc",
)
def test_keys_follow_the_motion_between_frames(mode, path):
    journey = Journey(path, Travel(frame_end=120))

    def transforms(frames):
        poses = journey.poses(frames)
        return poses.positions, poses.rotations

    location, rotation = keys.sample_keys(journey.frames, transforms, mode)
    between = np.linspace(1, 120, 1191)
    values = rotation.at(between)
    if mode == "QUATERNION":
        shown = Rotation.from_quat(values[:, [1, 2, 3, 0]])
    elif mode == "AXIS_ANGLE":
        shown = Rotation.from_rotvec(
            values[:, :1] * values[:, 1:] / np.linalg.norm(values[:, 1:], axis=1, keepdims=True)
        )
    else:
        shown = Rotation.from_euler(mode.lower(), values[:, ["XYZ".index(axis) for axis in mode]])
    assert np.degrees((shown.inv() * Rotation.from_matrix(transforms(between)[1])).magnitude()).max() < 1.5
    assert_close(location.at(between), transforms(between)[0], 1e-3)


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
