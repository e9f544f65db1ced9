"""What `formats` offers the layers above it, beyond its public names. None of this is promised to users."""

from .cad.assembly import Body, Group, material_name, placed_bodies
from .files import CAD_SUFFIXES, axes_rotation, cad_reading, run_to_end
from .numbers import Dialect, Row, spelled
from .text import one_line

__all__ = [
    "CAD_SUFFIXES",
    "Body",
    "Dialect",
    "Group",
    "Row",
    "axes_rotation",
    "cad_reading",
    "material_name",
    "one_line",
    "placed_bodies",
    "run_to_end",
    "spelled",
]
