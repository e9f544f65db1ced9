"""Carry material slots over from an object's old shapes to the ones that replace them."""

from ...geometry import Shape, Trimmed
from ...geometry.analysis.similarity import most_similar


def inherited_slots(old: list[Shape], slots: list[int], new: list[Shape]) -> list[int]:
    """For each new shape, the slot of the old one that it most likely comes from.

    If all keep their type and degree, that is the one with the same index. Otherwise it is the most similar
    in position and extent, so an entirely new face gets the slot of the nearest one of its kind.
    """
    if len(set(slots)) <= 1:
        only_slot = slots[0] if slots else 0
        return [only_slot] * len(new)
    if _types_and_degrees(old) == _types_and_degrees(new) and not _has_split_surface(old):
        return slots
    return [slots[index] for index in most_similar(old, new)]


def _types_and_degrees(shapes: list[Shape]) -> list[tuple[type, object]]:
    return [(type(shape), shape.degree) for shape in shapes]


def _has_split_surface(shapes: list[Shape]) -> bool:
    """Whether several trimmed patches have the same surface. Such pieces may come in any order."""
    nets = [shape.points.tobytes() for shape in shapes if isinstance(shape, Trimmed)]
    return len(set(nets)) < len(nets)
