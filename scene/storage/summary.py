"""What an object is, in a few words. Cheap enough to ask on every redraw."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import bpy

from ...geometry import Curve, Surface, Triangle, Trimmed
from ...geometry.kernel import simplex
from ..blender.access import curve_data, mesh_data
from ..errors import SceneError
from .objects import has_shapes, is_spline_object
from .spline_object.identity import stored_layout
from .spline_object.layout import LayoutEntry

_LOOKED_AT = 500
_PATCHES: dict[str, type] = {"Triangular Patch": Triangle, "Trimmed Patch": Trimmed}


class Summary(NamedTuple):
    kind: str
    degree: str
    points: str
    total: int
    #: How many shapes of each type there are, among the first few hundred.
    shapes: Counter[type]

    @property
    def curves(self) -> bool:
        return self.shapes[Curve] > 0

    @property
    def patches(self) -> bool:
        return self.shapes[Surface] + self.shapes[Triangle] + self.shapes[Trimmed] > 0


class ShapeCounts:
    """What some objects have between them."""

    def __init__(self, objects: Iterable[bpy.types.Object]) -> None:
        self._shapes = Counter[type]()
        for obj in islice(objects, _LOOKED_AT):
            with suppress(SceneError):  # the panel says what is wrong with it
                # A text or a Curves object has any number of curves.
                self._shapes += summarise(obj).shapes if has_shapes(obj) else Counter({Curve: _LOOKED_AT})

    def count(self, *kinds: type) -> int:
        return sum(self._shapes[kind] for kind in kinds)


def points_of(summaries: list[Summary]) -> str:
    """The control points of some objects, counted as their panels count them."""
    return summaries[0].points if len(summaries) == 1 else f"{sum(summary.total for summary in summaries):,}"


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
            layout.count,
        )
    else:
        facts, count = (
            [_spline_facts(spline) for spline in islice(curve_data(obj).splines, _LOOKED_AT)],
            len(curve_data(obj).splines),
        )
        total = sum(spline.point_count_u * max(spline.point_count_v, 1) for spline in curve_data(obj).splines)
    kinds = Counter(fact.kind for fact in facts)
    kind = next(iter(kinds)) if len(kinds) == 1 else "Shape"
    degrees = sorted({fact.degrees for fact in facts})
    every = [degree for per_axis in degrees for degree in per_axis]
    shapes = Counter[type](
        Curve if fact.kind.endswith("Curve") else _PATCHES.get(fact.kind, Surface) for fact in facts
    )
    return Summary(
        kind if count == 1 else f"{count:,} {kind}{'es' if kind.endswith('ch') else 's'}",
        _crossed(degrees[0]) if len(degrees) == 1 else f"{min(every, default=0)} to {max(every, default=0)}",
        _crossed(facts[0].counts) if count == 1 else f"{total:,}",
        total,
        shapes,
    )


def _crossed(values: tuple[int, ...]) -> str:
    return " × ".join(f"{value:,}" for value in values)


def _entry_facts(entry: LayoutEntry) -> _Facts:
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
    return _Facts("Trimmed Patch" if entry.trims else names[single], degrees, counts)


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
