"""Write STEP (AP214), in millimetres. Closed shells become solids."""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, datetime

import numpy as np

from ...geometry import Curve, Surface
from ...geometry.arrays import Array, unit
from ...geometry.construction.trimmed.shells import Face, Shell, Shells, shells_of
from ...geometry.limits import TOUCHING
from ...geometry.shapes.axis import bases_of
from ...geometry.shapes.kinds import size_of
from ...geometry.shapes.lifting import is_affine
from ..document import Document, add_note
from .curves import curve_from

_MILLIMETRES = 1000
_SCHEMA = "AUTOMOTIVE_DESIGN { 1 0 10303 214 1 1 1 1 }"


def _quoted(text: str) -> str:
    def escaped(match: re.Match[str]) -> str:
        return f"\\X2\\{match[0].encode('utf-16-be', 'replace').hex().upper()}\\X0\\"

    return "'" + re.sub("[^ -~]+", escaped, text.replace("\\", "\\\\").replace("'", "''")) + "'"


def _real(value: float) -> str:
    digits, _, power = repr(float(value) + 0.0).partition("e")
    return digits + "." * ("." not in digits) + (f"E{power}" if power else "")


def _listed(values: Iterable[str]) -> str:
    return f"({','.join(values)})"


def _flag(value: bool) -> str:
    return ".T." if value else ".F."


class _Writer:
    def __init__(self) -> None:
        self.lines: list[str] = []

    def add(self, text: str) -> str:
        self.lines.append(f"#{len(self.lines) + 1}={text};")
        return f"#{len(self.lines)}"

    def point(self, point: Array) -> str:
        return self.add(f"CARTESIAN_POINT('',{_listed(map(_real, point * _MILLIMETRES))})")

    def frame(self, origin: Array, normal: Array, across: Array) -> str:
        ways = [self.add(f"DIRECTION('',{_listed(map(_real, unit(way)))})") for way in (normal, across)]
        return self.add(f"AXIS2_PLACEMENT_3D('',{self.point(origin)},{ways[0]},{ways[1]})")

    def spline(self, shape: Curve | Surface) -> str:
        shape, what = (
            shape.with_positive_weights().clamp(),
            "CURVE" if isinstance(shape, Curve) else "SURFACE",
        )
        bases = bases_of(shape)

        def nested(values: Array, spell: Callable[[Array], str], depth: int = len(bases)) -> str:
            return _listed(nested(row, spell, depth - 1) for row in values) if depth else spell(values)

        net = ",".join(
            [
                *(str(basis.degree) for basis in bases),
                nested(shape.points, self.point),
                ".UNSPECIFIED.",
                *[".F."] * (len(bases) + 1),
            ]
        )
        repeats = [_listed(map(str, basis.repeats)) for basis in bases]
        knots = ",".join([*repeats, *(_listed(map(_real, basis.breaks)) for basis in bases), ".UNSPECIFIED."])
        if not shape.rational:
            return self.add(f"B_SPLINE_{what}_WITH_KNOTS('',{net},{knots})")
        parts = {
            f"BOUNDED_{what}": "",
            f"B_SPLINE_{what}": net,
            f"B_SPLINE_{what}_WITH_KNOTS": knots,
            what: "",
            "GEOMETRIC_REPRESENTATION_ITEM": "",
            f"RATIONAL_B_SPLINE_{what}": nested(shape.weights, lambda weight: _real(float(weight))),
            "REPRESENTATION_ITEM": "''",
        }
        return self.add(f"({''.join(f'{kind}({parts[kind]})' for kind in sorted(parts))})")

    def surface(self, surface: Surface) -> str:
        if not is_affine(surface):
            return self.spline(surface)
        (corner, across), (along, _) = surface.points
        return self.add(
            f"PLANE('',{self.frame(corner, np.cross(along - corner, across - corner), along - corner)})"
        )

    def shells(self, found: Shells, names: list[str]) -> tuple[list[str], list[str]]:
        """The solids, and the open shells."""
        corners = [self.add(f"VERTEX_POINT('',{self.point(corner)})") for corner in found.corners]
        edges = {
            number: self.add(
                f"EDGE_CURVE('',{corners[start]},{corners[end]},{self.spline(curve_from(spans))},.T.)"
            )
            for number, (spans, start, end) in found.edges.items()
        }

        def face(own: Face, sense: bool) -> str:
            bounds = []
            for place, loop in enumerate(own.loops):
                passes = [
                    self.add(f"ORIENTED_EDGE('',*,*,{edges[edge]},{_flag(forward)})")
                    for edge, forward in loop
                ]
                ring = self.add(f"EDGE_LOOP('',{_listed(passes)})")
                bounds.append(self.add(f"FACE_{'' if place else 'OUTER_'}BOUND('',{ring},{_flag(sense)})"))
            return self.add(f"ADVANCED_FACE('',{_listed(bounds)},{self.surface(own.surface)},{_flag(sense)})")

        def shell(own: Shell, sense: bool = True) -> str:
            faces = _listed(face(member, sense) for member in own.faces)
            return self.add(f"{'CLOSED' if own.closed else 'OPEN'}_SHELL('',{faces})")

        solids, sheets = [], []
        for own in found.shells:
            name, outer = _quoted(names[own.faces[0].number]), shell(own)
            # A void is written facing out of itself, and is then turned round.
            voids = [
                self.add(f"ORIENTED_CLOSED_SHELL('',*,{shell(hollow, False)},.F.)") for hollow in own.hollows
            ]
            if not own.closed:
                sheets.append(self.add(f"SHELL_BASED_SURFACE_MODEL({name},({outer}))"))
            else:
                solids.append(
                    self.add(
                        f"BREP_WITH_VOIDS({name},{outer},{_listed(voids)})"
                        if voids
                        else f"MANIFOLD_SOLID_BREP({name},{outer})"
                    )
                )
        return solids, sheets

    def context(self, gap: float) -> str:
        length = self.add("(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.))")
        angle = self.add("(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))")
        solid_angle = self.add("(NAMED_UNIT(*)SI_UNIT($,.STERADIAN.)SOLID_ANGLE_UNIT())")
        accuracy = self.add(
            f"UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE({_real(gap * _MILLIMETRES)}),"
            f"{length},'distance_accuracy_value','')"
        )
        return self.add(
            f"(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT(({accuracy}))"
            f"GLOBAL_UNIT_ASSIGNED_CONTEXT(({length},{angle},{solid_angle}))REPRESENTATION_CONTEXT('',''))"
        )

    def product(self, name: str, representation: str) -> None:
        application = self.add("APPLICATION_CONTEXT('automotive design')")
        self.add(
            f"APPLICATION_PROTOCOL_DEFINITION('international standard',"
            f"'automotive_design',2000,{application})"
        )
        field = self.add(f"PRODUCT_CONTEXT('',{application},'mechanical')")
        product = self.add(f"PRODUCT({name},{name},'',({field}))")
        self.add(f"PRODUCT_RELATED_PRODUCT_CATEGORY('part',$,({product}))")
        formation = self.add(f"PRODUCT_DEFINITION_FORMATION('','',{product})")
        stage = self.add(f"PRODUCT_DEFINITION_CONTEXT('part definition',{application},'design')")
        definition = self.add(f"PRODUCT_DEFINITION('design','',{formation},{stage})")
        shape = self.add(f"PRODUCT_DEFINITION_SHAPE('','',{definition})")
        self.add(f"SHAPE_DEFINITION_REPRESENTATION({shape},{representation})")


