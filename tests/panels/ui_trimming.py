"""Trimming with the mouse."""

import numpy as np
from driving import (
    active,
    click,
    look,
    move,
    on_screen,
    press,
    search,
    select,
    settle,
    shape,
    shapes,
    shot,
    start,
)

from splinewright import geometry, scene


def test_two_holes_are_clicked_away_and_the_rest_gets_a_wall():
    start([geometry.circle(0.5).move((x, 0)) for x in (-1.2, 0, 1.2)], name="Cutters")
    cutters, plate = active(), scene.create(geometry.plane(5, 3), "Plate")
    select(cutters, plate)
    look(9, (0.9, 0, 0))
    yield from search("build trim")
    yield from click((-1.2, 0, 0), shift=True)
    yield from move(on_screen((1.2, 0, 0)))
    yield from shot("trim-picking")
    yield from click((1.2, 0, 0))
    assert len(shape().loops) == 3 and plate.hide_get()
    cutters.location.y = 0.7
    yield from settle(6)
    assert np.allclose(geometry.closest_point(shape(), [(1.2, 0.7), (0, 0.7)]).distance, (0.5, 0), atol=1e-3)
    yield from search("thicken")
    assert geometry.open_edges(shapes()) == []
    yield from shot("trim")
    yield from press("Z", on_screen((0, 0, 0)), ctrl=True)
    assert active().name == "Trimmed" and active().visible_get()
    yield from press("TAB", on_screen((0, 0, 0)))
    yield from shot("trim-open-edges")
    yield from press("TAB", on_screen((0, 0, 0)))
