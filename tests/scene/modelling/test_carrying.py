"""A conversion loses nothing in silence: every property of the object and its data is walked."""

from contextlib import suppress

import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from splinewright.scene.modelling.meshing import Meshing
from splinewright.scene.modelling.recipes import MeshSettings
from splinewright.scene.storage.objects import thickness_of
from support.objects import assert_unmoved, census, linked, made, native_curve, pose_at, select
from support.shapes import assert_close, wavy

pytestmark = pytest.mark.usefixtures("blender")

# What follows from the type or the geometry, and what is about Blender's bookkeeping.
DERIVED = {
    "rna_type", "type", "data", "dimensions", "bound_box", "matrix_world", "matrix_local", "matrix_basis",
    "original", "session_uid", "users", "id_data", "depsgraph", "execution_time", "persistent_uid",
    "is_active", "tag",
}  # fmt: skip
# Setting these would make the object another one, or take it out of the scene.
NOT_SET = {"name", "parent_type", "is_runtime_data", "use_extra_user", "mode", "use_tweak_mode"}


def walk(struct, path="", seen=None):
    """Every value that can be reached from a struct without passing through another ID."""
    seen = set() if seen is None else seen
    seen.add((type(struct), struct.as_pointer()))
    for prop in struct.bl_rna.properties:
        if prop.identifier in DERIVED and not (prop.identifier == "type" and path):
            continue
        value, name = getattr(struct, prop.identifier), f"{path}.{prop.identifier}"
        members = enumerate(value) if prop.type == "COLLECTION" else [("", value)]
        for key, member in members:
            label = f"{name}[{getattr(member, 'name', '') or key}]" if key != "" else name
            if isinstance(member, bpy.types.ID):
                yield label, member.name
            elif isinstance(member, bpy.types.bpy_struct):
                if (type(member), member.as_pointer()) not in seen:
                    yield from walk(member, label, seen)
            else:
                yield label, np.round(member, 4).tolist() if prop.type == "FLOAT" else str(np.array(member))


def other_value(struct, prop):
    value = getattr(struct, prop.identifier)
    if prop.type == "BOOLEAN":
        return [not flag for flag in value] if prop.is_array else not value
    if prop.type == "ENUM" and not prop.is_enum_flag:
        return next((item.identifier for item in prop.enum_items if item.identifier != value), value)
    if prop.type in ("INT", "FLOAT"):
        step = 1 if prop.type == "INT" else 0.25
        moved = np.where(
            np.array(value) + step <= prop.hard_max, np.array(value) + step, np.array(value) - step
        )
        return moved.tolist() if moved.ndim < 2 else value
    return value


def change_everything(struct):
    """Give every number, flag and choice, here and in the structs within, another value."""
    for prop in struct.bl_rna.properties:
        value = getattr(struct, prop.identifier)
        if prop.identifier in DERIVED | NOT_SET:
            continue
        if (
            prop.type == "POINTER"
            and value
            and not isinstance(value, bpy.types.ID)
            and isinstance(struct, bpy.types.ID)
        ):
            change_everything(value)
        elif not prop.is_readonly and prop.type not in ("POINTER", "COLLECTION", "STRING"):
            with suppress(TypeError, RuntimeError, AttributeError):  # not in this state
                setattr(struct, prop.identifier, other_value(struct, prop))


def add_strip(block, path):
    block.keyframe_insert(path, frame=1)
    block.keyframe_insert(path, frame=11)
    animation = block.id_data.animation_data
    strip = animation.nla_tracks.new().strips.new("Walk", 7, animation.action)
    strip.repeat, strip.scale, strip.blend_type, strip.use_reverse = 2.5, 1.5, "ADD", True
    animation.action, animation.action_blend_type = None, "ADD"


def drive(target, path, source, source_path, id_type="OBJECT"):
    variable = target.driver_add(path).driver.variables.new()
    variable.targets[0].id_type = id_type
    variable.targets[0].id, variable.targets[0].data_path = source, source_path
    return variable.targets[0]


def dressed(obj):
    obj.parent, obj["note"], obj.data["note"] = linked("Parent"), {"a": [1, 2]}, 3
    bpy.ops.object.forcefield_toggle()
    for name in ("steel", "paint"):
        obj.data.materials.append(bpy.data.materials.new(name))
    obj.material_slots[1].link = "OBJECT"
    obj.material_slots[1].material = bpy.data.materials.new("rust")
    obj.constraints.new("TRACK_TO").target = obj.parent
    obj.modifiers.new("Bevel", "BEVEL").custom_profile.points.add(0.3, 0.4)
    obj.modifiers.new("Solidify", "SOLIDIFY")
    drive(obj.modifiers["Solidify"], "thickness", obj, "location.x")
    add_strip(obj, "scale")
    obj.splinewright_travel.markers.add().frame = 5
    change_everything(obj)
    for holder in (*obj.constraints, obj.modifiers["Bevel"], obj.modifiers["Solidify"]):
        change_everything(holder)
    return obj


def meshed(obj):
    job = Meshing(obj, MeshSettings())
    return scene.Converted(job.apply(keep_source=False), job.notes)


