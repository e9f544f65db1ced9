"""The shapes that the benchmarks work on."""

from pathlib import Path

import numpy as np

from splinewright import formats, geometry

TEAPOT = Path(__file__).resolve().parents[2] / "shared" / "data" / "newell" / "teapot"


def random(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).random(shape)


def curve(count: int) -> geometry.Curve:
    return geometry.Curve(random(count, 3), weights=0.5 + random(count))


def surface(count: int) -> geometry.Surface:
    return geometry.Surface(random(count, count, 3), weights=0.5 + random(count, count))


def model() -> tuple[str, list[geometry.Shape]]:
    """Newell's teapot where the sample files are present, and otherwise a torus of 32 patches."""
    if TEAPOT.exists():
        return "teapot", formats.read(TEAPOT)
    return "torus", geometry.rebuild(geometry.torus(2, 1), (8, 4)).to_beziers()
