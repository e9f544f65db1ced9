"""How soon a file with too many shapes or points is refused."""

import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from measure import duration, heading, row, seconds
from splinewright import formats

_SHAPES, _POINTS, _GOAL = 200_001, 5_000_001, 2


def _files() -> Iterator[tuple[str, str]]:
    patch = "0 0 0\n1 0 0\n0 1 0\n1 1 1\n"
    yield "shapes.bpt", f"{_SHAPES}\n" + f"1 1\n{patch}" * _SHAPES
    yield "shapes.bv", f"4 1\n{patch}" * _SHAPES
    yield (
        "shapes.obj",
        "v 0 0 0\nv 1 0 0\ncstype bspline\ndeg 1\n" + "curv 0 1 1 2\nparm u 0 0 1 1\nend\n" * _SHAPES,
    )
    yield "shapes.txt", "".join(f"{x} {y} 0\n" for y in range(_SHAPES) for x in (0, 9, 18, 27))
    line = {"degree": 1, "knotvector": [0, 0, 1, 1], "control_points": {"points": [[0, 0, 0], [1, 0, 0]]}}
    yield "shapes.json", json.dumps({"shape": {"type": "curve", "data": [line] * _SHAPES}})
    faces = "".join(f"#{number}=ADVANCED_FACE('',(),#1,.T.);\n" for number in range(2, _SHAPES + 2))
    yield "shapes.step", f"ISO-10303-21;\nDATA;\n{faces}ENDSEC;\nEND-ISO-10303-21;\n"
    yield "points.txt", "0.125 0.25 0.5\n" * _POINTS
    yield "points.csv", "x,y,z\n" + "0.125,0.25,0.5\n" * _POINTS
    yield (
        "points.obj",
        "v 0.125 0.25 0.5\n" * _POINTS + f"cstype bezier\ndeg 1\ncurv 0 1{' 1' * _POINTS}\nend\n",
    )


def _refusal(path: Path, said: list[str]) -> None:
    try:
        formats.read(path)
    except formats.FormatError as error:
        said.append(str(error))


def run() -> None:
    heading("A file with too many", "Refused after", "Goal")
    with tempfile.TemporaryDirectory() as folder:
        for name, text in _files():
            (path := Path(folder, name)).write_text(text)
            (taken,) = seconds(partial(_refusal, path, said := []), rounds=1)
            refused = bool(said) and any(limit in said[0] for limit in ("200,000", "5,000,000"))
            row(
                name,
                refused and taken <= _GOAL,
                duration(taken) if refused else f"not: {said}",
                duration(_GOAL),
            )
