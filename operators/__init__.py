"""Operators: properties in, a call or two into `scene`, a report out."""

import bpy

from .add import drawing, formulas, primitives
from .animate import along_path, for_export, journeys, travellers
from .builders import builder, from_curves, from_patches, from_points, live, skinning, trimming
from .common.base import Operator
from .convert import meshing, splines
from .edit import (
    at_parameter,
    at_side,
    dragging,
    edit_keys,
    joining,
    materials,
    points,
    refine,
    simplify,
    tilt_radius,
    weights,
)
from .files import cad, exporting, importing

_MODULES = (
    primitives,
    formulas,
    refine,
    simplify,
    points,
    weights,
    materials,
    joining,
    at_side,
    dragging,
    drawing,
    live,
    splines,
    meshing,
    at_parameter,
    edit_keys,
    tilt_radius,
    along_path,
    for_export,
    travellers,
    journeys,
    trimming,
    importing,
    cad,
    exporting,
)
_BUILDERS = [
    *from_curves.BUILDERS,
    *skinning.BUILDERS,
    *from_points.BUILDERS,
    *trimming.BUILDERS,
    *from_patches.BUILDERS,
]
_CLASSES = [*(cls for module in _MODULES for cls in module.CLASSES), *map(builder.operator_for, _BUILDERS)]
BUILDERS = {cls.bl_idname.partition(".")[2]: cls for cls in _BUILDERS}

BY_NAME = {cls.bl_idname.partition(".")[2]: cls for cls in _CLASSES if issubclass(cls, Operator)}


def register() -> None:
    for cls in _CLASSES:
        bpy.utils.register_class(cls)
    for macro in edit_keys.MACROS:
        macro.assemble()
    builder.register_settings(_BUILDERS)


def unregister() -> None:
    builder.unregister_settings()
    for cls in reversed(_CLASSES):
        bpy.utils.unregister_class(cls)
