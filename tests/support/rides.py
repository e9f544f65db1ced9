import numpy as np

from splinewright import geometry as g
from splinewright.geometry import Journey, Travel

STRAIGHT = g.line((0, 0), (0, 10))


def ride(path, guide=None, **options):
    journey = Journey(path, Travel(**{"frame_start": 0, "frame_end": 400} | options), guide=guide)
    return journey.poses(journey.frames)


def speeds(poses):
    return np.linalg.norm(np.diff(poses.positions, axis=0), axis=1)
