"""The everyday keys, pressed for real."""

import bpy
import numpy as np
from driving import (
    TOP,
    WAVE,
    active,
    click,
    in_view,
    look,
    move,
    on_screen,
    press,
    settle,
    shapes,
    shot,
    slide,
    start,
    type_text,
    window,
)

from splinewright import geometry

AWAY = (0, 3.2, 0)
SHEET = geometry.Surface(
    [[(x, y, 0.4 * np.sin(x) * np.cos(y)) for y in (-2, -1, 0, 1, 2)] for x in (-3, -2, -1, 0, 1, 2)]
)


def edit(held, **options):
    start(held, **options)
    look(11, (0.9, 0, 0), TOP)
    yield from settle()
    yield from click(AWAY, "TAB")


def undo(redo=False):
    yield from click(AWAY, "Z", ctrl=True, shift=redo)


def selected():
    active().update_from_editmode()
    return [vertex.co[:] for vertex in active().data.vertices if vertex.select]


def same(first, second):
    return geometry.deviation(first, second) < 1e-5


def test_e_extrudes_an_end_and_leaves_the_rest():
    arc = geometry.arc(2, 0, 1.5 * np.pi)
    yield from edit(arc)
    yield from click(arc.points[-1])
    yield from click(arc.points[-1], "E")
    yield from slide((3, -2, 0))
    yield from shot("key-e")
    (longer,) = shapes()
    assert np.allclose(longer.points[-1], (3, -2, 0), atol=0.05), longer.points
    assert geometry.closest_point(longer, arc.evaluate(np.linspace(0, 0.6, 9))).distance.max() < 1e-5
    yield from undo()
    assert same(shapes()[0], arc)
    yield from undo(redo=True)
    assert same(shapes()[0], longer)


def test_alt_click_selects_a_row_and_e_and_x_take_it():
    yield from edit(SHEET)
    yield from click(SHEET.points[-1, 1:3].mean(axis=0), alt=True)
    assert np.allclose(selected(), SHEET.points[-1], atol=1e-6), selected()
    yield from click((2, 0, 0), "E")
    yield from slide((3.5, 0, 0))
    assert shapes()[0].weights.shape == (7, 5)
    assert np.allclose(shapes()[0].points[-1, :, 0], 3.5, atol=0.05)
    yield from click(SHEET.points[1:3, 2].mean(axis=0), alt=True)
    yield from shot("key-alt-click")
    yield from click(SHEET.points[1:3, 1].mean(axis=0), alt=True, shift=True)
    assert len(selected()) == 14
    yield from click(AWAY, "X")
    assert shapes()[0].weights.shape == (7, 3)
    yield from undo()
    assert shapes()[0].weights.shape == (7, 5)


def test_x_deletes_points_and_asks_on_a_surface():
    yield from edit(WAVE)
    yield from click(WAVE.points[2])
    yield from click(AWAY, "X")
    assert np.allclose(shapes()[0].points, np.delete(WAVE.points, 2, 0), atol=1e-6)
    yield from edit(SHEET)
    yield from click(SHEET.points[2, 2])
    yield from click(SHEET.points[2, 2], "X")
    yield from shot("key-x")
    yield from press("ONE", on_screen(SHEET.points[2, 2]))
    assert shapes()[0].weights.shape == (6, 4)
    yield from undo()
    assert shapes()[0].weights.shape == (6, 5)


def test_ctrl_right_click_adds_a_point():
    yield from edit(WAVE)
    yield from click(WAVE.points[-1])
    for point in ((4, 2, 0), (2, 2.5, 0)):
        yield from click(point, "RIGHTMOUSE", ctrl=True)
        assert np.allclose(shapes()[0].points[-1], point, atol=0.05), shapes()[0].points
    yield from undo()
    assert len(shapes()[0].points) == 7


def test_ctrl_r_inserts_a_knot_under_the_mouse():
    for held, place, grown in ((WAVE, WAVE.evaluate(0.45), (7,)), (SHEET, (-0.5, 0.95, 0), (7, 5))):
        yield from edit(held)
        yield from click(AWAY, "R", ctrl=True)
        yield from move(on_screen(place))
        yield from shot(f"key-ctrl-r-{len(grown)}")
        yield from press("LEFTMOUSE", on_screen(place))
        yield from shot(f"key-ctrl-r-{len(grown)}-after")
        assert shapes()[0].weights.shape == grown and same(shapes()[0], held), shapes()[0].weights.shape
        assert held is SHEET or np.abs(shapes()[0].knots - 0.45).min() < 0.01
        yield from undo()
        assert shapes()[0].weights.shape == held.weights.shape


