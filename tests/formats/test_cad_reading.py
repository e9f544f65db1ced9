"""STEP and IGES files that OpenCASCADE writes, whole and damaged."""

import random
import re

import numpy as np
import pytest
from OCP.BRepAlgoAPI import BRepAlgoAPI_Fuse
from OCP.BRepFilletAPI import BRepFilletAPI_MakeFillet
from OCP.BRepPrimAPI import (
    BRepPrimAPI_MakeBox,
    BRepPrimAPI_MakeCone,
    BRepPrimAPI_MakeCylinder,
    BRepPrimAPI_MakePrism,
    BRepPrimAPI_MakeSphere,
    BRepPrimAPI_MakeTorus,
)
from OCP.gp import gp_Pnt, gp_Vec
from OCP.TopAbs import TopAbs_EDGE
from OCP.TopExp import TopExp_Explorer
from OCP.TopoDS import TopoDS

from splinewright import formats
from splinewright import geometry as g
from splinewright.geometry.meshing.mesh import boundary_edges
from splinewright.geometry.meshing.parts import NORMAL, enclosed_volume, mesh_part
from support import cad
from support.cad_text import Iges, Step
from support.meshes import describe


def rounded_box():
    box = BRepPrimAPI_MakeBox(30, 20, 10).Shape()
    fillet, edges = BRepFilletAPI_MakeFillet(box), TopExp_Explorer(box, TopAbs_EDGE)
    while edges.More():
        fillet.Add(3, TopoDS.Edge(edges.Current()))
        edges.Next()
    return fillet.Shape()


def drilled(shape, origin, direction, radius):
    return cad.cut(shape, BRepPrimAPI_MakeCylinder(cad.axes(origin, direction), radius, 100).Shape())


SOLIDS = {
    "block": cad.drilled_block,
    "sphere": lambda: BRepPrimAPI_MakeSphere(10).Shape(),
    "cone": lambda: BRepPrimAPI_MakeCone(10, 0, 20).Shape(),
    "torus": lambda: BRepPrimAPI_MakeTorus(10, 3).Shape(),
    "rounded box": rounded_box,
    "hole in a seam": lambda: drilled(BRepPrimAPI_MakeSphere(10).Shape(), (-50, 0, 0), (1, 0, 0), 4),
    "hole by a pole": lambda: drilled(BRepPrimAPI_MakeSphere(10).Shape(), (1, 2, -50), (0, 0, 1), 4),
    "pierced torus": lambda: drilled(BRepPrimAPI_MakeTorus(10, 3).Shape(), (10, 0, -50), (0, 0, 1), 1.5),
    "void": lambda: cad.cut(
        BRepPrimAPI_MakeBox(gp_Pnt(-9, -9, -9), 18, 18, 18).Shape(), BRepPrimAPI_MakeSphere(5).Shape()
    ),
    "free form": lambda: BRepPrimAPI_MakePrism(cad.face_from(g.saddle(20, 20, 5)), gp_Vec(0, 0, 8)).Shape(),
}
WRITERS = {
    "step": cad.write_step,
    "igs": cad.write_iges,
    "iges": lambda path, shape: cad.write_iges(path, shape, as_solid=True, unit="IN"),
}


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("name", SOLIDS)
def test_solids_come_watertight_outward_and_at_true_size(name, suffix, tmp_path):
    solid = SOLIDS[name]()
    document = formats.load(WRITERS[suffix](tmp_path / f"part.{suffix}", solid))
    found = describe(g.tessellate(document.shapes, 5e-6))
    assert found.open_edges == 0 and document.notes == []
    assert found.area * 1e6 == pytest.approx(cad.area_of(solid), rel=2e-3)
    assert found.volume * 1e9 == pytest.approx(cad.volume_of(solid), rel=4e-3)


def swap_vertices(text):
    """Those of the first arc."""
    for edge in re.finditer(r"EDGE_CURVE\('',(#\d+),(#\d+),(#\d+),", text):
        if edge[1] != edge[2] and re.search(
            rf"{edge[3]} = SURFACE_CURVE\('',(#\d+),[^;]*;\s*\1 = CIRCLE", text
        ):
            return text.replace(edge[0], f"EDGE_CURVE('',{edge[2]},{edge[1]},{edge[3]},")
    return text


