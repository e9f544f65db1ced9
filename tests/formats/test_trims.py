import numpy as np
import pytest
from geomdl import exchange, tessellate

from splinewright import formats
from splinewright import geometry as g
from support.shapes import hill
from support.trims import FRAME, disc, measured


@pytest.mark.parametrize("name", ["trims.obj", "trims.json"])
def test_trims_come_back_and_a_solid_stays_closed(folder, name):
    solid = g.cap(g.trim(g.sphere(), g.plane(4, 4).rotate(1, "Y").move((0, 0, 0.3)), remove=(1, 0, 1)))
    islands = g.Trimmed(hill().with_domain(2, 5), [disc(3.5, 3.5, radius) for radius in (1.4, 1, 0.6, 0.3)])
    for shapes in (solid, [islands]):
        formats.write(folder / name, shapes)
        before, after = measured(shapes, 1e-3), measured(formats.read(folder / name), 1e-3)
        assert (after.area, after.euler) == (pytest.approx(before.area, rel=1e-4), before.euler)
        assert bool(after.open_edges) == bool(before.open_edges)


def test_geomdl_cuts_the_hole_that_we_mean(folder):
    formats.write(folder / "hole.json", g.Trimmed(g.plane(), [disc(0.5, 0.5, 0.45), disc(0.5, 0.5, 0.25)]))
    (surface,) = exchange.import_json(str(folder / "hole.json"))
    surface.tessellator, surface.delta = tessellate.TrimTessellate(), 0.05
    surface.tessellate()
    radii = [
        np.linalg.norm(np.mean([vertex.data for vertex in face.vertices], axis=0)) for face in surface.faces
    ]
    assert min(radii) > 0.48 and max(radii) < 0.92


def test_formats_without_trims_refuse(folder):
    for name in ("hole.bpt", "hole.bv", "hole.svg"):
        with pytest.raises(formats.FormatError, match="not trimmed patches"):
            formats.write(folder / name, g.Trimmed(g.plane(), [FRAME, disc(0.5, 0.5, 0.25)]))
