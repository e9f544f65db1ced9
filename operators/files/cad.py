"""The objects of a CAD assembly, and what can be done later with its meshes."""

from collections.abc import Iterator
from typing import NamedTuple

import bpy
import numpy as np
from bpy.props import BoolProperty

from ...formats.assembly import CadBody, CadGroup, body_instances, material_name
from ...formats.text import one_line
from ...geometry import Shape
from ...geometry.arrays import Array, extent, norm
from ...scene.blender.access import Status, window_manager
from ...scene.blender.context import link, select_only
from ...scene.modelling.cad_parts import PartMesh, editable_copy, mesh_again
from ...scene.modelling.importing import colour_material, create_with_materials, put_under
from ...scene.storage.cad_shapes import has_cad_shapes
from ..common.base import Operator, tolerance_property, working_objects
from ..common.effort import face_limit, huge_property, must_be_quick
from ..convert.meshing import ngons_property

#: A body farther from the origin than this many times its size gets a nearer origin, for precision.
_FAR_IN_SIZES = 100
_EMPTY_DISPLAY_SIZE = 0.01  # in metres


class _LocalBody(NamedTuple):
    """A CAD body in the scene's units."""

    #: Relative to `origin`.
    shapes: list[Shape]
    #: (3,) the origin of the body's object, in the body's coordinates
    origin: Array


def _to_local_body(body: CadBody, scale: float) -> _LocalBody:
    first_points = np.array([shape.points.reshape(-1, 3)[0] for shape in body.shapes])
    rough_size = max(extent(first_points), body.shapes[0].size)
    is_far = norm(first_points[0]) > _FAR_IN_SIZES * rough_size
    origin = scale * first_points[0] if is_far else np.zeros(3)
    matrix = np.diag([scale, scale, scale, 1.0])
    matrix[:3, 3] = -origin
    return _LocalBody([shape.transform(matrix) for shape in body.shapes], origin)


class PendingAssembly:
    """An assembly that is being imported: first `prepare` it, then call `create_objects`."""

    def __init__(self, root: CadGroup, default_name: str, scale: float) -> None:
        self._root = root
        self._default_name = default_name
        self._scale = scale
        self._local_bodies: dict[CadBody, _LocalBody] = {}
        self._meshes: dict[CadBody, PartMesh] = {}
        #: The object for each body's first instance. Further instances are linked duplicates of it.
        self._first_instances: dict[CadBody, bpy.types.Object] = {}
        self.notes: list[str] = []

    def _name_of(self, member: CadBody | CadGroup) -> str:
        return one_line(member.name) or self._default_name

    def prepare(self, as_meshes: bool, tolerance: float | None, max_faces: int) -> Iterator[float]:
        """Scale and mesh each distinct body, without changing the scene. Yields the fraction done."""
        bodies = list(dict.fromkeys(body for body, _ in body_instances(self._root, np.eye(4))))
        for done_count, body in enumerate(bodies, 1):
            local_body = _to_local_body(body, self._scale)
            self._local_bodies[body] = local_body
            if as_meshes:
                self._meshes[body] = PartMesh(local_body.shapes, self._name_of(body), tolerance, max_faces)
                self.notes += self._meshes[body].notes
            yield done_count / len(bodies)

    def create_objects(self, matrix: Array, new_objects: list[bpy.types.Object]) -> None:
        """Each object is appended to `new_objects` at once, so that it can be removed after a failure."""
        self._create_member(self._root, matrix, None, new_objects)

    def _create_member(
        self,
        member: CadBody | CadGroup,
        matrix: Array,
        parent: bpy.types.Object | None,
        new_objects: list[bpy.types.Object],
    ) -> None:
        """Create the objects of a body, or of a group and all in it. `matrix` is relative to `parent`."""
        if isinstance(member, CadBody):
            obj = self._create_instance(member)
            new_objects.append(obj)
            translation = np.eye(4)
            translation[:3, 3] = self._local_bodies[member].origin
            put_under(obj, parent, matrix @ translation)
            return
        if len(member.members) > 1:  # a group of one needs no empty
            empty = bpy.data.objects.new(self._name_of(member), None)
            empty.empty_display_size = _EMPTY_DISPLAY_SIZE * self._scale
            link(empty)
            new_objects.append(empty)
            put_under(empty, parent, matrix)
            parent = empty
            matrix = np.eye(4)
        for child, child_matrix in member.members:
            # The shapes are scaled already, so only the translation is left to scale.
            scaled_matrix = child_matrix.copy()
            scaled_matrix[:3, 3] *= self._scale
            self._create_member(child, matrix @ scaled_matrix, parent, new_objects)

    def _create_instance(self, body: CadBody) -> bpy.types.Object:
        if body in self._first_instances:
            duplicate = self._first_instances[body].copy()
            link(duplicate)
            return duplicate
        material_by_colour = {
            colour: colour_material(material_name(colour), colour) for colour in set(body.colours) if colour
        }
        materials = [material_by_colour[colour] if colour else "" for colour in body.colours]
        if self._meshes:
            obj = self._meshes[body].create(materials)
        else:
            obj = create_with_materials(self._local_bodies[body].shapes, self._name_of(body), materials)
        self._first_instances[body] = obj
        return obj


class OnParts(Operator):
    """Base of the operators that work on the selected meshes of imported CAD parts."""

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        if context.mode != "OBJECT":
            return "Switch to Object Mode"
        return None if cls.parts(context) else "Select a mesh that was imported from a STEP or IGES file"

    @staticmethod
    def parts(context: bpy.types.Context) -> list[bpy.types.Object]:
        return list(filter(has_cad_shapes, working_objects(context)))


class MeshAgain(OnParts):
    """Mesh imported CAD parts again from their exact shapes, more finely or more coarsely"""

    bl_idname = "splinewright.mesh_again"
    bl_label = "Mesh Again"
    has_dialog = True

    tolerance: tolerance_property("The greatest distance between the mesh and the shape")
    ngons: ngons_property()
    overwrite: BoolProperty(
        name="Overwrite", description="Also replace meshes that were worked on by hand", options={"SKIP_SAVE"}
    )
    huge: huge_property()

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        return window_manager().invoke_props_dialog(self)

    def run(self, context: bpy.types.Context) -> str:
        meshes: list[PartMesh] = []
        max_faces = face_limit(must_be_quick(self))
        # Linked duplicates have one mesh between them, which is made only once.
        object_by_data = {obj.data: obj for obj in self.parts(context)}
        self.for_each(
            list(object_by_data.values()),
            lambda obj: meshes.append(
                mesh_again(obj, self.tolerance or None, self.overwrite, max_faces, self.ngons)
            ),
        )
        self.warn(note for part in meshes for note in part.notes)
        face_count = sum(len(part.polygons.faces) for part in meshes)
        return f"{face_count:,} faces in {len(meshes):,} mesh(es)"


class MakeEditable(OnParts):
    """Make spline objects from the exact shapes of imported CAD parts. The meshes are hidden"""

    bl_idname = "splinewright.make_editable"
    bl_label = "Make Editable"

    def run(self, context: bpy.types.Context) -> None:
        copies: dict[bpy.types.Object, bpy.types.Object] = {}

        def copy_part(obj: bpy.types.Object) -> None:
            copies[obj] = editable_copy(obj)

        self.for_each(self.parts(context), copy_part)
        spline_objects = list(copies.values())
        select_only(spline_objects, spline_objects[0])
        for obj in copies:
            obj.hide_set(True)
            if not obj.library:
                obj.hide_render = True


CLASSES = (MeshAgain, MakeEditable)
