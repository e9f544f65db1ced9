"""What `formats` offers the layers above it, beyond its public names. None of this is promised to users."""

from .numbers import Dialect, Row, spelled
from .text import one_line

__all__ = [
    "Dialect",
    "Row",
    "one_line",
    "spelled",
]
