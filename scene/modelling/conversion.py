"""Turn Blender's own curves and surfaces into spline objects, and back."""

from typing import NamedTuple

import bpy
import numpy as np

from ...geometry import Curve, Triangle, checks, to_cubic
from ...geometry.limits import DEFAULT_TOLERANCE
from ..blender import bulk, copying
from ..blender.access import curve_data, key_blocks, mesh_data, shape_data
from ..blender.context import object_mode, require_editable
from ..blender.disposal import free_scratch
from ..blender.following import refresh_paused
from ..blender.retyping import replace_data
from ..errors import SceneError
from ..limits import MAX_RESOLUTION
from ..storage import attachments, objects
from ..storage.items import Item
from ..storage.native import records
from ..storage.native.reading import is_native, swap_normal_convention
from ..storage.native.records import SplineType
from ..storage.objects import is_shaded_flat, shade_flat
from ..storage.spline_object import preview
from ..storage.spline_object.identity import DEFAULT_RESOLUTION, resolution_of
from ..storage.spline_object.writing import refresh_preview
from .data_transfer import carry_over, retire

_DEFAULT_SURFACE_RESOLUTION = 4  # Blender's, for a native surface


class Converted(NamedTuple):
    """The object, which now has another type, and notes on what did not carry over."""

    object: bpy.types.Object
    notes: list[str]


def to_spline_object(obj: bpy.types.Object) -> Converted:
    """Make a spline object of one of Blender's own curves or surfaces, a Text or a Curves object."""
    if objects.is_spline_object(obj):
        return Converted(obj, [])
    with object_mode():
        old = objects.contents(obj, whole=True)
        copying.require_not_needed_as_curve(obj)
        stored_splines = old.source[0]
        notes = []
        if len(old.items) < len(stored_splines):
            notes.append("Splines with too few points to show were left out")
        return _replace_data(obj, _with_v_reversed(old.items), notes, native=False)


def to_native(obj: bpy.types.Object) -> Converted:
    """The same shapes as Blender's own NURBS. Triangles become patches with a collapsed edge."""
    if is_native(obj):
        return Converted(obj, [])
    with object_mode():
        items = objects.contents(obj, whole=True).items
        items = [
            item.apply_recipe(Triangle.to_surface, linear=True)[0]
            if isinstance(item.shape, Triangle)
            else item
            for item in items
        ]
        return _replace_data(obj, _with_v_reversed(items), [], native=True)


def _with_v_reversed(items: list[Item]) -> list[Item]:
    """Native surfaces have the opposite normal, so this keeps the same side in front."""
    return [item.apply_recipe(swap_normal_convention, linear=True)[0] for item in items]


def to_bezier(obj: bpy.types.Object, tolerance: float | None = None) -> Converted:
    """Cubic Bézier curves with handles: exact where possible, otherwise within the tolerance."""
    with object_mode():
        old = objects.contents(obj, whole=True)
        if not old.items or not all(isinstance(item.shape, Curve) for item in old.items):
            raise SceneError(f"Only curves can become Bézier curves, and {obj.name!r} is not made of curves")
        items, notes = as_cubics(obj, old.items, tolerance)
        if obj.type != "CURVE":
            return _replace_data(obj, items, notes, native=True, prefer="BEZIER")
        pending = objects.prepare(obj, items, old, "BEZIER")
        pending.apply()
    return Converted(obj, notes + pending.notes)


