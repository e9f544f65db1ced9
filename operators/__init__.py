"""Operators: properties in, a call or two into `scene`, a report out."""

import bpy

from . import (
    add,
    add_formula,
    animate,
    build,
    combine,
    convert,
    files,
    from_data,
    meshing,
    points,
    refine,
    simplify,
    weights,
)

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
    animate,
    files,
)
_CLASSES = [cls for module in _MODULES for cls in module.CLASSES]


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)


def unregister() -> None:
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
