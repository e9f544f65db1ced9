"""Write STEP (AP214), in millimetres. Closed shells become solids."""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, datetime

import numpy as np

from ....geometry import Curve, Surface
from ....geometry.arrays import Array, unit
from ....geometry.brep.exchange import ExportFace, ExportModel, ExportShell, export_model
from ....geometry.limits import TOUCHING
from ....geometry.shapes.axis import bases_of
from ....geometry.shapes.bank import is_affine
from ....geometry.shapes.kinds import size_of
from ...document import Document, add_note
from ..curves import curve_from_spans

_MILLIMETRES_PER_METRE = 1000
_SCHEMA = "AUTOMOTIVE_DESIGN { 1 0 10303 214 1 1 1 1 }"
_NOT_PRINTABLE_ASCII = re.compile("[^ -~]+")


def _format_string(text: str) -> str:
    def escape(match: re.Match[str]) -> str:
        return f"\\X2\\{match[0].encode('utf-16-be', 'replace').hex().upper()}\\X0\\"

    text = text.replace("\\", "\\\\").replace("'", "''")
    return f"'{_NOT_PRINTABLE_ASCII.sub(escape, text)}'"


def _format_real(value: float | Array) -> str:
    """STEP requires a decimal point and a capital E."""
    mantissa, _, exponent = repr(float(value) + 0.0).partition("e")  # adding zero turns -0.0 into 0.0
    if "." not in mantissa:
        mantissa += "."
    return f"{mantissa}E{exponent}" if exponent else mantissa


def _format_boolean(value: bool) -> str:
    return ".T." if value else ".F."


def _format_list(values: Iterable[str]) -> str:
    return f"({','.join(values)})"


def _format_nested(values: Array, depth: int, format_element: Callable[[Array], str]) -> str:
    """Nested lists for the first `depth` axes of an array."""
    if not depth:
        return format_element(values)
    return _format_list(_format_nested(row, depth - 1, format_element) for row in values)


class _StepWriter:
    """The lines of the data section. An `add_*` method returns a reference to its entity, such as "#12"."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def add(self, entity: str) -> str:
        reference = f"#{len(self.lines) + 1}"
        self.lines.append(f"{reference}={entity};")
        return reference

    # Geometry

    def add_point(self, point: Array) -> str:
        coordinates = _format_list(map(_format_real, point * _MILLIMETRES_PER_METRE))
        return self.add(f"CARTESIAN_POINT('',{coordinates})")

    def add_direction(self, vector: Array) -> str:
        return self.add(f"DIRECTION('',{_format_list(map(_format_real, unit(vector)))})")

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

        multiplicities = ",".join(_format_list(map(str, basis.repeats)) for basis in bases)
        knots = ",".join(_format_list(map(_format_real, basis.breaks)) for basis in bases)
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
            f"RATIONAL_B_SPLINE_{noun}": _format_nested(shape.weights, len(bases), _format_real),
            "REPRESENTATION_ITEM": "''",
        }
        body = "".join(f"{kind}({parts[kind]})" for kind in sorted(parts))
        return self.add(f"({body})")

    def add_surface(self, surface: Surface) -> str:
        if not is_affine(surface):
            return self.add_b_spline(surface)
        (origin, v_end), (u_end, _) = surface.points
        normal = np.cross(u_end - origin, v_end - origin)
        return self.add(f"PLANE('',{self.add_placement(origin, normal, u_end - origin)})")

    # Topology

    def add_shells(self, topology: ExportModel, patch_names: list[str]) -> tuple[list[str], list[str]]:
        """Returns the solids, and the surface models that hold the open shells."""
        edges = self._add_edges(topology)
        solids = []
        surface_models = []
        for shell in topology.shells:
            name = _format_string(patch_names[shell.faces[0].patch])
            outer = self._add_shell(shell, edges, same_sense=True)
            voids = [self._add_void(void, edges) for void in shell.voids]
            if not shell.is_closed:
                surface_models.append(self.add(f"SHELL_BASED_SURFACE_MODEL({name},({outer}))"))
            elif voids:
                solids.append(self.add(f"BREP_WITH_VOIDS({name},{outer},{_format_list(voids)})"))
            else:
                solids.append(self.add(f"MANIFOLD_SOLID_BREP({name},{outer})"))
        return solids, surface_models

    def _add_edges(self, topology: ExportModel) -> dict[int, str]:
        """Returns the reference for each edge's index."""
        vertices = [self.add(f"VERTEX_POINT('',{self.add_point(point)})") for point in topology.vertices]
        edges = {}
        for index, (spans, start, end) in topology.edges.items():
            edge_geometry = self.add_b_spline(curve_from_spans(spans))
            edges[index] = self.add(f"EDGE_CURVE('',{vertices[start]},{vertices[end]},{edge_geometry},.T.)")
        return edges

    def _add_face(self, face: ExportFace, edges: dict[int, str], same_sense: bool) -> str:
        sense = _format_boolean(same_sense)
        bounds = []
        for index, loop in enumerate(face.loops):
            edge_list = [
                self.add(f"ORIENTED_EDGE('',*,*,{edges[edge]},{_format_boolean(is_forward)})")
                for edge, is_forward in loop
            ]
            edge_loop = self.add(f"EDGE_LOOP('',{_format_list(edge_list)})")
            kind = "FACE_OUTER_BOUND" if index == 0 else "FACE_BOUND"
            bounds.append(self.add(f"{kind}('',{edge_loop},{sense})"))
        face_geometry = self.add_surface(face.surface)
        return self.add(f"ADVANCED_FACE('',{_format_list(bounds)},{face_geometry},{sense})")

    def _add_shell(self, shell: ExportShell, edges: dict[int, str], same_sense: bool) -> str:
        faces = [self._add_face(face, edges, same_sense) for face in shell.faces]
        kind = "CLOSED_SHELL" if shell.is_closed else "OPEN_SHELL"
        return self.add(f"{kind}('',{_format_list(faces)})")

    def _add_void(self, void: ExportShell, edges: dict[int, str]) -> str:
        """STEP wants a shell whose normals point out of the void, used with its orientation reversed."""
        closed_shell_element = self._add_shell(void, edges, same_sense=False)
        return self.add(f"ORIENTED_CLOSED_SHELL('',*,{closed_shell_element},.F.)")

    # The product

    def add_context(self, accuracy: float) -> str:
        """The units, and the distance in metres within which points count as the same."""
        length = self.add("(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.))")
        angle = self.add("(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))")
        solid_angle = self.add("(NAMED_UNIT(*)SI_UNIT($,.STERADIAN.)SOLID_ANGLE_UNIT())")
        millimetres = _format_real(accuracy * _MILLIMETRES_PER_METRE)
        uncertainty = self.add(
            f"UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE({millimetres}),"
            f"{length},'distance_accuracy_value','')"
        )
        return self.add(
            f"(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT(({uncertainty}))"
            f"GLOBAL_UNIT_ASSIGNED_CONTEXT(({length},{angle},{solid_angle}))REPRESENTATION_CONTEXT('',''))"
        )

    def add_product(self, name: str, representation: str) -> None:
        """The entities that make a representation the shape of a part. `name` is already formatted."""
        application = self.add("APPLICATION_CONTEXT('automotive design')")
        self.add(
            f"APPLICATION_PROTOCOL_DEFINITION('international standard',"
            f"'automotive_design',2000,{application})"
        )
        product_context = self.add(f"PRODUCT_CONTEXT('',{application},'mechanical')")
        product = self.add(f"PRODUCT({name},{name},'',({product_context}))")
        self.add(f"PRODUCT_RELATED_PRODUCT_CATEGORY('part',$,({product}))")
        formation = self.add(f"PRODUCT_DEFINITION_FORMATION('','',{product})")
        definition_context = self.add(f"PRODUCT_DEFINITION_CONTEXT('part definition',{application},'design')")
        definition = self.add(f"PRODUCT_DEFINITION('design','',{formation},{definition_context})")
        shape = self.add(f"PRODUCT_DEFINITION_SHAPE('','',{definition})")
        self.add(f"SHAPE_DEFINITION_REPRESENTATION({shape},{representation})")


