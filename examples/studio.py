"""A floor, lights, a camera and a few colours, shared by the examples."""

import os
from pathlib import Path

import bpy
from mathutils import Vector

BLUE, ORANGE, YELLOW = (0.03, 0.2, 0.5), (0.85, 0.2, 0.04), (0.9, 0.58, 0.06)
WHITE, GREY, DARK = (0.8, 0.8, 0.8), (0.45, 0.46, 0.48), (0.03, 0.035, 0.05)


def add(name: str, data: bpy.types.ID | None, location: tuple[float, ...] = (0, 0, 0)) -> bpy.types.Object:
    obj = bpy.data.objects.new(name, data)
    obj.location = location
    bpy.context.scene.collection.objects.link(obj)
    return obj


def with_nodes(owner: bpy.types.Material | bpy.types.World) -> bpy.types.NodeTree:
    if not owner.node_tree:
        owner.use_nodes = True
    return owner.node_tree


def paint(obj: bpy.types.Object, colour: tuple[float, ...], roughness: float = 0.25) -> bpy.types.Object:
    material = bpy.data.materials.new(obj.name)
    shader = with_nodes(material).nodes["Principled BSDF"]
    shader.inputs["Base Color"].default_value = material.diffuse_color = (*colour, 1)
    shader.inputs["Roughness"].default_value = roughness
    obj.data.materials.append(material)
    return obj


def set_up(eye: tuple[float, ...] = (0, -10, 4), focus: tuple[float, ...] = (0, 0, 1)) -> bpy.types.Object:
    """Returns the camera."""
    scene = bpy.context.scene
    floor = bpy.data.meshes.new("Floor")
    floor.from_pydata([(-900, -900, 0), (900, -900, 0), (900, 900, 0), (-900, 900, 0)], [], [(0, 1, 2, 3)])
    paint(add("Floor", floor), GREY, 0.9)
    scene.world = bpy.data.worlds.new("Sky")
    with_nodes(scene.world).nodes["Background"].inputs["Color"].default_value = (0.55, 0.58, 0.62, 1)
    sun = add("Sun", bpy.data.lights.new("Sun", "SUN"))
    sun.data.energy, sun.data.angle, sun.rotation_euler = 3, 0.35, (0.75, 0, -0.7)
    scene.camera = add("Camera", bpy.data.cameras.new("Camera"), eye)
    scene.camera.data.lens, scene.camera.data.clip_end = 40, 2000
    scene.camera.rotation_euler = (Vector(focus) - Vector(eye)).to_track_quat("-Z", "Y").to_euler()
    return scene.camera


def render(path: str | Path, percent: int = 100, samples: int = 24) -> None:
    """Set SPLINEWRIGHT_DRAFT for a quick, small picture."""
    scene, draft = bpy.context.scene, "SPLINEWRIGHT_DRAFT" in os.environ
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = (
        "CYCLES",
        2 if draft else samples,
        not draft,
    )
    scene.render.resolution_x, scene.render.resolution_y = 960, 480
    scene.render.resolution_percentage = 15 if draft else percent
    scene.view_settings.view_transform = "Standard"
    scene.render.image_settings.file_format = "JPEG" if Path(path).suffix == ".jpg" else "PNG"
    scene.render.filepath = str(Path(path).resolve())
    bpy.ops.render.render(write_still=True)
