"""STEP and IGES files that are written entity by entity, for what OpenCASCADE reads but does not write."""

import numpy as np


def _step_value(value):
    if isinstance(value, bool):
        return ".T." if value else ".F."
    if isinstance(value, list | tuple | np.ndarray):
        return f"({','.join(map(_step_value, value))})"
    if isinstance(value, float):
        return f"{value:.15E}"
    return "$" if value is None else str(value)


class Step:
    """Lengths are in millimetres and angles in degrees. `step.CIRCLE(...)` adds an entity with no name."""

    def __init__(self):
        self.lines = []
        radian = self.add("(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))")
        factor = self.add(f"PLANE_ANGLE_MEASURE_WITH_UNIT(PLANE_ANGLE_MEASURE({np.pi / 180}),{radian})")
        exponents = self.add("DIMENSIONAL_EXPONENTS(0.,0.,0.,0.,0.,0.,0.)")
        degree = self.add(
            f"(CONVERSION_BASED_UNIT('DEGREE',{factor})NAMED_UNIT({exponents})PLANE_ANGLE_UNIT())"
        )
        length = self.add("(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.))")
        self.context = self.add(
            f"(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNIT_ASSIGNED_CONTEXT(({length},{degree}))"
            "REPRESENTATION_CONTEXT('',''))"
        )
        self.application = self.add("APPLICATION_CONTEXT('automotive design')")

    def add(self, text):
        self.lines.append(f"#{len(self.lines) + 1}={text};")
        return f"#{len(self.lines)}"

    def entity(self, kind, *values):
        return self.add(kind + _step_value(values))

    def __getattr__(self, kind):
        return lambda *values, name="": self.entity(kind, f"'{name}'", *values)

    def point(self, *coordinates):
        return self.CARTESIAN_POINT(np.array(coordinates, float))

    def points(self, rows):
        return [self.point(*row) if np.ndim(row) == 1 else self.points(row) for row in rows]

    def direction(self, *coordinates):
        return self.DIRECTION(np.array(coordinates, float))

    def placement(self, origin=(0, 0, 0), axis=(0, 0, 1), x_axis=(1, 0, 0)):
        return self.AXIS2_PLACEMENT_3D(self.point(*origin), self.direction(*axis), self.direction(*x_axis))

    def line(self, start, vector):
        return self.LINE(
            self.point(*start), self.VECTOR(self.direction(*vector), float(np.linalg.norm(vector)))
        )

    def trimmed(self, curve, start, end, sense=True):
        trims = ([f"PARAMETER_VALUE({float(t)})"] for t in (start, end))
        return self.TRIMMED_CURVE(curve, *trims, sense, ".PARAMETER.")

    def polygon(self, corners):
        """A flat face. Its normal follows from the first three corners."""
        a, b, c = np.array(corners[:3], float)
        plane = self.PLANE(self.placement(a, np.cross(b - a, c - a), b - a))
        return self.FACE_SURFACE(
            [self.FACE_OUTER_BOUND(self.POLY_LOOP(self.points(corners)), True)], plane, True
        )

    def cube_shell(self, low, size, without=()):
        sides = ("0231", "4576", "0154", "2673", "0462", "1375")
        corners = [
            np.add(low, size * np.array([index & 1, index >> 1 & 1, index >> 2])) for index in range(8)
        ]
        faces = [
            self.polygon([corners[int(digit)] for digit in side]) for side in sides if side not in without
        ]
        return self.CLOSED_SHELL(faces)

    def cube(self, low=(0, 0, 0), size=10, name=""):
        return self.FACETED_BREP(self.cube_shell(low, size), name=name)

    def representation(self, items, kind="SHAPE_REPRESENTATION"):
        return self.entity(kind, "''", items, self.context)

    def product(self, name, representation):
        """Returns its definition."""
        context = self.PRODUCT_CONTEXT(self.application, "'mechanical'")
        product = self.entity("PRODUCT", f"'{name}'", f"'{name}'", "''", [context])
        formation = self.PRODUCT_DEFINITION_FORMATION("''", product)
        definition = self.PRODUCT_DEFINITION(
            "''", formation, self.PRODUCT_DEFINITION_CONTEXT(self.application, "''")
        )
        self.entity(
            "SHAPE_DEFINITION_REPRESENTATION", self.PRODUCT_DEFINITION_SHAPE("''", definition), representation
        )
        return definition

    def part(self, name, *items):
        """Returns its definition and its representation."""
        representation = self.representation([self.placement(), *items])
        return self.product(name, representation), representation

    def use(self, assembly, part, position=(0, 0, 0), name=""):
        """Returns the usage."""
        usage = self.NEXT_ASSEMBLY_USAGE_OCCURRENCE(f"'{name}'", "''", assembly[0], part[0], None)
        motion = self.ITEM_DEFINED_TRANSFORMATION("''", self.placement(), self.placement(position))
        relation = self.add(
            f"(REPRESENTATION_RELATIONSHIP('','',{part[1]},{assembly[1]})"
            f"REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION({motion})SHAPE_REPRESENTATION_RELATIONSHIP())"
        )
        self.entity(
            "CONTEXT_DEPENDENT_SHAPE_REPRESENTATION", relation, self.PRODUCT_DEFINITION_SHAPE("''", usage)
        )
        return usage

    def link(self, part, file_name):
        document = self.entity("DOCUMENT_FILE", f"'{file_name}'", "''", "''", None, "''", None)
        self.entity("APPLIED_DOCUMENT_REFERENCE", document, "''", [part[0]])

    def style(self, *rgb, side=".BOTH."):
        fill = self.FILL_AREA_STYLE([self.FILL_AREA_STYLE_COLOUR(self.COLOUR_RGB(*map(float, rgb)))])
        side_style = self.SURFACE_SIDE_STYLE([self.entity("SURFACE_STYLE_FILL_AREA", fill)])
        return [
            self.entity(
                "PRESENTATION_STYLE_ASSIGNMENT", [self.entity("SURFACE_STYLE_USAGE", side, side_style)]
            )
        ]

    def write(self, path):
        header = "FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');"
        header += "FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));"
        lines = [
            "ISO-10303-21;",
            "HEADER;",
            header,
            "ENDSEC;",
            "DATA;",
            *self.lines,
            "ENDSEC;",
            "END-ISO-10303-21;",
        ]
        path.write_text("\n".join(lines) + "\n")
        return path


