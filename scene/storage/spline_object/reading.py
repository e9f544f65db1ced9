"""Read a spline object, whether its net is as it was laid out or has been edited since."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import bpy

from ....geometry import Shape
from ....geometry.arrays import Array
from ...blender import bulk
from ...blender.access import has_property, mesh_data
from ...blender.context import scratch_object
from ...errors import DamagedError, SceneError
from ..items import Contents
from . import preview
from .identity import PROPERTY, layout_of, origins_of
from .layout import Layout
from .recognition.shapes import RecognisedNet, item_of, recognise
from .vertices import ID, VertexData, Vertices, vertex_data_of, vertices_of


def is_spline_object(obj: bpy.types.Object) -> bool:
    """The property alone is not enough: it stays on the ordinary mesh that applying the modifier makes."""
    if obj.type != "MESH" or not has_property(mesh_data(obj), PROPERTY):
        return False
    return ID in mesh_data(obj).attributes or preview.preview_modifier(obj) is not None


def net_structure(obj: bpy.types.Object, vertices: Vertices) -> Layout | RecognisedNet:
    """The layout if the vertices match it, and otherwise the shapes that can be recognised in them."""
    mesh = mesh_data(obj)
    layout = layout_of(mesh, vertices.ids)
    if vertices.match(layout):
        return layout
    return recognise(vertices, origins_of(mesh, vertices.ids, vertices.seals))


def net_problem(vertices: Vertices, structure: Layout | RecognisedNet) -> str | None:
    """Why no shapes can be read from the net, in words for the artist, or None."""
    if isinstance(structure, RecognisedNet):
        return structure.problem
    if not (vertices.net.weights > 0).all():
        return "Some weights are missing, zero or negative"
    return None


def problem(obj: bpy.types.Object) -> str | None:
    """What is wrong with a spline object, in words for the artist, or None."""
    vertices = vertices_of(obj)
    structure = net_structure(obj, vertices)
    if message := net_problem(vertices, structure):
        return message
    if isinstance(structure, RecognisedNet) or not preview.shows_layout(obj, structure):
        return "The preview is missing or out of date"
    if hooks := preview.hooks_after_preview(obj):
        return f"The {hooks[0].name} modifier must come before the preview"
    return None


def _read_undamaged_net(obj: bpy.types.Object) -> tuple[Vertices, Layout | RecognisedNet]:
    vertices = vertices_of(obj)
    structure = net_structure(obj, vertices)
    if message := net_problem(vertices, structure):
        raise DamagedError(f"{obj.name!r} needs Repair: {message[0].lower()}{message[1:]}")
    return vertices, structure


def require_intact_net(obj: bpy.types.Object) -> tuple[Vertices, Layout]:
    """The vertices and their layout, for work on the vertices themselves. Refuses if the two do not match."""
    vertices, structure = _read_undamaged_net(obj)
    if isinstance(structure, RecognisedNet):
        raise DamagedError(f"{obj.name!r} needs Repair, to take on the edits made to its net")
    return vertices, structure


def contents(obj: bpy.types.Object, whole: bool) -> Contents:
    """`whole` includes shape keys and vertex groups, and has the basis where Edit Mode shows another key."""
    vertices, structure = _read_undamaged_net(obj)
    if whole:
        data = vertex_data_of(obj, vertices)
    else:
        data = VertexData(vertices.net, vertices.selected, keys=[], groups=None)
    if isinstance(structure, RecognisedNet):
        return Contents(structure.items(data))
    return Contents([item_of(entry, data, index) for index, entry in enumerate(structure.entries)])


def deformers(obj: bpy.types.Object) -> list[bpy.types.Modifier]:
    """The visible modifiers before the preview, which act on the control points."""
    return [modifier for modifier in obj.modifiers[: preview.preview_index(obj)] if modifier.show_viewport]


@contextmanager
def watching(obj: bpy.types.Object) -> Iterator[Callable[[], list[Shape]]]:
    """A function that gives the shapes as shape keys and deformers have them at the current frame."""
    vertices, structure = _read_undamaged_net(obj)

    def shapes_at(positions: Array) -> list[Shape]:
        net = vertices.net._replace(positions=positions)
        if isinstance(structure, Layout):
            return structure.shapes(net)
        data = VertexData(net, vertices.selected, keys=[], groups=None)
        return [item.shape for item in structure.items(data)]

    deformer_names = {modifier.name for modifier in deformers(obj)}
    if not deformer_names and not mesh_data(obj).shape_keys and not mesh_data(obj).animation_data:
        shapes = shapes_at(vertices.net.positions)
        yield lambda: shapes
        return

    # A copy that has only the deformers evaluates to the deformed control points.
    with scratch_object(obj.copy()) as copy:
        for modifier in list(copy.modifiers):
            if modifier.name not in deformer_names:
                copy.modifiers.remove(modifier)

        def evaluated_shapes() -> list[Shape]:
            evaluated = copy.evaluated_get(bpy.context.evaluated_depsgraph_get())
            positions = bulk.get(evaluated.to_mesh().vertices, "co", 3)
            evaluated.to_mesh_clear()
            if len(positions) != len(vertices.ids):
                raise SceneError(
                    f"A modifier before the preview of {obj.name!r} changes its number of control points"
                )
            return shapes_at(positions)

        yield evaluated_shapes
