import numpy as np

from splinewright import geometry as g
from support.meshes import describe, farthest_from_mesh

FRAME = g.Curve([(0, 0), (1, 0), (1, 1), (0, 1)], 1, periodic=True)


def disc(u, v, radius):
    return g.circle(radius).move((u, v))


def measured(shapes, tolerance=2e-4):
    return describe(g.tessellate(shapes, tolerance))


def cutting_plane(point, normal):
    normal = np.array(normal) / np.linalg.norm(normal)
    across = np.cross(normal, np.eye(3)[np.abs(normal).argmin()])
    axes = np.column_stack([across, np.cross(normal, across), normal, point])
    return g.plane(30, 30).transform(axes)


def assert_within(face, mesh, tolerance):
    u, v = (np.random.default_rng(seed).uniform(*ends, 1500) for seed, ends in enumerate(face.domain))
    edges = [edge.evaluate(np.linspace(*edge.domain, 157)) for edge in face.boundaries()]
    points = np.concatenate([face.evaluate(u, v)[face.contains(u, v)], *edges])
    assert farthest_from_mesh(points, mesh.vertices, mesh.triangles) <= tolerance
    assert mesh.deviation <= 1.03 * tolerance


def rect(x, y):
    return g.Curve(np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (x / 2, y / 2), 1, periodic=True)


def block(x, y, z):
    return g.cap(g.extrude(rect(x, y).move((0, 0, -z / 2)), (0, 0, z)))


def mug_body():
    profile = g.Curve([(0, 0, 0), (0.9, 0, 0), (1, 0, 2.3), (0.9, 0, 2.3), (0.8, 0, 0.2), (0, 0, 0.2)], 1)
    return g.revolve(g.fillet(profile, 0.1, limit=True))


def mug_handle():
    path = g.Curve([(0.93, 0, 1.9), (1.4, 0, 1.9), (2.2, 0, 1.3), (1.4, 0, 0.6), (0.87, 0, 0.6)])
    return g.sweep(g.ellipse(0.17, 0.09), path)


def halves(patches, point, normal, knife_size=1.0):
    """The solids behind a plane and in front of it. Faces that lie in the plane give way to lids."""
    point, normal = np.array(point, float), np.array(normal) / np.linalg.norm(normal)
    pieces = g.trim(patches, cutting_plane(point, normal).scale(knife_size, point))
    mesh = g.tessellate(pieces, resolution=2)
    heights = (mesh.vertices[mesh.faces[:, :3]].mean(axis=1) - point) @ normal
    size = np.ptp(mesh.vertices, axis=0).max()
    means = np.array([heights[mesh.face_shapes == index].mean() for index in range(len(pieces))])
    sides = [
        [piece for piece, mean in zip(pieces, means, strict=True) if sign * mean > 1e-7 * size]
        for sign in (-1, 1)
    ]
    return [g.Solid(g.cap(side)) for side in sides]


def assert_watertight(solid, euler=None):
    """Its mesh is closed, and has its volume."""
    found = describe(g.tessellate(solid, 2e-4 * np.linalg.norm(np.diff(g.bounds(solid), axis=0))))
    assert found.open_edges == 0 and abs(found.volume - solid.volume) <= 1e-2 * solid.volume
    assert euler is None or found.euler == euler


def pipe_tee(radius, run_turn=0.0, branch_turn=0.0):
    """The run has a radius of 1. The turns only move the seams."""
    run = g.cylinder(1, 4).rotate(run_turn).rotate(np.pi / 2, "Y")
    branch = g.cylinder(radius, 2).rotate(branch_turn).move((0, 0, 1))
    return g.trim([run, branch], [run, branch], remove=[(0, 0, 1), (radius, 0, 0.05), (-radius, 0, 0.05)])
