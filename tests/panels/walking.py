"""What the walk-throughs share. Views and materials are set by script; the rest is keys and clicks."""

import bpy
import bmesh
from driving import active, look, move, press, settle, shot, start, type_text, view, window

HERE = {"x": 300, "y": 800}  # an empty part of the viewport


def begin():
    """An empty scene. The buttons remember their settings from other tests, as they would for an artist."""
    start()
    bpy.data.batch_remove(bpy.data.meshes)  # or their names would be taken
    window.scene.frame_start, window.scene.frame_end = 1, 250
    window.scene.frame_set(1)
    yield from orbit(12, (0, 0, 0), 1.05, 0.35)


def keys(*chords):
    """Such as "shift D" or "RET". Anything else is typed, as "x2" is after G."""
    yield from move(HERE)
    for chord in chords:
        *held, key = chord.split()
        if key.isupper():
            yield from press(key, HERE, **dict.fromkeys(held, True))
        else:
            yield from type_text(chord, HERE)


def add(entry):
    yield from keys("shift A", entry, "RET")


def orbit(distance, centre, tilt, turn):
    view()[2].region_3d.view_perspective = "PERSP"
    look(distance, centre, (tilt, 0, turn))
    yield from settle(2)


def straight_view(key, distance, centre):
    yield from keys(key)
    yield from settle()
    camera = view()[2].region_3d
    camera.view_distance, camera.view_location = distance, centre
    yield from settle(2)


def picture(name, at=HERE):
    """For the manual, with the mouse off the buttons."""
    yield from move(at)
    yield from shot(f"walk-{name}")


def paint(obj, colour, metallic=0):
    """In place of the Material tab."""
    material = bpy.data.materials.new("Paint")
    material.diffuse_color, material.metallic, material.roughness = (*colour, 1), metallic, 0.35
    material.use_nodes = True
    inputs = material.node_tree.nodes["Principled BSDF"].inputs
    for name, value in (("Base Color", (*colour, 1)), ("Metallic", metallic), ("Roughness", 0.35)):
        inputs[name].default_value = value
    obj.active_material, obj.show_wire = material, False


def volume(obj=None):
    """Of a mesh, which must be watertight."""
    mesh = bmesh.new()
    mesh.from_mesh((obj or active()).data)
    assert mesh.faces and all(edge.is_contiguous for edge in mesh.edges), "it is not watertight"
    return mesh.calc_volume(signed=True)
