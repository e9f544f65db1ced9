"""Blender's splines as shapes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import takewhile

import bpy
import numpy as np

from ....geometry import Shape, Surface
from ....geometry.arrays import Array
from ....geometry.kernel.spline import Spline
from ....geometry.shapes.axis import curve_of, surface_of
from ...blender import bulk
from ...blender.access import current_layer, curve_data, key_blocks, mesh_data, present
from ...blender.context import scratch_object
from ...blender.copying import copy_modifiers
from ...blender.disposal import free_scratch
from ...errors import SceneError
from ..items import Contents, Item
from .knots import BEZIER_SEGMENTS, Mode, basis_for
from .records import SplineRecord, keyed_records, positions, read_records, settled_handles

# Blender's cardinal blend has a tension of 0.71; a Bézier handle lies a third of the way along the slope.
_CARDINAL = 0.71 / 3
# How Blender blends tilt and radius along a Bézier segment, as the cubic's first two Bézier
# values in terms of the point before, this point and the point after.
_BLENDS = {
    "LINEAR": [(0, 1, 0), (0, 2 / 3, 1 / 3)],
    "EASE": [(0, 1, 0), (0, 1, 0)],
    "CARDINAL": [(0, 1, 0), (-_CARDINAL, 1, _CARDINAL)],
    "CATMULL_ROM": [(0, 1, 0), (-1 / 6, 1, 1 / 6)],
    "BSPLINE": [(1 / 6, 2 / 3, 1 / 6), (0, 2 / 3, 1 / 3)],
}
_ALWAYS_ON_POINTS = ("HOOK", "SOFT_BODY", "MESH_DEFORM")
_DEFORMING = (
    *_ALWAYS_ON_POINTS, "ARMATURE", "CAST", "CURVE", "LATTICE", "MESH_CACHE", "SHRINKWRAP", "SIMPLE_DEFORM",
    "SMOOTH", "WARP", "WAVE",
)  # fmt: skip


def is_native(obj: bpy.types.Object) -> bool:
    return obj.type in ("CURVE", "SURFACE")


def facing_swapped(shape: Shape) -> Shape:
    """Blender's surfaces face along v × u, and all else along u × v. Reversing v keeps the facing."""
    return shape.reverse(1) if isinstance(shape, Surface) else shape


def is_filled(obj: bpy.types.Object) -> bool:
    flat = (
        obj.type in ("CURVE", "FONT")
        and curve_data(obj).dimensions == "2D"
        and curve_data(obj).fill_mode != "NONE"
    )
    return flat and (obj.type == "FONT" or any(spline.use_cyclic_u for spline in curve_data(obj).splines))


def extras_of(obj: bpy.types.Object) -> list[str]:
    """The settings in use that shape a curve beyond a round bevel from end to end."""
    if obj.type not in ("CURVE", "FONT"):
        return []
    data = curve_data(obj)
    plain = data.bevel_mode == "ROUND" and data.fill_mode in ("FULL", "NONE", "BOTH") and not is_filled(obj)
    found = {
        "extrude": data.extrude,
        "offset": data.offset,
        "taper": data.taper_object,
        "shaped or partial bevel": (data.bevel_depth or data.bevel_object)
        and not (plain and (data.bevel_factor_start, data.bevel_factor_end) == (0, 1)),
    }
    return [name for name, used in found.items() if used]


def mode_of(record: SplineRecord, axis: str) -> Mode:
    settings = record.settings
    if record.type != "NURBS":
        cyclic = settings["use_cyclic_u"]
        return BEZIER_SEGMENTS[cyclic] if record.type == "BEZIER" else Mode(2, cyclic, not cyclic, False)
    return Mode(
        max(settings[f"order_{axis}"], 2),
        *(settings[f"use_{flag}_{axis}"] for flag in ("cyclic", "endpoint", "bezier")),
    )


