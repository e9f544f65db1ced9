"""Say in the Export and Render menus what will not move there, with the buttons that bake it."""

from typing import NamedTuple

import bpy

from ..scene.animation.effects.bend_baking import is_bent
from ..scene.animation.keying.ownership import is_traveller
from ..scene.blender.access import current_scene, key_blocks
from ..scene.building.frozen import frozen_results
from ..scene.storage.objects import is_spline_object
from ..scene.versions import BAKED


class MotionWarning(NamedTuple):
    text: str
    #: The name of the operator that helps, if there is one.
    operator: str = ""


def render_warnings() -> list[MotionWarning]:
    frozen = frozen_results(current_scene())
    if not frozen:
        return []
    return [MotionWarning(f"{_names(frozen)} stands still until it is baked", "bake_live_results")]


def export_warnings() -> list[MotionWarning]:
    objects = current_scene().objects
    warnings = render_warnings()
    if bent := list(filter(is_bent, objects)):
        warnings.append(MotionWarning(f"{_names(bent)} does not bend in glTF or FBX", "bake_bends"))
    if drawing := [obj for obj in objects if is_traveller(obj) and obj[BAKED].get("trail")]:
        warnings.append(MotionWarning(f"The Draw On of {_names(drawing)} needs Alembic or USD"))
    if keyed := [obj for obj in objects if key_blocks(obj) and is_spline_object(obj)]:
        warnings.append(MotionWarning(f"{_names(keyed)} is still in FBX. For USD, untick Shape Keys"))
    return warnings


def _names(objects: list[bpy.types.Object]) -> str:
    more = f" (and {len(objects) - 1} more)" if len(objects) > 1 else ""
    return f"{objects[0].name!r}{more}"


def draw_warnings(layout: bpy.types.UILayout, warnings: list[MotionWarning]) -> None:
    if warnings:
        layout.separator()
    for warning in warnings:
        layout.label(text=warning.text, icon="ERROR", translate=False)
        if warning.operator:
            layout.operator(f"splinewright.{warning.operator}")
