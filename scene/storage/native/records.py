"""Everything that one of Blender's splines holds, as plain values, and back again."""

from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Literal, NamedTuple

import bpy
import numpy as np

from ....geometry.arrays import Array
from ...blender import bulk
from ...blender.context import editing

# Each with its width and its kind of number.
_POINT_FIELDS = {
    "co": (4, "f"),
    "tilt": (1, "f"),
    "radius": (1, "f"),
    "weight_softbody": (1, "f"),
    "select": (1, "b"),
    "hide": (1, "i"),
}
_BEZIER_FIELDS = {
    "handle_left_type": (1, "i"), "handle_right_type": (1, "i"),
    "co": (3, "f"), "handle_left": (3, "f"), "handle_right": (3, "f"),
    "tilt": (1, "f"), "radius": (1, "f"), "weight_softbody": (1, "f"), "hide": (1, "i"),
    "select_control_point": (1, "b"), "select_left_handle": (1, "b"), "select_right_handle": (1, "b"),
}  # fmt: skip
_SETTINGS = (
    "use_cyclic_u", "use_cyclic_v", "use_endpoint_u", "use_endpoint_v", "use_bezier_u", "use_bezier_v",
    "order_u", "order_v", "resolution_u", "resolution_v", "tilt_interpolation", "radius_interpolation",
    "use_smooth", "hide", "material_index",
)  # fmt: skip
SplineType = Literal["POLY", "BEZIER", "NURBS"]
FREE, VECTOR, ALIGNED = 0, 2, 3  # handle types, as bulk access numbers them


@dataclass(frozen=True)
class SplineRecord:
    """`values` has a row for each point; on a surface, u runs fastest. `rows` counts along v."""

    type: SplineType
    rows: int
    settings: dict[str, Any]
    values: dict[str, Array]

    def __len__(self) -> int:
        return len(self.values["co"])


class _SplineSize(NamedTuple):
    type: SplineType
    columns: int
    rows: int


def _points(spline: bpy.types.Spline) -> bpy.types.SplineBezierPoints | bpy.types.SplinePoints:
    return spline.bezier_points if spline.type == "BEZIER" else spline.points


def read_records(data: bpy.types.Curve) -> list[SplineRecord]:
    records = []
    for spline in data.splines:
        points, fields = _points(spline), _BEZIER_FIELDS if spline.type == "BEZIER" else _POINT_FIELDS
        values = {name: bulk.get(points, name, *form) for name, form in fields.items()}
        settings = {name: getattr(spline, name) for name in _SETTINGS}
        records.append(SplineRecord(spline.type, max(spline.point_count_v, 1), settings, values))
    return records


def keyed_records(records: list[SplineRecord], key: bpy.types.ShapeKey) -> list[SplineRecord]:
    """The records as a shape key has them."""
    points, keyed = iter(key.data), []
    for record in records:
        # A key mixes two kinds of point, which bulk access cannot tell apart.
        key_points = [next(points) for _ in range(len(record))]
        values = {
            name: np.array([getattr(point, name) for point in key_points], float)
            for name in _keyed_fields(record)
        }
        values["co"] = np.hstack([values["co"], record.values["co"][:, 3:]])
        keyed.append(replace(record, values=record.values | values))
    return keyed


def settled_handles(obj: bpy.types.Object, records: list[SplineRecord]) -> list[SplineRecord]:
    """Blender works automatic handles out again after applying a shape key; so must a reader."""
    copy = obj.to_curve(bpy.context.evaluated_depsgraph_get())
    try:
        for spline, record in zip(copy.splines, records, strict=True):
            if record.type == "BEZIER":
                for name in ("co", "handle_left", "handle_right"):
                    bulk.put(spline.bezier_points, name, record.values[name])
                spline.use_cyclic_u = spline.use_cyclic_u  # any change to the spline sets that off
        return [
            record
            if record.type != "BEZIER"
            else replace(
                record,
                values=record.values | {name: new.values[name] for name in ("handle_left", "handle_right")},
            )
            for record, new in zip(records, read_records(copy), strict=True)
        ]
    finally:
        obj.to_curve_clear()


