"""A live result is an ordinary object: it takes materials, and can be copied, moved and appended."""

import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from splinewright.scene.building.record import is_detached
from splinewright.scene.storage.objects import contents
from splinewright.scene.storage.spline_object.identity import stored_layout
from support.objects import (
    assert_unmoved,
    evaluated,
    linked,
    made,
    ops,
    save_and_reload,
    select,
    select_points,
)
from support.outlines import polygon

pytestmark = pytest.mark.usefixtures("blender")
SQUARE = polygon((-2, -2), (2, -2), (2, 2), (-2, 2))


def built(tool, *inputs, **settings):
    select(*inputs)
    getattr(ops, tool)(live=True, **settings)
    return bpy.context.object


def local(obj):
    bpy.context.view_layer.update()
    return scene.read(obj)


def paint(obj, number):
    """Give one shape a second material, as an artist would."""
    for name in ("Grey", "Red")[len(obj.material_slots) :]:
        obj.data.materials.append(bpy.data.materials.new(name))
    obj.active_material_index = 1
    select_points(obj, set(stored_layout(obj.data).entries[number].vertices.ravel().tolist()))
    ops.assign_material()
    bpy.ops.object.mode_set(mode="OBJECT")


def red_centres(obj):
    mesh = evaluated(obj).to_mesh()
    red = [material and material.name for material in mesh.materials].index("Red")
    return np.array([face.center for face in mesh.polygons if face.material_index == red])


def holed_plate():
    """A wall, whose trimmed face and whole plate are hidden steps, and the circle that cuts them."""
    circle = made(g.circle(0.4), name="Circle")
    trimmed = built("trim", circle, made(g.plane(), name="Plate"))
    return circle, trimmed


def test_faces_keep_their_materials_also_when_others_come_and_go():
    holes = made(g.circle(0.3), location=(1, 1, 0))
    block = built("extrude_surface", holes, made(SQUARE), caps=True)
    paint(block, next(k for k, shape in enumerate(local(block)) if (shape.points[..., 2] == 1).all()))
    assert not is_detached(block)
    block.splinewright_build.extrude_surface.offset = 0, 0, 3
    assert red_centres(block)[:, 2] == pytest.approx(3)
    for count in (3, 1):
        scene.write(holes, [g.circle(0.3).move((-k, 0)) for k in range(count)])
        assert len(local(block)) == 3 + count and red_centres(block)[:, 2] == pytest.approx(3)


def test_a_piece_keeps_its_material_wherever_the_cutter_goes():
    circle = made(g.circle(0.3))
    pieces = built("split_patches", circle, made(g.plane().subdivide()))
    paint(pieces, next(k for k, shape in enumerate(local(pieces)) if len(shape.loops) == 1))
    for x, y in ((0.3, 0), (0.5, 0.5), (0.1, 0.4), (-0.3, 0.2)):
        circle.location = x, y, 0
        assert np.linalg.norm(red_centres(pieces) - (x, y, 0), axis=1).max() < 0.3


def test_a_result_takes_over_the_materials_of_the_faces_that_it_replaces():
    box = made(g.cap(g.extrude(SQUARE, (0, 0, 1))))
    paint(box, next(k for k, shape in enumerate(local(box)) if (shape.points[..., 2] == 1).all()))
    assert red_centres(built("trim", made(g.cylinder(0.5, 5)), box, both=True))[:, 2] == pytest.approx(1)


def test_selecting_by_material():
    obj = made([g.plane(), g.plane().move((5, 0))])
    paint(obj, 1)
    select_points(obj, set())
    ops.select_material()
    assert [item.selected.all() for item in contents(obj).items] == [False, True]
    ops.select_material(deselect=True)
    assert not any(item.selected.any() for item in contents(obj).items)


def linked_copies(*objects, by=(5, 0, 0)):
    names = [obj.name for obj in objects]
    select(*objects)
    bpy.ops.object.duplicate(linked=True)
    bpy.ops.transform.translate(value=by)
    return [bpy.data.objects[f"{name}.001"] for name in names]


