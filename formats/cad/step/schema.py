"""The attributes of STEP entities, by the names that they have in the ISO 10303 schemas.

A file lists attributes by position. Each class here is a view that names them, as in
`StepFace(entity).same_sense`. Position 0 is usually the entity's name. An attribute is only looked up when it
is used, so an entity may lack those that are not. Where all of an entity's attributes are needed at once, the
readers unpack them instead.
"""

from typing import Literal, NamedTuple

from .file import Entity, Value


def is_true(value: Value) -> bool:
    """A boolean or logical attribute. One that is unknown or unset counts as true."""
    return value != ".F."


def part_attributes(entity: Entity, kinds: tuple[str, ...]) -> list[Value]:
    """The attributes, without the name, of the first of these kinds that the entity is. Empty if none."""
    for kind in kinds:
        if kind in entity.parts:
            # A complex entity has its name in a separate part.
            start = 1 if entity.kind else 0
            return entity.parts[kind][start:]
    return []


class _StepView:
    def __init__(self, entity: Entity) -> None:
        self.values = entity.values


class _StepAttribute:
    def __init__(self, index: int | slice) -> None:
        self.index = index

    def __get__(self, view: _StepView, _owner: type) -> Value:
        return view.values[self.index]


class _StepBoolean(_StepAttribute):
    def __get__(self, view: _StepView, _owner: type) -> bool:
        return is_true(view.values[self.index])


# Curves


class StepLine(_StepView):
    pnt = _StepAttribute(1)
    dir = _StepAttribute(2)


class StepConic(_StepView):
    """An ellipse or a hyperbola. A circle's radius, or a parabola's focal_dist, serves as both semi-axes."""

    position = _StepAttribute(1)
    semi_axis_1 = _StepAttribute(2)
    semi_axis_2 = _StepAttribute(-1)


class StepPolyline(_StepView):
    points = _StepAttribute(1)


class StepTrimmedCurve(_StepView):
    basis_curve = _StepAttribute(1)
    trim_1 = _StepAttribute(2)
    trim_2 = _StepAttribute(3)
    sense_agreement = _StepBoolean(4)
    master_representation = _StepAttribute(5)

    @property
    def prefers_parameters(self) -> bool:
        return bool(self.master_representation == ".PARAMETER.")


class StepPcurve(_StepView):
    basis_surface = _StepAttribute(1)
    reference_to_curve = _StepAttribute(2)


class StepBSpline(NamedTuple):
    """A b_spline_curve or b_spline_surface. Each list has a value for each parameter: t, or u and v."""

    #: The kind that says how the knots are given, such as "QUASI_UNIFORM_CURVE".
    subtype: str
    degrees: list[int]
    control_points_list: Value
    #: These two hold None where the subtype implies the knots.
    knot_multiplicities: list[Value]
    knots: list[Value]


_B_SPLINE_SUBTYPES = {
    noun: (f"B_SPLINE_{noun}_WITH_KNOTS", f"UNIFORM_{noun}", f"QUASI_UNIFORM_{noun}", f"BEZIER_{noun}")
    for noun in ("CURVE", "SURFACE")
}


def b_spline_attributes(entity: Entity, noun: Literal["CURVE", "SURFACE"]) -> StepBSpline | None:
    """None if the entity is not such a B-spline."""
    subtype = next((kind for kind in _B_SPLINE_SUBTYPES[noun] if kind in entity.parts), None)
    if subtype is None:
        return None
    values = entity.values[1:] if entity.kind else entity.parts[f"B_SPLINE_{noun}"] + entity.parts[subtype]
    if noun == "CURVE":
        degree, control_points_list = values[:2]
        # In between stand curve_form, closed_curve and self_intersect.
        knot_multiplicities, knots = _padded_with_none(values[5:], 2)
        return StepBSpline(subtype, [int(degree)], control_points_list, [knot_multiplicities], [knots])
    u_degree, v_degree, control_points_list = values[:3]
    # In between stand surface_form, u_closed, v_closed and self_intersect.
    u_multiplicities, v_multiplicities, u_knots, v_knots = _padded_with_none(values[7:], 4)
    return StepBSpline(
        subtype,
        [int(u_degree), int(v_degree)],
        control_points_list,
        [u_multiplicities, v_multiplicities],
        [u_knots, v_knots],
    )


def _padded_with_none(values: list[Value], count: int) -> list[Value]:
    return (values + [None] * count)[:count]


# Surfaces


class StepElementarySurface(_StepView):
    """A plane, cylinder, cone, sphere or torus."""

    position = _StepAttribute(1)


