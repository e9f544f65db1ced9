import re

import numpy as np
import pytest

from splinewright import formats
from splinewright import geometry as g
from splinewright.geometry import Curve, GeometryError, Surface, tessellate
from support.meshes import describe, farthest_from_mesh, to_polyline
from support.shapes import assert_close, hill, random_curve, random_surface, random_triangle, sample, wavy


def moved(shape, x=0, y=0, z=0):
    return shape.transform(np.hstack([np.eye(3), [[x], [y], [z]]]))


def assert_within(shapes, mesh, tolerance, count=90):
    """From the shapes to the mesh, whichever way its quads are split."""
    points = np.concatenate([sample(shape, count) for shape in shapes])
    other = np.concatenate(
        [mesh.faces[mesh.faces[:, 3] < 0, :3], mesh.quads[:, [1, 2, 3]], mesh.quads[:, [1, 3, 0]]]
    )
    for triangles in (mesh.triangles, other):
        assert farthest_from_mesh(points, mesh.vertices, triangles) <= mesh.deviation + 1e-12
    assert mesh.deviation <= tolerance


@pytest.mark.parametrize("seed", range(12))
def test_random_rational_patches_are_within_tolerance(seed):
    rng = np.random.default_rng(seed)
    shape = (
        random_surface(rng, spread=10, rational=True, rough=seed % 2 + 0.3)
        if seed % 3
        else random_triangle(rng, spread=10, rational=True)
    )
    tolerance = shape.size * 10 ** rng.uniform(-2.8, -1.5)
    mesh = tessellate(shape, tolerance)
    describe(mesh)
    assert_within([shape], mesh, tolerance)
    middles = mesh.vertices[rng.choice(mesh.triangles, 60)].mean(axis=1)
    assert g.closest_point(shape, middles).distance.max() <= tolerance


def test_a_narrow_bump_and_a_twisted_patch():
    flat = (
        g.plane(10, 10, 4, 3)
        .insert_knot([0.5, 0.503, 0.506, 0.509, 0.512], 0)
        .insert_knot([0.2, 0.21, 0.22, 0.23, 0.24], 1)
    )
    points = flat.points.copy()
    points[4, 4, 2] = 1
    bump = flat.with_points(points)
    assert_within([bump, bump.part(0.49, 0.52, 0).part(0.19, 0.25, 1)], tessellate(bump, 0.01), 0.01)
    assert_within([g.saddle(1, 1, 5)], tessellate(g.saddle(1, 1, 5), 0.005), 0.005)


def test_flat_directions_cost_nothing():
    assert len(tessellate(g.plane(2, 2, 4, 3), 1e-4).faces) == 1
    assert len(np.unique(tessellate(g.cylinder().elevate(2, 1), 1e-4).vertices[:, 2].round(9))) == 2


CLOSED = {
    "sphere": ([g.sphere()], 2),
    "inside out": ([g.sphere().reverse(0)], 2),
    "torus": ([g.torus()], 0),
    "can": ([g.cylinder(caps=True)], 2),
    "cone": ([g.cone(caps=True)], 2),
    "pieces, some turned": (
        [p.transpose() if k % 3 else p.reverse(1) for k, p in enumerate(g.sphere().to_beziers())],
        2,
    ),
    "one piece refined": (
        [p.elevate(2).subdivide(0, 2) if k == 3 else p for k, p in enumerate(g.torus().to_beziers())],
        0,
    ),
    "one piece split": ([*g.torus().to_beziers()[1:], *g.torus().to_beziers()[0].split(0.07, 0)], 0),
    "one piece as triangles": ([*g.torus().to_beziers()[1:], *g.to_triangles(g.torus().to_beziers()[0])], 0),
    "halves turned against each other": (
        [g.sphere().part(0, 0.5, 1), g.sphere().part(0.5, 1, 1).part(0.13, 1.13, 0)],
        2,
    ),
    "a thin ring": ([g.torus(1, 1e-4)], 0),
    "a thin lens": ([g.sphere().transform(np.diag([1, 1, 1e-4]))], 2),
    "an octahedron's skin": (
        g.pn_triangles(
            np.vstack([np.eye(3), -np.eye(3)]),
            [(0, 1, 2), (1, 3, 2), (3, 4, 2), (4, 0, 2), (1, 0, 5), (3, 1, 5), (4, 3, 5), (0, 4, 5)],
        ),
        2,
    ),
}


@pytest.mark.parametrize("name", CLOSED)
@pytest.mark.parametrize("density", [{"tolerance": 0.004}, {"tolerance": 5.0}, {"resolution": 5}], ids=str)
def test_closed_shapes_are_watertight_and_face_outward(name, density):
    shapes, euler = CLOSED[name]
    mesh = tessellate(shapes, **density)
    found = describe(mesh)
    assert (found.open_edges, found.euler, found.parts) == (0, euler, 1)
    assert found.volume > 0
    if density.get("tolerance") == 0.004:
        assert_within(shapes, mesh, 0.004, 25)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_size_does_not_matter(scale):
    mesh = tessellate(g.sphere(scale))
    assert describe(mesh)[:2] == (0, 2)
    assert len(mesh.faces) == len(tessellate(g.sphere()).faces)


