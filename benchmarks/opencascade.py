"""The same work in OpenCASCADE."""

from collections.abc import Callable

import numpy as np
from OCP.BRep import BRep_Builder, BRep_Tool
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.BRepTools import BRepTools
from OCP.collections import Array1_double, Array1_gp_Pnt, Array1_int, Array2_gp_Pnt
from OCP.Geom import Geom_BezierSurface, Geom_BSplineCurve
from OCP.gp import gp_Pnt
from OCP.Poly import Poly_Triangulation
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS_Compound

from splinewright import geometry


def meshing(
    shapes: list[geometry.Surface], tolerance: float, parallel: bool
) -> Callable[[], list[Poly_Triangulation]]:
    """For bicubic Bézier patches."""
    builder, compound, faces = BRep_Builder(), TopoDS_Compound(), []
    builder.MakeCompound(compound)
    for shape in shapes:
        poles = Array2_gp_Pnt(1, 4, 1, 4)
        for u, v in np.ndindex(4, 4):
            poles.SetValue(u + 1, v + 1, gp_Pnt(*shape.points[u, v]))
        faces.append(BRepBuilderAPI_MakeFace(Geom_BezierSurface(poles), 1e-7).Face())
        builder.Add(compound, faces[-1])

    def work() -> list[Poly_Triangulation]:
        BRepTools.Clean_s(compound)
        BRepMesh_IncrementalMesh(compound, tolerance, False, 0.5, parallel)
        return [BRep_Tool.Triangulation_s(face, TopLoc_Location()) for face in faces]

    return work


def nodes_of(meshes: list[Poly_Triangulation]) -> np.ndarray:
    return np.array([mesh.Node(index + 1).Coord() for mesh in meshes for index in range(mesh.NbNodes())])


def _array(kind: type, values: list[object]) -> object:
    array = kind(1, len(values))
    for place, value in enumerate(values, 1):
        array.SetValue(place, value)
    return array


def subdividing(curve: geometry.Curve) -> Callable[[], Geom_BSplineCurve]:
    breaks, repeats = np.unique(curve.knots, return_counts=True)
    original = Geom_BSplineCurve(
        _array(Array1_gp_Pnt, [gp_Pnt(*point) for point in curve.points]),
        _array(Array1_double, curve.weights.tolist()),
        _array(Array1_double, breaks.tolist()),
        _array(Array1_int, repeats.tolist()),
        curve.degree,
    )
    middles = _array(Array1_double, ((breaks[1:] + breaks[:-1]) / 2).tolist())
    once = _array(Array1_int, [1] * (len(breaks) - 1))

    def work() -> Geom_BSplineCurve:
        copy = original.Copy()
        copy.InsertKnots(middles, once)
        return copy

    return work


def points_of(curve: Geom_BSplineCurve) -> np.ndarray:
    return np.array([curve.Pole(index + 1).Coord() for index in range(curve.NbPoles())])
