"""Hand a spline object's curves over as curves while a node group asks for them, and as edges otherwise.

Edges are what Convert, the exporters and the other modifiers can use.
"""

from collections.abc import Iterable, Iterator

import bpy

from ...blender import compat
from ...blender.access import of_kind, present
from . import preview
from .preview_nodes import nodes

# The last answer, so that the switch is only touched when that changes, and the artist's choice stays.
_ASKED = "splinewright_asked_as_curve"


def _node_groups(obj: bpy.types.Object) -> list[bpy.types.NodesModifier]:
    found = of_kind(obj.modifiers, bpy.types.NodesModifier)
    return [
        modifier for modifier in found if modifier.node_group and not nodes.is_preview(modifier.node_group)
    ]


def has_node_groups(obj: bpy.types.Object) -> bool:
    return len(obj.modifiers) > 0 and bool(_node_groups(obj))


def serve(obj: bpy.types.Object) -> None:
    following = [
        modifier for modifier in obj.modifiers[preview.place_in_stack(obj) + 1 :] if modifier.show_viewport
    ]
    asked = (
        bool(following)
        and following[0] in _node_groups(obj)
        and _wants_curve(_inputs(_tree(following[0]), 0))
    )
    if not asked and obj.get(_ASKED):
        asked = any(obj in _used_as_curves(other) for other in bpy.data.objects if has_node_groups(other))
    _switch(obj, asked)


def serve_those_used(user: bpy.types.Object) -> None:
    for obj in _used_as_curves(user):
        _switch(obj, True)


def _switch(obj: bpy.types.Object, asked: bool) -> None:
    modifier = preview.preview_modifier(obj)
    if (
        modifier
        and nodes.is_latest(modifier.node_group)
        and not obj.library
        and asked != bool(obj.get(_ASKED))
    ):
        obj[_ASKED] = asked
        compat.set_modifier_input(modifier, "As Curve", asked)


def _tree(holder: object) -> bpy.types.NodeTree | None:
    return getattr(holder, "node_group", None) or getattr(holder, "node_tree", None)


def _inputs(tree: bpy.types.NodeTree | None, place: int) -> list[bpy.types.NodeSocket]:
    return [node.outputs[place] for node in (tree.nodes if tree else ()) if node.type == "GROUP_INPUT"]


def _wants_curve(sources: Iterable[bpy.types.NodeSocket]) -> bool:
    """Whether geometry from these sockets reaches an input for curves before one for meshes."""
    todo, seen = list(sources), set[bpy.types.NodeSocket]()
    while todo:
        for link in present(todo.pop().links):
            socket, node = present(link.to_socket), present(link.to_node)
            if socket in seen or socket.type != "GEOMETRY":
                continue
            seen.add(socket)
            if inner := _tree(node):
                todo += _inputs(inner, list(node.inputs).index(socket))
            elif "Curve" in socket.name:
                return True
            if socket.name not in ("Mesh", "Instance"):
                todo += [output for output in node.outputs if output.type == "GEOMETRY"] * (not inner)
    return False


def _used_as_curves(user: bpy.types.Object) -> set[bpy.types.Object]:
    found = set()
    for modifier in _node_groups(user):
        for node in _object_infos(present(modifier.node_group)):
            socket = node.inputs["Object"]
            sources = [present(link.from_socket) for link in present(socket.links)]
            if not sources:
                used = getattr(socket, "default_value", None)
            elif present(sources[0].node).type == "GROUP_INPUT" and node.id_data == modifier.node_group:
                used = compat.modifier_input(modifier, sources[0].name)
            else:
                continue
            if (
                isinstance(used, bpy.types.Object)
                and preview.preview_modifier(used)
                and _wants_curve([node.outputs["Geometry"]])
            ):
                found.add(used)
    return found


def _object_infos(tree: bpy.types.NodeTree) -> Iterator[bpy.types.Node]:
    todo, seen = [tree], {tree}
    while todo:
        for node in todo.pop().nodes:
            if node.type == "OBJECT_INFO":
                yield node
            elif (inner := _tree(node)) and inner not in seen:
                seen.add(inner)
                todo.append(inner)
