"""Operators that make a mesh from a spline, update it, and lead back from it."""

from collections.abc import Iterable
from types import SimpleNamespace

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ...geometry.meshing.mesh import boundary_edges
from ...scene import SceneError
from ...scene.blender.access import Status, active_of, current_layer, present, set_properties, window_manager
from ...scene.blender.context import object_mode, select_only
from ...scene.modelling.meshing import Meshing, require_removable
from ...scene.modelling.origins import has_additions, has_edits, hide_source, mesh_of, source_of
from ...scene.modelling.recipes import MeshOptions, MeshSettings, settings_of
from ..common.base import (
    Operator,
    leave_edit_mode,
    progress_bar,
    readable_objects,
    tolerance_property,
    working_objects,
)
from ..common.effort import face_limit, huge_property

_STORED = (
    "density", "tolerance", "max_angle", "max_edge", "resolution", "spacing", "curves", "radius", "sides",
    "caps", "triangles", "uvs", "follow",
)  # fmt: skip


def _pairs(context: bpy.types.Context) -> dict[bpy.types.Object, bpy.types.Object | None]:
    """Each source, with its mesh if it has one. A converted mesh stands for its source."""
    pairs = {obj: mesh_of(obj) for obj in readable_objects(context)}
    return pairs | {source: obj for obj in working_objects(context) if (source := source_of(obj))}


class Meshes(Operator):
    """What converting to a mesh and updating one have in common."""

    #: Whether settings that are not given come from the source's mesh, too. A script gets its defaults.
    _recalls = False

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
            ("AUTO", "As Shown", "With its thickness, fill, extrude, bevel and taper; else a line"),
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
            ("PACKED", "Packed", "Side by side, in proportion to their size, as for baking"),
            ("PATCH", "Per Patch", "As in the preview: each patch fills the whole square"),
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
    follow: BoolProperty(
        name="Follow Original",
        description="Update the mesh by itself whenever the spline changes",
        options={"SKIP_SAVE"},
    )
    overwrite: BoolProperty(
        name="Overwrite Edits",
        description="Replace a mesh that was edited by hand, instead of leaving it and making a new one",
        options={"HIDDEN", "SKIP_SAVE"},
    )
    huge: huge_property()
    result: StringProperty(options={"HIDDEN", "SKIP_SAVE"})

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return None if _pairs(context) else "Select a curve, a surface, a text or a spline object"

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
            "huge",
            "curves",
            *curves,
            "triangles",
            "uvs",
            "keep_source",
            *["hide_source", "follow"] * self.keep_source,
        ]

    def draw(self, context: bpy.types.Context) -> None:
        super().draw(context)
        if self.result:
            present(self.layout).box().label(text=self.result, icon="INFO")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        given, results = self.properties.is_property_set, [obj for obj in _pairs(context).values() if obj]
        if not given("hide_source"):  # a script's objects stay as they are
            self.hide_source = True
        if not results and not given("uvs"):
            self.uvs = "PATCH"  # so that a texture stays where it was
        self._recalls = True
        edited = [obj for obj in results if has_edits(obj, unknown=True) and not has_additions(obj)]
        if not edited or given("overwrite"):
            return self.execute(context)
        self.overwrite = True
        sure = has_edits(edited[0])
        message = f"{edited[0].name!r} {'has' if sure else 'may have'} edits that will be lost."
        return window_manager().invoke_confirm(
            self, event, message=message, confirm_text="Overwrite", icon="WARNING"
        )

    def _settings(self, result: bpy.types.Object | None, fill_in: bool) -> MeshSettings:
        """What was given, and for the rest what the mesh was made with. `fill_in` shows that in the panel."""
        values = {name: getattr(self, name) for name in _STORED}
        given = {name for name in _STORED if self.properties.is_property_set(name)}
        if result:
            stored = _as_properties(settings_of(result))
            values |= {name: value for name, value in stored.items() if name not in given}
        if "density" not in given:  # a script that gives only one of these means it
            values["density"] = next(
                (name.upper() for name in ("tolerance", "resolution", "spacing") if name in given),
                values["density"],
            )
        if fill_in:
            set_properties(self, **values)
        return _as_settings(SimpleNamespace(**values))

    def run(self, context: bpy.types.Context) -> str:
        pairs, chosen = _pairs(context), working_objects(context)
        settings = {
            source: self._settings(result if self._recalls or result in chosen else None, len(pairs) == 1)
            for source, result in pairs.items()
        }
        jobs: dict[bpy.types.Object, Meshing] = {}
        with object_mode(), progress_bar(context) as show:

            def plan(obj: bpy.types.Object) -> None:
                if not self.keep_source:
                    require_removable(obj)
                settings[obj].options["progress"] = lambda share: show((len(jobs) + share) / len(pairs))
                settings[obj].options["max_faces"] = face_limit(self.options.is_repeat and not self.huge)
                jobs[obj] = Meshing(obj, settings[obj])

            self.for_each(list(pairs), plan)
        leave_edit_mode(context)
        results = [job.apply(self.keep_source, pairs[source], self.overwrite) for source, job in jobs.items()]
        self.warn(note for job in jobs.values() for note in job.notes)
        select_only(results, results[0])
        for source in jobs if self.keep_source and self.hide_source else ():
            hide_source(source)
        meshes = [job.mesh for job in jobs.values()]
        if len(meshes) == 1:  # show what zero came to, as a start for adjusting it
            self.tolerance = meshes[0].tolerance
        faces, edges = sum(len(mesh.faces) for mesh in meshes), sum(len(mesh.edges) for mesh in meshes)
        size = f"{faces or edges:,} {'face' if faces else 'edge'}{'s' * ((faces or edges) > 1)}"
        self.result = f"{size}, within {max(mesh.deviation for mesh in meshes):.3g} of the shape"
        if open_count := sum(len(boundary_edges(mesh)) for mesh in meshes):
            self.result += f", with {open_count:,} open edges"
        return self.result


