"""Distances from points to a shape, and between two shapes."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, blocks, divide, dot, norm
from .net import ControlNet

_IDLE_STEPS = 3  # that get no closer, as where all of a sphere is equally near
_SEEDS = {1: 6, 2: 24}  # by the number of parameters


def descend(
    shape: ControlNet, targets: Array, places: Array, steps: int = 60, slack: float = 0.0
) -> tuple[Array, Array]:
    """Slide each place downhill to the locally nearest one; return places and distances.

    Newton's method, with the step shortened while it fails to get closer. A step of less than `slack` times
    the distance is not worth taking: it would change the distance by the square of that share.
    """
    places = places.copy()
    distances, moves, travel = _newton_step(shape, targets, places)
    reach, idle = np.ones(len(places)), np.zeros(len(places), int)
    active = np.flatnonzero((distances > shape._noise * 1e-2) & (travel >= slack * distances))
    for _ in range(steps):
        if not len(active):
            break
        trial = shape._confine(places[active] + reach[active, None] * moves[active])
        found, next_moves, next_travel = _newton_step(shape, targets[active], trial)
        better = found <= distances[active] * (1 + 1e-15)
        moving = (travel[active] * reach[active] > 10 * shape._noise) & (trial != places[active]).any(axis=1)
        change = np.abs(distances[active] - found)
        idle[active] = np.where(change <= 1e-15 * found, idle[active] + 1, 0)
        moving &= (~better | (change >= slack**2 * found)) & (idle[active] < _IDLE_STEPS)
        ours = active[better]
        places[ours], distances[ours] = trial[better], found[better]
        moves[ours], travel[ours] = next_moves[better], next_travel[better]
        reach[active] = np.where(better, np.minimum(2 * reach[active], 1), reach[active] / 4)
        active = active[moving & (travel[active] * reach[active] >= slack * distances[active])]
    return places, distances


def _newton_step(shape: ControlNet, targets: Array, places: Array) -> tuple[Array, Array, Array]:
    """The distance, the step in the parameters, and how far that moves the point."""
    if places.shape[1] == 1:
        point, way, bend = shape._jet(places, (2,)).values()
        offset, metric = point - targets, dot(way, way)
        curving = metric + dot(bend, offset)
        step = -divide(dot(way, offset), np.where(curving > 1e-3 * metric, curving, metric))
        return norm(offset), step[:, None], np.abs(step) * np.sqrt(metric)
    jet = shape._jet(places, (2, 2), 2)
    offset, along, across = jet[0, 0] - targets, jet[1, 0], jet[0, 1]
    plain = np.array([dot(along, along), dot(along, across), dot(across, across)])
    full = plain + [dot(jet[orders], offset) for orders in ((2, 0), (1, 1), (0, 2))]
    convex = (full[0] > 0) & (full[0] * full[2] - full[1] ** 2 > 1e-3 * (plain[0] * plain[2] - plain[1] ** 2))
    a, b, d = np.where(convex, full, plain)
    a, d = a + 1e-12 * (a + d), d + 1e-12 * (a + d)  # a pole has one direction only
    pull_u, pull_v = dot(along, offset), dot(across, offset)
    step = divide(np.array([b * pull_v - d * pull_u, b * pull_u - a * pull_v]), a * d - b * b).T
    return norm(offset), step, norm(step[:, :1] * along + step[:, 1:] * across)


def nearest(shape: ControlNet, targets: Array) -> tuple[Array, Array]:
    """The nearest place to each target, and its distance.

    Many of the nearest samples take a few steps downhill, and the best of those go all the way.
    """
    samples = shape._samples(4)
    if samples.shape[1] == 2:  # just off the edges, since from a pole every way looks alike
        samples = samples + 1e-3 * (samples.mean(axis=0) - samples)
    points = shape._at(samples)
    centre = points.mean(axis=0)
    points = points - centre
    seeds = min(_SEEDS[samples.shape[1]], len(samples) - 1)
    chosen = np.empty((len(targets), seeds), dtype=int)
    for block in blocks(len(targets), 2_000_000 // len(points)):
        squares = dot(points, points) - 2 * (targets[block] - centre) @ points.T
        if samples.shape[1] == 1:  # along a curve, one seed in each dip is enough
            padded = np.pad(squares, ((0, 0), (1, 1)), constant_values=np.inf)
            dips = (squares <= padded[:, :-2]) & (squares <= padded[:, 2:])
            squares = np.where(dips, squares, squares + 0.01 * shape.size**2)
        chosen[block] = np.argpartition(squares, seeds, axis=1)[:, :seeds]
    places = samples[chosen.ravel()]
    for steps, kept in ((3, 3), (60, 1)):
        places, distances = descend(shape, np.repeat(targets, seeds, axis=0), places, steps)
        best = (
            distances.reshape(-1, seeds).argsort(axis=1)[:, :kept] + seeds * np.arange(len(targets))[:, None]
        ).ravel()
        places, seeds = places[best], kept
    return places, distances[best]


def hausdorff(first: ControlNet, second: ControlNet) -> float:
    """The greatest distance from either shape to the other."""
    return max(_farthest(first, second), _farthest(second, first))


def _farthest(source: ControlNet, target: ControlNet) -> float:
    return peak(source, lambda places: nearest(target, source._at(places))[1], climbers=8, rounds=7)


def peak(shape: ControlNet, measure: Callable[[Array], Array], climbers: int, rounds: int) -> float:
    """The greatest value of a function of place, by pattern search from the highest samples."""
    places = shape._samples(2 if shape.points.ndim > 2 else 4)
    count = places.shape[1]
    radius = np.array([np.diff(np.unique(column)).max() for column in places.T])
    around = np.stack(np.meshgrid(*[np.linspace(-1, 1, 5)] * count), axis=-1).reshape(-1, count)
    places = places[np.argsort(measure(places))[-climbers:]]
    for done in range(rounds):
        trials = shape._confine((places[:, None] + around * radius / 2**done).reshape(-1, count))
        values = measure(trials).reshape(len(places), -1)
        places = trials[values.argmax(axis=1) + len(around) * np.arange(len(places))]
    return float(values.max())
