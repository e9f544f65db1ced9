"""Long tables take a quick way, and what is past a limit is counted before it is made."""

import json

import numpy as np
import pytest

from splinewright import formats
from splinewright.formats import FormatError, bezierview, document, obj, plain_rows, point_table
from support.shapes import assert_close

POINTS = (np.random.default_rng(3).normal(size=(600, 3)) * 40).round(4)
CLEAN = "".join(" ".join(f"{value:.4f}" for value in row) + "\n" for row in POINTS)
LINES = CLEAN.splitlines(True)


def load(folder, text, name="long.txt"):
    (folder / name).write_text(text, "utf-8")
    return formats.load(folder / name)


def with_line(number, line):
    return "".join([*LINES[: number - 1], line + "\n", *LINES[number - 1 :]])


TABLES = {
    "spaces": CLEAN,
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(" ", "\t\t"),
    "header": "Flügel\nz,y,x\n" + "".join(",".join(line.split()[::-1]) + "\n" for line in LINES),
    "decimal commas": CLEAN.replace(".", ",").replace(" ", ";"),
    "blank lines": CLEAN.replace("\n", "\n \n"),
    "a remark": with_line(400, "# Rücken"),
    "a footer": CLEAN + "End of data\n",
}


@pytest.mark.parametrize("name", TABLES)
def test_long_tables_are_read_in_bulk(folder, name, monkeypatch):
    quick = []
    monkeypatch.setattr(
        point_table, "plain_rows", lambda *given: quick.append(plain_rows.plain_rows(*given)) or quick[0]
    )
    found = load(folder, TABLES[name])
    assert_close(found.shapes[0].points, POINTS, 0)
    assert len(quick[0].values) >= 200 and len(found.notes) == (name == "a footer")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1 2", "expected 3 values"),
        ("1 2 3-", "expected a number"),
        ("1 2 1e99", "expected a finite"),
        ("1 2 x", "expected a number"),
    ],
)
def test_a_fault_far_down_names_its_line(folder, line, message):
    with pytest.raises(FormatError, match=f"line 450: {message}"):
        load(folder, with_line(450, line))


def test_a_bad_weight_after_blank_lines_names_its_line(folder):
    rows = [f"{line.strip()} {-1 if number == 500 else 2}\n\n" for number, line in enumerate(LINES)]
    with pytest.raises(FormatError, match="line 1001: expected a weight above zero"):
        load(folder, "".join(rows))


@pytest.mark.parametrize("text", [CLEAN, "x,y,z\n" + CLEAN.replace(" ", ",") + "\n\n"])
def test_the_limit_on_points_is_exact(folder, text, monkeypatch):
    monkeypatch.setattr(point_table, "MAX_POINTS", 600)
    assert len(load(folder, text).shapes[0].points) == 600
    monkeypatch.setattr(point_table, "MAX_POINTS", 599)
    monkeypatch.delattr(point_table, "_parse_data_rows")
    with pytest.raises(FormatError, match="more points than the limit of 599"):
        load(folder, text)


LINE = {"degree": 1, "knotvector": [0, 0, 1, 1], "control_points": {"points": [[0, 0, 0], [1, 0, 0]]}}
SHAPES = {
    "a.bv": lambda count: "4 1\n0 0 0\n1 0 0\n0 1 0\n1 1 1\n" * count,
    "a.obj": lambda count: (
        "v 0 0 0\nv 1 0 0\ncstype bezier\ndeg 1\n" + " Curv 0 1 \\\n1 2\nparm u 0 1\nend\n" * count
    ),
    "a.json": lambda count: json.dumps({"shape": {"type": "curve", "data": [LINE] * count}}),
    "a.txt": lambda count: "".join(f"{x} {y} 0\n" for y in range(count) for x in (0, 9, 18, 27)),
}


@pytest.mark.parametrize("name", SHAPES)
def test_too_many_shapes_are_refused_before_any_is_made(folder, name, monkeypatch):
    for module in (document, bezierview):
        monkeypatch.setattr(module, "MAX_SHAPES", 5)
    assert len(load(folder, SHAPES[name](5), name).shapes) == 5
    monkeypatch.delattr("splinewright.geometry.shapes.net.ControlNet._store")
    with pytest.raises(FormatError, match="more shapes than the limit of 5"):
        load(folder, SHAPES[name](6), name)


def test_a_large_polygon_mesh_is_refused_unread(folder, monkeypatch):
    monkeypatch.delattr(obj, "_ObjReader")
    with pytest.raises(FormatError, match="Blender's own OBJ importer"):
        load(folder, "v 0.125 0.25 0.5\n" * 300_000 + "f 1 2 3\n", "mesh.obj")