def test_a_linked_copy_shares_its_mesh_until_its_inputs_differ(tmp_path):
    circle = made(g.circle(), name="Circle")
    wall = built("extrude_surface", circle)
    other_circle, other_wall = linked_copies(circle, wall)
    scene.write(circle, g.circle(2))
    before = local(wall)
    assert wall.data == other_wall.data and before[0].points[..., 0].max() == pytest.approx(2)
    other_circle.location.x += 1
    assert_unmoved(before, local(wall))
    assert_unmoved([before[0].move((1, 0))], local(other_wall))
    save_and_reload(tmp_path / "copies.blend")
    bpy.data.objects["Circle"].location.y = 1
    assert_unmoved([before[0].move((0, 1))], local(bpy.data.objects["Surface"]))
    assert_unmoved([before[0].move((1, 0))], local(bpy.data.objects["Surface.001"]))


@pytest.mark.parametrize("leave", ["make_still", "bake_result"])
def test_a_linked_copy_that_stops_following_leaves_the_original_live(leave):
    circle = made(g.circle())
    wall = built("extrude_surface", circle)
    bpy.context.scene.frame_end = 2
    select(*linked_copies(wall))
    getattr(ops, leave)()
    circle.scale.x = 2
    assert local(wall)[0].points[..., 0].max() == pytest.approx(2)


def test_undo_passes_a_mesh_that_a_refresh_has_given_to_a_copy():
    circle = made(g.circle(), name="Circle")
    other_circle, _ = linked_copies(circle, built("extrude_surface", circle))
    for _ in range(2):
        bpy.ops.ed.undo_push()
    other_circle.scale.x = 2
    assert local(bpy.data.objects["Surface.001"])[0].points[..., 0].max() == pytest.approx(2)
    bpy.ops.ed.undo()
    assert local(bpy.data.objects["Surface"])[0].points[..., 0].max() == pytest.approx(1)
    assert scene.problem(bpy.data.objects["Surface.001"]) is None


@pytest.mark.parametrize("steps", [1, 2])
def test_moved_with_all_that_is_on_show_it_keeps_its_shape(steps):
    circle, result = holed_plate()
    result = built("thicken", result) if steps == 2 else result

    def hole():
        return g.closest_point(
            next(s for s in local(result) if len(getattr(s, "loops", ())) == 2), (0.2, 0, 0)
        )

    before = hole().distance
    select(circle, result)
    bpy.ops.transform.translate(value=(0.3, 0.1, 0))
    bpy.ops.transform.rotate(value=0.4, orient_axis="X")
    assert hole().distance == pytest.approx(before, abs=1e-3)
    circle.location.x += 0.2
    assert hole().distance == pytest.approx(before + 0.2, abs=1e-3)


@pytest.mark.parametrize("kind", ["Object", "Collection"])
def test_appending_keeps_the_steps_hidden_and_the_result_live(kind, tmp_path):
    _, trimmed = holed_plate()
    built("thicken", trimmed).asset_mark()
    collection = bpy.data.collections.new("Wall")
    bpy.context.scene.collection.children.link(collection)
    for obj in list(bpy.context.scene.collection.objects):
        collection.objects.link(obj)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"), copy=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.append(
        directory=str(tmp_path / "library.blend" / kind), filename="Wall", instance_collections=False
    )
    if bpy.app.version < (4, 3):  # it tells no handler; in a window a timer notices
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    assert sorted(obj.name for obj in bpy.context.view_layer.objects if obj.visible_get()) == [
        "Circle",
        "Wall",
    ]
    before = local(bpy.data.objects["Wall"])
    bpy.data.objects["Circle"].scale = 2, 2, 2
    after = local(bpy.data.objects["Wall"])
    assert (
        sum(g.bounds(shape)[1][0] for shape in after) > sum(g.bounds(shape)[1][0] for shape in before) + 0.3
    )


