"""The colours that the styles of a STEP file give to its solids, shells, faces and curves."""

from contextlib import suppress

from ...assembly import Rgb
from ...document import FormatError
from ..reading import NAMED_COLOURS, clamped_colour
from .file import Reference, StepFile, decode_string, references_in

_MAX_STYLE_ENTITIES = 64  # searched for one colour; styles may refer to each other in a circle


def item_colours(file: StepFile) -> dict[int, Rgb]:
    """The colour of each entity that has one. A damaged style is ignored."""
    colours = {}
    for reference in file.find_all("STYLED_ITEM", "OVER_RIDING_STYLED_ITEM"):
        with suppress(FormatError), file.reading(reference):
            entity = file[reference]
            styles, item = entity.values[1:3] if entity.kind else entity.parts["STYLED_ITEM"][:2]
            if colour := _first_colour(file, references_in(styles)):
                colours[item] = colour
    return colours


def _first_colour(file: StepFile, queue: list[Reference]) -> Rgb | None:
    """Search depth-first from some styles. Those of curves and points go last, so that a surface's wins."""
    for _ in range(_MAX_STYLE_ENTITIES):
        if not queue:
            break
        entity = file[queue.pop(0)]
        if entity.kind == "COLOUR_RGB":
            _name, *channels = entity.values
            return clamped_colour(channels)
        if entity.kind == "DRAUGHTING_PRE_DEFINED_COLOUR":
            name, *_ = entity.values
            return NAMED_COLOURS[decode_string(name).lower()]
        if entity.kind in ("CURVE_STYLE", "POINT_STYLE"):
            queue = queue + references_in(entity.values)
        else:
            queue = references_in(entity.values) + queue
    return None