def test_a_subdivided_triangle_beside_a_whole_one():
    first, second = g.to_triangles(hill())
    shapes = [first, *second.subdivide()[1:], *second.subdivide()[0].subdivide(2)]
    mesh = tessellate(shapes, 0.003)
    assert describe(mesh)[1:3] == (1, 1)
    assert_within(shapes, mesh, 0.003, 20)


def test_a_pillow_of_two_triangles():
    flat = g.flat_triangle()
    lift = np.outer(np.arange(10) == 5, [0, 0, 1])
    mesh = tessellate([flat.with_points(flat.points + lift), flat.with_points(flat.points - lift)], 0.02)
    assert describe(mesh)[:3] == (0, 2, 1)


def test_parts_that_touch_at_a_point_stay_apart():
    hourglass = g.revolve(Curve([(1, 0, -1), (0, 0, 0), (1, 0, 1)], 1))
    for shapes in ([g.sphere(), moved(g.sphere(), z=2)], [g.plane(), moved(g.plane(), 2, 2)], [hourglass]):
        assert describe(tessellate(shapes, 0.02)).parts == 2


def test_normals_are_exact_and_creases_sharp():
    ball = tessellate(g.sphere().reverse(1), 0.01)
    used = ball.faces >= 0
    assert_close(ball.normals[used], ball.vertices[ball.faces[used]], 1e-6)
    assert len(ball.sharp_edges) == 0
    assert len(ball.quads) > 0.8 * len(ball.faces)
    cone = tessellate(g.cone(caps=True), resolution=4)
    assert len(cone.sharp_edges) == 16
    assert_close(cone.vertices[cone.sharp_edges][..., 2], -1)
    assert len(cone.triangulated().sharp_edges) == 16


def test_uvs_never_wrap_and_pack_by_size():
    assert np.ptp(tessellate(g.torus(), resolution=4).uvs, axis=1).max() == pytest.approx(1 / 16)
    mesh = tessellate([g.plane(4, 1), moved(g.plane(1, 1), z=1)], resolution=1)
    uvs = mesh.packed_uvs()
    (wide, small), low, high = np.ptp(uvs, axis=1), uvs.min(axis=1), uvs.max(axis=1)
    assert_close(wide / small, [4, 1])
    assert uvs.min() >= 0 and uvs.max() <= 1
    assert ((high[0] <= low[1]) | (high[1] <= low[0])).any()


@pytest.mark.parametrize("shape", [g.sphere(), g.spherical_triangle()], ids=repr)
def test_limits_on_angle_and_edge(shape):
    mesh = tessellate(shape, 0.01, max_edge=0.1)
    corners = mesh.vertices[mesh.triangles]
    assert np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max() <= 0.1
    mesh = tessellate(shape, 0.01, max_angle=np.radians(4))
    normals = mesh.vertices[mesh.faces[:, :3]]
    assert (normals[:, 0] * normals[:, 1]).sum(axis=1).min() >= np.cos(np.radians(4))


def test_a_resolution_gives_an_even_grid():
    mesh = tessellate(hill(), resolution=8)
    assert (len(mesh.vertices), len(mesh.quads), len(mesh.triangles)) == (81, 64, 128)
    assert farthest_from_mesh(sample(hill(), 60), mesh.vertices, mesh.triangles) == pytest.approx(
        mesh.deviation, rel=0.2
    )


@pytest.mark.parametrize("shape", [g.sphere(), g.spherical_triangle(), g.circle()], ids=repr)
def test_too_many_faces_are_refused_with_advice(shape, monkeypatch):
    with pytest.raises(GeometryError, match="limit is 4,000,000"):
        tessellate(shape, 1e-13)
    monkeypatch.setattr("splinewright.geometry.meshing.density.MAX_FACES", 3000)
    with pytest.raises(GeometryError, match="Try a tolerance") as caught:
        tessellate(shape, 1e-9)
    mesh = tessellate(shape, float(re.search(r"tolerance of (\S+)", str(caught.value))[1]))
    assert 500 < len(mesh.faces) + len(mesh.edges) <= 3000


def test_progress_rises_to_one():
    shares = []
    tessellate(g.torus(), 1e-4, progress=shares.append)
    assert len(shares) > 5 and shares == sorted(shares) and shares[-1] == 1


