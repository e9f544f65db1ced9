import numpy as np

from splinewright import scene
from splinewright.scene.blender import compat
from support.objects import pose_at
from support.shapes import assert_close


def curves(obj, path):
    return [curve for curve in compat.fcurves(obj) if curve.data_path == path]


def assert_on_path(obj, path, frames, span=(1, 61), forward=(0, 1, 0)):
    for frame in frames:
        pose = pose_at(obj, frame)
        (curve,) = scene.read(path, evaluated=True, world=True)
        t = curve.parameter_at(curve.length() * (frame - span[0]) / (span[1] - span[0]))
        facing = pose[:3, :3] @ forward
        assert_close(pose[:3, 3], curve.evaluate(t), 1e-5 * curve.length())
        assert_close(facing / np.linalg.norm(facing), curve.tangent(t), np.radians(0.05))
