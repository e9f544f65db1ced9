"""The node group that sums over the terms of a table, and the names of the tables' attributes."""

import bpy

from .node_builder import Inputs, NodeBuilder

TERMS_PER_STEP = 4
# Attributes of the helper meshes, and others that the output must not have, all start alike.
TABLE = "splinewright_"
INDEX, FACTOR, STEPS = (TABLE + name for name in ("index", "factor", "steps"))
SUMS = {"Point": "FLOAT_VECTOR", "Weight": "FLOAT", "Extras": "FLOAT_VECTOR"}
_SUM_SOCKETS = {"Point": "Vector", "Weight": "Float", "Extras": "Vector"}


def build_gather() -> bpy.types.NodeTree:
    """Fields for the sums over a table's terms: factor × the source's value at index."""
    nodes = NodeBuilder(
        ".Splinewright Gather", {"Table": "Geometry", "Source": "Geometry", **_SUM_SOCKETS}, _SUM_SOCKETS
    )
    steps = nodes.sample(nodes.inputs["Table"], nodes.attribute(STEPS, "INT"), 0, "INT")
    start, end = nodes.repeat(steps, {"Term": "Int", **_SUM_SOCKETS})
    term, sums = _build_term(), {name: start.outputs[name] for name in SUMS}
    for offset in range(TERMS_PER_STEP):
        inputs: Inputs = {name: nodes.inputs[name] for name in ("Source", *SUMS)}
        inputs |= {f"{name} Sum": value for name, value in sums.items()}
        inputs["Term"] = nodes.math("ADD", start.outputs["Term"], offset)
        added = nodes.add("GeometryNodeGroup", inputs, node_tree=term)
        sums = {name: added.outputs[name] for name in SUMS}
    nodes.feed(end, {"Term": nodes.math("ADD", start.outputs["Term"], TERMS_PER_STEP)})
    nodes.feed(end, dict(sums.items()))
    return nodes.finish({name: end.outputs[name] for name in SUMS})


def _build_term() -> bpy.types.NodeTree:
    """Adds one term to each of the sums."""
    totals = {f"{name} Sum": kind for name, kind in _SUM_SOCKETS.items()}
    nodes = NodeBuilder(
        ".Splinewright Term", {"Source": "Geometry", "Term": "Float", **_SUM_SOCKETS, **totals}, _SUM_SOCKETS
    )
    number = nodes.call("FunctionNodeValueToString", {"Value": nodes.inputs["Term"]})
    index, factor = (
        nodes.attribute(nodes.call("GeometryNodeStringJoin", {"Strings": [nodes.text(prefix), number]}), kind)
        for prefix, kind in ((INDEX, "INT"), (FACTOR, "FLOAT"))
    )
    sums: Inputs = {}
    for name, kind in SUMS.items():
        value = nodes.sample(nodes.inputs["Source"], nodes.inputs[name], index, kind)
        add = nodes.math if kind == "FLOAT" else nodes.vector_math
        sums[name] = add("MULTIPLY_ADD", value, factor, nodes.inputs[f"{name} Sum"])
    return nodes.finish(sums)
