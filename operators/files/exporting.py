"""File > Export."""

from collections.abc import Iterable
from pathlib import Path

import bpy
import numpy as np
from bpy.props import (
    BoolProperty,
    EnumProperty,
    StringProperty,
)
from bpy_extras.io_utils import ExportHelper, orientation_helper

from ... import formats, scene
from ...formats.files import CAD_SUFFIXES
from ...scene import SceneError
from ...scene.blender.access import current_layer
from ...scene.modelling.importing import material_names, metres_per_unit, scene_offset
from ...scene.storage.native.reading import extras_of
from ...scene.storage.objects import modifiers_in_shape, thickness_of
from ..common.base import readable_objects, tolerance_property
from .importing import FileOperator, format_position, scale_property

_FORMATS = (
    ("OBJ", "Wavefront (.obj)", "Curves and surfaces of every kind"),
    ("STEP", "STEP (.step)", "For CAD programs and manufacture, at true size; closed shells become solids"),
    ("JSON", "geomdl (.json)", "Curves, or surfaces"),
    ("BV", "BezierView (.bv)", "Four-sided and triangular patches, with weights"),
    ("BPT", "Bézier Patches (.bpt)", "Patches without weights"),
    ("SVG", "SVG (.svg)", "Curves, as seen from above"),
    ("CSV", "Point List (.csv)", "The control points of one curve"),
    ("TXT", "Point List (.txt)", "The control points of one curve"),
)
#: Extensions that can be written, though the menu does not list them.
_UNLISTED_EXTENSIONS = ("STP", "STL", "PLY", "DAT", "XYZ")


@orientation_helper(axis_forward="Y", axis_up="Z")  # type: ignore[misc]
class ExportFile(FileOperator, ExportHelper):  # type: ignore[misc]
    """Export curves and surfaces as they are, not as meshes"""

    bl_idname = "splinewright.export_file"
    bl_label = "Export Splines"
    has_dialog = True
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
    scale: scale_property()
    tolerance: tolerance_property("For SVG: how far curves with weights or a high degree may move")

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        if not any(map(scene.can_read, current_layer().objects)):
            return "There are no curves or surfaces to export"
        return None

    def shown_properties(self) -> Iterable[str]:
        names = ["file_format", "selected_only", "scale", "axis_forward", "axis_up"]
        if scene_offset().any():
            names.append("put_back")
        if self.file_format == "SVG":
            names.append("tolerance")
        return names

    def check(self, context: bpy.types.Context) -> bool:  # type: ignore[override]
        """In the file browser, a change to the file's extension or to the format updates the other."""
        old_filepath = self.properties.filepath
        path = Path(old_filepath)
        if path.name and not path.is_dir():
            self.filepath, self.file_format = reconcile_path_and_format(
                path, self.file_format, self.named_format
            )
        self.named_format = self.file_format
        return ExportHelper.check(self, context) or self.filepath != old_filepath

    def _objects_to_export(self, context: bpy.types.Context) -> list[bpy.types.Object]:
        if self.selected_only:
            objects = readable_objects(context)
        else:
            objects = [obj for obj in current_layer().objects if scene.can_read(obj) and obj.visible_get()]
        return sorted(objects, key=lambda obj: obj.name)

    def run(self, context: bpy.types.Context) -> str:
        objects = self._objects_to_export(context)
        named_shapes = [
            (shape, obj.name) for obj in objects for shape in scene.read(obj, evaluated=True, world=True)
        ]
        path = Path(bpy.path.abspath(self.filepath))
        if not named_shapes:
            raise SceneError("Select some curves or surfaces to export")
        if not path.name:
            raise SceneError("Choose a file to write")
        if not path.suffix:
            path = path.with_suffix(f".{self.file_format.lower()}")
        shapes, names = zip(*named_shapes, strict=True)
        offset = scene_offset() if self.put_back else np.zeros(3)
        if offset.any():
            shapes = tuple(shape.move(offset) for shape in shapes)
        scale = self.scale
        if path.suffix.lower() in CAD_SUFFIXES:
            scale *= metres_per_unit()
        notes = formats.write(
            path,
            shapes,
            names,
            tolerance=self.tolerance or None,
            scale=scale,
            forward=self.axis_forward,
            up=self.axis_up,
            materials=[name for obj in objects for name in material_names(obj)],
        )
        if offset.any():
            notes.append(f"put back at {format_position(offset)}")
        self.warn(note for obj in objects for note in _omission_warnings(obj))
        sentences = [f"Exported {len(shapes):,} shape(s) to {path.name}"]
        sentences += [note[:1].upper() + note[1:] for note in notes]
        return ". ".join(sentences)


def reconcile_path_and_format(path: Path, menu_format: str, previous_format: str) -> tuple[str, str]:
    """A path and a format that agree. A typed extension wins, unless the menu has just changed.

    `previous_format` is what the menu showed at the last check, or empty at the first.
    """
    extension = path.suffix[1:].upper()
    if extension in _UNLISTED_EXTENSIONS and previous_format in ("", menu_format):
        return str(path), menu_format
    is_listed = extension in [identifier for identifier, _label, _description in _FORMATS]
    # At the first check, ".obj" is the extension that Blender fills in, so it does not count as typed.
    typed_at_first_check = not previous_format and extension != "OBJ"
    if is_listed and (menu_format == previous_format or typed_at_first_check):
        return str(path), extension
    stem = path.stem if is_listed else path.name
    return str(path.with_name(f"{stem}.{menu_format.lower()}")), menu_format


def _omission_warnings(obj: bpy.types.Object) -> list[str]:
    """A warning if the viewport shows more of an object than a file of curves and surfaces can hold."""
    omissions = [
        f"{modifier.name} modifier"
        for modifier in obj.modifiers
        if modifier.show_viewport and modifier not in modifiers_in_shape(obj)
    ]
    omissions += extras_of(obj)
    if thickness_of(obj):
        omissions.append("thickness")
    if not omissions:
        return []
    return [f"{obj.name!r} was written without its {', '.join(omissions)}; Convert to Mesh keeps that"]


CLASSES = (ExportFile,)
