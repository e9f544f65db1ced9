"""Names, styles, copies and several files, as the sender saw them."""

import gzip
import zipfile

import numpy as np
import pytest
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox
from OCP.Interface import Interface_Static
from OCP.STEPControl import STEPControl_Writer

from splinewright import formats
from splinewright import geometry as g
from splinewright.formats.assembly import body_instances
from splinewright.formats.cad import sources
from support import cad
from support.assemblies import Assembly
from support.cad_text import Iges, Step
from support.meshes import describe

RED, GREEN, BLUE = (1, 0, 0), (0, 1, 0), (0, 0, 1)


def copies(document):
    """For each copy of a body, from left to right: its name, its colours, and whether it is hidden."""
    placed = sorted(body_instances(document.assembly, np.eye(4)), key=lambda pair: pair[1][0, 3])
    return [(body.name, set(body.colours), body.is_hidden) for body, _ in placed]


def volume(shapes):
    return 1e9 * describe(g.tessellate(shapes, 1e-5)).volume


def test_instances_keep_their_names_colours_and_visibility(tmp_path):
    assembly = Assembly()
    block, top = assembly.part(BRepPrimAPI_MakeBox(1, 2, 3).Shape(), "Block"), assembly.group("Top")
    assembly.paint(block, *BLUE, 0.5)
    red, green, hidden, _ = (
        assembly.add(top, block, (10 * index, 0, 0), name) for index, name in enumerate(["A", "B", "C", None])
    )
    assembly.paint(red, *RED)
    assembly.paint(green, *GREEN)
    assembly.hide(hidden)
    document = formats.load(assembly.write(tmp_path / "blocks.step"))
    glass = (*BLUE, 0.5)
    assert copies(document) == [
        ("Block", {RED}, False),
        ("Block", {GREEN}, False),
        ("Block", {glass}, True),
        ("Block", {glass}, False),
    ]
    ((root, _),) = document.assembly.members
    assert [member.name for member, _ in root.members] == ["A", "B", "C", "Block"]
    assert document.materials[::6] == ["Colour FF0000", "Colour 00FF00", "Colour 0000FF80"]
    assert document.notes == ["blocks.step: 1 part(s) are hidden, as they were in the file"]
    assert len({body.original for body, _ in body_instances(document.assembly, np.eye(4))}) == 1


@pytest.mark.parametrize("context", ["usages", "reversed usages", "higher usage"])
def test_a_style_deep_in_one_instance_leaves_the_others(context, tmp_path):
    s = Step()
    cube = s.cube()
    part, pair, top = s.part("Cube", cube), s.part("Pair"), s.part("Top")
    _, inner = s.use(pair, part), s.use(pair, part, (20, 0, 0))
    _, outer = s.use(top, pair), s.use(top, pair, (100, 0, 0))
    contexts = {
        "usages": [outer, inner],
        "reversed usages": [inner, outer],
        "higher usage": [
            s.SPECIFIED_HIGHER_USAGE_OCCURRENCE("''", "''", top[0], part[0], None, outer, inner)
        ],
    }
    blue = s.STYLED_ITEM(s.style(*BLUE), cube)
    s.CONTEXT_DEPENDENT_OVER_RIDING_STYLED_ITEM(s.style(*RED), cube, blue, contexts[context])
    found = copies(formats.load(s.write(tmp_path / "top.step")))
    assert [colours for _, colours, _ in found] == [{BLUE}, {BLUE}, {BLUE}, {RED}]


def test_hidden_layers_and_hidden_members_of_a_set(tmp_path):
    s = Step()
    on_layer, circles = s.cube((20, 0, 0)), [s.CIRCLE(s.placement(), radius) for radius in (1.0, 2.0)]
    s.part("Part", s.cube(), on_layer, s.GEOMETRIC_CURVE_SET(circles))
    layer = s.PRESENTATION_LAYER_ASSIGNMENT("''", [on_layer])
    s.entity("INVISIBILITY", [layer, s.STYLED_ITEM(s.style(*RED), circles[0])])
    shapes = formats.load(s.write(tmp_path / "part.step")).shapes
    assert len(shapes) == 7 and shapes[-1].length() == pytest.approx(4e-3 * np.pi)
    assert g.bounds(shapes)[1] == pytest.approx([0.01] * 3)