def write_step(document: Document) -> str:
    writer = _StepWriter()
    named_shapes = list(zip(document.shapes, document.names, strict=True))
    patches = [shape for shape in document.shapes if not isinstance(shape, Curve)]
    patch_names = [name for shape, name in named_shapes if not isinstance(shape, Curve)]

    solids: list[str] = []
    surface_models: list[str] = []
    widest_gap = 0.0
    if patches:
        topology = export_model(patches)
        solids, surface_models = writer.add_shells(topology, patch_names)
        widest_gap = topology.tolerance
    if surface_models:
        add_note(
            document,
            f"{len(surface_models)} open shell(s) were written as surfaces; Cap or Thicken makes solids",
        )
    curve_sets = []
    for shape, name in named_shapes:
        if isinstance(shape, Curve):
            curve = writer.add_b_spline(shape)
            curve_sets.append(writer.add(f"GEOMETRIC_CURVE_SET({_format_string(name)},({curve}))"))

    context = writer.add_context(max(widest_gap, TOUCHING * size_of(document.shapes)))
    x_axis, _, z_axis = np.eye(3)
    placement = writer.add_placement(np.zeros(3), z_axis, x_axis)
    main_representation = writer.add(f"SHAPE_REPRESENTATION('',({placement}),{context})")
    product_name = _format_string(document.names[0] or "Part")
    writer.add_product(product_name, main_representation)
    for kind, items in (
        ("ADVANCED_BREP_SHAPE_REPRESENTATION", solids),
        ("MANIFOLD_SURFACE_SHAPE_REPRESENTATION", surface_models),
        ("GEOMETRICALLY_BOUNDED_WIREFRAME_SHAPE_REPRESENTATION", curve_sets),
    ):
        if items:
            representation = writer.add(f"{kind}('',{_format_list(items)},{context})")
            writer.add(f"SHAPE_REPRESENTATION_RELATIONSHIP('','',{main_representation},{representation})")
    return _file_text(product_name, writer.lines)


def _file_text(name: str, data_lines: list[str]) -> str:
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