@pytest.mark.parametrize("name", ["teapot", "teacup", "teaspoon"])
def test_the_teaset(data, name):
    shapes = formats.read(data / "newell" / name)
    mesh = tessellate(shapes, 0.001)
    assert describe(mesh).parts == {"teapot": 4, "teacup": 2, "teaspoon": 1}[name]
    assert len(mesh.triangles) <= 60_000
    assert_within(shapes, mesh, 0.001, 30)


@pytest.mark.parametrize("seed", range(10))
def test_polylines_are_within_tolerance(seed):
    curve = random_curve(np.random.default_rng(seed), spread=10)
    mesh = tessellate(curve, 0.002)
    assert len(mesh.edges) == len(mesh.vertices) - (not curve.periodic)
    line = mesh.vertices[np.append(mesh.edges[:, 0], mesh.edges[-1, 1])]
    assert to_polyline(sample(curve, 600), line).max() <= mesh.deviation + 1e-12 <= 0.002


def test_even_spacing():
    mesh = tessellate(wavy(), spacing=0.25)
    steps = np.diff(wavy().length_at(mesh.vertex_parameters[:, 0]))
    assert np.ptp(steps) < 1e-9 and steps[0] == pytest.approx(0.25, rel=0.03)


def test_tubes():
    ring = tessellate(g.circle(), 0.002, profile="tube", radius=0.25)
    assert describe(ring)[:2] == (0, 0)
    assert farthest_from_mesh(sample(g.torus(), 70), ring.vertices, ring.triangles) <= ring.deviation <= 0.002
    elbow = tessellate(Curve([(0, 0), (2, 0), (2, 2)], 1), profile="tube", sides=4, radius=0.5)
    assert describe(elbow)[:2] == (0, 2)
    assert describe(elbow).volume == pytest.approx(4 * 0.5)
    assert len(elbow.sharp_edges) >= 8
    assert describe(tessellate(wavy(), profile="tube", sides=7, caps=False)).open_edges == 14
    horn = tessellate(wavy(radii=[0, 1, 2, 2, 1, 3]), profile="tube")
    assert describe(horn)[:2] == (0, 2)
    assert_close(np.linalg.norm(horn.vertices[-2] - wavy().points[-1]), 0.3)


def test_a_knotted_tube_has_no_twist_at_its_seam():
    mesh = tessellate(g.preset_curve("trefoil"), spacing=0.05, profile="tube", sides=8, radius=0.1)
    assert describe(mesh)[:2] == (0, 0)
    assert (
        np.linalg.norm(mesh.vertices[mesh.quads[:, 1]] - mesh.vertices[mesh.quads[:, 2]], axis=1).max() < 0.07
    )


def test_a_ribbon_lies_flat_and_follows_tilt():
    mesh = tessellate(Curve([(0, 0), (0, 4)], 1, tilts=[0, np.pi / 2]), profile="ribbon", radius=1)
    assert_close(mesh.vertices[[0, 1, -2, -1]], [(-1, 0, 0), (1, 0, 0), (0, 4, 1), (0, 4, -1)])
    a, b, c = mesh.vertices[mesh.faces[0, :3]]
    assert np.cross(b - a, c - a)[2] > 0 and mesh.normals[0, 0, 2] == pytest.approx(1)


def test_filling_with_holes_and_islands():
    square = Curve([(-4, -3), (-4, 3), (0, 3), (4, 3), (4, -3)], 1, periodic=True)
    curves = [
        moved(g.circle(1.5), -2),
        square,
        moved(g.circle(), 2),
        moved(g.circle(0.5), -2),
        moved(g.circle(), z=3),
    ]
    turn = np.linalg.qr(np.random.default_rng(2).normal(size=(3, 3)))[0]
    found = describe(tessellate([curve.transform(turn) for curve in curves], 1e-4, fill=True))
    assert (found.parts, found.euler) == (3, 1)
    assert found.area == pytest.approx(48 + np.pi * (0.25 - 2.25), rel=1e-4)


@pytest.mark.parametrize(
    ("shapes", "options", "message"),
    [
        ([], {}, "at least one shape"),
        (["sphere"], {}, "Curve or Surface or Triangle"),
        (hill(), {"tolerance": 0}, "above zero"),
        (hill(), {"tolerance": 1, "resolution": 2}, "got both"),
        (hill(), {"resolution": 100_000}, "Try a resolution"),
        (Surface(np.zeros((4, 4, 3))), {}, "nothing to mesh"),
        (Surface(hill().points * [1, 0, 0]), {}, "nothing to mesh"),
        (wavy(), {"fill": True}, "closed curve"),
        (wavy(periodic=True), {"fill": True}, "not flat"),
        ([g.circle(), moved(g.circle(), 1)], {"fill": True}, "outlines cross"),
        (wavy(), {"spacing": 1e-9}, "Try a spacing"),
    ],
)
def test_bad_requests_name_their_cause(shapes, options, message):
    with pytest.raises(GeometryError, match=message):
        tessellate(shapes, **options)
