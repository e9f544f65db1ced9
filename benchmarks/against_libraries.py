"""Geometry beside scipy, Splipy, bezier, numpy and OpenCASCADE. A peer is imported only for its race."""

import tempfile
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import models
from measure import Race, row
from splinewright import formats, geometry

_folder = tempfile.TemporaryDirectory()


def agree(ours: np.ndarray, theirs: np.ndarray) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-9)


def _in_splipy(shape: geometry.Curve | geometry.Surface):
    import splipy

    if isinstance(shape, geometry.Curve):
        return splipy.Curve(splipy.BSplineBasis(4, shape.knots), shape.homogeneous.copy(), True)
    bases = (splipy.BSplineBasis(4, knots) for knots in shape.knots)
    return splipy.Surface(*bases, shape.homogeneous.swapaxes(0, 1).reshape(-1, 4), True)


def _in_scipy(curve: geometry.Curve) -> Callable[[np.ndarray | float], np.ndarray]:
    from scipy.interpolate import BSpline

    spline = BSpline(curve.knots, curve.homogeneous.copy(), 3)

    def evaluate(t: np.ndarray | float) -> np.ndarray:
        rows = spline(t)
        return rows[..., :3] / rows[..., 3:]

    return evaluate


def _evaluating(order: str, t: np.ndarray, goal: float) -> Race:
    curve = models.curve(100)
    name = f"Rational cubic, 100 points, 1e6 {order} parameters"
    return Race(name, "scipy", partial(curve.evaluate, t), partial(_in_scipy(curve), t), goal, agree)


def ascending() -> Race:
    return _evaluating("ascending", np.linspace(0, 1, 10**6), 10)


def scattered() -> Race:
    return _evaluating("random", models.random(10**6), 3)


def singly() -> Race:
    curve, singles = models.curve(100), models.random(10_000).tolist()
    peer = _in_scipy(curve)
    return Race(
        "The same, 10,000 calls of one parameter",
        "scipy",
        lambda: [curve.evaluate(t) for t in singles],
        lambda: [peer(t) for t in singles],
        0.5,
        agree,
    )


def grid() -> Race:
    surface, t = models.surface(32), np.linspace(0, 1, 1000)
    name = "Rational bicubic, 32×32 net, 1000×1000 grid"
    return Race(
        name, "Splipy", partial(surface.evaluate_grid, t, t), partial(_in_splipy(surface), t, t), 4, agree
    )


def triangle() -> Race:
    import bezier

    patch = geometry.Triangle(models.random(21, 3))
    places = np.random.default_rng(0).dirichlet([1, 1, 1], 500_000)
    other, columns = bezier.Triangle(patch.points.T, 5), np.asfortranarray(places)
    return Race(
        "Degree 5 triangle, 500,000 points",
        "`bezier`",
        lambda: patch.evaluate(places),
        lambda: other.evaluate_barycentric_multi(columns, False).T,
        4,
        agree,
    )


def _refining(name: str, shape: geometry.Curve | geometry.Surface, ours: str, theirs: str) -> Race:
    peer = _in_splipy(shape)
    return Race(
        f"{ours.title()} a {name}",
        "Splipy",
        getattr(shape, ours),
        lambda: getattr(peer.clone(), theirs)(*[1] * peer.pardim),
        3,
        lambda first, second: agree(first.homogeneous, second.controlpoints),
    )


def elevate_curve() -> Race:
    return _refining("cubic of 1,000 points", models.curve(1000), "elevate", "raise_order")


def elevate_surface() -> Race:
    return _refining("64×64 surface", models.surface(64), "elevate", "raise_order")


def subdivide_surface() -> Race:
    return _refining("64×64 surface", models.surface(64), "subdivide", "refine")


def subdivide_curve() -> Race:
    import opencascade

    curve = models.curve(1000)
    return Race(
        "Subdivide a cubic of 1,000 points",
        "OpenCASCADE",
        curve.subdivide,
        opencascade.subdividing(curve),
        None,
        lambda ours, theirs: agree(ours.points, opencascade.points_of(theirs)),
        traced=False,
    )


def table() -> Race:
    np.savetxt(path := Path(_folder.name, "points.txt"), models.random(10**6, 3), "%.6f")
    return Race(
        "Read a table of a million points",
        "`numpy.loadtxt`",
        partial(formats.read, path),
        partial(np.loadtxt, path),
        1 / 2.5,
        lambda ours, theirs: agree(ours[0].points, theirs),
    )


def same_size(vertices: np.ndarray, meshes: list[object]) -> None:
    import opencascade

    np.testing.assert_allclose(
        np.ptp(vertices, axis=0), np.ptp(opencascade.nodes_of(meshes), axis=0), atol=0.002
    )


def meshing() -> Race:
    import opencascade

    name, shapes = models.model()
    return Race(
        f"Mesh the {name} to 0.001",
        "OpenCASCADE, one thread",
        partial(geometry.tessellate, shapes, 0.001),
        opencascade.meshing(shapes, 0.001, False),
        3,
        lambda ours, theirs: same_size(ours.vertices, theirs),
        traced=False,
    )


def triangle_counts() -> None:
    race = meshing()
    ours, theirs = len(race.ours().triangles), sum(mesh.NbTriangles() for mesh in race.theirs())
    cells = f"{ours:,}", f"{theirs:,}", "", f"**{theirs / ours:.1f}**", "60,000"
    row("The same, in triangles", ours <= 60_000, "OpenCASCADE", *cells)


# `bezier` has no build for every Python.
RACES = [ascending, scattered, singly, grid, *[triangle] * bool(find_spec("bezier")), elevate_curve]
RACES += [subdivide_curve, elevate_surface, subdivide_surface, table, meshing]
