"""The tree of parts in a CAD file, with the matrix of each copy. Lengths are in metres."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from ..geometry import GeometryError, Mesh, Shape, checks
from ..geometry.arrays import Array

#: Red, green and blue in sRGB, from 0 to 1. A colour that is not opaque has its alpha after them.
Colour = tuple[float, ...]

_COLOUR_NAME = re.compile(r"Colour ((?:[0-9A-F]{2}){3,4})")


@dataclass(eq=False)
class CadBody:
    """A solid, or other shapes that belong together. `colours` has one for each shape, or is empty."""

    name: str
    shapes: list[Shape] = field(default_factory=list)
    colours: list[Colour | None] = field(default_factory=list)
    #: Whether the file says that it is closed
    is_solid: bool = False
    is_hidden: bool = False
    #: Ready-made triangles, if the file has no exact faces. Its `face_shapes` are indices into `colours`.
    mesh: Mesh | None = None
    #: The body whose geometry this one shares, with another name, other colours, or hidden
    variant_of: "CadBody | None" = None

    @property
    def original(self) -> "CadBody":
        """The body that it is a variant of, or else itself."""
        return self.variant_of or self


@dataclass(eq=False)
class CadGroup:
    """An assembly of bodies and other groups. The same one may be a member several times.

    Copies that only differ in their names are groups with one list of `members` between them.
    """

    name: str
    #: Each with a (4, 4) matrix from its coordinates to the group's.
    members: list[tuple["CadBody | CadGroup", Array]] = field(default_factory=list)


def material_name(colour: Colour | None) -> str:
    """Such as "Colour FF6633", or "Colour FF663380" if it is half transparent. Empty for no colour."""
    if not colour:
        return ""
    return "Colour " + "".join(f"{round(255 * channel):02X}" for channel in colour)


def colour_named(material: str) -> Colour | None:
    """The inverse of `material_name`. None for any other name."""
    match = _COLOUR_NAME.fullmatch(material)
    return tuple(channel / 255 for channel in bytes.fromhex(match[1])) if match else None


def checked_colour(colour: Colour) -> Colour:
    channels = checks.numbers(colour, "a colour")
    if channels.shape not in ((3,), (4,)) or channels.min() < 0 or channels.max() > 1:
        raise GeometryError(f"Expected a colour to be 3 or 4 numbers from 0 to 1, got {channels.tolist()}")
    return tuple(channels[:3].tolist() if (channels[3:] == 1).all() else channels.tolist())


def body_instances(group: CadGroup, matrix: Array) -> Iterator[tuple[CadBody, Array]]:
    """Every copy of every body within a group, with its world matrix. `matrix` is the group's."""
    for member, local_matrix in group.members:
        if isinstance(member, CadBody):
            yield member, matrix @ local_matrix
        else:
            yield from body_instances(member, matrix @ local_matrix)


def variant(body: CadBody, colours: list[Colour | None], is_hidden: bool) -> CadBody:
    """The body in another style; or the body itself, if that is the style it has."""
    if (colours, is_hidden) == (body.colours, body.is_hidden):
        return body
    return replace(body, colours=colours, is_hidden=is_hidden, variant_of=body.original)


def restyled(group: CadGroup, restyle: Callable[[CadBody], CadBody]) -> CadGroup:
    """A copy of a group in which every body is replaced. What was shared within it stays shared."""
    copies: dict[CadBody | CadGroup, CadBody | CadGroup] = {}

    def copy_of(member: CadBody | CadGroup) -> CadBody | CadGroup:
        if member not in copies:
            copies[member] = restyle(member) if isinstance(member, CadBody) else copy_of_group(member)
        return copies[member]

    def copy_of_group(group: CadGroup) -> CadGroup:
        return CadGroup(group.name, [(copy_of(member), matrix) for member, matrix in group.members])

    return copy_of_group(group)
