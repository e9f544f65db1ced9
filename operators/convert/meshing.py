"""Operators that make a mesh from a spline, update it, and return to the spline."""

from collections.abc import Iterable
from types import SimpleNamespace

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ...geometry.limits import DEFAULT_TOLERANCE
from ...geometry.meshing.mesh import Mesh, boundary_edges
from ...geometry.meshing.parts import Quality
from ...geometry.shapes.kinds import size_of
from ...scene import SceneError, read
from ...scene.blender.access import (
    Property,
    Status,
    active_of,
    current_layer,
    present,
    set_properties,
    window_manager,
)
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
from ..common.effort import face_limit, huge_property, is_from_button
from ..common.quality import PRESETS, WithQuality, angle_property, quality_property

#: The properties whose values are stored with the mesh, so that an update can use them again.
_STORED_PROPERTIES = (
    "density", "tolerance", "max_angle", "max_edge", "resolution", "spacing", "curves", "radius", "sides",
    "caps", "triangles", "ngons", "uvs", "follow",
)  # fmt: skip


def ngons_property() -> Property:
    return BoolProperty(
        name="Flat Faces as N-gons", description="One polygon for each flat face, or a few if it has holes"
    )


def _meshes_by_source(context: bpy.types.Context) -> dict[bpy.types.Object, bpy.types.Object | None]:
    """Each selected source, with its mesh if it has one. Selecting a converted mesh selects its source."""
    meshes = {obj: mesh_of(obj) for obj in readable_objects(context)}
    for obj in working_objects(context):
        if source := source_of(obj):
            meshes[source] = obj
    return meshes


class MeshingOperator(WithQuality):
    """What converting to a mesh and updating one have in common."""

    #: Whether settings that are not given come from a source's mesh even if that mesh is not selected.
    #: Only `invoke` sets it, so a script that converts a source gets the defaults.
    _reuses_stored_settings = False

    density: EnumProperty(
        name="Density",
        description="What decides the number of faces",
        items=(
            ("TOLERANCE", "Tolerance", "As few faces as keep the mesh close to the shape"),
            ("RESOLUTION", "Even Grid", "The same number of segments in every span"),
            ("SPACING", "Even Spacing", "For curves: segments of equal length"),
        ),
    )
    quality: quality_property(is_remembered=False)
    tolerance: tolerance_property(
        "The greatest distance between the mesh and the shape", options={"SKIP_SAVE"}
    )
    max_angle: angle_property(is_remembered=False)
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
    ngons: ngons_property()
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
        return None if _meshes_by_source(context) else "Select a curve, a surface, a text or a spline object"

    def shown_properties(self) -> Iterable[str]:
        names = ["density"]
        if self.density == "TOLERANCE":
            names += ["quality", "tolerance", "max_angle", "max_edge"]
        elif self.density == "RESOLUTION":
            names.append("resolution")
        else:
            names.append("spacing")
        names += ["huge", "curves"]
        if self.curves == "TUBE":
            names += ["radius", "sides", "caps"]
        elif self.curves == "RIBBON":
            names.append("radius")
        names += ["triangles"] if self.triangles else ["triangles", "ngons"]
        names += ["uvs", "keep_source"]
        if self.keep_source:
            names += ["hide_source", "follow"]
        return names

    def draw(self, context: bpy.types.Context) -> None:
        super().draw(context)
        if self.result:
            present(self.layout).box().label(text=self.result, icon="INFO")

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        is_given = self.properties.is_property_set
        old_meshes = [obj for obj in _meshes_by_source(context).values() if obj]
        if not is_given("hide_source"):  # not the default, so that a script's objects stay visible
            self.hide_source = True
        if not old_meshes and not is_given("uvs"):
            self.uvs = "PATCH"  # so that a texture stays where it was
        self._reuses_stored_settings = True
        edited_meshes = [obj for obj in old_meshes if has_edits(obj, unknown=True) and not has_additions(obj)]
        if not edited_meshes or is_given("overwrite"):
            return self.execute(context)
        self.overwrite = True
        # A mesh from an old file has no checksum, so it is not known whether it was edited.
        verb = "has" if has_edits(edited_meshes[0]) else "may have"
        message = f"{edited_meshes[0].name!r} {verb} edits that will be lost."
        return window_manager().invoke_confirm(
            self, event, message=message, confirm_text="Overwrite", icon="WARNING"
        )

    def _mesh_settings(
        self, source: bpy.types.Object, old_mesh: bpy.types.Object | None, show_in_panel: bool
    ) -> MeshSettings:
        """The properties that were given, and for the rest the settings that `old_mesh` was made with."""
        values = {name: getattr(self, name) for name in _STORED_PROPERTIES}
        given_names = {name for name in _STORED_PROPERTIES if self.properties.is_property_set(name)}
        if old_mesh:
            stored_values = _as_properties(settings_of(old_mesh))
            values |= {name: value for name, value in stored_values.items() if name not in given_names}
        elif "max_angle" not in given_names and is_from_button(self):
            values["max_angle"] = PRESETS[self.quality].max_angle
        if self.properties.is_property_set("quality") and "tolerance" not in given_names:
            values["tolerance"] = _tolerance_for(source, PRESETS[self.quality])
        if "density" not in given_names:
            # A script that gives one of these properties means the density that uses it.
            for name in ("tolerance", "resolution", "spacing"):
                if name in given_names:
                    values["density"] = name.upper()
                    break
        if show_in_panel:
            set_properties(self, **values)
        return _as_settings(SimpleNamespace(**values))

    def _prepare_jobs(
        self, context: bpy.types.Context, old_meshes: dict[bpy.types.Object, bpy.types.Object | None]
    ) -> dict[bpy.types.Object, Meshing]:
        """Mesh each source without changing the scene. Those that refuse are reported and left out."""
        selected = working_objects(context)
        settings: dict[bpy.types.Object, MeshSettings] = {}
        for source, old_mesh in old_meshes.items():
            reuse = self._reuses_stored_settings or old_mesh in selected
            settings[source] = self._mesh_settings(
                source, old_mesh if reuse else None, show_in_panel=len(old_meshes) == 1
            )
        jobs: dict[bpy.types.Object, Meshing] = {}
        with object_mode(), progress_bar(context) as show_progress:

            def prepare(source: bpy.types.Object) -> None:
                if not self.keep_source:
                    require_removable(source)
                options = settings[source].options
                options["progress"] = lambda fraction: show_progress((len(jobs) + fraction) / len(old_meshes))
                options["max_faces"] = face_limit(self.options.is_repeat and not self.huge)
                jobs[source] = Meshing(source, settings[source])

            self.for_each(list(old_meshes), prepare)
        return jobs

    def run(self, context: bpy.types.Context) -> str:
        self.follow_quality()
        old_meshes = _meshes_by_source(context)
        jobs = self._prepare_jobs(context, old_meshes)
        leave_edit_mode(context)
        results = [
            job.apply(self.keep_source, old_meshes[source], self.overwrite) for source, job in jobs.items()
        ]
        self.warn(note for job in jobs.values() for note in job.notes)
        select_only(results, results[0])
        if self.keep_source and self.hide_source:
            for source in jobs:
                hide_source(source)
        meshes = [job.mesh for job in jobs.values()]
        if len(meshes) == 1:  # show the tolerance that zero stood for, as a start for adjusting it
            self.tolerance = meshes[0].tolerance
        self.applied_quality = self.quality  # so that another one, in the redo panel, replaces the numbers
        self.result = _describe_meshes(meshes, sum(len(job.polygons.faces) for job in jobs.values()))
        return self.result