def shuffle_edges(text):
    return re.sub(r"(EDGE_LOOP\('',\()(#\d+),(#\d+),(#\d+)", r"\1\3,\2,\4", text)


@pytest.mark.parametrize("damage", [swap_vertices, shuffle_edges])
def test_loops_whose_edges_do_not_join_are_mended(damage, tmp_path):
    text = cad.write_step(path := tmp_path / "box.step", rounded_box()).read_text()
    assert damage(text) != text
    path.write_text(damage(text))
    assert g.Solid(formats.read(path)).volume * 1e9 == pytest.approx(cad.volume_of(rounded_box()), rel=1e-5)


def test_a_thin_part_among_loose_faces_survives_a_distant_one(tmp_path):
    far = BRepPrimAPI_MakeBox(gp_Pnt(3000, 0, 0), 10, 10, 10).Shape()
    both = BRepAlgoAPI_Fuse(BRepPrimAPI_MakeBox(100, 100, 0.2).Shape(), far).Shape()
    bodies = formats.load(cad.write_iges(tmp_path / "parts.igs", both)).assembly.members
    volumes = [1e9 * describe(g.tessellate(body.shapes)).volume for body, _ in bodies]
    assert sorted(volumes) == pytest.approx([1000, 2000])


def test_an_iges_file_with_nothing_to_show_is_refused(tmp_path):
    iges = Iges()
    iges.show(116, 0.0, 0.0, 0.0, 0)
    with pytest.raises(formats.FormatError, match="no faces or curves"):
        formats.load(iges.write(tmp_path / "point.igs"))


def test_an_assembly_has_every_copy_in_its_place(tmp_path):
    document = formats.load(cad.write_cart(tmp_path / "cart.stp"))
    assert set(zip(document.names, document.materials, strict=True)) == {
        ("Кузов", "Colour FF6633"),
        ("車輪", ""),
    }
    assert np.allclose(1000 * np.array(g.bounds(document.shapes)), [(-10, -5, -5), (52, 105, 10)])
    found = describe(g.tessellate(document.shapes, 1e-5))
    assert (found.parts, found.open_edges) == (5, 0)


@pytest.fixture(params=["step", "igs"])
def block(request, tmp_path):
    return WRITERS[request.param](tmp_path / f"block.{request.param}", cad.drilled_block())


@pytest.mark.parametrize(("end", "encoding"), [("\r\n", "utf-8-sig"), ("\r", "cp1252"), ("\n", "utf-16")])
def test_any_line_ends_encoding_and_extension(block, end, encoding):
    other = block.with_suffix(".part")
    other.write_bytes(block.read_text().replace("\n", end).encode(encoding))
    assert [face.points.tolist() for face in formats.read(other)] == [
        face.points.tolist() for face in formats.read(block)
    ]


