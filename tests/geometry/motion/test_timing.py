import numpy as np
import pytest

from splinewright import geometry as g
from support.rides import STRAIGHT, ride, speeds
from support.shapes import assert_close, wavy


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
