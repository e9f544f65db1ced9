"""Copy everything that a native spline holds into plain values, and write such values back."""

from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Literal, NamedTuple

import bpy
import numpy as np

from ....geometry.arrays import Array
from ...blender import bulk
from ...blender.context import editing

# The properties of a point, each with its number of components and its numpy kind.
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
_HANDLES = ("handle_left", "handle_right")
SplineType = Literal["POLY", "BEZIER", "NURBS"]
FREE, VECTOR, ALIGNED = 0, 2, 3  # handle types, as bulk access numbers them
# The columns of homogeneous rows that follow wx, wy and wz. Tilt and radius are multiplied by w.
WEIGHT_COLUMN, TILT_COLUMN, RADIUS_COLUMN = 3, 4, 5


@dataclass(frozen=True)
class SplineRecord:
    """A copy of one native spline. Its length is its number of points, not counting handles."""

    type: SplineType
    #: The number of points along v, which is 1 for a curve.
    count_v: int
    #: The properties of the spline, by Blender's names.
    settings: dict[str, Any]
    #: The properties of its points, by Blender's names, each (points,) or (points, components). On a
    #: surface, u runs fastest. "co" is (x, y, z) on a Bézier spline, and (x, y, z, weight) on the others.
    values: dict[str, Array]

    def __len__(self) -> int:
        return len(self.values["co"])

    def with_values(self, values: dict[str, Array]) -> "SplineRecord":
        """A copy in which these properties of the points are replaced."""
        return replace(self, values=self.values | values)

    def with_positions(self, positions: Array) -> "SplineRecord":
        """A copy with its points at these (n, 3) positions, and with the same weights."""
        return self.with_values({"co": np.hstack([positions, self.values["co"][:, 3:]])})


class SplineStates(NamedTuple):
    """The records of all of an object's splines: in the basis, and in each other shape key."""

    basis: list[SplineRecord]
    keys: list[list[SplineRecord]]


class _SplineSize(NamedTuple):
    type: SplineType
    count_u: int
    count_v: int


def _points_of(spline: bpy.types.Spline) -> bpy.types.SplineBezierPoints | bpy.types.SplinePoints:
    return spline.bezier_points if spline.type == "BEZIER" else spline.points


def read_records(data: bpy.types.Curve) -> list[SplineRecord]:
    records = []
    for spline in data.splines:
        points = _points_of(spline)
        fields = _BEZIER_FIELDS if spline.type == "BEZIER" else _POINT_FIELDS
        values = {name: bulk.get(points, name, width, kind) for name, (width, kind) in fields.items()}
        settings = {name: getattr(spline, name) for name in _SETTINGS}
        records.append(SplineRecord(spline.type, max(spline.point_count_v, 1), settings, values))
    return records


def records_in_key(records: list[SplineRecord], key: bpy.types.ShapeKey) -> list[SplineRecord]:
    """The records as a shape key has them."""
    remaining_points = iter(key.data)
    key_records = []
    for record in records:
        # A key mixes two kinds of point, which bulk access cannot tell apart.
        points = [next(remaining_points) for _ in range(len(record))]
        values = {}
        for name in _shape_key_fields(record):
            values[name] = np.array([getattr(point, name) for point in points], float)
        key_positions = values.pop("co")
        key_records.append(record.with_positions(key_positions).with_values(values))
    return key_records


def recalculate_handles(obj: bpy.types.Object, records: list[SplineRecord]) -> list[SplineRecord]:
    """The records with their automatic handles worked out again, as Blender does after a shape key."""
    copy = obj.to_curve(bpy.context.evaluated_depsgraph_get())
    try:
        for spline, record in zip(copy.splines, records, strict=True):
            if record.type == "BEZIER":
                for name in ("co", *_HANDLES):
                    bulk.put(spline.bezier_points, name, record.values[name])
                spline.use_cyclic_u = spline.use_cyclic_u  # any assignment makes Blender recalculate
        results = []
        for record, recalculated in zip(records, read_records(copy), strict=True):
            if record.type == "BEZIER":
                record = record.with_values({name: recalculated.values[name] for name in _HANDLES})
            results.append(record)
        return results
    finally:
        obj.to_curve_clear()


def _shape_key_fields(record: SplineRecord) -> tuple[str, ...]:
    """The properties of a point that a shape key stores."""
    if record.type == "BEZIER":
        return ("co", "tilt", "radius", *_HANDLES)
    return ("co", "tilt", "radius")


