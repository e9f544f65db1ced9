"""The colours, transparency and visibility that a STEP file gives to its items (ISO 10303-46)."""

import re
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
_PRESENTATIONS = ("DRAUGHTING_MODEL", "MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION")
# These colour the lines and points of an item, and never its faces.
_LINE_STYLES = ("CURVE_STYLE", "POINT_STYLE", "SURFACE_STYLE_BOUNDARY", "SURFACE_STYLE_PARAMETER_LINE")
_HAS_FACES = re.compile("FACE|SHELL|BREP|SOLID|MAPPED|REPRESENTATION")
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
        for item in sorted(self.hidden):
            with suppress(FormatError), file.reading(item):
                if path := path_of([Reference(item)]):
                    self.instance_styles.append(InstanceStyle(path, item, None, is_hidden=True))
        in_views = self._items_only_in_views()
        styled_items = (
            item for kind in _STYLED_ITEMS for item in file.find_all(kind) if item not in in_views
        )
        for reference in dict.fromkeys(styled_items):
            with suppress(FormatError), file.reading(reference):
                self._add_styled_item(file[reference])

    def _items_only_in_views(self) -> set[int]:
        """A saved view is a draughting model with a camera. Its styles do not hold for the model itself."""
        in_views: set[int] = set()
        elsewhere: set[int] = set()
        for reference in self._file.find_all(*_PRESENTATIONS):
            with suppress(FormatError), self._file.reading(reference):
                items = references_in(schema.StepRepresentation(self._file[reference]).items)
                is_view = any(self._file.kind_of(item).startswith("CAMERA_MODEL") for item in items)
                (in_views if is_view else elsewhere).update(items)
        return in_views - elsewhere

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
        colour = self._colour_of(styles, may_be_lines=not _HAS_FACES.search(self._file.kind_of(item)))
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

    def _colour_of(self, styles: list[Reference], may_be_lines: bool) -> Colour | None:
        """The first colour and the transparency that a depth-first search from some styles meets.

        The styles of lines, and of the back of a surface, are searched last.
        """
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
            elif entity.kind in _LINE_STYLES and not may_be_lines:
                continue
            elif entity.kind in _LINE_STYLES or ".NEGATIVE." in entity.values:
                queue = queue + references_in(entity.values)
            else:
                queue = references_in(entity.values) + queue
        return clamped_colour(colour, 1 - transparency) if colour else None
