"""Make Assign, Select and Deselect under Blender's list of material slots work on spline objects.

Blender's operators look for faces, find none in a control net, and cancel without a sign that an add-on could
see. Nor can they be replaced. So on a spline object, its panels draw our operators on those three buttons.
"""

from collections.abc import Callable
from functools import wraps

import bpy

from ..scene import is_spline_object
from ..scene.blender.access import present, set_properties

_Draw = Callable[[object, bpy.types.Context], None]
_PANELS = ("EEVEE_MATERIAL_PT_context_material", "CYCLES_PT_context_material", "NODE_PT_material_slots")
_OURS: dict[str, tuple[str, dict[str, bool]]] = {
    "object.material_slot_assign": ("splinewright.assign_material", {}),
    "object.material_slot_select": ("splinewright.select_material", {}),
    "object.material_slot_deselect": ("splinewright.select_material", {"deselect": True}),
}
#: For each panel: its list of draw functions, Blender's own, and ours that stands in its place.
_replaced: dict[type, tuple[list[_Draw], _Draw, _Draw]] = {}


class _Redirecting:
    """Stands for a panel or a layout, and passes everything on to it but those three operators."""

    def __init__(self, real: object) -> None:
        vars(self)["_real"] = real

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self._real, name, value)

    def __getattr__(self, name: str) -> object:
        value = getattr(self._real, name)
        if name == "layout":
            return _Redirecting(value)
        if name == "row":
            return lambda **options: _Redirecting(value(**options))
        if name == "operator":
            return lambda idname, **options: _button(value, idname, options)
        return value


def _button(add: Callable[..., object], idname: str, options: dict[str, object]) -> object:
    ours, properties = _OURS.get(idname, (idname, {}))
    button = add(ours, **options)
    set_properties(button, **properties)
    return button


def _redirected(draw: _Draw) -> _Draw:
    @wraps(draw)
    def draw_with_our_buttons(panel: object, context: bpy.types.Context) -> None:
        editing = is_spline_object(context.object) and present(context.object).mode == "EDIT"
        draw(_Redirecting(panel) if editing else panel, context)

    return draw_with_our_buttons


def _nothing(_panel: object, _context: bpy.types.Context) -> None:
    """Appending a function makes Blender keep a panel's draw functions in a list, its own first."""


def redirect_buttons() -> None:
    """Can be called again, as Cycles may be enabled after this add-on."""
    for panel in [getattr(bpy.types, name, None) for name in _PANELS]:
        if panel and panel not in _replaced:
            panel.append(_nothing)
            panel.remove(_nothing)
            functions = panel.draw._draw_funcs  # noqa: SLF001
            for index, function in enumerate(functions):
                if function.__module__ == panel.__module__:
                    functions[index] = _redirected(function)
                    _replaced[panel] = functions, function, functions[index]


def restore_buttons() -> None:
    for functions, theirs, ours in _replaced.values():
        if ours in functions:
            functions[functions.index(ours)] = theirs
    _replaced.clear()
