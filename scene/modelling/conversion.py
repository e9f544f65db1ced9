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
from ..blender.retyping import give_data
from ..errors import SceneError
from ..limits import MAX_RESOLUTION
from ..storage import attachments, objects
from ..storage.items import Item
from ..storage.native import records
from ..storage.native.reading import facing_swapped, is_native
from ..storage.native.records import SplineType
from ..storage.objects import is_shaded_flat, shade_flat
from ..storage.spline_object import preview
from ..storage.spline_object.identity import DEFAULT_RESOLUTION, resolution_of
from ..storage.spline_object.writing import refresh_preview
from .data_transfer import carry_over, retire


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
        dropped = len(old.items) < len(old.source[0])
        notes = ["Splines with too few points to show were left out"] * dropped
        return _replaced(
            obj, [item.through(facing_swapped, True)[0] for item in old.items], False, None, notes
        )


def to_native(obj: bpy.types.Object) -> Converted:
    """The same shapes as Blender's own NURBS. Triangles become patches with a collapsed edge."""
    if is_native(obj):
        return Converted(obj, [])
    with object_mode():
        items = objects.contents(obj, whole=True).items
        items = [
            item.through(Triangle.to_surface, True)[0] if isinstance(item.shape, Triangle) else item
            for item in items
        ]
        return _replaced(obj, [item.through(facing_swapped, True)[0] for item in items], True, None, [])


def to_bezier(obj: bpy.types.Object, tolerance: float | None = None) -> Converted:
    """Cubic Bézier curves with handles: exact where possible, otherwise within the tolerance."""
    with object_mode():
        old = objects.contents(obj, whole=True)
        if not old.items or not all(isinstance(item.shape, Curve) for item in old.items):
            raise SceneError(f"Only curves can become Bézier curves, and {obj.name!r} is not made of curves")
        items, notes = as_cubics(obj, old.items, tolerance)
        if obj.type != "CURVE":
            return _replaced(obj, items, True, "BEZIER", notes)
        pending = objects.prepare(obj, items, old, "BEZIER")
        pending.apply()
    return Converted(obj, notes + pending.notes)


def as_cubics(
    obj: bpy.types.Object, items: list[Item], tolerance: float | None
) -> tuple[list[Item], list[str]]:
    """The tolerance is in scene units, so the object's scale counts."""
    scale = np.linalg.norm(objects.world_matrix(obj)[:3, :3], 2) or 1.0
    size = max(item.shape.size for item in items) * scale or 1.0
    slack = checks.tolerance(tolerance, DEFAULT_TOLERANCE * size / 10)
    exact = [np.max(item.shape.degree) <= 3 and np.ptp(item.shape.weights) == 0 for item in items]

    def cubic(curve: Curve) -> Curve:
        return to_cubic(
            curve.subdivide() if curve.periodic and len(curve.breaks) == 2 else curve, slack / scale
        )

    notes = (
        []
        if all(exact)
        else [f"Weights and degrees above 3 have no exact Bézier form; the result is within {slack:.3g}"]
    )
    return [
        item.through(cubic, bool(is_exact))[0] for item, is_exact in zip(items, exact, strict=True)
    ], notes


def control_points(obj: bpy.types.Object) -> attachments.Points:
    """As they are now, for later."""
    if is_native(obj):
        held = records.read_records(curve_data(obj))
        return lambda handles: records.positions(held, handles)
    points = bulk.get(mesh_data(obj).vertices, "co", 3) if obj.type == "MESH" else np.empty((0, 3))
    return lambda _: points


def _replaced(
    obj: bpy.types.Object, items: list[Item], native: bool, prefer: SplineType | None, notes: list[str]
) -> Converted:
    require_editable(obj)
    attachments.require_still_points(obj)
    old, before, thickness = shape_data(obj), control_points(obj), objects.thickness_of(obj)
    bending = [modifier.name for modifier in objects.reader_for(obj).deformers(obj)]
    resolution, flat = _resolution_of(obj), is_shaded_flat(obj)
    key_names = tuple(key.name for key in key_blocks(obj))
    draft, more = objects.build(items, old.name, native, resolution, key_names, prefer)
    new = shape_data(draft)
    notes = notes + more + carry_over(obj, new)
    if old.users - old.use_fake_user > 1:
        notes.append(f"{obj.name!r} no longer shares its data with its linked duplicates")
    with refresh_paused(), copying.staying_in_place(obj.children):
        if modifier := preview.preview_modifier(obj):
            obj.modifiers.remove(modifier)
        notes += give_data(obj, new)
        free_scratch(draft)
        if not native:
            refresh_preview(obj)
            later = [modifier.name for modifier in obj.modifiers if modifier != preview.preview_modifier(obj)]
            obj.modifiers.move(
                preview.place_in_stack(obj),
                max((later.index(name) + 1 for name in bending if name in later), default=0),
            )
        for name in bending if native else ():
            if name in obj.modifiers:
                obj.modifiers[name].use_apply_on_spline = True
        objects.set_thickness(obj, thickness)
        if flat:
            shade_flat(obj)
        attachments.hold(obj, before)(control_points(obj))
        retire(old, new)
        preview.tidy_helpers()
    return Converted(obj, notes)


def _resolution_of(obj: bpy.types.Object) -> int | None:
    """None unless the artist has chosen one, for each kind of object has a default that suits it."""
    if objects.is_spline_object(obj):
        chosen = resolution_of(mesh_data(obj))
    else:
        chosen = getattr(obj.data, "resolution_u", DEFAULT_RESOLUTION)
    return (
        None
        if chosen == (4 if obj.type == "SURFACE" else DEFAULT_RESOLUTION)
        else min(chosen, MAX_RESOLUTION)
    )