def test_a_file_that_is_cut_short_is_refused(block):
    block.write_text(block.read_text()[: block.stat().st_size // 2])
    with pytest.raises(formats.FormatError, match=block.name):
        formats.load(block)


def test_damage_gives_shapes_or_a_format_error(block):
    text, chance, outcomes = block.read_text(), random.Random(1), set()
    numbers = list(re.finditer(r"\d+", text))
    for _ in range(120):
        damaged = text
        for spot in chance.sample(numbers, 4):
            new = chance.choice([chance.choice(numbers)[0], "0", "-1", "9E99", "$", "(", "'", ";"])
            damaged = (
                damaged[: spot.start()] + new.rjust(len(spot[0]))[: len(spot[0])] + damaged[spot.end() :]
            )
        block.write_text(damaged)
        try:
            outcomes.add("noted" if formats.load(block).notes else "read")
        except formats.FormatError:
            outcomes.add("refused")
    assert outcomes == {"read", "noted", "refused"}


def test_a_face_that_refers_to_itself_is_named_and_the_rest_is_read(tmp_path):
    path = cad.write_step(tmp_path / "block.step", cad.drilled_block())
    path.write_text(
        re.sub(r"(#\d+) = PLANE\('',#\d+\)", r"\1 = OFFSET_SURFACE('',\1,1.,.F.)", path.read_text(), count=1)
    )
    document = formats.load(path)
    assert len(document.shapes) == 6 and re.search(r"left out.*#\d+.*circle", document.notes[0])


def test_an_assembly_that_holds_itself_is_refused(tmp_path):
    path = cad.write_cart(tmp_path / "cart.step")
    usage = r"(NEXT_ASSEMBLY_USAGE_OCCURRENCE\([^#]*(#\d+),\s*)#\d+"
    path.write_text(re.sub(usage, r"\1\2", path.read_text(), count=1))
    with pytest.raises(formats.FormatError, match=r"itself|circle"):
        formats.load(path)


def test_other_cad_files_get_advice(tmp_path):
    (tmp_path / "boat.3dm").write_bytes(b"3D Geometry File Format\0\0")
    with pytest.raises(formats.FormatError, match=r"Rhino.*STEP"):
        formats.load(tmp_path / "boat.3dm")


def prism(path, outline):
    """One millimetre high, over corners in the XY plane. Its faces share their edges."""
    s = Step()
    points = np.array([[(*corner, z) for corner in outline] for z in (0, 1)], float).reshape(-1, 3)
    vertices, edges, count = [s.VERTEX_POINT(s.point(*point)) for point in points], {}, len(outline)

    def face(corners, normal):
        uses = []
        for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
            if (end, start) not in edges:
                line = s.line(points[start], points[end] - points[start])
                edges[start, end] = s.EDGE_CURVE(vertices[start], vertices[end], line, True)
            uses.append(
                s.ORIENTED_EDGE("*", "*", edges.get((start, end)) or edges[end, start], (start, end) in edges)
            )
        plane = s.PLANE(s.AXIS2_PLACEMENT_3D(s.point(*points[corners[0]]), s.direction(*normal), None))
        return s.ADVANCED_FACE([s.FACE_BOUND(s.EDGE_LOOP(uses), True)], plane, True)

    faces = [face(list(range(count))[::-1], (0, 0, -1)), face(list(range(count, 2 * count)), (0, 0, 1))]
    for start, end in zip(range(count), [*range(1, count), 0], strict=True):
        faces.append(
            face([start, end, end + count, start + count], np.cross(points[end] - points[start], (0, 0, 1)))
        )
    s.part("Prism", s.MANIFOLD_SOLID_BREP(s.CLOSED_SHELL(faces)))
    return s.write(path)


@pytest.mark.parametrize(
    ("outline", "area"),
    [
        ([(0, 0), (4, 0), (4, 5), (4, 0), (9, 0), (9, 9), (0, 9)], 81),
        ([(0, 0), (4.02, 0), (4.01, -0.01), (4, 0.01), (9, 0), (9, 9), (0, 9)], 81),
        (1e-4 * np.array([(0, 0), (9, 1), (1, 5), (6, -4), (7, 6), (2, -3), (10, 4)]), 0),
    ],
    ids=["slit", "curl", "tangled speck"],
)
def test_faces_whose_edges_touch_or_cross_are_meshed(outline, area, tmp_path):
    mesh = g.tessellate(formats.read(prism(tmp_path / "prism.step", outline)), 1e-5)
    assert mesh.skipped == () and len(boundary_edges(mesh)) == 0
    assert enclosed_volume(mesh) * 1e9 == pytest.approx(area, abs=0.05)


def test_a_face_that_overlaps_itself_is_named(tmp_path):
    shapes = formats.read(prism(tmp_path / "prism.step", [(0, 0), (9.2, 0), (9, -0.2), (9, 9), (0, 9)]))
    _, faults = mesh_part(shapes, "Prism", NORMAL, is_solid=True)
    assert faults == ["2 face(s) of 'Prism' have edges that cross, and overlap: number 1, 2"]
