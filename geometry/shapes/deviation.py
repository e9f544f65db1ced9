"""How far a change has moved a shape: an estimate of the Hausdorff distance between the old and the new.

The two are alike, so each sample is projected onto the other shape by a local descent from the parameters
that correspond to it, with no global search. A pattern search then refines the farthest samples. A local
projection is never nearer than the true one, but a maximum between samples may be missed.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Array, norm
from ..errors import ToleranceError
from ..limits import MAX_POINTS, TOUCHING
from .distance import argmax_per_group, project_locally, sample_spacing, search_pattern
from .net import ControlNet

#: From rows of parameters on one shape to the corresponding ones on the other.
Mapping = Callable[[Array], Array]

# All shapes together get about this many samples; each gets an equal part, within these bounds.
_TOTAL_SAMPLES = 25_000
_MIN_EQUAL_SAMPLES = 400
_MAX_EQUAL_SAMPLES = 1500
# A large net gets two samples for each control point instead, up to this many.
_MAX_LARGE_NET_SAMPLES = 12_000

_DESCENT_STEPS = 12
_FIRST_DESCENT_SLACK = 0.1
# The pattern search runs on this many shapes, from this many samples on each.
_REFINED_SHAPES = 2
_REFINED_SAMPLES = 6
# A sample that reaches this fraction of the greatest distance may still exceed it after refinement.
_CANDIDATE_FRACTION = 0.9
# Samples that are this many times within a tolerance leave no doubt about what lies between them.
_SAFETY_FACTOR = 4


class _PatternSearchEffort(NamedTuple):
    rounds: int
    descent_slack: float


_QUICK = _PatternSearchEffort(rounds=4, descent_slack=0.01)
_THOROUGH = _PatternSearchEffort(rounds=7, descent_slack=5e-4)


class ShapeChange(NamedTuple):
    """A shape before and after a change. Without the mappings, equal parameters correspond."""

    old: ControlNet
    new: ControlNet
    #: From parameters on the old shape to those on the new one.
    forward: Mapping | None = None
    #: From parameters on the new shape to those on the old one.
    backward: Mapping | None = None


class _DeviationSamples(NamedTuple):
    """Samples of one shape, each paired with a point of another. d is 1 for curves and 2 for patches."""

    source: ControlNet
    target: ControlNet
    #: (d,) the largest gap between the original samples, in each parameter of the source
    spacing: Array
    #: (n, d) the parameters of the samples
    source_parameters: Array
    #: (n, d) for each sample, the parameters of the nearest point of the target that is known so far
    target_parameters: Array
    #: (n,) the distance between the points of each pair
    distances: Array

    @property
    def max_distance(self) -> float:
        return float(self.distances.max())


def max_deviation(pairs: Iterable[ShapeChange], thorough: bool = False) -> float:
    """The deviation: the greatest distance between the two shapes of any pair, in either direction.

    Unless `thorough`, a large shape is measured at only some of its samples.
    """
    directions = []
    for old, new, forward, backward in pairs:
        directions.append((old, new, forward))
        directions.append((new, old, backward))
    if thorough:
        sample_count = MAX_POINTS
        effort = _THOROUGH
    else:
        sample_count = int(np.clip(_TOTAL_SAMPLES // len(directions), _MIN_EQUAL_SAMPLES, _MAX_EQUAL_SAMPLES))
        effort = _QUICK
    sample_sets = [_sample(source, target, mapping, sample_count) for source, target, mapping in directions]

    candidates: list[_DeviationSamples] = []
    for samples in _farthest_first(sample_sets):
        if not candidates and samples.max_distance <= TOUCHING * samples.source.size:
            # Even the farthest has moved less than Blender can store.
            return _refine_maximum(_project_farthest(samples, 0), _QUICK)
        threshold = _CANDIDATE_FRACTION * candidates[0].max_distance if candidates else 0.0
        if samples.max_distance > threshold:  # projecting can only make distances smaller
            candidates = _farthest_first([*candidates, _project_farthest(samples, threshold)])
    return max(_refine_maximum(samples, effort) for samples in candidates[:_REFINED_SHAPES])


def _farthest_first(sample_sets: list[_DeviationSamples]) -> list[_DeviationSamples]:
    return sorted(sample_sets, key=lambda samples: -samples.max_distance)


def _sample(
    source: ControlNet, target: ControlNet, mapping: Mapping | None, sample_count: int
) -> _DeviationSamples:
    """Pair samples of the source with the corresponding points of the target."""
    count_for_net = min(2 * source.weights.size, _MAX_LARGE_NET_SAMPLES)
    parameters = source._limited_samples(max(sample_count, count_for_net))
    spacing = sample_spacing(parameters)
    target_parameters = target._confine(mapping(parameters) if mapping else parameters)
    distances = norm(source._at(parameters) - target._at(target_parameters))
    return _DeviationSamples(source, target, spacing, parameters, target_parameters, distances)


def _project_farthest(samples: _DeviationSamples, min_distance: float) -> _DeviationSamples:
    """Project the samples that are at least so far from the target, and keep the few that stay farthest."""
    chosen = samples.distances >= min_distance
    parameters = samples.source_parameters[chosen]
    projections, distances = project_locally(
        samples.target,
        samples.source._at(parameters),
        samples.target_parameters[chosen],
        _DESCENT_STEPS,
        _FIRST_DESCENT_SLACK,
    )
    farthest = distances.argsort()[-_REFINED_SAMPLES:]
    return samples._replace(
        source_parameters=parameters[farthest],
        target_parameters=projections[farthest],
        distances=distances[farthest],
    )


def _refine_maximum(samples: _DeviationSamples, effort: _PatternSearchEffort) -> float:
    """The greatest distance near the samples, by a pattern search that shrinks to a third in each round."""
    source, target, spacing, parameters, projections, distances = samples
    sample_count, dimensions = parameters.shape
    pattern = search_pattern(dimensions)
    for round_index in range(effort.rounds):
        trials = parameters[:, None] + pattern * spacing / 3**round_index
        trials = source._confine(trials.reshape(-1, dimensions))
        starts = projections.repeat(len(pattern), axis=0)
        projections, distances = project_locally(
            target, source._at(trials), starts, _DESCENT_STEPS, effort.descent_slack
        )
        best = argmax_per_group(distances, sample_count)
        parameters = trials[best]
        projections = projections[best]
    return float(distances.max())


def require_within(original: ControlNet, result: ControlNet, tolerance: float, action: str) -> None:
    """Raise ToleranceError if the result deviates too far. Equal parameters must correspond on the two."""
    if original.weights.min() > 0 and result.weights.min() <= 0:
        raise ToleranceError(f"{action} would need weights of zero or less")
    parameters = original._samples(2)
    allowed = max(tolerance, 1e2 * original._noise)
    if _SAFETY_FACTOR * norm(original._at(parameters) - result._at(parameters)).max() <= allowed:
        return
    deviation = max_deviation([ShapeChange(original, result)], thorough=True)
    if deviation > allowed:
        raise ToleranceError(
            f"{action} would move the shape by {deviation:.3g}, more than the tolerance of {tolerance:.3g}",
            deviation,
        )
