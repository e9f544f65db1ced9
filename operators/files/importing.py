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
from ...formats.files import CAD_SUFFIXES, axes_rotation, cad_reading, run_to_end
from ...formats.text import one_line
from ...geometry import GeometryError
from ...geometry.arguments import SignedAxis
from ...geometry.arrays import Array
from ...geometry.limits import MAX_DEGREE
from ...scene import SceneError
from ...scene.blender.access import Property, Status, current_scene, present, window_manager
from ...scene.blender.context import select_only
from ...scene.blender.disposal import discard_with_data
from ...scene.modelling.importing import create_with_materials, metres_per_unit, offset_for, set_scene_offset
from ...scene.storage.spline_object.preview import tidy_helpers
from ..common.base import Operator, leave_edit_mode, progress_bar, tolerance_property
from ..common.effort import face_limit, huge_property, must_be_quick, with_way_out
from .cad import Parts

_FIRST_SECONDS, _SLICE_SECONDS = 0.5, 0.1  # of work, before the window gets a turn


def scale_property() -> Property:
    return FloatProperty(
        name="Scale",
        description="Multiply all coordinates by this",
        default=1,
        min=1e-9,
        soft_min=0.001,
        soft_max=1000,
    )


class _Read(NamedTuple):
    path: Path
    document: formats.Document
    parts: Parts | None


class FileOperator(Operator):
    if TYPE_CHECKING:  # Blender's helpers add these
        filepath: str
        axis_forward: SignedAxis
        axis_up: SignedAxis


