"""The objects of a CAD assembly, and what can be done later with its meshes."""

from collections.abc import Iterator

import bpy
import numpy as np
from bpy.props import BoolProperty

from ...formats.assembly import CadBody, CadGroup, material_name, placed_bodies
from ...formats.text import one_line
from ...geometry import Shape
from ...geometry.arrays import Array, extent, norm
from ...scene.blender.access import Status, window_manager
from ...scene.blender.context import link, select_only
from ...scene.modelling.cad_parts import PartMesh, editable_copy, mesh_again
from ...scene.modelling.importing import colour_material, create_with_materials, put_under
from ...scene.storage.kept import has_kept_shapes
from ..common.base import Operator, tolerance_property, working_objects
from ..common.effort import face_limit, huge_property, must_be_quick

_FAR = 100  # in a part's sizes: from here on it gets an origin of its own, for precision


class Parts:
    """An assembly on its way into the scene. `prepare` leaves the scene alone."""

    def __init__(self, root: CadGroup, name: str, scale: float) -> None:
        self._root, self._name, self._scale = root, name, scale
        self._shapes: dict[CadBody, tuple[list[Shape], Array]] = {}
        self._meshes: dict[CadBody, PartMesh] = {}
        self._firsts: dict[CadBody, bpy.types.Object] = {}
        self.notes: list[str] = []

    def _name_of(self, member: CadBody | CadGroup) -> str:
        return one_line(member.name) or self._name

    def prepare(self, meshed: bool, tolerance: float | None, max_faces: int) -> Iterator[float]:
        bodies = list(dict.fromkeys(body for body, _ in placed_bodies(self._root, np.eye(4))))
        for done, body in enumerate(bodies, 1):
            corners = np.array([shape.points.reshape(-1, 3)[0] for shape in body.shapes])
            far = norm(corners[0]) > _FAR * max(extent(corners), body.shapes[0].size)
            origin, matrix = self._scale * corners[0] * far, np.diag([*[self._scale] * 3, 1.0])
            matrix[:3, 3] = -origin
            shapes = [shape.transform(matrix) for shape in body.shapes]
            self._shapes[body] = shapes, origin
            if meshed:
                self._meshes[body] = PartMesh(shapes, self._name_of(body), tolerance, max_faces)
                self.notes += self._meshes[body].notes
            yield done / len(bodies)

    def place(self, matrix: Array, made: list[bpy.types.Object]) -> None:
        """Objects are added to `made` as they come, so that a failure can take them away again."""
        self._place(self._root, matrix, None, made)

    def _place(
        self,
        member: CadBody | CadGroup,
        matrix: Array,
        parent: bpy.types.Object | None,
        made: list[bpy.types.Object],
    ) -> None:
        if isinstance(member, CadBody):
            made.append(self._object_for(member))
            shift = np.eye(4)
            shift[:3, 3] = self._shapes[member][1]
            put_under(made[-1], parent, matrix @ shift)
            return
        if len(member.members) > 1:  # a group of one needs no empty
            empty = bpy.data.objects.new(self._name_of(member), None)
            empty.empty_display_size = 0.01 * self._scale
            link(empty)
            made.append(empty)
            put_under(empty, parent, matrix)
            parent, matrix = empty, np.eye(4)
        for inner, own in member.members:
            scaled = own.copy()
            scaled[:3, 3] *= self._scale
            self._place(inner, matrix @ scaled, parent, made)

    def _object_for(self, body: CadBody) -> bpy.types.Object:
        if body in self._firsts:
            copy = self._firsts[body].copy()
            link(copy)
            return copy
        worn = {
            colour: colour_material(material_name(colour), colour) for colour in set(body.colours) if colour
        }
        materials = [worn[colour] if colour else "" for colour in body.colours]
        self._firsts[body] = (
            self._meshes[body].create(materials)
            if self._meshes
            else create_with_materials(self._shapes[body][0], self._name_of(body), materials)
        )
        return self._firsts[body]


class OnParts(Operator):
    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        if context.mode != "OBJECT":
            return "Switch to Object Mode"
        return None if cls.parts(context) else "Select a mesh that was imported from a STEP or IGES file"

    @staticmethod
    def parts(context: bpy.types.Context) -> list[bpy.types.Object]:
        return list(filter(has_kept_shapes, working_objects(context)))


class MeshAgain(OnParts):
    """Mesh imported CAD parts again from their exact shapes, more finely or more coarsely"""

    bl_idname = "splinewright.mesh_again"
    bl_label = "Mesh Again"
    has_dialog = True

    tolerance: tolerance_property("The greatest distance between the mesh and the shape")
    overwrite: BoolProperty(
        name="Overwrite", description="Also replace meshes that were worked on by hand", options={"SKIP_SAVE"}
    )
    huge: huge_property()

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        return window_manager().invoke_props_dialog(self)

    def run(self, context: bpy.types.Context) -> str:
        done: list[PartMesh] = []
        limit = face_limit(must_be_quick(self))
        self.for_each(
            list({obj.data: obj for obj in self.parts(context)}.values()),
            lambda obj: done.append(mesh_again(obj, self.tolerance or None, self.overwrite, limit)),
        )
        self.warn(note for part in done for note in part.notes)
        return f"{sum(len(part.mesh.faces) for part in done):,} faces in {len(done):,} mesh(es)"


class MakeEditable(OnParts):
    """Make spline objects from the exact shapes of imported CAD parts. The meshes are hidden"""

    bl_idname = "splinewright.make_editable"
    bl_label = "Make Editable"

    def run(self, context: bpy.types.Context) -> None:
        copies: dict[bpy.types.Object, bpy.types.Object] = {}
        self.for_each(self.parts(context), lambda obj: copies.update({obj: editable_copy(obj)}))
        select_only(list(copies.values()), next(iter(copies.values())))
        for obj in copies:
            obj.hide_set(True)
            if not obj.library:
                obj.hide_render = True


CLASSES = (MeshAgain, MakeEditable)