def shape_of(record: SplineRecord) -> Shape | None:
    """None for a spline of which Blender draws nothing, such as a single point."""
    if len(record) < 2:
        return None
    if record.type == "NURBS" and record.rows == 1 and not basis_for(len(record), mode_of(record, "u")):
        record = replace(record, type="POLY")  # with flags that do not fit, Blender shows the polygon
    rows = _bezier_rows(record) if record.type == "BEZIER" else _point_rows(record)
    if not np.isfinite(rows).all() or rows[:, 3].min() < 0 or not rows[:, 3].any():
        raise SceneError("a control point has a weight below zero, or a position that is not a number")
    along = basis_for(len(rows) // record.rows, mode_of(record, "u"))
    if record.rows == 1:
        plain = not rows[:, 4].any() and np.array_equal(rows[:, 5], rows[:, 3])
        return curve_of(Spline(along, rows[: along.count, : 4 if plain else 6])) if along else None
    across = basis_for(record.rows, mode_of(record, "v"))
    net = rows[:, :4].reshape(record.rows, -1, 4).swapaxes(0, 1)
    return surface_of(along, across, net[: along.count, : across.count]) if along and across else None


def _point_rows(record: SplineRecord) -> Array:
    values = record.values
    weights = values["co"][:, 3:] if record.type == "NURBS" else 1.0
    return (
        np.column_stack([values["co"][:, :3], np.ones(len(record)), values["tilt"], values["radius"]])
        * weights
    )


def _bezier_rows(record: SplineRecord) -> Array:
    values, cyclic = record.values, record.settings["use_cyclic_u"]
    rows: Array = np.ones((len(record), 3, 6))
    rows[:, 0, :3], rows[:, 1, :3], rows[:, 2, :3] = (
        values["handle_left"],
        values["co"],
        values["handle_right"],
    )
    for channel, name in ((4, "tilt"), (5, "radius")):
        given = values[name]
        if given.min() == given.max():
            rows[..., channel] = given[0]
            continue
        ring = np.pad(given, 1, "wrap" if cyclic else "edge")
        around = np.column_stack([ring[:-2], given, ring[2:]])
        anchor, handle = np.array(_BLENDS[record.settings[f"{name}_interpolation"]])
        rows[..., channel] = around @ np.column_stack([handle[::-1], anchor, handle])
    rows = rows.reshape(-1, 6)
    return np.concatenate([rows[1:], rows[:1]]) if cyclic else rows[1:-1]


def _selection(record: SplineRecord, shape: Shape) -> Array:
    if record.type != "BEZIER":
        grid = record.values["select"].reshape(record.rows, -1).T
        return grid[: shape.weights.shape[0], : shape.weights.size // shape.weights.shape[0]].ravel()
    # Handles count as selected when their whole segment is, so that a segment can be told.
    anchors = record.values["select_control_point"]
    selected = np.repeat(anchors & np.append(anchors[1:], anchors[0]), 3)
    selected[::3] = anchors
    return selected[: shape.weights.size]


def contents(obj: bpy.types.Object, whole: bool) -> Contents:
    """`whole` includes the shape keys, which only Object Mode has up to date."""
    data = curve_data(obj)
    records = read_records(data)
    blocks = [] if data.is_editmode else key_blocks(obj)
    if any(len(key.data) != sum(map(len, records)) for key in blocks):
        raise SceneError(f"The shape keys of {obj.name!r} do not fit its points; enter and leave Edit Mode")
    records, *keyed = [keyed_records(records, key) for key in blocks[: None if whole else 1]] or [records]
    if whole and blocks and obj.type == "CURVE":
        records, *keyed = (settled_handles(obj, state) for state in (records, *keyed))
    return contents_of(records, keyed)


def contents_of(records: list[SplineRecord], keyed: list[list[SplineRecord]]) -> Contents:
    items = []
    for index, record in enumerate(records):
        if shape := shape_of(record):
            keys = tuple(state for key in keyed if (state := shape_of(key[index])))
            items.append(
                Item(
                    shape,
                    keys,
                    _selection(record, shape),
                    None,
                    record.settings["material_index"],
                    index,
                    changed=False,
                )
            )
    return Contents(items, (records, keyed))


def require_known_knots(obj: bpy.types.Object, drawing: bool = False) -> None:
    """Blender may keep knots from an OBJ file that Python cannot read.

    Setting the order makes it derive them anew; if a copy's length then changes, they were its own.
    In Edit Mode the copy must be made in the file, which is not allowed while `drawing`.
    """
    if obj.type != "CURVE" or not any(spline.type == "NURBS" for spline in curve_data(obj).splines):
        return
    editing = curve_data(obj).is_editmode
    if editing and drawing:
        return
    if editing:
        obj.update_from_editmode()
    # Asking for the evaluated depsgraph could start an update, and that must not happen while drawing.
    depsgraph = present(current_layer().depsgraph) if drawing else bpy.context.evaluated_depsgraph_get()
    copy = curve_data(obj).copy() if editing else obj.to_curve(depsgraph)
    try:
        for number, spline in enumerate(copy.splines, 1):
            if spline.type == "NURBS":
                before = [spline.calc_length(resolution=resolution) for resolution in (1, 3)]
                spline.order_u = spline.order_u
                if not np.allclose(
                    [spline.calc_length(resolution=resolution) for resolution in (1, 3)], before, 1e-5, 0
                ):
                    raise SceneError(
                        f"Spline {number} of {obj.name!r} has custom knots, which add-ons cannot "
                        "read. Import its OBJ file with Splinewright instead, or toggle Endpoint to drop them"
                    )
    finally:
        if editing:
            free_scratch(copy)
        else:
            obj.to_curve_clear()


def deformers(obj: bpy.types.Object) -> list[bpy.types.Modifier]:
    """The modifiers that move control points rather than the finished curve.

    Of those that lead the stack and only deform, that is all up to the last one that asks for it.
    """
    leading = list(
        takewhile(
            lambda modifier: modifier.type in _DEFORMING,
            [modifier for modifier in obj.modifiers if modifier.show_viewport],
        )
    )
    asking = [
        place
        for place, modifier in enumerate(leading, 1)
        if modifier.type in _ALWAYS_ON_POINTS or modifier.use_apply_on_spline
    ]
    return leading[: max(asking, default=0)]


@contextmanager
def watching(obj: bpy.types.Object) -> Iterator[Callable[[], list[Shape]]]:
    """A function that gives the shapes as shape keys, hooks and keyframes have them just now."""

    def shapes(records: list[SplineRecord]) -> list[Shape]:
        return [shape for record in records if (shape := shape_of(record))]

    def evaluated_curve() -> list[Shape]:
        depsgraph = bpy.context.evaluated_depsgraph_get()
        try:
            return shapes(read_records(copy.to_curve(depsgraph, apply_modifiers=True)))
        finally:
            copy.to_curve_clear()

    if obj.type == "CURVE" and (curve_data(obj).shape_keys or deformers(obj)):
        with scratch_object(obj.copy()) as copy:
            yield evaluated_curve
    else:
        yield lambda: shapes(_bent(obj, _mixed(obj)))


def _mixed(obj: bpy.types.Object) -> list[SplineRecord]:
    if not curve_data(obj).shape_keys or curve_data(obj).is_editmode:
        return read_records(curve_data(obj))
    mix = obj.copy()
    mix.data = curve_data(obj).copy()
    try:
        return keyed_records(read_records(curve_data(mix)), mix.shape_key_add(from_mix=True))
    finally:
        free_scratch(mix, curve_data(mix))


def _bent(obj: bpy.types.Object, records: list[SplineRecord]) -> list[SplineRecord]:
    """Blender does not show Python a surface's deformed points, so a mesh of them stands in."""
    if not deformers(obj) or not records:
        return records
    mesh = bpy.data.meshes.new("Splinewright scratch")
    try:
        bulk.put_geometry(mesh, positions(records, False))
        with scratch_object(bpy.data.objects.new(mesh.name, mesh)) as stand_in:
            stand_in.matrix_world = obj.matrix_world
            copy_modifiers(deformers(obj), stand_in)
            points = bulk.get(
                mesh_data(stand_in.evaluated_get(bpy.context.evaluated_depsgraph_get())).vertices, "co", 3
            )
    finally:
        free_scratch(mesh)
    moved = np.split(points, np.cumsum([len(record) for record in records])[:-1])
    return [
        replace(record, values=record.values | {"co": np.hstack([co, record.values["co"][:, 3:]])})
        for record, co in zip(records, moved, strict=True)
    ]