def test_parts_are_called_after_their_products(tmp_path):
    s = Step()
    top = s.part("Top")
    s.use(top, s.part("Lid", s.cube(name="Body1")))
    s.use(top, s.part("Hinge", s.cube(name="Body1"), s.cube((20, 0, 0), name="Body2")), (50, 0, 0))
    names = [name for name, _, _ in copies(formats.load(s.write(tmp_path / "top.step")))]
    assert names == ["Lid", "Hinge Body1", "Hinge Body2"]


def test_two_products_may_share_a_representation(tmp_path):
    s = Step()
    top, left = s.part("Top"), s.part("Left", s.cube())
    s.use(top, left)
    s.use(top, (s.product("Right", left[1]), left[1]), (50, 0, 0))
    document = formats.load(s.write(tmp_path / "top.step"))
    assert [name for name, _, _ in copies(document)] == ["Left", "Right"]
    assert volume(document.shapes) == pytest.approx(2000)


def test_mapped_items_are_copies_with_styles(tmp_path):
    s = Step()
    source = s.entity("REPRESENTATION_MAP", s.placement((5, 0, 0)), s.representation([s.cube()]))
    items = [s.MAPPED_ITEM(source, s.placement((x, 0, 0))) for x in (5, 50, 100)]
    s.part("Top", *items)
    s.STYLED_ITEM(s.style(*RED), items[1])
    s.entity("INVISIBILITY", [s.STYLED_ITEM(s.style(*RED), items[2])])
    document = formats.load(s.write(tmp_path / "top.step"))
    assert [row[1:] for row in copies(document)] == [({None}, False), ({RED}, False), ({RED}, True)]
    assert np.ravel(g.bounds(document.shapes)) == pytest.approx((0, 0, 0, 0.055, 0.01, 0.01))


@pytest.mark.parametrize("flag", [True, False])
def test_a_void_is_hollow_whatever_its_flag_says(flag, tmp_path):
    s = Step()
    void = s.ORIENTED_CLOSED_SHELL("*", s.cube_shell((2, 2, 2), 5), flag)
    s.part("Box", s.BREP_WITH_VOIDS(s.cube_shell((0, 0, 0), 10), [void]))
    assert volume(formats.read(s.write(tmp_path / "box.step"))) == pytest.approx(875)


def test_a_solid_that_is_open_says_so(tmp_path):
    s = Step()
    s.part("Box", s.FACETED_BREP(s.cube_shell((0, 0, 0), 10, without=["0231"])))
    (note,) = formats.load(s.write(tmp_path / "box.step")).notes
    assert "'Box' should be a solid, but is open along 4 edge(s)" in note


def test_a_damaged_part_or_placement_does_not_cost_the_rest(tmp_path):
    s = Step()
    top = s.part("Top")
    s.use(top, s.part("Good", s.cube()))
    s.use(top, s.part("Lost", "#99999"))
    s.entity("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION", "#1", "#2")
    document = formats.load(s.write(tmp_path / "top.step"))
    assert set(document.names) == {"Good"} and len(document.notes) == 2 and "#99999" in document.notes[1]


def test_only_the_front_of_a_face_in_the_model_itself_gives_its_colour(tmp_path):
    s = Step()
    s.part("Cube", cube := s.cube())
    red = s.STYLED_ITEM([*s.style(*BLUE, side=".NEGATIVE."), *s.style(*RED)], cube)
    edges = s.CURVE_STYLE(None, "POSITIVE_LENGTH_MEASURE(0.1)", s.COLOUR_RGB(0.0, 0.0, 0.0))
    s.STYLED_ITEM([s.entity("PRESENTATION_STYLE_ASSIGNMENT", [edges])], cube)
    in_view = s.OVER_RIDING_STYLED_ITEM(s.style(*GREEN), cube, red)
    s.representation([in_view, s.CAMERA_MODEL_D3(s.placement(), None)], "DRAUGHTING_MODEL")
    assert copies(formats.load(s.write(tmp_path / "cube.step"))) == [("Cube", {RED}, False)]


def test_a_usage_without_a_placement_lies_at_the_origin_of_its_assembly(tmp_path):
    s = Step()
    cube, pair, top = s.part("Cube", s.cube()), s.part("Pair"), s.part("Top")
    s.NEXT_ASSEMBLY_USAGE_OCCURRENCE("''", "''", pair[0], cube[0], None)
    s.use(top, pair, (30, 0, 0))
    s.use(top, pair, (60, 0, 0))
    assert g.bounds(formats.read(s.write(tmp_path / "top.step")))[0] == pytest.approx((0.03, 0, 0))


