"""Files that earlier releases saved: they open whole, stay editable, and play without the add-on."""

import subprocess
import sys

import bpy
import numpy as np
import pytest

from splinewright import geometry, scene
from splinewright.scene.animation.keying.channels import all_strips
from splinewright.scene.blender import compat
from splinewright.scene.storage.spline_object.layout import FORMAT_VERSION
from support.fixtures import ROOT
from support.objects import (
    assert_shows,
    assert_sound,
    assert_unmoved,
    evaluated,
    mesh_topology,
    ops,
    pose_at,
    save_and_reload,
    select,
    select_points,
    shown,
)
from support.released import (
    AS_SAVED,
    area,
    assert_bent,
    assert_wheels_roll,
    near,
    points,
    pose,
    radii,
    root_at,
)
from support.rigs import heads
from support.shapes import assert_close
from support.trims import halves

pytestmark = pytest.mark.usefixtures("blender")
RELEASED = ROOT / "tests" / "released"
EVERY_FORMAT = pytest.mark.parametrize("version", range(2, FORMAT_VERSION + 1))


def opened(version):
    bpy.ops.wm.open_mainfile(filepath=str(RELEASED / f"format_{version}.blend"))
    return bpy.data.objects


def stretch(obj, factor):
    for vertex in obj.data.vertices:
        vertex.co.x, vertex.co.y = factor * vertex.co.x, factor * vertex.co.y
    obj.data.update()
    bpy.context.view_layer.update()


def test_a_file_of_format_1_opens_whole():
    bpy.ops.wm.open_mainfile(filepath=str(RELEASED / "format_1.blend"))
    expected = {"Ring": [geometry.circle(2)], "Patches": [geometry.sphere(), geometry.spherical_triangle()]}
    car = bpy.data.objects["Car"]
    assert_close(pose_at(car, 11)[:3, 3], (-2, 0, 0), 1e-5)
    for name, shapes in expected.items():
        obj = select(bpy.data.objects[name])
        assert scene.problem(obj) is None
        assert_shows(obj, shapes)
        ops.subdivide()
        assert_unmoved(shapes, scene.read(obj))
    assert scene.to_mesh(bpy.data.objects["Ring"]).name == "Ring Mesh"
    car.splinewright_travel.frame_end = 41
    assert_close(pose_at(car, 11)[:3, 3], (0, 2, 0), 1e-5)
    scene.clear_animation(car)
    assert_close(pose_at(car, 1)[:3, 3], (7, 0, 0))


def test_a_file_of_format_1_gains_what_came_since():
    bpy.ops.wm.open_mainfile(filepath=str(RELEASED / "format_1_in_use.blend"))
    arc, pipe, ball, beads, mesh = (
        bpy.data.objects[name] for name in ("Arc", "Pipe", "Ball", "Beads", "Ball Mesh")
    )
    assert len(shown(beads)) == 10, "its node group still gets a curve"
    assert evaluated(pipe).to_mesh().uv_layers
    ball.data.shape_keys.key_blocks["Tall"].value = 1
    assert_shows(ball, [geometry.sphere().transform(np.diag([1, 1, 2, 1]))])
    scene.update_mesh(mesh)
    assert mesh.location.x == 5 and 3.9 < np.ptp(shown(mesh)[:, 2]) < 4.01 and len(mesh.data.polygons) < 500
    select(pipe, arc)
    bpy.ops.object.join()
    select_points(arc, [0])
    bpy.ops.mesh.extrude_region_move(TRANSFORM_OT_translate={"value": (0, -1, 1)})
    bpy.ops.object.mode_set(mode="OBJECT")
    assert_unmoved([geometry.circle()], assert_sound(arc, 2)[1:])
    bpy.ops.object.convert(target="MESH")
    assert len(arc.data.edges) > 50


@EVERY_FORMAT
def test_it_opens_whole_and_can_be_saved_again(version, tmp_path):
    objects = opened(version)
    AS_SAVED[version]()
    assert {scene.problem(obj) for obj in objects if scene.is_spline_object(obj)} == {None}
    expected = {"Ring": [geometry.circle(2)], "Patches": [geometry.sphere(), geometry.spherical_triangle()]}
    for name, shapes in expected.items():
        select(objects[name])
        ops.subdivide()
        assert_unmoved(shapes, scene.read(objects[name]))
    save_and_reload(tmp_path / "again.blend")
    AS_SAVED[version]()


