"""What can be done with the meshes of imported CAD parts."""

import bpy
from bpy.props import BoolProperty

from ...scene.blender.access import Status, window_manager
from ...scene.blender.context import select_only
from ...scene.modelling.cad_parts import PartMesh, PartSettings, editable_copy, mesh_again
from ...scene.storage.cad_shapes import has_cad_shapes
from ..common.base import Operator, tolerance_property, with_contents_of_empties, working_objects
from ..common.effort import face_limit, huge_property, must_be_quick
from ..common.quality import WithQuality, angle_property, quality_property
from ..convert.meshing import ngons_property


class OnParts(Operator):
    """Base of the operators that work on the selected meshes of imported CAD parts."""

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        if context.mode != "OBJECT":
            return "Switch to Object Mode"
        return None if cls.parts(context) else "Select a mesh that was imported from a STEP or IGES file"

    @staticmethod
    def parts(context: bpy.types.Context) -> list[bpy.types.Object]:
        return list(filter(has_cad_shapes, with_contents_of_empties(working_objects(context))))


class MeshAgain(OnParts, WithQuality):
    """Mesh imported CAD parts again from their exact shapes, more finely or more coarsely"""

    bl_idname = "splinewright.mesh_again"
    bl_label = "Mesh Again"
    has_dialog = True

    quality: quality_property()
    tolerance: tolerance_property("The greatest distance between the mesh and the shape")
    max_angle: angle_property()
    ngons: ngons_property()
    overwrite: BoolProperty(
        name="Overwrite", description="Also replace meshes that were worked on by hand", options={"SKIP_SAVE"}
    )
    huge: huge_property()

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        self.start_with_quality()
        return window_manager().invoke_props_dialog(self)

    def run(self, context: bpy.types.Context) -> str:
        meshes: list[PartMesh] = []
        quality = self.mesh_quality()
        settings = PartSettings(quality, self.tolerance or None, face_limit(must_be_quick(self)), self.ngons)
        # Linked duplicates have one mesh between them, which is made only once.
        object_by_data = {obj.data: obj for obj in self.parts(context)}
        self.for_each(
            list(object_by_data.values()),
            lambda obj: meshes.append(mesh_again(obj, settings, self.overwrite)),
        )
        self.warn(note for part in meshes for note in part.notes)
        face_count = sum(part.face_count for part in meshes)
        return f"{face_count:,} faces in {len(meshes):,} mesh(es)"


class MakeEditable(OnParts):
    """Make spline objects from the exact shapes of imported CAD parts. The meshes are hidden"""

    bl_idname = "splinewright.make_editable"
    bl_label = "Make Editable"

    def run(self, context: bpy.types.Context) -> None:
        copies: dict[bpy.types.Object, bpy.types.Object] = {}
        notes: list[str] = []

        def copy_part(obj: bpy.types.Object) -> None:
            copies[obj] = editable_copy(obj, notes)

        self.for_each(self.parts(context), copy_part)
        self.warn(notes)
        spline_objects = list(copies.values())
        select_only(spline_objects, spline_objects[0])
        for obj in copies:
            obj.hide_set(True)
            if not obj.library:
                obj.hide_render = True


CLASSES = (MeshAgain, MakeEditable)
