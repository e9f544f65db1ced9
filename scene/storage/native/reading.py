"""Read native splines as shapes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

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
from .knots import KnotMode, basis_for, mode_setting_names
from .records import (
    RADIUS_COLUMN,
    TILT_COLUMN,
    WEIGHT_COLUMN,
    SplineRecord,
    SplineStates,
    positions,
    read_records,
    recalculate_handles,
    records_in_key,
)

# Blender's cardinal blend has a tension of 0.71; a Bézier handle lies a third of the way along the slope.
_CARDINAL = 0.71 / 3
# How Blender interpolates tilt and radius along a Bézier segment. Each entry gives the cubic's values at
# an anchor and at its right handle, as factors on the previous point, this point and the next.
_INTERPOLATIONS = {
    "LINEAR": [(0, 1, 0), (0, 2 / 3, 1 / 3)],
    "EASE": [(0, 1, 0), (0, 1, 0)],
    "CARDINAL": [(0, 1, 0), (-_CARDINAL, 1, _CARDINAL)],
    "CATMULL_ROM": [(0, 1, 0), (-1 / 6, 1, 1 / 6)],
    "BSPLINE": [(1 / 6, 2 / 3, 1 / 6), (0, 2 / 3, 1 / 3)],
}
# Modifiers that act on control points even without Apply on Spline.
_ALWAYS_ON_POINTS = ("HOOK", "SOFT_BODY", "MESH_DEFORM")
_DEFORMING = (
    *_ALWAYS_ON_POINTS, "ARMATURE", "CAST", "CURVE", "LATTICE", "MESH_CACHE", "SHRINKWRAP", "SIMPLE_DEFORM",
    "SMOOTH", "WARP", "WAVE",
)  # fmt: skip
_SAME_LENGTH = 1e-5  # relative


def is_native(obj: bpy.types.Object) -> bool:
    return obj.type in ("CURVE", "SURFACE")


def swap_normal_convention(shape: Shape) -> Shape:
    """Reverse a surface's v, so that its normals stay the same when it becomes native or stops being so.

    A native surface has its normals along v × u, and all others along u × v.
    """
    return shape.reverse(1) if isinstance(shape, Surface) else shape


def is_filled(obj: bpy.types.Object) -> bool:
    """Whether Blender fills the outlines of this 2D curve or text with faces."""
    if obj.type not in ("CURVE", "FONT"):
        return False
    data = curve_data(obj)
    if data.dimensions != "2D" or data.fill_mode == "NONE":
        return False
    return obj.type == "FONT" or any(spline.use_cyclic_u for spline in data.splines)


def extras_of(obj: bpy.types.Object) -> list[str]:
    """The names of the settings in use that shape a curve beyond a round bevel from end to end."""
    if obj.type not in ("CURVE", "FONT"):
        return []
    data = curve_data(obj)
    is_round = (
        data.bevel_mode == "ROUND" and data.fill_mode in ("FULL", "NONE", "BOTH") and not is_filled(obj)
    )
    is_full_length = (data.bevel_factor_start, data.bevel_factor_end) == (0, 1)
    has_bevel = data.bevel_depth or data.bevel_object
    settings = {
        "extrude": data.extrude,
        "offset": data.offset,
        "taper": data.taper_object,
        "shaped or partial bevel": has_bevel and not (is_round and is_full_length),
    }
    return [name for name, in_use in settings.items() if in_use]


def _knot_mode(record: SplineRecord, axis_name: str) -> KnotMode:
    """The mode along "u" or "v". A Bézier or Poly spline gets that of the same curve as a NURBS."""
    if record.type == "NURBS":
        order, cyclic, endpoint, bezier = (record.settings[name] for name in mode_setting_names(axis_name))
        return KnotMode(max(order, 2), cyclic, endpoint, bezier)
    cyclic = record.settings["use_cyclic_u"]
    if record.type == "BEZIER":
        return KnotMode(4, cyclic, endpoint=True, bezier=True)
    return KnotMode(2, cyclic, endpoint=not cyclic, bezier=False)


def _shape_of(record: SplineRecord) -> Shape | None:
    """None for a spline of which Blender draws nothing, such as a single point."""
    if len(record) < 2:
        return None
    is_curve = record.count_v == 1
    if record.type == "NURBS" and is_curve and basis_for(len(record), _knot_mode(record, "u")) is None:
        record = replace(record, type="POLY")  # with flags that do not fit, Blender shows the polygon
    rows = _bezier_rows(record) if record.type == "BEZIER" else _point_rows(record)
    weights = rows[:, WEIGHT_COLUMN]
    if not np.isfinite(rows).all() or weights.min() < 0 or not weights.any():
        raise SceneError("a control point has a weight below zero, or a position that is not a number")

    basis_u = basis_for(len(rows) // record.count_v, _knot_mode(record, "u"))
    if basis_u is None:
        return None
    if is_curve:
        has_channels = rows[:, TILT_COLUMN].any() or not np.array_equal(rows[:, RADIUS_COLUMN], weights)
        if not has_channels:
            rows = rows[:, :4]
        return curve_of(Spline(basis_u, rows[: basis_u.count]))
    basis_v = basis_for(record.count_v, _knot_mode(record, "v"))
    if basis_v is None:
        return None
    net = rows[:, :4].reshape(record.count_v, -1, 4).swapaxes(0, 1)
    return surface_of(basis_u, basis_v, net[: basis_u.count, : basis_v.count])


def _point_rows(record: SplineRecord) -> Array:
    """The (n, 6) homogeneous rows of a NURBS or Poly spline. The latter ignores its weights."""
    values = record.values
    weights = values["co"][:, 3:] if record.type == "NURBS" else 1.0
    unweighted = np.column_stack(
        [values["co"][:, :3], np.ones(len(record)), values["tilt"], values["radius"]]
    )
    return unweighted * weights


def _bezier_rows(record: SplineRecord) -> Array:
    """The (n, 6) homogeneous rows of a Bézier spline, starting at its first anchor."""
    cyclic = record.settings["use_cyclic_u"]
    triples: Array = np.ones((len(record), 3, 6))
    triples[:, 0, :3] = record.values["handle_left"]
    triples[:, 1, :3] = record.values["co"]
    triples[:, 2, :3] = record.values["handle_right"]
    for column, name in ((TILT_COLUMN, "tilt"), (RADIUS_COLUMN, "radius")):
        at_anchors = record.values[name]
        if at_anchors.min() == at_anchors.max():
            triples[..., column] = at_anchors[0]
            continue
        padded = np.pad(at_anchors, 1, "wrap" if cyclic else "edge")
        with_neighbours = np.column_stack([padded[:-2], at_anchors, padded[2:]])
        anchor, right_handle = np.array(_INTERPOLATIONS[record.settings[f"{name}_interpolation"]])
        left_handle = right_handle[::-1]
        triples[..., column] = with_neighbours @ np.column_stack([left_handle, anchor, right_handle])
    rows = triples.reshape(-1, 6)
    if cyclic:
        return np.concatenate([rows[1:], rows[:1]])
    return rows[1:-1]  # without the two outer handles


def _selection(record: SplineRecord, shape: Shape) -> Array:
    """A flag for each of the shape's control points, which may be fewer than the record has."""
    point_count = shape.weights.size
    if record.type != "BEZIER":
        grid = record.values["select"].reshape(record.count_v, -1).T
        count_u = shape.weights.shape[0]
        return grid[:count_u, : point_count // count_u].ravel()
    # The handles of a segment count as selected when both its anchors are, so that tools can find it.
    anchors = record.values["select_control_point"]
    segments = anchors & np.append(anchors[1:], anchors[0])
    selected = np.repeat(segments, 3)
    selected[::3] = anchors
    return selected[:point_count]


def contents(obj: bpy.types.Object, whole: bool) -> Contents:
    """`whole` includes the shape keys, which only Object Mode has up to date."""
    data = curve_data(obj)
    records = read_records(data)
    keys = [] if data.is_editmode else key_blocks(obj)
    if not keys:
        return contents_of(records, [])
    point_count = sum(map(len, records))
    if any(len(key.data) != point_count for key in keys):
        raise SceneError(f"The shape keys of {obj.name!r} do not fit its points; enter and leave Edit Mode")
    if not whole:
        return contents_of(records_in_key(records, keys[0]), [])
    states = [records_in_key(records, key) for key in keys]
    if obj.type == "CURVE":
        states = [recalculate_handles(obj, state) for state in states]
    return contents_of(states[0], states[1:])


def contents_of(records: list[SplineRecord], key_records: list[list[SplineRecord]]) -> Contents:
    """The items for the records of the basis, and for those of each other shape key."""
    items = []
    for index, record in enumerate(records):
        shape = _shape_of(record)
        if shape is None:
            continue
        item = Item(
            shape,
            keys=tuple(_shapes_of([state[index] for state in key_records])),
            selected=_selection(record, shape),
            material=record.settings["material_index"],
            origin=index,
            changed=False,
        )
        items.append(item)
    return Contents(items, SplineStates(records, key_records))


def _shapes_of(records: list[SplineRecord]) -> list[Shape]:
    """The shapes of those records that have one."""
    return [shape for shape in map(_shape_of, records) if shape is not None]


def require_known_knots(obj: bpy.types.Object, drawing: bool = False) -> None:
    """Refuse a curve with custom knots, which Blender may keep from an OBJ file and Python cannot read.

    The test needs a copy. In Edit Mode that must be made in the file, which is not allowed while `drawing`.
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
            if spline.type == "NURBS" and _changes_when_knots_are_reset(spline):
                raise SceneError(
                    f"Spline {number} of {obj.name!r} has custom knots, which add-ons cannot "
                    "read. Import its OBJ file with Splinewright instead, or toggle Endpoint to drop them"
                )
    finally:
        if editing:
            free_scratch(copy)
        else:
            obj.to_curve_clear()


def _changes_when_knots_are_reset(spline: bpy.types.Spline) -> bool:
    """Make Blender derive the spline's knots from its flags, and see whether that changes its length."""

    def lengths() -> list[float]:
        return [spline.calc_length(resolution=resolution) for resolution in (1, 3)]

    before = lengths()
    spline.order_u = spline.order_u  # any assignment resets the knots
    return not np.allclose(lengths(), before, rtol=_SAME_LENGTH, atol=0)


def deformers(obj: bpy.types.Object) -> list[bpy.types.Modifier]:
    """The modifiers that move control points rather than the finished curve.

    Among the deforming modifiers at the top of the stack, those are all up to the last that acts on points.
    """
    visible = [modifier for modifier in obj.modifiers if modifier.show_viewport]
    count = 0
    for index, modifier in enumerate(visible):
        if modifier.type not in _DEFORMING:
            break
        if modifier.type in _ALWAYS_ON_POINTS or modifier.use_apply_on_spline:
            count = index + 1
    return visible[:count]


@contextmanager
def watching(obj: bpy.types.Object) -> Iterator[Callable[[], list[Shape]]]:
    """A function that gives the shapes as shape keys, hooks and keyframes have them at the current frame."""
    if obj.type == "CURVE" and (curve_data(obj).shape_keys or deformers(obj)):
        with scratch_object(obj.copy()) as copy:
            yield lambda: _evaluated_curves(copy)
    else:
        yield lambda: _shapes_of(_apply_deformers(obj, _records_of_key_mix(obj)))


def _evaluated_curves(obj: bpy.types.Object) -> list[Shape]:
    depsgraph = bpy.context.evaluated_depsgraph_get()
    try:
        return _shapes_of(read_records(obj.to_curve(depsgraph, apply_modifiers=True)))
    finally:
        obj.to_curve_clear()


def _records_of_key_mix(obj: bpy.types.Object) -> list[SplineRecord]:
    """The records with all shape keys applied at their current values."""
    data = curve_data(obj)
    if not data.shape_keys or data.is_editmode:
        return read_records(data)
    copy = obj.copy()
    copy.data = data.copy()
    try:
        return records_in_key(read_records(curve_data(copy)), copy.shape_key_add(from_mix=True))
    finally:
        free_scratch(copy, curve_data(copy))


def _apply_deformers(obj: bpy.types.Object, records: list[SplineRecord]) -> list[SplineRecord]:
    """Blender does not show Python a surface's deformed points, so this deforms a mesh of them instead."""
    if not deformers(obj) or not records:
        return records
    mesh = bpy.data.meshes.new("Splinewright scratch")
    try:
        bulk.put_geometry(mesh, positions(records, handles=False))
        with scratch_object(bpy.data.objects.new(mesh.name, mesh)) as proxy:
            proxy.matrix_world = obj.matrix_world
            copy_modifiers(deformers(obj), proxy)
            evaluated = proxy.evaluated_get(bpy.context.evaluated_depsgraph_get())
            points = bulk.get(mesh_data(evaluated).vertices, "co", 3)
    finally:
        free_scratch(mesh)
    record_ends = np.cumsum([len(record) for record in records])
    points_by_record = np.split(points, record_ends[:-1])
    return [record.with_positions(part) for record, part in zip(records, points_by_record, strict=True)]
