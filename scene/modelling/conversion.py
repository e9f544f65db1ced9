"""Turn Blender's own curves and surfaces into spline objects, and back."""

from typing import NamedTuple

import bpy
import numpy as np

from ...geometry import Curve, Triangle, to_cubic
from ...geometry.toolkit import DEFAULT_TOLERANCE, checks
from ..blender import bulk, compat, copying
from ..blender.access import current_layer, curve_data, mesh_data, present, shape_data
from ..blender.context import link, object_mode, require_editable
from ..errors import SceneError
from ..storage import attachments, objects
from ..storage.items import Item
from ..storage.native import records
from ..storage.native.reading import extras_of, facing_swapped, is_filled, is_native
from ..storage.native.records import SplineType
from ..storage.spline_object import preview


class Converted(NamedTuple):
    """The object that took the old one's name and place, and notes on what did not carry over."""

    object: bpy.types.Object
    notes: list[str]


def to_spline_object(obj: bpy.types.Object) -> Converted:
    """An object cannot change its type, so it is replaced; what referred to it is redirected."""
    if objects.is_spline_object(obj):
        return Converted(obj, [])
    with object_mode():
        old = objects.contents(obj, whole=True)
        copying.require_not_needed_as_curve(obj)
        notes = [f"A spline object has no {what}; it was left out" for what in extras_of(obj)]
        if len(old.items) < len(old.source[0]):
            notes.append("Splines with too few points to show were left out")
        if is_filled(obj) or len(compat.fcurves(obj.data)):
            notes.append("A spline object has no fill or animated curve settings; they were left out")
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


def _control_points(obj: bpy.types.Object) -> attachments.Points:
    if is_native(obj):
        return lambda handles: records.positions(records.read_records(curve_data(obj)), handles)
    return lambda _: bulk.get(mesh_data(obj).vertices, "co", 3)


def _replaced(
    old: bpy.types.Object, items: list[Item], native: bool, prefer: SplineType | None, notes: list[str]
) -> Converted:
    require_editable(old)
    attachments.require_still_points(old)
    keys = shape_data(old).shape_keys
    key_names = tuple(key.name for key in keys.key_blocks) if keys else ()
    new, more = objects.build(items, old.name, native, None, key_names, prefer)
    copying.copy_placement(old, new)
    copying.copy_materials(old, new)
    objects.set_thickness(new, objects.thickness_of(old))
    for name, value in old.items():
        new[name] = value
    if keys:
        new_keys = present(shape_data(new).shape_keys)
        for key, copy in zip(keys.key_blocks, new_keys.key_blocks, strict=True):
            copying.copy_properties(key, copy, ("relative_key",))
            copy.relative_key = new_keys.key_blocks[present(key.relative_key).name]
        new_keys.use_relative = keys.use_relative
        copying.copy_animation(keys, new_keys)
    if shape_data(old).users > 1:
        notes = [*notes, f"{old.name!r} no longer shares its data with its linked duplicates"]
    if old.vertex_groups:
        notes = [*notes, "Blender's curves and surfaces have no vertex groups; they were left out"]
    notes = notes + more + _move_modifiers(old, new)
    selected, active, name = old.select_get(), current_layer().objects.active == old, old.name
    link(new, old.users_collection)
    copying.succeed(old, new)
    preview.tidy_helpers()
    new.name = shape_data(new).name = name
    current_layer().update()
    if selected:
        new.select_set(True)
    if active:
        current_layer().objects.active = new
    return Converted(new, notes)


def _move_modifiers(old: bpy.types.Object, new: bpy.types.Object) -> list[str]:
    ours, bending = preview.preview_modifier(old), objects.reader_for(old).deformers(old)
    refused = copying.copy_modifiers([modifier for modifier in old.modifiers if modifier != ours], new)
    if preview.preview_modifier(new):
        new.modifiers.move(0, max((new.modifiers.find(modifier.name) for modifier in bending), default=0))
    for modifier in [new.modifiers[bender.name] for bender in bending if bender.name not in refused]:
        if is_native(new):
            modifier.use_apply_on_spline = True
    attachments.hold(new, _control_points(old), old.children)(_control_points(new))
    return [f"The {name} modifier does not work on this type of object, and was left out" for name in refused]
