import pytest

from splinewright import formats
from splinewright.formats import FormatWarning
from support.files import PATCH, SQUARE, load
from support.shapes import (
    assert_close,
)


def test_obj_keywords_are_whole_words(folder):
    (line,) = load(
        folder,
        "a.obj",
        "v 0 0 0\nvp .5 .5\nv 2 0 0\ncstype bspline\ndeg 1\ncurv 0 4 -2 -1\nparm u 0 0 4 4\nend",
    ).shapes
    assert_close(line.evaluate(1), (0.5, 0, 0))


def test_obj_ranges_continued_lines_and_skipped_things(folder):
    text = (
        SQUARE
        + "f 1 2 3\ng rail\ncstype rat bezier\ndeg 1\ncurv 0.5 2 \\\n 1 2 \\\n 4\nparm u 0 1 2\nend\n"
        + PATCH
        + "end\n"
    )
    document = load(folder, "a.obj", text)
    assert_close(document.shapes[0].points, [(1, 0, 0), (2, 0, 0), (2, 1, 0)])
    assert_close(document.shapes[1].evaluate(0.25, 0.5), (0.5, 0.5, 0))
    assert document.names == ["rail", "rail"]
    with pytest.warns(FormatWarning, match=r"polygon faces \(1\)"):
        formats.read(folder / "a.obj")


@pytest.mark.parametrize(
    ("reach", "keyword", "kind", "notes"),
    [(1, "trim", "Surface", 0), (0.9, "trim", "Trimmed", 0), (1, "hole", "Surface", 1)],
)
def test_obj_trims(folder, reach, keyword, kind, notes):
    loop = f"vp 0 0\nvp 1 0\nvp {reach} 1\nvp 0 1\n"
    loop += "cstype bspline\ndeg 1\ncurv2 1 2 3 4 1\nparm u 0 0 1 2 3 4 4\nend\n"
    document = load(folder, "a.obj", f"{SQUARE}{loop}o lid\n{PATCH}{keyword} 0 4 1\nend\n")
    assert [type(shape).__name__ for shape in document.shapes] == [kind]
    assert ["untrimmed" in note for note in document.notes] == [True] * notes


def test_a_file_of_cardinal_curves_says_so(folder):
    with pytest.raises(formats.FormatError, match=r"only cardinal shapes \(1\)$"):
        load(folder, "c.obj", "v 0 0 0\nv 1 0 0\ncstype cardinal\ndeg 3\ncurv 0 1 1 2 1 2\nparm u 0 1\nend\n")
