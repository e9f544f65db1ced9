"""No handler ever meets freed data. The `blender` fixture installs one as another add-on would."""

import re
from functools import partial

import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from splinewright.scene.blender.updates import handlers_running
from support import bystander
from support.fixtures import ROOT
from support.objects import census, linked, made, ops, select, shown
from support.outlines import polygon

pytestmark = pytest.mark.usefixtures("blender")


def update():
    bpy.context.view_layer.update()


@pytest.fixture
def freed():
    """What a later handler finds in the depsgraph that is no longer in the file."""
    found = []

    def check(_scene, depsgraph):
        alive = {block.session_uid for block in (*bpy.data.objects, *bpy.data.meshes, *bpy.data.curves)}
        kinds = bpy.types.Object | bpy.types.Mesh | bpy.types.Curve
        found.extend(
            block.name
            for block in depsgraph.ids
            if isinstance(block, kinds) and block.original.session_uid not in alive
        )

    def install():
        for handlers in (bpy.app.handlers.depsgraph_update_post, bpy.app.handlers.frame_change_post):
            handlers.append(check)
        return found

    return install


def plate_with_hole():
    outline = made(polygon((-2, -1), (2, -1), (2, 1), (-2, 1)))
    circle = made(g.circle(0.18), location=(1.5, 0.55, 0))
    select(outline, circle)
    ops.extrude_surface(live=True, caps=True)
    return bpy.context.object, circle


def test_duplicating_a_circle_that_feeds_a_live_extrude(freed):
    plate, circle = plate_with_hole()
    found = freed()
    select(circle)
    bpy.ops.object.mode_set(mode="EDIT")
    for step in (-0.6, -1.2):
        bpy.ops.mesh.select_all(action="SELECT")
        ops.duplicate_shapes()
        bpy.ops.transform.translate(value=(step, 0, 0))
    update()
    assert len(scene.read(plate)) == 2 + 1 + 4 and not found


def test_scratch_objects_leave_no_trace_in_the_depsgraph(freed):
    circle, handle = made(g.circle()), linked("Handle")
    hook = circle.modifiers.new("Hook", "HOOK")
    hook.object = handle
    hook.vertex_indices_set([0])
    circle.modifiers.move(circle.modifiers.find("Hook"), 0)
    ops.extrude_surface(live=True)
    found, wall = freed(), bpy.context.object
    handle.location.x = 2
    update()
    assert scene.read(wall)[0].points[..., 0].max() == pytest.approx(3)
    assert circle.data.users == 1 and not found


def test_a_script_may_write_shapes_from_a_handler_of_its_own(freed):
    obj = made(g.circle())

    def grow(home, _depsgraph):
        scene.write(obj, g.circle(home.frame_current))

    bpy.app.handlers.frame_change_post.insert(0, grow)
    found = freed()
    for frame in (2, 3, 4):
        bpy.context.scene.frame_set(frame)
    assert shown(obj)[:, 0].max() == pytest.approx(4) and not found


def test_a_long_script_piles_nothing_up(tmp_path):
    circle = made(g.circle())
    ops.extrude_surface(live=True)
    before = census()
    for step in range(1, 12):
        circle.location.x = step
        update()
        assert census()["objects"] <= before["objects"] + 2
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "tidy.blend"))
    assert census() == before


def test_other_add_ons_hear_of_a_refreshed_result_and_find_it_evaluated():
    circle = made(g.circle())
    ops.extrude_surface(live=True)
    wall, reach = bpy.context.object, []

    def measure(_scene, depsgraph):
        reach.append(np.max(wall.evaluated_get(depsgraph).bound_box, axis=0)[0])

    bpy.app.handlers.depsgraph_update_post.append(measure)
    bystander.seen.clear()
    circle.scale.x = 3
    update()
    assert any(wall.name in names for names in bystander.seen) and reach == pytest.approx([3] * len(reach))


def test_an_exporter_s_own_depsgraph_refreshes_nothing(tmp_path, freed):
    circle = made(g.circle())
    for frame in (1, 3):
        circle.location.x = frame
        circle.keyframe_insert("location", frame=frame)
    ops.extrude_surface(live=True)
    found = freed()
    bpy.ops.wm.obj_export(filepath=str(tmp_path / "a.obj"), export_animation=True, start_frame=1, end_frame=3)
    assert not found


def test_every_kind_of_handler_is_recognised():
    depths = []

    def note(*_):
        depths.append(handlers_running())

    class Watcher:
        def __call__(self, *_):
            depths.append(handlers_running())

        def method(self, _scene, _depsgraph):
            depths.append(handlers_running())

    for handler in (note, partial(note, 1), Watcher(), Watcher().method):
        bpy.app.handlers.frame_change_post.append(handler)
        bpy.context.scene.frame_set(2)
        bpy.app.handlers.frame_change_post.remove(handler)
    assert depths == [1] * 4 and handlers_running() == 0


def test_only_one_module_frees_data():
    sources = [path for layer in ("scene", "operators", "panels") for path in (ROOT / layer).rglob("*.py")]
    freeing = [
        path.name
        for path in sources
        if re.search(r"batch_remove|data\.\w+s\.remove\((?!spline)", path.read_text())
    ]
    assert freeing == ["disposal.py"]