def write_records(data: bpy.types.Curve, states: SplineStates) -> None:
    """Replace all the splines, and their points in each shape key."""
    _replace_splines(data, states.basis)
    for spline, record in zip(data.splines, states.basis, strict=True):
        for name, value in record.settings.items():
            if getattr(spline, name) != value:
                setattr(spline, name, value)
        points = _points_of(spline)
        for name, values in record.values.items():
            bulk.put(points, name, values)
    if data.shape_keys:
        for key, records in zip(data.shape_keys.key_blocks, [states.basis, *states.keys], strict=False):
            _write_key(key, records)
    data.update_tag()


def _replace_splines(data: bpy.types.Curve, records: list[SplineRecord]) -> None:
    """Replace the splines by blank ones with the types and sizes of the records."""
    if not data.shape_keys and all(record.count_v == 1 for record in records):
        data.splines.clear()
        for record in records:
            _add_spline(data, _size_of(record))
        return
    with editing(data):  # only Edit Mode can join lines of points into a grid, or resize shape keys
        old_splines = list(data.splines)
        for spline in old_splines:
            _set_selected(spline, False)
        for size, same_size in groupby(records, _size_of):
            _add_splines(data, size, len(list(same_size)))
        for spline in old_splines:  # last, so that no new point takes over an old one's key data
            data.splines.remove(spline)


def _set_selected(spline: bpy.types.Spline, selected: bool) -> None:
    bulk.put(spline.points, "select", np.full(len(spline.points), selected))


def _size_of(record: SplineRecord) -> _SplineSize:
    return _SplineSize(record.type, len(record) // record.count_v, record.count_v)


def _add_splines(data: bpy.types.Curve, size: _SplineSize, count: int) -> None:
    """Each operator call walks all the splines, so grids of one size are made by repeated doubling."""
    if size.count_v == 1:
        for _ in range(count):
            _add_spline(data, size)
        return
    _add_spline(data, size)
    added = 1
    while added < count:
        copies = min(added, count - added)
        for spline in data.splines[-copies:]:
            _set_selected(spline, True)
        bpy.ops.curve.duplicate()
        for spline in data.splines[-copies:]:
            _set_selected(spline, False)
        added += copies


def _add_spline(data: bpy.types.Curve, size: _SplineSize) -> None:
    """Add a blank spline. Python can only add single lines of points; operators join them into a grid."""
    if size.count_v == 1:
        spline = data.splines.new(size.type)
        _points_of(spline).add(size.count_u - 1)  # a new spline has one point
        return
    if size.count_v == 2:  # joining does nothing with lines of two points
        _add_selected_line(data, 0, size.count_u)
        bpy.ops.curve.extrude()
    else:
        for x in range(size.count_u):
            _add_selected_line(data, x, size.count_v)
        bpy.ops.curve.make_segment()
    _set_selected(data.splines[-1], False)


def _add_selected_line(data: bpy.types.Curve, x: int, count: int) -> None:
    """Add a spline with points at (x, 0, 0), (x, 1, 0) and so on."""
    points = data.splines.new("NURBS").points
    points.add(count - 1)
    coordinates = np.column_stack([np.full(count, x), np.arange(count), np.zeros(count), np.ones(count)])
    bulk.put(points, "co", coordinates)
    bulk.put(points, "select", np.ones(count, dtype=bool))


def _write_key(key: bpy.types.ShapeKey, records: list[SplineRecord]) -> None:
    remaining_points = iter(key.data)
    for record in records:
        columns = {name: record.values[name] for name in _shape_key_fields(record)}
        columns["co"] = columns["co"][..., :3]  # a shape key has no weights
        for index in range(len(record)):
            point = next(remaining_points)
            for name, column in columns.items():
                setattr(point, name, column[index])


def positions(records: list[SplineRecord], handles: bool) -> Array:
    """The (n, 3) positions of all control points in Blender's order, with or without Bézier handles."""
    parts = [np.empty((0, 3))]
    for record in records:
        names = ("handle_left", "co", "handle_right") if handles and record.type == "BEZIER" else ("co",)
        interleaved = np.stack([record.values[name][:, :3] for name in names], axis=1)
        parts.append(interleaved.reshape(-1, 3))
    return np.concatenate(parts)
