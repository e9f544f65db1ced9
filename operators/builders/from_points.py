"""Operators that make shapes from meshes and from the positions of objects."""

from collections.abc import Iterable
from math import isqrt, pi, radians

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, FloatVectorProperty

from ... import geometry, scene
from ...geometry import Curve, Shape, Surface, Triangle
from ...geometry.arrays import Array, norm
from ...geometry.construction.from_points.ordering import chain_order
from ...scene import SceneError
from ...scene.blender.access import Property
from ...scene.building.meshes import point_grid, point_runs, triangle_mesh
from ...scene.building.sources import Source, Sources
from ..add.primitives import degree_property
from ..common.base import by_name, in_edit_mode, tolerance_property, working_objects
from .builder import Builder


def _spacing_property() -> Property:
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


def _mesh_sources(sources: Sources) -> list[Source]:
    return [source for source in sources.members if source.is_plain_mesh]


class FromMesh(Builder):
    """A builder that reads ordinary meshes."""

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
    degree: degree_property(highest=9)
    spacing: _spacing_property()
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

    def shown_properties(self) -> Iterable[str]:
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
            return self._curves_through_vertices(sources)
        return [self._curve_through_origins(np.array([sources.matrix(obj) for obj in selected]))]

    def _curves_through_vertices(self, sources: Sources) -> list[Curve]:
        if self.method == "HERMITE":
            raise SceneError("Vertices have no axes; select objects for this method")
        return [
            self._curve_through(sources.to_build_space(source, points), is_loop or self.closed)
            for source in _mesh_sources(sources)
            for points, is_loop in point_runs(source.obj, source.numbers)
        ]

    def _curve_through_origins(self, matrices: Array) -> Curve:
        """`matrices` is (n, 4, 4): one for each object."""
        if self.order == "NEAREST":
            matrices = matrices[chain_order(matrices[:, :3, 3])]
        origins = matrices[:, :3, 3]
        if self.method == "HERMITE":
            y_axes = matrices[:, :3, 1]
            mean_chord = norm(np.diff(origins, axis=0)).mean()
            return geometry.hermite(origins, y_axes * mean_chord, closed=self.closed)
        return self._curve_through(origins, self.closed)

    def omissions(self, inputs: list[bpy.types.Object]) -> list[str]:
        """Of several objects, only the origins count."""
        editing = any(obj.mode == "EDIT" for obj in inputs)
        return super().omissions(inputs) if len(inputs) == 1 or editing else []

    def _curve_through(self, points: Array, closed: bool) -> Curve:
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

    degree: degree_property(highest=9)
    spacing: _spacing_property()

    def shapes(self, sources: Sources) -> list[Surface]:
        return [
            geometry.interpolate_grid(
                sources.to_build_space(source, point_grid(source.obj, source.numbers)),
                self.degree,
                self.spacing.lower(),
            )
            for source in _mesh_sources(sources)
        ]


# A skin with more patches than this gets a coarser preview, of about that many faces in all.
_MANY_PATCHES = 700
_PREVIEW_FACES = 45_000


class SmoothSkin(FromMesh):
    """Cover a mesh with curved triangular patches that pass through its vertices, without cracks"""

    bl_idname = "splinewright.smooth_skin"
    bl_label = "Smooth Skin"
    product = "Skin"

    def resolution(self, shapes: list[Shape]) -> int | None:
        """The patches of a fine mesh are nearly flat."""
        if len(shapes) <= _MANY_PATCHES:
            return None
        return max(isqrt(_PREVIEW_FACES // len(shapes)), 2)

    def shapes(self, sources: Sources) -> list[Triangle]:
        patches = []
        for source in _mesh_sources(sources):
            points, triangles = triangle_mesh(source.obj)
            patches += geometry.pn_triangles(sources.to_build_space(source, points), triangles)
        return patches

    def omissions(self, inputs: list[bpy.types.Object]) -> list[str]:
        """There are none, since this reads the mesh with all its modifiers."""
        return []


BUILDERS = (CurveThroughPoints, SurfaceThroughGrid, SmoothSkin)
