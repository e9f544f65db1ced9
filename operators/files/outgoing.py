"""What objects become in a file: loose shapes in the world, and an assembly of parts."""

import re

import bpy
import numpy as np

from ... import scene
from ...formats.assembly import CadBody, CadGroup, Colour
from ...geometry import Curve, Shape, open_edges
from ...geometry.arrays import Array
from ...scene.blender import bulk
from ...scene.blender.access import mesh_data
from ...scene.modelling.cad_parts import part_materials, unkept_effects
from ...scene.modelling.importing import material_colour, material_names
from ...scene.storage.cad_shapes import has_cad_shapes, read_cad_shapes
from ...scene.storage.native.reading import extras_of
from ...scene.storage.objects import modifiers_in_shape, thickness_of

_Member = CadBody | CadGroup
_COPY_NUMBER = re.compile(r"\.\d{3,}$")


def can_export(obj: bpy.types.Object) -> bool:
    return scene.can_read(obj) or has_cad_shapes(obj)


class Outgoing:
    """With `keeps_tree`, parts stay under their parents, and linked duplicates stay one part.

    All other shapes are loose, so that several objects can make up one solid.
    """

    def __init__(self, objects: list[bpy.types.Object], offset: Array, keeps_tree: bool) -> None:
        #: These four have an entry for each loose shape.
        self.shapes: list[Shape] = []
        self.names: list[str] = []
        self.materials: list[str] = []
        self.colours: list[Colour | None] = []
        self.shape_count = 0
        self.warnings = [warning for obj in objects for warning in _omission_warnings(obj)]
        self._offset = offset
        self._bodies: dict[bpy.types.Object, CadBody] = {}
        self._bodies_by_data: dict[bpy.types.ID, list[CadBody]] = {}
        self._kept_shapes: dict[bpy.types.ID, list[Shape]] = {}
        self._member_lists: dict[tuple[object, ...], list[tuple[_Member, Array]]] = {}
        for obj in objects:
            self._add(obj, keeps_tree)
        self.assembly = self._tree() if self._bodies else None

    def _add(self, obj: bpy.types.Object, keeps_tree: bool) -> None:
        is_imported = has_cad_shapes(obj)
        if is_imported:
            shapes = self._shapes_kept_in(mesh_data(obj))
            materials = part_materials(obj, len(shapes))
        else:
            shapes = scene.read(obj, evaluated=True)
            materials = material_names(obj)
        self.shape_count += len(shapes)
        colour_by_material = {material: material_colour(material) for material in set(materials)}
        colours = [colour_by_material[material] for material in materials]
        is_placed = obj.parent or (obj.data and obj.data.users > 1)
        if keeps_tree and shapes and (is_imported or (is_placed and _stands_alone(shapes))):
            self._bodies[obj] = self._body(obj, shapes, colours)
            return
        if is_imported:
            shapes = [shape.transform(bulk.matrix_of(obj.matrix_world)) for shape in shapes]
        else:
            shapes = scene.read(obj, evaluated=True, world=True)
        self.shapes += [shape.move(self._offset) for shape in shapes] if self._offset.any() else shapes
        self.names += [obj.name] * len(shapes)
        self.materials += materials
        self.colours += colours

    def _shapes_kept_in(self, data: bpy.types.Mesh) -> list[Shape]:
        if data not in self._kept_shapes:
            kept = read_cad_shapes(data)
            self._kept_shapes[data] = kept.shapes
            self.warnings += kept.edit_warnings(data.name)
        return self._kept_shapes[data]

    def _body(self, obj: bpy.types.Object, shapes: list[Shape], colours: list[Colour | None]) -> CadBody:
        """Linked duplicates get the same body, or a variant of it in their colours."""
        assert obj.data
        known = self._bodies_by_data.setdefault(obj.data, [])
        alike = [body for body in known if _are_equal(body.shapes, shapes)]
        if same := [body for body in alike if body.colours == colours]:
            return same[0]
        # In an assembly, the object's name is that of the instance, and the mesh's that of the product.
        name = obj.data.name if has_cad_shapes(obj) and (obj.parent or obj.data.users > 1) else obj.name
        known.append(
            CadBody(_COPY_NUMBER.sub("", name), shapes, colours, variant_of=alike[0] if alike else None)
        )
        return known[-1]

    def _tree(self) -> CadGroup:
        """Every ancestor of a part becomes an assembly."""
        children: dict[bpy.types.Object | None, dict[bpy.types.Object, None]] = {None: {}}
        for obj in self._bodies:
            while True:
                children.setdefault(obj.parent, {})[obj] = None
                if not obj.parent:
                    break
                obj = obj.parent

        def placed(obj: bpy.types.Object, to_parent: Array) -> tuple[_Member, Array]:
            matrix = bulk.matrix_of(obj.matrix_world)
            members: list[tuple[_Member, Array]] = (
                [(self._bodies[obj], np.eye(4))] if obj in self._bodies else []
            )
            to_object = np.linalg.pinv(matrix)
            members += [placed(child, to_object) for child in children.get(obj, ())]
            return CadGroup(obj.name, self._shared(members)), to_parent @ matrix

        to_file = np.eye(4)
        to_file[:3, 3] = self._offset
        return CadGroup("", [placed(obj, to_file) for obj in children[None]])

    def _shared(self, members: list[tuple[_Member, Array]]) -> list[tuple[_Member, Array]]:
        """An equal list that was met before, so that a repeated assembly is written once."""
        size = max(float(np.abs(matrix[:3, 3]).max()) for _, matrix in members)
        digits = 5 - int(np.ceil(np.log10(size or 1)))  # of lengths, as far as 32 bits keep them
        key = frozenset(
            (
                member
                if isinstance(member, CadBody)
                else (_COPY_NUMBER.sub("", member.name), id(member.members)),
                *matrix[:3, :3].round(5).ravel().tolist(),
                *matrix[:3, 3].round(digits).tolist(),
            )
            for member, matrix in members
        )
        return self._member_lists.setdefault((len(members), key), members)


def _stands_alone(shapes: list[Shape]) -> bool:
    """Whether it needs no other object to close it."""
    patches = [shape for shape in shapes if not isinstance(shape, Curve)]
    return not patches or not open_edges(patches)


def _are_equal(first: list[Shape], second: list[Shape]) -> bool:
    """Modifiers can make linked duplicates differ."""
    return first is second or (
        len(first) == len(second)
        and all(np.array_equal(a.points, b.points) for a, b in zip(first, second, strict=True))
    )


def _omission_warnings(obj: bpy.types.Object) -> list[str]:
    """A warning if the viewport shows more of an object than a file of curves and surfaces can hold."""
    if has_cad_shapes(obj):
        effects = unkept_effects(obj)
        return [f"{obj.name!r} was written without its {', '.join(effects)}"] if effects else []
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
