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
