import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from splinewright import geometry as g
from splinewright.geometry import Journey, Travel
from splinewright.geometry.motion import keys, rotations
from support.paths import loop_the_loop
from support.shapes import assert_close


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
