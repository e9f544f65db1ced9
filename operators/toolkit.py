"""What `operators` offers the layers above it, beyond its public names. None of this is promised to users."""

from . import add, add_formula
from .animate import AnimatePath
from .base import shape_objects

__all__ = [
    "AnimatePath",
    "add",
    "add_formula",
    "shape_objects",
]
