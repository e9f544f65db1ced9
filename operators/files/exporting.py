"""File > Export."""

from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path

import bpy
import numpy as np
from bpy.props import (
    BoolProperty,
    EnumProperty,
    StringProperty,
)
from bpy_extras.io_utils import ExportHelper, orientation_helper

from ... import formats
from ...formats.files import CAD_SUFFIXES
from ...scene import SceneError
from ...scene.blender.access import current_layer
from ...scene.blender.context import object_mode
from ...scene.modelling.importing import metres_per_unit, scene_offset
from ...scene.storage.cad_shapes import has_cad_shapes
from ..common.base import tolerance_property, with_contents_of_empties, working_objects
from .importing import FileOperator, format_position, scale_property
from .outgoing import Outgoing, can_export

_FORMATS = (
    ("OBJ", "Wavefront (.obj)", "Curves and surfaces of every kind"),
    ("STEP", "STEP (.step)", "For CAD programs, at true size, with solids, colours and assemblies"),
    ("JSON", "geomdl (.json)", "Curves, or surfaces"),
    ("BV", "BezierView (.bv)", "Four-sided and triangular patches, with weights"),
    ("BPT", "Bézier Patches (.bpt)", "Patches without weights"),
    ("SVG", "SVG (.svg)", "Curves, as seen from above"),
    ("CSV", "Point List (.csv)", "The control points of one curve"),
    ("TXT", "Point List (.txt)", "The control points of one curve"),
    ("TRES", "Godot Curve (.tres)", "One curve, with its handles and tilt, as a Curve3D resource"),
    ("TSCN", "Godot Scene (.tscn)", "A Path3D node for each curve"),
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
    tolerance: tolerance_property("For SVG and Godot: how far curves with weights or a high degree may move")

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        if not any(map(can_export, current_layer().objects)):
            return "There are no curves or surfaces to export"
        return None

    def shown_properties(self) -> Iterable[str]:
        names = ["file_format", "selected_only", "scale", "axis_forward", "axis_up"]
        if scene_offset().any():
            names.append("put_back")
        if self.file_format in ("SVG", "TRES", "TSCN"):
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

    def _chosen_objects(self, context: bpy.types.Context) -> list[bpy.types.Object]:
        if self.selected_only:
            objects = with_contents_of_empties(working_objects(context))
        else:
            objects = [obj for obj in current_layer().objects if obj.visible_get()]
        return sorted(objects, key=lambda obj: obj.name)

    def run(self, context: bpy.types.Context) -> str:
        chosen = self._chosen_objects(context)
        objects = list(filter(can_export, chosen))
        path = Path(bpy.path.abspath(self.filepath))
        if path.name and not path.suffix:
            path = path.with_suffix(f".{self.file_format.lower()}")
        is_cad = path.suffix.lower() in CAD_SUFFIXES
        offset = scene_offset() if self.put_back else np.zeros(3)
        current_layer().update()
        # In Edit Mode, a mesh's attributes cannot be read.
        with (
            object_mode()
            if any(obj.mode == "EDIT" and has_cad_shapes(obj) for obj in objects)
            else nullcontext()
        ):
            outgoing = Outgoing(objects, offset, keeps_tree=is_cad)
        if not outgoing.shape_count:
            raise SceneError("Select some curves, surfaces or CAD parts to export")
        if not path.name:
            raise SceneError("Choose a file to write")
        scale = self.scale
        if is_cad:
            scale *= metres_per_unit()
        notes = formats.write(
            path,
            outgoing.shapes,
            outgoing.names,
            tolerance=self.tolerance or None,
            scale=scale,
            forward=self.axis_forward,
            up=self.axis_up,
            materials=outgoing.materials,
            colours=outgoing.colours,
            assembly=outgoing.assembly,
        )
        if offset.any():
            notes.append(f"put back at {format_position(offset)}")
        self.warn(outgoing.warnings)
        skipped = [
            obj.name
            for obj in chosen
            if not can_export(obj) and (obj.type == "MESH" or obj.instance_collection)
        ]
        if skipped and self.selected_only:
            kinds = "plain mesh(es) or collection instance(s)"
            self.warn([f"{len(skipped)} {kinds} were left out, such as {skipped[0]!r}"])
        sentences = [f"Exported {outgoing.shape_count:,} shape(s) to {path.name}"]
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


CLASSES = (ExportFile,)
