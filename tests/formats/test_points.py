import numpy as np
import pytest

from splinewright import formats
from splinewright import geometry as g
from splinewright.formats import FormatError
from support.shapes import assert_close, xyz

POINTS = np.array([(0, 0.5, -1.25), (1.5, 2, 0), (-0.002, 1234.5, 3), (4, -1, 0.75), (5.5, 0, 2)])
CLEAN = "0 0.5 -1.25\n1.5 2 0\n-0.002 1234.5 3\n4 -1 0.75\n5.5 0 2\n"
ROWS = [line.split() for line in CLEAN.splitlines()]
COMMAS = CLEAN.replace(".", ",")


def each(template):
    return "".join(template.format(*row, i=i, n=i + 1) + "\n" for i, row in enumerate(ROWS))


def load(tmp_path, content, name="pôints é.txt", **options):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return formats.load(path, **options)


VARIANTS = {
    **{
        name: ("Flügel\n" + CLEAN).encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman")
    },
    "CR": CLEAN.replace("\n", "\r"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(" ", "\t\t"),
    "commas": CLEAN.replace(" ", ","),
    "commas and spaces": CLEAN.replace(" ", ", "),
    "semicolons": each("{};{};{};"),
    "decimal commas, semicolons": COMMAS.replace(" ", ";"),
    "decimal commas, spaces": COMMAS,
    "decimal commas, tabs": COMMAS.replace(" ", "\t"),
    "decimal commas, quoted": "".join('"' + line.replace(" ", '","') + '"\n' for line in COMMAS.splitlines()),
    "thousands": COMMAS.replace(" ", ";").replace("1234,5", "1.234,5"),
    "titles": "Wing section 12, rev. 3\n\nx y z\nmm mm mm\n" + CLEAN,
    "other order": "Z (mm),note,X (mm),Y (mm)\n" + each("{2},a b,{0},{1}"),
    "header in a comment": "# y x z\n" + each("{1} {0} {2}"),
    "index": each("{n} {} {} {}"),
    "index without a name": ",x,y,z\n" + each("{i},{},{},{}"),
    "labels": each("P{n} {} {} {}"),
    "count": "5\n" + CLEAN,
    "comments and gaps": "// made by hand\n" + each("  {} {} {}  # a point\n"),
    "empty rows": each("{},{},{}\n,,"),
    "brackets": "[\n" + each("({}, {}, {}),") + "]",
    "one line": each("({}, {}, {}), ").replace("\n", ""),
    "a note on one row": "x,y,z,note\n" + CLEAN.replace(" ", ",").replace("-1.25", "-1.25,start"),
    "mixed labels": "name,x,y,z\n"
    + each("{n},{},{},{}").replace("\n3", "\nA3").replace("\n4", "\nA4").replace("\n5", "\nA5"),
    "pasted code": "points = [" + each("({}, {}, {}), ").replace("\n", "") + "]",
    "a numbered list": each("{i}. {{{}, {}, {}}}"),
    "prose in comments": "# x and y in mm\n# y vs x\n" + CLEAN,
    "a labelled header": "# Columns: x y z t\n" + each("{} {} {} {n}"),
    "a survey": "Point,Northing,Easting,Elevation\n" + each("10{n},{1},{0},{2}"),
    "numbered columns": ",0,1,2\n" + each("{i},{},{},{}"),
    "typographic minus": CLEAN.replace("-", "−"),
    "exponents": CLEAN.replace("-0.002", "-2E-3").replace("1234.5", "1.2345D+03"),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_files_as_people_save_them(tmp_path, name):
    (curve,) = load(tmp_path, VARIANTS[name]).shapes
    assert_close(curve.points, POINTS, 0)
    assert not curve.rational


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1234.5", "12x4"), "line 3: expected a number, got '12x4'"),
        (CLEAN.replace("0.5", "O.5", 1), "line 1: expected a number"),
        (CLEAN.replace("4 -1 0.75", "4 -1"), "line 4: expected 3 values"),
        (CLEAN.replace(" ", ",").replace("1234.5", ""), "line 3: .*an empty field"),
        (CLEAN.replace("0.75", "nan"), "line 4: expected a finite number"),
        (CLEAN.replace("1.5", "#DIV/0!"), "line 2: expected a number, got '#DIV/0!'"),
        (CLEAN.replace("-1 ", "(1) "), "line 4: expected a number"),
        ("x\ty\tz\tq\n1\t2\t3\t4\n4\t\t6\t9\n5\t5\t5\t5", "line 3: expected 4 values"),
        ("7\n" + CLEAN, "line 1: the file announces 7 points, but has 5"),
        ("0 0 0 1\n5 0 0 -1\n", "line 2: expected a weight above zero"),
        ("1 0 0 2\n2 1 0 3\n3 1 1 4\n", "line 1: these columns could be an index"),
        (each("{0} {1} {2} {0} {1} {2}"), "6 columns"),
        ("", "got none"),
        ("1 2 3", "two points"),
        (b"\x89PNG\x00\x00\x01\x02abc", "binary"),
    ],
)
def test_a_broken_file_names_the_line_and_the_cause(tmp_path, content, message):
    with pytest.raises(FormatError, match=message):
        load(tmp_path, content)


def test_the_ways_to_take_points(tmp_path):
    assert load(tmp_path, CLEAN, degree=0).shapes[0].degree == 4
    assert load(tmp_path, CLEAN, closed=True).shapes[0].periodic
    for mode in ("through", "fit"):
        (curve,) = load(tmp_path, CLEAN, points_as=mode, tolerance=1e-6).shapes
        assert g.closest_point(curve, POINTS).distance.max() < 1e-6
    (arc,) = load(tmp_path, "1 0 1\n1 1 0.7071067811865476\n0 1 1\n", columns="xyw").shapes
    assert np.linalg.norm(arc.evaluate(0.3)) == pytest.approx(1)
    assert_close(
        load(tmp_path, CLEAN, up="Y", scale=2).shapes[0].points, 2 * POINTS[:, [0, 2, 1]] * (1, -1, 1)
    )


def test_both_airfoil_layouts_give_one_loop(tmp_path):
    x = np.linspace(0, 1, 12) ** 2
    upper, lower = (np.column_stack([x, side * np.sqrt(x) * (1.01 - x)]) for side in (0.2, -0.1))
    upper, lower = 100 * upper, 100 * lower
    loop = np.vstack([upper[::-1], lower[1:]])
    for start, points in (
        ("FOIL 12\n", loop),
        ("", np.vstack([upper, lower])),
        ("FOIL\n12. 12.\n\n", np.vstack([upper, lower])),
    ):
        (curve,) = load(tmp_path, start + "\n".join(f"{a!r} {b!r}" for a, b in points.tolist())).shapes
        assert_close(curve.points, xyz(loop))
