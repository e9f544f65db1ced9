from pathlib import Path

from splinewright import formats

SHARED = Path(__file__).parents[3] / "shared"
NASTY = 'Flügel\nv 9 9 9 <b>&"#1\\'
SQUARE = "v 0 0 0\nv 2 0 0\nv 0 1 0\nv 2 1 0\n"
PATCH = "cstype bezier\ndeg 1 1\nsurf 0 1 0 1 1/1 2/2 3/3 4/4\nparm u 0 1\nparm v 0 1\n"


def load(folder, name, text):
    (folder / name).write_text(text)
    return formats.load(folder / name)


def round_trip(folder, name, shapes, names=None):
    formats.write(folder / name, shapes, names)
    return formats.load(folder / name)
