"""A refresh comes after its undo step. Undoing then must not leave a pointer to what the refresh made."""

import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from support.objects import assert_sound, linked, made, ops, pose_at, select, shown

pytestmark = pytest.mark.usefixtures("blender")


def step():
    bpy.context.view_layer.update()
    bpy.ops.ed.undo_push()


def lift(name, by):
    """As a change in the sidebar does it: the step is pushed before Blender's next update."""
    bpy.data.objects[name].location.z += by
    handlers = bpy.app.handlers.depsgraph_update_post
    held = handlers[:]
    handlers.clear()
    bpy.ops.ed.undo_push()
    handlers.extend(held)
    bpy.data.objects[name].update_tag()
    bpy.context.view_layer.update()


def through_history(measure, expected):
    found = [measure()]
    for move in (bpy.ops.ed.undo, bpy.ops.ed.undo, bpy.ops.ed.redo, bpy.ops.ed.redo):
        move()
        bpy.context.view_layer.update()
        found.append(measure())
    assert found == pytest.approx([expected + by for by in (3, 1, 0, 1, 3)], abs=1e-3)


def test_a_live_result_follows_undo_and_redo():
    made(g.interpolate([(1, 0, 0), (0.2, 0, 1), (0.8, 0, 4)])).name = "Profile"
    ops.revolve(live=True)
    bpy.context.object.name = "Glass"
    for _ in range(3):
        step()
    lift("Profile", 1)
    lift("Profile", 2)

    def top():
        assert_sound(bpy.data.objects["Glass"])
        return shown(bpy.data.objects["Glass"])[:, 2].max()

    through_history(top, 4)


def test_an_edit_that_no_step_holds_is_undone():
    """As one in Edit Mode, whose step has only the mesh."""
    made(g.sphere()).name = "Ball"
    for _ in range(3):
        step()
    scene.edit(bpy.data.objects["Ball"], lambda shape: shape.subdivide())
    bpy.context.view_layer.update()
    bpy.ops.ed.undo()
    assert_sound(bpy.data.objects["Ball"])


def test_a_bent_traveller_follows_undo_and_redo():
    bpy.ops.mesh.primitive_grid_add(size=1)
    bpy.context.object.name = "Fish"
    scene.animate(bpy.context.object, scene.create(g.circle(3), "Path"), 1, 20, bend=True)
    for _ in range(3):
        step()
    lift("Path", 1)
    lift("Path", 2)

    def height():
        matrix = pose_at(fish := bpy.data.objects["Fish"], 7)
        points = shown(fish) @ matrix[:3, :3].T + matrix[:3, 3]
        assert np.ptp(np.linalg.norm(points[:, :2], axis=1)) == pytest.approx(1, abs=0.01)  # it is bent
        return points[:, 2].mean()

    through_history(height, 0)


def test_travellers_that_shared_their_keys_follow_undo_and_redo():
    car = linked("Car")
    scene.animate(car, scene.create(g.circle(3), "Path"), 1, 20)
    twin = car.copy()
    bpy.context.collection.objects.link(twin)
    twin.name = "Twin"
    select(twin)
    for _ in range(3):
        step()
    lift("Path", 1)
    lift("Path", 2)
    through_history(lambda: sum(pose_at(bpy.data.objects[name], 7)[2, 3] for name in ("Car", "Twin")) / 2, 0)


@pytest.mark.parametrize("twin", ["none", "kept", "deleted"])
def test_a_flight_keeps_its_keys_through_undo_and_redo(twin):
    stops = [linked(name, bpy.data.cameras.new(name)) for name in ("Start", "Stop")]
    stops[1].location.x = 5
    flight = scene.fly_through(stops, [1, 20])
    if twin != "none":
        bpy.context.collection.objects.link(other := flight.copy())
        stops[1].location.y = 1
        bpy.context.view_layer.update()
    if twin == "deleted":
        bpy.data.objects.remove(other)
        bpy.data.orphans_purge()
    for _ in range(3):
        step()
    lift("Stop", 1)
    lift("Stop", 2)
    through_history(lambda: pose_at(bpy.data.objects["Flight"], 20)[2, 3], 0)


def test_undo_out_of_edit_mode_reaches_an_object_whose_mesh_one_outside_the_scene_shares():
    """Or the viewport would draw the freed BMesh. A live result keeps a deleted input in the file so."""
    bpy.ops.mesh.primitive_plane_add()
    edited = bpy.context.object
    bpy.data.objects.new("A deleted input", edited.data).use_fake_user = True
    for _ in range(2):
        step()
    bpy.ops.object.editmode_toggle("EXEC_DEFAULT", True)
    bpy.context.view_layer.update()
    bpy.ops.ed.undo()
    assert [obj.mode for obj in bpy.context.evaluated_depsgraph_get().objects] == ["OBJECT"]
