"""The colours, transparency and visibility that a STEP file gives to its items (ISO 10303-46)."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from ...assembly import Colour
from ...document import FormatError
from ..reading import NAMED_COLOURS, clamped_colour
from . import schema
from .file import Entity, Reference, StepFile, decode_string, references_in

# In this order, so that a style that overrides another is met after it.
_STYLED_ITEMS = ("STYLED_ITEM", "OVER_RIDING_STYLED_ITEM", "CONTEXT_DEPENDENT_OVER_RIDING_STYLED_ITEM")
# A surface's colour wins over those that these hold.
_LESSER_STYLES = ("CURVE_STYLE", "POINT_STYLE", "SURFACE_STYLE_BOUNDARY", "SURFACE_STYLE_PARAMETER_LINE")
_MAX_STYLE_ENTITIES = 64  # searched for one colour; styles may refer to each other in a circle

#: The numbers of the usages that lead from an assembly down to one instance in it.
InstancePath = tuple[int, ...]


class InstanceStyle(NamedTuple):
    """A style that holds for an item only within one instance."""

    path: InstancePath
    item: int
    colour: Colour | None
    is_hidden: bool


class StepStyles:
    """A damaged style is ignored."""

    def __init__(self, file: StepFile, path_of: Callable[[list[Reference]], InstancePath]) -> None:
        """`path_of` tells which instance the context of a style stands for."""
        self._file = file
        self._path_of = path_of
        #: By the number of a representation, a solid, a shell, a face or a curve
        self.colours: dict[int, Colour] = {}
        self.hidden = self._invisible_items()
        self.instance_styles: list[InstanceStyle] = []
        self._colour_by_styles: dict[tuple[Reference, ...], Colour | None] = {}
        for reference in dict.fromkeys(item for kind in _STYLED_ITEMS for item in file.find_all(kind)):
            with suppress(FormatError), file.reading(reference):
                self._add_styled_item(file[reference])

    def _invisible_items(self) -> set[int]:
        """What an invisibility names, and all that is on a layer that it names."""
        found: set[int] = set()
        for reference in self._file.find_all("INVISIBILITY"):
            with suppress(FormatError), self._file.reading(reference):
                for item in references_in(self._file[reference].values):
                    found.add(item)
                    if self._file.kind_of(item) == "PRESENTATION_LAYER_ASSIGNMENT":
                        found.update(references_in(self._file[item].values))
        return found

    def _add_styled_item(self, entity: Entity) -> None:
        assignments, item = schema.part_attributes(entity, _STYLED_ITEMS)[:2]
        contexts = []
        if entity.kind == "CONTEXT_DEPENDENT_OVER_RIDING_STYLED_ITEM":
            contexts = references_in(entity.values[-1])
        styles = []
        for assignment in map(self._file.__getitem__, references_in(assignments)):
            styles += references_in(assignment.values[0])
            if assignment.kind == "PRESENTATION_STYLE_BY_CONTEXT" and not contexts:
                contexts = references_in(assignment.values[1])
        if tuple(styles) not in self._colour_by_styles:
            self._colour_by_styles[tuple(styles)] = self._colour_of(styles)
        colour = self._colour_by_styles[tuple(styles)]
        is_hidden = entity.number in self.hidden

        if self._file.kind_of(item) == "MAPPED_ITEM":
            contexts = [*contexts, item]
        if path := self._path_of(contexts):
            self.instance_styles.append(InstanceStyle(path, item, colour, is_hidden))
            return
        if colour:
            self.colours[item] = colour
        if is_hidden:
            self.hidden.add(item)

    def _colour_of(self, styles: list[Reference]) -> Colour | None:
        """The first colour and the transparency that a depth-first search from some styles meets."""
        queue = list(styles)
        colour: Colour | None = None
        transparency = 0.0
        for _ in range(_MAX_STYLE_ENTITIES):
            if not queue:
                break
            entity = self._file[queue.pop(0)]
            if entity.kind == "COLOUR_RGB":
                colour = colour or tuple(entity.values[1:])
            elif entity.kind == "DRAUGHTING_PRE_DEFINED_COLOUR":
                colour = colour or NAMED_COLOURS.get(decode_string(entity.values[0]).lower())
            elif entity.kind == "SURFACE_STYLE_TRANSPARENT":
                (transparency,) = entity.values
            elif entity.kind in _LESSER_STYLES:
                queue = queue + references_in(entity.values)
            else:
                queue = references_in(entity.values) + queue
        return clamped_colour(colour, 1 - transparency) if colour else None