def test_what_is_not_reached_is_named(tmp_path):
    s = Step()
    top, native = s.part("Top", s.cube()), s.part("Gear")
    stray = s.cube()
    s.link(native, "Gear.CATPart")
    s.use(top, native)
    in_other_file, unused = formats.load(s.write(tmp_path / "top.step")).notes
    assert "'Gear.CATPart', which is no STEP file" in in_other_file and f"{stray} was left out" in unused


def test_a_name_may_end_an_escape_with_a_quote(tmp_path):
    s = Step()
    s.part(r"A\S\'1", s.cube())
    assert set(formats.load(s.write(tmp_path / "cube.step")).names) == {"A§1"}


@pytest.mark.parametrize(("x", "body_count"), [(0, 1), (50, 2)])
def test_triangles_without_a_link_are_dropped_only_where_exact_faces_are(x, body_count, tmp_path):
    s = Step()
    points = s.COORDINATES_LIST(4, 10 * np.vstack([np.zeros(3), np.eye(3)]) + (x, 0, 0))
    s.part("Part", s.cube(), s.TRIANGULATED_SURFACE_SET(points, 4, [], [], [(1, 2, 4), (2, 3, 4)]))
    document = formats.load(s.write(tmp_path / "part.step"))
    assert (len(copies(document)), len(document.notes)) == (body_count, 2 - body_count)


def doublings(path, levels):
    s = Step()
    part = s.part("Cube", s.cube())
    for level in range(levels):
        inner, part = part, s.part(f"Level {level}")
        s.use(part, inner)
        s.use(part, inner, (20 * 2**level, 0, 0))
    return s.write(path / "many.step")


def test_copies_are_only_made_when_they_are_asked_for(tmp_path, monkeypatch):
    monkeypatch.setattr("splinewright.formats.cad.documents.MAX_SHAPES", 5000)
    path = doublings(tmp_path, 10)
    bodies = [body for body, _ in body_instances(formats.load(path).assembly, np.eye(4))]
    assert len(bodies) == 1024 and len(set(bodies)) == 1
    with pytest.raises(formats.FormatError, match=r"many\.step.*6,144 faces.*assembly"):
        formats.read(path)


def test_too_many_copies_are_refused_before_any_is_made(tmp_path):
    with pytest.raises(formats.FormatError, match="copies of parts and assemblies, and the limit"):
        formats.load(doublings(tmp_path, 50))


def test_a_deep_chain_is_refused_wherever_it_is_entered(tmp_path):
    s = Step()
    top, part = s.part("Top"), s.part("Cube", s.cube())
    for level in range(1, 1201):
        inner, part = part, s.part(f"Level {level}")
        s.use(part, inner)
        if level % 50 == 0:
            s.use(top, part)
    with pytest.raises(formats.FormatError, match="nested more than 64 deep"):
        formats.load(s.write(tmp_path / "deep.step"))


def linking(path, *file_names):
    s = Step()
    top = s.part("Top", s.cube((-20, 0, 0)))
    for index, name in enumerate(file_names):
        part = s.part(f"Part {index}")
        s.link(part, name)
        s.use(top, part, (100 * index, 0, 0))
    return s.write(path)


def cube_file(path):
    path.parent.mkdir(exist_ok=True)
    s = Step()
    s.part("Cube", s.cube())
    return s.write(path)


def test_an_assembly_takes_its_parts_from_the_files_beside_it(tmp_path):
    cube_file(tmp_path / "Cube.STP")
    cube_file(tmp_path / "parts" / "inner.stp")
    names = "cube.stp", r"C:\\work\\Cube.STP", "parts/inner.stp", "gone.stp", "top.stp"
    document = formats.load(linking(tmp_path / "top.stp", *names))
    assert volume(document.shapes) == pytest.approx(4000)
    assert len({body for body, _ in body_instances(document.assembly, np.eye(4))}) == 3
    assert "'gone.stp'" in document.notes[0] and "refers to itself" in document.notes[1]


def test_no_file_outside_the_folder_is_opened(tmp_path):
    outside, folder = cube_file(tmp_path / "outside.stp"), tmp_path / "job"
    folder.mkdir()
    (folder / "link.stp").symlink_to(outside)
    document = formats.load(linking(folder / "top.stp", "../outside.stp", outside, "link.stp"))
    assert len(document.shapes) == 6 and len(document.notes) == 3


