"""Create, read and write objects, whichever way they store their shapes."""

import zlib
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Protocol, TypeGuard

import bpy
import numpy as np

from ...geometry import Curve, Shape, checks
from ...geometry.arrays import Array
from ...geometry.shapes.kinds import shape_list
from ..blender import bulk, compat
from ..blender.access import curve_data, key_blocks, mesh_data, shape_data
from ..blender.context import evaluating, link, object_mode, require_editable
from ..blender.disposal import free_scratch
from ..blender.following import note_change
from ..blender.properties import plain_values
from ..errors import SceneError
from ..limits import MAX_RESOLUTION
from . import attachments
from .items import Contents, Item, Pending, shapes_checksum
from .native import hair, text
from .native import reading as native_reading
from .native import writing as native_writing
from .native.records import SplineType
from .spline_object import preview, reading, writing
from .spline_object import repair as repairing


def is_spline_object(obj: bpy.types.Object | None) -> TypeGuard[bpy.types.Object]:
    """Whether this is a mesh of control points that Splinewright shows as a shape."""
    return obj is not None and reading.is_spline_object(obj)


def has_shapes(obj: bpy.types.Object | None) -> TypeGuard[bpy.types.Object]:
    """Whether this is a spline object, or one of Blender's own curves or surfaces."""
    return obj is not None and (native_reading.is_native(obj) or reading.is_spline_object(obj))


def can_read(obj: bpy.types.Object | None) -> TypeGuard[bpy.types.Object]:
    """Whether `read` takes this object: one that has shapes, or else a Text or a Curves object."""
    return obj is not None and (obj.type in ("FONT", "CURVES") or has_shapes(obj))


def require_shapes(obj: bpy.types.Object) -> None:
    reader_for(obj)
    if not has_shapes(obj):
        raise SceneError(f"{obj.name!r} can be read but not changed; convert it to a spline object first")


class ObjectReader(Protocol):
    """What the module that reads a kind of object offers."""

    def contents(self, obj: bpy.types.Object, whole: bool) -> Contents: ...
    def deformers(self, obj: bpy.types.Object) -> list[bpy.types.Modifier]: ...
    def watching(self, obj: bpy.types.Object) -> AbstractContextManager[Callable[[], list[Shape]]]: ...


def reader_for(obj: object) -> ObjectReader:
    """The module that reads this kind of object."""
    if isinstance(obj, Shape):
        raise SceneError(f"Expected an object in Blender, got {obj!r}; `scene.create` makes one of it")
    if not isinstance(obj, bpy.types.Object) or not can_read(obj):
        raise SceneError(f"Expected a curve, a surface or a spline object, got {getattr(obj, 'name', obj)!r}")
    if native_reading.is_native(obj):
        return native_reading
    if obj.type == "FONT":
        return text
    if obj.type == "CURVES":
        return hair
    return reading


def contents(obj: bpy.types.Object, whole: bool = False) -> Contents:
    reader = reader_for(obj)
    native_reading.require_known_knots(obj)
    return reader.contents(obj, whole)


def contents_checksum(obj: bpy.types.Object) -> int:
    """A number that changes when the stored shapes or their shape keys do."""
    total = shapes_checksum(item.shape for item in reader_for(obj).contents(obj, False).items)
    for key in key_blocks(obj)[1:] if obj.type == "MESH" else ():
        total = zlib.crc32(bulk.get(key.data, "co", 3).tobytes(), total)
    for key in key_blocks(obj)[1:] if obj.type != "MESH" else ():  # these have no bulk access
        total = zlib.crc32(repr([plain_values(point) for point in key.data]).encode(), total)
    return total


def watching(obj: bpy.types.Object) -> AbstractContextManager[Callable[[], list[Shape]]]:
    reader = reader_for(obj)
    native_reading.require_known_knots(obj)
    return reader.watching(obj)


