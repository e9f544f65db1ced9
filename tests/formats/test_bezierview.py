from splinewright import formats
from splinewright import geometry as g
from support.files import load
from support.shapes import (
    assert_close,
)


def test_bezierview(folder):
    document = load(
        folder,
        "a.bv",
        "Group 2 my patch\n3 2  0 0 0  1 0 0  2 0 0  0 1 0  1 1 1  0 2 0\n"
        "1 3 1 0 0 0 1 0 0 0 1 0 3 0 1 2\n4 1 0 0 0 0 1 0 2 0 0 2 1 0",
    )
    assert_close(document.shapes[0].evaluate([1 / 3] * 3), (2 / 3, 2 / 3, 2 / 9))
    assert_close(document.shapes[1].evaluate(0.25, 0.5), (0.5, 0.5, 0))
    assert document.names == ["my patch"] * 2 and "polygon mesh" in document.notes[0]


def test_a_group_has_a_name_of_one_word(folder):
    formats.write(folder / "b.bv", [g.sphere(), g.torus(), g.plane()], ["NURBS Sphere", "NURBS Torus", ""])
    groups = [line for line in (folder / "b.bv").read_text().splitlines() if line.startswith("Group")]
    assert groups == ["Group 1 NURBS_Sphere", "Group 2 NURBS_Torus", "Group 3 Patches"]
