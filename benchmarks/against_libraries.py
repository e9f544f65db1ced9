"""Geometry beside scipy, Splipy, bezier and OpenCASCADE. Each race first checks that results agree."""

from importlib.util import find_spec

import numpy as np
import splipy
from scipy.interpolate import BSpline

import models
from measure import race, row
from splinewright import geometry


def agree(ours: np.ndarray, theirs: np.ndarray) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-9)


def in_splipy(shape: geometry.Curve | geometry.Surface) -> splipy.SplineObject:
    if isinstance(shape, geometry.Curve):
        return splipy.Curve(splipy.BSplineBasis(4, shape.knots), shape.homogeneous.copy(), True)
    bases = (splipy.BSplineBasis(4, knots) for knots in shape.knots)
    return splipy.Surface(*bases, shape.homogeneous.swapaxes(0, 1).reshape(-1, 4), True)


def curves() -> None:
    curve = models.curve(100)
    peer = BSpline(curve.knots, curve.homogeneous.copy(), 3)

    def theirs(t: np.ndarray | float) -> np.ndarray:
        rows = peer(t)
        return rows[..., :3] / rows[..., 3:]

    for order, t, goal in (("ascending", np.linspace(0, 1, 10**6), 5), ("random", models.random(10**6), 1.5)):
        race(
            f"Rational cubic, 100 points, 1e6 {order} parameters",
            "scipy",
            lambda t=t: curve.evaluate(t),
            lambda t=t: theirs(t),
            goal,
            agree,
        )
    singles = models.random(10_000).tolist()
    race(
        "The same, 10,000 calls of one parameter",
        "scipy",
        lambda: [curve.evaluate(t) for t in singles],
        lambda: [theirs(t) for t in singles],
        0.5,
        agree,
    )


def patches() -> None:
    surface, t = models.surface(32), np.linspace(0, 1, 1000)
    peer = in_splipy(surface)
    race(
        "Rational bicubic, 32×32 net, 1000×1000 grid",
        "Splipy",
        lambda: surface.evaluate_grid(t, t),
        lambda: peer(t, t),
        2,
        agree,
    )
    if not find_spec("bezier"):
        row("Degree 5 triangle", True, "`bezier` has no build for this Python")
        return
    import bezier

    triangle, places = (
        geometry.Triangle(models.random(21, 3)),
        np.random.default_rng(0).dirichlet([1, 1, 1], 500_000),
    )
    other, columns = bezier.Triangle(triangle.points.T, 5), np.asfortranarray(places)
    race(
        "Degree 5 triangle, 500,000 points",
        "`bezier`",
        lambda: triangle.evaluate(places),
        lambda: other.evaluate_barycentric_multi(columns, False).T,
        1.5,
        agree,
    )


def refinement() -> None:
    for name, shape in (("cubic of 1,000 points", models.curve(1000)), ("64×64 surface", models.surface(64))):
        peer = in_splipy(shape)
        once = [1] * peer.pardim
        for verb, ours, theirs in (
            ("Elevate", shape.elevate, lambda peer=peer, once=once: peer.clone().raise_order(*once)),
            ("Subdivide", shape.subdivide, lambda peer=peer, once=once: peer.clone().refine(*once)),
        ):
            race(
                f"{verb} a {name}",
                "Splipy",
                ours,
                theirs,
                3,
                lambda a, b: agree(a.homogeneous, b.controlpoints),
            )


def meshing() -> None:
    from OCP.BRep import BRep_Builder, BRep_Tool
    from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace
    from OCP.BRepMesh import BRepMesh_IncrementalMesh
    from OCP.BRepTools import BRepTools
    from OCP.collections import Array2_gp_Pnt
    from OCP.Geom import Geom_BezierSurface
    from OCP.gp import gp_Pnt
    from OCP.TopLoc import TopLoc_Location
    from OCP.TopoDS import TopoDS_Compound

    name, shapes = models.model()
    builder, compound, faces = BRep_Builder(), TopoDS_Compound(), []
    builder.MakeCompound(compound)
    for shape in shapes:
        poles = Array2_gp_Pnt(1, 4, 1, 4)
        for u, v in np.ndindex(4, 4):
            poles.SetValue(u + 1, v + 1, gp_Pnt(*shape.points[u, v]))
        faces.append(BRepBuilderAPI_MakeFace(Geom_BezierSurface(poles), 1e-7).Face())
        builder.Add(compound, faces[-1])

    def theirs() -> None:
        BRepTools.Clean_s(compound)
        BRepMesh_IncrementalMesh(compound, 0.001, False, 0.5, False)

    race(
        f"Mesh the {name} to 0.001",
        "OpenCASCADE",
        lambda: geometry.tessellate(shapes, 0.001).triangles,
        theirs,
        3,
        traced=False,
    )
    meshes = [BRep_Tool.Triangulation_s(face, TopLoc_Location()) for face in faces]
    nodes = np.array([mesh.Node(index + 1).Coord() for mesh in meshes for index in range(mesh.NbNodes())])
    mesh, other = geometry.tessellate(shapes, 0.001), sum(mesh.NbTriangles() for mesh in meshes)
    np.testing.assert_allclose(np.ptp(mesh.vertices, axis=0), np.ptp(nodes, axis=0), atol=0.002)
    count = len(mesh.triangles)
    row(
        "The same, in triangles",
        count <= 60_000,
        "OpenCASCADE",
        f"{count:,}",
        f"{other:,}",
        "",
        f"**{other / count:.2f}**",
        "at most 60,000",
    )