def _as_settings(values: SimpleNamespace) -> MeshSettings:
    options: MeshOptions = {"sides": values.sides or None, "caps": values.caps}
    if values.density == "TOLERANCE":
        options |= {"max_angle": values.max_angle or None, "max_edge": values.max_edge or None}
    if values.density == "SPACING":
        options["spacing"] = values.spacing
    if values.curves != "AUTO":
        options |= {"fill": values.curves == "FILL", "radius": values.radius}
        options["profile"] = values.curves.lower() if values.curves in ("TUBE", "RIBBON") else None
    even = values.density == "RESOLUTION"
    tolerance, resolution = (None, values.resolution) if even else (values.tolerance or None, None)
    return MeshSettings(tolerance, resolution, values.triangles, values.uvs.lower(), values.follow, options)


def _as_properties(settings: MeshSettings) -> dict[str, object]:
    """The inverse of `_as_settings`."""
    options = settings.options
    as_shown = "profile" not in options and "fill" not in options
    chosen = options.get("profile") or ("fill" if options.get("fill") else "auto" if as_shown else "line")
    optional = {
        "resolution": settings.resolution,
        "spacing": options.get("spacing"),
        "radius": options.get("radius"),
    }
    return {
        **{name: options.get(name) or 0 for name in ("max_angle", "max_edge", "sides")},
        **{name: value for name, value in optional.items() if value},
        "density": "RESOLUTION"
        if settings.resolution
        else "SPACING"
        if options.get("spacing")
        else "TOLERANCE",
        "tolerance": settings.tolerance or 0,
        "curves": chosen.upper(),
        "caps": options.get("caps", True),
        "triangles": settings.triangles,
        "uvs": settings.uvs.upper(),
        "follow": settings.follow,
    }


class ToMesh(Meshes):
    """Make a watertight mesh with exact normals and UVs. Converting again updates it"""

    bl_idname = "splinewright.to_mesh"
    bl_label = "Convert to Mesh"
    needs = 1


class OnConverted(Operator):
    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        obj = context.active_object
        return None if obj and source_of(obj) else "Select a mesh that was converted from a spline"


class UpdateMesh(OnConverted, Meshes):
    """Make the mesh again from its spline, with the settings that it has and where it is"""

    bl_idname = "splinewright.update_mesh"
    bl_label = "Update Mesh"


class EditOriginal(OnConverted):
    """Show the spline that this mesh was made from, and edit it"""

    bl_idname = "splinewright.edit_original"
    bl_label = "Edit Original"

    def run(self, context: bpy.types.Context) -> None:
        source = present(source_of(active_of(context)))
        if current_layer().objects.get(source.name) != source or source.library:
            raise SceneError(f"{source.name!r} is in an excluded collection, another scene or a library")
        leave_edit_mode(context)
        source.hide_viewport = source.hide_select = False
        source.hide_set(False)
        select_only([source], source)
        if source.visible_get():
            bpy.ops.object.mode_set(mode="EDIT")


CLASSES = (ToMesh, UpdateMesh, EditOriginal)
