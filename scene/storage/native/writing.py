"""Write shapes as native splines, keeping the type and settings of the splines that they came from."""

from functools import partial

import bpy
import numpy as np

from ....geometry import Curve, Shape, Surface, Triangle, Trimmed
from ....geometry.arrays import Array
from ....geometry.limits import TOUCHING
from ....geometry.proximity import nearest_points
from ....geometry.shapes.axis import spline_of, spline_with_channels, with_spline
from ....geometry.shapes.kinds import expect
from ...blender.access import curve_data
from ...errors import SceneError
from ...limits import MAX_NATIVE_ORDER
from .. import attachments
from ..items import Contents, Item, Pending, checked_point_count, flat_points
from . import knots
from .bezier_points import bezier_point_values
from .records import (
    FREE,
    RADIUS_COLUMN,
    TILT_COLUMN,
    WEIGHT_COLUMN,
    SplineRecord,
    SplineStates,
    SplineType,
    positions,
    write_records,
)

_MAX_POINTS_PER_AXIS = 32_767  # Blender counts a surface's rows in 16 bits
_MIN_BEZIER_LOOP_POINTS = 6  # two anchors with their handles
_HOOK_NOTE = "Hooks now hold the nearest new points, so a hooked shape may have moved"
_SEGMENT_NOTE = "Blender cannot store these knots, so the same shape was written as Bézier segments"
_HANDLE_NOTE = "The handles are now free, so a partly applied shape key may look a little different"
_INTERPOLATION_NOTE = "Tilt and radius are kept at the points, and blend a little differently between them"


def prepare(
    obj: bpy.types.Object, items: list[Item], old: Contents, prefer: SplineType | None = None
) -> Pending:
    """`prefer` is the type of spline to write where the shape allows; by default, what it was."""
    old_states: SplineStates = old.source
    point_count = checked_point_count(items)
    notes: list[str] = []
    new_states = _new_states(obj, items, old, prefer, notes)

    old_point_count = sum(item.shape.weights.size for item in old.items)
    if point_count != old_point_count and any(modifier.type == "HOOK" for modifier in obj.modifiers):
        notes.append(_HOOK_NOTE)

    def apply() -> None:
        reattach = attachments.record_attachments(obj, partial(positions, old_states.basis))
        write_records(curve_data(obj), new_states)
        reattach(partial(positions, new_states.basis))

    distinct_notes = list(dict.fromkeys(notes))
    return Pending(apply, distinct_notes)


def _new_states(
    obj: bpy.types.Object, items: list[Item], old: Contents, prefer: SplineType | None, notes: list[str]
) -> SplineStates:
    """The records to write, in the order of the splines that they come from. New shapes come last."""
    source: SplineStates = old.source
    old_states = (source.basis, *source.keys)
    # For each spline: the index to sort it by, and its record in the basis and in each other shape key.
    splines: list[tuple[int, list[SplineRecord]]] = []

    # Splines that hold no shape, such as single points, stay where they are.
    with_shape = {item.origin for item in old.items}
    for index in range(len(source.basis)):
        if index not in with_shape:
            splines.append((index, [state[index] for state in old_states]))

    for item in items:
        if item.origin is not None and not item.changed:
            splines.append((item.origin, [state[item.origin] for state in old_states]))
            continue
        _require_storable(obj, item.shape)
        records = []
        for shape, state in zip((item.shape, *item.keys), old_states, strict=True):
            old_record = None if item.origin is None else state[item.origin]
            storable = expect(shape, Curve, Surface).with_positive_weights()
            records.append(_record_of(storable, item, old_record, prefer, notes))
        sort_index = len(source.basis) if item.origin is None else item.origin
        splines.append((sort_index, records))

    splines.sort(key=lambda spline: spline[0])
    new_states = []
    for state_index in range(len(old_states)):
        new_states.append([records[state_index] for _, records in splines])
    return SplineStates(new_states[0], new_states[1:])


def _require_storable(obj: bpy.types.Object, shape: Shape) -> None:
    if isinstance(shape, Trimmed):
        raise SceneError("Blender's own surfaces cannot be trimmed; use Convert to Mesh, or Untrim it first")
    advice = "convert it to a spline object first"
    if isinstance(shape, Triangle) or (isinstance(shape, Surface) and obj.type == "CURVE"):
        raise SceneError(
            f"a Blender {obj.type.lower()} cannot hold a {type(shape).__name__.lower()}; {advice}"
        )
    if max(np.ravel(shape.degree)) >= MAX_NATIVE_ORDER:
        raise SceneError(f"Blender's own splines stop at degree {MAX_NATIVE_ORDER - 1}; {advice}")
    is_2d = obj.type == "CURVE" and curve_data(obj).dimensions == "2D"
    if is_2d and np.abs(shape.points[:, 2]).max() > TOUCHING * shape.size:
        raise SceneError("the result leaves the plane of this 2D curve; set it to 3D first")


