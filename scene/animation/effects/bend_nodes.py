"""The node group that bends a traveller. It curves the geometry about the origin, and the keys move it.

This is a curve deformation. A vertex's forward coordinate picks a frame of the spine, and its right and up
coordinates are measured along that frame's axes. The result is expressed in the spine's frame at the
traveller's origin. The inputs are:

- `Spine`: a mesh with a vertex for each `Step` of length, and the attributes "forward" and "up".
- `Along`: the distance of the traveller's origin along the spine.
- `Chassis X`, `Y` and `Z`: the columns of the matrix from the traveller's local space to chassis space.
- `Is Child` and `Traveller`: whether the modifier is on a descendant, and if so, of which traveller.
"""

import bpy

from ...blender.access import set_properties
from ...storage.spline_object.preview_nodes.node_builder import Inputs, NodeBuilder, Socket

CHASSIS_COLUMNS = ("Chassis X", "Chassis Y", "Chassis Z")
#: The socket type of each input that the add-on sets.
_HIDDEN_INPUTS = {
    "Traveller": "Object",
    "Is Child": "Bool",
    "Spine": "Object",
    "Step": "Float",
    "Along": "Float",
    **dict.fromkeys(CHASSIS_COLUMNS, "Vector"),
}


def build_bend_group() -> bpy.types.NodeTree:
    nodes = NodeBuilder(
        "Splinewright Bend", {"Geometry": "Geometry", **_HIDDEN_INPUTS}, {"Geometry": "Geometry"}
    )
    for name in _HIDDEN_INPUTS:
        set_properties(nodes.interface.items_tree[name], hide_in_modifier=True, force_non_field=True)
    to_chassis = _local_to_chassis(nodes)
    position = nodes.call("GeometryNodeInputPosition")
    chassis_position = nodes.call("FunctionNodeTransformPoint", {0: position, 1: to_chassis})
    bent_position = _bend_point(nodes, chassis_position)
    from_chassis = nodes.call("FunctionNodeInvertMatrix", {0: to_chassis})
    geometry = nodes.call("GeometryNodeRealizeInstances", {"Geometry": nodes.inputs["Geometry"]})
    new_position = nodes.call("FunctionNodeTransformPoint", {0: bent_position, 1: from_chassis})
    geometry = nodes.call("GeometryNodeSetPosition", {"Geometry": geometry, "Position": new_position})
    return nodes.finish({"Geometry": geometry})


def _local_to_chassis(nodes: NodeBuilder) -> Socket:
    """The matrix from the local space of the modified object to the traveller's chassis space."""
    inputs = nodes.inputs
    modified_object = nodes.call("GeometryNodeSelfObject")
    traveller = nodes.switch(inputs["Is Child"], inputs["Traveller"], modified_object, "OBJECT")
    from_traveller = nodes.call(
        "GeometryNodeObjectInfo", {"Object": traveller}, "Transform", transform_space="RELATIVE"
    )
    # Combine Matrix takes the entries of a 4×4 matrix column by column.
    entries: Inputs = {}
    for column, name in enumerate(CHASSIS_COLUMNS):
        for row, entry in enumerate(nodes.separate(inputs[name])):
            entries[4 * column + row] = entry
    chassis = nodes.call("FunctionNodeCombineMatrix", entries)
    to_traveller = nodes.call("FunctionNodeInvertMatrix", {0: from_traveller})
    return nodes.call("FunctionNodeMatrixMultiply", {0: chassis, 1: to_traveller})


def _bend_point(nodes: NodeBuilder, point: Socket) -> Socket:
    """Bend a point along the spine. It is in chassis space before and after."""
    side, ahead, height = nodes.separate(point)
    origin_distance = nodes.inputs["Along"]
    origin, origin_axes = _spine_frame(nodes, origin_distance)
    spine_point, (right, _, up) = _spine_frame(nodes, nodes.math("ADD", origin_distance, ahead))
    offset = nodes.vector_math("SUBTRACT", spine_point, origin)
    offset = nodes.vector_math("ADD", offset, nodes.vector_math("SCALE", right, side))
    offset = nodes.vector_math("ADD", offset, nodes.vector_math("SCALE", up, height))
    return nodes.combine(*(nodes.vector_math("DOT_PRODUCT", offset, axis) for axis in origin_axes))


def _spine_frame(nodes: NodeBuilder, distance: Socket) -> tuple[Socket, list[Socket]]:
    """The point at a distance along the spine, and the right, forward and up there."""
    spine = nodes.call("GeometryNodeObjectInfo", {"Object": nodes.inputs["Spine"]}, "Geometry")
    steps = nodes.math("DIVIDE", distance, nodes.inputs["Step"])
    index = nodes.math("FLOOR", steps)
    fraction = nodes.math("FRACT", steps)

    def interpolate(field: Socket) -> Socket:
        next_index = nodes.math("ADD", index, 1)
        start = nodes.sample(spine, field, index, "FLOAT_VECTOR")
        end = nodes.sample(spine, field, next_index, "FLOAT_VECTOR")
        difference = nodes.vector_math("SUBTRACT", end, start)
        return nodes.vector_math("ADD", start, nodes.vector_math("SCALE", difference, fraction))

    forward = nodes.vector_math("NORMALIZE", interpolate(nodes.attribute("forward", "FLOAT_VECTOR")))
    up = nodes.vector_math("NORMALIZE", interpolate(nodes.attribute("up", "FLOAT_VECTOR")))
    point = interpolate(nodes.call("GeometryNodeInputPosition"))
    right = nodes.vector_math("CROSS_PRODUCT", forward, up)
    return point, [right, forward, up]
