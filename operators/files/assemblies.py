"""The objects of a CAD assembly that is imported."""

from collections.abc import Iterator
from typing import NamedTuple

import bpy
import numpy as np

from ...formats import FormatError
from ...formats.assembly import CadBody, CadGroup, body_instances, material_name
from ...formats.text import one_line
from ...geometry import Shape
from ...geometry.arrays import Array, extent, norm
from ...scene.blender.context import link
from ...scene.modelling.cad_parts import PartMesh, PartSettings, linked_duplicate
from ...scene.modelling.importing import colour_material, create_with_materials, put_under

#: A body farther from the origin than this many times its size gets a nearer origin, for precision.
_FAR_IN_SIZES = 100
_EMPTY_DISPLAY_SIZE = 0.01  # in metres
#: Of all the distinct parts of one file. Each face takes some 500 bytes until its object is made.
MAX_FACES_IN_FILE = 10_000_000


class _LocalBody(NamedTuple):
    """A CAD body in the scene's units."""

    #: Relative to `origin`.
    shapes: list[Shape]
    #: (3,) the origin of the body's object, in the body's coordinates
    origin: Array
    #: None if it becomes a spline object
    mesh: PartMesh | None


def _origin_for(body: CadBody) -> Array:
    if body.mesh:
        points = body.mesh.vertices
        rough_size = extent(points)
    else:
        points = np.array([shape.points.reshape(-1, 3)[0] for shape in body.shapes])
        rough_size = max(extent(points), body.shapes[0].size)
    return points[0] if norm(points[0]) > _FAR_IN_SIZES * rough_size else np.zeros(3)


class PendingAssembly:
    """An assembly that is being imported: first `prepare` it, then call `create_objects`."""

    def __init__(self, root: CadGroup, default_name: str, scale: float) -> None:
        self._root = root
        self._default_name = default_name
        self._scale = scale
        #: By original body. One that cannot be meshed is missing.
        self._local_bodies: dict[CadBody, _LocalBody] = {}
        #: By original body, the objects that were made for it so far: one for each set of materials
        self._examples: dict[CadBody, dict[tuple[str, ...], bpy.types.Object]] = {}
        self._is_shown: dict[CadBody | CadGroup, bool | None] = {}
        self.notes: list[str] = []
        #: Faces and curves, with those of a repeated part counted once
        self.shape_count = 0
        #: The objects that the file hides. The caller hides them once they are in the view layer.
        self.hidden_objects: list[bpy.types.Object] = []

    def prepare(self, settings: PartSettings, as_meshes: bool) -> Iterator[float]:
        """Scale and mesh each distinct body, without changing the scene. Yields the fraction done."""
        bodies = list(dict.fromkeys(body.original for body, _ in body_instances(self._root, np.eye(4))))
        face_count = 0
        for done_count, body in enumerate(bodies, 1):
            local_body = self._to_local_body(body, settings, as_meshes)
            if local_body.mesh:
                self.notes += local_body.mesh.notes
                face_count += local_body.mesh.face_count
            if face_count > MAX_FACES_IN_FILE:
                raise FormatError(
                    f"its meshes have more faces than the limit of {MAX_FACES_IN_FILE:,}; try Draft"
                )
            if not local_body.mesh or local_body.mesh.mesh:
                self._local_bodies[body] = local_body
                self.shape_count += len(body.colours)
            yield done_count / len(bodies)
        if not self._local_bodies:
            raise FormatError(f"nothing in it can be meshed: {self.notes[0]}")

    def _to_local_body(self, body: CadBody, settings: PartSettings, as_mesh: bool) -> _LocalBody:
        origin = self._scale * _origin_for(body)
        matrix = np.diag([self._scale] * 3 + [1.0])
        matrix[:3, 3] = -origin
        shapes = [shape.transform(matrix) for shape in body.shapes]
        name = one_line(body.name) or self._default_name
        if body.mesh:
            return _LocalBody(shapes, origin, PartMesh.ready_made(body.mesh, matrix, name, body.is_solid))
        return _LocalBody(
            shapes, origin, PartMesh.of(shapes, name, settings, body.is_solid) if as_mesh else None
        )

    def create_objects(self, matrix: Array, new_objects: list[bpy.types.Object]) -> None:
        """Each object is appended to `new_objects` at once, so that it can be removed after a failure."""
        self._create_group(self._root, "", matrix, None, new_objects)

    def _visibility(self, member: CadBody | CadGroup) -> bool | None:
        """Whether any of it is shown. None if it makes no object at all."""
        if isinstance(member, CadBody):
            return not member.is_hidden if member.original in self._local_bodies else None
        if member not in self._is_shown:
            below = {self._visibility(child) for child, _ in member.members} - {None}
            self._is_shown[member] = any(below) if below else None
        return self._is_shown[member]

    def _create_group(
        self,
        group: CadGroup,
        outer_name: str,
        matrix: Array,
        parent: bpy.types.Object | None,
        new_objects: list[bpy.types.Object],
    ) -> None:
        """`matrix` is relative to `parent`. A group of one needs no empty, and hands its name on instead."""
        name = one_line(group.name) or outer_name
        members = [pair for pair in group.members if self._visibility(pair[0]) is not None]
        if len(members) > 1:
            name = name or self._default_name
            is_taken = any(one_line(member.name) in (name, "") for member, _ in members)
            empty = bpy.data.objects.new(f"{name} Group" if is_taken else name, None)
            empty.empty_display_size = _EMPTY_DISPLAY_SIZE * self._scale
            link(empty)
            self._place(empty, group, parent, matrix, new_objects)
            parent = empty
            matrix = np.eye(4)
        for member, member_matrix in members:
            # The shapes are scaled already, so only the translation is left to scale.
            placement = member_matrix.copy()
            placement[:3, 3] *= self._scale
            placement = matrix @ placement
            if isinstance(member, CadGroup):
                self._create_group(member, name, placement, parent, new_objects)
                continue
            names = (name, one_line(member.name)) if len(members) == 1 else (one_line(member.name), name)
            obj = self._create_instance(member, next(filter(None, names), self._default_name))
            placement[:3, 3] += placement[:3, :3] @ self._local_bodies[member.original].origin
            self._place(obj, member, parent, placement, new_objects)

    def _place(
        self,
        obj: bpy.types.Object,
        member: CadBody | CadGroup,
        parent: bpy.types.Object | None,
        matrix: Array,
        new_objects: list[bpy.types.Object],
    ) -> None:
        new_objects.append(obj)
        put_under(obj, parent, matrix)
        if not self._visibility(member):
            self.hidden_objects.append(obj)

    def _create_instance(self, body: CadBody, name: str) -> bpy.types.Object:
        local_body = self._local_bodies[body.original]
        material_by_colour = {
            colour: colour_material(material_name(colour), colour) for colour in set(body.colours) if colour
        }
        materials = tuple(material_by_colour[colour] if colour else "" for colour in body.colours)
        examples = self._examples.setdefault(body.original, {})
        obj = None
        if materials in examples:
            obj = examples[materials].copy()
            link(obj)
        elif examples and local_body.mesh:
            example_materials, example = next(iter(examples.items()))
            obj = linked_duplicate(example, example_materials, materials)
        if obj is None and local_body.mesh:
            obj = local_body.mesh.create(one_line(body.name) or name, materials)
        elif obj is None:
            obj = create_with_materials(local_body.shapes, name, materials)
        obj.name = name
        examples.setdefault(materials, obj)
        return obj