def read(obj: bpy.types.Object, *, evaluated: bool = False, world: bool = False) -> list[Shape]:
    """The object's shapes, in its own space or the `world`'s.

    With `evaluated`, they are as shape keys, hooks and armatures have them at this frame.
    """
    if evaluated:
        with watching(obj) as current:
            shapes = current()
    else:
        shapes = [item.shape for item in contents(obj).items]
    if not world:
        return shapes
    matrix = world_matrix(obj)
    return [shape.transform(matrix) for shape in shapes]


def world_matrix(obj: bpy.types.Object) -> Array:
    with evaluating(obj):
        return bulk.matrix_of(obj.matrix_world)


def prepare(
    obj: bpy.types.Object, items: list[Item], old: Contents, prefer: SplineType | None = None
) -> Pending:
    """Check that the items can replace the object's contents. Call this in Object Mode."""
    require_shapes(obj)
    require_editable(shape_data(obj))
    attachments.require_still_points(obj)
    keys = len(key_blocks(obj)[1:])
    if any(len(item.keys) != keys for item in items):
        raise SceneError("its shape keys cannot follow this change; remove them first")
    if native_reading.is_native(obj):
        return native_writing.prepare(obj, items, old, prefer)
    require_editable(obj)
    return writing.prepare(obj, items)


def write(obj: bpy.types.Object, shapes: Shape | Iterable[Shape]) -> list[str]:
    """Replace the object's shapes, in its own space. Returns notes on how they had to be stored.

    Shape keys survive, as offsets, if every shape keeps its number of points; see also `edit`.
    """
    listed = shape_list(shapes)
    with object_mode():
        old = contents(obj, whole=True)
        pending = prepare(obj, succeeding_items(old.items, listed), old)
        pending.apply()
    note_change([obj])
    return pending.notes


def succeeding_items(old: list[Item], shapes: list[Shape]) -> list[Item]:
    """Each shape takes over the material, groups and keys of the one in its place."""
    return [
        _succeeding(old[min(k, len(old) - 1)], shape) if old else Item(shape)
        for k, shape in enumerate(shapes)
    ]


def _succeeding(item: Item, shape: Shape) -> Item:
    if type(shape) is not type(item.shape) or shape.weights.shape != item.shape.weights.shape:
        return replace(item, keys=()).through(lambda _: shape, False)[0]
    keys = tuple(shape.with_points(shape.points + key.points - item.shape.points) for key in item.keys)
    return replace(item, shape=shape, keys=keys, changed=True)


def create(
    shapes: Shape | Iterable[Shape],
    name: str = "Spline",
    *,
    native: bool = False,
    resolution: int | None = None,
    thickness: float = 0.0,
    as_curve: bool = False,
) -> bpy.types.Object:
    """A new spline object in the active collection, or with `native` one of Blender's own.

    `resolution` is the preview's segments to a span, and `thickness` a radius for curves.
    With `as_curve`, node groups get a spline object's curves as curves, and not as edges.
    """
    thickness = checks.not_negative(thickness, "the thickness")
    if resolution is not None:
        checks.whole(resolution, "the resolution", 1, MAX_RESOLUTION)
    obj = build([Item(shape) for shape in shape_list(shapes)], str(name), native, resolution)[0]
    set_thickness(obj, thickness)
    if as_curve and (modifier := preview.preview_modifier(obj)):
        compat.set_modifier_input(modifier, "As Curve", True)
    link(obj)
    return obj


def create_from_items(
    items: list[Item], name: str, materials: list[bpy.types.Material | None], resolution: int | None
) -> bpy.types.Object:
    """A new spline object in the active collection, with these material slots."""
    obj = build(items, name, False, resolution)[0]
    for material in materials:
        mesh_data(obj).materials.append(material)
    link(obj)
    return obj