def _record_of(
    shape: Curve | Surface,
    item: Item,
    source: SplineRecord | None,
    prefer: SplineType | None,
    notes: list[str],
) -> SplineRecord:
    """The record for an item's shape, or for one of its shape keys. `source` is the spline that it was."""
    settings: dict[str, object] = {"use_smooth": True} if source is None else dict(source.settings)
    settings["material_index"] = item.material
    old_type = "NURBS" if source is None else source.type
    spline_type = prefer or old_type

    if isinstance(shape, Curve) and _fits_type(shape, spline_type):
        settings["use_cyclic_u"] = shape.periodic
        rows = knots.to_bezier_segments(spline_with_channels(shape)).rows / shape.weights[0]
        if spline_type == "POLY":
            return SplineRecord("POLY", 1, settings, _point_values(rows, _selection_at(item, rows)))
        if len(rows) >= _MIN_BEZIER_LOOP_POINTS or not shape.periodic:
            values = bezier_point_values(
                rows, shape.periodic, _selection_at(item, rows), source, free_handles=bool(item.keys)
            )
            record = SplineRecord("BEZIER", 1, settings, values)
            notes.extend(_bezier_notes(record, item, source))
            return record
    return _nurbs_record(shape, item, settings, notes)


def _fits_type(curve: Curve, spline_type: SplineType) -> bool:
    """Whether the type is Bézier or Poly, and the curve is a non-rational one of that type's degree."""
    return np.ptp(curve.weights) == 0 and (spline_type, curve.degree) in (("BEZIER", 3), ("POLY", 1))


def _bezier_notes(record: SplineRecord, item: Item, source: SplineRecord | None) -> list[str]:
    """Notes on how a Bézier spline will behave differently from the one that it replaces."""
    notes = []
    if item.keys and source is not None and source.type == "BEZIER":
        had_constrained_handles = (source.values["handle_left_type"] != FREE).any()
        if had_constrained_handles:
            notes.append(_HANDLE_NOTE)
    for name in ("tilt", "radius"):
        is_linear = record.settings.get(f"{name}_interpolation", "LINEAR") == "LINEAR"
        if not is_linear and np.ptp(record.values[name]):
            notes.append(_INTERPOLATION_NOTE)
    return notes


def _nurbs_record(
    shape: Curve | Surface, item: Item, settings: dict[str, object], notes: list[str]
) -> SplineRecord:
    for axis in range(shape.weights.ndim):
        spline = spline_with_channels(shape) if isinstance(shape, Curve) else spline_of(shape, axis)
        if spline.basis.periodic and len(spline.basis.breaks) == 2:  # Blender needs two spans to a loop
            spline = spline.subdivide(1)
        spline, mode, inserted_knots = knots.to_native_knots(spline)
        shape = with_spline(shape, axis, spline)
        settings.update(zip(knots.mode_setting_names("uv"[axis]), mode, strict=True))
        if inserted_knots:
            notes.append(_SEGMENT_NOTE)

    if isinstance(shape, Curve):
        rows = spline_of(shape).rows
        return SplineRecord("NURBS", 1, settings, _point_values(rows, _selection_at(item, rows)))

    count_u, count_v = shape.weights.shape
    if max(count_u, count_v) > _MAX_POINTS_PER_AXIS:
        raise SceneError(f"Blender's own surfaces stop at {_MAX_POINTS_PER_AXIS:,} points each way")
    selected = _selection_at(item, shape.homogeneous.reshape(-1, 4)).reshape(count_u, count_v)
    # Blender's points run fastest along u, and a shape's along v.
    rows = shape.homogeneous.swapaxes(0, 1).reshape(-1, 4)
    return SplineRecord("NURBS", count_v, settings, _point_values(rows, selected.T.ravel()))


def _selection_at(item: Item, rows: Array) -> Array:
    """A flag for each row, from the item's nearest control point. Knot insertion may have added rows."""
    if item.selected is None:
        return np.full(len(rows), True)
    if item.selected.all() or not item.selected.any():
        return np.full(len(rows), item.selected[0])
    points = rows[:, :3] / rows[:, WEIGHT_COLUMN, None]
    return item.selected[nearest_points(flat_points(item.shape), points)]


def _point_values(rows: Array, selected: Array) -> dict[str, Array]:
    """The `values` of a NURBS or Poly record."""
    weights = rows[:, WEIGHT_COLUMN]
    unweighted = rows / weights[:, None]
    has_channels = rows.shape[1] > TILT_COLUMN
    return {
        "co": np.column_stack([unweighted[:, :3], weights]),
        "tilt": unweighted[:, TILT_COLUMN] if has_channels else np.zeros(len(rows)),
        "radius": unweighted[:, RADIUS_COLUMN] if has_channels else np.ones(len(rows)),
        "select": selected,
    }
