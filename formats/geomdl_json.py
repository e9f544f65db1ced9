"""The JSON files of the geomdl (NURBS-Python) package."""

import json
from typing import TypeVar

import numpy as np

from ..geometry import Curve, Surface
from ..geometry.toolkit import MAX_DEGREE, checks
from .document import Document, FormatError, add_note, add_shape, blaming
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
    for number, entry in enumerate(_member(shape, "data", list), 1):
        with blaming(None, f"{kind} {number}: "):
            found, name = _shape(entry, _SUFFIXES[kind]), entry.get("name")
        name = name if isinstance(name, str) and name != kind else ""
        if entry.get("trims"):
            add_note(document, f"{kind} {excerpt(name) if name else number} is trimmed; it came in untrimmed")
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


def write(document: Document) -> str:
    shapes = [as_tensor(shape, document) for shape in document.shapes]
    kinds = {"curve" if isinstance(shape, Curve) else "surface" for shape in shapes}
    if len(kinds) > 1:
        raise FormatError("a geomdl file holds curves or surfaces, not both; .obj holds every kind")
    kind, entries = kinds.pop(), []
    for shape, name in zip(shapes, document.names, strict=True):
        net, degrees, knots = unwrapped(shape)
        entry: dict[str, object] = {"type": "spline", "rational": True, "dimension": 3, "name": name or kind}
        for end, degree, axis_knots, count in zip(_SUFFIXES[kind], degrees, knots, net.shape, strict=False):
            entry |= {f"degree{end}": degree, f"knotvector{end}": axis_knots.tolist(), f"size{end}": count}
        rows = net.reshape(-1, 4)
        entries.append(
            entry | {"control_points": {"points": rows[:, :3].tolist(), "weights": rows[:, 3].tolist()}}
        )
    return json.dumps({"shape": {"type": kind, "count": len(entries), "data": entries}}) + "\n"
