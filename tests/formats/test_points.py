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
    "a line break in a cell": "time,name,x,y,z\n" + each("{n},P,{},{},{}").replace("P", '"two\nlines"', 1),
    "a flow": "x,y,z,u,v,w\n" + each("{},{},{},1,2,-3"),
    "a height beside z": "x,y,height,z\n" + each("{},{},9,{}"),
    "a bare z": "pos_x,pos_y,z\n" + each("{},{},{}"),
    "a short survey": "P,N,E,Z\n" + each("{n},{1},{0},{2}"),
    "a time column": "time,tx,ty,tz\n" + each("{n}.5,{},{},{}"),
    "a robot's log": "# timestamp tx ty tz qx qy qz qw\n" + each("1403{n}.5 {} {} {} 0 0 0 1"),
    "the same without a header": each("1403{n}.5 {} {} {} 0 0.6 0 0.8"),
    "frames and units": "#timestamp [ns], v_RS_R_x [m s^-1], v_RS_R_y [m s^-1], v_RS_R_z [m s^-1], "
    "p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w []\n" + each("{n},7,8,9,{},{},{},1"),
    "dotted names": "%time,field.pose.orientation.x,field.pose.orientation.y,field.pose.position.x,"
    "field.pose.position.y,field.pose.position.z\n" + each("{n},0,1,{},{},{}"),
    "camel case": "Frame;velX;velY;posX;posY;posZ\n" + each("{n};1;1;{};{};{}"),
    "units in names": "t_s x_m y_m z_m vx vy vz\n" + each("{n} {} {} {} 1 2 3"),
    "indices": "t,position[0],position[1],position[2]\n" + each("{n},{},{},{}"),
    "colours": each("{} {} {} 255 {n} 0"),
    "a remark": CLEAN + "\nDigitised 12/03/1998 by J. Doe\n12 High Street, Apt 4\n1998\n",
    "a total": "name,x,y,z\n" + each("P{n},{},{},{}") + "Total,11,1236,4.5\n",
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
        ("name,x,y,z\nStart,n/a,1,2\nA,1,2,3\nB,2,3,4\n", "line 2: expected a number, got 'n/a'"),
        (CLEAN + "6 7 8x", "line 6: expected a number"),
        (CLEAN + "6 7", "line 6: expected 3 values"),
        (CLEAN + "a remark\n" + CLEAN, "line 6: expected 3 values"),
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


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("time,frame,links,vorn,oben\n" + each("{n},{n},{},{},{}"), "'links' as x"),
        ("alpha,beta,gamma\n" + each("{},{},{}"), "'gamma' as z"),
        ("t,ax,ay,az\n" + each("{n},{},{},{}"), "'ax' as x"),
        (VARIANTS["a remark"], "from line 7: 'Digitised"),
        ("x,y,image_height\n" + each("{},{},{}"), "'image_height' as z"),
        ("X (mm),Y (mm),Z (m)\n" + each("{},{},{}"), "'Z (m)' as z"),
        (VARIANTS["a total"], "'Total"),
        (VARIANTS["colours"], "a colour"),
    ],
)
def test_what_is_guessed_or_skipped_is_said(tmp_path, content, said):
    document = load(tmp_path, content)
    assert_close(document.shapes[0].points, POINTS, 0)
    assert len(document.notes) == 1 and said in document.notes[0]


def test_a_flight_log_becomes_metres(tmp_path):
    """At 45°, a degree is 111,132 m northward and 78,847 m eastward."""
    document = load(
        tmp_path, "timestamp,latitude,longitude,altitude\n1,45,7,300\n2,45.001,7,310\n3,45,7.001,290\n"
    )
    assert_close(document.shapes[0].points, [(0, 0, 0), (0, 111.132, 10), (78.847, 0, -10)], 1e-3)
    assert "metres" in document.notes[0]
    flat = load(tmp_path, "t,lat,lon,alt\n1,45,7,\n2,45.001,7,\n")
    assert_close(flat.shapes[0].points, [(0, 0, 0), (0, 111.132, 0)], 1e-3)


@pytest.mark.parametrize("mode", ["through", "fit"])
def test_an_airfoil_keeps_its_trailing_edge(tmp_path, mode):
    rows = "1 0\n.9 .012\n.5 .07\n.1 .05\n0 0\n.1 -.04\n.5 -.05\n.9 -.02\n1 0\n"
    document = load(tmp_path, "FOIL\n-2.0 3.0 -2.5 3.5\n" + rows, points_as=mode)
    (foil,) = document.shapes
    assert foil.periodic and "bounds" in document.notes[0] and not len(g.intersect(foil).points)
    assert foil.tangent(0.0) @ foil.tangent(1.0, "left") < -0.9 and g.bounds(foil)[1][0] == pytest.approx(1)


def test_the_corner_angle(tmp_path):
    for mode in ("through", "fit"):
        for angle, count in ((1, 1), (2, 0)):
            (curve,) = load(tmp_path, "0 0\n1 0\n2 0\n2 1\n2 2", points_as=mode, corner_angle=angle).shapes
            assert len(g.corners(curve)) == count


def test_a_table_with_nothing_but_a_total_is_refused(tmp_path):
    (tmp_path / "total.csv").write_text("x,y,name\n1,2,total\n")
    with pytest.raises(FormatError, match="got none"):
        formats.load(tmp_path / "total.csv")
