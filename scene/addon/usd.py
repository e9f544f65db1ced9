"""Give USD the curves of spline objects. Blender's exporter sees only a mesh of edges."""

from contextlib import suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING, Protocol

import bpy
import numpy as np

from ...geometry import Curve, GeometryError
from ...geometry.arrays import Array
from ...geometry.editing.bezier_path import BezierPath, bezier_path
from ..blender.access import of_kind
from ..errors import SceneError
from ..storage.objects import is_spline_object, read, thickness_of

if TYPE_CHECKING:
    from bpy.types import USDHook
    from pxr import Usd
else:
    USDHook = getattr(bpy.types, "USDHook", object)  # a Blender built without USD has none, as Debian's is

_OBJECT_NAME = "userProperties:blender:object_name"


class _ExportContext(Protocol):
    def get_stage(self) -> "Usd.Stage": ...


def can_hook() -> bool:
    """Whether Blender finds its USD module. If it does not, any hook makes an export abort the program."""
    if not bpy.app.build_options.usd:
        return False
    if bpy.app.binary_path:
        return find_spec("pxr") is not None
    # As a Python module, Blender has to be asked for its copy. 4.2 has none, and another copy does not work.
    if expose := getattr(bpy.utils, "expose_bundled_modules", None):
        expose()
    spec = find_spec("pxr")
    return bool(spec and spec.origin and spec.origin.startswith(bpy.utils.resource_path("LOCAL")))


class UsdCurves(USDHook):
    """Write the curves of spline objects as cubic Bézier curves"""

    bl_idname = "splinewright_curves"
    bl_label = "Splinewright Curves"

    @staticmethod
    def on_export(context: _ExportContext) -> bool:
        from pxr import Tf

        objects = {obj.name: obj for obj in bpy.data.objects if is_spline_object(obj)}
        objects = {Tf.MakeValidIdentifier(name): obj for name, obj in objects.items()} | objects
        for prim in list(context.get_stage().Traverse()) if objects else ():
            if prim.IsValid() and prim.GetTypeName() == "Xform":
                name = prim.GetAttribute(_OBJECT_NAME).Get() or prim.GetName()
                if name in objects:
                    with suppress(SceneError, GeometryError):  # a damaged object still has its mesh
                        _add_curves(prim, objects[name])
        return True


def _add_curves(xform: "Usd.Prim", obj: bpy.types.Object) -> None:
    """They go beside the mesh. If that is a tube, the curves are guides, which renderers leave out."""
    from pxr import UsdGeom, Vt

    paths = [bezier_path(curve) for curve in of_kind(read(obj, evaluated=True), Curve)]
    if not paths:
        return
    stage = xform.GetStage()
    thickness = thickness_of(obj)
    for name, is_closed in (("Curves", False), ("ClosedCurves", True)):  # a prim's curves all wrap alike
        if not (chosen := [path for path in paths if path.closed == is_closed]):
            continue
        while xform.GetChild(name):
            name += "_"
        curves = UsdGeom.BasisCurves.Define(stage, xform.GetPath().AppendChild(name))
        curves.CreateTypeAttr("cubic")
        curves.CreateBasisAttr("bezier")
        curves.CreateWrapAttr("periodic" if is_closed else "nonperiodic")
        nets = list(map(_control_points, chosen))
        points = np.concatenate(nets).astype(np.float32)
        curves.CreateCurveVertexCountsAttr(list(map(len, nets)))
        curves.CreatePointsAttr(Vt.Vec3fArray.FromNumpy(points))
        curves.CreateExtentAttr(Vt.Vec3fArray.FromNumpy(np.array([points.min(axis=0), points.max(axis=0)])))
        if thickness:
            curves.CreatePurposeAttr("guide")
            curves.CreateWidthsAttr(np.concatenate([2 * thickness * path.radii for path in chosen]).tolist())
            curves.SetWidthsInterpolation("varying")


def _control_points(path: BezierPath) -> Array:
    """Each point, its handle, and the next one's. An open path ends with its last point."""
    rows = np.hstack([path.points, path.handles_out, np.roll(path.handles_in, -1, axis=0)]).reshape(-1, 3)
    return rows if path.closed else rows[:-2]
