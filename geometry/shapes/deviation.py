"""How far a change has moved a shape.

Old and new are alike, so the foot of each point is found by sliding from the place that corresponds to it.
That needs no global search. No foot is nearer than the true one, but a peak between samples may be missed.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Array, norm
from ..errors import ToleranceError
from ..limits import MAX_POINTS, TOUCHING
from .distance import descend
from .net import ControlNet

#: From the places on one shape to those on the other.
Mapping = Callable[[Array], Array]
# Samples: of a small net, among many shapes and alone; of all small nets; and of the largest.
_FEWEST, _IN_ALL, _MOST = (400, 1500), 25_000, 12_000
_CLIMBED, _CLIMBERS = 2, 6  # shapes, and places on each
_QUICK, _THOROUGH = (4, 0.01), (7, 5e-4)  # steps uphill, and the slack of their descents
_STEPS, _ROUGH = 12, 0.1  # of a descent, and its slack at first
_NEARLY = 0.9  # of the farthest sample: climbing from there may still overtake it
# Samples that are this many times within a tolerance leave no doubt about what lies between them.
_CLEARLY = 4


class Twins(NamedTuple):
    """Without the mappings, equal parameters correspond."""

    old: ControlNet
    new: ControlNet
    forward: Mapping | None = None
    backward: Mapping | None = None


class _Survey(NamedTuple):
    """Places on the source, some on the target, and the distances between them."""

    source: ControlNet
    target: ControlNet
    spacing: Array
    places: Array
    feet: Array
    distances: Array

    @property
    def farthest(self) -> float:
        return float(self.distances.max())


def drift(pairs: Iterable[Twins], thorough: bool = False) -> float:
    """The greatest distance from any of the shapes to its twin. Unless `thorough`, a large one is sampled."""
    ways = [
        way for old, new, forward, backward in pairs for way in ((old, new, forward), (new, old, backward))
    ]
    slid: list[_Survey] = []
    fewest = MAX_POINTS if thorough else int(np.clip(_IN_ALL // len(ways), *_FEWEST))
    for survey in sorted((_sampled(*way, fewest) for way in ways), key=lambda survey: -survey.farthest):
        if survey.farthest <= TOUCHING * survey.source.size and not slid:  # below what Blender can store
            return _climbed(_slid(survey, 0), *_QUICK)
        known = slid[0].farthest if slid else 0.0
        if survey.farthest > _NEARLY * known:  # sliding only makes distances less
            slid = sorted([*slid, _slid(survey, _NEARLY * known)], key=lambda survey: -survey.farthest)
    return max(_climbed(survey, *_THOROUGH if thorough else _QUICK) for survey in slid[:_CLIMBED])


def _sampled(source: ControlNet, target: ControlNet, mapping: Mapping | None, fewest: int) -> _Survey:
    places = source._some_samples(max(fewest, min(2 * source.weights.size, _MOST)))
    spacing = np.array([np.diff(np.unique(column)).max() for column in places.T])
    feet = target._confine(mapping(places) if mapping else places)
    return _Survey(source, target, spacing, places, feet, norm(source._at(places) - target._at(feet)))


def _slid(survey: _Survey, least: float) -> _Survey:
    """The few samples that are still farthest once their feet have slid."""
    chosen = survey.distances >= least
    places = survey.places[chosen]
    feet, distances = descend(survey.target, survey.source._at(places), survey.feet[chosen], _STEPS, _ROUGH)
    top = distances.argsort()[-_CLIMBERS:]
    return survey._replace(places=places[top], feet=feet[top], distances=distances[top])


def _climbed(survey: _Survey, rounds: int, slack: float) -> float:
    source, target, spacing, places, feet, distances = survey
    count = places.shape[1]
    around = np.stack(np.meshgrid(*[np.linspace(-1, 1, 5)] * count), axis=-1).reshape(-1, count)
    for done in range(rounds):
        trials = source._confine((places[:, None] + around * spacing / 3**done).reshape(-1, count))
        feet, distances = descend(target, source._at(trials), feet.repeat(len(around), axis=0), _STEPS, slack)
        best = distances.reshape(len(places), -1).argmax(axis=1) + len(around) * np.arange(len(places))
        places, feet = trials[best], feet[best]
    return float(distances.max())


def require_within(original: ControlNet, result: ControlNet, tolerance: float, action: str) -> None:
    """For shapes on which equal parameters correspond."""
    if original.weights.min() > 0 >= result.weights.min():
        raise ToleranceError(f"{action} would need weights of zero or less")
    places, allowed = original._samples(2), max(tolerance, 1e2 * original._noise)
    if _CLEARLY * norm(original._at(places) - result._at(places)).max() <= allowed:
        return
    if (deviation := drift([Twins(original, result)], thorough=True)) > allowed:
        raise ToleranceError(
            f"{action} would move the shape by {deviation:.3g}, more than the tolerance of {tolerance:.3g}",
            deviation,
        )
