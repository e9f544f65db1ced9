"""The nodes that bend a traveller. They only curve it about its origin, and its keys do the rest.

`Spine` has a vertex for each `Step` of length, with the forward and up there. `Chassis` takes the
traveller's own space to its right, forward and up, and comes as three columns.
"""

import bpy

from ...blender.access import set_properties
from ...storage.spline_object.preview_nodes.node_builder import Inputs, NodeBuilder, Socket

COLUMNS = ("Chassis X", "Chassis Y", "Chassis Z")
_INPUTS = {"Traveller": "Object", "Is Child": "Bool", "Spine": "Object", "Step": "Float", "Along": "Float"}


def bend_group() -> bpy.types.NodeTree:
    hidden = _INPUTS | dict.fromkeys(COLUMNS, "Vector")
    nodes = NodeBuilder("Splinewright Bend", {"Geometry": "Geometry", **hidden}, {"Geometry": "Geometry"})
    for name in hidden:
        set_properties(nodes.interface.items_tree[name], hide_in_modifier=True, force_non_field=True)
    given = nodes.inputs
    traveller = nodes.switch(
        given["Is Child"], given["Traveller"], nodes.call("GeometryNodeSelfObject"), "OBJECT"
    )
    from_traveller = nodes.call(
        "GeometryNodeObjectInfo", {"Object": traveller}, "Transform", transform_space="RELATIVE"
    )
    entries: Inputs = {
        4 * column + row: entry
        for column, name in enumerate(COLUMNS)
        for row, entry in enumerate(nodes.separate(given[name]))
    }
    chassis = nodes.call("FunctionNodeCombineMatrix", entries)
    inward = nodes.call(
        "FunctionNodeMatrixMultiply",
        {0: chassis, 1: nodes.call("FunctionNodeInvertMatrix", {0: from_traveller})},
    )
    own = nodes.call("FunctionNodeTransformPoint", {0: nodes.call("GeometryNodeInputPosition"), 1: inward})
    side, ahead, height = nodes.separate(own)
    origin, axes = _frame(nodes, given["Along"])
    place, (right, _, up) = _frame(nodes, nodes.math("ADD", given["Along"], ahead))
    offset = nodes.vector_math("SUBTRACT", place, origin)
    for axis, amount in ((right, side), (up, height)):
        offset = nodes.vector_math("ADD", offset, nodes.vector_math("SCALE", axis, amount))
    bent = nodes.combine(*(nodes.vector_math("DOT_PRODUCT", offset, axis) for axis in axes))
    outward = nodes.call("FunctionNodeInvertMatrix", {0: inward})
    real = nodes.call("GeometryNodeRealizeInstances", {"Geometry": given["Geometry"]})
    position = nodes.call("FunctionNodeTransformPoint", {0: bent, 1: outward})
    return nodes.finish(
        {"Geometry": nodes.call("GeometryNodeSetPosition", {"Geometry": real, "Position": position})}
    )


def _frame(nodes: NodeBuilder, length: Socket) -> tuple[Socket, list[Socket]]:
    """The spine's point, and its right, forward and up."""
    spine = nodes.call("GeometryNodeObjectInfo", {"Object": nodes.inputs["Spine"]}, "Geometry")
    steps = nodes.math("DIVIDE", length, nodes.inputs["Step"])
    first, share = nodes.math("FLOOR", steps), nodes.math("FRACT", steps)

    def between(field: Socket) -> Socket:
        start, end = (
            nodes.sample(spine, field, index, "FLOAT_VECTOR")
            for index in (first, nodes.math("ADD", first, 1))
        )
        return nodes.vector_math(
            "ADD", start, nodes.vector_math("SCALE", nodes.vector_math("SUBTRACT", end, start), share)
        )

    forward, up = (
        nodes.vector_math("NORMALIZE", between(nodes.attribute(name, "FLOAT_VECTOR")))
        for name in ("forward", "up")
    )
    return between(nodes.call("GeometryNodeInputPosition")), [
        nodes.vector_math("CROSS_PRODUCT", forward, up),
        forward,
        up,
    ]
