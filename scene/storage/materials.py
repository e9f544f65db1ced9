"""Give shapes their material slots, and keep those when the shapes are built anew."""

import numpy as np

from ...geometry import Curve, Shape, Trimmed
from ...geometry.arrays import Array
from ...geometry.shapes.axis import bases_of
from ...geometry.shapes.kinds import size_of
from .items import flat_points

# Pieces of one surface have the same control net, so that tells more than an outline does.
_NET_WEIGHT = 4.0


def inherited_slots(old: list[Shape], slots: list[int], new: list[Shape]) -> list[int]:
    """For each new shape, the slot of the old one that it most likely comes from.

    If all keep their form, that is the one in its place. Otherwise it is the most similar in position and
    extent, so a face that is new altogether takes after the nearest one of its kind.
    """
    if len(set(slots)) <= 1:
        return [slots[0] if slots else 0] * len(new)
    if list(map(_form, old)) == list(map(_form, new)) and not _has_pieces(old):
        return slots
    size = size_of([*old, *new])
    before, after = (np.array([_features(shape, size) for shape in shapes]) for shapes in (old, new))
    return [slots[int(np.abs(before - row).sum(axis=1).argmin())] for row in after]


def _form(shape: Shape) -> tuple[type, object]:
    return type(shape), shape.degree


def _has_pieces(shapes: list[Shape]) -> bool:
    """Whether a surface has been cut in several, which may come in any order."""
    nets = [shape.points.tobytes() for shape in shapes if isinstance(shape, Trimmed)]
    return len(set(nets)) < len(nets)


def _features(shape: Shape, size: float) -> Array:
    """Lengths that alike shapes have in common: boxes round the net and the outline, and the kind."""
    net = flat_points(shape)
    edges = shape.boundaries() if isinstance(shape, Trimmed) else []
    outline = np.concatenate([edge.evaluate(np.linspace(*edge.domain, 9)) for edge in edges] or [net])
    kind = [
        isinstance(shape, Curve),
        sum(basis.periodic for basis in bases_of(shape)),
        np.max(shape.degree) > 1,
    ]
    return np.concatenate([_NET_WEIGHT * _box(net), _box(outline), size * np.array(kind)])


def _box(points: Array) -> Array:
    return np.concatenate([points.min(axis=0), points.max(axis=0)])