def _iges_value(value):
    if isinstance(value, str):
        return f"{len(value.encode())}H{value}".encode()
    return (f"{value:.15E}" if isinstance(value, float) else str(value)).encode()


class Iges:
    """Lengths are in millimetres."""

    def __init__(self):
        self.directory = []
        self.parameters = []

    def add(self, entity_type, *values, form=0, matrix=0, colour=0, status="00010000"):
        """By default the entity only serves another. Returns its number."""
        flat = [
            each
            for value in values
            for each in ([value] if isinstance(value, str) else np.ravel(value).tolist())
        ]
        number, first_line = len(self.directory) + 1, len(self.parameters) + 1
        fields = [_iges_value(value) + b"," for value in (entity_type, *flat)]
        fields[-1] = fields[-1][:-1] + b";"
        self.parameters += [field.ljust(64) + b"%8d" % number for field in fields]
        first = [entity_type, first_line, 0, 0, 0, 0, matrix, 0, status]
        second = [entity_type, 0, colour, len(fields), form, "", "", "", 0]
        self.directory += ["".join(f"{field:>8}" for field in line).encode() for line in (first, second)]
        return number

    def show(self, entity_type, *values, status="00000000", **fields):
        return self.add(entity_type, *values, status=status, **fields)

    def line(self, start, end):
        return self.add(110, np.array([start, end], float))

    def spline(self, points, degree, knots):
        """The values of entity 126."""
        points, knots = np.array(points, float), np.array(knots, float)
        return (
            len(points) - 1,
            degree,
            0,
            0,
            1,
            0,
            knots,
            np.ones(len(points)),
            points,
            knots[[0, -1]],
            np.zeros(3),
        )

    def trim_in_uv(self, surface, corners):
        rows = [(*corner, 0) for corner in corners]
        sides = [self.line(start, end) for start, end in zip(rows, rows[1:] + rows[:1], strict=True)]
        boundary = self.add(142, 0, surface, self.add(102, len(sides), sides, status="00010500"), 0, 1)
        return self.show(144, surface, 1, 0, boundary)

    def write(self, path, name="part"):
        values = [",", ";", name, name, "test", "1", 32, 38, 6, 308, 15, name, 1.0, 2, "MM", 1, 1.0]
        values += ["20200101.000000", 1e-6, 100.0, "", "", 11, 0]
        text = b",".join(_iges_value(value) if value != "" else b"" for value in values) + b";"
        sections = {
            b"S": [b""],
            b"G": [text[start : start + 72] for start in range(0, len(text), 72)],
            b"D": self.directory,
            b"P": self.parameters,
        }
        sections[b"T"] = [b"".join(b"%s%7d" % (letter, len(lines)) for letter, lines in sections.items())]
        path.write_bytes(
            b"".join(
                line.ljust(72) + b"%s%7d\n" % (letter, number)
                for letter, lines in sections.items()
                for number, line in enumerate(lines, 1)
            )
        )
        return path
