"""Ask before a button keeps Blender busy for many seconds, with no way to cancel.

These limits hold for buttons and the redo panel alone, and each offers a way on. Scripts and saved files
never meet them.
"""

from collections.abc import Sequence
from math import prod, tau
from typing import NamedTuple

import bpy
from bpy.props import BoolProperty

from ...geometry import Curve
from ...geometry.errors import FaceLimitError
from ...geometry.limits import MAX_FACES
from ...scene import is_spline_object, read
from ...scene.blender.access import Property, of_kind
from ...scene.storage.items import require_point_count

_QUICK_SPLINE_COPIES = 1000
_QUICK_FACES = 400_000
_QUICK_TURNS = 200
_QUICK_TERMS = 4_000_000  # a bicubic surface at the limit on points has three quarters of this


class LongWaitError(Exception):
    """The work can be done, but the artist should agree to the wait first."""


def is_from_button(operator: bpy.types.Operator) -> bool:
    """Or from a key, a menu or the redo panel: anything but a script."""
    return operator.options.is_invoke or operator.options.is_repeat


def must_be_quick(operator: bpy.types.Operator) -> bool:
    """For an operator that has the property `huge`."""
    return is_from_button(operator) and not getattr(operator, "huge", True)


def huge_property() -> Property:
    return BoolProperty(
        name="Allow Huge Mesh",
        description=f"Go past {_QUICK_FACES:,} faces. That may take a minute, and cannot be cancelled",
        options={"SKIP_SAVE"},
    )


def long_wait_property() -> Property:
    """`Operator.draw` shows it once it is needed."""
    return BoolProperty(
        name="Allow Long Wait",
        description="Go on although it may take a minute, and cannot be cancelled",
        options={"HIDDEN", "SKIP_SAVE"},
    )


def with_way_out(error: Exception) -> str:
    if isinstance(error, FaceLimitError) and error.limit < MAX_FACES:
        return f"{error}, or Allow Huge Mesh"
    return str(error)


def face_limit(typed: bool) -> int:
    """A tolerance that an artist has `typed` may have a zero too many."""
    return _QUICK_FACES if typed else MAX_FACES


class NetSize(NamedTuple):
    """Of a shape that is yet to be made: for each of its axes, the points and the degree."""

    counts: Sequence[int]
    degrees: Sequence[int]

    @property
    def terms(self) -> float:
        """A measure of the work of showing it. A curve has more samples to a point than a surface."""
        degree = max(self.degrees)
        return prod(self.counts) * (degree if len(self.counts) > 1 else max(degree, degree**2 / 3))


def check_sizes(operator: bpy.types.Operator, sizes: Sequence[NetSize]) -> None:
    """For the shapes of one object. The limit on their points holds for scripts too."""
    points = sum(prod(size.counts) for size in sizes)
    require_point_count(points)
    if must_be_quick(operator) and sum(size.terms for size in sizes) > _QUICK_TERMS:
        degree = max(max(size.degrees) for size in sizes)
        raise LongWaitError(f"{points:,} control points of degree {degree} may take a minute")


def check_copies(
    operator: bpy.types.Operator, originals: list[bpy.types.Object], path: bpy.types.Object
) -> None:
    """Blender works out the preview of each copy of a spline object by itself."""
    each = sum(is_spline_object(member) for obj in originals for member in (obj, *obj.children_recursive))
    if not each or not must_be_quick(operator):
        return
    spline, count, spacing = (getattr(operator, name) for name in ("spline", "count", "spacing"))
    curves = of_kind(read(path, world=True), Curve)
    if spacing and spline < len(curves):
        count = curves[spline].length() / spacing
    if each * count > _QUICK_SPLINE_COPIES:
        raise LongWaitError(f"{each * count:,.0f} copies of spline objects are slow; those of a mesh are not")


def check_twist(operator: bpy.types.Operator, angle: float) -> None:
    turns = abs(angle) / tau
    if must_be_quick(operator) and turns > _QUICK_TURNS:
        raise LongWaitError(f"A twist of {turns:,.0f} turns may take a minute")