CONVERSIONS = {
    "curve to spline object": (native_curve, scene.to_spline_object),
    "surface to spline object": (lambda: made(g.sphere(), native=True), scene.to_spline_object),
    "to curve": (lambda: made(wavy()), scene.to_native),
    "to surface": (lambda: made(g.sphere()), scene.to_native),
    "to Bézier": (lambda: made(wavy()), scene.to_bezier),
    "curve to mesh": (native_curve, meshed),
    "spline object to mesh": (lambda: made(g.sphere()), meshed),
}


@pytest.mark.parametrize("name", CONVERSIONS)
def test_every_property_of_the_object_is_carried_over(name):
    make, convert = CONVERSIONS[name]
    obj = dressed(make())
    bpy.context.view_layer.update()
    before, objects = dict(walk(obj)), len(bpy.context.scene.objects)
    result, notes = convert(obj)
    after = dict(walk(result))
    changed = {path: (value, after.get(path)) for path, value in before.items() if after.get(path) != value}
    reported = ["[Splinewright]", ".splinewright.resolution"] + ["[Collision]", ".collision"] * (
        "Collision" in str(notes)
    )
    reported += [".use_mesh_mirror"] * ("Mirror X, Mirror Y, Mirror Z" in str(notes))
    lost = {path: pair for path, pair in changed.items() if not any(part in path for part in reported)}
    assert len(before) > 400 and {path: pair for path, pair in lost.items() if pair[0] != "None"} == {}
    assert (result["note"]["a"][1], result.data["note"], len(bpy.context.scene.objects)) == (2, 3, objects)


@pytest.mark.parametrize("name", [name for name in CONVERSIONS if "to mesh" not in name or "object" in name])
def test_every_setting_of_the_data_is_carried_over_or_reported(name):
    make, convert = CONVERSIONS[name]
    # These say how finely the shape is drawn, or only have an effect together with one that is reported.
    in_the_shape = {
        "resolution_u",
        "resolution_v",
        "dimensions",
        "fill_mode",
        "bevel_mode",
        "use_fill_caps",
        "eval_time",
    }
    silent, properties = [], make().data.bl_rna.properties
    for prop in [
        prop for prop in properties if not prop.is_readonly and prop.type not in ("POINTER", "STRING")
    ]:
        if prop.identifier in DERIVED | NOT_SET | in_the_shape:
            continue
        obj = make()
        obj.data.use_auto_texspace = "texspace_" not in prop.identifier
        default = str(np.array(getattr(obj.data, prop.identifier)))
        with suppress(TypeError):
            setattr(obj.data, prop.identifier, other_value(obj.data, prop))
        value = str(np.array(getattr(obj.data, prop.identifier)))
        result, notes = convert(obj)
        kept = str(np.array(getattr(result.data, prop.identifier, None))) == value
        if prop.identifier == "bevel_depth" and name.startswith("curve"):
            kept = thickness_of(result) == 0.25
        silent += [prop.identifier] * (value != default and not kept and prop.name not in " ".join(notes))
        bpy.data.objects.remove(result)
    assert silent == []


@pytest.mark.parametrize("name", ["curve to spline object", "to curve"])
def test_shape_keys_keep_their_animation_and_what_they_drive(name):
    make, convert = CONVERSIONS[name]
    obj, driven = make(), linked("Driven")
    obj.shape_key_add(name="Basis")
    key = obj.shape_key_add(name="Up")
    key.data[2].co.z, key.slider_max, key.value = 3, 5, 2
    add_strip(key, "value")
    target = drive(driven, "empty_display_size", obj.data.shape_keys, 'key_blocks["Up"].value', "KEY")
    before = dict(walk(obj.data.shape_keys.animation_data))
    assert convert(obj).notes == []
    assert dict(walk(obj.data.shape_keys.animation_data)) == before and target.id == obj.data.shape_keys
    assert obj.data.shape_keys.key_blocks["Up"].slider_max == 5


def test_a_rigid_body_stays_on_the_mesh_and_is_reported_on_a_curve():
    for convert in (meshed, scene.to_native):
        obj = made(g.sphere())
        bpy.ops.rigidbody.object_add(type="PASSIVE")
        obj.rigid_body.mass = 7
        result, notes = convert(obj)
        body = result.rigid_body
        assert (body.type, body.mass) == ("PASSIVE", 7) if body else "rigid body" in notes[0]


def test_what_only_a_mesh_has_is_reported():
    obj = made(wavy())
    obj.vertex_groups.new(name="Pin")
    obj.data.attributes.new("wear", "FLOAT", "POINT")
    obj.modifiers.new("Displace", "DISPLACE")
    drive(linked("Driven"), "empty_display_size", obj.data, "vertices[0].co.x", "MESH")
    said = " ".join(scene.to_native(obj).notes)
    assert [word for word in ("vertex groups", "'wear'", "Displace", "'Driven'") if word not in said] == []


def test_an_object_that_is_out_of_reach_converts_and_leaves_nothing_behind():
    obj, other = native_curve(), linked("Other")
    child = linked("Child")
    child.parent, child.location, obj.data.use_path = obj, (1, 2, 3), True
    place, shapes, before = pose_at(child, 1), scene.read(obj), census()
    obj.hide_viewport = obj.hide_select = True
    select(other)
    for convert in (scene.to_spline_object, scene.to_native):
        assert convert(obj).object == obj and bpy.context.selected_objects == [other]
        assert_unmoved(shapes, scene.read(obj))
        obj.hide_viewport = False
        assert_close(pose_at(child, 1), place, 1e-5)
    assert census() == before