@pytest.mark.parametrize("packing", ["gzip", "zip"])
def test_zipped_step(packing, tmp_path, monkeypatch):
    data, path = cube_file(tmp_path / "cube.stp").read_bytes(), tmp_path / "cube.stpZ"
    if packing == "gzip":
        path.write_bytes(gzip.compress(data))
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("cube.stp", data)
    assert volume(formats.read(path)) == pytest.approx(1000)
    monkeypatch.setattr(sources, "MAX_BYTES", len(data) - 1)
    with pytest.raises(formats.FormatError, match="unpacked, the file is larger"):
        formats.read(path)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(formats.FormatError, match="zipped, but is damaged"):
        formats.read(path)


def test_triangles_are_read_only_where_there_are_no_exact_faces(tmp_path):
    block, path = cad.drilled_block(), tmp_path / "block.step"
    BRepMesh_IncrementalMesh(block, 0.01)
    STEPControl_Writer()  # which makes the settings known
    settings = {"write.step.schema": 5, "write.step.tessellated": 1}
    before = {name: Interface_Static.IVal_s(name) for name in settings}
    try:
        for name, value in settings.items():
            Interface_Static.SetIVal_s(name, value)
        text = cad.write_step(path, block).read_text()
    finally:
        for name, value in before.items():
            Interface_Static.SetIVal_s(name, value)
    assert "TESSELLATED_SOLID" in text and len(formats.read(path)) == 7
    path.write_text(text.replace("MANIFOLD_SOLID_BREP", "DESCRIPTIVE_REPRESENTATION_ITEM"))
    ((body, _),) = body_instances(formats.load(path).assembly, np.eye(4))
    found = describe(body.mesh)
    assert found.open_edges == 0 and found.volume * 1e9 == pytest.approx(cad.volume_of(block), rel=1e-3)


def test_strips_fans_and_a_void_of_triangles(tmp_path):
    s = Step()
    corners = np.array([(index & 1, index >> 1 & 1, index >> 2) for index in range(8)], float)
    points = s.COORDINATES_LIST(16, np.vstack([10 * corners, 2 + 5 * corners]))
    strips, fans = [[5, 1, 6, 2, 8, 4, 7, 3, 5, 1]], [[1, 3, 4, 2], [5, 6, 8, 7]]
    faces = [
        s.COMPLEX_TRIANGULATED_FACE(points, 8, [], None, list(range(first, first + 8)), strips, fans)
        for first in (1, 9)
    ]
    s.product("Box", s.representation([s.TESSELLATED_SOLID(faces, None)], "TESSELLATED_SHAPE_REPRESENTATION"))
    s.STYLED_ITEM(s.style(*RED), faces[1])
    document = formats.load(s.write(tmp_path / "box.step"))
    assert document.materials == [""] * 12 + ["Colour FF0000"] * 12
    assert volume(document.shapes) == pytest.approx(875)


@pytest.mark.parametrize("name", ["Деталь", "Корпус насоса", "歯車" * 20])
def test_an_iges_name_in_any_script_leaves_the_unit_alone(name, tmp_path):
    iges = Iges()
    iges.show(408, iges.add(308, 0, name[:13], 1, iges.line((0, 0, 0), (10, 0, 0))), 0.0, 0.0, 0.0, 1.0)
    path = iges.write(tmp_path / "part.igs", name)
    counted_in_characters = path.read_bytes().replace(b"12H\xd0\x94", b" 6H\xd0\x94")
    for data in (path.read_bytes(), counted_in_characters):
        path.write_bytes(data)
        document = formats.load(path)
        assert document.shapes[0].length() == pytest.approx(0.01) and document.names == [
            f"{name[:13]} Curves"
        ]


def test_iges_subfigures_keep_blanked_members_hidden_and_the_colours_of_instances(tmp_path):
    iges = Iges()
    members = [
        iges.add(110, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, colour=4),
        iges.add(110, 0.0, 0.0, 0.0, 2.0, 0.0, 0.0),
        iges.add(110, 0.0, 0.0, 0.0, 3.0, 0.0, 0.0, status="01010000"),
    ]
    definition = iges.add(308, 0, "Lines", 3, members)
    for x, status in enumerate(["00000000", "00000001", "01000000"]):
        iges.show(408, definition, 10.0 * x, 0.0, 0.0, 1.0, colour=2, status=status)
    document = formats.load(iges.write(tmp_path / "lines.igs"))
    assert [round(1000 * curve.length()) for curve in document.shapes] == [1, 2, 1, 2]
    assert [material[-6:] for material in document.materials] == ["FF0000", "FF0000", "0000FF", "FF0000"]