def test_a_modifier_that_a_tool_leaves_out_is_named(capfd):
    circle = made(g.circle(), location=(2, 0, 0))
    circle.modifiers.new("Mirror", "MIRROR")
    bpy.ops.mesh.primitive_cube_add()
    built("extrude_surface", bpy.context.object, circle)
    said = capfd.readouterr().out
    assert "'Spline' was read without its Mirror modifier" in said and "Left out 'Cube'" in said
    select(circle, made(g.line((0, 0), (1, 1))))
    ops.join()
    assert "without its Mirror modifier" in capfd.readouterr().out


@pytest.mark.parametrize("tool", ["curve_through_points", "surface_through_grid", "smooth_skin"])
@pytest.mark.parametrize("later", [None, "SOLIDIFY"])
def test_a_mesh_is_read_as_its_shape_keys_and_deformers_show_it(tool, later, capfd):
    if tool == "curve_through_points":
        bpy.ops.mesh.primitive_circle_add(vertices=6)
    else:
        bpy.ops.mesh.primitive_grid_add(x_subdivisions=3, y_subdivisions=3)
    mesh = bpy.context.object
    mesh.shape_key_add()
    key = mesh.shape_key_add()
    for point in key.data:
        point.co.z = 2
    key.value = 0.5
    lift = mesh.modifiers.new("Lift", "DISPLACE")
    lift.direction, lift.mid_level, lift.strength = "Z", 0, 3
    if later:
        mesh.modifiers.new("Later", later).thickness = 1e-4
    result = built(tool, mesh)
    assert ("without its Later modifier" in capfd.readouterr().out) == bool(later and tool != "smooth_skin")
    for key.value in (0.5, 1):
        heights = np.concatenate([shape.points[..., 2].ravel() for shape in local(result)])
        assert np.median(heights) == pytest.approx(3 + 2 * key.value, abs=1e-3)


def test_undo_into_the_edit_mode_of_a_copy_leaves_the_original_alone():
    circle = made(g.circle(), name="Circle")
    other_circle, other_wall = linked_copies(circle, built("extrude_surface", circle))
    other_circle.scale.x = 2
    select(other_wall)
    for _ in range(2):
        bpy.ops.ed.undo_push()
    for _ in range(2):
        bpy.ops.object.editmode_toggle("EXEC_DEFAULT", True)
    bpy.ops.ed.undo()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert local(bpy.data.objects["Surface"])[0].points[..., 0].max() == pytest.approx(1)
    assert local(bpy.data.objects["Surface.001"])[0].points[..., 0].max() == pytest.approx(2)


def test_a_parent_that_passes_through_no_size_leaves_it_as_it_was():
    circle, parent = made(g.circle()), linked("Parent")
    wall = built("extrude_surface", circle)
    before = local(wall)
    circle.parent = wall.parent = parent
    for size in (0, 0.1, 1):
        parent.scale = size, size, size
        assert_unmoved(before, local(wall))


@pytest.mark.parametrize("hidden_step", [False, True])
def test_an_input_that_creeps_is_followed(hidden_step):
    circle = made(g.circle())
    wall = built("extrude_surface", circle)
    result = built("cap", wall) if hidden_step else wall
    for step in range(1, 5):
        circle.location.x = step * 5e-5
        bpy.context.view_layer.update()
    assert local(result)[0].points[..., 0].max() == pytest.approx(1.0002, abs=1e-6)


def test_it_follows_after_a_render_that_failed_to_start(tmp_path):
    circle = made(g.circle())
    wall = built("extrude_surface", circle)
    home = bpy.context.scene
    home.camera = linked("Camera", bpy.data.cameras.new("Camera"))
    home.render.engine, home.render.resolution_x, home.render.filepath = "CYCLES", 33, str(tmp_path / "film")
    if hasattr(home.render.image_settings, "media_type"):
        home.render.image_settings.media_type = "VIDEO"
    home.render.image_settings.file_format, home.render.ffmpeg.codec = "FFMPEG", "H264"
    with pytest.raises(RuntimeError, match="divisible"):
        bpy.ops.render.render(animation=True)
    circle.scale.x = 2
    assert local(wall)[0].points[..., 0].max() == pytest.approx(2)
