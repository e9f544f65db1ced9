"""The JSON files of the geomdl (NURBS-Python) package."""

import json
from typing import TypeVar

import numpy as np

from ..geometry import Curve, Surface, Trimmed, checks, combine
from ..geometry.limits import MAX_DEGREE
from ..geometry.shapes.faces import outer_first
from ..geometry.shapes.kinds import expect
from ..geometry.shapes.looping import trimmed_by
from .document import Document, FormatError, add_shape, blaming, require_few_shapes
from .tensors import as_tensor, tensor_shape, unwrapped
from .text import excerpt

_Value = TypeVar("_Value")
_SUFFIXES = {"curve": [""], "surface": ["_u", "_v"]}


def read(text: str) -> Document:
    try:
        root = json.loads(text, parse_float=_number)
    except json.JSONDecodeError as error:
        raise FormatError(f"this is not valid JSON: {error.msg}", error.lineno) from None
    except (RecursionError, ValueError):
        raise FormatError("this JSON nests too deeply or holds a number that is too long") from None
    shape = _member(root, "shape", dict)
    kind, document = _member(shape, "type", str), Document()
    if kind not in _SUFFIXES:
        raise FormatError(f"expected curves or surfaces, got the type {excerpt(kind)}")
    require_few_shapes(len(entries := _member(shape, "data", list)))
    for number, entry in enumerate(entries, 1):
        with blaming(None, f"{kind} {number}: "):
            whole, name = _shape(entry, _SUFFIXES[kind]), entry.get("name")
            trims = _member(entry["trims"], "data", list) if entry.get("trims") else []
            found = _trimmed(whole, trims) if trims and isinstance(whole, Surface) else whole
        name = name if isinstance(name, str) and name != kind else ""
        add_shape(document, found, name)
    if not document.shapes:
        raise FormatError("the file has no shapes")
    return document


def _number(text: str) -> float:
    """Some writers spell every number with a point, counts included."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 1e9 else value


def _member(parent: object, key: str, kind: type[_Value]) -> _Value:
    if not isinstance(parent, dict) or not isinstance(parent.get(key), kind):
        raise FormatError(
            f"expected the key {key!r}, as in geomdl's files, with a value of type {kind.__name__}"
        )
    return parent[key]


def _shape(entry: object, suffixes: list[str]) -> Curve | Surface:
    control = _member(entry, "control_points", dict)
    points = checks.points(_member(control, "points", list))
    net = np.column_stack([points, checks.weights(control.get("weights") or None, (len(points),))])
    if len(suffixes) == 2:
        counts = [checks.whole(_member(entry, f"size{end}", int), "the size", 2) for end in suffixes]
        if counts[0] * counts[1] != len(net):
            raise FormatError(f"expected {counts[0]}×{counts[1]} points, got {len(net)}")
        net = net.reshape(*counts, 4)
    degrees = [
        checks.whole(_member(entry, f"degree{end}", int), "the degree", 1, MAX_DEGREE) for end in suffixes
    ]
    return tensor_shape(net, degrees, [_member(entry, f"knotvector{end}", list) for end in suffixes])


def _trim_curves(entry: object, contained: bool = False) -> list[Curve]:
    kind = _member(entry, "type", str)
    if kind == "container" and not contained:
        return [curve for part in _member(entry, "data", list) for curve in _trim_curves(part, True)]
    if kind == "freeform":
        return [Curve(checks.points(_member(entry, "points", list)), 1)]
    return [expect(_shape(entry, [""]), Curve)]


def _trimmed(surface: Surface, trims: list[dict[str, object]]) -> Surface | Trimmed:
    """What a trim encloses is cut away, unless it is "reversed". geomdl counts u and v from 0 to 1."""
    loops = [(curves, bool(trim.get("reversed"))) for trim in trims if (curves := _trim_curves(trim))]
    (low, high), outers = np.array(surface.domain).T, [curves for curves, outer in loops if outer]
    holes = [curves for curves, outer in loops if not outer]
    if len(holes) > 1 and all(len(curves) == 1 and curves[0].closed for curves in holes):  # they may overlap
        holes = [[curve] for curve in combine([curves[0] for curves in holes])]
    placed = [[curve.scale(high - low).move(low) for curve in curves] for curves in outers + holes]
    return trimmed_by(surface, placed, framed=not outers)


def _entry(shape: Curve | Surface, kind: str, name: str) -> dict[str, object]:
    net, degrees, knots = unwrapped(shape)
    entry: dict[str, object] = {"type": "spline", "rational": True, "dimension": 3, "name": name or kind}
    for end, degree, axis_knots, count in zip(_SUFFIXES[kind], degrees, knots, net.shape, strict=False):
        entry |= {f"degree{end}": degree, f"knotvector{end}": axis_knots.tolist(), f"size{end}": count}
    rows = net.reshape(-1, 4)
    return entry | {"control_points": {"points": rows[:, :3].tolist(), "weights": rows[:, 3].tolist()}}


def _trimmed_entry(face: Trimmed, name: str) -> dict[str, object]:
    (low, high), trims = np.array(face.domain).T, []
    for outer, loop in outer_first(face):
        shares = loop.move(-low).scale(1 / (high - low))
        points = {"points": shares.points[:, :2].tolist(), "weights": shares.weights.tolist()}
        trims.append(
            _entry(shares, "curve", "") | {"dimension": 2, "control_points": points, "reversed": int(outer)}
        )
    return _entry(face.surface.clamp(), "surface", name) | {"trims": {"count": len(trims), "data": trims}}


def write(document: Document) -> str:
    shapes = [as_tensor(shape, document) for shape in document.shapes]
    kinds = {"curve" if isinstance(shape, Curve) else "surface" for shape in shapes}
    if len(kinds) > 1:
        raise FormatError("a geomdl file holds curves or surfaces, not both; .obj holds every kind")
    kind = kinds.pop()
    entries = [
        _trimmed_entry(given, name) if isinstance(given, Trimmed) else _entry(shape, kind, name)
        for given, shape, name in zip(document.shapes, shapes, document.names, strict=True)
    ]
    return json.dumps({"shape": {"type": kind, "count": len(entries), "data": entries}}) + "\n"
