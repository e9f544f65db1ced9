"""File > Import and Export, and drag and drop."""

from collections.abc import Iterable
from math import pi
from pathlib import Path
from typing import TYPE_CHECKING

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    StringProperty,
)
from bpy_extras.io_utils import ExportHelper, ImportHelper, orientation_helper

from .. import formats, scene
from ..formats import FormatError
from ..formats.toolkit import one_line
from ..geometry import GeometryError
from ..geometry.toolkit import MAX_DEGREE, Array, SignedAxis
from ..scene import SceneError
from ..scene.toolkit import (
    Property,
    Status,
    create_with_materials,
    current_layer,
    current_scene,
    extras_of,
    material_names,
    modifiers_in_shape,
    offset_for,
    remove_with_data,
    scene_offset,
    select_only,
    set_scene_offset,
    thickness_of,
    tidy_helpers,
)
from .base import Operator, leave_edit_mode, progress_bar, readable_objects, tolerance_property

_FORMATS = (
    ("OBJ", "Wavefront (.obj)", "Curves and surfaces of every kind"),
    ("JSON", "geomdl (.json)", "Curves, or surfaces"),
    ("BV", "BezierView (.bv)", "Four-sided and triangular patches, with weights"),
    ("BPT", "Bézier Patches (.bpt)", "Patches without weights"),
    ("SVG", "SVG (.svg)", "Curves, as seen from above"),
    ("CSV", "Point List (.csv)", "The control points of one curve"),
    ("TXT", "Point List (.txt)", "The control points of one curve"),
)


def _scale() -> Property:
    return FloatProperty(
        name="Scale",
        description="Multiply all coordinates by this",
        default=1,
        min=1e-9,
        soft_min=0.001,
        soft_max=1000,
    )


class FileOperator(Operator):
    if TYPE_CHECKING:  # Blender's helpers add these
        filepath: str
        axis_forward: SignedAxis
        axis_up: SignedAxis