def _tolerance_for(source: bpy.types.Object, preset: Quality) -> float:
    """Zero for the default, which goes on suiting the size when the source changes."""
    if preset.relative_tolerance == DEFAULT_TOLERANCE or not (shapes := read(source, world=True)):
        return 0.0
    return preset.relative_tolerance * size_of(shapes)


def _describe_meshes(meshes: list[Mesh], face_count: int) -> str:
    """Their size, deviation and open edges, for the report."""
    count = face_count
    noun = "face"
    if not count:
        count = sum(len(mesh.edges) for mesh in meshes)
        noun = "edge"
    if count > 1:
        noun += "s"
    deviation = max(mesh.deviation for mesh in meshes)
    description = f"{count:,} {noun}, within {deviation:.3g} of the shape"
    if open_count := sum(len(boundary_edges(mesh)) for mesh in meshes):
        description += f", with {open_count:,} open edges"
    return description


def _as_settings(values: SimpleNamespace) -> MeshSettings:
    """The settings that the operator's property values stand for. A property uses zero for None."""
    options: MeshOptions = {"sides": values.sides or None, "caps": values.caps}
    if values.density == "TOLERANCE":
        options |= {"max_angle": values.max_angle or None, "max_edge": values.max_edge or None}
    if values.density == "SPACING":
        options["spacing"] = values.spacing
    if values.curves != "AUTO":
        options |= {"fill": values.curves == "FILL", "radius": values.radius}
        options["profile"] = values.curves.lower() if values.curves in ("TUBE", "RIBBON") else None
    if values.density == "RESOLUTION":
        tolerance = None
        resolution = values.resolution
    else:
        tolerance = values.tolerance or None
        resolution = None
    return MeshSettings(
        tolerance, resolution, values.triangles, values.uvs.lower(), values.follow, options, values.ngons
    )


def _density_choice(settings: MeshSettings) -> str:
    """The value of the `density` property that gives these settings."""
    if settings.resolution:
        return "RESOLUTION"
    if settings.options.get("spacing"):
        return "SPACING"
    return "TOLERANCE"


def _curves_choice(options: MeshOptions) -> str:
    """The value of the `curves` property that gives these options."""
    if profile := options.get("profile"):
        return profile.upper()
    if options.get("fill"):
        return "FILL"
    if "profile" in options or "fill" in options:
        return "LINE"
    return "AUTO"


def _as_properties(settings: MeshSettings) -> dict[str, object]:
    """The inverse of `_as_settings`."""
    options = settings.options
    # These properties cannot be zero, so they are left out when the settings have no value for them.
    optional = {
        "resolution": settings.resolution,
        "spacing": options.get("spacing"),
        "radius": options.get("radius"),
    }
    return {
        **{name: options.get(name) or 0 for name in ("max_angle", "max_edge", "sides")},
        **{name: value for name, value in optional.items() if value},
        "density": _density_choice(settings),
        "tolerance": settings.tolerance or 0,
        "curves": _curves_choice(options),
        "caps": options.get("caps", True),
        "triangles": settings.triangles,
        "ngons": settings.ngons,
        "uvs": settings.uvs.upper(),
        "follow": settings.follow,
    }


class ToMesh(MeshingOperator):
    """Make a watertight mesh with exact normals and UVs. Converting again updates it"""

    bl_idname = "splinewright.to_mesh"
    bl_label = "Convert to Mesh"
    needs = 1


class OnConverted(Operator):
    """Base of the operators that work on the active converted mesh."""

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        obj = context.active_object
        return None if obj and source_of(obj) else "Select a mesh that was converted from a spline"


class UpdateMesh(OnConverted, MeshingOperator):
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
        source.hide_viewport = False
        source.hide_select = False
        source.hide_set(False)
        select_only([source], source)
        if source.visible_get():
            bpy.ops.object.mode_set(mode="EDIT")


CLASSES = (ToMesh, UpdateMesh, EditOriginal)
