"""Make Assign, Select and Deselect under Blender's list of material slots work on spline objects.

Blender's operators look for faces, find none in a control net, and cancel without a sign that an add-on could
see. Nor can they be replaced. So on a spline object, its panels are made to draw the add-on's operators on
those three buttons.
"""

from collections.abc import Callable
from functools import wraps
from typing import NamedTuple

import bpy

from ..scene import is_spline_object
from ..scene.blender.access import present, set_properties

_Draw = Callable[[object, bpy.types.Context], None]
_PANELS = ("EEVEE_MATERIAL_PT_context_material", "CYCLES_PT_context_material", "NODE_PT_material_slots")
#: For each of Blender's operators: the add-on's operator that is drawn instead, and its properties.
_SUBSTITUTES: dict[str, tuple[str, dict[str, bool]]] = {
    "object.material_slot_assign": ("splinewright.assign_material", {}),
    "object.material_slot_select": ("splinewright.select_material", {}),
    "object.material_slot_deselect": ("splinewright.select_material", {"deselect": True}),
}


class _WrappedDraw(NamedTuple):
    """What is needed to give a panel its draw function back."""

    #: The panel's list of draw functions, in which `wrapper` has replaced `original`.
    functions: list[_Draw]
    original: _Draw
    wrapper: _Draw


_wrapped_panels: dict[type, _WrappedDraw] = {}


class _RedirectingProxy:
    """Stands for a panel or a layout, and passes everything on to it except those three operators."""

    def __init__(self, target: object) -> None:
        vars(self)["_target"] = target  # plain assignment would be passed on

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self._target, name, value)

    def __getattr__(self, name: str) -> object:
        value = getattr(self._target, name)
        if name == "layout":
            return _RedirectingProxy(value)
        if name == "row":
            return lambda **options: _RedirectingProxy(value(**options))
        if name == "operator":
            return lambda idname, **options: _draw_redirected_button(value, idname, options)
        return value


def _draw_redirected_button(
    draw_operator: Callable[..., object], idname: str, options: dict[str, object]
) -> object:
    """Draw the operator's substitute if it has one, and otherwise the operator itself."""
    drawn_idname, properties = _SUBSTITUTES.get(idname, (idname, {}))
    button = draw_operator(drawn_idname, **options)
    set_properties(button, **properties)
    return button


def _wrap_draw(draw: _Draw) -> _Draw:
    @wraps(draw)
    def draw_with_substitutes(panel: object, context: bpy.types.Context) -> None:
        is_editing_spline = is_spline_object(context.object) and present(context.object).mode == "EDIT"
        draw(_RedirectingProxy(panel) if is_editing_spline else panel, context)

    return draw_with_substitutes


def _draw_nothing(_panel: object, _context: bpy.types.Context) -> None:
    pass


def redirect_buttons() -> None:
    """Can be called again, as Cycles may be enabled after this add-on."""
    for name in _PANELS:
        panel = getattr(bpy.types, name, None)
        if not panel or panel in _wrapped_panels:
            continue
        # Once a function has been appended, Blender keeps the panel's draw functions in a list.
        panel.append(_draw_nothing)
        panel.remove(_draw_nothing)
        functions = panel.draw._draw_funcs  # noqa: SLF001
        for index, function in enumerate(functions):
            if function.__module__ == panel.__module__:  # and not one that another add-on appended
                functions[index] = _wrap_draw(function)
                _wrapped_panels[panel] = _WrappedDraw(functions, function, functions[index])


def restore_buttons() -> None:
    for functions, original, wrapper in _wrapped_panels.values():
        if wrapper in functions:
            functions[functions.index(wrapper)] = original
    _wrapped_panels.clear()
