"""Shapes in Blender: make, read, edit, mesh and animate them without `bpy.ops` or a selection.

The names in `__all__` are the public interface. The modules behind them are internal.
"""

from .animation.de_casteljau import animate_construction
from .animation.flights import fly_through
from .animation.from_keys import path_from_motion
from .animation.travellers import animate, clear_animation, distribute, refresh_animation
from .building.cables import cable
from .errors import DamagedError, SceneError
from .modelling.conversion import Converted, to_bezier, to_native, to_spline_object
from .modelling.editing import edit, set_weights
from .modelling.meshing import to_mesh
from .modelling.updating import update_mesh
from .storage.objects import (
    can_read,
    create,
    has_shapes,
    is_spline_object,
    problem,
    read,
    repair,
    set_resolution,
    write,
)

__all__ = [
    "Converted",
    "DamagedError",
    "SceneError",
    "animate",
    "animate_construction",
    "cable",
    "can_read",
    "clear_animation",
    "create",
    "distribute",
    "edit",
    "fly_through",
    "has_shapes",
    "is_spline_object",
    "path_from_motion",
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
    "update_mesh",
    "write",
]
