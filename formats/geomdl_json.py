"""The JSON files of the geomdl (NURBS-Python) package."""

import json
from typing import TypeVar

import numpy as np

from ..geometry import Curve, Surface, Trimmed, checks, combine
from ..geometry.brep.subfaces import outer_first
from ..geometry.limits import MAX_DEGREE
from ..geometry.shapes.kinds import expect
from ..geometry.shapes.trimmed import trimmed_by
from .document import Document, FormatError, add_shape, as_format_error, require_few_shapes
from .tensors import as_tensor, from_net, to_net
from .text import excerpt

_Value = TypeVar("_Value")
#: What keys such as "degree" end with, for each parameter of each kind of shape.
_KEY_SUFFIXES = {"curve": [""], "surface": ["_u", "_v"]}
#: No count is this large. Whole values from here up stay floats, as they might overflow numpy's integers.
_COUNT_LIMIT = 1e9


def read(text: str) -> Document:
    try:
        root = json.loads(text, parse_float=_parse_number)
    except json.JSONDecodeError as error:
        raise FormatError(f"this is not valid JSON: {error.msg}", error.lineno) from None
    except (RecursionError, ValueError):
        raise FormatError("this JSON nests too deeply or holds a number that is too long") from None
    container = _member(root, "shape", dict)
    kind = _member(container, "type", str)
    if kind not in _KEY_SUFFIXES:
        raise FormatError(f"expected curves or surfaces, got the type {excerpt(kind)}")
    entries = _member(container, "data", list)
    require_few_shapes(len(entries))
    document = Document()
    for number, entry in enumerate(entries, 1):
        with as_format_error(prefix=f"{kind} {number}: "):
            shape: Curve | Surface | Trimmed = _read_spline(entry, kind)
            trims = _member(entry["trims"], "data", list) if entry.get("trims") else []
            if trims and isinstance(shape, Surface):
                shape = _apply_trims(shape, trims)
        name = entry.get("name")
        if not isinstance(name, str) or name == kind:  # geomdl's default name is the kind
            name = ""
        add_shape(document, shape, name)
    if not document.shapes:
        raise FormatError("the file has no shapes")
    return document


def _parse_number(text: str) -> float:
    """Whole values become ints, since some writers give every number a decimal point, counts included."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < _COUNT_LIMIT else value


def _member(parent: object, key: str, expected_type: type[_Value]) -> _Value:
    if not isinstance(parent, dict) or not isinstance(parent.get(key), expected_type):
        raise FormatError(
            f"expected the key {key!r}, as in geomdl's files, with a value of type {expected_type.__name__}"
        )
    return parent[key]


def _read_spline(entry: object, kind: str) -> Curve | Surface:
    suffixes = _KEY_SUFFIXES[kind]
    control_points = _member(entry, "control_points", dict)
    points = checks.points(_member(control_points, "points", list))
    weights = checks.weights(control_points.get("weights") or None, (len(points),))
    net = np.column_stack([points, weights])
    if kind == "surface":
        u_count = checks.whole(_member(entry, "size_u", int), "the size", 2)
        v_count = checks.whole(_member(entry, "size_v", int), "the size", 2)
        if u_count * v_count != len(net):
            raise FormatError(f"expected {u_count}×{v_count} points, got {len(net)}")
        net = net.reshape(u_count, v_count, 4)
    degrees = [
        checks.whole(_member(entry, f"degree{suffix}", int), "the degree", 1, MAX_DEGREE)
        for suffix in suffixes
    ]
    knots = [_member(entry, f"knotvector{suffix}", list) for suffix in suffixes]
    return from_net(net, degrees, knots)


def _read_trim_curves(entry: object, is_nested: bool = False) -> list[Curve]:
    """The curves of one loop. A "container" lists several; one inside another is not unpacked."""
    kind = _member(entry, "type", str)
    if kind == "container" and not is_nested:
        parts = _member(entry, "data", list)
        return [curve for part in parts for curve in _read_trim_curves(part, is_nested=True)]
    if kind == "freeform":
        return [Curve(checks.points(_member(entry, "points", list)), degree=1)]
    return [expect(_read_spline(entry, "curve"), Curve)]


def _apply_trims(surface: Surface, trims: list[dict[str, object]]) -> Surface | Trimmed:
    """What a trim encloses is cut away, unless it is "reversed". In trims, u and v run from 0 to 1."""
    outer_loops = []
    holes = []
    for trim in trims:
        curves = _read_trim_curves(trim)
        if not curves:
            continue
        if trim.get("reversed"):
            outer_loops.append(curves)
        else:
            holes.append(curves)
    if len(holes) > 1 and all(len(curves) == 1 and curves[0].closed for curves in holes):
        # Holes may overlap, so take their union. `combine` needs each outline as one closed curve, so if
        # any hole is a chain of several curves, all the holes are left as they are.
        holes = [[curve] for curve in combine([curves[0] for curves in holes])]
    low, high = np.array(surface.domain).T
    uv_loops = [[curve.scale(high - low).move(low) for curve in curves] for curves in outer_loops + holes]
    # `framed` adds the edge of the domain as a loop, for holes that have no outer loop round them.
    return trimmed_by(surface, uv_loops, framed=not outer_loops)


def write(document: Document) -> str:
    # Each shape as a plain curve or untrimmed surface. Converting a triangle adds a note to the document.
    splines = [as_tensor(shape, document) for shape in document.shapes]
    kinds = {"curve" if isinstance(spline, Curve) else "surface" for spline in splines}
    if len(kinds) > 1:
        raise FormatError("a geomdl file holds curves or surfaces, not both; .obj holds every kind")
    kind = kinds.pop()
    entries = []
    for shape, spline, name in zip(document.shapes, splines, document.names, strict=True):
        if isinstance(shape, Trimmed):
            entries.append(_trimmed_entry(shape, name))
        else:
            entries.append(_spline_entry(spline, kind, name))
    return json.dumps({"shape": {"type": kind, "count": len(entries), "data": entries}}) + "\n"


def _spline_entry(shape: Curve | Surface, kind: str, name: str) -> dict[str, object]:
    net, degrees, knots = to_net(shape)
    entry: dict[str, object] = {"type": "spline", "rational": True, "dimension": 3, "name": name or kind}
    for axis, suffix in enumerate(_KEY_SUFFIXES[kind]):
        entry[f"degree{suffix}"] = degrees[axis]
        entry[f"knotvector{suffix}"] = knots[axis].tolist()
        entry[f"size{suffix}"] = net.shape[axis]
    rows = net.reshape(-1, 4)
    entry["control_points"] = {"points": rows[:, :3].tolist(), "weights": rows[:, 3].tolist()}
    return entry


def _trimmed_entry(patch: Trimmed, name: str) -> dict[str, object]:
    low, high = np.array(patch.domain).T
    trims = []
    for is_outer, loop in outer_first(patch):  # each outer loop, followed by its holes
        unit_loop = loop.move(-low).scale(1 / (high - low))  # u and v from 0 to 1
        trim = _spline_entry(unit_loop, "curve", "")
        trim["dimension"] = 2
        trim["control_points"] = {
            "points": unit_loop.points[:, :2].tolist(),
            "weights": unit_loop.weights.tolist(),
        }
        trim["reversed"] = int(is_outer)
        trims.append(trim)
    # Clamped knots span just the domain, so the trims' 0 to 1 also covers the whole knot vector.
    # A surface without trims has no need of that.
    entry = _spline_entry(patch.surface.clamp(), "surface", name)
    entry["trims"] = {"count": len(trims), "data": trims}
    return entry
