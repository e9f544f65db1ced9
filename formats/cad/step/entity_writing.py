"""The text of STEP entities (AP214): values, geometry, units and styles. Lengths are given in metres."""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, datetime

import numpy as np

from ....geometry import Curve, Surface
from ....geometry.arrays import Array, norm, unit
from ....geometry.brep.elements import Arc, Segment, line_or_arc
from ....geometry.brep.exchange import ElementarySurface
from ....geometry.limits import TOUCHING
from ....geometry.shapes.axis import bases_of
from ....geometry.shapes.trimmed import spans_of
from ...assembly import Colour

_MILLIMETRES_PER_METRE = 1000
_SCHEMA = "AUTOMOTIVE_DESIGN { 1 0 10303 214 1 1 1 1 }"
_SURFACE_ENTITIES = {
    "plane": "PLANE",
    "cylinder": "CYLINDRICAL_SURFACE",
    "cone": "CONICAL_SURFACE",
    "sphere": "SPHERICAL_SURFACE",
    "torus": "TOROIDAL_SURFACE",
}
_NOT_PRINTABLE_ASCII = re.compile("[^ -~]+")


def format_string(text: str) -> str:
    def escape(match: re.Match[str]) -> str:
        width = 4 if max(match[0]) > "\uffff" else 2  # bytes to a character; there are no surrogate pairs
        digits = match[0].encode(f"utf-{8 * width}-be", "replace").hex().upper()
        return f"\\X{width}\\{digits}\\X0\\"

    text = text.replace("\\", "\\\\").replace("'", "''")
    return f"'{_NOT_PRINTABLE_ASCII.sub(escape, text)}'"


def format_real(value: float | Array) -> str:
    """STEP requires a decimal point and a capital E."""
    mantissa, _, exponent = repr(float(value) + 0.0).partition("e")  # adding zero turns -0.0 into 0.0
    if "." not in mantissa:
        mantissa += "."
    return f"{mantissa}E{exponent}" if exponent else mantissa


def _format_length(metres: float | Array) -> str:
    return format_real(metres * _MILLIMETRES_PER_METRE)


def format_boolean(value: bool) -> str:
    return ".T." if value else ".F."


def format_list(values: Iterable[str]) -> str:
    return f"({','.join(values)})"


def _format_nested(values: Array, depth: int, format_element: Callable[[Array], str]) -> str:
    """Nested lists for the first `depth` axes of an array."""
    if not depth:
        return format_element(values)
    return format_list(_format_nested(row, depth - 1, format_element) for row in values)


