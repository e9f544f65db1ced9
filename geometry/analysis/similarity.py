"""Match shapes to the most similar among others, by a nearest-neighbour search over a few features.

The features are bounding boxes and the kind of shape, compared by the sum of their absolute differences.
This is a heuristic: it cannot tell apart shapes of one kind that fill the same box.
"""

import numpy as np

from ..arrays import Array
from ..shapes.axis import bases_of
from ..shapes.curve import Curve
from ..shapes.kinds import Shape, size_of
from ..shapes.trimmed import Trimmed

# Trimmed pieces of one surface have the same control net, so its box counts for more than the boundary's.
_NET_WEIGHT = 4.0
_SAMPLES_PER_EDGE = 9


def most_similar(candidates: list[Shape], shapes: list[Shape]) -> list[int]:
    """For each shape, the index of the candidate that is closest to it in position, extent and kind."""
    size = size_of([*candidates, *shapes])
    candidate_features = np.array([_features(candidate, size) for candidate in candidates])
    indices = []
    for shape in shapes:
        distances = np.abs(candidate_features - _features(shape, size)).sum(axis=1)
        indices.append(int(distances.argmin()))
    return indices


def _features(shape: Shape, size: float) -> Array:
    """The boxes round the net and the boundary, then the kind of shape, which `size` turns into lengths."""
    net = shape.points.reshape(-1, 3)
    edges = shape.boundaries() if isinstance(shape, Trimmed) else []
    samples = [edge.evaluate(np.linspace(*edge.domain, _SAMPLES_PER_EDGE)) for edge in edges]
    boundary = np.concatenate(samples) if samples else net

    is_curve = isinstance(shape, Curve)
    periodic_axes = sum(basis.periodic for basis in bases_of(shape))
    is_curved = np.max(shape.degree) > 1
    kind = np.array([is_curve, periodic_axes, is_curved])
    return np.concatenate([_NET_WEIGHT * _bounding_box(net), _bounding_box(boundary), size * kind])


def _bounding_box(points: Array) -> Array:
    """The lowest corner followed by the highest."""
    return np.concatenate([points.min(axis=0), points.max(axis=0)])
