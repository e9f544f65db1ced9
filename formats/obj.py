"""Wavefront OBJ free-form curves and surfaces."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..geometry import Curve, GeometryError, Surface, Trimmed
from ..geometry.arrays import Array
from ..geometry.limits import MAX_DEGREE, MAX_POINTS
from ..geometry.shapes.faces import outer_first
from ..geometry.shapes.looping import trimmed_by
from .document import Document, FormatError, add_note, add_shape, blaming, require_few_shapes
from .numbers import Dialect, Row, spelled
from .tensors import as_tensor, tensor_shape, unwrapped
from .text import excerpt, numbered_lines, one_line

_SKIPPED = {
    "f": "polygon faces",
    "l": "polygon lines",
    "p": "loose points",
    "con": "connections",
    "scrv": "special curves",
    "sp": "special points",
}
_HARMLESS = {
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
_OPENING = re.compile(r"\n[^\S\n]*+(?:curv(2)?|surf)\b((?:[^\n\\]++|\\[^\S\n]*+\n?)*+)", re.IGNORECASE)
_LARGE = 2**22  # letters
_NO_SHAPES = "the file has no B-spline or Bézier curves or surfaces"
_USE_BLENDER = "; Blender's own OBJ importer reads polygons"
_BASES = ("bspline", "bezier", "bmatrix", "cardinal", "taylor")


@dataclass
class _FreeFormElement:
    """A curve or surface between its opening statement and `end`."""

    keyword: str
    line: int
    ranges: list[float]
    net: Array
    knots: dict[str, list[float]] = field(default_factory=dict)
    loops: list[tuple[str, Row]] = field(default_factory=list)


def read(text: str) -> Document:
    _count_ahead(text)
    return _ObjReader(text).read()


def _count_ahead(text: str) -> None:
    """What is too large, or a large polygon mesh, is refused before the slow reading."""
    bodies = _OPENING.findall("\n" + text)
    require_few_shapes(sum(not flat for flat, _ in bodies))
    if sum(len(words.replace("\\", " ").split()) for _, words in bodies) > MAX_POINTS:
        raise FormatError(f"there are more control points than the limit of {MAX_POINTS:,}")
    if not bodies and len(text) > _LARGE and "\nf " in text:
        raise FormatError(f"{_NO_SHAPES}, only polygons{_USE_BLENDER}")


def _statements(text: str) -> Iterator[tuple[int, str]]:
    start = 0
    parts: list[str] = []
    for number, line in numbered_lines(text):
        if line.startswith("#"):
            continue
        start = start if parts else number
        parts.append(line.removesuffix("\\"))
        if not line.endswith("\\"):
            yield start, " ".join(parts)
            parts = []
    if parts:
        yield start, " ".join(parts)


class _ObjReader:
    def __init__(self, text: str) -> None:
        self._text, self._dialect, self._document = text, Dialect(text, " "), Document()
        self._points: dict[str, list[list[float]]] = {"v": [], "vp": []}
        self._trim_curves: list[Curve | Surface | None] = []
        self._basis, self._rational, self._degrees = "", False, [0]
        self._names = {"o": "", "g": ""}
        self._body: _FreeFormElement | None = None
        self._skipped: Counter[str] = Counter()
        self._material = ""
        self._document.y_up = bool(re.match(r"# Blender v?[0-9]", text))

    def read(self) -> Document:
        for line, statement in _statements(self._text):
            keyword, *rest = statement.split(maxsplit=1) or [""]
            keyword, arguments = keyword.lower(), "".join(rest)
            if keyword in self._names:
                self._names |= {"g": "", keyword: arguments.strip()}
            elif keyword == "usemtl":
                self._material = arguments.strip()
            else:
                self._statement(keyword, Row(line, arguments.partition("#")[0].split()))
        if self._body:
            raise FormatError(
                f"this {self._body.keyword} has no 'end'; is the file cut short?", self._body.line
            )
        if self._skipped:
            listed = ", ".join(f"{what} ({count})" for what, count in self._skipped.most_common(8))
            add_note(self._document, f"skipped: {listed}")
        if not self._document.shapes:
            advice = f", only {listed}" if self._skipped else ""
            if any(what.startswith("polygon") for what in self._skipped):
                advice += _USE_BLENDER
            raise FormatError(_NO_SHAPES + advice)
        return self._document

    def _statement(self, keyword: str, row: Row) -> None:
        if keyword in self._points:
            self._points[keyword].append(self._point(keyword, row))
        elif keyword == "cstype":
            words = [word.lower() for word in row.fields]
            if not words or words[-1] not in _BASES:
                raise FormatError(
                    f"expected one of {', '.join(_BASES)}, got {excerpt(' '.join(words))}", row.line
                )
            self._rational, self._basis = words[0] == "rat", words[-1]
        elif keyword == "deg":
            self._degrees = [
                self._dialect.whole(word, row.line, "a degree", 1, MAX_DEGREE) for word in row.fields
            ]
        elif keyword in ("curv", "curv2", "surf"):
            self._open(keyword, row)
        elif keyword in ("parm", "trim", "hole"):
            self._describe(keyword, row)
        elif keyword == "end":
            if self._body:
                self._close(self._body)
            self._body = None
        elif keyword and keyword not in _HARMLESS:
            self._skipped[_SKIPPED.get(keyword, f"{excerpt(keyword)} lines")] += 1

    def _point(self, keyword: str, row: Row) -> list[float]:
        values = self._dialect.numbers(row)
        if keyword == "vp":
            return [*[*values, 0.0, 0.0][:2], 0.0, values[2] if len(values) > 2 else 1.0]
        if len(values) not in (3, 4, 6, 7):  # six or seven: with a colour
            raise FormatError(f"expected x y z and perhaps a weight, got {len(values)} values", row.line)
        return [*values[:3], values[3] if len(values) == 4 else 1.0]

    def _open(self, keyword: str, row: Row) -> None:
        if self._body:
            raise FormatError(
                f"expected 'end' for the {self._body.keyword} on line {self._body.line}", row.line
            )
        limits = {"curv2": 0, "curv": 2, "surf": 4}[keyword]
        if len(row.fields) < limits + 2:
            raise FormatError(f"expected {limits} range values and at least two points", row.line)
        points = self._points["vp" if keyword == "curv2" else "v"]
        net = np.array(
            [
                points[self._index(word.partition("/")[0], len(points), row.line)]
                for word in row.fields[limits:]
            ]
        )
        self._body = _FreeFormElement(
            keyword, row.line, self._dialect.numbers(Row(row.line, row.fields[:limits])), net
        )

    def _index(self, word: str, count: int, line: int) -> int:
        index = self._dialect.number(word, line)
        if index % 1 or not 0 < abs(index) <= count:
            raise FormatError(f"the index {excerpt(word)} refers to nothing: there are {count} so far", line)
        return int(index) - (index > 0)

    def _describe(self, keyword: str, row: Row) -> None:
        if not self._body:
            raise FormatError(f"{keyword!r} belongs between a curv or surf and its 'end'", row.line)
        if keyword != "parm":
            self._body.loops.append((keyword, row))
        elif row.fields and row.fields[0].lower() in ("u", "v"):
            values = self._dialect.numbers(Row(row.line, row.fields[1:]))
            self._body.knots.setdefault(row.fields[0].lower(), []).extend(values)
        else:
            raise FormatError("expected 'parm u' or 'parm v'", row.line)

    def _close(self, body: _FreeFormElement) -> None:
        if not self._basis:
            raise FormatError(f"expected a 'cstype' before this {body.keyword}", body.line)
        with blaming(body.line):
            shape = self._shape(body) if self._basis in ("bspline", "bezier") else None
            name = self._names["o"] or self._names["g"]
            if body.keyword == "curv2":
                self._trim_curves.append(shape)
            elif shape is None:
                self._skipped[f"{self._basis} shapes"] += 1
            else:
                if isinstance(shape, Surface) and body.loops:
                    add_shape(self._document, self._trimmed(shape, body), name)
                else:
                    add_shape(self._document, shape, name)
                self._document.materials.append(self._material)

    def _shape(self, body: _FreeFormElement) -> Curve | Surface:
        axes = "uv" if body.keyword == "surf" else "u"
        degrees, net = self._degrees[: len(axes)], body.net
        if len(degrees) < len(axes) or not all(degrees):
            raise FormatError(
                f"expected a 'deg' with {len(axes)} value(s) before this {body.keyword}", body.line
            )
        knots = [self._knots(body, axis, degree) for axis, degree in zip(axes, degrees, strict=True)]
        net[:, 3] = net[:, 3] if self._rational else 1
        if len(axes) == 2:
            counts = [len(axis_knots) - degree - 1 for axis_knots, degree in zip(knots, degrees, strict=True)]
            if counts[0] * counts[1] != len(net) or min(counts) < 1:
                raise FormatError(
                    f"the knots call for {counts[0]}×{counts[1]} points, got {len(net)}", body.line
                )
            net = net.reshape(counts[1], counts[0], 4).swapaxes(0, 1)
        shape = tensor_shape(net, degrees, knots)
        for axis, wanted in enumerate(np.reshape(body.ranges, (-1, 2))):
            shape = self._within(shape, axis, wanted, body.line)
        return shape

    def _knots(self, body: _FreeFormElement, axis: str, degree: int) -> Array:
        values = body.knots.get(axis, [])
        if len(values) < 2:
            raise FormatError(
                f"expected 'parm {axis}' with two or more values for this {body.keyword}", body.line
            )
        if self._basis == "bspline":
            return _as_blender_meant(np.array(values), degree) if self._document.y_up else np.array(values)
        if len(values) * degree > len(body.net) + degree:
            raise FormatError(f"'parm {axis}' has more segments than there are points for", body.line)
        return np.concatenate([values[:1], np.repeat(values, degree), values[-1:]])

    def _within(self, shape: Curve | Surface, axis: int, wanted: Array, line: int) -> Curve | Surface:
        domain = np.array(shape.domain if isinstance(shape, Curve) else shape.domain[axis])
        # Writers round the range to fewer digits than the knots.
        ends = np.where(np.abs(np.sort(wanted) - domain) <= 1e-5 * np.ptp(domain), domain, np.sort(wanted))
        if ends[0] < domain[0] or ends[1] > domain[1]:
            add_note(
                self._document, f"the range on line {line} runs past the knots, and was cut back to them"
            )
            ends = ends.clip(*domain)
        along = () if isinstance(shape, Curve) else (axis,)
        if (ends != domain).any():
            shape = shape.part(*ends, *along)
        return shape.reverse(*along) if wanted[0] > wanted[1] else shape

    def _trimmed(self, surface: Surface, body: _FreeFormElement) -> Surface | Trimmed:
        loops = [self._loop(row) for _, row in body.loops]
        if not all(loops):
            add_note(self._document, f"the trims on line {body.line} are not B-splines; it came in untrimmed")
            return surface
        for axis, (start, end) in enumerate(np.reshape(body.ranges, (-1, 2))):
            if start > end:  # the surface has been turned round
                middle = np.full(2, np.mean(surface.domain[axis]))
                loops = [[curve.mirror(np.eye(2)[axis], middle) for curve in loop] for loop in loops]
        try:
            return trimmed_by(surface, loops, framed=body.loops[0][0] == "hole")
        except GeometryError as error:
            add_note(self._document, f"the surface on line {body.line} came in untrimmed. {error}")
            return surface

    def _loop(self, row: Row) -> list[Curve]:
        """Empty if it has a kind of curve that is not read."""
        if not row.fields or len(row.fields) % 3:
            raise FormatError("expected a start, an end and a curv2 index, once or more", row.line)
        parts = []
        for start, end, index in zip(*[iter(row.fields)] * 3, strict=True):
            curve = self._trim_curves[self._index(index, len(self._trim_curves), row.line)]
            if not isinstance(curve, Curve):
                return []
            first, last = np.clip(self._dialect.numbers(Row(row.line, [start, end])), *curve.domain)
            if abs(last - first) > 1e-9 * np.ptp(curve.domain):
                part = curve.part(min(first, last), max(first, last))
                parts.append(part if first < last else part.reverse())
        return parts


def _as_blender_meant(knots: Array, degree: int) -> Array:
    """For a curve with Endpoint, Blender 4.2 moves the outer knots to the ends without spreading the rest."""
    inner, even = knots[degree + 1 : -degree - 1], np.linspace(0, 1, len(knots))[degree + 1 : -degree - 1]
    clamped = len(inner) and not knots[: degree + 1].any() and (knots[-degree - 1 :] == 1).all()
    if clamped and np.allclose(inner, even, atol=1e-5):
        return np.pad(np.linspace(0, 1, len(inner) + 2), degree, "edge")
    return knots


def write(document: Document) -> str:
    lines, written, current, worn = list[str](), 0, "", ""
    first = 0
    materials = document.materials or [""] * len(document.shapes)
    for shape, name, material in zip(document.shapes, document.names, materials, strict=True):
        tensor = as_tensor(shape, document)
        net, degrees, knots = unwrapped(tensor)
        rows = net.swapaxes(0, net.ndim - 2).reshape(-1, 4)
        if name != current:
            lines.append(f"o {one_line(name)}".strip())
        if material != worn:
            lines.append(f"usemtl {one_line(material)}".strip())
        lines += [f"v {spelled(row)}" for row in rows[:, : 4 if tensor.rational else 3]]
        indices = " ".join(map(str, range(written + 1, written + len(rows) + 1)))
        loops = outer_first(shape) if isinstance(shape, Trimmed) else []
        lines += [line for _, loop in loops for line in _trim_curve(loop)]
        lines += [
            f"cstype {'rat ' * tensor.rational}bspline",
            f"deg {spelled(degrees)}",
            f"{'curv' if len(degrees) == 1 else 'surf'} {spelled(np.ravel(tensor.domain))} {indices}",
            *(f"parm {axis} {spelled(axis_knots)}" for axis, axis_knots in zip("uv", knots, strict=False)),
            *(
                f"{'trim' if outer else 'hole'} 0 1 {first + place + 1}"
                for place, (outer, _) in enumerate(loops)
            ),
            "end",
        ]
        first += len(loops)
        written, current, worn = written + len(rows), name, material
    return "\n".join(lines) + "\n"


def _trim_curve(loop: Curve) -> list[str]:
    rows = np.column_stack([loop.points[:, :2], loop.weights])
    return [
        *(f"vp {spelled(row)}" for row in rows),
        "cstype rat bspline",
        f"deg {loop.degree}",
        f"curv2 {' '.join(map(str, range(-len(rows), 0)))}",
        f"parm u {spelled(loop.knots)}",
        "end",
    ]
