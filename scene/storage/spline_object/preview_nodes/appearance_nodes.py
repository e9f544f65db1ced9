"""The nodes that give the evaluated samples their tubes, materials and shading."""

from ..vertices import ID, RADIUS, TILT, WEIGHT
from . import attributes
from .node_builder import NodeBuilder, Socket
from .tube_nodes import tubes


def apply_appearance(
    nodes: NodeBuilder,
    mesh: Socket,
    net: Socket,
    has_curves: Socket,
    thickness: Socket,
    as_curve: Socket,
    direct: Socket,
    flat: Socket,
) -> Socket:
    # On values of 0 and 1, MAXIMUM is "or", MULTIPLY is "and", and GREATER_THAN is "and not".
    has_thickness = nodes.math("GREATER_THAN", thickness, 0)
    needs_curves = nodes.math("MAXIMUM", has_thickness, as_curve)
    converts_curves = nodes.math("MULTIPLY", has_curves, needs_curves)
    shape = nodes.switch(converts_curves, _convert_curves(nodes, mesh, has_thickness, thickness), mesh)

    has_slots_already = nodes.math("GREATER_THAN", direct, converts_curves)
    shape = nodes.switch(has_slots_already, shape, _copy_slots_from_net(nodes, shape, net))
    slot = nodes.attribute(attributes.MATERIAL, "INT")
    shape = nodes.call("GeometryNodeSetMaterialIndex", {"Geometry": shape, "Material Index": slot})

    is_flat = nodes.math("MAXIMUM", flat, nodes.has_attribute(net, "sharp_face"))
    shaded_flat = nodes.call("GeometryNodeSetShadeSmooth", {0: shape, "Shade Smooth": False})
    return nodes.switch(is_flat, shaded_flat, shape)


def _convert_curves(nodes: NodeBuilder, mesh: Socket, has_thickness: Socket, thickness: Socket) -> Socket:
    """The mesh with the edges of its curves turned into tubes, or without thickness into curves."""
    is_curve = nodes.attribute(attributes.IS_CURVE, "BOOLEAN")
    parts = nodes.add("GeometryNodeSeparateGeometry", {"Geometry": mesh, "Selection": is_curve}).outputs
    curves = nodes.call("GeometryNodeMeshToCurve", {"Mesh": parts["Selection"]})
    tube_mesh = nodes.nest("Tubes", tubes, {"curves": curves, "thickness": thickness})
    tubes_or_curves = nodes.switch(has_thickness, tube_mesh, curves)
    return nodes.call("GeometryNodeJoinGeometry", {0: [parts["Inverted"], tubes_or_curves]})


def _copy_slots_from_net(nodes: NodeBuilder, shape: Socket, net: Socket) -> Socket:
    """Give the shape the net's material slots and the names of its vertex groups.

    Those travel only with geometry, so one control vertex is joined in front, and deleted again.
    `helper_meshes.needs_direct_output` says when this cannot be done.
    """
    all_but_first = nodes.call("GeometryNodeInputIndex")  # as a selection, only index 0 is false
    first_vertex = nodes.call("GeometryNodeDeleteGeometry", {"Geometry": net, "Selection": all_but_first})
    for name in (WEIGHT, TILT, RADIUS):
        first_vertex = nodes.call("GeometryNodeRemoveAttribute", {"Geometry": first_vertex, "Name": name})
    joined = nodes.call("GeometryNodeJoinGeometry", {0: [first_vertex, shape]})
    is_control_vertex = nodes.attribute(ID, "INT")  # the shape's points have no id, and so get 0
    return nodes.call("GeometryNodeDeleteGeometry", {"Geometry": joined, "Selection": is_control_vertex})
