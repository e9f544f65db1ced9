import json

import bpy
import numpy as np
import pytest

from splinewright import geometry as g
from splinewright import scene
from splinewright.geometry.construction.trimmed.trimming import CutPatches
from splinewright.operators import BY_NAME
from support.objects import (
    active_shapes,
    linked,
    made,
    mesh_topology,
    ops,
    save_and_reload,
    select,
    select_row,
    shown,
)
from support.shapes import hill
from support.trims import FRAME, disc, measured, mug_body, mug_handle

pytestmark = pytest.mark.usefixtures("blender")
HOLED = g.Trimmed(hill(), [FRAME, disc(0.4, 0.5, 0.2)])


def previewed(obj):
    bpy.context.view_layer.update()
    return mesh_topology(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh())


def test_it_shows_its_hole_and_keeps_it_through_edits_and_saving(tmp_path):
    obj, area = made(HOLED), measured(HOLED).area
    for edit in (ops.subdivide, ops.elevate_degree, lambda: ops.insert_knot(parameter=0.3), ops.reverse):
        select(obj)
        edit()
        assert (previewed(obj).euler, previewed(obj).area) == (0, pytest.approx(area, rel=2e-3))
    obj.data.vertices[20].co.z += 1
    name, _ = obj.name, previewed(obj)
    assert g.closest_point(scene.read(obj)[0], shown(obj)[::9]).distance.max() < 1e-4
    save_and_reload(tmp_path / "hole.blend")
    obj = bpy.data.objects[name]
    assert mesh_topology(scene.to_mesh(obj).data).euler == previewed(obj).euler == 0
    select(obj)
    ops.untrim()
    assert previewed(obj).euler == 1 and isinstance(scene.read(obj)[0], g.Surface)


def test_blenders_own_commands_keep_the_trims_or_are_told_why_not():
    first, second = made(HOLED), made(g.sphere(), location=(9, 0, 0))
    select(first, second)
    bpy.ops.object.join()
    bpy.context.view_layer.update()
    assert sorted(type(shape).__name__ for shape in scene.read(second)) == ["Surface", "Trimmed"]
    obj = made(HOLED)
    select(obj)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.subdivide()
    bpy.context.view_layer.update()
    assert len(scene.read(obj)[0].loops) == 2 and len(scene.read(obj)[0].points) > 4
    select_row(obj, 0, 0)
    bpy.ops.mesh.delete()
    assert "trimmed patch cannot lose rows" in scene.problem(obj)
    ops.repair()
    assert len(scene.read(obj)[0].loops) == 2


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
def test_every_tool_keeps_the_trims_or_refuses_in_words(mode):
    for name in sorted(set(BY_NAME) - {"untrim", "import_file", "export_file", "delete_points"}):
        bpy.data.batch_remove([*bpy.data.objects])
        obj = made(HOLED)
        select(obj)
        bpy.ops.object.mode_set(mode=mode)
        try:
            if not name.startswith("add_") or name in ("add_point", "add_neighbour"):
                getattr(ops, name)()
        except RuntimeError as error:
            assert "Traceback" not in str(error), name
        if bpy.context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        assert all(len(shape.loops) == 2 for shape in scene.read(obj)), name


def test_a_clicked_porthole_follows_its_cutter():
    cutters, hull = made([g.circle(0.2), g.circle(0.2).move((0.6, 0))]), made(g.plane(4, 4))
    pieces = CutPatches(scene.read(hull), scene.read(cutters), None)
    look = pieces.looks[pieces.nearest(np.zeros((1, 3)))[0][0]]
    select(cutters, hull)
    ops.trim(live=True, remove="CLICKED", clicked=json.dumps([[0, 0, 0, 0, *look]]))
    result = bpy.context.object
    assert hull.hide_get() and hull.hide_render and previewed(result).euler == 0
    cutters.location.y = 1
    bpy.context.view_layer.update()
    (face,) = scene.read(result)
    assert g.closest_point(face, [(0, 0), (0, 1), (0.6, 1)]).distance == pytest.approx([0, 0.2, 0], abs=1e-4)


