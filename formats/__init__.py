"""Read and write curves and surfaces, without Blender.

The names in `__all__` are the public interface. The modules behind them are internal.
"""

from .assembly import CadBody, CadGroup
from .document import Document, FormatError, FormatWarning
from .files import load, read
from .writing import write

__all__ = ["CadBody", "CadGroup", "Document", "FormatError", "FormatWarning", "load", "read", "write"]
