"""Read and write curves and surfaces, without Blender.

The names in `__all__` are the public interface. The modules behind them are internal.
"""

from .document import Document, FormatError, FormatWarning
from .files import load, read, write

__all__ = ["Document", "FormatError", "FormatWarning", "load", "read", "write"]
