"""Create, read and write objects, whether they are native or spline objects."""

import zlib
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Protocol, TypeGuard

import bpy
import numpy as np

from ...geometry import Curve, Shape, checks
from ...geometry.arrays import Array
from ...geometry.shapes.kinds import shape_list
from ..blender import bulk, compat
from ..blender.access import curve_data, key_blocks, mesh_data, shape_data
from ..blender.context import forced_evaluation, link, object_mode, require_editable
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
from .native.records import SplineStates, SplineType
from .spline_object import preview, reading, writing
from .spline_object import repair as repairing

# Segments to a span. These are Blender's defaults and its limit.
_NATIVE_CURVE_RESOLUTION = 12
_NATIVE_SURFACE_RESOLUTION = 4
_MAX_NATIVE_RESOLUTION = 1024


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
    """Refuse anything but an object whose shapes can be changed."""
    reader_for(obj)  # refuses what cannot even be read
    if not has_shapes(obj):
        raise SceneError(f"{obj.name!r} can be read but not changed; convert it to a spline object first")


class ObjectReader(Protocol):
    """What the module that reads a kind of object offers."""

    def contents(self, obj: bpy.types.Object, whole: bool) -> Contents:
        """The items as they are stored. `whole` includes their shape keys and vertex groups."""

    def deformers(self, obj: bpy.types.Object) -> list[bpy.types.Modifier]:
        """The modifiers that move the control points."""

    def watching(self, obj: bpy.types.Object) -> AbstractContextManager[Callable[[], list[Shape]]]:
        """A context that gives a function, which returns the evaluated shapes at the current frame."""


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
    """The object's items. `whole` includes their shape keys and vertex groups."""
    reader = reader_for(obj)
    native_reading.require_known_knots(obj)
    return reader.contents(obj, whole)


def contents_checksum(obj: bpy.types.Object) -> int:
    """A number that changes when the stored shapes or their shape keys do."""
    items = reader_for(obj).contents(obj, whole=False).items
    checksum = shapes_checksum(item.shape for item in items)
    for key in key_blocks(obj)[1:]:
        if obj.type == "MESH":
            key_bytes = bulk.get(key.data, "co", 3).tobytes()
        else:  # the shape keys of curves have no bulk access
            key_bytes = repr([plain_values(point) for point in key.data]).encode()
        checksum = zlib.crc32(key_bytes, checksum)
    return checksum


def watching(obj: bpy.types.Object) -> AbstractContextManager[Callable[[], list[Shape]]]:
    """A context that gives a function, which returns the evaluated shapes at the current frame."""
    reader = reader_for(obj)
    native_reading.require_known_knots(obj)
    return reader.watching(obj)


def read(obj: bpy.types.Object, *, evaluated: bool = False, world: bool = False) -> list[Shape]:
    """The object's shapes, in its own space or the `world`'s.

    With `evaluated`, they are as shape keys, hooks and armatures have them at this frame.
    """
    if evaluated:
        with watching(obj) as evaluated_shapes:
            shapes = evaluated_shapes()
    else:
        shapes = [item.shape for item in contents(obj).items]
    if not world:
        return shapes
    matrix = world_matrix(obj)
    return [shape.transform(matrix) for shape in shapes]


def world_matrix(obj: bpy.types.Object) -> Array:
    with forced_evaluation(obj):
        return bulk.matrix_of(obj.matrix_world)


def prepare(
    obj: bpy.types.Object, items: list[Item], old: Contents, prefer: SplineType | None = None
) -> Pending:
    """Check that the items can replace the object's contents. Call this in Object Mode."""
    require_shapes(obj)
    require_editable(shape_data(obj))
    attachments.require_unanimated_points(obj)
    key_count = len(key_blocks(obj)[1:])
    if any(len(item.keys) != key_count for item in items):
        raise SceneError("its shape keys cannot follow this change; remove them first")
    if native_reading.is_native(obj):
        return native_writing.prepare(obj, items, old, prefer)
    require_editable(obj)
    return writing.prepare(obj, items)


def write(obj: bpy.types.Object, shapes: Shape | Iterable[Shape]) -> list[str]:
    """Replace the object's shapes, in its own space. Returns notes on how they had to be stored.

    Shape keys survive, as offsets, if every shape keeps its number of points; see also `edit`.
    """
    new_shapes = shape_list(shapes)
    with object_mode():
        old = contents(obj, whole=True)
        pending = prepare(obj, replacement_items(old.items, new_shapes), old)
        pending.apply()
    note_change([obj])
    return pending.notes


