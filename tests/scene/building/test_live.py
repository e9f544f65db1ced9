import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from splinewright.operators import BUILDERS
from splinewright.scene.blender.following import refresh_paused, refresh_problem
from splinewright.scene.building.live import LIVE_RESULTS, refresh_live
from splinewright.scene.building.record import is_detached, is_live
from support.objects import (
    assert_shows,
    assert_unmoved,
    linked,
    made,
    ops,
    save_and_reload,
    select,
    select_points,
    shown,
)
from support.outlines import polygon
from support.shapes import assert_close, hill, wavy

pytestmark = pytest.mark.usefixtures("blender")
PROFILE = g.Curve([(1, 0, 0), (2, 0, 1), (0.5, 0, 2), (1, 0, 3)])


def built(tool, *inputs, **settings):
    select(*inputs)
    getattr(ops, tool)(live=True, **settings)
    return bpy.context.object


def world(obj):
    bpy.context.view_layer.update()
    return scene.read(obj, world=True)


def nudge(obj, index=1, by=(0.3, 0, 0)):
    obj.data.vertices[index].co = np.add(obj.data.vertices[index].co, by)
    bpy.context.view_layer.update()


def _grid():
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=3, y_subdivisions=3)
    return bpy.context.object


def _frame():
    return [made(edge) for edge in hill().boundaries()]


INPUTS = {
    "extract_curve": lambda: [made(hill())],
    "offset_curve": lambda: [made(g.circle())],
    "derived_curve": lambda: [made(PROFILE)],
    "extrude_surface": lambda: [made(PROFILE)],
    "revolve": lambda: [made(PROFILE)],
    "combine": lambda: [made(g.circle()), made(g.circle(), location=(-1, 0, 0))],
    "fill_patch": _frame,
    "loft": lambda: [made(PROFILE), made(PROFILE, native=True, location=(0, 2, 0))],
    "sweep": lambda: [made(g.circle(0.1)), made(PROFILE)],
    "birail": lambda: _frame()[:3],
    "network": _frame,
    "trim": lambda: [made(g.circle(0.4)), made(g.plane())],
    "split_patches": lambda: [made(g.circle(0.4)), made(g.plane())],
    "project_curve": lambda: [made(g.sphere()), made(g.circle(0.4))],
    "section": lambda: [made(g.cylinder()), made(g.plane(4, 4))],
    "cap": lambda: [made(g.extrude(polygon((0, 0), (1, 0), (0, 1)), (0, 0, 1)))],
    "flat_face": lambda: [made(g.circle())],
    "thicken": lambda: [made(hill())],
    "offset_surface": lambda: [made(hill())],
    "blend": lambda: [made(PROFILE), made(wavy(), location=(0, 0, -3))],
    "curve_through_points": lambda: [bpy.ops.mesh.primitive_circle_add(vertices=6) and bpy.context.object],
    "surface_through_grid": lambda: [_grid()],
    "smooth_skin": lambda: [bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=1) and bpy.context.object],
}


@pytest.mark.parametrize("tool", BUILDERS)
def test_every_builder_follows_its_inputs_and_a_script_gets_a_still_result(tool):
    inputs = INPUTS[tool]()
    result = built(tool, *inputs)
    before = world(result)[0]
    nudge(inputs[0], by=(0.1, 0.05, 0))
    assert g.deviation(before, world(result)[0]) > 1e-4
    for obj in inputs:  # a result may have taken its place
        obj.hide_set(False)
    select(*inputs)
    getattr(ops, tool)(
        **({"offset": result.splinewright_build.extrude_surface.offset} if tool == "extrude_surface" else {})
    )
    assert not is_live(bpy.context.object)
    assert_unmoved(world(bpy.context.object)[:1], world(result)[:1])


