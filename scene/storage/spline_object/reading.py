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
from .recognition.shapes import Recognised, item_of, recognise
from .vertices import ID, VertexData, Vertices, vertex_data_of, vertices_of


def is_spline_object(obj: bpy.types.Object) -> bool:
    """Once the modifier has been applied, the property is a leftover on an ordinary mesh."""
    if obj.type != "MESH" or not has_property(mesh_data(obj), PROPERTY):
        return False
    return ID in mesh_data(obj).attributes or preview.preview_modifier(obj) is not None


def examine(obj: bpy.types.Object, vertices: Vertices) -> Layout | Recognised:
    """The layout if the vertices fit it, and otherwise what can be made of them."""
    mesh = mesh_data(obj)
    layout = layout_of(mesh, vertices.ids)
    return (
        layout
        if vertices.fit(layout)
        else recognise(vertices, origins_of(mesh, vertices.ids, vertices.seals))
    )


def net_problem(vertices: Vertices, state: Layout | Recognised) -> str | None:
    if isinstance(state, Recognised):
        return state.problem
    return None if (vertices.net.weights > 0).all() else "Some weights are missing, zero or negative"


def problem(obj: bpy.types.Object) -> str | None:
    """What is wrong with a spline object, in words for the artist, or None."""
    vertices = vertices_of(obj)
    state = examine(obj, vertices)
    if found := net_problem(vertices, state):
        return found
    if isinstance(state, Recognised) or not preview.is_current(obj, state):
        return "The preview is missing or out of date"
    late = preview.late_hooks(obj)
    return f"The {late[0].name} modifier must come before the preview" if late else None


def _undamaged(obj: bpy.types.Object) -> tuple[Vertices, Layout | Recognised]:
    vertices = vertices_of(obj)
    state = examine(obj, vertices)
    if found := net_problem(vertices, state):
        raise DamagedError(f"{obj.name!r} needs Repair: {found[0].lower()}{found[1:]}")
    return vertices, state


def sound(obj: bpy.types.Object) -> tuple[Vertices, Layout]:
    """For work on the vertices themselves, which must be those of the layout."""
    vertices, state = _undamaged(obj)
    if isinstance(state, Recognised):
        raise DamagedError(f"{obj.name!r} needs Repair, to take on the edits made to its net")
    return vertices, state


def contents(obj: bpy.types.Object, whole: bool) -> Contents:
    """`whole` includes shape keys and vertex groups, and has the basis where Edit Mode shows another key."""
    vertices, state = _undamaged(obj)
    values = vertex_data_of(obj, vertices) if whole else VertexData(vertices.net, vertices.selected, [], None)
    if isinstance(state, Recognised):
        return Contents(state.items(values))
    return Contents([item_of(entry, values, index) for index, entry in enumerate(state.entries)])


def deformers(obj: bpy.types.Object) -> list[bpy.types.Modifier]:
    return [modifier for modifier in obj.modifiers[: preview.place_in_stack(obj)] if modifier.show_viewport]


@contextmanager
def watching(obj: bpy.types.Object) -> Iterator[Callable[[], list[Shape]]]:
    """A function that gives the shapes as shape keys and earlier modifiers have them just now."""
    vertices, state = _undamaged(obj)

    def shapes_at(positions: Array) -> list[Shape]:
        net = vertices.net._replace(positions=positions)
        if isinstance(state, Layout):
            return state.shapes(net)
        return [item.shape for item in state.items(VertexData(net, vertices.selected, [], None))]

    kept = {modifier.name for modifier in deformers(obj)}
    if not kept and not mesh_data(obj).shape_keys and not mesh_data(obj).animation_data:
        shapes = shapes_at(vertices.net.positions)
        yield lambda: shapes
        return
    with scratch_object(obj.copy()) as copy:
        for modifier in [modifier for modifier in copy.modifiers if modifier.name not in kept]:
            copy.modifiers.remove(modifier)

        def current() -> list[Shape]:
            evaluated = copy.evaluated_get(bpy.context.evaluated_depsgraph_get())
            positions = bulk.get(evaluated.to_mesh().vertices, "co", 3)
            evaluated.to_mesh_clear()
            if len(positions) != len(vertices.ids):
                raise SceneError(
                    f"A modifier before the preview of {obj.name!r} changes its number of control points"
                )
            return shapes_at(positions)

        yield current
