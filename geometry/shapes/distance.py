"""Distances from points to a shape, and between two shapes.

A point is projected by a damped Newton's method on the squared distance, started from the nearest samples.
A maximum is refined by pattern search from the highest samples. Both are local methods, so a feature that
lies wholly between samples can be missed.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, blocks, divide, dot, norm
from .net import ControlNet

_MAX_STEPS = 60
# A descent ends after this many steps that get no closer, as where all of a sphere is equally near.
_MAX_IDLE_STEPS = 3
# Distances that differ by less than this fraction are equal to within rounding.
_EPSILON = 1e-15
# Newton's method needs a Hessian whose determinant is above this fraction of the first fundamental form's.
# Elsewhere that form takes over, which gives the Gauss-Newton step and always leads downhill.
_MIN_CONVEXITY = 1e-3

# How many samples a projection starts from.
_CURVE_SEEDS = 6
_PATCH_SEEDS = 24
# The stages of a projection: how many steps the candidates take, and how many of them remain afterwards.
_PROJECTION_STAGES = ((3, 3), (_MAX_STEPS, 1))
_DISTANCES_PER_BLOCK = 2_000_000


def project_locally(
    shape: ControlNet, targets: Array, parameters: Array, steps: int = _MAX_STEPS, slack: float = 0.0
) -> tuple[Array, Array]:
    """From a row of parameters for each target, find the locally nearest point: its parameters and distance.

    This is Newton's method, with the step shortened while it fails to get closer. A step of less than `slack`
    times the distance is not taken, since it would change the distance by only the square of that fraction.
    """
    parameters = parameters.copy()
    distances, moves, move_lengths = _newton_step(shape, targets, parameters)
    damping = np.ones(len(parameters))  # the fraction of its move that each point tries next
    idle_steps = np.zeros(len(parameters), int)
    active = np.flatnonzero((distances > shape._noise * 1e-2) & (move_lengths >= slack * distances))
    for _ in range(steps):
        if not len(active):
            break
        trials = shape._confine(parameters[active] + damping[active, None] * moves[active])
        trial_distances, trial_moves, trial_move_lengths = _newton_step(shape, targets[active], trials)
        closer = trial_distances <= distances[active] * (1 + _EPSILON)

        change = np.abs(distances[active] - trial_distances)
        idle_steps[active] = np.where(change <= _EPSILON * trial_distances, idle_steps[active] + 1, 0)
        above_noise = move_lengths[active] * damping[active] > 10 * shape._noise
        has_moved = (trials != parameters[active]).any(axis=1)
        may_improve = ~closer | (change >= slack**2 * trial_distances)
        continuing = above_noise & has_moved & may_improve & (idle_steps[active] < _MAX_IDLE_STEPS)

        improved = active[closer]
        parameters[improved] = trials[closer]
        distances[improved] = trial_distances[closer]
        moves[improved] = trial_moves[closer]
        move_lengths[improved] = trial_move_lengths[closer]
        damping[active] = np.where(closer, np.minimum(2 * damping[active], 1), damping[active] / 4)

        worth_taking = move_lengths[active] * damping[active] >= slack * distances[active]
        active = active[continuing & worth_taking]
    return parameters, distances


def _newton_step(shape: ControlNet, targets: Array, parameters: Array) -> tuple[Array, Array, Array]:
    """The distance to each target, the step in the parameters, and how far that step moves the point."""
    if parameters.shape[1] == 1:
        return _curve_newton_step(shape, targets, parameters)
    return _patch_newton_step(shape, targets, parameters)


def _curve_newton_step(curve: ControlNet, targets: Array, t: Array) -> tuple[Array, Array, Array]:
    point, velocity, acceleration = curve._jet(t, (2,)).values()
    offset = point - targets
    speed_squared = dot(velocity, velocity)
    hessian = speed_squared + dot(acceleration, offset)
    convex = hessian > _MIN_CONVEXITY * speed_squared
    step = -divide(dot(velocity, offset), np.where(convex, hessian, speed_squared))
    return norm(offset), step[:, None], np.abs(step) * np.sqrt(speed_squared)


def _patch_newton_step(patch: ControlNet, targets: Array, uv: Array) -> tuple[Array, Array, Array]:
    jet = patch._jet(uv, (2, 2), max_total_order=2)
    offset = jet[0, 0] - targets
    du, dv = jet[1, 0], jet[0, 1]
    # Symmetric 2×2 matrices are stored as their three entries uu, uv and vv.
    first_form = np.array([dot(du, du), dot(du, dv), dot(dv, dv)])
    hessian = first_form + [dot(jet[orders], offset) for orders in ((2, 0), (1, 1), (0, 2))]
    convex = (hessian[0] > 0) & (_determinant(hessian) > _MIN_CONVEXITY * _determinant(first_form))
    h_uu, h_uv, h_vv = np.where(convex, hessian, first_form)
    # At a pole one derivative vanishes, which would make the matrix singular.
    regularisation = 1e-12 * (h_uu + h_vv)
    h_uu = h_uu + regularisation
    h_vv = h_vv + regularisation

    # Solve H step = -gradient by Cramer's rule.
    gradient_u, gradient_v = dot(du, offset), dot(dv, offset)
    numerators = np.array([h_uv * gradient_v - h_vv * gradient_u, h_uv * gradient_u - h_uu * gradient_v])
    step = divide(numerators, h_uu * h_vv - h_uv * h_uv).T
    return norm(offset), step, norm(step[:, :1] * du + step[:, 1:] * dv)


def _determinant(symmetric: Array) -> Array:
    return symmetric[0] * symmetric[2] - symmetric[1] ** 2


def nearest(shape: ControlNet, targets: Array) -> tuple[Array, Array]:
    """The parameters of the point that is nearest to each target, and its distance.

    Many of the nearest samples take a few Newton steps, and the best of those continue until they converge.
    """
    parameters, candidate_count = _seed_parameters(shape, targets)
    for steps, remaining_count in _PROJECTION_STAGES:
        parameters, distances = project_locally(
            shape, np.repeat(targets, candidate_count, axis=0), parameters, steps
        )
        ranking = distances.reshape(-1, candidate_count).argsort(axis=1)
        first_candidates = candidate_count * np.arange(len(targets))
        best = (ranking[:, :remaining_count] + first_candidates[:, None]).ravel()
        parameters = parameters[best]
        candidate_count = remaining_count
    return parameters, distances[best]


def _seed_parameters(shape: ControlNet, targets: Array) -> tuple[Array, int]:
    """The samples nearest to each target, one target after another, and how many each target has."""
    samples = shape._samples(4)
    is_curve = samples.shape[1] == 1
    if not is_curve:  # start just inside the boundary, since at a pole no direction is better than another
        samples = samples + 1e-3 * (samples.mean(axis=0) - samples)
    points = shape._at(samples)
    centre = points.mean(axis=0)
    points = points - centre
    seed_count = min(_CURVE_SEEDS if is_curve else _PATCH_SEEDS, len(samples) - 1)
    seeds = np.empty((len(targets), seed_count), dtype=int)
    for block in blocks(len(targets), _DISTANCES_PER_BLOCK // len(points)):
        # Squared distances, indexed [target, sample], without the term that depends on the target alone.
        scores = dot(points, points) - 2 * (targets[block] - centre) @ points.T
        if is_curve:  # one seed at each local minimum is enough, so the other samples get a penalty
            padded = np.pad(scores, ((0, 0), (1, 1)), constant_values=np.inf)
            is_local_minimum = (scores <= padded[:, :-2]) & (scores <= padded[:, 2:])
            scores = np.where(is_local_minimum, scores, scores + 0.01 * shape.size**2)
        seeds[block] = np.argpartition(scores, seed_count, axis=1)[:, :seed_count]
    return samples[seeds.ravel()], seed_count


def hausdorff(first: ControlNet, second: ControlNet) -> float:
    """The greatest distance from either shape to the other."""
    return max(_directed_hausdorff(first, second), _directed_hausdorff(second, first))


def _directed_hausdorff(source: ControlNet, target: ControlNet) -> float:
    def distances_to_target(parameters: Array) -> Array:
        return nearest(target, source._at(parameters))[1]

    return peak(source, distances_to_target, seed_count=8, rounds=7)


def peak(shape: ControlNet, measure: Callable[[Array], Array], seed_count: int, rounds: int) -> float:
    """The maximum of a function of the shape's parameters, by pattern search from the highest samples."""
    has_grid_of_points = shape.points.ndim > 2
    samples = shape._samples(2 if has_grid_of_points else 4)
    dimensions = samples.shape[1]
    spacing = sample_spacing(samples)
    pattern = search_pattern(dimensions)
    parameters = samples[np.argsort(measure(samples))[-seed_count:]]
    for round_index in range(rounds):
        trials = parameters[:, None] + pattern * spacing / 2**round_index
        trials = shape._confine(trials.reshape(-1, dimensions))
        values = measure(trials)
        parameters = trials[argmax_per_group(values, len(parameters))]
    return float(values.max())


def sample_spacing(samples: Array) -> Array:
    """For each column of parameters, the largest gap between its values."""
    return np.array([np.diff(np.unique(column)).max() for column in samples.T])


def search_pattern(dimensions: int) -> Array:
    """The offsets that a pattern search tries, as rows: a grid with five values from -1 to 1 on each axis."""
    axes = [np.linspace(-1, 1, 5)] * dimensions
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, dimensions)


def argmax_per_group(values: Array, group_count: int) -> Array:
    """For equal groups laid end to end, the index in `values` of each group's maximum."""
    by_group = values.reshape(group_count, -1)
    return by_group.argmax(axis=1) + by_group.shape[1] * np.arange(group_count)