def test_a_chain_with_settings_modifiers_and_materials_survives_a_reload(tmp_path):
    rings = [made(g.circle(), location=(0, 0, z)) for z in (0, 2)]
    offsets = [built("offset_curve", ring, distance=0.5) for ring in rings]
    wall = built("loft", *offsets)
    wall.name, rings[0].name, offsets[1].name = "Wall", "Ring", "Top"
    wall.modifiers.new("Thick", "SOLIDIFY")
    wall.data.materials.append(bpy.data.materials.new("Paint"))
    save_and_reload(tmp_path / "chain.blend")
    wall = bpy.data.objects["Wall"]
    bpy.data.objects["Ring"].scale = 2, 2, 2
    bpy.data.objects["Top"].splinewright_build.offset_curve.distance = 2
    radii = [np.hypot(*world(wall)[0].evaluate(0.3, v)[:2]) for v in (0, 1)]
    assert_close(sorted(radii), (2.5, 3), 0.01)
    assert "Thick" in wall.modifiers and wall.data.materials[0].name == "Paint"


def test_it_follows_in_edit_mode_and_keeps_to_the_shapes_that_were_selected():
    both = made([PROFILE, wavy()])
    select_points(both, [1])
    ops.revolve(live=True)
    result = bpy.context.object
    select_points(both, [1])
    bpy.ops.transform.translate(value=(1, 0, 0))
    assert (
        both.mode == "EDIT"
        and len(world(result)) == 1
        and world(result)[0].points[..., 0].max() == pytest.approx(3)
    )


@pytest.mark.parametrize(
    "remove", [lambda obj: bpy.data.objects.remove(obj), lambda obj: select(obj) and bpy.ops.object.delete()]
)
def test_the_last_shape_stays_when_an_input_is_deleted(remove):
    profile = made(PROFILE)
    result = built("revolve", profile)
    remove(profile)
    assert_unmoved([g.revolve(PROFILE)], world(result))
    assert "deleted" in refresh_problem(result, LIVE_RESULTS)


def test_the_last_shape_stays_while_it_cannot_be_made():
    result = built("offset_curve", made(g.circle()), distance=-0.5)
    result.splinewright_build.offset_curve.distance = -2
    assert "Nothing is left" in refresh_problem(result, LIVE_RESULTS) and world(result)[
        0
    ].length() == pytest.approx(np.pi, 0.01)
    result.splinewright_build.offset_curve.distance = 1
    assert not refresh_problem(result, LIVE_RESULTS) and world(result)[0].length() == pytest.approx(
        4 * np.pi, 0.01
    )


def test_editing_its_points_detaches_it_until_that_is_undone(capfd):
    profile = made(PROFILE, name="Profile")
    result = built("revolve", profile)
    bpy.ops.ed.undo_push()
    nudge(result)
    edited = world(result)
    nudge(profile)
    assert is_detached(result) and "no longer follows" in capfd.readouterr().out
    assert_unmoved(edited, world(result))
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    nudge(bpy.data.objects["Profile"], by=(2, 0, 0))
    assert world(bpy.data.objects["Surface"])[0].points[..., 0].max() == pytest.approx(4)
    nudge(select(bpy.data.objects["Surface"]))
    ops.follow_again()
    assert not is_detached(bpy.context.object)


def test_moved_with_its_input_it_moves_once_and_alone_it_moves_freely():
    profile = made(PROFILE)
    result = built("extrude_surface", profile)
    (before,) = world(result)
    select(profile, result)
    bpy.ops.transform.translate(value=(0, 0, 5))
    assert_unmoved([before.move((0, 0, 5))], world(result))
    result.location.x += 2
    assert_unmoved([before.move((2, 0, 5))], world(result))


def test_a_draft_is_followed_by_the_exact_shape():
    sections = [made(PROFILE, location=(0, y, 0)) for y in range(6)]
    result = built("loft", *sections)
    knots = world(result)[0].knots[1]
    with refresh_paused():
        nudge(sections[2], by=(2, 0, 0))
        refresh_live(result, draft=True)
        assert (
            np.array_equal(world(result)[0].knots[1], knots) and world(result)[0].points[..., 0].max() > 3.5
        )
    assert_unmoved([g.loft([world(section)[0] for section in sections])], world(result))


