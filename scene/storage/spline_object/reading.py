"""Read a spline object, and notice when it has been damaged."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import bpy
import bmesh
import numpy as np

from ....geometry import Shape
from ....geometry.toolkit import Array
from ...blender import bulk
from ...blender.access import has_property, mesh_data, of_kind
from ...blender.context import scratch_object
from ...errors import DamagedError, SceneError
from ..items import Contents, Item
from . import nodes, preview
from .layout import FORMAT_VERSION, Layout, Net, parsed

PROPERTY = "splinewright"
DEFAULT_RESOLUTION = 12
JOINED = "Another spline object was merged into it; undo that, and use Splinewright's Join"
_REMEMBERED = 256

# Undo in Edit Mode brings back the vertices but not the mesh's properties. So the layouts of this
# run are remembered by stamp, and the vertices' ids tell which of them applies.
_recent: dict[int, str] = {}


class Vertices(NamedTuple):
    """The mesh as it stands, which may not fit the layout."""

    net: Net
    ids: Array
    selected: Array
    edges: Array


def is_spline_object(obj: bpy.types.Object) -> bool:
    """Once the modifier has been applied, the property is a leftover on an ordinary mesh."""
    if obj.type != "MESH" or not has_property(mesh_data(obj), PROPERTY):
        return False
    return nodes.ID in mesh_data(obj).attributes or preview.preview_modifier(obj) is not None


def stored_layout(mesh: bpy.types.Mesh) -> Layout:
    try:
        stored = mesh[PROPERTY]
        version = stored["version"]
        if version <= FORMAT_VERSION:
            return parsed(stored["layout"])
    except (KeyError, TypeError, ValueError):
        raise SceneError(f"The {PROPERTY!r} property of {mesh.name!r} has been changed by hand") from None
    raise SceneError(f"{mesh.name!r} was saved by a newer Splinewright (format {version}); please update")


def remember(layout: Layout) -> None:
    _recent.pop(layout.stamp, None)
    _recent[layout.stamp] = layout.text
    if len(_recent) > _REMEMBERED:
        del _recent[next(iter(_recent))]


def forget_layouts() -> None:
    _recent.clear()
    parsed.cache_clear()


def layout_of(mesh: bpy.types.Mesh, ids: Array) -> Layout:
    layout = stored_layout(mesh)
    if len(ids) and ids[0] != layout.stamp and int(ids[0]) in _recent:
        return parsed(_recent[int(ids[0])])
    return layout


def vertices_of(obj: bpy.types.Object) -> Vertices:
    """In Edit Mode, the vertices as they are shown; otherwise those of the basis."""
    if not mesh_data(obj).is_editmode:
        keys = mesh_data(obj).shape_keys
        return _vertices(mesh_data(obj), bulk.get(keys.reference_key.data, "co", 3) if keys else None)
    try:  # a BMesh has no bulk access, and a mesh outside the file may be written while drawing
        copy = obj.to_mesh()
        bmesh.from_edit_mesh(mesh_data(obj)).to_mesh(copy)
        return _vertices(copy, None)
    finally:
        obj.to_mesh_clear()


def _vertices(mesh: bpy.types.Mesh, positions: Array | None) -> Vertices:
    def values(name: str, data_type: str, default: float) -> Array:
        found = bulk.get_attribute(mesh, name, data_type)
        return np.full(len(mesh.vertices), default) if found is None else found

    positions = bulk.get(mesh.vertices, "co", 3) if positions is None else positions
    net = Net(
        positions,
        values(nodes.WEIGHT, "FLOAT", 0.0),
        values(nodes.TILT, "FLOAT", 0.0),
        values(nodes.RADIUS, "FLOAT", 1.0),
    )
    return Vertices(
        net,
        values(nodes.ID, "INT", 0),
        bulk.get(mesh.vertices, "select", kind="b"),
        bulk.get(mesh.edges, "vertices", 2, "i"),
    )


def net_problem(vertices: Vertices, layout: Layout) -> str | None:
    places = vertices.ids - layout.stamp
    known = len(np.unique(places[(places >= 0) & (places < layout.count)]))
    strangers = places[(places < 0) | (places >= layout.count)]
    if known == layout.count and len(strangers) > 1 and (np.diff(strangers) == 1).any():
        return JOINED
    changes = [
        f"{count} control point{'s were' if count > 1 else ' was'} {what}"
        for count, what in ((layout.count - known, "deleted"), (len(places) - known, "added"))
        if count
    ]
    if changes:
        return " and ".join(changes) + " by hand"
    if (np.diff(places) != 1).any():
        return "The control points were reordered"
    return None if (vertices.net.weights > 0).all() else "Some weights are missing, zero or negative"


def problem(obj: bpy.types.Object) -> str | None:
    """What is wrong with a spline object, in words for the artist, or None."""
    vertices = vertices_of(obj)
    layout = layout_of(mesh_data(obj), vertices.ids)
    return net_problem(vertices, layout) or _stack_problem(obj, layout)


def _stack_problem(obj: bpy.types.Object, layout: Layout) -> str | None:
    if not preview.is_current(obj, layout):
        return "The preview is missing or out of date"
    later = obj.modifiers[preview.place_in_stack(obj) :]
    late = [modifier.name for modifier in later if preview.bends_net(modifier)]
    return f"The {late[0]} modifier must come before the preview" if late else None


def sound(obj: bpy.types.Object) -> tuple[Vertices, Layout]:
    vertices = vertices_of(obj)
    layout = layout_of(mesh_data(obj), vertices.ids)
    if found := net_problem(vertices, layout):
        raise DamagedError(f"{obj.name!r} needs Repair: {found[0].lower()}{found[1:]}")
    return vertices, layout


def key_positions(obj: bpy.types.Object) -> list[Array]:
    keys = mesh_data(obj).shape_keys
    return [bulk.get(key.data, "co", 3) for key in keys.key_blocks[1:]] if keys else []


def plain_hooks(obj: bpy.types.Object) -> list[bpy.types.HookModifier]:
    return [hook for hook in of_kind(obj.modifiers, bpy.types.HookModifier) if not hook.vertex_group]


def group_weights(obj: bpy.types.Object) -> Array | None:
    """A column for each vertex group, and then one for each hook that has none."""
    hooks, count = plain_hooks(obj), len(mesh_data(obj).vertices)
    if not obj.vertex_groups and not hooks:
        return None
    weights = np.zeros((count, len(obj.vertex_groups)))
    for vertex in mesh_data(obj).vertices if obj.vertex_groups else ():  # vertex groups have no bulk access
        for member in vertex.groups:
            weights[vertex.index, member.group] = member.weight
    return np.column_stack(
        [weights, *(np.isin(np.arange(count), list(hook.vertex_indices)) for hook in hooks)]
    )


def items_of(
    layout: Layout, net: Net, selected: Array, keys: list[Array], groups: Array | None
) -> list[Item]:
    return [
        Item(
            entry.shape(net),
            tuple(entry.shape(net._replace(positions=positions)) for positions in keys),
            selected[entry.vertices.ravel()],
            None if groups is None else groups[entry.vertices.ravel()],
            entry.material,
            index,
            changed=False,
        )
        for index, entry in enumerate(layout.entries)
    ]


def contents(obj: bpy.types.Object, whole: bool) -> Contents:
    """`whole` includes shape keys and vertex groups, which only Object Mode has up to date."""
    vertices, layout = sound(obj)
    keys, groups = (key_positions(obj), group_weights(obj)) if whole else ([], None)
    return Contents(items_of(layout, vertices.net, vertices.selected, keys, groups))


def deformers(obj: bpy.types.Object) -> list[bpy.types.Modifier]:
    return [modifier for modifier in obj.modifiers[: preview.place_in_stack(obj)] if modifier.show_viewport]


@contextmanager
def watching(obj: bpy.types.Object) -> Iterator[Callable[[], list[Shape]]]:
    """A function that gives the shapes as shape keys and earlier modifiers have them just now."""
    vertices, layout = sound(obj)
    kept = {modifier.name for modifier in deformers(obj)}
    if not kept and not mesh_data(obj).shape_keys and not mesh_data(obj).animation_data:
        shapes = layout.shapes(vertices.net)
        yield lambda: shapes
        return
    with scratch_object(obj.copy()) as copy:
        for modifier in [modifier for modifier in copy.modifiers if modifier.name not in kept]:
            copy.modifiers.remove(modifier)

        def current() -> list[Shape]:
            evaluated = copy.evaluated_get(bpy.context.evaluated_depsgraph_get())
            positions = bulk.get(evaluated.to_mesh().vertices, "co", 3)
            evaluated.to_mesh_clear()
            if len(positions) != layout.count:
                raise SceneError(
                    f"A modifier before the preview of {obj.name!r} changes its number of control points"
                )
            return layout.shapes(vertices.net._replace(positions=positions))

        yield current
