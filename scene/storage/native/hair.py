"""The newer Curves objects, as hair and Geometry Nodes make them. They can be read, but not changed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import cast

import bpy
import numpy as np

from ....geometry import Shape
from ....geometry.arrays import Array
from ...blender import bulk
from ...blender.context import evaluating
from ...errors import SceneError
from ...limits import MAX_HAIR_CURVES
from ..items import Contents
from .reading import contents_of
from .records import SplineRecord, SplineType

_CATMULL_ROM, _POLY, _BEZIER = 0, 1, 2  # as the attribute `curve_type` numbers them
_ENDPOINT, _BEZIER_KNOTS, _CUSTOM_KNOTS = 1, 2, 4  # and `knots_mode`


def contents(obj: bpy.types.Object, whole: bool) -> Contents:
    return contents_of(_records(obj), [])


def deformers(obj: bpy.types.Object) -> list[bpy.types.Modifier]:
    """All of them: each takes curves and gives curves."""
    return [modifier for modifier in obj.modifiers if modifier.show_viewport]


@contextmanager
def watching(obj: bpy.types.Object) -> Iterator[Callable[[], list[Shape]]]:
    with evaluating(obj):
        yield lambda: [
            item.shape
            for item in contents(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()), False).items
        ]


def _records(obj: bpy.types.Object) -> list[SplineRecord]:
    data = cast(bpy.types.Curves, obj.data)
    curves, points = len(data.curves), len(data.points)
    if curves > MAX_HAIR_CURVES:
        raise SceneError(f"{obj.name!r} has {curves:,} curves, and the limit is {MAX_HAIR_CURVES:,}")
    if not curves:
        return []
    starts = np.append(bulk.get(data.curves, "first_point_index", kind="i"), points)

    def column(name: str, default: float | Array, count: int) -> Array:
        values, found = np.broadcast_to(default, (count, *np.shape(default)[1:])), data.attributes.get(name)
        if found is None:
            return values
        stored = cast(bpy.types.FloatAttribute, found).data
        read = (
            bulk.get(stored, "vector", 3)
            if values.ndim == 2
            else bulk.get(stored, "value", kind=values.dtype.kind)
        )
        return read if len(read) == count else read.repeat(np.diff(starts), axis=0)

    positions = column("position", np.zeros((1, 3)), points)
    per_point = {
        "co": np.column_stack([positions, column("nurbs_weight", 1.0, points)]),
        "tilt": column("tilt", 0.0, points),
        "radius": column("radius", 1.0, points),
        **{name: column(name, positions, points) for name in ("handle_left", "handle_right")},
        **dict.fromkeys(("select", "select_control_point"), np.ones(points, bool)),
    }
    defaults = (
        ("curve_type", _CATMULL_ROM),
        ("cyclic", False),
        ("nurbs_order", 4),
        ("knots_mode", 0),
        ("material_index", 0),
    )
    per_curve = zip(*(column(name, default, curves).tolist() for name, default in defaults), strict=True)
    records = []
    for start, end, (kind, cyclic, order, knots, material) in zip(
        starts, starts[1:], per_curve, strict=False
    ):
        if kind > _BEZIER and knots == _CUSTOM_KNOTS:
            raise SceneError(f"{obj.name!r} has custom knots, which add-ons cannot read")
        values = {name: whole[start:end] for name, whole in per_point.items()}
        settings = {
            "use_cyclic_u": cyclic,
            "order_u": order,
            "use_endpoint_u": bool(knots & _ENDPOINT),
            "use_bezier_u": bool(knots & _BEZIER_KNOTS),
            "material_index": material,
            **dict.fromkeys(
                ("tilt_interpolation", "radius_interpolation"), "LINEAR" if kind else "CATMULL_ROM"
            ),
        }
        spline_type: SplineType = "POLY" if kind == _POLY else "NURBS" if kind > _BEZIER else "BEZIER"
        if spline_type == "BEZIER":
            values["co"] = values["co"][:, :3]
        if kind == _CATMULL_ROM:
            ring = np.pad(values["co"], ((1, 1), (0, 0)), "wrap" if cyclic else "edge")
            reach = (ring[2:] - ring[:-2]) / 6
            values |= {"handle_left": values["co"] - reach, "handle_right": values["co"] + reach}
        records.append(SplineRecord(spline_type, 1, settings, values))
    return records