def test_moving_inputs_are_followed_and_can_be_baked():
    sections = [made(PROFILE, location=(0, y, 0)) for y in range(5)]
    for frame, x in ((1, 0), (5, 1)):
        sections[1].location.x = x
        sections[1].keyframe_insert("location", frame=frame)
    result = built("loft", *sections)
    bpy.context.scene.frame_set(3)
    halfway = world(result)
    assert halfway[0].points[..., 0].max() > 2.4
    ops.bake_result(frame_start=1, frame_end=5)
    bpy.data.batch_remove(sections)
    bpy.context.scene.frame_set(3)
    assert_shows(result, [halfway[0].move(-result.location)], 2e-3)
    bpy.context.scene.frame_set(1)
    assert shown(result)[:, 0].max() < 1.5


def test_empties_are_the_tips_of_a_loft():
    tips = [linked("Tip"), linked("Tip")]
    tips[0].location.z, tips[1].location.z = -1, 1
    assert (
        g.deviation(
            world(built("loft", *tips, made(g.circle()), start="SQUARE", end="SQUARE"))[0], g.sphere()
        )
        < 0.05
    )


def test_combining_and_filleting_by_button():
    square = made(polygon((0, 0), (2, 0), (2, 2), (0, 2)))
    select(made(g.circle()), square)
    ops.combine(operation="DIFFERENCE")
    assert world(bpy.context.object)[0].length() == pytest.approx(6 + np.pi / 2)
    select_points(square, [2])
    ops.fillet(radius=1)
    assert scene.read(square)[0].length() == pytest.approx(6 + np.pi / 2)


def test_a_cable_sags_and_follows_through_hooks():
    ends = [linked("A"), linked("B")]
    ends[1].location.x = 4
    select(*ends)
    ops.cable(sag=0.25)
    ends[1].location.z, cable = 2, bpy.context.object
    (curve,) = scene.read(cable, evaluated=True, world=True)
    assert_close(sorted(curve.evaluate([0, 0.5, 1]).tolist()), [(0, 0, 0), (2, 0, 0), (4, 0, 2)], 1e-5)
    assert scene.problem(cable) is None and shown(cable)[:, 2].max() > 1.99


def test_carried_by_a_parent_it_keeps_its_shape_also_when_baked_in_stretched_time():
    profile, carrier = made(PROFILE), linked("Carrier")
    result = built("revolve", profile)
    profile.parent = result.parent = carrier
    for frame, carrier.location.x, carrier.rotation_euler.y in ((1, 0, 0), (3, 9, 1)):
        for name in ("location", "rotation_euler"):
            carrier.keyframe_insert(name, frame=frame)
    for frame, profile.scale.z in ((3, 1), (4, 2)):
        profile.keyframe_insert("scale", frame=frame)
    bpy.context.scene.render.frame_map_new = 200
    for frame in (2, 6):
        bpy.context.scene.frame_set(frame)
    assert_unmoved([g.revolve(PROFILE)], scene.read(result), 1e-4)
    ops.bake_result(frame_start=2, frame_end=8)
    for frame, height in ((6, 1), (8, 2)):
        bpy.context.scene.frame_set(frame)
        assert_shows(result, [g.revolve(PROFILE.scale((1, 1, height)))], 1e-4)
    result.shape_key_add(name="Mine")
    for tool in (ops.bake_result, ops.follow_again):
        with pytest.raises(RuntimeError, match="shape keys"):
            tool()


def test_following_again_puts_it_on_its_inputs_wherever_its_origin_is():
    result = built("extrude_surface", made(g.circle()))
    before = world(result)
    bpy.ops.object.origin_set(type="ORIGIN_GEOMETRY")
    ops.follow_again()
    assert_unmoved(before, world(result))
