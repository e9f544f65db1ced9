"""Text objects as the outlines of their letters. They can be read, but not changed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import bpy

from ....geometry import Shape
from ...blender.disposal import free_scratch
from ..items import Contents
from . import reading
from .reading import deformers
from .records import read_records

__all__ = ["contents", "deformers", "watching"]


@contextmanager
def _as_curve(obj: bpy.types.Object) -> Iterator[bpy.types.Object]:
    """A curve object with the letters' splines, and the text's transform and deforming modifiers."""
    try:
        data = obj.to_curve(bpy.context.evaluated_depsgraph_get()).copy()
    finally:
        obj.to_curve_clear()
    curve = obj.copy()
    curve.data = data
    try:
        yield curve
    finally:
        free_scratch(curve, data)


def contents(obj: bpy.types.Object, whole: bool) -> Contents:
    try:
        letters = obj.to_curve(bpy.context.evaluated_depsgraph_get())
        return reading.contents_of(read_records(letters), [])
    finally:
        obj.to_curve_clear()


@contextmanager
def watching(obj: bpy.types.Object) -> Iterator[Callable[[], list[Shape]]]:
    if not deformers(obj):
        yield lambda: [item.shape for item in contents(obj, whole=False).items]
        return
    with _as_curve(obj) as curve, reading.watching(curve) as evaluated_shapes:
        yield evaluated_shapes
