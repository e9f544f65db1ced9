import re
from xml.etree import ElementTree

import numpy as np

from splinewright import formats
from splinewright import geometry as g
from support.files import NASTY
from support.shapes import (
    assert_close,
    sample,
)


def test_svg(folder):
    notes = formats.write(folder / "a.svg", [g.circle(), g.line((0, 0), (1, 2))], [NASTY, ""], tolerance=1e-4)
    assert "within 0.0001" in notes[0]
    ring, line = ElementTree.parse(folder / "a.svg").getroot()
    assert ring[0].text == NASTY.replace("\n", " ")[:-1] and line.get("d") == "M 0 0 L 1 -2"
    points = np.array(re.sub("[MCZ]", "", ring.get("d")).split(), float).reshape(-1, 2)
    for start in range(0, len(points) - 1, 3):
        assert_close(np.linalg.norm(sample(g.Curve(points[start : start + 4])), axis=1), 1, 1e-4)
