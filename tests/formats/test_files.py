import contextlib
import re

import numpy as np
import pytest
from hypothesis import given

from splinewright import formats
from splinewright import geometry as g
from splinewright.formats import FormatError
from support.files import NASTY, PATCH, SQUARE, load, round_trip
from support.shapes import (
    assert_close,
    assert_same_shape,
    hill,
    random_curve,
    random_surface,
    random_triangle,
    sample,
    seeds,
    wavy,
)


@given(seeds)
def test_what_a_format_can_hold_comes_back_exactly(folder, rng):
    curve, surface, triangle = random_curve(rng), random_surface(rng), random_triangle(rng)
    for name, shapes in (
        ("a.obj", [curve, surface, curve]),
        ("a.json", [curve]),
        ("a.json", [surface]),
        ("a.csv", [curve]),
        ("a.xyz", [curve]),
    ):
        for shape, back in zip(shapes, round_trip(folder, name, shapes).shapes, strict=True):
            assert_same_shape(shape, back)
            assert back.periodic == shape.periodic
    plain = surface.with_points(weights=np.ones_like(surface.weights))
    for name, shapes in (("a.bv", [surface, triangle]), ("a.bpt", [plain])):
        pieces = [piece for shape in shapes for piece in shape.to_beziers()]
        for piece, back in zip(pieces, round_trip(folder, name, shapes).shapes, strict=True):
            assert_close(sample(back, 4), sample(piece, 4), 1e-12 * surface.size)
    assert "exactly" in formats.write(folder / "a.obj", triangle)[0]
    assert_same_shape(triangle.to_surface(), formats.read(folder / "a.obj")[0])


@pytest.mark.parametrize("name", ["a.obj", "a.json", "a.bv", "a.bpt"])
def test_u_and_v_are_not_swapped(folder, name):
    for net in (
        [[(0, 0), (0, 1)], [(2, 0), (2, 1)]],
        [[(0, 0), (0, 0.5), (0, 1)], [(2, 0), (2, 0.5), (2, 1)]],
    ):
        (back,) = round_trip(folder, name, g.Surface.bezier(net)).shapes
        assert_close([back.evaluate(0.25, 0.5), back.normal(0.25, 0.5)], [(0.5, 0.5, 0), (0, 0, 1)])


@pytest.mark.parametrize("name", ["a.obj", "a.json", "a.bv"])
def test_a_name_stays_a_name(folder, name):
    document = round_trip(folder, name, [hill(), hill()], [NASTY, "second"])
    line = NASTY.replace("\n", " ")[:-1]
    assert document.names == [{"a.json": NASTY, "a.bv": line.replace(" ", "_")}.get(name, line), "second"]
    assert_same_shape(hill(), document.shapes[0])


@pytest.mark.parametrize(
    ("name", "shapes", "message"),
    [
        ("kept.bpt", [g.sphere()], "no weights"),
        ("kept.bv", [wavy()], "not curves"),
        ("kept.svg", [hill()], "not surfaces"),
        ("kept.csv", [wavy(), wavy()], "one curve, got 2"),
        ("kept.json", [wavy(), hill()], "not both"),
        ("kept.fbx", [hill()], "extensions"),
    ],
)
def test_a_refused_export_leaves_the_target_alone(tmp_path, name, shapes, message):
    (tmp_path / name).write_text("precious")
    with pytest.raises(FormatError, match=message):
        formats.write(tmp_path / name, shapes)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_a_failed_write_leaves_nothing_behind(tmp_path):
    (tmp_path / "taken.obj").mkdir()
    with pytest.raises(FormatError, match="cannot be written"):
        formats.write(tmp_path / "taken.obj", wavy())
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.bpt", "999999999999\n3 3\n", "line 1: expected the number of patches from 1 to 200,000"),
        ("a.bpt", "1\n50000 3\n", "line 2: expected a patch's degrees"),
        ("a.bpt", "1\n1 1\n0 0 0\n", "line 3: the file ends"),
        ("a.bpt", "1\n" + ",".join("9" * 16) + "\n1\n0,0,0", "line 2: there is no vertex 9"),
        ("a.bv", "5 100 100 0 0", "the file ends"),
        ("a.obj", SQUARE + "f 1 2 3", "Blender's own OBJ importer"),
        ("a.obj", SQUARE + PATCH, "line 7: this surf has no 'end'"),
        ("a.json", '{"shape":\n nope}', "line 2: this is not valid JSON"),
        ("a.json", "[" * 100_000, "nests too deeply"),
        ("a.svg", "<svg/>", "Blender's own SVG importer"),
    ],
    ids=lambda value: value[:20],
)
def test_a_broken_file_names_the_line_and_the_cause(folder, name, text, message):
    with pytest.raises(FormatError, match=message):
        load(folder, name, text)


def test_a_huge_or_missing_file_is_refused(tmp_path):
    with (tmp_path / "huge.txt").open("wb") as file:
        file.truncate(2**30)
    for name, message in (("huge.txt", "limit of 256 MiB"), ("absent.txt", "no such file")):
        with pytest.raises(FormatError, match=message):
            formats.read(tmp_path / name)


JUNK = [
    b"",
    b"-1",
    b"0",
    b"1e999",
    b"nan",
    b"999999999",
    b"\n",
    b",",
    b";",
    b'"',
    b"\\",
    b"\xff",
    b"x",
    b"end",
    b"[]",
    b"null",
    b"1e30",
    b"2",
]


@pytest.mark.parametrize("name", ["f.obj", "f.json", "f.bv", "f.bpt", "f.csv", "f.txt", "newell"])
def test_a_damaged_file_ends_in_shapes_or_a_clear_error(tmp_path, name):
    path, rng = tmp_path / name, np.random.default_rng(7)
    if name == "newell":
        path.write_text("1\n" + ",".join("1234" * 4) + "\n4\n0,0,0\n1,0,0\n1,1,0\n0,1,1\n")
    else:
        shapes = {
            "f.obj": [g.circle(), g.cone()],
            "f.json": [g.cone()],
            "f.bv": [g.saddle(), g.spherical_triangle()],
            "f.bpt": [g.saddle()],
        }
        formats.write(path, shapes.get(name, [g.circle()]))
    words = re.split(rb"([\s,]+)", path.read_bytes())
    for _ in range(500):
        damaged = words[: int(rng.integers(len(words)))] if rng.random() < 0.1 else list(words)
        for place in rng.integers(len(damaged) + 1, size=rng.integers(1, 4)):
            damaged[place : place + int(rng.integers(3))] = [JUNK[rng.integers(len(JUNK))]]
        path.write_bytes(b"".join(damaged))
        with contextlib.suppress(FormatError):
            document = formats.load(path, points_as=rng.choice(["control", "through", "fit"]).item())
            assert document.shapes and all(np.isfinite(shape.points).all() for shape in document.shapes)
