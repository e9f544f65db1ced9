"""Carry over what an object's data has besides its shapes, and say what new data of another type cannot take.

Settings are found by walking the data's properties, so those of a later Blender are reported too.
"""

from typing import Literal, cast

import bpy
import numpy as np

from ..blender import compat, copying
from ..blender.access import curve_data, key_blocks, present, shape_data
from ..blender.disposal import discard, free_scratch
from ..blender.properties import plain_values
from ..storage import objects
from ..storage.native.reading import is_filled, is_native
from ..storage.native.records import read_records
from ..storage.spline_object.identity import PROPERTY
from ..storage.spline_object.vertices import RADIUS, TILT, WEIGHT

# These come across in another form: as the shapes themselves, their preview, or their thickness.
_IN_THE_SHAPES = frozenset(
    (
        "resolution_u", "resolution_v", "dimensions", "bevel_mode", "use_fill_caps", "fill_mode", "tag",
        "use_extra_user", "is_runtime_data", "eval_time", "texspace_location", "texspace_size", "asset_data",
    )
)  # fmt: skip
# Prefixes of the attributes that are not lost: on any object, and on a Curves object.
_CARRIED_ATTRIBUTES = ("position", "sharp_face", "material_index", WEIGHT, TILT, RADIUS)
_CURVES_ATTRIBUTES = ("curve_type", "cyclic", "handle_", "nurbs_", "knots_mode", "resolution", "normal_mode")


def carry_over(
    obj: bpy.types.Object, new: bpy.types.Mesh | bpy.types.Curve, baked: bool = False
) -> list[str]:
    """Copy to the new data what it can take, and return a note on the rest.

    Call this while the object still has its old data. `baked` data is a mesh of what was shown.
    """
    old = shape_data(obj)
    new.materials.clear()
    for material in old.materials:
        new.materials.append(material)
    for name, value in old.items():
        if name != PROPERTY:
            new[name] = value
    lost = _copy_settings(obj, new, baked) + _lost_point_data(obj, new, baked)
    if key_blocks(obj) and new.shape_keys:
        is_only_user = old.users - old.use_fake_user == 1
        lost += _copy_shape_keys(present(old.shape_keys), new.shape_keys, retarget_drivers=is_only_user)
    elif key_blocks(obj):
        lost.append("shape keys")
        lost += _describe_drivers_reading(present(old.shape_keys))
    animation = old.animation_data
    if animation and (len(compat.fcurves(old)) or animation.drivers or animation.nla_tracks):
        lost.append("the animation of its data")
    lost += _describe_drivers_reading(old)
    if not lost:
        return []
    return [f"{obj.name!r} cannot keep these in its new form: {', '.join(dict.fromkeys(lost))}"]


def _describe_drivers_reading(block: bpy.types.ID) -> list[str]:
    return [f"the driver of {name!r}" for name in copying.drivers_reading(block)]


def retire(old: bpy.types.ID, new: bpy.types.ID) -> None:
    """Remove the old data if nothing else has it, and let the new have its name."""
    name = old.name
    if not old.users:
        old.name += " (old)"  # freeing it may be deferred, and the name is needed now
        discard(old)
    new.name = name