class StepEntities:
    """The lines of the data section. An `add_*` method returns a reference to its entity, such as "#12"."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._surface_styles: dict[Colour, str] = {}

    def add(self, entity: str) -> str:
        reference = f"#{len(self.lines) + 1}"
        self.lines.append(f"{reference}={entity};")
        return reference

    # Geometry

    def add_point(self, point: Array) -> str:
        coordinates = format_list(map(_format_length, point))
        return self.add(f"CARTESIAN_POINT('',{coordinates})")

    def add_direction(self, vector: Array) -> str:
        return self.add(f"DIRECTION('',{format_list(map(format_real, unit(vector)))})")

    def add_placement(self, origin: Array, z_axis: Array, x_axis: Array) -> str:
        axis = self.add_direction(z_axis)
        ref_direction = self.add_direction(x_axis)
        location = self.add_point(origin)
        return self.add(f"AXIS2_PLACEMENT_3D('',{location},{axis},{ref_direction})")

    def add_b_spline(self, shape: Curve | Surface) -> str:
        noun = "CURVE" if isinstance(shape, Curve) else "SURFACE"
        shape = shape.with_positive_weights().clamp()
        bases = bases_of(shape)

        degrees = ",".join(str(basis.degree) for basis in bases)
        control_points_list = _format_nested(shape.points, len(bases), self.add_point)
        form = knot_spec = ".UNSPECIFIED."
        closed = ",".join(".F." for _ in bases)
        self_intersect = ".F."
        spline_attributes = f"{degrees},{control_points_list},{form},{closed},{self_intersect}"

        multiplicities = ",".join(format_list(map(str, basis.repeats)) for basis in bases)
        knots = ",".join(format_list(map(format_real, basis.breaks)) for basis in bases)
        knot_attributes = f"{multiplicities},{knots},{knot_spec}"
        if not shape.rational:
            return self.add(f"B_SPLINE_{noun}_WITH_KNOTS('',{spline_attributes},{knot_attributes})")

        # A rational B-spline is a complex entity, whose parts must be in alphabetical order.
        parts = {
            f"BOUNDED_{noun}": "",
            f"B_SPLINE_{noun}": spline_attributes,
            f"B_SPLINE_{noun}_WITH_KNOTS": knot_attributes,
            noun: "",
            "GEOMETRIC_REPRESENTATION_ITEM": "",
            f"RATIONAL_B_SPLINE_{noun}": _format_nested(shape.weights, len(bases), format_real),
            "REPRESENTATION_ITEM": "''",
        }
        body = "".join(f"{kind}({parts[kind]})" for kind in sorted(parts))
        return self.add(f"({body})")

    def add_surface(self, surface: Surface | ElementarySurface) -> str:
        if isinstance(surface, Surface):
            return self.add_b_spline(surface)
        position = self.add_placement(surface.origin, surface.axis, surface.x_axis)
        kind = _SURFACE_ENTITIES[surface.kind]
        attributes = [_format_length(length) for length in surface.dimensions]
        if surface.kind == "cone":
            attributes[1] = format_real(surface.dimensions[1])  # an angle
        if surface.kind == "torus" and surface.dimensions[0] < (1 - TOUCHING) * surface.dimensions[1]:
            kind = f"DEGENERATE_{kind}"
            attributes.append(".T.")  # select_outer
        return self.add(f"{kind}('',{','.join([position, *attributes])})")

    def add_curve(self, form: Segment | Arc) -> str:
        """The unbounded curve, whose parameter is zero at the start. A line's is one at the end."""
        if isinstance(form, Arc):
            position = self.add_placement(form.centre, form.axis, form.x_axis)
            return self.add(f"CIRCLE('',{position},{_format_length(norm(form.x_axis))})")
        chord = form.end - form.start
        vector = self.add(f"VECTOR('',{self.add_direction(chord)},{_format_length(norm(chord))})")
        return self.add(f"LINE('',{self.add_point(form.start)},{vector})")

    def add_loose_curve(self, curve: Curve) -> str:
        form = line_or_arc(spans_of(curve.with_positive_weights()), TOUCHING * curve.size)
        if form is None or not _is_plain(curve, form):
            return self.add_b_spline(curve)
        end = format_real(form.angle if isinstance(form, Arc) else 1)
        trims = f"(PARAMETER_VALUE(0.)),(PARAMETER_VALUE({end}))"
        return self.add(f"TRIMMED_CURVE('',{self.add_curve(form)},{trims},.T.,.PARAMETER.)")

    # Units and styles

    def add_context(self, accuracy: float) -> str:
        """The units, and the distance in metres within which points count as the same."""
        length = self.add("(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.))")
        angle = self.add("(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))")
        solid_angle = self.add("(NAMED_UNIT(*)SI_UNIT($,.STERADIAN.)SOLID_ANGLE_UNIT())")
        millimetres = _format_length(accuracy)
        uncertainty = self.add(
            f"UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE({millimetres}),"
            f"{length},'distance_accuracy_value','')"
        )
        return self.add(
            f"(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT(({uncertainty}))"
            f"GLOBAL_UNIT_ASSIGNED_CONTEXT(({length},{angle},{solid_angle}))REPRESENTATION_CONTEXT('',''))"
        )

    def surface_style(self, colour: Colour) -> str:
        if colour not in self._surface_styles:
            rgb = self._add_colour(colour)
            fill_colour = self.add(f"FILL_AREA_STYLE_COLOUR('',{rgb})")
            fill = self.add(f"FILL_AREA_STYLE('',({fill_colour}))")
            elements = [self.add(f"SURFACE_STYLE_FILL_AREA({fill})")]
            for alpha in colour[3:]:
                transparent = self.add(f"SURFACE_STYLE_TRANSPARENT({format_real(1 - alpha)})")
                elements.append(
                    self.add(
                        f"SURFACE_STYLE_RENDERING_WITH_PROPERTIES(.NORMAL_SHADING.,{rgb},({transparent}))"
                    )
                )
            side_style = self.add(f"SURFACE_SIDE_STYLE('',{format_list(elements)})")
            self._surface_styles[colour] = self.add(f"SURFACE_STYLE_USAGE(.BOTH.,{side_style})")
        return self._surface_styles[colour]

    def add_curve_style(self, colour: Colour) -> str:
        font = self.add("DRAUGHTING_PRE_DEFINED_CURVE_FONT('continuous')")
        return self.add(f"CURVE_STYLE('',{font},POSITIVE_LENGTH_MEASURE(0.1),{self._add_colour(colour)})")

    def _add_colour(self, colour: Colour) -> str:
        return self.add(f"COLOUR_RGB('',{','.join(map(format_real, colour[:3]))})")


def _is_plain(curve: Curve, form: Segment | Arc) -> bool:
    """Whether the curve is no more than that line or arc. Any further control points are worth keeping."""
    if isinstance(form, Segment):
        return len(curve.points) == 2 and bool((form.start != form.end).any())
    return curve.degree == 2 and 0 < form.angle <= 2 * np.pi * (1 + TOUCHING)


def file_text(name: str, data_lines: list[str]) -> str:
    time_stamp = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}"
    lines = [
        "ISO-10303-21;",
        "HEADER;",
        "FILE_DESCRIPTION((''),'2;1');",
        f"FILE_NAME({name},'{time_stamp}',(''),(''),'Splinewright','Splinewright','');",
        f"FILE_SCHEMA(('{_SCHEMA}'));",
        "ENDSEC;",
        "DATA;",
        *data_lines,
        "ENDSEC;",
        "END-ISO-10303-21;",
    ]
    return "\n".join(lines) + "\n"
