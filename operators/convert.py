"""Operators that turn an object into another kind, and the one that repairs it."""

from collections.abc import Callable, Iterable

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from .. import geometry, scene
from ..geometry import Surface, Triangle
from ..scene import SceneError
from ..scene.toolkit import (
    Item,
    Meshing,
    MeshOptions,
    Part,
    Recipe,
    Status,
    active_of,
    as_cubics,
    object_mode,
    present,
    require_removable,
    rework,
    select_only,
    source_of,
)
from .base import (
    Edit,
    Operator,
    leave_edit_mode,
    progress_bar,
    shape_objects,
    tolerance_property,
    working_objects,
)


def _sources(context: bpy.types.Context) -> list[bpy.types.Object]:
    """A converted mesh stands for its source, so that converting it again updates it."""
    found = (obj if scene.has_shapes(obj) else source_of(obj) for obj in working_objects(context))
    return list(dict.fromkeys(obj for obj in found if obj))


class ToMesh(Operator):
    """Make a watertight mesh with exact normals and UVs. Converting again updates it"""

    bl_idname = "splinewright.to_mesh"
    bl_label = "Convert to Mesh"

    density: EnumProperty(
        name="Density",
        description="What decides the number of faces",
        items=(
            ("TOLERANCE", "Tolerance", "As few faces as keep the mesh close to the shape"),
            ("RESOLUTION", "Even Grid", "The same number of segments in every span"),
            ("SPACING", "Even Spacing", "For curves: segments of equal length"),
        ),
    )
    tolerance: tolerance_property(
        "The greatest distance between the mesh and the shape", options={"SKIP_SAVE"}
    )
    max_angle: FloatProperty(
        name="Max Angle",
        description="The most that the shape may bend across one face; zero for no limit",
        min=0,
        max=3.14159,
        subtype="ANGLE",
    )
    max_edge: FloatProperty(
        name="Max Edge", description="The longest edge; zero for no limit", min=0, subtype="DISTANCE"
    )
    resolution: IntProperty(
        name="Resolution", description="Segments in each span", default=12, min=1, soft_max=64
    )
    spacing: FloatProperty(
        name="Spacing", description="The length of a segment", default=0.1, min=1e-6, subtype="DISTANCE"
    )
    curves: EnumProperty(
        name="Curves",
        description="What curves become",
        items=(
            ("AUTO", "As Shown", "A tube if it has a thickness, filled if it is filled, else a line"),
            ("LINE", "Line", "Edges only"),
            ("TUBE", "Tube", "A round tube"),
            ("RIBBON", "Ribbon", "A flat strip that follows the tilt"),
            ("FILL", "Filled", "Fill closed, flat curves, leaving their holes"),
        ),
    )
    radius: FloatProperty(
        name="Radius",
        description="The tube's radius, or half the ribbon's width",
        default=0.1,
        min=1e-6,
        subtype="DISTANCE",
    )
    sides: IntProperty(
        name="Sides",
        description="Faces round the tube; zero takes as many as the density needs",
        min=0,
        soft_max=64,
        max=10_000,
    )
    caps: BoolProperty(name="Caps", description="Close the ends of the tube", default=True)
    triangles: BoolProperty(name="Triangles Only", description="Split all quads")
    uvs: EnumProperty(
        name="UVs",
        description="How to lay the patches out",
        items=(
            ("PACKED", "Packed", "Side by side, in proportion to their size"),
            ("PATCH", "Per Patch", "Each patch fills the whole square"),
        ),
    )
    keep_source: BoolProperty(
        name="Keep Original",
        description="Keep the spline, so that the mesh can be updated from it",
        default=True,
    )
    hide_source: BoolProperty(
        name="Hide Original",
        description="Hide the spline in the viewport and in renders, so that the two do not overlap",
    )
    result: StringProperty(options={"HIDDEN", "SKIP_SAVE"})

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return None if _sources(context) else super().unavailable(context)

    def shown(self) -> Iterable[str]:
        density = {
            "TOLERANCE": ["tolerance", "max_angle", "max_edge"],
            "RESOLUTION": ["resolution"],
            "SPACING": ["spacing"],
        }
        curves = {"TUBE": ["radius", "sides", "caps"], "RIBBON": ["radius"]}.get(self.curves, [])
        return [
            "density",
            *density[self.density],
            "curves",
            *curves,
            "triangles",
            "uvs",
            "keep_source",
            *["hide_source"] * self.keep_source,
        ]

    def draw(self, context: bpy.types.Context) -> None:
        super().draw(context)
        if self.result:
            present(self.layout).box().label(text=self.result, icon="INFO")

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> Status:
        if not self.properties.is_property_set("hide_source"):  # a script's objects stay as they are
            self.hide_source = True
        return self.execute(context)

    def _options(self) -> MeshOptions:
        options: MeshOptions = {"sides": self.sides or None, "caps": self.caps}
        if self.density == "TOLERANCE":
            options |= {"max_angle": self.max_angle or None, "max_edge": self.max_edge or None}
        if self.density == "SPACING":
            options["spacing"] = self.spacing
        if self.curves != "AUTO":
            options |= {"fill": self.curves == "FILL", "radius": self.radius}
            options["profile"] = self.curves.lower() if self.curves in ("TUBE", "RIBBON") else None
        return options

    def run(self, context: bpy.types.Context) -> str:
        sources, given = _sources(context), self.properties.is_property_set
        if not given("density") and not given("tolerance"):  # a script that gives only one of these means it
            self.density = next(
                (name.upper() for name in ("resolution", "spacing") if given(name)), self.density
            )
        tolerance, resolution = (
            (None, self.resolution) if self.density == "RESOLUTION" else (self.tolerance or None, None)
        )
        jobs: dict[bpy.types.Object, Meshing] = {}
        with object_mode(), progress_bar(context) as show:

            def plan(obj: bpy.types.Object) -> None:
                if not self.keep_source:
                    require_removable(obj)
                options = self._options() | {
                    "progress": lambda share: show((len(jobs) + share) / len(sources))
                }
                jobs[obj] = Meshing(obj, tolerance, resolution, self.triangles, self.uvs.lower(), options)

            self.for_each(sources, plan)
        leave_edit_mode(context)
        results = [job.apply(self.keep_source) for job in jobs.values()]
        self.warn(note for job in jobs.values() for note in job.notes)
        select_only(results, results[0])
        for source in jobs if self.keep_source and self.hide_source else ():
            if source.visible_get():
                source.hide_set(True)
            source.hide_render |= not source.library
        meshes = [job.mesh for job in jobs.values()]
        if len(meshes) == 1:  # show what zero came to, as a start for adjusting it
            self.tolerance = meshes[0].tolerance
        faces, edges = sum(len(mesh.faces) for mesh in meshes), sum(len(mesh.edges) for mesh in meshes)
        size = f"{faces or edges:,} {'face' if faces else 'edge'}{'s' * ((faces or edges) > 1)}"
        self.result = f"{size}, within {max(mesh.deviation for mesh in meshes):.3g} of the shape"
        return self.result


