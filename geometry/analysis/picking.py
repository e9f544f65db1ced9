"""Find the point of a shape that lies under a pixel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, divide, norm
from ..shapes.kinds import Shape
from ..shapes.trimmed import Trimmed

_SEED_COUNT = 48
_NEWTON_STEPS = 16
# Seeds are moved this fraction toward the middle of the domain. On a pole they would all be one point,
# from which only one direction leads on.
_SEED_INSET = 0.01
# Points within this many pixels count as hits, and among hits the one in front wins.
_HIT_RADIUS = 0.5
# Pixels added to the distance of a point that is trimmed away, so that a shape behind the hole wins.
_HOLE_PENALTY = 1000
# The screen coordinates of a point behind the eye.
_OFF_SCREEN = 1e9


class PickResult(NamedTuple):
    """A point on one of several shapes."""

    #: The index of the shape.
    shape_index: int
    #: (1,) or (2,): a row of parameters, as a `Mesh` has them.
    parameters: Array
    #: (3,) in space.
    point: Array
    #: The distance from the pixel on the screen, in pixels.
    pixel_distance: float


def on_screen(points: Array, view: Array) -> Array:
    """Rows (x, y, depth) under a 4×4 matrix, in pixels. Points behind the eye are put far off the screen."""
    rows = points @ view[:, :3].T + view[:, 3]
    weights = rows[..., 3:]
    return np.where(weights > 0, divide(rows[..., :3], weights), _OFF_SCREEN)


def pick(shapes: Sequence[Shape], view: Array, pixel: Array) -> PickResult:
    """The frontmost point under the pixel, or else the one nearest to it. There must be a shape."""
    # A shape stays within the box round its net, so one whose box is far away need not be searched.
    box_distances = norm(np.array([_offset_from_box(shape, view, pixel) for shape in shapes]))
    candidates: list[PickResult] = []
    depths = []
    best_distance = np.inf
    for index in np.argsort(box_distances).tolist():
        if box_distances[index] > max(best_distance, _HIT_RADIUS):
            break
        shape = shapes[index]
        parameters, distance, depth = _pick_on_shape(shape, view, pixel)
        candidates.append(PickResult(index, parameters, shape._at(parameters[None])[0], distance))
        depths.append(depth)
        best_distance = min(best_distance, distance)
    distances = np.array([candidate.pixel_distance for candidate in candidates])
    return candidates[_best_candidate(distances, np.array(depths))]


def _offset_from_box(shape: Shape, view: Array, pixel: Array) -> Array:
    """The offset to the pixel from the box round the shape's control net on the screen; zero inside it."""
    net = on_screen(shape.points.reshape(-1, 3), view)[:, :2]
    return pixel - np.clip(pixel, net.min(axis=0), net.max(axis=0))


def _best_candidate(distances: Array, depths: Array) -> int:
    """The index of the frontmost hit, or if there is none, of the candidate nearest to the pixel."""
    return int(np.lexsort((depths, np.maximum(distances, _HIT_RADIUS)))[0])


def _pick_on_shape(shape: Shape, view: Array, pixel: Array) -> tuple[Array, float, float]:
    """The parameters of the shape's best point, its distance from the pixel, and its depth.

    Damped Gauss-Newton iteration minimises the distance on the screen, starting from the nearest samples.
    """

    def project(parameters: Array) -> Array:
        return on_screen(shape._at(parameters), view)

    def pixel_distances(screen_points: Array) -> Array:
        return norm(screen_points[:, :2] - pixel)

    samples = shape._samples(2)
    domain_centre = samples.mean(axis=0)
    seeds = samples + _SEED_INSET * (domain_centre - samples)
    parameters = seeds[np.argsort(pixel_distances(project(seeds)))[:_SEED_COUNT]]
    screen_points = project(parameters)
    delta = 1e-6 * np.ptp(samples, axis=0)
    step_scales = np.ones(len(parameters))
    for _ in range(_NEWTON_STEPS):
        # Finite differences are taken toward the middle of the domain, so that they stay inside it.
        deltas = np.where(parameters < domain_centre, delta, -delta)
        differences = [
            project(parameters + deltas * axis)[:, :2] - screen_points[:, :2] for axis in np.eye(len(delta))
        ]
        jacobians = np.stack(differences, axis=-1)
        residuals = pixel - screen_points[:, :2]
        steps = (np.linalg.pinv(jacobians, 1e-6) @ residuals[..., None])[..., 0]  # in units of `deltas`
        trials = shape._confine(parameters + step_scales[:, None] * steps * deltas)
        trial_points = project(trials)
        improved = pixel_distances(trial_points) < pixel_distances(screen_points)
        parameters[improved] = trials[improved]
        screen_points[improved] = trial_points[improved]
        step_scales = np.where(improved, 1, step_scales / 3)

    distances = pixel_distances(screen_points)
    if isinstance(shape, Trimmed):
        distances[~shape._contains(parameters)] += _HOLE_PENALTY
    depths = screen_points[:, 2]
    best = _best_candidate(distances, depths)
    return parameters[best], float(distances[best]), float(depths[best])
