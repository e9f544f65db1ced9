"""What `operators` offers the layers above it, beyond its public names. None of this is promised to users."""

from . import add, add_formula
from .base import readable_objects
from .building import with_values
from .feedback import Mark, current_marks, segments_of, strip
from .journeys import travellers_in_view

__all__ = [
    "Mark",
    "add",
    "add_formula",
    "current_marks",
    "readable_objects",
    "segments_of",
    "strip",
    "travellers_in_view",
    "with_values",
]
