"""Read Wavefront OBJ free-form curves and surfaces.

An element runs from `curv`, `surf` or `curv2` (a trim curve) to `end`. It takes its basis and degrees from
the last `cstype` and `deg`, and refers to earlier vertices and trim curves by number.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..geometry import Curve, GeometryError, Surface, Trimmed
from ..geometry.arrays import Array
from ..geometry.limits import MAX_DEGREE, MAX_POINTS
from ..geometry.shapes.trimmed import trimmed_by
from .document import Document, FormatError, add_note, add_shape, as_format_error, require_few_shapes
from .numbers import Dialect, Row
from .tensors import from_net
from .text import excerpt, numbered_lines

#: What the note on skipped statements calls them.
_SKIPPED_DESCRIPTIONS = {
    "f": "polygon faces",
    "l": "polygon lines",
    "p": "loose points",
    "con": "connections",
    "scrv": "special curves",
    "sp": "special points",
}
#: These do not affect the shapes, and are skipped without a note.
_IGNORED_KEYWORDS = {
    "vt",
    "vn",
    "s",
    "mg",
    "mtllib",
    "usemap",
    "maplib",
    "bevel",
    "c_interp",
    "d_interp",
    "lod",
    "shadow_obj",
    "trace_obj",
    "ctech",
    "stech",
    "bmat",
    "step",
}
# A curv, curv2 or surf statement. The groups are the "2", and the arguments with any continued lines.
_ELEMENT_STATEMENT = re.compile(
    r"\n[^\S\n]*+(?:curv(2)?|surf)\b((?:[^\n\\]++|\\[^\S\n]*+\n?)*+)", re.IGNORECASE
)
_LARGE_FILE_LENGTH = 2**22  # characters
_MAX_SKIPPED_KINDS_LISTED = 8
_NO_SHAPES = "the file has no B-spline or Bézier curves or surfaces"
_USE_BLENDER = "; Blender's own OBJ importer reads polygons"
_BASES = ("bspline", "bezier", "bmatrix", "cardinal", "taylor")
#: How many bounds of parameter ranges precede the vertex numbers in each opening statement.
_RANGE_VALUE_COUNTS = {"curv2": 0, "curv": 2, "surf": 4}


@dataclass
class _FreeFormElement:
    """A curve or surface between its opening statement and `end`."""

    keyword: str
    line: int
    #: (0, 1 or 2, 2) the start and end of the range of each parameter; a curv2 has none
    ranges: Array
    #: (n, 4) points and weights (x, y, z, w), with u varying fastest
    net: Array
    #: The values of the `parm` statements, for "u" and "v".
    parameters: dict[str, list[float]] = field(default_factory=dict)
    #: The keyword and the arguments of each `trim` and `hole` statement.
    loops: list[tuple[str, Row]] = field(default_factory=list)


def read(text: str) -> Document:
    _refuse_oversized(text)
    return _ObjReader(text).read()


def _refuse_oversized(text: str) -> None:
    """Refuse a file that is beyond the limits, or a large polygon mesh, before the slow reading."""
    elements = _ELEMENT_STATEMENT.findall("\n" + text)
    require_few_shapes(sum(not is_trim_curve for is_trim_curve, _ in elements))
    if sum(len(arguments.replace("\\", " ").split()) for _, arguments in elements) > MAX_POINTS:
        raise FormatError(f"there are more control points than the limit of {MAX_POINTS:,}")
    if not elements and len(text) > _LARGE_FILE_LENGTH and "\nf " in text:
        raise FormatError(f"{_NO_SHAPES}, only polygons{_USE_BLENDER}")


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement with the number of its first line. A backslash continues it on the next."""
    first_line = 0
    parts: list[str] = []
    for number, line in numbered_lines(text):
        if line.startswith("#"):
            continue
        if not parts:
            first_line = number
        parts.append(line.removesuffix("\\"))
        if not line.endswith("\\"):
            yield first_line, " ".join(parts)
            parts = []
    if parts:
        yield first_line, " ".join(parts)


