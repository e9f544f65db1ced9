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
    animate,
    files,
)
register, unregister = bpy.utils.register_classes_factory(
    [cls for module in _MODULES for cls in module.CLASSES]
)
