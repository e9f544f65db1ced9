"""Shift+A: new shapes from formulas."""

from collections.abc import Iterable

import bpy
from bpy.props import EnumProperty, StringProperty

from ... import geometry
from ...geometry import Curve, Shape
from ...geometry.formulas.explicit import FORMULA_PRESETS, range_of
from ...scene.blender.access import Property
from ..common.base import tolerance_property
from .primitives import TRANSFORM_PROPERTIES, Add

_SYNTAX = "Write it as on paper: 2t, t^2, sin t, sqrt(x), pi"
_ROSE_X, _ROSE_Y, _, _ = FORMULA_PRESETS["rose"]


def _formula_property(name: str, default: str) -> Property:
    return StringProperty(name=name, description=_SYNTAX, default=default)


def _bound_property(name: str, default: str) -> Property:
    return StringProperty(name=name, description="A number, or a formula such as 2pi", default=default)


class AddFormula(Add):
    icon = "FCURVE"

    tolerance: tolerance_property("How far the result may stray from a formula that has no exact form")

    def shown_properties(self) -> Iterable[str]:
        last_names = ("tolerance", *TRANSFORM_PROPERTIES)
        first_names = [name for name in super().shown_properties() if name not in last_names]
        return [*first_names, *last_names]


class AddFormulaCurve(AddFormula):
    """Add the curve that three formulas in t trace out"""

    bl_idname = "splinewright.add_formula_curve"
    bl_label = "Formula Curve"

    def _load_preset(self, _context: bpy.types.Context) -> None:
        if self.preset != "CUSTOM":
            self.x, self.y, self.z, self.end = FORMULA_PRESETS[self.preset.lower()]
            self.start = "0"

    preset: EnumProperty(
        name="Preset",
        description="Fill in the formulas of a well-known curve",
        items=(
            ("CUSTOM", "Custom", "Keep the formulas below"),
            *(
                (name.upper(), name.title(), f"{x}, {y}, {z}")
                for name, (x, y, z, _end) in FORMULA_PRESETS.items()
            ),
        ),
        update=_load_preset,
        options={"SKIP_SAVE"},
    )
    x: _formula_property("x(t)", _ROSE_X)
    y: _formula_property("y(t)", _ROSE_Y)
    z: _formula_property("z(t)", "0")
    start: _bound_property("t From", "0")
    end: _bound_property("To", "2pi")

    def shapes(self) -> Curve:
        if not self.properties.is_property_set("x"):  # a script gave the preset alone
            self._load_preset(bpy.context)
        return geometry.parametric_curve(
            self.x, self.y, self.z, (self.start, self.end), self.tolerance or None
        )


class AddGraphCurve(AddFormula):
    """Add the graph of y = f(x)"""

    bl_idname = "splinewright.add_graph_curve"
    bl_label = "Graph Curve"

    y: _formula_property("y =", "x^3 - x")
    x_start: _bound_property("x From", "-1.5")
    x_end: _bound_property("To", "1.5")

    def shapes(self) -> Curve:
        return geometry.graph_curve(self.y, (self.x_start, self.x_end), self.tolerance or None)


class AddGraphSurface(AddFormula):
    """Add the graph of z = f(x, y), over a rectangle or a triangle"""

    bl_idname = "splinewright.add_graph_surface"
    bl_label = "Graph Surface"
    icon = "SURFACE_DATA"

    z: _formula_property("z =", "(x^3 - 3x y^2) / 3")
    region: EnumProperty(
        name="Over",
        description="The region of x and y",
        items=(
            ("RECTANGLE", "Rectangle", "The whole range"),
            ("TRIANGLE", "Triangle", "The half of the range at its lowest corner"),
        ),
    )
    x_start: _bound_property("x From", "-1")
    x_end: _bound_property("To", "1")
    y_start: _bound_property("y From", "-1")
    y_end: _bound_property("To", "1")

    def shapes(self) -> Shape:
        x_range = range_of((self.x_start, self.x_end), "the x range")
        y_range = range_of((self.y_start, self.y_end), "the y range")
        if self.region == "RECTANGLE":
            return geometry.graph_surface(self.z, x_range, y_range, self.tolerance or None)
        x_low, x_high = x_range
        y_low, y_high = y_range
        corners = [(x_low, y_low), (x_high, y_low), (x_low, y_high)]
        return geometry.graph_triangle(self.z, corners, self.tolerance or None)


class AddImplicitCurve(AddFormula):
    """Add the curves on which an equation in x and y holds"""

    bl_idname = "splinewright.add_implicit_curve"
    bl_label = "Implicit Curve"

    equation: _formula_property("Equation", "y^2 = x^3 - x + 0.3")
    x_start: _bound_property("x From", "-2")
    x_end: _bound_property("To", "2")
    y_start: _bound_property("y From", "-2")
    y_end: _bound_property("To", "2")

    def shapes(self) -> list[Curve]:
        return geometry.implicit_curves(
            self.equation, (self.x_start, self.x_end), (self.y_start, self.y_end), self.tolerance or None
        )


CLASSES = (AddFormulaCurve, AddGraphCurve, AddGraphSurface, AddImplicitCurve)
