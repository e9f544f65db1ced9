"""Assemblies with names and styles, as OpenCASCADE writes and reads them."""

import numpy as np
from OCP.gp import gp_Trsf, gp_Vec
from OCP.Quantity import Quantity_Color, Quantity_ColorRGBA, Quantity_TOC_sRGB
from OCP.STEPCAFControl import STEPCAFControl_Reader, STEPCAFControl_Writer
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDocStd import TDocStd_Document
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_ColorSurf, XCAFDoc_DocumentTool
from OCP.XCAFPrs import XCAFPrs_DocumentExplorer, XCAFPrs_DocumentExplorerFlags_OnlyLeafNodes

from support import cad


class Assembly:
    def __init__(self):
        self.document = TDocStd_Document(TCollection_ExtendedString("XmlOcaf"))
        self.shapes = XCAFDoc_DocumentTool.ShapeTool_s(self.document.Main())
        self.colours = XCAFDoc_DocumentTool.ColorTool_s(self.document.Main())

    def named(self, label, name):
        if name:
            TDataStd_Name.Set_s(label, TCollection_ExtendedString(name, True))
        return label

    def part(self, shape, name):
        return self.named(self.shapes.AddShape(shape, False), name)

    def group(self, name):
        return self.named(self.shapes.NewShape(), name)

    def add(self, group, member, position=(0, 0, 0), name=None):
        motion = gp_Trsf()
        motion.SetTranslationPart(gp_Vec(*position))
        return self.named(self.shapes.AddComponent(group, member, TopLoc_Location(motion)), name)

    def paint(self, label, red, green, blue, alpha=1.0):
        colour = Quantity_ColorRGBA(Quantity_Color(red, green, blue, Quantity_TOC_sRGB), alpha)
        self.colours.SetColor(label, colour, XCAFDoc_ColorSurf)

    def hide(self, label):
        self.colours.SetVisibility(label, False)

    def write(self, path):
        self.shapes.UpdateAssemblies()
        writer = STEPCAFControl_Writer()
        writer.Transfer(self.document)
        writer.Write(str(path))
        return path


def leaves_in(path):
    """For each copy of each part: its name, its product's, its colour, its position and its volume."""
    assembly, reader = Assembly(), STEPCAFControl_Reader()
    reader.ReadFile(str(path))
    reader.Transfer(assembly.document)

    def name_of(label):
        found = TDataStd_Name()
        return found.Get().ToExtString() if label.FindAttribute(TDataStd_Name.GetID_s(), found) else ""

    leaves = []
    explorer = XCAFPrs_DocumentExplorer(assembly.document, XCAFPrs_DocumentExplorerFlags_OnlyLeafNodes)
    while explorer.More():
        node = explorer.Current()
        colour = None
        if node.Style.IsSetColorSurf():
            rgba = node.Style.GetColorSurfRGBA()
            colour = tuple(np.round([*rgba.GetRGB().Values(Quantity_TOC_sRGB), rgba.Alpha()], 2))
        position = np.round(node.Location.Transformation().TranslationPart().Coord(), 3)
        volume = cad.volume_of(assembly.shapes.GetShape_s(node.RefLabel))
        leaves.append((name_of(node.Label), name_of(node.RefLabel), colour, tuple(position), volume))
        explorer.Next()
    return leaves
