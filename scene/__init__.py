"""Shapes in Blender: everything that a button does, without `bpy.ops` or a selection.

The names in `__all__` are the public interface. The modules behind them are internal.
"""

from .animation.travellers import animate, clear_animation, distribute, refresh_animation
from .conversion import Converted, to_bezier, to_native, to_spline_object
from .editing import edit, set_weights
from .errors import DamagedError, SceneError
from .meshing import to_mesh
from .objects import create, has_shapes, is_spline_object, problem, read, repair, set_resolution, write
from .teaching import animate_construction

__all__ = [
    "Converted",
    "DamagedError",
    "SceneError",
    "animate",
    "animate_construction",
    "clear_animation",
    "create",
    "distribute",
    "edit",
    "has_shapes",
    "is_spline_object",
    "problem",
    "read",
    "refresh_animation",
    "repair",
    "set_resolution",
    "set_weights",
    "to_bezier",
    "to_mesh",
    "to_native",
    "to_spline_object",
    "write",
]
