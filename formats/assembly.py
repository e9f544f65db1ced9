"""The parts that a CAD file holds, and where copies of them stand. Lengths are metres."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ..geometry import Shape
from ..geometry.arrays import Array

Rgb = tuple[float, float, float]


@dataclass(eq=False)
class CadBody:
    """A solid, or what else belongs together. `colours` are sRGB, one for each shape."""

    name: str
    shapes: list[Shape] = field(default_factory=list)
    colours: list[Rgb | None] = field(default_factory=list)


@dataclass(eq=False)
class CadGroup:
    """Bodies, and other groups, each with its matrix. Either may stand in several places."""

    name: str
    members: list[tuple["CadBody | CadGroup", Array]] = field(default_factory=list)


def material_name(colour: Rgb | None) -> str:
    return "Colour " + "".join(f"{round(255 * channel):02X}" for channel in colour) if colour else ""


def placed_bodies(group: CadGroup, matrix: Array) -> Iterator[tuple[CadBody, Array]]:
    for member, own in group.members:
        if isinstance(member, CadBody):
            yield member, matrix @ own
        else:
            yield from placed_bodies(member, matrix @ own)
