"""What OpenCASCADE finds in a CAD file, in millimetres. `cad_library.py` compares our figures with these."""

from collections.abc import Iterator
from pathlib import Path
from time import process_time

from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepGProp import BRepGProp
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.GProp import GProp_GProps
from OCP.IGESControl import IGESControl_Reader
from OCP.Message import Message
from OCP.STEPControl import STEPControl_Reader
from OCP.TopAbs import TopAbs_FACE, TopAbs_ShapeEnum, TopAbs_SOLID
from OCP.TopExp import TopExp_Explorer
from OCP.TopoDS import TopoDS_Shape


def read(path: Path) -> TopoDS_Shape:
    Message.DefaultMessenger_s().ChangePrinters().Clear()
    reader = (IGESControl_Reader if path.suffix.lower() in (".igs", ".iges") else STEPControl_Reader)()
    reader.ReadFile(str(path))
    reader.TransferRoots()
    return reader.OneShape()


def members(shape: TopoDS_Shape, kind: TopAbs_ShapeEnum) -> Iterator[TopoDS_Shape]:
    explorer = TopExp_Explorer(shape, kind)
    while explorer.More():
        yield explorer.Current()
        explorer.Next()


def area(shape: TopoDS_Shape) -> float:
    properties = GProp_GProps()
    BRepGProp.SurfaceProperties_s(shape, properties)
    return properties.Mass()


def volume(shape: TopoDS_Shape) -> float:
    properties = GProp_GProps()
    BRepGProp.VolumeProperties_s(shape, properties)
    return properties.Mass()


def figures(path: Path) -> dict:
    start = process_time()
    shape = read(path)
    seconds = process_time() - start
    return {
        "seconds": seconds,
        "faces": sum(1 for _ in members(shape, TopAbs_FACE)),
        "area": area(shape),
        "volumes": [volume(solid) for solid in members(shape, TopAbs_SOLID)],
    }


def meshed_figures(path: Path, size: float) -> dict:
    """From a fine mesh, which OpenCASCADE's quick integration may be far from. Also whether it finds its own
    result valid."""
    shape = read(path)
    is_valid = BRepCheck_Analyzer(shape).IsValid()
    BRepMesh_IncrementalMesh(shape, 1e-4 * size, False, 0.1, False)
    properties = GProp_GProps()
    BRepGProp.SurfaceProperties_s(shape, properties, False, True)
    volumes = []
    for solid in members(shape, TopAbs_SOLID):
        solid_properties = GProp_GProps()
        BRepGProp.VolumeProperties_s(solid, solid_properties, False, False, True)
        volumes.append(solid_properties.Mass())
    return {"area": properties.Mass(), "volumes": volumes, "valid": is_valid}
