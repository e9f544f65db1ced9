"""File > Import, and drag and drop."""

from collections.abc import Generator, Iterable
from math import pi
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, NamedTuple

import bpy
import numpy as np
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    StringProperty,
)
from bpy_extras.io_utils import ImportHelper, orientation_helper

from ... import formats
from ...formats import FormatError
from ...formats.axes import axes_rotation
from ...formats.cad.reading import rescale_progress
from ...formats.files import CAD_SUFFIXES, SHAPE_SUFFIXES, cad_reading, run_to_end
from ...formats.text import one_line
from ...geometry import GeometryError
from ...geometry.arguments import SignedAxis
from ...geometry.arrays import Array
from ...geometry.limits import MAX_DEGREE
from ...scene import SceneError
from ...scene.blender.access import Property, Status, current_layer, current_scene, present, window_manager
from ...scene.blender.context import select_only
from ...scene.blender.disposal import discard_with_data
from ...scene.modelling.cad_parts import PartSettings
from ...scene.modelling.importing import create_with_materials, metres_per_unit, offset_for, set_scene_offset
from ...scene.storage.spline_object.preview import tidy_helpers
from ..common.base import Operator, leave_edit_mode, progress_bar, tolerance_property
from ..common.effort import face_limit, huge_property, message_with_remedy, must_be_quick
from ..common.quality import WithQuality, angle_property, quality_property
from ..convert.meshing import ngons_property
from .assemblies import PendingAssembly

#: How long an import blocks the window before it goes on as a modal operator.
_FIRST_SECONDS = 0.5
#: How long it then works on each timer event.
_SLICE_SECONDS = 0.1
_TIMER_SECONDS = 0.01
_DEFAULT_DEGREE = 3
_Y_UP_TO_Z_UP = [(1, 0, 0), (0, 0, -1), (0, 1, 0)]


def scale_property() -> Property:
    return FloatProperty(
        name="Scale",
        description="Multiply all coordinates by this",
        default=1,
        min=1e-9,
        soft_min=0.001,
        soft_max=1000,
    )


class _LoadedFile(NamedTuple):
    path: Path
    document: formats.Document
    #: Only a CAD file has one.
    assembly: PendingAssembly | None


class FileOperator(Operator):
    """Base of the import and export operators."""

    if TYPE_CHECKING:  # Blender's helpers add these
        filepath: str
        axis_forward: SignedAxis
        axis_up: SignedAxis