class StepConicalSurface(StepElementarySurface):
    """Also a cylindrical_surface, which has no `semi_angle`."""

    radius = _StepAttribute(2)
    semi_angle = _StepAttribute(3)

    @property
    def has_semi_angle(self) -> bool:
        return len(self.values) > 3


class StepSphericalSurface(StepElementarySurface):
    radius = _StepAttribute(2)


class StepToroidalSurface(StepElementarySurface):
    major_radius = _StepAttribute(2)
    minor_radius = _StepAttribute(3)

    @property
    def select_outer(self) -> bool:
        """Only a degenerate_toroidal_surface has this attribute."""
        return self.values[4:] != [".F."]


class StepSurfaceOfRevolution(_StepView):
    swept_curve = _StepAttribute(1)
    axis_position = _StepAttribute(2)


class StepSurfaceOfLinearExtrusion(_StepView):
    swept_curve = _StepAttribute(1)
    extrusion_axis = _StepAttribute(2)


class StepOffsetSurface(_StepView):
    basis_surface = _StepAttribute(1)
    distance = _StepAttribute(2)


class StepRectangularTrimmedSurface(_StepView):
    basis_surface = _StepAttribute(1)
    u1_u2 = _StepAttribute(slice(2, 4))
    v1_v2 = _StepAttribute(slice(4, 6))
    usense = _StepBoolean(6)
    vsense = _StepBoolean(7)


class StepCurveBoundedSurface(_StepView):
    basis_surface = _StepAttribute(1)
    boundaries = _StepAttribute(2)
    implicit_outer = _StepBoolean(3)


# Topology


class StepVertexPoint(_StepView):
    vertex_geometry = _StepAttribute(1)


class StepOrientedEdge(_StepView):
    edge_element = _StepAttribute(3)
    orientation = _StepBoolean(4)


class StepEdgeLoop(_StepView):
    edge_list = _StepAttribute(1)


class StepPolyLoop(_StepView):
    polygon = _StepAttribute(1)


class StepFace(_StepView):
    """An advanced_face or a face_surface. A plain face has only `bounds`."""

    bounds = _StepAttribute(1)
    face_geometry = _StepAttribute(2)
    same_sense = _StepBoolean(3)


class StepOrientedFace(_StepView):
    face_element = _StepAttribute(2)
    orientation = _StepBoolean(3)


class StepOrientedShell(_StepView):
    orientation = _StepBoolean(-1)


# Ready-made triangles


class StepTessellatedSolid(_StepView):
    """Also a tessellated_shell."""

    items = _StepAttribute(1)


class StepTriangulatedFace(_StepView):
    """Also a triangulated_surface_set, which has no link to an exact face, and the complex form of either."""

    coordinates = _StepAttribute(1)
    normals = _StepAttribute(3)
    triangles = _StepAttribute(-1)
    triangle_strips = _StepAttribute(-2)
    triangle_fans = _StepAttribute(-1)

    def __init__(self, entity: Entity) -> None:
        self.values = entity.values
        self.pnindex = entity.values[-3 if entity.kind.startswith("COMPLEX") else -2]


# Representations and their units


class StepRepresentation(_StepView):
    name = _StepAttribute(0)
    items = _StepAttribute(1)
    context_of_items = _StepAttribute(2)

    def __init__(self, entity: Entity) -> None:
        self.values = entity.values if entity.kind else entity.parts["REPRESENTATION"]


class StepMappedItem(_StepView):
    name = _StepAttribute(0)
    mapping_source = _StepAttribute(1)
    mapping_target = _StepAttribute(2)


class StepRepresentationMap(_StepView):
    mapped_representation = _StepAttribute(1)


class StepItemDefinedTransformation(_StepView):
    transform_item_1 = _StepAttribute(2)
    transform_item_2 = _StepAttribute(3)


class StepMeasureWithUnit(_StepView):
    """Counted from the end, since the keyword of the measure's type may stand first."""

    value_component = _StepAttribute(-2)
    unit_component = _StepAttribute(-1)

    def __init__(self, entity: Entity) -> None:
        self.values = entity.values if entity.kind else entity.parts["MEASURE_WITH_UNIT"]


# Products


class StepProduct(_StepView):
    id = _StepAttribute(0)
    name = _StepAttribute(1)


class StepProductDefinitionFormation(_StepView):
    of_product = _StepAttribute(2)


class StepProductDefinition(_StepView):
    formation = _StepAttribute(2)


class StepProductDefinitionShape(_StepView):
    definition = _StepAttribute(2)


class StepAssemblyUsage(_StepView):
    """A next_assembly_usage_occurrence: the relating product is an assembly that uses the related one."""

    id = _StepAttribute(0)
    name = _StepAttribute(1)
    relating_product_definition = _StepAttribute(3)
    related_product_definition = _StepAttribute(4)