def test_f_closes_and_joins():
    other = geometry.Curve([(3.5, 2, 0), (2, 2.6, 0), (0, 2.2, 0), (-1, 2.8, 0)])
    yield from edit([WAVE, other])
    yield from click(WAVE.points[-1])
    yield from click(other.points[0], shift=True)
    yield from click(AWAY, "F")
    (joined,) = shapes()
    assert geometry.closest_point(joined, [WAVE.evaluate(0.5), other.evaluate(0.5)]).distance.max() < 1e-5
    yield from click(WAVE.points[0])
    yield from click(other.points[-1], shift=True)
    yield from click(AWAY, "F")
    yield from shot("key-f")
    assert shapes()[0].periodic


def test_shift_d_p_and_ctrl_j():
    yield from edit(WAVE)
    first = active()
    yield from click((0, 0, 0), "D", shift=True)
    yield from slide((0, -1, 0))
    assert len(shapes()) == 2 and np.allclose(shapes()[1].points, WAVE.points - (0, 1, 0), atol=0.05)
    yield from click(AWAY, "P")
    assert [len(shapes(obj)) for obj in window.scene.objects] == [1, 1] and active() != first
    yield from click(AWAY, "A")
    yield from click(AWAY, "J", ctrl=True)
    assert len(window.scene.objects) == 1 and len(shapes()) == 2
    yield from undo()
    assert [len(shapes(obj)) for obj in window.scene.objects] == [1, 1]


def test_ctrl_t_and_alt_s():
    yield from edit(WAVE, thickness=0.15)
    yield from click(WAVE.points[2])
    yield from click(WAVE.points[2] + (1, 0, 0), "S", alt=True)
    yield from slide(WAVE.points[2] + (3, 0, 0))
    assert np.allclose(shapes()[0].radii, [1, 1, 3, 1, 1, 1], atol=0.1), shapes()[0].radii
    yield from click(AWAY, "T", ctrl=True)
    yield from type_text("90", on_screen(AWAY))
    yield from shot("key-ctrl-t")
    yield from press("RET", on_screen(AWAY))
    assert np.allclose(shapes()[0].tilts, [0, 0, np.pi / 2, 0, 0, 0], atol=1e-6)
    yield from click(AWAY, "T", ctrl=True)
    yield from move(on_screen((3, 0, 0)))
    yield from press("ESC", on_screen(AWAY))
    assert np.allclose(shapes()[0].tilts, [0, 0, np.pi / 2, 0, 0, 0], atol=1e-6)
    yield from undo()
    assert not shapes()[0].tilts.any()


def test_an_ordinary_mesh_keeps_its_keys():
    start()
    with in_view():
        bpy.ops.mesh.primitive_plane_add()
    look(11, (0.9, 0, 0), TOP)

    def counts():
        active().update_from_editmode()
        return len(active().data.vertices), len(active().data.polygons)

    yield from click(AWAY, "TAB")
    yield from click((0, 0.95, 0), "R", ctrl=True)
    yield from slide((0, 0.9, 0))
    yield from press("ESC", on_screen(AWAY))
    assert counts() == (6, 2)
    yield from click(AWAY, "A")
    yield from click(AWAY, "T", ctrl=True)
    assert counts() == (6, 4)
    yield from click(AWAY, "E")
    yield from press("RET", on_screen(AWAY))
    assert counts()[0] == 12
    yield from click(AWAY, "X")
    yield from press("V", on_screen(AWAY))
    assert counts()[0] == 6


def test_blenders_own_extrude_is_adopted_when_the_drag_ends():
    yield from edit(WAVE)
    yield from click(WAVE.points[-1])
    with in_view():
        bpy.ops.mesh.extrude_region_move("INVOKE_DEFAULT", True)
    yield from move(on_screen((4, 2, 0)))
    yield from shot("menu-extrude-dragging")
    yield from slide((4, 2.5, 0))
    yield from settle(6)
    yield from shot("menu-extrude")
    assert np.allclose(shapes()[0].points[-1], (4, 2.5, 0), atol=0.1), shapes()[0].points
    yield from undo()
    assert len(shapes()[0].points) == 6
    yield from undo(redo=True)
    assert len(shapes()[0].points) == 7


def test_points_behind_the_surface_can_be_picked():
    start(geometry.sphere(2))
    look(11, (0.9, 0, 0))
    yield from click(AWAY, "TAB")
    yield from click((0, 2, -2))
    yield from shot("hidden-point")
    assert np.allclose(selected(), [(0, 2, -2)]), selected()