@orientation_helper(axis_forward="Y", axis_up="Z")  # type: ignore[misc]
class ImportFile(FileOperator, WithQuality, ImportHelper):
    """Import STEP, IGES, free-form OBJ, Bézier patches, BezierView, geomdl JSON or a list of points"""

    bl_idname = "splinewright.import_file"
    bl_label = "Import Splines"
    has_dialog = True
    uses_selection = False
    tolerance_name = "mesh_tolerance"

    directory: StringProperty(subtype="DIR_PATH", options={"HIDDEN", "SKIP_SAVE"})
    files: CollectionProperty(type=bpy.types.OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE"})
    scale: scale_property()
    cad_as: EnumProperty(
        name="CAD Parts",
        description="What the solids of a STEP or IGES file become",
        items=(
            ("MESH", "Meshes", "Light, and they can be meshed again or made editable later"),
            ("SPLINE", "Spline Objects", "With control points to edit"),
        ),
    )
    quality: quality_property()
    mesh_tolerance: tolerance_property("The greatest distance between a CAD part and its mesh")
    max_angle: angle_property()
    ngons: ngons_property()
    huge: huge_property()
    points_as: EnumProperty(
        name="Point Lists",
        description="What a list of points stands for",
        items=(
            ("CONTROL", "Control Points", "The points shape the curve"),
            ("THROUGH", "Pass Through", "The curve passes through every point"),
            ("FIT", "Fit", "The curve passes near them, with few control points"),
        ),
    )
    degree: IntProperty(
        name="Degree",
        description="Of a curve from points; zero makes control points one Bézier curve",
        default=_DEFAULT_DEGREE,
        min=0,
        soft_max=9,
        max=MAX_DEGREE,
    )
    closed: BoolProperty(name="Closed", description="Make the curve from points a loop")
    tolerance: tolerance_property("How far a fitted curve may pass from a point")
    corner_angle: FloatProperty(
        name="Corner Angle",
        description="Sharper turns stay corners. Zero: 60° for a fit, and else only a trailing edge",
        min=0,
        max=pi,
        subtype="ANGLE",
    )
    near_origin: BoolProperty(
        name="Bring to Origin",
        description="Move data that lies too far away for Blender's precision; exporting puts it back",
        default=True,
    )
    blender_axes: BoolProperty(
        name="Detect Y Up",
        description="Unless other axes are chosen, take an OBJ that Blender wrote to have Y up",
        default=True,
    )
    columns: StringProperty(
        name="Columns",
        description='For a list without a header: a letter for each column, such as "ixyz" or "xyzw"',
    )
    encoding: StringProperty(
        name="Encoding",
        description="Only if names come out garbled: a code page, such as cp1251 or shift_jis",
    )

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return "This scene comes from a library" if current_scene().library else None

    def shown_properties(self) -> Iterable[str]:
        """Only those that apply to the files that are chosen."""
        suffixes = {path.suffix.lower() for path in self._chosen_paths()} - {""}
        names = []
        if suffixes.intersection(CAD_SUFFIXES):
            names.append("cad_as")
            if self.cad_as == "MESH":
                names += ["quality", "mesh_tolerance", "max_angle", "ngons"]
            if self.cad_as == "MESH" and self.mesh_tolerance:
                names.append("huge")
        if suffixes.difference(CAD_SUFFIXES, SHAPE_SUFFIXES):  # any other file may be a list of points
            names += ["points_as", "degree", "closed"]
            if self.points_as == "FIT":
                names.append("tolerance")
            if self.points_as != "CONTROL":
                names.append("corner_angle")
            names.append("columns")
        names += ["scale", "axis_forward", "axis_up"]
        if ".obj" in suffixes:
            names.append("blender_axes")
        if suffixes.difference(CAD_SUFFIXES):
            names.append("near_origin")
        return [*names, "encoding"]

    def check(self, context: bpy.types.Context) -> bool:  # type: ignore[override]
        has_changed = self.follow_quality()
        return bool(ImportHelper.check(self, context)) or has_changed

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:  # type: ignore[override]
        self.start_with_quality()
        if self.directory:  # the files were dropped, so only the options are left to ask for
            return self.invoke_popup(context)  # type: ignore[return-value]
        return ImportHelper.invoke(self, context, event)  # type: ignore[return-value]

    def _load_document(self, path: Path) -> formats.Document:
        document = formats.load(
            path,
            points_as=self.points_as.lower(),
            degree=None if self.degree == _DEFAULT_DEGREE else self.degree,
            closed=self.closed or None,
            tolerance=self.tolerance or None,
            columns=self.columns or None,
            scale=self.scale,
            forward=self.axis_forward,
            up=self.axis_up,
            encoding=self.encoding or None,
            corner_angle=self.corner_angle or None,
        )
        if document.y_up and self.blender_axes and (self.axis_forward, self.axis_up) == ("Y", "Z"):
            document.shapes = [shape.transform(_Y_UP_TO_Z_UP) for shape in document.shapes]
            document.notes.append(f"{path.name}: Blender wrote it, so Y was taken as up; see Detect Y Up")
        return document

    def _chosen_paths(self) -> list[Path]:
        paths = [Path(bpy.path.abspath(self.directory), entry.name) for entry in self.files if entry.name]
        return paths or [Path(bpy.path.abspath(self.filepath))]

    def _load_files(self) -> Generator[float, None, list[_LoadedFile]]:
        """Read and mesh all files in small steps, without changing the scene. Yields the fraction done."""
        paths = self._chosen_paths()
        loaded_files: list[_LoadedFile] = []
        quality = self.mesh_quality()
        # The faces are limited because Esc takes effect only after the current solid.
        max_faces = face_limit(self.mesh_tolerance > 0 and must_be_quick(self))
        settings = PartSettings(quality, self.mesh_tolerance or None, max_faces, self.ngons)
        # Each file has two equal stages of the progress: reading, and then meshing.
        stage_width = 0.5 / len(paths)
        for index, path in enumerate(paths):
            start = index / len(paths)
            document: formats.Document
            if path.suffix.lower() in CAD_SUFFIXES:
                reading = cad_reading(path, self.encoding or None)
                document = yield from rescale_progress(reading, start, stage_width)
            else:
                document = self._load_document(path)
            assembly = None
            if document.assembly:
                assembly = PendingAssembly(document.assembly, path.stem, self.scale / metres_per_unit())
                try:
                    for fraction in assembly.prepare(settings, as_meshes=self.cad_as == "MESH"):
                        yield start + stage_width * (1 + fraction)
                except FormatError as error:
                    raise FormatError(f"{path.name}: {error}") from None
                document.notes += assembly.notes
            loaded_files.append(_LoadedFile(path, document, assembly))
            yield start + 2 * stage_width
        return loaded_files

    def run(self, context: bpy.types.Context) -> str:
        with progress_bar(context) as show_progress:
            return self._add_to_scene(context, run_to_end(self._loading, show_progress))

    def execute(self, context: bpy.types.Context) -> Status:
        """A script or a redo imports in one go. From the interface, a long import goes on modally."""
        self._loading = self._load_files()
        if bpy.app.background or not self.options.is_invoke or self.options.is_repeat:
            return super().execute(context)
        self._timer: bpy.types.Timer | None = None
        status = self._advance(context, _FIRST_SECONDS)
        if "RUNNING_MODAL" in status:
            self._timer = window_manager().event_timer_add(_TIMER_SECONDS, window=context.window)
            window_manager().modal_handler_add(self)
        return status

    def _advance(self, context: bpy.types.Context, seconds: float) -> Status:
        """Load for about this long, and add the objects to the scene if that finishes the loading."""
        deadline = perf_counter() + seconds
        try:
            try:
                fraction = next(self._loading)
                # At 100%, finish now instead of waiting for another timer event.
                while fraction >= 1 or perf_counter() < deadline:
                    fraction = next(self._loading)
            except StopIteration as finished:
                self.cancel(context)
                if message := self._add_to_scene(context, finished.value):
                    self.report({"INFO"}, message)
                return {"FINISHED"}
        except (GeometryError, FormatError, SceneError) as error:
            self.cancel(context)
            return self.refuse(message_with_remedy(error))
        present(context.workspace).status_text_set(f"Importing: {fraction:.0%}. Esc cancels")
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if event.type == "ESC":
            self.cancel(context)
            self.report({"INFO"}, "The import was cancelled")
            return {"CANCELLED"}
        if event.type == "TIMER":
            return self._advance(context, _SLICE_SECONDS)
        return {"RUNNING_MODAL"}

    def cancel(self, context: bpy.types.Context) -> None:
        """Remove the timer and the status text. A finished import calls this too."""
        if timer := getattr(self, "_timer", None):
            window_manager().event_timer_remove(timer)
            self._timer = None
        if context.workspace:
            context.workspace.status_text_set(None)

    def _offset_to_remove(self, loaded_files: list[_LoadedFile]) -> Array:
        """(3,) what to subtract from the shapes to bring them near the origin."""
        # Assemblies are left out, because each of their far-away bodies gets a nearer origin instead.
        shapes = [shape for file in loaded_files if not file.assembly for shape in file.document.shapes]
        if shapes and self.near_origin:
            return offset_for(shapes)
        return np.zeros(3)

    def _create_objects(self, file: _LoadedFile, offset: Array, new_objects: list[bpy.types.Object]) -> None:
        """Each object is appended to `new_objects` at once, so that it can be removed after a failure."""
        if file.assembly:
            matrix = np.eye(4)
            matrix[:3, :3] = axes_rotation(self.axis_forward, self.axis_up)
            file.assembly.create_objects(matrix, new_objects)
            return
        document = file.document
        all_materials = document.materials or [""] * len(document.shapes)
        for name, indices in _shape_indices_by_name(document):
            shapes = [document.shapes[index] for index in indices]
            if offset.any():
                shapes = [shape.move(-offset) for shape in shapes]
            materials = [all_materials[index] for index in indices]
            new_objects.append(create_with_materials(shapes, name or file.path.stem, materials))

    def _add_to_scene(self, context: bpy.types.Context, loaded_files: list[_LoadedFile]) -> str:
        """Create the objects of all the files, or none if one fails. Returns the message to report."""
        offset = self._offset_to_remove(loaded_files)
        leave_edit_mode(context)
        new_objects: list[bpy.types.Object] = []
        for file in loaded_files:
            try:
                self._create_objects(file, offset, new_objects)
            except (SceneError, GeometryError) as error:
                for obj in new_objects:
                    discard_with_data(obj)
                tidy_helpers()
                raise FormatError(f"{file.path.name}: {error}") from None
        hidden_objects = {
            obj for file in loaded_files if file.assembly for obj in file.assembly.hidden_objects
        }
        shown_objects = [obj for obj in new_objects if obj not in hidden_objects]
        select_only(shown_objects, next(iter(shown_objects), None))
        for obj in hidden_objects.intersection(current_layer().objects):
            obj.hide_set(True)
        for obj in hidden_objects:
            obj.hide_render = True
        notes = [note for file in loaded_files for note in file.document.notes]
        if offset.any():
            set_scene_offset(offset)
            notes.append(
                f"Brought to the origin from {format_position(offset)} for precision; exporting puts it back"
            )
        self.warn(notes)
        shape_count = sum(
            file.assembly.shape_count if file.assembly else len(file.document.shapes) for file in loaded_files
        )
        return "" if notes else f"Imported {shape_count:,} shape(s) as {len(new_objects):,} object(s)"


def _shape_indices_by_name(document: formats.Document) -> list[tuple[str, list[int]]]:
    """Each name in the document with the indices of its shapes, which become one object."""
    indices_by_name: dict[str, list[int]] = {}
    for index, name in enumerate(document.names):
        indices_by_name.setdefault(name, []).append(index)
    return [(one_line(name), indices) for name, indices in indices_by_name.items()]


def format_position(position: Array) -> str:
    coordinates = ", ".join(f"{value:.12g}" for value in position)
    return f"({coordinates})"


class DropFiles(bpy.types.FileHandler):
    """OBJ and SVG files stay with Blender's own importers."""

    bl_idname = "SPLINEWRIGHT_FH_import"
    bl_label = "Splinewright"
    bl_import_operator = ImportFile.bl_idname
    bl_file_extensions = ".bpt;.bv;.json;.txt;.csv;.dat;.xyz;.cpt;.step;.stp;.p21;.stpz;.iges;.igs"

    @classmethod
    def poll_drop(cls, context: bpy.types.Context) -> bool:
        return context.area is not None and context.area.type == "VIEW_3D"


CLASSES = (ImportFile, DropFiles)
