"""Random sequences of Blender's own commands. Each ends in sound shapes, or in a message and a Repair."""

import pytest

from support.commands import session

pytestmark = pytest.mark.usefixtures("blender")


@pytest.mark.parametrize("seed", range(30))
def test_a_spline_object_survives(seed, tmp_path):
    session(seed, tmp_path / "saved.blend")
