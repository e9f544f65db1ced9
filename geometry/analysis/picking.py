"""The place on a shape that a point of a picture shows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, divide, norm
from ..shapes.kinds import Shape
from ..shapes.trimmed import Trimmed

_SEEDS, _STEPS, _INSET = 48, 16, 0.01
# Within this many pixels a place counts as hit, and then the one in front wins.
_HIT = 0.5
_THROUGH_A_HOLE = 1000


class Picked(NamedTuple):
    """`place` is a row of parameters, as a `Mesh` has them. `miss` is in pixels."""

    number: int
    place: Array
    point: Array
    miss: float


def on_screen(points: Array, view: Array) -> Array:
    """Pixels and depth under a 4×4 matrix. What is behind the eye goes far off to the side."""
    rows = points @ view[:, :3].T + view[:, 3]
    return np.where(rows[..., 3:] > 0, divide(rows[..., :3], rows[..., 3:]), 1e9)


def pick(shapes: Sequence[Shape], view: Array, pixel: Array) -> Picked:
    """The place that is under the pixel and in front, or else nearest to it. There must be a shape."""
    nets = [on_screen(shape.points.reshape(-1, 3), view)[:, :2] for shape in shapes]
    # A shape stays within the box round its net, so one whose box is far away need not be looked at.
    gaps = norm(np.array([pixel - np.clip(pixel, net.min(axis=0), net.max(axis=0)) for net in nets]))
    found, depths = list[Picked](), list[float]()
    for number in np.argsort(gaps).tolist():
        if found and gaps[number] > max(min(picked.miss for picked in found), _HIT):
            break
        place, miss, depth = _on_one(shapes[number], view, pixel)
        found.append(Picked(number, place, shapes[number]._at(place[None])[0], miss))
        depths.append(depth)
    return found[int(np.lexsort(np.array([depths, [max(picked.miss, _HIT) for picked in found]]))[0])]


def _on_one(shape: Shape, view: Array, pixel: Array) -> tuple[Array, float, float]:
    def seen(places: Array) -> Array:
        return on_screen(shape._at(places), view)

    samples = shape._samples(2)
    # On a pole, all seeds would be one point, from which only one way leads on.
    inner = samples + _INSET * (samples.mean(axis=0) - samples)
    places = inner[np.argsort(norm(seen(inner)[:, :2] - pixel))[:_SEEDS]]
    small, reach = 1e-6 * np.ptp(samples, axis=0), np.ones(len(places))
    here = seen(places)
    for _ in range(_STEPS):  # damped Gauss-Newton, on differences taken toward the middle of the domain
        inward = np.where(places < samples.mean(axis=0), small, -small)
        slopes = [seen(places + inward * axis)[:, :2] - here[:, :2] for axis in np.eye(len(small))]
        step = (np.linalg.pinv(np.stack(slopes, axis=-1), 1e-6) @ (pixel - here[:, :2])[..., None])[..., 0]
        trial = shape._confine(places + reach[:, None] * step * inward)
        there = seen(trial)
        better = norm(there[:, :2] - pixel) < norm(here[:, :2] - pixel)
        places[better], here[better], reach = trial[better], there[better], np.where(better, 1, reach / 3)
    misses = norm(here[:, :2] - pixel)
    if isinstance(shape, Trimmed):  # through a hole, what is behind is meant
        misses += _THROUGH_A_HOLE * ~shape._holds(places)
    best = np.lexsort((here[:, 2], np.maximum(misses, _HIT)))[0]
    return places[best], float(misses[best]), float(here[best, 2])
