"""What `operators` offers the layers above it, beyond its public names. None of this is promised to users."""

from . import add, add_formula
from .base import shape_objects

__all__ = [
    "add",
    "add_formula",
    "shape_objects",
]
