"""Distances from points to a shape, and between two shapes.

A point is projected by Newton's method, started from the nearest samples.
A maximum is refined by pattern search from the highest samples. Both are local methods, so a feature that
lies wholly between samples can be missed.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, blocks, dot
from ..kernel.projection import MAX_STEPS, project_points
from .net import ControlNet

_PATCH_ORDERS = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
# How many samples a projection starts from.
_CURVE_SEEDS = 6
_PATCH_SEEDS = 24
# The stages of a projection: how many steps the candidates take, and how many of them remain afterwards.
_PROJECTION_STAGES = ((3, 3), (MAX_STEPS, 1))
_DISTANCES_PER_BLOCK = 2_000_000


def project_locally(
    shape: ControlNet, targets: Array, parameters: Array, steps: int = MAX_STEPS, slack: float = 0.0
) -> tuple[Array, Array]:
    """From a row of parameters for each target, find the locally nearest point: its parameters and distance.

    `steps` and `slack` are those of `project_points`.
    """

    def jets(_chosen: Array, trials: Array) -> Array:
        if trials.shape[1] == 1:
            return np.array(list(shape._jet(trials, (2,)).values()))
        jet = shape._jet(trials, (2, 2), max_total_order=2)
        return np.array([jet[orders] for orders in _PATCH_ORDERS])

    accuracy = shape._noise
    return project_points(
        jets, targets, parameters, accuracy, confine=shape._confine, steps=steps, slack=slack
    )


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
