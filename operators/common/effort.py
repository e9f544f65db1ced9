"""Ask before a button starts work that keeps Blender busy for many seconds and cannot be cancelled.

These limits apply only to buttons and the redo panel, and the artist can override each of them. They never
apply to scripts or saved files.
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
    """Whether it was started from a button, a key, a menu or the redo panel, and not by a script."""
    return operator.options.is_invoke or operator.options.is_repeat


def must_be_quick(operator: bpy.types.Operator) -> bool:
    """Whether the limits apply: started from a button, with its `huge` property present and off."""
    return is_from_button(operator) and not getattr(operator, "huge", True)


def huge_property() -> Property:
    return BoolProperty(
        name="Allow Huge Mesh",
        description=f"Go past {_QUICK_FACES:,} faces. That may take a minute, and cannot be cancelled",
        options={"SKIP_SAVE"},
    )


def long_wait_property() -> Property:
    """It is hidden until a `LongWaitError` has been raised; `Operator.draw` then shows it."""
    return BoolProperty(
        name="Allow Long Wait",
        description="Go on although it may take a minute, and cannot be cancelled",
        options={"HIDDEN", "SKIP_SAVE"},
    )


def message_with_remedy(error: Exception) -> str:
    """The error's message, naming the option that lifts the limit if there is one."""
    if isinstance(error, FaceLimitError) and error.limit < MAX_FACES:
        return f"{error}, or Allow Huge Mesh"
    return str(error)


def face_limit(typed: bool) -> int:
    """The most faces to make. It is lower for a `typed` tolerance, which may be tiny by mistake."""
    return _QUICK_FACES if typed else MAX_FACES


class NetSize(NamedTuple):
    """The size of a control net that is yet to be made."""

    #: The number of control points along each axis.
    counts: Sequence[int]
    #: The degree along each axis.
    degrees: Sequence[int]

    @property
    def terms(self) -> float:
        """An estimate of the work of drawing its preview."""
        degree = max(self.degrees)
        if len(self.counts) > 1:
            return prod(self.counts) * degree
        # A curve's preview has more samples for each control point than a surface's.
        return prod(self.counts) * max(degree, degree**2 / 3)


def check_sizes(operator: bpy.types.Operator, sizes: Sequence[NetSize]) -> None:
    """Check the nets of one object. The hard limit on control points applies to scripts too."""
    points = sum(prod(size.counts) for size in sizes)
    require_point_count(points)
    if must_be_quick(operator) and sum(size.terms for size in sizes) > _QUICK_TERMS:
        degree = max(max(size.degrees) for size in sizes)
        raise LongWaitError(f"{points:,} control points of degree {degree} may take a minute")


def check_copies(
    operator: bpy.types.Operator, originals: list[bpy.types.Object], path: bpy.types.Object
) -> None:
    """Many copies of spline objects are slow, because Blender evaluates each one's preview separately."""
    members = [member for obj in originals for member in (obj, *obj.children_recursive)]
    splines_per_copy = sum(map(is_spline_object, members))
    if not splines_per_copy or not must_be_quick(operator):
        return
    spline_index, count, spacing = (getattr(operator, name) for name in ("spline", "count", "spacing"))
    curves = of_kind(read(path, world=True), Curve)
    if spacing and spline_index < len(curves):
        count = curves[spline_index].length() / spacing
    total = splines_per_copy * count
    if total > _QUICK_SPLINE_COPIES:
        raise LongWaitError(f"{total:,.0f} copies of spline objects are slow; those of a mesh are not")


def check_twist(operator: bpy.types.Operator, angle: float) -> None:
    turns = abs(angle) / tau
    if must_be_quick(operator) and turns > _QUICK_TURNS:
        raise LongWaitError(f"A twist of {turns:,.0f} turns may take a minute")
