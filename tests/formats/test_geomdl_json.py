import numpy as np
import pytest
from hypothesis import given

from splinewright import formats
from splinewright import geometry as g
from support.files import round_trip
from support.shapes import (
    assert_close,
    assert_same_shape,
    random_curve,
    random_surface,
    seeds,
)


@given(seeds)
def test_geomdl_reads_our_files_and_we_read_its(folder, rng):
    from geomdl import exchange

    for shape in (random_curve(rng), random_surface(rng)):
        formats.write(folder / "ours.json", shape)
        (peer,) = exchange.import_json(str(folder / "ours.json"))
        share = rng.uniform(0.05, 0.95)
        ours, theirs = (np.reshape(version.domain, (-1, 2)) @ [1 - share, share] for version in (shape, peer))
        assert_close(
            peer.evaluate_single(theirs.tolist() if len(theirs) > 1 else theirs[0]),
            shape.evaluate(*ours),
            1e-10,
        )
        exchange.export_json(peer, str(folder / "theirs.json"))
        assert_same_shape(shape, formats.read(folder / "theirs.json")[0], 1e-10)


@pytest.mark.parametrize("shape", [g.circle(), g.torus(), g.circle().reverse()], ids=repr)
def test_geomdl_evaluates_our_loops_to_their_ends(folder, shape):
    from geomdl import exchange

    (back,) = round_trip(folder, "ours.json", shape).shapes
    assert_same_shape(shape, back)
    points = exchange.import_json(str(folder / "ours.json"))[0].evalpts
    assert g.closest_point(shape, points[::-7]).distance.max() < 1e-9
