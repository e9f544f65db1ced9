"""File > Export."""

from collections.abc import Iterable
from pathlib import Path

import bpy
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
from .importing import FileOperator, scale_property, spelled_place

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
            scale=self.scale * (metres_per_unit() if path.suffix.lower() in CAD_SUFFIXES else 1),
            forward=self.axis_forward,
            up=self.axis_up,
            materials=[name for obj in objects for name in material_names(obj)],
        )
        notes += [f"put back at {spelled_place(offset)}"] * bool(offset.any())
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
    if typed in ("STP", "STL", "PLY", "DAT", "XYZ") and chosen_before in ("", chosen):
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


CLASSES = (ExportFile,)