def replacement_items(old: list[Item], shapes: list[Shape]) -> list[Item]:
    """Items for new shapes, each with the material, groups and keys of the old item with the same index.

    Any further shapes take those of the last old item.
    """
    if not old:
        return [Item(shape) for shape in shapes]
    last = len(old) - 1
    return [_replace_shape(old[min(index, last)], shape) for index, shape in enumerate(shapes)]


def _replace_shape(item: Item, shape: Shape) -> Item:
    """The item with another shape. Its shape keys become offsets from that, or go if the net differs."""
    if type(shape) is not type(item.shape) or shape.weights.shape != item.shape.weights.shape:
        return replace(item, keys=()).apply_recipe(lambda _: shape, linear=False)[0]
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
    items = [Item(shape) for shape in shape_list(shapes)]
    obj, _ = build(items, str(name), native, resolution)
    set_thickness(obj, thickness)
    if as_curve and (modifier := preview.preview_modifier(obj)):
        compat.set_modifier_input(modifier, "As Curve", True)
    link(obj)
    return obj


def create_from_items(
    items: list[Item], name: str, materials: list[bpy.types.Material | None], resolution: int | None
) -> bpy.types.Object:
    """A new spline object in the active collection, with these material slots."""
    obj, _ = build(items, name, native=False, resolution=resolution)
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
    """A new object that is in no collection yet, and notes. On failure, nothing is left behind.

    `key_names` are those of its shape keys, starting with the basis.
    """
    data = _new_curve_data(items, name, resolution) if native else bpy.data.meshes.new(name)
    obj = bpy.data.objects.new(name, data)
    try:
        items = [replace(item, origin=None, changed=True) for item in items]
        if native:
            no_splines = SplineStates([], [[] for _ in key_names[1:]])
            pending = native_writing.prepare(obj, items, Contents([], no_splines), prefer)
            _add_shape_keys(obj, key_names)
            with object_mode():
                pending.apply()
        else:
            pending = writing.prepare(obj, items, resolution)
            if key_names:
                mesh_data(obj).vertices.add(1)  # keys on an empty mesh have no layers to resize
            _add_shape_keys(obj, key_names)
            pending.apply()
    except BaseException:
        free_scratch(obj, data)
        raise
    return obj, pending.notes


def _new_curve_data(items: list[Item], name: str, resolution: int | None) -> bpy.types.Curve:
    """An empty data-block of the type that can hold these items."""
    if all(isinstance(item.shape, Curve) for item in items):
        data = bpy.data.curves.new(name, "CURVE")
        default_resolution = _NATIVE_CURVE_RESOLUTION
    else:
        data = bpy.data.curves.new(name, "SURFACE")
        default_resolution = _NATIVE_SURFACE_RESOLUTION
    data.dimensions = "3D"
    data.resolution_u = data.resolution_v = resolution or default_resolution
    return data


def _add_shape_keys(obj: bpy.types.Object, names: tuple[str, ...]) -> None:
    for name in names:
        obj.shape_key_add(name=name, from_mix=False)


def thickness_of(obj: bpy.types.Object) -> float:
    """The radius of the tube round the object's curves."""
    if obj.type in ("CURVE", "FONT"):
        data = curve_data(obj)
        return data.bevel_depth if data.bevel_mode == "ROUND" else 0.0
    modifier = preview.preview_modifier(obj)
    return compat.modifier_input(modifier, "Thickness") if modifier else 0.0


def set_thickness(obj: bpy.types.Object, thickness: float) -> None:
    if obj.type == "CURVE":
        data = curve_data(obj)
        data.bevel_depth = thickness
        data.use_fill_caps = thickness > 0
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
        resolution = checks.whole(resolution, "the resolution", 1, _MAX_NATIVE_RESOLUTION)
        data = curve_data(obj)
        data.resolution_u = data.resolution_v = resolution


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
    """The modifiers that an evaluated `read` takes into account.

    For a spline object, these are the preview and all before it, even those that are switched off.
    """
    if modifier := preview.preview_modifier(obj):
        return [*obj.modifiers[: preview.preview_index(obj)], modifier]
    return reader_for(obj).deformers(obj)


def scale_of(obj: bpy.types.Object) -> float:
    """The most that the object's matrix stretches any direction; 1 if it collapses them all."""
    linear_part = np.array(obj.matrix_world)[:3, :3]
    return float(np.linalg.norm(linear_part, 2)) or 1.0
