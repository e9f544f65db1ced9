"""OpenCASCADE as an oracle."""

import numpy as np
from OCP.BRepAlgoAPI import BRepAlgoAPI_Common, BRepAlgoAPI_Cut
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace
from OCP.BRepGProp import BRepGProp
from OCP.collections import Array1_double, Array1_int, Array2_double, Array2_gp_Pnt
from OCP.Geom import Geom_BSplineSurface
from OCP.gp import gp_Ax2, gp_Dir, gp_Pnt
from OCP.GProp import GProp_GProps


def area_of(shape):
    found = GProp_GProps()
    BRepGProp.SurfaceProperties_s(shape, found, 1e-7)
    return found.Mass()


def volume_of(shape):
    found = GProp_GProps()
    BRepGProp.VolumeProperties_s(shape, found, 1e-7)
    return found.Mass()


def axes(origin, direction):
    return gp_Ax2(gp_Pnt(*origin), gp_Dir(*direction))


def cut(shape, tool):
    return BRepAlgoAPI_Cut(shape, tool).Shape()


def common(shape, tool):
    return BRepAlgoAPI_Common(shape, tool).Shape()


def _listed(kind, values):
    array = kind(1, len(values))
    for place, value in enumerate(values.tolist(), 1):
        array.SetValue(place, value)
    return array


def face_from(surface):
    surface = surface.clamp()
    rows, columns = surface.weights.shape
    points, weights = Array2_gp_Pnt(1, rows, 1, columns), Array2_double(1, rows, 1, columns)
    for i, j in np.ndindex(rows, columns):
        points.SetValue(i + 1, j + 1, gp_Pnt(*surface.points[i, j]))
        weights.SetValue(i + 1, j + 1, surface.weights[i, j])
    breaks, repeats = zip(*(np.unique(knots, return_counts=True) for knots in surface.knots), strict=True)
    knots = [_listed(Array1_double, values) for values in breaks] + [
        _listed(Array1_int, values) for values in repeats
    ]
    return BRepBuilderAPI_MakeFace(Geom_BSplineSurface(points, weights, *knots, *surface.degree), 1e-7).Face()
