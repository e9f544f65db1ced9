"""OpenCASCADE as an oracle."""

import numpy as np
from OCP.BRepAlgoAPI import BRepAlgoAPI_Common, BRepAlgoAPI_Cut
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeFace
from OCP.BRepGProp import BRepGProp
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox, BRepPrimAPI_MakeCylinder
from OCP.collections import Array1_double, Array1_int, Array2_double, Array2_gp_Pnt
from OCP.Geom import Geom_BSplineSurface
from OCP.gp import gp_Ax1, gp_Ax2, gp_Dir, gp_Pnt, gp_Trsf, gp_Vec
from OCP.GProp import GProp_GProps
from OCP.IGESControl import IGESControl_Reader, IGESControl_Writer
from OCP.Quantity import Quantity_Color, Quantity_TOC_sRGB
from OCP.STEPCAFControl import STEPCAFControl_Writer
from OCP.STEPControl import STEPControl_AsIs, STEPControl_Reader, STEPControl_Writer
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDocStd import TDocStd_Document
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_ColorSurf, XCAFDoc_DocumentTool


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


def read_step(path):
    reader = STEPControl_Reader()
    reader.ReadFile(str(path))
    reader.TransferRoots()
    return reader.OneShape()


def read_any(path):
    if path.suffix in (".step", ".stp"):
        return read_step(path)
    reader = IGESControl_Reader()
    reader.ReadFile(str(path))
    reader.TransferRoots()
    return reader.OneShape()


def count_of(shape, kind):
    explorer, count = TopExp_Explorer(shape, kind), 0
    while explorer.More():
        count += 1
        explorer.Next()
    return count


def write_step(path, shape):
    writer = STEPControl_Writer()
    writer.Transfer(shape, STEPControl_AsIs)
    writer.Write(str(path))
    return path


def write_iges(path, shape, as_solid=False, unit="MM"):
    writer = IGESControl_Writer(unit, int(as_solid))
    writer.AddShape(shape)
    writer.ComputeModel()
    writer.Write(str(path))
    return path


def drilled_block():
    """40 by 30 by 10 mm, with a hole of radius 5."""
    drill = BRepPrimAPI_MakeCylinder(axes((20, 15, -1), (0, 0, 1)), 5, 12).Shape()
    return cut(BRepPrimAPI_MakeBox(40, 30, 10).Shape(), drill)


def write_cart(path):
    """An orange block, and twice an axle with two wheels of radius 5 and width 2, at y = 0 and y = 100."""
    document = TDocStd_Document(TCollection_ExtendedString("XmlOcaf"))
    shapes = XCAFDoc_DocumentTool.ShapeTool_s(document.Main())

    def named(label, name):
        TDataStd_Name.Set_s(label, TCollection_ExtendedString(name, True))
        return label

    def add(whole, part, place, turn=0):
        motion = gp_Trsf()
        motion.SetRotation(gp_Ax1(gp_Pnt(), gp_Dir(0, 1, 0)), turn)
        motion.SetTranslationPart(gp_Vec(*place))
        shapes.AddComponent(whole, part, TopLoc_Location(motion))

    block = named(shapes.AddShape(drilled_block(), False), "Кузов")
    wheel = named(shapes.AddShape(BRepPrimAPI_MakeCylinder(5, 2).Shape(), False), "車輪")
    axle, cart = named(shapes.NewShape(), "Axle"), named(shapes.NewShape(), "Cart")
    for x in (-10, 50):
        add(axle, wheel, (x, 0, 0), np.pi / 2)
    for part, y in ((block, 30), (axle, 0), (axle, 100)):
        add(cart, part, (0, y, 0))
    shapes.UpdateAssemblies()
    orange = Quantity_Color(1, 0.4, 0.2, Quantity_TOC_sRGB)
    XCAFDoc_DocumentTool.ColorTool_s(document.Main()).SetColor(block, orange, XCAFDoc_ColorSurf)
    writer = STEPCAFControl_Writer()
    writer.Transfer(document)
    writer.Write(str(path))
    return path
