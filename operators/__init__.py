"""Operators: properties in, a call or two into `scene`, a report out."""

import bpy

from . import (
    add,
    add_formula,
    animate,
    build,
    channels,
    combine,
    convert,
    files,
    from_data,
    habits,
    meshing,
    places,
    points,
    refine,
    simplify,
    weights,
)
from .base import Operator

_MODULES = (
    add,
    add_formula,
    refine,
    simplify,
    points,
    weights,
    combine,
    build,
    from_data,
    convert,
    meshing,
    places,
    habits,
    channels,
    animate,
    files,
)
_CLASSES = [cls for module in _MODULES for cls in module.CLASSES]

BY_NAME = {cls.bl_idname.partition(".")[2]: cls for cls in _CLASSES if issubclass(cls, Operator)}


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    for macro in habits.MACROS:
        macro.assemble()


def unregister() -> None:
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
