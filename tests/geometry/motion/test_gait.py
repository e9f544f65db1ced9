import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from splinewright.geometry.motion.gait import measure_gait, rest_weights, sawtooth
from support.shapes import assert_close

TIMES = np.linspace(0, 1, 129)


def walker(wobble=0.0, lift=0.1):
    """Two feet, a root on the ground and a head. Each foot goes back by 0.6 along X while it is planted."""

    def foot(times):
        planted = times < 0.5
        done = np.where(planted, 2 * times, 2 - 2 * times)
        x = 0.3 - 0.6 * (done + wobble * np.sin(2 * np.pi * done))
        return np.column_stack([x, 0 * x, np.where(planted, 0, -lift * np.sin(2 * np.pi * times))])

    still = np.ones((len(TIMES), 1))
    return np.stack([foot(TIMES % 1), foot((TIMES + 0.5) % 1), still * (0, 0, -0.1), still * (0, 0, 1.7)], 1)


@pytest.mark.parametrize("root_motion", [0, 1.2])
def test_the_stride_and_direction_come_from_the_planted_feet(root_motion):
    gait = measure_gait(walker() + TIMES[:, None, None] * (root_motion, 0, 0))
    assert_close([gait.stride, *gait.direction], [1.2, 1, 0], 1e-6)


def test_a_foot_that_was_animated_unevenly_stays_planted():
    points = walker(wobble=0.08)
    gait = measure_gait(points)
    strides = np.linspace(0, 0.5, 50)
    feet = strides * gait.stride + np.interp(gait.phases(strides), TIMES, points[:, 0, 0])
    assert np.ptp(feet) < 1e-3


def test_standing_and_shuffling_are_no_gait():
    assert measure_gait(np.tile(walker()[0], (9, 1, 1))) is None
    assert measure_gait(walker(lift=0)) is None


@given(st.lists(st.sampled_from([0, 0.25, -0.25, 0.37, -0.11, 1, -2.3]), min_size=1, max_size=30))
def test_a_sawtooth_gives_the_phase_on_every_frame(steps):
    phases, frames = np.cumsum([0, *steps]), np.arange(len(steps) + 1.0)
    keys = sawtooth(frames, phases)
    assert np.diff(keys.frames).min() > 0.01 and 0 <= keys.fractions.min() <= keys.fractions.max() <= 1
    at = np.arange(0, frames[-1], 0.25)
    before = keys.frames.searchsorted(at, "right") - 1
    played = np.where(keys.constant[before], keys.fractions[before], np.interp(at, *keys[:2]))
    errors = (played - np.interp(at, frames, phases) + 0.5) % 1 - 0.5
    assert np.abs(errors).max() <= 0.035 * np.abs(steps).max() + 1e-9


def test_rest_begins_after_the_last_step_and_ends_before_the_next():
    weights = rest_weights(np.arange(10.0), np.array([1, 1, 0, 0, 0, 0, 0, 0, 1]), 2)
    assert_close(weights, [0, 0, 0, 0.5, 1, 1, 1, 0.5, 0, 0])


def test_in_the_air_the_body_goes_on_at_its_speed():
    hopper = np.delete(walker(lift=0.5), 1, axis=1)
    gait = measure_gait(hopper)
    assert_close([gait.stride, *gait.direction], [1.2, 1, 0], 1e-6)
