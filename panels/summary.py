"""What an object is, in a few words. Cheap enough to ask on every redraw."""

from collections import Counter
from itertools import islice
from typing import NamedTuple

import bpy

from ..geometry.toolkit import simplex
from ..scene import is_spline_object
from ..scene.toolkit import Entry, curve_data, mesh_data, stored_layout

_LOOKED_AT = 500


class Summary(NamedTuple):
    kind: str
    degree: str
    points: str
    curves: bool
    patches: bool


class _Facts(NamedTuple):
    kind: str
    degrees: tuple[int, ...]
    counts: tuple[int, ...]


def summarise(obj: bpy.types.Object) -> Summary:
    if is_spline_object(obj):
        layout = stored_layout(mesh_data(obj))
        facts, count, total = (
            [_entry_facts(entry) for entry in layout.entries[:_LOOKED_AT]],
            len(layout.entries),
            f"{layout.count:,}",
        )
    else:
        facts, count = (
            [_spline_facts(spline) for spline in islice(curve_data(obj).splines, _LOOKED_AT)],
            len(curve_data(obj).splines),
        )
        total = (
            f"{sum(fact.counts[0] * fact.counts[-1] ** (len(fact.counts) - 1) for fact in facts):,}"
            + "+" * (count > _LOOKED_AT)
        )
    kinds = Counter(fact.kind for fact in facts)
    kind = next(iter(kinds)) if len(kinds) == 1 else "Shape"
    degrees = sorted({fact.degrees for fact in facts})
    every = [degree for per_axis in degrees for degree in per_axis]
    curves = [fact.kind.endswith("Curve") for fact in facts]
    return Summary(
        kind if count == 1 else f"{count:,} {kind}{'es' if kind.endswith('ch') else 's'}",
        _crossed(degrees[0]) if len(degrees) == 1 else f"{min(every, default=0)} to {max(every, default=0)}",
        _crossed(facts[0].counts) if count == 1 else total,
        any(curves),
        not all(curves),
    )


def _crossed(values: tuple[int, ...]) -> str:
    return " × ".join(f"{value:,}" for value in values)


def _entry_facts(entry: Entry) -> _Facts:
    counts = entry.vertices.shape
    if entry.kind == "triangle":
        return _Facts("Triangular Patch", (simplex.degree_of(counts[0]),), counts)
    curve = entry.kind == "curve"
    degrees, closed = (
        (entry.form[name],) if curve else tuple(entry.form[name]) for name in ("degree", "periodic")
    )
    single = not any(closed) and all(
        count == degree + 1 for count, degree in zip(counts, degrees, strict=True)
    )
    names = ("NURBS Curve", "Bézier Curve") if curve else ("NURBS Surface", "Bézier Patch")
    return _Facts(names[single], degrees, counts)


def _spline_facts(spline: bpy.types.Spline) -> _Facts:
    if spline.point_count_v > 1:
        return _Facts(
            "NURBS Surface",
            (spline.order_u - 1, spline.order_v - 1),
            (spline.point_count_u, spline.point_count_v),
        )
    kind, degree = {"BEZIER": ("Bézier", 3), "POLY": ("Poly", 1)}.get(
        spline.type, ("NURBS", spline.order_u - 1)
    )
    return _Facts(f"{kind} Curve", (degree,), (spline.point_count_u,))