class Replace(Operator):
    """For conversions that put a new object in the old one's place."""

    def convert(
        self, context: bpy.types.Context, convert: Callable[[bpy.types.Object], scene.Converted]
    ) -> None:
        targets = shape_objects(context)
        leave_edit_mode(context)
        self.for_each(targets, lambda obj: self.warn(convert(obj).notes))


class ToSplineObject(Replace):
    """Turn Blender's own curve or surface into a spline object, which can have any degree and knots"""

    bl_idname = "splinewright.to_spline_object"
    bl_label = "Convert to Spline Object"

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return (
            "Select one of Blender's own curves or surfaces"
            if all(map(scene.is_spline_object, shape_objects(context)))
            else None
        )

    def run(self, context: bpy.types.Context) -> None:
        self.convert(context, scene.to_spline_object)


class ToNative(Replace):
    """Turn a spline object into Blender's own NURBS curve or surface, with the same shape"""

    bl_idname = "splinewright.to_native"
    bl_label = "Convert to Blender NURBS"

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return None if any(map(scene.is_spline_object, shape_objects(context))) else "Select a spline object"

    def run(self, context: bpy.types.Context) -> None:
        self.convert(context, scene.to_native)


class ToBezier(Replace):
    """Turn curves into ordinary Bézier curves with handles: exactly, or else within the tolerance"""

    bl_idname = "splinewright.to_bezier"
    bl_label = "Convert to Bézier"

    tolerance: tolerance_property("How far a curve with weights or a high degree may move")

    def run(self, context: bpy.types.Context) -> None:
        if context.mode != "EDIT_CURVE":
            self.convert(context, lambda obj: scene.to_bezier(obj, self.tolerance or None))
            return

        def cubics(obj: bpy.types.Object, items: list[Item], parts: list[Part | None]) -> list[Item]:
            made = [
                as_cubics(obj, [item], self.tolerance or None) if part else ([item], [])
                for item, part in zip(items, parts, strict=True)
            ]
            self.warn(note for _, notes in made for note in notes)
            return [cubic for (cubic,), _ in made]

        outcome = rework(shape_objects(context), cubics, prefer="BEZIER")
        if not outcome.changed:
            raise SceneError("Select some control points first")
        self.warn(outcome.refusals)


class ConvertPatches(Edit):
    """Turn four-sided patches into triangular ones, or back, without changing the shape"""

    bl_idname = "splinewright.convert_patches"
    bl_label = "Convert Patches"
    kinds = (Surface, Triangle)

    to: EnumProperty(
        name="To",
        description="The kind of patch to make",
        items=(
            ("OTHER", "The Other Kind", "Swap the two kinds"),
            ("TRIANGLES", "Triangles", "Triangular patches"),
            ("TENSOR", "Four-Sided", "Tensor patches with one edge collapsed"),
        ),
    )

    def plan(self, part: Part) -> Recipe | None:
        if isinstance(part.shape, Triangle):
            return None if self.to == "TRIANGLES" else Triangle.to_surface
        return None if self.to == "TENSOR" else geometry.to_triangles


class Repair(Operator):
    """Mend a spline object whose control points were added, deleted or reordered by hand"""

    bl_idname = "splinewright.repair"
    bl_label = "Repair"

    keep_edits: BoolProperty(
        name="Keep My Edits",
        description="For curves: take the edges as they now are, instead of putting the net back",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return None if scene.is_spline_object(context.active_object) else "Select a spline object"

    def run(self, context: bpy.types.Context) -> str:
        return ". ".join(["Repaired", *scene.repair(active_of(context), self.keep_edits)])


CLASSES = (ToMesh, ToSplineObject, ToNative, ToBezier, ConvertPatches, Repair)
