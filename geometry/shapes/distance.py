"""Distances from points to a shape, and between two shapes."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, blocks, divide, dot, norm
from ..errors import ToleranceError
from .net import Net

_SEEDS = {1: 6, 2: 24}  # by the number of parameters


def descend(shape: Net, targets: Array, places: Array, steps: int = 60) -> tuple[Array, Array]:
    """Slide each place downhill to the locally nearest one; return places and distances.

    Newton's method, with the step halved while it fails to get closer.
    """
    places = places.copy()
    distances = norm(shape._at(places) - targets)
    reach = np.ones(len(places))
    active = np.flatnonzero(distances > shape._noise * 1e-2)
    for _ in range(steps):
        if not len(active):
            break
        step, travel = _newton_step(shape, targets[active], places[active])
        trial = shape._confine(places[active] + reach[active, None] * step)
        found = norm(shape._at(trial) - targets[active])
        better = found <= distances[active] * (1 + 1e-15)
        moving = (travel * reach[active] > 10 * shape._noise) & (trial != places[active]).any(axis=1)
        places[active[better]], distances[active[better]] = trial[better], found[better]
        reach[active] = np.where(better, np.minimum(2 * reach[active], 1), reach[active] / 4)
        active = active[moving]
    return places, distances


def _newton_step(shape: Net, targets: Array, places: Array) -> tuple[Array, Array]:
    """The step in the parameters, and how far it moves the point."""
    count = places.shape[1]
    axes = np.eye(count, dtype=int)
    jet = shape._jet(places, (2,) * count, 2)
    offset = jet[(0,) * count] - targets
    first = np.stack([jet[tuple(axis)] for axis in axes], axis=1)
    metric = first @ first.transpose(0, 2, 1)
    bending = np.array([[dot(jet[tuple(a + b)], offset) for a in axes] for b in axes])
    hessian = metric + bending.transpose(2, 0, 1)
    convex = (hessian[:, 0, 0] > 0) & (np.linalg.det(hessian) > 1e-3 * np.linalg.det(metric))
    matrix = np.where(convex[:, None, None], hessian, metric)
    slope = dot(first, offset[:, None])
    if count == 1:
        step = -divide(slope, matrix[:, 0])
    else:
        (a, b), (_, d) = matrix.transpose(1, 2, 0)
        a, d = a + 1e-12 * (a + d), d + 1e-12 * (a + d)  # a pole has one direction only
        turned = np.column_stack([d * slope[:, 0] - b * slope[:, 1], a * slope[:, 1] - b * slope[:, 0]])
        step = -divide(turned, (a * d - b * b)[:, None])
    return step, norm(np.einsum("mk,mkc->mc", step, first))


def nearest(shape: Net, targets: Array) -> tuple[Array, Array]:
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


def hausdorff(first: Net, second: Net, aligned: bool = False) -> float:
    """The greatest distance from either shape to the other.

    `aligned` says that equal parameters give nearby points, which spares the global search.
    """
    return max(_farthest(first, second, aligned), _farthest(second, first, aligned))


def _farthest(source: Net, target: Net, aligned: bool) -> float:
    def measure(places: Array) -> Array:
        points = source._at(places)
        return (descend(target, points, places) if aligned else nearest(target, points))[1]

    return peak(source, measure, climbers=8, rounds=7)


def peak(shape: Net, measure: Callable[[Array], Array], climbers: int, rounds: int) -> float:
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


def require_within(original: Net, result: Net, tolerance: float, action: str) -> None:
    if original.weights.min() > 0 >= result.weights.min():
        raise ToleranceError(f"{action} would need weights of zero or less")
    deviation = hausdorff(original, result, aligned=True)
    if deviation > max(tolerance, 1e2 * original._noise):
        raise ToleranceError(
            f"{action} would move the shape by {deviation:.3g}, more than the tolerance of {tolerance:.3g}",
            deviation,
        )