def build(
    items: list[Item],
    name: str,
    native: bool,
    resolution: int | None = None,
    key_names: tuple[str, ...] = (),
    prefer: SplineType | None = None,
) -> tuple[bpy.types.Object, list[str]]:
    """A new object that is in no collection yet, and notes. On failure, nothing is left."""
    data: bpy.types.Curve | bpy.types.Mesh
    if native:
        curves = all(isinstance(item.shape, Curve) for item in items)
        data = bpy.data.curves.new(name, "CURVE" if curves else "SURFACE")
        data.dimensions = "3D"
        data.resolution_u = data.resolution_v = resolution or (12 if curves else 4)
    else:
        data = bpy.data.meshes.new(name)
    obj = bpy.data.objects.new(name, data)
    try:
        items = [replace(item, origin=None, changed=True) for item in items]
        if not native:
            pending = writing.prepare(obj, items, resolution)
        else:
            pending = native_writing.prepare(
                obj, items, Contents([], ([], [[]] * len(key_names[1:]))), prefer
            )
        if key_names and not native:
            mesh_data(obj).vertices.add(1)  # keys on an empty mesh have no layers to resize
        for key_name in key_names:
            obj.shape_key_add(name=key_name, from_mix=False)
        with object_mode() if native else nullcontext():
            pending.apply()
    except BaseException:
        free_scratch(obj, data)
        raise
    return obj, pending.notes


def thickness_of(obj: bpy.types.Object) -> float:
    if obj.type in ("CURVE", "FONT"):
        return curve_data(obj).bevel_depth if curve_data(obj).bevel_mode == "ROUND" else 0.0
    modifier = preview.preview_modifier(obj)
    return compat.modifier_input(modifier, "Thickness") if modifier else 0.0


def set_thickness(obj: bpy.types.Object, thickness: float) -> None:
    if obj.type == "CURVE":
        curve_data(obj).bevel_depth, curve_data(obj).use_fill_caps = thickness, thickness > 0
    elif modifier := preview.preview_modifier(obj):
        compat.set_modifier_input(modifier, "Thickness", float(thickness))


def set_resolution(obj: bpy.types.Object, resolution: int) -> None:
    """Set the preview's segments to a span."""
    reader = reader_for(obj)
    require_shapes(obj)
    require_editable(obj, shape_data(obj))
    if reader is reading:
        writing.refresh_preview(obj, resolution)
    else:
        curve_data(obj).resolution_u = curve_data(obj).resolution_v = checks.whole(
            resolution, "the resolution", 1, 1024
        )


def problem(obj: bpy.types.Object) -> str | None:
    """What is wrong with a spline object, in words for the artist; None if all is well."""
    return reading.problem(obj) if reader_for(obj) is reading else None


def repair(obj: bpy.types.Object, keep_edits: bool = False) -> list[str]:
    """Put a damaged net back as it was laid out, or with `keep_edits` take its edges as curves."""
    if reader_for(obj) is not reading:
        raise SceneError(f"Only spline objects can be repaired, and {obj.name!r} is none")
    require_editable(obj, shape_data(obj))
    with object_mode():
        return repairing.repair(obj, keep_edits)


def is_shaded_flat(obj: bpy.types.Object) -> bool:
    """Only surfaces and tubes count: Blender's curves are flat until they have something to shade."""
    if native_reading.is_native(obj):
        splines = curve_data(obj).splines
        return (
            len(splines) > 0
            and not any(spline.use_smooth for spline in splines)
            and (obj.type == "SURFACE" or thickness_of(obj) > 0)
        )
    return is_spline_object(obj) and preview.is_flat(obj)


def shade_flat(obj: bpy.types.Object) -> None:
    if native_reading.is_native(obj):
        for spline in curve_data(obj).splines:
            spline.use_smooth = False
    else:
        mesh_data(obj).shade_flat()


def modifiers_in_shape(obj: bpy.types.Object) -> list[bpy.types.Modifier]:
    """The modifiers whose work `read` gives when evaluated, or that are switched off among those."""
    if modifier := preview.preview_modifier(obj):
        return [*obj.modifiers[: preview.place_in_stack(obj)], modifier]
    return reader_for(obj).deformers(obj)


def scale_of(obj: bpy.types.Object) -> float:
    return float(np.linalg.norm(np.array(obj.matrix_world)[:3, :3], 2)) or 1.0