def _copy_settings(obj: bpy.types.Object, new: bpy.types.Mesh | bpy.types.Curve, baked: bool) -> list[str]:
    """Copy the settings that differ from their defaults. Returns the labels of those that are lost."""
    old = shape_data(obj)
    default_data = _default_data(obj)
    defaults = plain_values(default_data)
    values = plain_values(old)
    free_scratch(default_data)
    if not getattr(old, "use_auto_texspace", True):  # first, or Blender would overwrite the texture space
        values = {"use_auto_texspace": False} | values
    changed = [name for name, value in values.items() if value != defaults[name]]

    skipped = set(_IN_THE_SHAPES)
    if "use_auto_texspace" in changed:
        skipped -= {"texspace_location", "texspace_size"}
    if objects.thickness_of(obj) and not is_filled(obj):
        skipped.add("bevel_depth")
    if obj.type == "FONT":
        skipped |= set(values) - set(bpy.types.Curve.bl_rna.properties.keys())
    if baked and isinstance(old, bpy.types.Curve):
        skipped |= set(values) - set(new.bl_rna.properties.keys())

    lost = []
    if is_filled(obj):
        if isinstance(new, bpy.types.Curve):
            new.dimensions = "2D"
            new.fill_mode = curve_data(obj).fill_mode
        elif not baked:
            lost.append("fill")
    if old.asset_data:
        lost.append("asset details")
    if obj.type == "FONT":
        lost.append("editable text")
    for name in changed:
        if name in skipped:
            continue
        if name in new.bl_rna.properties:
            setattr(new, name, getattr(old, name))
        else:
            lost.append(_property_label(old, name))
    return lost


def _property_label(data: bpy.types.ID, name: str) -> str:
    label = data.bl_rna.properties[name].name
    if len(label) > 1:
        return label
    # Some labels are just "X", under a heading.
    return name.removeprefix("use_").replace("_", " ").title()


def _default_data(obj: bpy.types.Object) -> bpy.types.ID:
    """New data of the object's type, which the caller must free."""
    name = "Splinewright scratch"
    if obj.type == "MESH":
        return bpy.data.meshes.new(name)
    if obj.type == "CURVES":
        return bpy.data.hair_curves.new(name)
    return bpy.data.curves.new(name, cast(Literal["CURVE"], obj.type))


def _lost_point_data(obj: bpy.types.Object, new: bpy.types.ID, baked: bool) -> list[str]:
    """Labels for what was set point by point, and cannot be stored in a shape."""
    if is_native(obj):
        return _lost_native_point_data(obj, baked)
    lost = []
    if len(obj.vertex_groups) > 0 and not isinstance(new, bpy.types.Mesh):
        lost.append("vertex groups")
    carried_prefixes: tuple[str, ...] = (".", "splinewright_", *_CARRIED_ATTRIBUTES)
    if obj.type == "CURVES":
        carried_prefixes += _CURVES_ATTRIBUTES
    for name in getattr(obj.data, "attributes", {}).keys():  # noqa: SIM118
        if not name.startswith(carried_prefixes) and name not in obj.vertex_groups:
            lost.append(f"the attribute {name!r}")
    return lost


def _lost_native_point_data(obj: bpy.types.Object, baked: bool) -> list[str]:
    splines = read_records(curve_data(obj))
    lost = []
    if any(np.ptp(spline.values["weight_softbody"]) > 0 for spline in splines if len(spline)):
        lost.append("goal weights")
    if not baked:
        if any(spline.values["hide"].any() for spline in splines):
            lost.append("hidden points")
        if len({spline.settings["resolution_u"] for spline in splines}) > 1:
            lost.append("Resolution U of single splines")
    return lost


def _copy_shape_keys(old: bpy.types.Key, new: bpy.types.Key, retarget_drivers: bool) -> list[str]:
    """Copy their settings and animation. Returns labels for what is lost."""
    for key, copy in zip(old.key_blocks, new.key_blocks, strict=True):
        # The range and the value clamp one another, so start from the widest range that Blender allows.
        copy.slider_min, copy.slider_max = -10, 10
        for name in ("slider_min", "slider_max", "value"):
            setattr(copy, name, getattr(key, name))
        copying.copy_properties(key, copy, ("relative_key",))
        copy.relative_key = new.key_blocks[present(key.relative_key).name]
    copying.copy_properties(old, new, ("name", "tag"))
    for name, value in old.items():
        new[name] = value
    copying.copy_animation(old, new)
    if retarget_drivers:
        for drivers in copying.drivers_reading(old).values():
            copying.retarget_drivers(drivers, old, new)
    tracks = old.animation_data.nla_tracks if old.animation_data else ()
    return [f"the NLA strip {strip.name!r}" for track in tracks for strip in track.strips if not strip.action]
