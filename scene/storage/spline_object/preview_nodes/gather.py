"""The node group that applies a stencil: it gathers values by index, and sums them with their factors."""

import bpy

from .attributes import FACTOR, INDEX, STEPS, TERMS_PER_STEP
from .node_builder import Inputs, NodeBuilder, Socket

#: The three values that the group sums, with their data types. "Extras" holds tilt and radius.
SUM_TYPES = {"Point": "FLOAT_VECTOR", "Weight": "FLOAT", "Extras": "FLOAT_VECTOR"}
_SUM_SOCKETS = {"Point": "Vector", "Weight": "Float", "Extras": "Vector"}


def build_gather() -> bpy.types.NodeTree:
    """A group that gives fields on a Table: the sums over its terms of factor × Source's value at index."""
    nodes = NodeBuilder(
        ".Splinewright Gather", {"Table": "Geometry", "Source": "Geometry", **_SUM_SOCKETS}, _SUM_SOCKETS
    )
    steps = nodes.sample(nodes.inputs["Table"], nodes.attribute(STEPS, "INT"), 0, "INT")
    loop_start, loop_end = nodes.repeat(steps, {"Term": "Int", **_SUM_SOCKETS})
    term_group = _build_term()
    first_term = loop_start.outputs["Term"]
    sums = {name: loop_start.outputs[name] for name in SUM_TYPES}
    for offset in range(TERMS_PER_STEP):
        inputs: Inputs = {name: nodes.inputs[name] for name in ("Source", *SUM_TYPES)}
        inputs |= {f"{name} Sum": value for name, value in sums.items()}
        inputs["Term"] = nodes.math("ADD", first_term, offset)
        term_node = nodes.add("GeometryNodeGroup", inputs, node_tree=term_group)
        sums = {name: term_node.outputs[name] for name in SUM_TYPES}
    nodes.set_inputs(loop_end, {"Term": nodes.math("ADD", first_term, TERMS_PER_STEP)})
    nodes.set_inputs(loop_end, dict(sums.items()))
    return nodes.finish({name: loop_end.outputs[name] for name in SUM_TYPES})


def _build_term() -> bpy.types.NodeTree:
    """A group that adds one term to each of the sums."""
    sum_inputs = {f"{name} Sum": socket_type for name, socket_type in _SUM_SOCKETS.items()}
    nodes = NodeBuilder(
        ".Splinewright Term",
        {"Source": "Geometry", "Term": "Float", **_SUM_SOCKETS, **sum_inputs},
        _SUM_SOCKETS,
    )
    term_text = nodes.call("FunctionNodeValueToString", {"Value": nodes.inputs["Term"]})

    def attribute_of_term(prefix: str, data_type: str) -> Socket:
        name = nodes.call("GeometryNodeStringJoin", {"Strings": [nodes.text(prefix), term_text]})
        return nodes.attribute(name, data_type)

    index = attribute_of_term(INDEX, "INT")
    factor = attribute_of_term(FACTOR, "FLOAT")
    sums: Inputs = {}
    for name, data_type in SUM_TYPES.items():
        value = nodes.sample(nodes.inputs["Source"], nodes.inputs[name], index, data_type)
        math_node = nodes.math if data_type == "FLOAT" else nodes.vector_math
        sums[name] = math_node("MULTIPLY_ADD", value, factor, nodes.inputs[f"{name} Sum"])
    return nodes.finish(sums)
