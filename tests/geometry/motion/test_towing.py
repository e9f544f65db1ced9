import numpy as np

from splinewright import geometry as g
from splinewright.geometry.motion.riding import VehicleBody
from splinewright.geometry.motion.towing import Tow, TowingVehicle
from support.shapes import assert_close

LENGTH = 3.0
AXLE = VehicleBody(np.zeros(3), np.array([(-1.0, 0, 0), (1, 0, 0)]), np.zeros(2))


def axle_positions(path, **travel):
    journey = g.Journey(path, g.Travel(frame_end=201, **travel))
    tower = TowingVehicle(journey.frames, journey.poses, journey.jumps, np.zeros(3), 0, journey.cyclic)
    return Tow(tower, AXLE, np.array([0, LENGTH, 0]), None).poses(journey.frames).positions


def corner():
    return g.Curve([(0, -10, 0), (0, 0, 0), (10, 0, 0)], degree=1)


def test_after_a_right_angle_the_axle_follows_the_tractrix():
    t = np.linspace(0, 10, 101) / LENGTH
    tractrix = LENGTH * np.column_stack([t - np.tanh(t), -1 / np.cosh(t), 0 * t])
    assert_close(axle_positions(corner())[100:], tractrix, 1e-6)


def test_on_a_circuit_it_runs_on_the_inner_circle_from_the_first_frame():
    assert_close(np.linalg.norm(axle_positions(g.circle(5), repeat="loop"), axis=1), 4, 1e-3)


def test_pushed_back_it_retraces_its_way():
    positions = axle_positions(g.interpolate([(0, -10), (1, -1), (10, 0)]), repeat="ping_pong")
    assert_close(positions, positions[::-1], 1e-6)


def test_after_a_leap_to_the_start_it_is_in_line_again():
    positions = axle_positions(corner(), repeat="loop", laps=2)
    assert_close(positions[101:149], positions[1:49], 1e-6)


def test_it_climbs_where_the_tower_climbed():
    positions = axle_positions(g.line((0, 0, 0), (0, 20, 2)))
    assert_close(positions[:, 2], positions[:, 1] / 10, 1e-3)