def _keyed_fields(record: SplineRecord) -> tuple[str, ...]:
    return ("co", "tilt", "radius", "handle_left", "handle_right")[: 5 if record.type == "BEZIER" else 3]


def write_records(
    data: bpy.types.Curve, records: list[SplineRecord], keyed: list[list[SplineRecord]]
) -> None:
    """Replace all the splines. `keyed` has the records of each shape key after the basis."""
    if data.shape_keys or any(record.rows > 1 for record in records):
        with editing(data):  # only Edit Mode can join rows into a grid, or resize shape keys
            old = list(data.splines)
            for spline in old:
                _select(spline, False)
            for size, alike in groupby(records, _size):
                _add_splines(data, size, len(list(alike)))
            for spline in old:  # last, so that no new point takes over an old one's key data
                data.splines.remove(spline)
    else:
        data.splines.clear()
        for record in records:
            _add_spline(data, *_size(record))
    for spline, record in zip(data.splines, records, strict=True):
        for name, value in record.settings.items():
            if getattr(spline, name) != value:
                setattr(spline, name, value)
        points = _points(spline)
        for name, values in record.values.items():
            bulk.put(points, name, values)
    for key, state in zip(
        data.shape_keys.key_blocks if data.shape_keys else (), [records, *keyed], strict=False
    ):
        _write_key(key, state)
    data.update_tag()


def _select(spline: bpy.types.Spline, state: bool) -> None:
    bulk.put(spline.points, "select", np.full(len(spline.points), state))


def _size(record: SplineRecord) -> _SplineSize:
    return _SplineSize(record.type, len(record) // record.rows, record.rows)


def _add_splines(data: bpy.types.Curve, size: _SplineSize, wanted: int) -> None:
    """Each operator call walks all the splines, so grids of one size are made by doubling."""
    made = 0
    while made < wanted:
        if made and size.rows > 1:
            more = min(made, wanted - made)
            for spline in data.splines[-more:]:
                _select(spline, True)
            bpy.ops.curve.duplicate()
            for spline in data.splines[-more:]:
                _select(spline, False)
        else:
            more = 1
            _add_spline(data, *size)
        made += more


def _add_spline(data: bpy.types.Curve, kind: SplineType, count: int, rows: int) -> None:
    """A spline of the right size. Python can only add single rows; operators make them a grid."""
    if rows == 1:
        _points(data.splines.new(kind)).add(count - 1)
        return
    if rows == 2:  # joining does nothing with lines of two points
        _add_selected_line(data, 0, count)
        bpy.ops.curve.extrude()
    else:
        for column in range(count):
            _add_selected_line(data, column, rows)
        bpy.ops.curve.make_segment()
    _select(data.splines[-1], False)


def _add_selected_line(data: bpy.types.Curve, x: int, count: int) -> None:
    points = data.splines.new("NURBS").points
    points.add(count - 1)
    bulk.put(
        points, "co", np.column_stack([np.full(count, x), np.arange(count), np.zeros(count), np.ones(count)])
    )
    bulk.put(points, "select", np.ones(count, dtype=bool))


def _write_key(key: bpy.types.ShapeKey, records: list[SplineRecord]) -> None:
    points = iter(key.data)
    for record in records:
        columns = {
            name: record.values[name][..., :3] if name == "co" else record.values[name]
            for name in _keyed_fields(record)
        }
        for index in range(len(record)):
            point = next(points)
            for name, column in columns.items():
                setattr(point, name, column[index])


def positions(records: list[SplineRecord], handles: bool) -> Array:
    """All control points in Blender's order: with handles as hooks count them, or without."""
    rows = [np.empty((0, 3))]
    for record in records:
        names = ("handle_left", "co", "handle_right") if handles and record.type == "BEZIER" else ("co",)
        rows.append(np.stack([record.values[name][:, :3] for name in names], axis=1).reshape(-1, 3))
    return np.concatenate(rows)
