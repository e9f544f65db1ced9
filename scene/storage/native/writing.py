"""Shapes as Blender's splines, in the form nearest to the one that they came from."""

from functools import partial
from typing import Any

import bpy
import numpy as np

from ....geometry import Curve, Shape, Surface, Triangle, Trimmed
from ....geometry.arrays import Array, dot, norm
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
from .records import ALIGNED, FREE, VECTOR, SplineRecord, SplineType, positions, write_records

_MAX_ACROSS = 32_767  # Blender counts a surface's rows in 16 bits
# A few steps of a 32-bit float, as a share of the largest coordinate.
_STORED_ROUNDING = 4e-7
# Aligning would swing the longer handle after the shorter one's noise below this ratio of squared lengths.
_LOPSIDED_HANDLES = 4e-4
_SEGMENT_NOTE = "Blender cannot store these knots, so the same shape was written as Bézier segments"


def prepare(
    obj: bpy.types.Object, items: list[Item], old: Contents, prefer: SplineType | None = None
) -> Pending:
    """`prefer` is the type of spline to write where the shape allows; by default, what it was."""
    records, keyed = old.source
    total = checked_point_count(items)
    notes: dict[str, None] = {}
    # Splines that hold no shape, such as single points, stay where they are.
    read = {item.origin for item in old.items}
    placed = [
        (index, [state[index] for state in (records, *keyed)])
        for index in range(len(records))
        if index not in read
    ]
    for item in items:
        sources = [None if item.origin is None else state[item.origin] for state in (records, *keyed)]
        if item.changed:
            _check(obj, item.shape)
            sources = [
                _record(expect(shape, Curve, Surface).with_positive_weights(), item, source, prefer, notes)
                for shape, source in zip((item.shape, *item.keys), sources, strict=True)
            ]
        placed.append((len(records) if item.origin is None else item.origin, sources))
    placed.sort(key=lambda pair: pair[0])
    new, *new_keyed = ([states[k] for _, states in placed] for k in range(1 + len(keyed)))

    if total != sum(item.shape.weights.size for item in old.items) and any(
        modifier.type == "HOOK" for modifier in obj.modifiers
    ):
        notes["Hooks now hold the nearest new points, so a hooked shape may have moved"] = None

    def apply() -> None:
        attach = attachments.hold(obj, partial(positions, records))
        write_records(curve_data(obj), new, new_keyed)
        attach(partial(positions, new))

    return Pending(apply, list(notes))


def _check(obj: bpy.types.Object, shape: Shape) -> None:
    if isinstance(shape, Trimmed):
        raise SceneError("Blender's own surfaces cannot be trimmed; use Convert to Mesh, or Untrim it first")
    advice = "convert it to a spline object first"
    if isinstance(shape, Triangle) or (isinstance(shape, Surface) and obj.type == "CURVE"):
        raise SceneError(
            f"a Blender {obj.type.lower()} cannot hold a {type(shape).__name__.lower()}; {advice}"
        )
    if max(np.ravel(shape.degree)) >= MAX_NATIVE_ORDER:
        raise SceneError(f"Blender's own splines stop at degree {MAX_NATIVE_ORDER - 1}; {advice}")
    if (
        obj.type == "CURVE"
        and curve_data(obj).dimensions == "2D"
        and np.abs(shape.points[:, 2]).max() > TOUCHING * shape.size
    ):
        raise SceneError("the result leaves the plane of this 2D curve; set it to 3D first")


