"""Real parts from other systems, each of which shows a kind of fault."""

import json

import numpy as np
import pytest

from splinewright import formats
from splinewright import geometry as g
from splinewright.formats.assembly import body_instances
from splinewright.geometry.meshing import parts
from support.files import SHARED
from support.meshes import topology

FOLDER = SHARED / "models" / "cad"
pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the public models are absent")


def known(name):
    return json.loads((FOLDER / "manifest.json").read_text())[name]["opencascade"]


def meshed(name, quality=parts.NORMAL):
    """The document, and what the mesh of each copy of each of its bodies is like."""
    document = formats.load(FOLDER / name)
    found = []
    for body, _ in body_instances(document.assembly, np.eye(4)):
        mesh, faults = parts.mesh_part(body.shapes, body.name, quality, is_solid=body.is_solid)
        assert faults == []
        # One letter on the Creo part has a curl of less than a micrometre.
        found.append(topology(mesh.vertices, mesh.triangles, least_area=0 if "creo" in name else 1e-13))
    return document, found


@pytest.mark.parametrize(
    "name",
    ["inventor_fillet_end", "inventor_voids", "inventor_slits", "fusion_thread", "creo_module"],
)
def test_a_solid_has_every_face_and_its_area_and_volume(name):
    document, (found,) = meshed(f"{name}.step")
    theirs = known(f"{name}.step")
    assert (len(document.shapes), document.notes, found.open_edges) == (theirs["faces"], [], 0)
    assert found.area * 1e6 == pytest.approx(theirs["area_mm2"], rel=5e-3)
    assert found.volume * 1e9 == pytest.approx(theirs["volume_mm3"], rel=5e-3)


def test_edges_whose_vertices_are_swapped():
    # OpenCASCADE follows five such edges the long way round, and its solid is open. So it is no oracle here.
    document, (found,) = meshed("freecad_encoder.step")
    assert (len(document.shapes), document.notes, found.open_edges) == (550, [], 0)
    bounds = np.array(known("freecad_encoder.step")["bounds_mm"])
    assert 1000 * np.array(g.bounds(document.shapes)) == pytest.approx(bounds, abs=0.6)


def test_an_assembly_in_thirteen_files():
    document, found = meshed("catia_several_files/s1-c5-214.stp", parts.DRAFT)
    assert document.notes == [] and [part.open_edges for part in found] == [0] * 11
    assert {"FOOT_FRONT_000", "TAIL_TURBINE", "HEAD_BACK"} < set(document.names)


@pytest.mark.parametrize("name", ["collapsed_body.igs", "mixed_orientation.igs", "lone_face.igs"])
def test_loose_faces_come_whole_and_outward(name):
    _, found = meshed(name)
    assert 1e6 * sum(part.area for part in found) == pytest.approx(known(name)["area_mm2"], rel=5e-3)
    assert name == "lone_face.igs" or min(part.volume for part in found) > 0
