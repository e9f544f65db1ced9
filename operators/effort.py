"""Refuse at once what would keep Blender busy for many seconds, with no way to cancel.

These limits are the operators' alone: a script may ask `geometry` and `scene` for more.
"""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import bpy
from bpy.props import BoolProperty

from ..geometry import Curve
from ..geometry.toolkit import MAX_FACES
from ..scene import SceneError, is_spline_object, read
from ..scene.toolkit import MAX_OBJECT_POINTS, Property, of_kind

_MOST_SPLINE_COPIES, _QUICK_FACES = 1000, 400_000
_MOST_TERMS = 4_000_000  # a bicubic surface at the limit on points has three quarters of this


def huge_property() -> Property:
    return BoolProperty(
        name="Allow Huge Mesh",
        description=f"Go past {_QUICK_FACES:,} faces. That may take a minute, and cannot be cancelled",
        options={"SKIP_SAVE"},
    )


def with_way_out(refusal: str) -> str:
    return refusal + ", or Allow Huge Mesh" * (f"the limit is {_QUICK_FACES:,}. Try" in refusal)


def face_limit(typed: bool) -> int:
    """A tolerance that an artist has `typed` may have a zero too many."""
    return _QUICK_FACES if typed else MAX_FACES


class Size(NamedTuple):
    """Of a shape that is yet to be made: for each of its axes, the points and the degree."""

    counts: Sequence[int]
    degrees: Sequence[int]

    @property
    def terms(self) -> float:
        """A measure of the work of showing it. A curve has more samples to a point than a surface."""
        degree = max(self.degrees)
        return prod(self.counts) * (degree if len(self.counts) > 1 else max(degree, degree**2 / 3))


def require_quick(sizes: Sequence[Size]) -> None:
    """For the shapes of one object."""
    points = sum(prod(size.counts) for size in sizes)
    if points > MAX_OBJECT_POINTS:
        raise SceneError(
            f"That makes {points:,} control points, and the limit for one object is {MAX_OBJECT_POINTS:,}"
        )
    if sum(size.terms for size in sizes) > _MOST_TERMS:
        degree = max(max(size.degrees) for size in sizes)
        raise SceneError(
            f"{points:,} control points of degree {degree} would take too long; use fewer, or a lower degree"
        )


def require_few_copies(
    originals: list[bpy.types.Object], path: bpy.types.Object, spline: int, count: float, spacing: float
) -> None:
    """Blender works out the preview of each copy of a spline object by itself."""
    each = sum(is_spline_object(member) for obj in originals for member in (obj, *obj.children_recursive))
    if each and spacing:
        count = sum(curve.length() for curve in of_kind(read(path, world=True), Curve)[spline:][:1]) / spacing
    if each * count > _MOST_SPLINE_COPIES:
        raise SceneError(
            f"The limit is {_MOST_SPLINE_COPIES:,} copies of spline objects; convert to a mesh first for more"
        )
