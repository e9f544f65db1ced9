"""The newer Curves objects, as hair and Geometry Nodes make them. They can be read, but not changed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, cast

import bpy
import numpy as np

from ....geometry import Shape
from ....geometry.arrays import Array
from ...blender import bulk
from ...blender.context import forced_evaluation
from ...errors import SceneError
from ...limits import MAX_HAIR_CURVES
from ..items import Contents
from .reading import contents_of
from .records import SplineRecord

# The values of the attribute `curve_type`.
_CATMULL_ROM, _POLY, _BEZIER, _NURBS = 0, 1, 2, 3
# The values of `knots_mode`. The first two are bits, and may both be set.
_ENDPOINT, _BEZIER_KNOTS, _CUSTOM_KNOTS = 1, 2, 4


class _HairCurveSettings(NamedTuple):
    """The attributes of one curve, by Blender's names, with the values that apply where they are missing."""

    curve_type: int = _CATMULL_ROM
    cyclic: bool = False
    nurbs_order: int = 4
    knots_mode: int = 0
    material_index: int = 0


def contents(obj: bpy.types.Object, whole: bool) -> Contents:
    return contents_of(_read_records(obj), [])


def deformers(obj: bpy.types.Object) -> list[bpy.types.Modifier]:
    """All visible modifiers, since each takes curves and gives curves."""
    return [modifier for modifier in obj.modifiers if modifier.show_viewport]


@contextmanager
def watching(obj: bpy.types.Object) -> Iterator[Callable[[], list[Shape]]]:
    def evaluated_shapes() -> list[Shape]:
        evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
        return [item.shape for item in contents(evaluated, whole=False).items]

    with forced_evaluation(obj):
        yield evaluated_shapes


def _read_records(obj: bpy.types.Object) -> list[SplineRecord]:
    """The curves as the records of equal native splines."""
    data = cast(bpy.types.Curves, obj.data)
    curve_count = len(data.curves)
    point_count = len(data.points)
    if curve_count > MAX_HAIR_CURVES:
        raise SceneError(f"{obj.name!r} has {curve_count:,} curves, and the limit is {MAX_HAIR_CURVES:,}")
    if not curve_count:
        return []
    starts = np.append(bulk.get(data.curves, "first_point_index", kind="i"), point_count)

    def read_attribute(name: str, default: float | Array, count: int) -> Array:
        """`count` values with the type and the width of the default."""
        defaults = np.broadcast_to(default, (count, *np.shape(default)[1:]))
        attribute = data.attributes.get(name)
        if attribute is None:
            return defaults
        elements = cast(bpy.types.FloatAttribute, attribute).data
        if defaults.ndim == 2:
            values = bulk.get(elements, "vector", 3)
        else:
            values = bulk.get(elements, "value", kind=defaults.dtype.kind)
        if len(values) == count:
            return values
        return values.repeat(np.diff(starts), axis=0)  # stored for each curve, and wanted for each point

    positions = read_attribute("position", np.zeros((1, 3)), point_count)
    all_selected = np.ones(point_count, bool)
    point_values = {
        "co": np.column_stack([positions, read_attribute("nurbs_weight", 1.0, point_count)]),
        "tilt": read_attribute("tilt", 0.0, point_count),
        "radius": read_attribute("radius", 1.0, point_count),
        "handle_left": read_attribute("handle_left", positions, point_count),
        "handle_right": read_attribute("handle_right", positions, point_count),
        "select": all_selected,
        "select_control_point": all_selected,
    }
    curve_columns = [
        read_attribute(name, default, curve_count).tolist()
        for name, default in _HairCurveSettings()._asdict().items()
    ]
    curves = map(_HairCurveSettings._make, zip(*curve_columns, strict=True))

    records = []
    for start, end, curve in zip(starts, starts[1:], curves, strict=False):
        if curve.curve_type >= _NURBS and curve.knots_mode == _CUSTOM_KNOTS:
            raise SceneError(f"{obj.name!r} has custom knots, which add-ons cannot read")
        values = {name: column[start:end] for name, column in point_values.items()}
        records.append(_record_of(curve, values))
    return records


def _record_of(curve: _HairCurveSettings, values: dict[str, Array]) -> SplineRecord:
    interpolation = "CATMULL_ROM" if curve.curve_type == _CATMULL_ROM else "LINEAR"
    settings = {
        "use_cyclic_u": curve.cyclic,
        "order_u": curve.nurbs_order,
        "use_endpoint_u": bool(curve.knots_mode & _ENDPOINT),
        "use_bezier_u": bool(curve.knots_mode & _BEZIER_KNOTS),
        "material_index": curve.material_index,
        "tilt_interpolation": interpolation,
        "radius_interpolation": interpolation,
    }
    if curve.curve_type == _POLY:
        return SplineRecord("POLY", 1, settings, values)
    if curve.curve_type >= _NURBS:
        return SplineRecord("NURBS", 1, settings, values)
    anchors = values["co"][:, :3]
    values["co"] = anchors
    if curve.curve_type == _CATMULL_ROM:
        # The tangent is half the chord between the neighbours, and a handle is a third of the tangent.
        padded = np.pad(anchors, ((1, 1), (0, 0)), "wrap" if curve.cyclic else "edge")
        handle_offsets = (padded[2:] - padded[:-2]) / 6
        values["handle_left"] = anchors - handle_offsets
        values["handle_right"] = anchors + handle_offsets
    return SplineRecord("BEZIER", 1, settings, values)
