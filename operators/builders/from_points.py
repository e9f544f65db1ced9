"""Operators that make shapes from meshes and from the positions of objects."""

from collections.abc import Iterable
from math import isqrt, pi, radians

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, FloatVectorProperty

from ... import geometry, scene
from ...geometry import Curve, Shape, Surface, Triangle
from ...geometry.arrays import Array, norm
from ...scene import SceneError
from ...scene.blender.access import Property
from ...scene.building.meshes import point_grid, point_runs, triangle_mesh
from ...scene.building.sources import Source, Sources
from ..add.primitives import degree
from ..common.base import by_name, in_edit_mode, tolerance_property, working_objects
from .builder import Builder, chain_order


def _spacing() -> Property:
    return EnumProperty(
        name="Spacing",
        description="How the pace varies between points",
        items=(
            ("CENTRIPETAL", "Centripetal", "Tight, without loops at sharp turns"),
            ("CHORD", "Chord", "Round and generous"),
            ("UNIFORM", "Uniform", "The same time between all points"),
        ),
    )


def _plain_meshes(context: bpy.types.Context) -> list[bpy.types.Object]:
    return [obj for obj in working_objects(context) if obj.type == "MESH" and not scene.is_spline_object(obj)]


def _meshes(sources: Sources) -> list[Source]:
    return [source for source in sources.members if source.is_plain_mesh]


class FromMesh(Builder):
    needs = 0
    takes = ("MESH",)

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return None if _plain_meshes(context) else "Select a mesh"


class CurveThroughPoints(Builder):
    """Make a curve through the selected vertices, along an edge chain, or through the selected objects"""

    bl_idname = "splinewright.curve_through_points"
    bl_label = "Curve Through Points"
    product = "Curve"
    needs = 0
    takes = None

    method: EnumProperty(
        name="Method",
        description="How the curve gets from point to point",
        items=(
            ("SPLINE", "Smooth", "The smoothest curve through every point"),
            ("CATMULL_ROM", "Catmull-Rom", "Each point affects only its neighbours"),
            (
                "HERMITE",
                "Along Y Axes",
                "Leave each object along its Y axis, more strongly if it is scaled up (Hermite)",
            ),
            ("POLYNOMIAL", "One Bézier", "A single polynomial; it swings widely with many points"),
            ("FIT", "Fit", "Pass near the points with few control points, keeping corners"),
        ),
    )
    degree: degree(highest=9)
    spacing: _spacing()
    closed: BoolProperty(
        name="Closed", description="Come back round to the first point; an edge loop always does"
    )
    start_tangent: FloatVectorProperty(
        name="Start Direction", description="Zero leaves it free", subtype="XYZ"
    )
    end_tangent: FloatVectorProperty(name="End Direction", description="Zero leaves it free", subtype="XYZ")
    tolerance: tolerance_property("How far the curve may pass from a point")
    corner_angle: FloatProperty(
        name="Corner Angle",
        description="Turns sharper than this stay corners",
        default=radians(60),
        min=0.01,
        max=pi,
        subtype="ANGLE",
    )
    order: EnumProperty(
        name="Order",
        description="The order of selected objects",
        items=(("NAME", "By Name", ""), ("NEAREST", "Nearest", "From one end of the row to the other")),
    )

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        several = len(working_objects(context)) > 1 and not in_edit_mode(context)
        return None if several or _plain_meshes(context) else "Select several objects, or vertices of a mesh"

    def shown(self) -> Iterable[str]:
        by_method = {
            "SPLINE": ["degree", "spacing", "closed", "start_tangent", "end_tangent"],
            "CATMULL_ROM": ["spacing", "closed"],
            "HERMITE": ["closed"],
            "POLYNOMIAL": ["spacing"],
            "FIT": ["tolerance", "corner_angle", "degree", "closed"],
        }
        return ["method", *by_method[self.method], "order"]

    def shapes(self, sources: Sources) -> list[Curve]:
        selected = sorted((source.obj for source in sources.members), key=by_name)
        if len(selected) == 1 or sources.members[0].numbers is not None:
            if self.method == "HERMITE":
                raise SceneError("Vertices have no axes; select objects for this method")
            return [
                self._curve(sources.placed(source, points), loop or self.closed)
                for source in _meshes(sources)
                for points, loop in point_runs(*source)
            ]
        matrices = np.array([sources.matrix(obj) for obj in selected])
        matrices = matrices[chain_order(matrices[:, :3, 3])] if self.order == "NEAREST" else matrices
        points = matrices[:, :3, 3]
        if self.method == "HERMITE":
            return [
                geometry.hermite(
                    points, matrices[:, :3, 1] * norm(np.diff(points, axis=0)).mean(), closed=self.closed
                )
            ]
        return [self._curve(points, self.closed)]

    def omissions(self, inputs: list[bpy.types.Object]) -> list[str]:
        """Of several objects, only the origins count."""
        editing = any(obj.mode == "EDIT" for obj in inputs)
        return super().omissions(inputs) if len(inputs) == 1 or editing else []

    def _curve(self, points: Array, closed: bool) -> Curve:
        spacing = self.spacing.lower()
        if self.method == "FIT":
            return geometry.fit(points, self.tolerance or None, self.degree, closed, self.corner_angle)
        if self.method == "CATMULL_ROM":
            return geometry.catmull_rom(points, spacing, closed)
        if self.method == "POLYNOMIAL":
            return geometry.interpolate_polynomial(points, spacing)
        length = norm(np.diff(points, axis=0)).sum()
        tangents = [
            length * np.array(direction) if any(direction) and not closed else None
            for direction in (self.start_tangent, self.end_tangent)
        ]
        return geometry.interpolate(points, self.degree, spacing, closed, *tangents)


class SurfaceThroughGrid(FromMesh):
    """Make a smooth surface through the vertices of a grid of quads"""

    bl_idname = "splinewright.surface_through_grid"
    bl_label = "Surface Through Grid"

    degree: degree(highest=9)
    spacing: _spacing()

    def shapes(self, sources: Sources) -> list[Surface]:
        return [
            geometry.interpolate_grid(
                sources.placed(source, point_grid(*source)), self.degree, self.spacing.lower()
            )
            for source in _meshes(sources)
        ]


_FINE_SKIN, _SKIN_FACES = 700, 45_000  # patches, and the faces of their preview


class SmoothSkin(FromMesh):
    """Cover a mesh with curved triangular patches that pass through its vertices, without cracks"""

    bl_idname = "splinewright.smooth_skin"
    bl_label = "Smooth Skin"
    product = "Skin"

    def resolution(self, shapes: list[Shape]) -> int | None:
        """The patches of a fine mesh are nearly flat."""
        return max(isqrt(_SKIN_FACES // len(shapes)), 2) if len(shapes) > _FINE_SKIN else None

    def shapes(self, sources: Sources) -> list[Triangle]:
        patches = []
        for source in _meshes(sources):
            points, triangles = triangle_mesh(source.obj)
            patches += geometry.pn_triangles(sources.placed(source, points), triangles)
        return patches

    def omissions(self, inputs: list[bpy.types.Object]) -> list[str]:
        """It reads the finished mesh."""
        return []


BUILDERS = (CurveThroughPoints, SurfaceThroughGrid, SmoothSkin)
