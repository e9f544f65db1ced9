import numpy as np
from hypothesis import example, given

from splinewright import geometry as g
from splinewright.geometry.analysis.picking import on_screen, pick
from support.shapes import assert_close, seeds, wavy

# From z = 10, looking down, at 500 pixels to the unit of slope.
VIEW = np.array([[500.0, 0, 0, 0], [0, 500, 0, 0], [0, 0, -1, 9], [0, 0, -1, 10]])


@given(seeds)
@example(np.random.default_rng(33456))  # beside the pole
def test_the_side_that_faces_the_eye_is_picked(rng):
    normal = rng.normal(size=3)
    normal[2] = abs(normal[2]) + 0.5 * np.linalg.norm(normal)
    point = normal / np.linalg.norm(normal)
    picked = pick(
        [g.plane(9, 9).transform(np.column_stack([np.eye(3), (0, 0, -2)])), g.sphere()],
        VIEW,
        on_screen(point, VIEW)[:2],
    )
    assert picked.shape_index == 1
    assert_close(picked.point, point, 0.02)


def test_a_miss_gives_the_nearest_place():
    pixel = on_screen(wavy().evaluate(0.3), VIEW)[:2] + (0, 20)
    dense = np.linalg.norm(on_screen(wavy().evaluate(np.linspace(0, 1, 5000)), VIEW)[:, :2] - pixel, axis=1)
    assert (
        abs(
            pick([g.flat_triangle(1, [(8, 8), (9, 8), (8, 9)]), wavy()], VIEW, pixel).pixel_distance
            - dense.min()
        )
        < 0.05
    )