def _record(
    shape: Curve | Surface,
    item: Item,
    source: SplineRecord | None,
    prefer: SplineType | None,
    notes: dict[str, None],
) -> SplineRecord:
    settings: dict[str, Any] = dict(source.settings) if source else {"use_smooth": True}
    settings["material_index"] = item.material
    kind = prefer or (source.type if source else "NURBS")
    if (
        isinstance(shape, Curve)
        and np.ptp(shape.weights) == 0
        and (kind, shape.degree) in (("BEZIER", 3), ("POLY", 1))
    ):
        settings["use_cyclic_u"] = shape.periodic
        spline = knots.segments(spline_with_channels(shape))
        rows = spline.rows / shape.weights[0]
        if kind == "POLY":
            return SplineRecord("POLY", 1, settings, _point_values(rows, _selected(item, rows)))
        if len(rows) >= 6 or not shape.periodic:
            values = _bezier_values(rows, shape.periodic, _selected(item, rows), source, bool(item.keys))
            if item.keys and source and source.type == "BEZIER" and source.values["handle_left_type"].any():
                notes[
                    "The handles are now free, so a partly applied shape key may look a little different"
                ] = None
            if any(
                settings.get(f"{name}_interpolation", "LINEAR") != "LINEAR" and np.ptp(values[name])
                for name in ("tilt", "radius")
            ):
                notes[
                    "Tilt and radius are kept at the points, and blend a little differently between them"
                ] = None
            return SplineRecord("BEZIER", 1, settings, values)
    for axis in range(shape.weights.ndim):
        spline = spline_with_channels(shape) if isinstance(shape, Curve) else spline_of(shape, axis)
        if spline.basis.periodic and len(spline.basis.breaks) == 2:  # Blender needs two segments to a loop
            spline = spline.subdivide(1)
        spline, mode, cut = knots.expressed(spline)
        shape = with_spline(shape, axis, spline)
        names = [f"{name}_{'uv'[axis]}" for name in ("order", "use_cyclic", "use_endpoint", "use_bezier")]
        settings |= dict(zip(names, mode, strict=True))
        if cut:
            notes[_SEGMENT_NOTE] = None
    if isinstance(shape, Curve):
        rows = spline_of(shape).rows
        return SplineRecord("NURBS", 1, settings, _point_values(rows, _selected(item, rows)))
    if max(shape.weights.shape) > _MAX_ACROSS:
        raise SceneError(f"Blender's own surfaces stop at {_MAX_ACROSS:,} points each way")
    selected = _selected(item, shape.homogeneous.reshape(-1, 4)).reshape(shape.weights.shape)
    return SplineRecord(
        "NURBS",
        shape.weights.shape[1],
        settings,
        _point_values(shape.homogeneous.swapaxes(0, 1).reshape(-1, 4), selected.T.ravel()),
    )


def _selected(item: Item, rows: Array) -> Array:
    """The item's selection, for rows that may be more than its own points."""
    if item.selected is None or item.selected.all() or not item.selected.any():
        return np.full(len(rows), item.selected is None or item.selected[0])
    return item.selected[nearest_points(flat_points(item.shape), rows[:, :3] / rows[:, 3:4])]


def _point_values(rows: Array, selected: Array) -> dict[str, Array]:
    plain = rows / rows[:, 3:4]
    tilt, radius = plain[:, 4:].T if rows.shape[1] > 4 else (np.zeros(len(rows)), np.ones(len(rows)))
    return {
        "co": np.column_stack([plain[:, :3], rows[:, 3]]),
        "tilt": tilt,
        "radius": radius,
        "select": selected,
    }


def _bezier_values(
    rows: Array, cyclic: bool, selected: Array, source: SplineRecord | None, keyed: bool
) -> dict[str, Array]:
    net = rows[:, :3]
    if cyclic:
        net = np.concatenate([net[-1:], net[:-1]])
    else:  # the outer handles have no effect; keep them if the ends are where they were
        outer = 2 * net[[0, -1]] - net[[1, -2]]
        if source and source.type == "BEZIER":
            unmoved = norm(source.values["co"][[0, -1]] - net[[0, -1]])[:, None] == 0
            outer = np.where(
                unmoved, [source.values["handle_left"][0], source.values["handle_right"][-1]], outer
            )
        net = np.concatenate([outer[:1], net, outer[1:]])
    left, anchors, right = net[::3], net[1::3], net[2::3]
    types = (
        np.full((2, len(anchors)), FREE)
        if keyed
        else _handle_types(left - anchors, anchors, right - anchors, cyclic)
    )
    flags = dict.fromkeys(
        ("select_control_point", "select_left_handle", "select_right_handle"), selected[::3]
    )
    handles = {
        "handle_left_type": types[0],
        "handle_right_type": types[1],
        "handle_left": left,
        "handle_right": right,
    }
    return {**handles, "co": anchors, "tilt": rows[::3, 4], "radius": rows[::3, 5], **flags}


def _handle_types(back: Array, anchors: Array, ahead: Array, cyclic: bool) -> Array:
    """Types under which Blender leaves the handles where they are. Automatic ones would move."""
    slack = (_STORED_ROUNDING * np.abs(anchors).max()) ** 2
    following = np.arange(1 - len(anchors), 1)
    thirds = (anchors[following] - anchors) / 3
    backs, aheads, overlap, *misses = dot(
        np.array([back, ahead, back, ahead - thirds, back[following] + thirds]),
        np.array([back, ahead, ahead, ahead - thirds, back[following] + thirds]),
    )
    straight = np.maximum(*misses) <= slack
    straight[-1] &= cyclic
    shorter = np.minimum(backs, aheads)
    # Lining the handles up would swing the longer one by no more than rounding does.
    in_line = (overlap < 0) & (backs * aheads - overlap**2 <= 16 * slack * shorter)
    smooth = np.where(in_line & (shorter > _LOPSIDED_HANDLES * np.maximum(backs, aheads)), ALIGNED, FREE)
    return np.where([straight[np.arange(-1, len(anchors) - 1)], straight], VECTOR, smooth)
