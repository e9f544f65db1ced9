"""The tree of parts in a CAD file, with the matrix of each copy. Lengths are in metres."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ..geometry import Shape
from ..geometry.arrays import Array

Rgb = tuple[float, float, float]


@dataclass(eq=False)
class CadBody:
    """A solid, or other shapes that belong together. `colours` are sRGB, one for each shape."""

    name: str
    shapes: list[Shape] = field(default_factory=list)
    colours: list[Rgb | None] = field(default_factory=list)


@dataclass(eq=False)
class CadGroup:
    """An assembly of bodies and other groups. The same one may be a member several times."""

    name: str
    #: Each with a (4, 4) matrix from its coordinates to the group's.
    members: list[tuple["CadBody | CadGroup", Array]] = field(default_factory=list)


def material_name(colour: Rgb | None) -> str:
    """Such as "Colour FF6633". Empty for no colour."""
    if not colour:
        return ""
    return "Colour " + "".join(f"{round(255 * channel):02X}" for channel in colour)


def body_instances(group: CadGroup, matrix: Array) -> Iterator[tuple[CadBody, Array]]:
    """Every copy of every body within a group, with its world matrix. `matrix` is the group's."""
    for member, local_matrix in group.members:
        if isinstance(member, CadBody):
            yield member, matrix @ local_matrix
        else:
            yield from body_instances(member, matrix @ local_matrix)