class _ObjReader:
    def __init__(self, text: str) -> None:
        self._text = text
        self._dialect = Dialect(text, " ")
        self._is_from_blender = bool(re.match(r"# Blender v?[0-9]", text))
        self._document = Document(y_up=self._is_from_blender)
        self._skipped: Counter[str] = Counter()
        #: Each vertex is (x, y, z, w), and each parameter vertex (u, v, 0, w).
        self._vertices: list[list[float]] = []
        self._parameter_vertices: list[list[float]] = []
        #: None stands for a curve in a basis that is not read.
        self._trim_curves: list[Curve | Surface | None] = []
        # The state that statements set for the elements that follow.
        self._basis = ""
        self._is_rational = False
        self._degrees: list[int] = []
        self._object_name = ""
        self._group_name = ""
        self._material = ""
        self._element: _FreeFormElement | None = None

    def read(self) -> Document:
        for line, statement in _statements(self._text):
            keyword, *rest = statement.split(maxsplit=1) or [""]
            self._read_statement(keyword.lower(), "".join(rest), line)
        if self._element:
            raise FormatError(
                f"this {self._element.keyword} has no 'end'; is the file cut short?", self._element.line
            )
        counts = self._skipped.most_common(_MAX_SKIPPED_KINDS_LISTED)
        skipped = ", ".join(f"{description} ({count})" for description, count in counts)
        if not self._document.shapes:
            message = _NO_SHAPES
            if skipped:
                message += f", only {skipped}"
            if any(description.startswith("polygon") for description in self._skipped):
                message += _USE_BLENDER
            raise FormatError(message)
        if skipped:
            add_note(self._document, f"skipped: {skipped}")
        return self._document

    # Statements

    def _read_statement(self, keyword: str, arguments: str, line: int) -> None:
        row = Row(line, arguments.partition("#")[0].split())  # names may contain "#", and do not use this
        if keyword == "v":
            self._vertices.append(self._read_vertex(row))
        elif keyword == "vp":
            self._parameter_vertices.append(self._read_parameter_vertex(row))
        elif keyword == "o":
            self._object_name = arguments.strip()
            self._group_name = ""
        elif keyword == "g":
            self._group_name = arguments.strip()
        elif keyword == "usemtl":
            self._material = arguments.strip()
        elif keyword == "cstype":
            self._read_basis(row)
        elif keyword == "deg":
            self._degrees = [
                self._dialect.integer(word, line, "a degree", 1, MAX_DEGREE) for word in row.fields
            ]
        elif keyword in _RANGE_VALUE_COUNTS:
            self._begin_element(keyword, row)
        elif keyword in ("parm", "trim", "hole"):
            self._read_body_statement(keyword, row)
        elif keyword == "end":
            if self._element:
                self._end_element(self._element)
            self._element = None
        elif keyword and keyword not in _IGNORED_KEYWORDS:
            self._skipped[_SKIPPED_DESCRIPTIONS.get(keyword, f"{excerpt(keyword)} lines")] += 1

    def _read_vertex(self, row: Row) -> list[float]:
        values = self._dialect.numbers(row)
        if len(values) not in (3, 4, 6, 7):  # six or seven: with a colour
            raise FormatError(f"expected x y z and perhaps a weight, got {len(values)} values", row.line)
        weight = values[3] if len(values) == 4 else 1.0
        return [*values[:3], weight]

    def _read_parameter_vertex(self, row: Row) -> list[float]:
        values = self._dialect.numbers(row)
        u, v = [*values, 0.0, 0.0][:2]
        weight = values[2] if len(values) > 2 else 1.0
        return [u, v, 0.0, weight]

    def _read_basis(self, row: Row) -> None:
        words = [word.lower() for word in row.fields]
        if not words or words[-1] not in _BASES:
            raise FormatError(
                f"expected one of {', '.join(_BASES)}, got {excerpt(' '.join(words))}", row.line
            )
        self._is_rational = words[0] == "rat"
        self._basis = words[-1]

    def _begin_element(self, keyword: str, row: Row) -> None:
        if self._element:
            raise FormatError(
                f"expected 'end' for the {self._element.keyword} on line {self._element.line}", row.line
            )
        range_count = _RANGE_VALUE_COUNTS[keyword]
        range_fields, references = row.fields[:range_count], row.fields[range_count:]
        if len(references) < 2:
            raise FormatError(f"expected {range_count} range values and at least two points", row.line)
        vertices = self._parameter_vertices if keyword == "curv2" else self._vertices
        vertex_numbers = (reference.partition("/")[0] for reference in references)  # of v/vt/vn
        net = np.array([vertices[self._index(number, len(vertices), row.line)] for number in vertex_numbers])
        ranges = np.reshape(self._dialect.numbers(Row(row.line, range_fields)), (-1, 2))
        self._element = _FreeFormElement(keyword, row.line, ranges, net)

    def _index(self, word: str, count: int, line: int) -> int:
        """A list index from a number that counts from 1, or back from the end if it is negative."""
        number = self._dialect.number(word, line)
        if number % 1 or not 0 < abs(number) <= count:
            raise FormatError(f"the index {excerpt(word)} refers to nothing: there are {count} so far", line)
        return int(number) - 1 if number > 0 else int(number)

    def _read_body_statement(self, keyword: str, row: Row) -> None:
        if not self._element:
            raise FormatError(f"{keyword!r} belongs between a curv or surf and its 'end'", row.line)
        if keyword != "parm":
            self._element.loops.append((keyword, row))
        elif row.fields and row.fields[0].lower() in ("u", "v"):
            values = self._dialect.numbers(Row(row.line, row.fields[1:]))
            self._element.parameters.setdefault(row.fields[0].lower(), []).extend(values)
        else:
            raise FormatError("expected 'parm u' or 'parm v'", row.line)

    def _end_element(self, element: _FreeFormElement) -> None:
        if not self._basis:
            raise FormatError(f"expected a 'cstype' before this {element.keyword}", element.line)
        with as_format_error(element.line):
            spline = self._make_spline(element) if self._basis in ("bspline", "bezier") else None
            if element.keyword == "curv2":
                self._trim_curves.append(spline)
            elif spline is None:
                self._skipped[f"{self._basis} shapes"] += 1
            else:
                shape: Curve | Surface | Trimmed = spline
                if isinstance(spline, Surface) and element.loops:
                    shape = self._apply_trims(spline, element)
                add_shape(self._document, shape, self._object_name or self._group_name)
                self._document.materials.append(self._material)

    # Shapes

    def _make_spline(self, element: _FreeFormElement) -> Curve | Surface:
        axes = "uv" if element.keyword == "surf" else "u"
        degrees = self._degrees[: len(axes)]
        if len(degrees) < len(axes):
            raise FormatError(
                f"expected a 'deg' with {len(axes)} value(s) before this {element.keyword}", element.line
            )
        knots = [self._knots(element, axis, degree) for axis, degree in zip(axes, degrees, strict=True)]
        net = element.net
        if not self._is_rational:
            net[:, 3] = 1
        if element.keyword == "surf":
            u_count = len(knots[0]) - degrees[0] - 1
            v_count = len(knots[1]) - degrees[1] - 1
            if u_count * v_count != len(net) or min(u_count, v_count) < 1:
                raise FormatError(
                    f"the knots call for {u_count}×{v_count} points, got {len(net)}", element.line
                )
            net = net.reshape(v_count, u_count, 4).swapaxes(0, 1)
        spline = from_net(net, degrees, knots)
        for axis, parameter_range in enumerate(element.ranges):
            spline = self._restrict_to_range(spline, axis, parameter_range, element.line)
        return spline

    def _knots(self, element: _FreeFormElement, axis: str, degree: int) -> Array:
        values = element.parameters.get(axis, [])
        if len(values) < 2:
            raise FormatError(
                f"expected 'parm {axis}' with two or more values for this {element.keyword}", element.line
            )
        if self._basis == "bspline":
            knots = np.array(values)
            return _repair_blender_knots(knots, degree) if self._is_from_blender else knots
        # For the Bézier basis the values are the breaks.
        if len(values) * degree > len(element.net) + degree:
            raise FormatError(f"'parm {axis}' has more segments than there are points for", element.line)
        return np.concatenate([values[:1], np.repeat(values, degree), values[-1:]])

    def _restrict_to_range(
        self, spline: Curve | Surface, axis: int, parameter_range: Array, line: int
    ) -> Curve | Surface:
        """The part within the range, reversed if the range descends."""
        domain = np.array(spline.domain if isinstance(spline, Curve) else spline.domain[axis])
        bounds = np.sort(parameter_range)
        # Writers round the range to fewer digits than the knots.
        bounds = np.where(np.abs(bounds - domain) <= 1e-5 * np.ptp(domain), domain, bounds)
        if bounds[0] < domain[0] or bounds[1] > domain[1]:
            add_note(
                self._document, f"the range on line {line} runs past the knots, and was cut back to them"
            )
            bounds = bounds.clip(*domain)
        if (bounds != domain).any():
            low, high = bounds
            spline = spline.part(low, high) if isinstance(spline, Curve) else spline.part(low, high, axis)
        if parameter_range[0] > parameter_range[1]:
            spline = spline.reverse() if isinstance(spline, Curve) else spline.reverse(axis)
        return spline

    def _apply_trims(self, surface: Surface, element: _FreeFormElement) -> Surface | Trimmed:
        """If the trims cannot be applied, the whole surface is returned, with a note."""
        loops = [self._trim_loop(row) for _, row in element.loops]
        if not all(loops):
            add_note(
                self._document, f"the trims on line {element.line} are not B-splines; it came in untrimmed"
            )
            return surface
        for axis, (start, end) in enumerate(element.ranges):
            if start > end:  # the surface has been reversed along this axis, so its trims must be too
                mirror_normal = np.eye(2)[axis]
                middle = np.full(2, np.mean(surface.domain[axis]))
                loops = [[curve.mirror(mirror_normal, middle) for curve in loop] for loop in loops]
        first_keyword, _ = element.loops[0]
        try:
            return trimmed_by(surface, loops, framed=first_keyword == "hole")
        except GeometryError as error:
            add_note(self._document, f"the surface on line {element.line} came in untrimmed. {error}")
            return surface

    def _trim_loop(self, row: Row) -> list[Curve]:
        """The curves of a `trim` or `hole`. Empty if one is in a basis that is not read."""
        if not row.fields or len(row.fields) % 3:
            raise FormatError("expected a start, an end and a curv2 index, once or more", row.line)
        parts = []
        for offset in range(0, len(row.fields), 3):
            *range_fields, curve_number = row.fields[offset : offset + 3]
            curve = self._trim_curves[self._index(curve_number, len(self._trim_curves), row.line)]
            if not isinstance(curve, Curve):
                return []
            start, end = np.clip(self._dialect.numbers(Row(row.line, range_fields)), *curve.domain)
            if abs(end - start) > 1e-9 * np.ptp(curve.domain):
                part = curve.part(min(start, end), max(start, end))
                parts.append(part if start < end else part.reverse())
        return parts


def _repair_blender_knots(knots: Array, degree: int) -> Array:
    """The clamped uniform knots that Blender means for a curve with Endpoint.

    Blender 4.2 writes uniform knots with the outer ones moved to 0 and 1, and does not respace the rest.
    """
    inner = slice(degree + 1, -degree - 1)
    inner_count = len(knots[inner])
    is_clamped = not knots[: degree + 1].any() and (knots[-degree - 1 :] == 1).all()
    uniform = np.linspace(0, 1, len(knots))
    if inner_count and is_clamped and np.allclose(knots[inner], uniform[inner], atol=1e-5):
        return np.pad(np.linspace(0, 1, inner_count + 2), degree, "edge")
    return knots
