import numpy as np
import pytest
from shapely import Polygon

from splinewright import formats
from splinewright import geometry as g
from splinewright.geometry.shapes.trimmed import as_trimmed
from support.meshes import describe
from support.trims import assert_within, measured, mug_body, mug_handle, pipe_tee, rect


def test_holes_disturb_only_the_quads_round_them():
    (holed,) = g.trim(mug_body(), mug_handle(), remove=[(0.98, 0, 1.9), (0.925, 0, 0.6)])
    whole, mesh = g.tessellate(mug_body(), 0.004), g.tessellate(holed, 0.004)
    assert len(mesh.triangles) <= 1.3 * len(whole.triangles)
    assert_within(holed, mesh, 0.004)
    far_quads = [
        {tuple(centre) for centre in part.vertices[part.quads].mean(axis=1).round(9) + 0.0 if centre[0] < 0.8}
        for part in (whole, mesh)
    ]
    assert far_quads[0] == far_quads[1]


@pytest.mark.parametrize("size", [600, 60_000])
def test_the_angle_limit_holds_on_the_smallest_feature(size):
    limits = {"tolerance": size / 900, "max_angle": np.radians(15)}
    mesh = g.tessellate(g.flat_faces([rect(size, size), g.circle(1)]), **limits)
    assert (np.linalg.norm(mesh.vertices, axis=1) < 2).sum() == 24


def test_the_angle_limit_holds_in_a_drilled_hole_and_on_a_small_fillet():
    limits = {"tolerance": 0.67, "max_angle": np.radians(15)}
    plate, drill = g.cap(g.extrude(g.fillet(rect(600, 600), 0.5), (0, 0, 10))), g.cylinder(1, 30)
    drilled = g.trim(plate, drill, [(0, 0, 0), (0, 0, 10)]) + g.trim(drill, plate, [(1, 0, 15), (1, 0, -15)])
    for patches in (drilled, g.Solid(drilled)):
        mesh = g.tessellate(patches, **limits)
        normals = mesh.triangulated().normals[:, :3]
        assert np.einsum("fac,fbc->fab", normals, normals).min() >= np.cos(np.radians(15.1))


def test_a_wall_from_a_line_into_an_arc_needs_no_inner_vertices():
    wall = g.extrude(g.fillet(rect(50, 30), 5), (0, 0, 30))
    (lower,) = g.trim(wall, g.plane(99, 99).move((0, 0, 20)), remove=(25, 0, 30))
    mesh = g.tessellate(lower, 1e-3)
    assert len(mesh.quads) == len(mesh.faces) == len(g.tessellate(wall, 1e-3).faces)


def test_whole_trimmed_and_triangular_patches_close_together():
    top, bottom = g.sphere().split(0.5, 1)
    (holed,) = g.trim(top, g.cylinder(0.3, 4).move((0.2, 0.1, 0)), remove=(0.2, 0.1, -1))
    triangles = [
        triangle for patch in g.sphere().part(0.5, 0.75, 1).to_beziers() for triangle in g.to_triangles(patch)
    ]
    found = measured([holed, *triangles, bottom.part(0.75, 1, 1)], 5e-3)
    assert (found.parts, found.euler) == (1, 1)


@pytest.mark.parametrize("holes", [0, 1, 7])
def test_flat_faces_become_simple_ngons(holes):
    centres = [(1.3 * (index % 4) - 2, 1.5 * (index // 4) - 0.7) for index in range(holes)]
    outlines = [g.fillet(rect(6, 4), 1), *(g.circle(0.4).move(centre) for centre in centres)]
    patches = g.cap([g.extrude(outline) for outline in outlines])
    mesh = g.tessellate([patch.rotate(0.7, (1, 2, 3)) for patch in patches], 0.01)
    polygons = mesh.polygons(ngons=True)
    loops = np.split(polygons.vertices, polygons.starts[1:-1])
    on_lids = mesh.face_shapes[polygons.faces] > holes
    assert 2 + 2 * bool(holes) <= on_lids.sum() <= 2 * (1 + holes)
    flat = g.Curve(mesh.vertices, 1).rotate(-0.7, (1, 2, 3)).points
    shapes = [Polygon(flat[loop, :2]) for loop, is_lid in zip(loops, on_lids, strict=True) if is_lid]
    assert all(shape.is_valid for shape in shapes)
    assert sum(shape.area for shape in shapes) == pytest.approx(2 * describe(mesh).volume)
    sides = {(a, b) for loop in loops for a, b in zip(loop, np.roll(loop, -1), strict=True)}
    assert sides == {(b, a) for a, b in sides} and len(np.unique(polygons.vertices)) == len(mesh.vertices)


def test_curved_faces_stay_as_they_are_among_ngons():
    for patches in (g.sphere(), g.cylinder(caps=True)):
        mesh = g.tessellate(patches)
        assert len(mesh.polygons(ngons=True).faces) == len(mesh.faces)


@pytest.mark.parametrize("turn", [0, np.pi / 2, 0.4])
def test_a_corner_of_a_hole_may_touch_a_line_of_the_grid(turn):
    mesh = g.tessellate(g.cap(pipe_tee(1, turn)), tolerance=0.002)
    solid = describe(mesh)
    assert not mesh.skipped and solid.open_edges == 0
    assert solid.volume == pytest.approx(6 * np.pi - 8 / 3, rel=0.005)


def test_a_real_face_that_just_passes_a_break_gets_an_ordinary_grid(data):
    mesh = g.tessellate(formats.read(data / "cad" / "step" / "parasolid_impeller.step"))
    assert len(mesh.faces) < 3000 and describe(mesh).open_edges == 0


def test_noise_along_an_edge_is_not_resolved_for_the_angle_limit():
    t = np.linspace(0, 1, 400)
    noisy = np.column_stack(
        [0.002 * t, 2e-6 * np.random.default_rng(0).normal(size=400) * np.sin(np.pi * t), 0 * t]
    )
    outline = [g.Curve(noisy, 3), g.Curve([noisy[-1], (0.5, 0.5, 0), (-0.5, 0.5, 0), noisy[0]], 1)]
    (face,) = g.trim(g.plane(), g.join(outline), [(0.9, -0.9, 0)])
    mesh = g.tessellate(as_trimmed(face, 4e-6), max_angle=np.radians(15))
    assert mesh.skipped == () and len(mesh.vertices) < 100