@orientation_helper(axis_forward="Y", axis_up="Z")  # type: ignore[misc]
class ImportFile(FileOperator, ImportHelper):  # type: ignore[misc]
    """Import STEP, IGES, free-form OBJ, Bézier patches, BezierView, geomdl JSON or a list of points"""

    bl_idname = "splinewright.import_file"
    bl_label = "Import Splines"
    has_dialog = True
    uses_selection = False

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
    mesh_tolerance: tolerance_property("The greatest distance between a CAD part and its mesh")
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
        default=3,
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

    def shown(self) -> Iterable[str]:
        fitting = ["tolerance"] * (self.points_as == "FIT") + ["corner_angle"] * (self.points_as != "CONTROL")
        return [
            "scale",
            "axis_forward",
            "axis_up",
            "cad_as",
            *["mesh_tolerance", "huge"] * (self.cad_as == "MESH"),
            "blender_axes",
            "near_origin",
            "points_as",
            "degree",
            "closed",
            *fitting,
            "columns",
            "encoding",
        ]

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:  # type: ignore[override]
        return self.invoke_popup(context) if self.directory else ImportHelper.invoke(self, context, event)  # type: ignore[return-value]

    def _load(self, path: Path) -> formats.Document:
        document = formats.load(
            path,
            points_as=self.points_as.lower(),
            degree=None if self.degree == 3 else self.degree,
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
            document.shapes = [
                shape.transform([(1, 0, 0), (0, 0, -1), (0, 1, 0)]) for shape in document.shapes
            ]
            document.notes.append(f"{path.name}: Blender wrote it, so Y was taken as up; see Detect Y Up")
        return document

    def _reading(self, context: bpy.types.Context) -> Generator[float, None, list[_Read]]:
        """All files are read and meshed before the scene is touched, a little at a time."""
        paths = [
            Path(bpy.path.abspath(self.directory), chosen_file.name)
            for chosen_file in self.files
            if chosen_file.name
        ] or [Path(bpy.path.abspath(self.filepath))]
        found: list[_Read] = []
        # Esc takes effect only after the current solid.
        limit = face_limit(self.mesh_tolerance > 0 and must_be_quick(self))
        for path in paths:
            start, half, parts = len(found) / len(paths), 0.5 / len(paths), None
            if path.suffix.lower() in CAD_SUFFIXES:
                document = yield from _between(cad_reading(path, self.encoding or None), start, half)
            else:
                document = self._load(path)
            if document.assembly:
                parts = Parts(document.assembly, path.stem, self.scale / metres_per_unit())
                for share in parts.prepare(self.cad_as == "MESH", self.mesh_tolerance or None, limit):
                    yield start + half * (1 + share)
                document.notes += parts.notes
            found.append(_Read(path, document, parts))
            yield start + 2 * half
        return found

    def run(self, context: bpy.types.Context) -> str:
        with progress_bar(context) as show:
            return self._place(context, run_to_end(self._steps, show))

    def execute(self, context: bpy.types.Context) -> Status:
        self._steps = self._reading(context)
        if bpy.app.background or not self.options.is_invoke or self.options.is_repeat:
            return super().execute(context)
        self._timer: bpy.types.Timer | None = None
        status = self._advance(context, _FIRST_SECONDS)
        if "RUNNING_MODAL" in status:
            self._timer = window_manager().event_timer_add(0.01, window=context.window)
            window_manager().modal_handler_add(self)
        return status

    def _advance(self, context: bpy.types.Context, seconds: float) -> Status:
        until = perf_counter() + seconds
        try:
            try:
                share = next(self._steps)
                while share >= 1 or perf_counter() < until:
                    share = next(self._steps)
            except StopIteration as finished:
                self.cancel(context)
                if message := self._place(context, finished.value):
                    self.report({"INFO"}, message)
                return {"FINISHED"}
        except (GeometryError, FormatError, SceneError) as error:
            self.cancel(context)
            return self.refuse(with_way_out(error))
        present(context.workspace).status_text_set(f"Importing: {share:.0%}. Esc cancels")
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if event.type == "ESC":
            self.cancel(context)
            self.report({"INFO"}, "The import was cancelled")
            return {"CANCELLED"}
        return self._advance(context, _SLICE_SECONDS) if event.type == "TIMER" else {"RUNNING_MODAL"}

    def cancel(self, context: bpy.types.Context) -> None:
        if timer := getattr(self, "_timer", None):
            window_manager().event_timer_remove(timer)
            self._timer = None
        if context.workspace:
            context.workspace.status_text_set(None)

    def _place(self, context: bpy.types.Context, found: list[_Read]) -> str:
        documents, made = [entry.document for entry in found], list[bpy.types.Object]()
        # An assembly's far-away parts have origins of their own instead.
        loose = [shape for entry in found if not entry.parts for shape in entry.document.shapes]
        offset = offset_for(loose) * self.near_origin if loose else np.zeros(3)
        leave_edit_mode(context)
        try:
            for path, document, parts in found:
                if parts:
                    matrix = np.eye(4)
                    matrix[:3, :3] = axes_rotation(self.axis_forward, self.axis_up)
                    parts.place(matrix, made)
                    continue
                materials = document.materials or [""] * len(document.shapes)
                for name, members in _by_name(document):
                    shapes = [
                        document.shapes[k].move(-offset) if offset.any() else document.shapes[k]
                        for k in members
                    ]
                    made.append(
                        create_with_materials(shapes, name or path.stem, [materials[k] for k in members])
                    )
        except (SceneError, GeometryError) as error:
            for obj in made:
                discard_with_data(obj)
            tidy_helpers()
            raise FormatError(f"{path.name}: {error}") from None
        select_only(made, made[0])
        notes = [note for document in documents for note in document.notes]
        if offset.any():
            set_scene_offset(offset)
            notes.append(
                f"Brought to the origin from {spelled_place(offset)} for precision; exporting puts it back"
            )
        self.warn(notes)
        count = sum(len(document.shapes) for document in documents)
        return "" if notes else f"Imported {count:,} shape(s) as {len(made):,} object(s)"


def _between(
    steps: Generator[float, None, formats.Document], start: float, width: float
) -> Generator[float, None, formats.Document]:
    while True:
        try:
            yield start + width * next(steps)
        except StopIteration as finished:
            return finished.value


def _by_name(document: formats.Document) -> list[tuple[str, list[int]]]:
    named: dict[str, list[int]] = {}
    for number, name in enumerate(document.names):
        named.setdefault(name, []).append(number)
    return [(one_line(name), members) for name, members in named.items()]


def spelled_place(offset: Array) -> str:
    return f"({', '.join(f'{value:.12g}' for value in offset)})"


class DropFiles(bpy.types.FileHandler):
    """OBJ and SVG files stay with Blender's own importers."""

    bl_idname = "SPLINEWRIGHT_FH_import"
    bl_label = "Splinewright"
    bl_import_operator = ImportFile.bl_idname
    bl_file_extensions = ".bpt;.bv;.json;.txt;.csv;.dat;.xyz;.cpt;.step;.stp;.p21;.iges;.igs"

    @classmethod
    def poll_drop(cls, context: bpy.types.Context) -> bool:
        return context.area is not None and context.area.type == "VIEW_3D"


CLASSES = (ImportFile, DropFiles)
