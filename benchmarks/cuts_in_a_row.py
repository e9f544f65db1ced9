"""Cut one solid fifty times, each time the result of the last, and print what accuracy is left."""

import numpy as np

from splinewright import geometry

CUTS = 50


def drilled_plate() -> tuple[geometry.Solid, float]:
    """A plate with Ø6 holes, and the volume that it should have."""
    corners = [(-50, -50, -5), (50, -50, -5), (50, 50, -5), (-50, 50, -5), (-50, -50, -5)]
    plate = geometry.cap(geometry.extrude(geometry.Curve(corners, 1), (0, 0, 10)))
    for index in range(CUTS):
        x, y = 11 * (index % 8) - 40, 11 * (index // 8) - 35
        drill = geometry.cylinder(3, 14).move((x, y, 0))
        wall = geometry.trim(drill, plate, remove=[(x + 3, y, 7), (x + 3, y, -7)])
        plate = geometry.trim(plate, drill, remove=[(x, y, 5), (x, y, -5)]) + wall
    return geometry.Solid(plate), 100 * 100 * 10 - CUTS * 90 * np.pi


def faceted_ball() -> tuple[geometry.Solid, float]:
    """A ball with overlapping flats, and its volume less those of the chips."""
    rng = np.random.default_rng(0)
    ball = geometry.Solid(geometry.sphere())
    volume = 4 / 3 * np.pi
    for _ in range(CUTS):
        tilt, turn = np.arccos(rng.uniform(-1, 1)), rng.uniform(0, 2 * np.pi)
        normal = np.array([np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)])
        knife = geometry.plane(4, 4).move((0, 0, 0.93)).rotate(tilt, "Y").rotate(turn, "Z")
        pieces = geometry.trim(ball, knife)
        is_chip = [(geometry.tessellate(piece).vertices @ normal).mean() > 0.93 for piece in pieces]
        kept, chip = (
            [piece for piece, flag in zip(pieces, is_chip, strict=True) if flag == side]
            for side in (False, True)
        )
        ball = geometry.Solid(geometry.cap(kept))
        volume -= geometry.Solid(geometry.cap(chip)).volume
    return ball, volume


if __name__ == "__main__":
    for make in (drilled_plate, faceted_ball):
        solid, expected = make()
        error = solid.volume / expected - 1
        gap = max(part.tolerance for part in (*solid.edges, *solid.vertices))
        print(f"{make.__name__}: {len(solid)} faces, volume off by {error:.1e}, gap {gap:.1e}")
