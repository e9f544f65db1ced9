import numpy as np
import pytest

from splinewright import formats
from splinewright import geometry as g
from splinewright.geometry import Curve, tessellate
from support.meshes import describe, farthest_from_mesh, moved
from support.shapes import hill, random_surface, random_triangle, sample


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


@pytest.mark.parametrize("name", ["teapot", "teacup", "teaspoon"])
def test_the_teaset(data, name):
    shapes = formats.read(data / "newell" / name)
    mesh = tessellate(shapes, 0.001)
    assert describe(mesh).parts == {"teapot": 4, "teacup": 2, "teaspoon": 1}[name]
    assert len(mesh.triangles) <= 60_000
    assert_within(shapes, mesh, 0.001, 30)


@pytest.mark.parametrize("seed", range(6))
def test_a_flat_top_between_a_pole_and_a_crease_is_flat_after_a_trim(seed):
    x, y, radius = np.random.default_rng(seed).uniform((-1, -0.3, 0.3), (1, 0.3, 0.6)).round(1)
    boss = g.revolve(g.Curve([(0, 0, 0), (radius, 0, 0), (radius, 0, 1), (0, 0, 1)], 1)).move((x, y, -0.2))
    boss = boss.with_points(boss.points.astype(np.float32), boss.weights.astype(np.float32))
    for piece in g.trim([boss], [g.plane(4, 2).move((0, 0, 0.3))]):
        mesh = g.tessellate(piece, resolution=12)
        flat = np.ptp(mesh.vertices[mesh.faces[:, :3], 2], axis=1) < 1e-9
        assert flat.any() and np.abs(mesh.normals[flat, :3, 2]).min() > 1 - 1e-9
