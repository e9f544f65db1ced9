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
_OUR_ATTRIBUTES = ("position", "sharp_face", "material_index", WEIGHT, TILT, RADIUS)
_CURVES_ATTRIBUTES = ("curve_type", "cyclic", "handle_", "nurbs_", "knots_mode", "resolution", "normal_mode")


def carry_over(
    obj: bpy.types.Object, new: bpy.types.Mesh | bpy.types.Curve, baked: bool = False
) -> list[str]:
    """Call this while the object still has its old data. `baked` data is a mesh of what was shown."""
    old = shape_data(obj)
    new.materials.clear()
    for material in old.materials:
        new.materials.append(material)
    for name, value in old.items():
        if name != PROPERTY:
            new[name] = value
    lost = _copy_settings(obj, new, baked) + _extra_values(obj, new, baked)
    if key_blocks(obj) and new.shape_keys:
        lost += _copy_keys(present(old.shape_keys), new.shape_keys, old.users - old.use_fake_user == 1)
    elif key_blocks(obj):
        lost += [
            "shape keys",
            *(f"the driver of {name!r}" for name in copying.drivers_reading(present(old.shape_keys))),
        ]
    animation = old.animation_data
    if animation and (len(compat.fcurves(old)) or animation.drivers or animation.nla_tracks):
        lost.append("the animation of its data")
    lost += [f"the driver of {name!r}" for name in copying.drivers_reading(old)]
    return (
        [f"{obj.name!r} cannot keep these in its new form: {', '.join(dict.fromkeys(lost))}"] if lost else []
    )


def retire(old: bpy.types.ID, new: bpy.types.ID) -> None:
    """Remove the old data if nothing else has it, and let the new have its name."""
    name = old.name
    if not old.users:
        old.name += " (old)"  # it may have to wait, and would hold on to the name
        discard(old)
    new.name = name


def _copy_settings(obj: bpy.types.Object, new: bpy.types.Mesh | bpy.types.Curve, baked: bool) -> list[str]:
    old = shape_data(obj)
    fresh = _fresh_data(obj)
    defaults, values = plain_values(fresh), plain_values(old)
    free_scratch(fresh)
    if not getattr(old, "use_auto_texspace", True):
        values = {"use_auto_texspace": False} | values
    changed = [name for name, value in values.items() if value != defaults[name]]
    carried = _IN_THE_SHAPES - (
        {"texspace_location", "texspace_size"} if "use_auto_texspace" in changed else set()
    )
    carried |= {"bevel_depth"} if objects.thickness_of(obj) and not is_filled(obj) else set()
    lost = ["fill"] * (is_filled(obj) and not baked and not isinstance(new, bpy.types.Curve)) + [
        "asset details"
    ] * bool(old.asset_data)
    if isinstance(new, bpy.types.Curve) and is_filled(obj):
        new.dimensions, new.fill_mode = "2D", curve_data(obj).fill_mode
    if obj.type == "FONT":
        lost.append("editable text")
        carried |= set(values) - set(bpy.types.Curve.bl_rna.properties.keys())
    if baked and isinstance(old, bpy.types.Curve):
        carried |= set(values) - set(new.bl_rna.properties.keys())
    for name in [name for name in changed if name not in carried]:
        if name in new.bl_rna.properties:
            setattr(new, name, getattr(old, name))
        else:
            label = old.bl_rna.properties[name].name  # some are just "X", under a heading
            lost.append(label if len(label) > 1 else name.removeprefix("use_").replace("_", " ").title())
    return lost


def _fresh_data(obj: bpy.types.Object) -> bpy.types.ID:
    name = "Splinewright scratch"
    if obj.type == "MESH":
        return bpy.data.meshes.new(name)
    return (
        bpy.data.hair_curves.new(name)
        if obj.type == "CURVES"
        else bpy.data.curves.new(name, cast(Literal["CURVE"], obj.type))
    )


def _extra_values(obj: bpy.types.Object, new: bpy.types.ID, baked: bool) -> list[str]:
    """What was set point by point, and has no place in a shape."""
    if is_native(obj):
        records = read_records(curve_data(obj))
        found = {
            "goal weights": any(
                np.ptp(record.values["weight_softbody"]) > 0 for record in records if len(record)
            ),
            "hidden points": any(record.values["hide"].any() for record in records) and not baked,
            "Resolution U of single splines": len({record.settings["resolution_u"] for record in records}) > 1
            and not baked,
        }
        return [name for name, present in found.items() if present]
    known = (".", "splinewright_", *_OUR_ATTRIBUTES, *_CURVES_ATTRIBUTES * (obj.type == "CURVES"))
    attributes = [name for name in getattr(obj.data, "attributes", {}).keys() if not name.startswith(known)]  # noqa: SIM118
    groups = ["vertex groups"] * (len(obj.vertex_groups) > 0 and not isinstance(new, bpy.types.Mesh))
    return groups + [f"the attribute {name!r}" for name in attributes if name not in obj.vertex_groups]


def _copy_keys(old: bpy.types.Key, new: bpy.types.Key, succeeds: bool) -> list[str]:
    for key, copy in zip(old.key_blocks, new.key_blocks, strict=True):
        copy.slider_min, copy.slider_max = -10, 10  # each of the three limits the others
        for name in ("slider_min", "slider_max", "value"):
            setattr(copy, name, getattr(key, name))
        copying.copy_properties(key, copy, ("relative_key",))
        copy.relative_key = new.key_blocks[present(key.relative_key).name]
    copying.copy_properties(old, new, ("name", "tag"))
    for name, value in old.items():
        new[name] = value
    copying.copy_animation(old, new)
    for drivers in copying.drivers_reading(old).values() if succeeds else ():
        copying.retarget_drivers(drivers, old, new)
    tracks = old.animation_data.nla_tracks if old.animation_data else ()
    return [f"the NLA strip {strip.name!r}" for track in tracks for strip in track.strips if not strip.action]
