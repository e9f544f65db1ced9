"""Operators: properties in, a call or two into `scene`, a report out."""

import bpy

from . import (
    add,
    add_formula,
    animate,
    build,
    building,
    cad,
    channels,
    combine,
    convert,
    dragging,
    drawing,
    edges,
    exporting,
    files,
    from_data,
    habits,
    journeys,
    live,
    materials,
    meshing,
    places,
    points,
    refine,
    simplify,
    skinning,
    solids,
    trimming,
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
    materials,
    combine,
    edges,
    dragging,
    drawing,
    live,
    convert,
    meshing,
    places,
    habits,
    channels,
    animate,
    journeys,
    trimming,
    files,
    cad,
    exporting,
)
_BUILDERS = [*build.BUILDERS, *skinning.BUILDERS, *from_data.BUILDERS, *trimming.BUILDERS, *solids.BUILDERS]
_CLASSES = [*(cls for module in _MODULES for cls in module.CLASSES), *map(building.operator_for, _BUILDERS)]
BUILDERS = {builder.bl_idname.partition(".")[2]: builder for builder in _BUILDERS}

BY_NAME = {cls.bl_idname.partition(".")[2]: cls for cls in _CLASSES if issubclass(cls, Operator)}


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    for macro in habits.MACROS:
        macro.assemble()
    building.register_settings(_BUILDERS)


def unregister() -> None:
    building.unregister_settings()
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