@orientation_helper(axis_forward="Y", axis_up="Z")  # type: ignore[misc]
class ImportFile(FileOperator, ImportHelper):  # type: ignore[misc]
    """Import curves and surfaces: free-form OBJ, Bézier patches, BezierView, geomdl JSON or points"""

    bl_idname = "splinewright.import_file"
    bl_label = "Import Splines"

    directory: StringProperty(subtype="DIR_PATH", options={"HIDDEN", "SKIP_SAVE"})
    files: CollectionProperty(type=bpy.types.OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE"})
    scale: _scale()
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

    def run(self, context: bpy.types.Context) -> str:
        paths = [
            Path(bpy.path.abspath(self.directory), chosen_file.name)
            for chosen_file in self.files
            if chosen_file.name
        ] or [Path(bpy.path.abspath(self.filepath))]
        documents, made = [], []
        with progress_bar(context) as show:
            for path in paths:  # all are read before the scene is touched
                documents.append(self._load(path))
                show(len(documents) / len(paths))
        offset = offset_for([shape for document in documents for shape in document.shapes]) * self.near_origin
        leave_edit_mode(context)
        try:
            for path, document in zip(paths, documents, strict=True):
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
                remove_with_data(obj)
            tidy_helpers()
            raise FormatError(f"{path.name}: {error}") from None
        select_only(made, made[0])
        notes = [note for document in documents for note in document.notes]
        if offset.any():
            set_scene_offset(offset)
            notes.append(
                f"Brought to the origin from {_spelled(offset)} for precision; exporting puts it back"
            )
        self.warn(notes)
        count = sum(len(document.shapes) for document in documents)
        return "" if notes else f"Imported {count:,} shape(s) as {len(made):,} object(s)"


def _by_name(document: formats.Document) -> list[tuple[str, list[int]]]:
    named: dict[str, list[int]] = {}
    for number, name in enumerate(document.names):
        named.setdefault(name, []).append(number)
    return [(one_line(name), members) for name, members in named.items()]


def _spelled(offset: Array) -> str:
    return f"({', '.join(f'{value:.12g}' for value in offset)})"


@orientation_helper(axis_forward="Y", axis_up="Z")  # type: ignore[misc]
class ExportFile(FileOperator, ExportHelper):  # type: ignore[misc]
    """Export curves and surfaces as they are, not as meshes"""

    bl_idname = "splinewright.export_file"
    bl_label = "Export Splines"
    bl_options = {"REGISTER"}
    filename_ext = ".obj"
    check_extension = None

    file_format: EnumProperty(
        name="Format", description="Used when the file's name has no extension of its own", items=_FORMATS
    )
    named_format: StringProperty(
        name="Named Format",
        description="The format when the name was last checked",
        options={"HIDDEN", "SKIP_SAVE"},
    )
    put_back: BoolProperty(
        name="Put Back", description="Add the offset that was taken off far-away data on import", default=True
    )
    selected_only: BoolProperty(
        name="Selected Only",
        description="Export the selected objects instead of all visible ones",
        default=True,
    )
    scale: _scale()
    tolerance: tolerance_property("For SVG: how far curves with weights or a high degree may move")

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        return (
            None
            if any(map(scene.can_read, current_layer().objects))
            else "There are no curves or surfaces to export"
        )

    def shown(self) -> Iterable[str]:
        return [
            "file_format",
            "selected_only",
            "scale",
            "axis_forward",
            "axis_up",
            *["put_back"] * bool(scene_offset().any()),
            *["tolerance"] * (self.file_format == "SVG"),
        ]

    def check(self, context: bpy.types.Context) -> bool:  # type: ignore[override]
        """In the file browser, whichever of the name and the format was changed leads the other."""
        before = self.properties.filepath
        if Path(before).name and not Path(before).is_dir():
            self.filepath, self.file_format = agreed_name(Path(before), self.file_format, self.named_format)
        self.named_format = self.file_format
        return ExportHelper.check(self, context) or self.filepath != before

    def run(self, context: bpy.types.Context) -> str:
        visible = [obj for obj in current_layer().objects if scene.can_read(obj) and obj.visible_get()]
        objects = sorted(
            readable_objects(context) if self.selected_only else visible, key=lambda obj: obj.name
        )
        named = [
            (shape, obj.name) for obj in objects for shape in scene.read(obj, evaluated=True, world=True)
        ]
        path = Path(bpy.path.abspath(self.filepath))
        if not named or not path.name:
            raise SceneError(
                "Choose a file to write" if named else "Select some curves or surfaces to export"
            )
        path = path if path.suffix else path.with_suffix(f".{self.file_format.lower()}")
        shapes, names = zip(*named, strict=True)
        offset = scene_offset() * self.put_back
        notes = formats.write(
            path,
            [shape.move(offset) for shape in shapes] if offset.any() else shapes,
            names,
            tolerance=self.tolerance or None,
            scale=self.scale,
            forward=self.axis_forward,
            up=self.axis_up,
            materials=[name for obj in objects for name in material_names(obj)],
        )
        notes += [f"put back at {_spelled(offset)}"] * bool(offset.any())
        self.warn(note for obj in objects for note in _left_out(obj))
        return ". ".join(
            [
                f"Exported {len(shapes):,} shape(s) to {path.name}",
                *(note[:1].upper() + note[1:] for note in notes),
            ]
        )


def agreed_name(path: Path, chosen: str, chosen_before: str) -> tuple[str, str]:
    """The path and the format. A typed extension wins, unless it is the menu that has just changed."""
    typed = path.suffix[1:].upper()
    known = typed in [entry[0] for entry in _FORMATS]
    if typed in ("STL", "PLY", "DAT", "XYZ") and chosen_before in ("", chosen):
        return str(path), chosen
    if known and (chosen == chosen_before or (not chosen_before and typed != "OBJ")):
        return str(path), typed
    return str(path.with_name(f"{path.stem if known else path.name}.{chosen.lower()}")), chosen


def _left_out(obj: bpy.types.Object) -> list[str]:
    """What the viewport shows of an object, and a file of curves and surfaces cannot."""
    later = [
        modifier.name
        for modifier in obj.modifiers
        if modifier.show_viewport and modifier not in modifiers_in_shape(obj)
    ]
    parts = [
        *(f"{name} modifier" for name in later),
        *extras_of(obj),
        *["thickness"] * bool(thickness_of(obj)),
    ]
    return (
        [f"{obj.name!r} was written without its {', '.join(parts)}; Convert to Mesh keeps that"]
        if parts
        else []
    )


class DropFiles(bpy.types.FileHandler):
    """OBJ and SVG files stay with Blender's own importers."""

    bl_idname = "SPLINEWRIGHT_FH_import"
    bl_label = "Splinewright"
    bl_import_operator = ImportFile.bl_idname
    bl_file_extensions = ".bpt;.bv;.json;.txt;.csv;.dat;.xyz;.cpt"

    @classmethod
    def poll_drop(cls, context: bpy.types.Context) -> bool:
        return context.area is not None and context.area.type == "VIEW_3D"


CLASSES = (ImportFile, ExportFile, DropFiles)
