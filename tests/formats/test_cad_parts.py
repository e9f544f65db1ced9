"""Real parts from other systems, each of which shows a kind of fault. They skip where the files are absent."""

import json

import numpy as np
import pytest

from splinewright import formats
from splinewright import geometry as g
from support.files import SHARED
from support.meshes import describe

FOLDER = SHARED / "models" / "cad"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the public models are absent")


def known(name):
    return json.loads((FOLDER / "manifest.json").read_text())[name]["opencascade"]


@pytest.mark.parametrize("name", ["inventor_fillet_end.step", "fusion_thread.step", "creo_module.step"])
def test_a_solid_has_every_face_and_its_area_and_volume(name):
    document = formats.load(FOLDER / name)
    mesh = g.tessellate(document.shapes, max_angle=np.radians(12))
    found, theirs = describe(mesh), known(name)
    assert (len(document.shapes), document.notes, mesh.skipped, found.open_edges) == (theirs["faces"], [], (), 0)
    assert found.area * 1e6 == pytest.approx(theirs["area_mm2"], rel=5e-3)
    assert found.volume * 1e9 == pytest.approx(theirs["volume_mm3"], rel=5e-3)
