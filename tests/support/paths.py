import numpy as np

from splinewright import geometry


def loop_the_loop(sideways):
    """A level run along Y, a vertical loop whose exit lies `sideways` along X, and a level run."""
    angles = np.linspace(0, 2 * np.pi, 17)
    share = angles / (2 * np.pi)
    loop = np.column_stack(
        [sideways * share**2 * (3 - 2 * share), 3 * np.sin(angles), 3 - 3 * np.cos(angles)]
    )
    run = np.outer([1, 2, 3, 4], [0, 1.2, 0])
    return geometry.Curve(np.vstack([loop[0] - run[::-1], loop, loop[-1] + run]))


def steps_in_degrees(rotations):
    traces = np.einsum("nij,nij->n", rotations[1:], rotations[:-1])
    return np.degrees(np.arccos(np.clip((traces - 1) / 2, -1, 1)))
