"""Turn a spline object's As Curve option on while a node group needs its curves as curves.

Otherwise they are passed on as edges, which Convert, the exporters and the other modifiers can use.
"""

from collections.abc import Iterable, Iterator

import bpy

from ...blender import compat
from ...blender.access import of_kind, present
from . import preview
from .preview_nodes import nodes

# An object's property for whether curves were needed last time. The option is only set when that
# changes, so that the artist can override it.
_WAS_NEEDED = "splinewright_asked_as_curve"


def _node_modifiers(obj: bpy.types.Object) -> list[bpy.types.NodesModifier]:
    """The object's Geometry Nodes modifiers, other than the preview."""
    return [
        modifier
        for modifier in of_kind(obj.modifiers, bpy.types.NodesModifier)
        if modifier.node_group and not nodes.is_preview(modifier.node_group)
    ]


def has_node_groups(obj: bpy.types.Object) -> bool:
    return len(obj.modifiers) > 0 and bool(_node_modifiers(obj))


def update_as_curve(obj: bpy.types.Object) -> None:
    """Set a spline object's option by what its next modifier, and other objects' node groups, need."""
    needed = _next_modifier_needs_curves(obj)
    if not needed and obj.get(_WAS_NEEDED):
        node_users = filter(has_node_groups, bpy.data.objects)
        needed = any(obj in _objects_used_as_curves(user) for user in node_users)
    _set_as_curve(obj, needed)


def enable_as_curve_on_inputs(user: bpy.types.Object) -> None:
    """Turn the option on for the spline objects that this object's node groups use as curves."""
    for obj in _objects_used_as_curves(user):
        _set_as_curve(obj, True)


def _next_modifier_needs_curves(obj: bpy.types.Object) -> bool:
    after_preview = obj.modifiers[preview.preview_index(obj) + 1 :]
    visible = [modifier for modifier in after_preview if modifier.show_viewport]
    if not visible or visible[0] not in _node_modifiers(obj):
        return False
    return _reaches_curve_input(_group_input_sockets(_tree_of(visible[0]), 0))


def _set_as_curve(obj: bpy.types.Object, needed: bool) -> None:
    modifier = preview.preview_modifier(obj)
    if not modifier or not nodes.is_latest(modifier.node_group) or obj.library:
        return
    if needed != bool(obj.get(_WAS_NEEDED)):
        obj[_WAS_NEEDED] = needed
        compat.set_modifier_input(modifier, "As Curve", needed)


def _tree_of(modifier_or_node: object) -> bpy.types.NodeTree | None:
    return getattr(modifier_or_node, "node_group", None) or getattr(modifier_or_node, "node_tree", None)


def _group_input_sockets(tree: bpy.types.NodeTree | None, index: int) -> list[bpy.types.NodeSocket]:
    """The sockets inside a node group at which its input with this index arrives."""
    if not tree:
        return []
    return [node.outputs[index] for node in tree.nodes if node.type == "GROUP_INPUT"]


def _reaches_curve_input(sources: Iterable[bpy.types.NodeSocket]) -> bool:
    """Whether geometry from these sockets reaches an input for curves before one for meshes or instances."""
    to_follow = list(sources)
    visited = set[bpy.types.NodeSocket]()
    while to_follow:
        for link in present(to_follow.pop().links):
            socket = present(link.to_socket)
            node = present(link.to_node)
            if socket in visited or socket.type != "GEOMETRY":
                continue
            visited.add(socket)
            if inner_tree := _tree_of(node):
                to_follow += _group_input_sockets(inner_tree, list(node.inputs).index(socket))
            elif "Curve" in socket.name:
                return True
            elif socket.name not in ("Mesh", "Instance"):
                to_follow += [output for output in node.outputs if output.type == "GEOMETRY"]
    return False


def _objects_used_as_curves(user: bpy.types.Object) -> set[bpy.types.Object]:
    """The spline objects that this object's node groups read with Object Info and use as curves."""
    objects = set()
    for modifier in _node_modifiers(user):
        for node in _object_info_nodes(present(modifier.node_group)):
            obj = _object_read_by(node, modifier)
            if obj and preview.preview_modifier(obj) and _reaches_curve_input([node.outputs["Geometry"]]):
                objects.add(obj)
    return objects


def _object_read_by(node: bpy.types.Node, modifier: bpy.types.NodesModifier) -> bpy.types.Object | None:
    """The object of an Object Info node, if that is set on the node or comes straight from the modifier."""
    socket = node.inputs["Object"]
    sources = [present(link.from_socket) for link in present(socket.links)]
    if not sources:
        value = getattr(socket, "default_value", None)
    elif present(sources[0].node).type == "GROUP_INPUT" and node.id_data == modifier.node_group:
        value = compat.modifier_input(modifier, sources[0].name)
    else:
        return None
    return value if isinstance(value, bpy.types.Object) else None


def _object_info_nodes(tree: bpy.types.NodeTree) -> Iterator[bpy.types.Node]:
    """Those in the tree and in all the groups nested in it."""
    to_search = [tree]
    visited = {tree}
    while to_search:
        for node in to_search.pop().nodes:
            if node.type == "OBJECT_INFO":
                yield node
            elif (inner_tree := _tree_of(node)) and inner_tree not in visited:
                visited.add(inner_tree)
                to_search.append(inner_tree)