@EVERY_FORMAT
def test_it_shows_and_plays_without_the_add_on(version):
    script = f"""
import sys
import bpy
from support.released import AS_SAVED, near, radii
bpy.ops.wm.open_mainfile(filepath={str(RELEASED / f"format_{version}.blend")!r}, use_scripts=False)
AS_SAVED[{version}]()
for vertex in bpy.data.objects["Ring"].data.vertices:
    vertex.co *= 2
near(radii("Ring"), 4)
assert "splinewright" not in sys.modules and not dir(bpy.ops.splinewright)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT / "tests", capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr[-2000:]


@EVERY_FORMAT
def test_results_still_follow_their_inputs(version):
    objects = opened(version)
    stretch(objects["Profile"], 3)
    near(radii("Tube"), 3)
    for vertex in objects["Ball"].data.vertices:
        vertex.co *= 2
    bpy.context.view_layer.update()
    near(radii("Ball Mesh", 3), 3)
    objects["Tube"].splinewright_build.revolve.angle = np.pi
    bpy.context.view_layer.update()
    near(area("Tube"), 6 * np.pi, 0.03)
    arch = objects["Arch"]
    select_points(arch, [0])
    bpy.ops.transform.translate(value=(0, 0, -1))
    bpy.context.view_layer.update()
    bpy.ops.object.mode_set(mode="OBJECT")
    (curve,) = scene.read(arch)
    near(sorted(curve.evaluate(curve.domain).tolist()), [(-2, 0, -1), (2, 0, -1)])


@EVERY_FORMAT
def test_both_legs_still_refresh_and_clear_gives_the_keys_back(version):
    objects = opened(version)
    stretch(objects["Track"], 2)
    stretch(objects["Ring"], 2)
    near([pose("Runner", frame)[:3, 3] for frame in (21, 76)], [(12, 0, 0), (0, 4, 0)])
    select(objects["Runner"])
    ops.clear_path()
    near([pose("Runner", frame)[:3, 3] for frame in (1, 11, 76)], [(7, 0, 0), (9, 0, 0), (9, 0, 0)])
    assert objects["Runner"].animation_data.action.name == "Own Keys"
    assert not bpy.context.scene.timeline_markers


def test_trims_of_format_3_are_read_and_follow_their_cutter():
    objects = opened(3)
    (disc,) = scene.read(objects["Disc"])
    assert disc.contains([0.5, 0.74, 0.76], 0.5).tolist() == [True, True, False]
    near(disc.boundaries()[0].length(), np.pi)
    stretch(objects["Cutter"], 1.5)
    near(radii("Holed").min(), 1.5)
    near(area("Holed"), 16 - 2.25 * np.pi, 0.1)


def test_a_cad_part_of_format_3_has_kept_its_shapes():
    can = select(opened(3)["Can"])
    assert mesh_topology(can.data).volume < np.pi / 2 - 0.01
    ops.mesh_again(tolerance=5e-4)
    solid = mesh_topology(can.data)
    assert solid.open_edges == 0
    near(solid.volume, np.pi / 2, 5e-4 * solid.area)
    ops.make_editable()
    shapes = scene.read(bpy.context.object, world=True)
    assert geometry.open_edges(shapes) == []
    near(geometry.bounds(shapes), [(-0.5, -0.5, -1), (0.5, 0.5, 1)])
    # The file has one gap for each face, which its coedges take as their tolerances.
    near(geometry.Solid(shapes).volume, np.pi / 2)
    near([half.volume for half in halves(shapes, (0, 0, 0), (0, 1, 2))], [np.pi / 4] * 2)


def test_wheels_bones_bends_trails_and_flights_of_format_3_still_refresh():
    objects = opened(3)
    for name in ("Road", "Pavement", "Coil", "Stroke"):
        stretch(objects[name], 2)
    assert_wheels_roll(6, 16)
    near(root_at(16), (6, 40, 0))
    assert_bent(6)
    near(points("Pen Trail", 31).max(axis=0), (12, 60.1, 0.1), 5e-3)
    objects["Stop 1"].location.z = 5
    bpy.context.view_layer.update()
    near(pose("Flight", 31)[:3, 3], (4, -9, 5))


def test_clear_gives_back_all_that_the_travellers_of_format_3_took():
    objects = opened(3)
    for name in ("Car", "Rig", "Snake", "Pen"):
        scene.clear_animation(objects[name])
        assert objects[name].animation_data is None and not objects[name].modifiers
    near(pose("Wheel 3", 16)[:3], [(0, 0, 1, 1), (0, 1, 0, 2), (-1, 0, 0, 0.5)])
    near(root_at(16), (0, 0, 0))
    near(points("Snake", 16)[[0, 8]], [(0, -4, 0), (0, 4, 0)])
    assert "Pen Trail" not in objects and not objects["Stroke"].hide_render


@pytest.mark.parametrize("name", ["Plain", "Clip"])
def test_a_walker_of_format_3_trades_its_baked_bone_keys_for_a_strip(name):
    """Each is `biped` on a line of 12, with a stride of 1.2. The cycle of "Clip" has a fake user."""
    obj = opened("3_walkers")[name]
    for _ in range(2):
        near(heads(obj, "Left", [1, 5, 13, 17])[:, 0], [0.3, 0.3, 1.5, 1.5])
        scene.refresh_animation(obj)
    assert [strip.frame_end for strip in all_strips(obj)] == [250, 250]
    scene.clear_animation(obj)
    assert obj.animation_data.action.name == f"{name} Walk" and not all_strips(obj)
    assert {len(curve.keyframe_points) for curve in compat.fcurves(obj)} == {5}
