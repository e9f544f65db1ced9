"""Fill, combine and offset every glyph of the fonts that Blender ships, and count disagreements with Shapely.

Arguments: the jobs, such as "fill,offset"; a part of the fonts' names; and n, to take every n-th glyph.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import shapely
from fontTools.pens.basePen import BasePen
from fontTools.ttLib import TTFont

from splinewright import geometry
from splinewright.geometry import Curve

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from support.outlines import region

TOLERANCE, DISTANCE = 5e-4, 0.02  # of the em


class Outlines(BasePen):
    """Every contour as a closed cubic."""

    def __init__(self, glyphs: object, em: float) -> None:
        super().__init__(glyphs)
        self.em, self.curves = em, []

    def _moveTo(self, point: tuple) -> None:
        self.points = [point]

    def _lineTo(self, point: tuple) -> None:
        self.points += [self.points[-1], point, point]  # handles of no length, as an artist's vector handles

    def _curveToOne(self, *points: tuple) -> None:
        self.points += points

    def _closePath(self) -> None:
        if self.points[-1] != self.points[0]:
            self._lineTo(self.points[0])
        if (spans := len(self.points) // 3) > 1:
            knots = np.repeat(np.arange(spans + 1), 3)[2:]
            self.curves.append(Curve(np.array(self.points[:-1]) / self.em, 3, knots, periodic=True))


def glyphs(path: Path, step: int) -> Iterator[tuple[str, list[Curve]]]:
    font = TTFont(path)
    drawn = font.getGlyphSet()
    for name in font.getGlyphOrder()[::step]:
        pen = Outlines(drawn, font["head"].unitsPerEm)
        drawn[name].draw(pen)
        if pen.curves:
            yield name, pen.curves


def differs(ours: shapely.Geometry, theirs: shapely.Geometry) -> bool:
    return ours.symmetric_difference(theirs).area > TOLERANCE * max(theirs.length, 0.01)


def fill(curves: list[Curve], inked: shapely.Geometry) -> bool:
    mesh = geometry.tessellate(curves, TOLERANCE, fill=True, rule="non_zero")
    a, b, c = mesh.vertices[mesh.triangles.T]
    areas = np.cross(b - a, c - a)[:, 2] / 2
    strays = shapely.points(((a + b + c) / 3)[~shapely.contains_xy(inked, *((a + b + c) / 3).T[:2])])
    return bool(
        areas.min() <= 0
        or abs(areas.sum() - inked.area) > TOLERANCE * inked.length
        or (shapely.distance(strays, inked) > 2 * TOLERANCE).any()
    )


def combine(curves: list[Curve], inked: shapely.Geometry) -> bool:
    """Less a copy moved sideways, so that all level edges run along each other."""
    found = geometry.combine(
        curves, [curve.move((DISTANCE, 0)) for curve in curves], "difference", rule="non_zero"
    )
    return differs(
        region(found, steps=16), inked.difference(shapely.transform(inked, lambda p: p + (DISTANCE, 0)))
    )


def offset(curves: list[Curve], inked: shapely.Geometry) -> bool:
    """Outward or inward, by turns."""
    distance = DISTANCE * (-1) ** len(curves[0].points)
    try:
        found = geometry.offset(curves, distance, TOLERANCE, rule="non_zero")
    except geometry.GeometryError as error:
        if "Nothing is left" not in str(error):
            raise
        found = []
    return differs(region(found, steps=16), inked.buffer(distance, quad_segs=16))


def main(jobs: str = "fill,combine,offset", fonts: str = "", step: str = "1") -> None:
    chosen: dict[str, Callable[..., bool]] = {
        job.__name__: job for job in (fill, combine, offset) if job.__name__ in jobs
    }
    for path in sorted(
        Path(find_spec("bpy").origin).parent.rglob(f"*{fonts}*.woff2".replace("**", "*")),
        key=lambda p: p.stat().st_size,
    ):
        count, failures = 0, Counter()
        for name, curves in glyphs(path, int(step)):
            inked = region(curves, steps=16)
            count += not inked.is_empty
            for label, job in chosen.items() if not inked.is_empty else ():
                try:
                    wrong = job(curves, inked) and "differs"
                except Exception as error:
                    wrong = repr(error)
                if wrong:
                    failures[label] += 1
                    print(f"  {label} {name}: {wrong}", flush=True)
        print(f"{path.stem}: {count} glyphs, failures {dict(failures) or 'none'}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