def test_a_plane_at_the_cursor_and_two_patches_trim_and_close():
    bpy.context.scene.cursor.location.z = 0.5
    select(made(g.sphere()))
    ops.trim()
    ops.cap()
    solid = mesh_topology(scene.to_mesh(bpy.context.object, 2e-4).data)
    assert (solid.open_edges, solid.volume) == (0, pytest.approx(9 * np.pi / 8, rel=1e-3))
    select(made(g.sphere(), location=(30, 0, 0)), made(g.sphere(0.8), location=(30.3, 0.9, 0.2)))
    ops.trim(both=True)
    union = previewed(bpy.context.object)
    assert (union.open_edges, union.euler) == (0, 2)


def test_extrude_revolve_loft_and_sweep_have_caps():
    profile = g.line((1, 0, 0), (2, 0, 1))
    for tool, inputs in {
        "extrude_surface": [g.circle()],
        "revolve": [profile],
        "loft": [g.circle(), g.ellipse().move((0, 0, 2))],
        "sweep": [g.circle(0.2), g.helix()],
    }.items():
        select(*map(made, inputs))
        getattr(ops, tool)(caps=True)
        found = previewed(bpy.context.object)
        assert (found.open_edges, found.euler) == (0, 2), tool


def test_lettering_is_solid():
    text = linked("Text", bpy.data.curves.new("Text", "FONT"))
    text.data.body = "Bft4#"
    select(text)
    ops.extrude_surface(offset=(0, 0, 0.2), caps=True)
    assert g.open_edges(active_shapes()) == []
    found = mesh_topology(scene.to_mesh(bpy.context.object).data)
    assert (found.open_edges, found.parts, found.euler) == (0, 5, 2)


def test_moving_a_point_opens_the_seam():
    obj = made(g.cap(g.cylinder()))
    assert previewed(obj).open_edges == 0
    obj.data.vertices[-1].co.z += 0.5
    assert previewed(obj).open_edges > 0 and len(g.open_edges(scene.read(obj))) == 2


def test_a_capped_wall_with_corners_has_no_open_edges():
    bpy.ops.object.text_add()
    bpy.context.object.data.body = "Bolt"
    ops.offset_curve(distance=0.15, together=True)
    ops.extrude_surface(offset=(0, 0, -0.08), caps=True)
    assert g.open_edges(active_shapes()) == []
    assert len(g.open_edges(active_shapes()[:-1])) > 0


def test_a_solid_far_from_its_origin_survives_a_file(tmp_path):
    pair = [mug_body(), mug_handle()]
    inside = [(0.98, 0, 1.9), (0.925, 0, 0.6), (0.93, 0.17, 1.9), (0.87, 0.17, 0.6)]
    mug = g.Solid(g.trim(pair, pair, remove=inside)).rotate(1, (1, 2, 3)).move((40, -30, 20))
    name = scene.create(mug).name
    save_and_reload(tmp_path / "mug.blend")
    obj = bpy.data.objects[name]
    stored = g.Solid(scene.read(obj))
    assert stored.volume == pytest.approx(mug.volume, rel=1e-4)
    assert [face.kind for face in stored.faces] == [face.kind for face in mug.faces]
    assert previewed(obj).open_edges == mesh_topology(scene.to_mesh(obj).data).open_edges == 0


def test_flat_faces_convert_to_ngons_and_stay_so_on_an_update():
    source = made(g.cap([g.extrude(g.circle(2)), g.extrude(g.circle(1))]))
    ops.to_mesh(ngons=True, follow=True)
    result = bpy.context.object
    for _ in range(2):
        assert sum(len(polygon.vertices) > 4 for polygon in result.data.polygons) == 4
        assert not result.data.validate() and mesh_topology(result.data)[:2] == (0, 0)
        source.scale *= 2
        bpy.context.view_layer.update()