def as_cubics(
    obj: bpy.types.Object, items: list[Item], tolerance: float | None
) -> tuple[list[Item], list[str]]:
    """The items as cubic curves, and notes. The tolerance is in scene units, so the object's scale counts."""
    scale = np.linalg.norm(objects.world_matrix(obj)[:3, :3], 2) or 1.0
    size = max(item.shape.size for item in items) * scale or 1.0
    world_tolerance = checks.tolerance(tolerance, DEFAULT_TOLERANCE * size / 10)
    exact = [bool(np.max(item.shape.degree) <= 3 and np.ptp(item.shape.weights) == 0) for item in items]

    def as_cubic(curve: Curve) -> Curve:
        if curve.periodic and len(curve.breaks) == 2:  # a cyclic Bézier spline needs two points
            curve = curve.subdivide()
        return to_cubic(curve, world_tolerance / scale)

    notes = []
    if not all(exact):
        notes.append(
            "Weights and degrees above 3 have no exact Bézier form; "
            f"the result is within {world_tolerance:.3g}"
        )
    cubics = [
        item.apply_recipe(as_cubic, linear=is_exact)[0] for item, is_exact in zip(items, exact, strict=True)
    ]
    return cubics, notes


def control_points(obj: bpy.types.Object) -> attachments.Points:
    """A snapshot of the control points, which can still be read after the object's data is replaced."""
    if is_native(obj):
        splines = records.read_records(curve_data(obj))
        return lambda handles: records.positions(splines, handles)
    points = bulk.get(mesh_data(obj).vertices, "co", 3) if obj.type == "MESH" else np.empty((0, 3))
    return lambda _: points


def _replace_data(
    obj: bpy.types.Object, items: list[Item], notes: list[str], native: bool, prefer: SplineType | None = None
) -> Converted:
    """Give the object new data that holds the items: a native curve or surface, or else a spline object's."""
    require_editable(obj)
    attachments.require_unanimated_points(obj)
    old_data = shape_data(obj)
    old_points = control_points(obj)
    thickness = objects.thickness_of(obj)
    deformer_names = [modifier.name for modifier in objects.reader_for(obj).deformers(obj)]
    resolution = _chosen_resolution(obj)
    shaded_flat = is_shaded_flat(obj)
    key_names = tuple(key.name for key in key_blocks(obj))

    scratch, storage_notes = objects.build(items, old_data.name, native, resolution, key_names, prefer)
    new_data = shape_data(scratch)
    notes = notes + storage_notes + carry_over(obj, new_data)
    if old_data.users - old_data.use_fake_user > 1:
        notes.append(f"{obj.name!r} no longer shares its data with its linked duplicates")

    with refresh_paused(), copying.keeping_world_matrices(obj.children):
        if modifier := preview.preview_modifier(obj):
            obj.modifiers.remove(modifier)
        notes += replace_data(obj, new_data)
        free_scratch(scratch)
        # Either way, the deformers must go on moving the control points, and not the tessellation.
        if native:
            for name in deformer_names:
                if name in obj.modifiers:
                    obj.modifiers[name].use_apply_on_spline = True
        else:
            refresh_preview(obj)
            _move_preview_after(obj, deformer_names)
        objects.set_thickness(obj, thickness)
        if shaded_flat:
            shade_flat(obj)
        reattach = attachments.record_attachments(obj, old_points)
        reattach(control_points(obj))
        retire(old_data, new_data)
        preview.tidy_helpers()
    return Converted(obj, notes)


def _move_preview_after(obj: bpy.types.Object, modifier_names: list[str]) -> None:
    others = [modifier.name for modifier in obj.modifiers if modifier != preview.preview_modifier(obj)]
    last_index = max((others.index(name) for name in modifier_names if name in others), default=-1)
    obj.modifiers.move(preview.preview_index(obj), last_index + 1)


def _chosen_resolution(obj: bpy.types.Object) -> int | None:
    """None unless the artist has chosen one, since each kind of object has a default that suits it."""
    if objects.is_spline_object(obj):
        resolution = resolution_of(mesh_data(obj))
    else:
        resolution = getattr(obj.data, "resolution_u", DEFAULT_RESOLUTION)
    default = _DEFAULT_SURFACE_RESOLUTION if obj.type == "SURFACE" else DEFAULT_RESOLUTION
    if resolution == default:
        return None
    return min(resolution, MAX_RESOLUTION)