def write_step(document: Document) -> str:
    writer, named = _Writer(), list(zip(document.shapes, document.names, strict=True))
    patches = [(shape, name) for shape, name in named if not isinstance(shape, Curve)]
    found = shells_of([patch for patch, _ in patches]) if patches else None
    solids, sheets = writer.shells(found, [name for _, name in patches]) if found else ([], [])
    wires = [
        writer.add(f"GEOMETRIC_CURVE_SET({_quoted(name)},({writer.spline(shape)}))")
        for shape, name in named
        if isinstance(shape, Curve)
    ]
    if sheets:
        add_note(
            document, f"{len(sheets)} open shell(s) were written as surfaces; Cap or Thicken makes solids"
        )
    context = writer.context(max(found.gap if found else 0, TOUCHING * size_of(document.shapes)))
    whole = writer.add(
        f"SHAPE_REPRESENTATION('',({writer.frame(np.zeros(3), *np.eye(3)[[2, 0]])}),{context})"
    )
    name = _quoted(document.names[0] or "Part")
    writer.product(name, whole)
    for kind, items in (
        ("ADVANCED_BREP", solids),
        ("MANIFOLD_SURFACE", sheets),
        ("GEOMETRICALLY_BOUNDED_WIREFRAME", wires),
    ):
        if items:
            part = writer.add(f"{kind}_SHAPE_REPRESENTATION('',{_listed(items)},{context})")
            writer.add(f"SHAPE_REPRESENTATION_RELATIONSHIP('','',{whole},{part})")
    header = [
        "FILE_DESCRIPTION((''),'2;1');",
        f"FILE_NAME({name},'{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}',(''),(''),'Splinewright','Splinewright','');",
        f"FILE_SCHEMA(('{_SCHEMA}'));",
    ]
    return "\n".join(
        [
            "ISO-10303-21;",
            "HEADER;",
            *header,
            "ENDSEC;",
            "DATA;",
            *writer.lines,
            "ENDSEC;",
            "END-ISO-10303-21;",
            "",
        ]
    )
