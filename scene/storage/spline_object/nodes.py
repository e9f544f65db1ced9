"""The node group that shows a spline object. It only gathers, sums and divides."""

from typing import cast

import bpy

from ...blender import compat
from ...blender.access import has_property, set_properties
from .node_builder import Inputs, NodeBuilder, Socket

TERMS_PER_STEP = 4
# Attributes of the control vertices.
ID, WEIGHT, TILT, RADIUS = "splinewright_id", "weight", "tilt", "radius"
# Attributes of the helper meshes. All start alike, so that one node removes them.
TABLE = "splinewright_"
INDEX, FACTOR, STEPS, IS_CURVE, MATERIAL = (
    TABLE + name for name in ("index", "factor", "steps", "curve", "material")
)

_MARK, _VERSION = "splinewright_preview", 1
_SUMS = {"Point": "FLOAT_VECTOR", "Weight": "FLOAT", "Extras": "FLOAT_VECTOR"}
_SUM_SOCKETS = {"Point": "Vector", "Weight": "Float", "Extras": "Vector"}


def is_preview(tree: bpy.types.NodeTree | None) -> bool:
    return tree is not None and has_property(tree, _MARK)


def preview_group() -> bpy.types.NodeTree:
    existing = (tree for tree in bpy.data.node_groups if tree.get(_MARK) == _VERSION and not tree.library)
    return next(existing, None) or _build_preview()


def _build_gather() -> bpy.types.NodeTree:
    """Fields for the sums over a table's terms: factor × the source's value at index."""
    nodes = NodeBuilder(
        ".Splinewright Gather", {"Table": "Geometry", "Source": "Geometry", **_SUM_SOCKETS}, _SUM_SOCKETS
    )
    start, end = nodes.add("GeometryNodeRepeatInput"), nodes.add("GeometryNodeRepeatOutput")
    cast(bpy.types.GeometryNodeRepeatInput, start).pair_with_output(cast(bpy.types.GeometryNode, end))
    carried = cast(bpy.types.GeometryNodeRepeatOutput, end).repeat_items
    carried.clear()
    for name, kind in {"Term": "Int", **_SUM_SOCKETS}.items():
        carried.new(kind.upper(), name)  # type: ignore[arg-type]
    nodes.feed(
        start, {"Iterations": nodes.sample(nodes.inputs["Table"], nodes.attribute(STEPS, "INT"), 0, "INT")}
    )
    sums: Inputs = {name: start.outputs[name] for name in _SUMS}
    for offset in range(TERMS_PER_STEP):
        number = nodes.call(
            "FunctionNodeValueToString", {"Value": nodes.math("ADD", start.outputs["Term"], offset)}
        )
        index, factor = (
            nodes.attribute(
                nodes.call(
                    "GeometryNodeStringJoin",
                    {"Strings": [nodes.call("FunctionNodeInputString", string=prefix), number]},
                ),
                kind,
            )
            for prefix, kind in ((INDEX, "INT"), (FACTOR, "FLOAT"))
        )
        for name, kind in _SUMS.items():
            value = nodes.sample(nodes.inputs["Source"], nodes.inputs[name], index, kind)
            add = nodes.math if kind == "FLOAT" else nodes.vector_math
            sums[name] = add("MULTIPLY_ADD", value, factor, sums[name])
    nodes.feed(end, {"Term": nodes.math("ADD", start.outputs["Term"], TERMS_PER_STEP), **sums})
    return nodes.finish({name: end.outputs[name] for name in _SUMS})


def _build_preview() -> bpy.types.NodeTree:
    hidden = {"Rows": "Object", "Samples": "Object", "Stamp": "Int", "Count": "Int"}
    nodes = NodeBuilder(
        "Splinewright", {"Net": "Geometry", "Thickness": "Float", **hidden}, {"Shape": "Geometry"}
    )
    sockets = nodes.interface.items_tree
    set_properties(
        sockets["Thickness"],
        subtype="DISTANCE",
        min_value=0,
        description="Radius of a tube round the curves; at zero they stay curves",
    )
    for name in ("Thickness", *hidden):
        set_properties(sockets[name], hide_in_modifier=name in hidden, force_non_field=True)
    net = nodes.inputs["Net"]
    rows, samples = (
        nodes.call("GeometryNodeObjectInfo", {"Object": nodes.inputs[name]}, "Geometry")
        for name in ("Rows", "Samples")
    )

    weight, gather = nodes.attribute(WEIGHT, "FLOAT"), _build_gather()
    extras = nodes.call(
        "ShaderNodeCombineXYZ", {0: nodes.attribute(TILT, "FLOAT"), 1: nodes.attribute(RADIUS, "FLOAT")}
    )
    position = nodes.call("GeometryNodeInputPosition")
    values: Inputs = {
        "Point": nodes.vector_math("SCALE", position, weight),
        "Weight": weight,
        "Extras": nodes.vector_math("SCALE", extras, weight),
    }
    first = nodes.add("GeometryNodeGroup", {"Table": rows, "Source": net, **values}, node_tree=gather)
    for name, kind in _SUMS.items():  # stored, or each term of the second sum would work them out again
        rows = nodes.store(rows, name, first.outputs[name], kind)
    values = {name: nodes.attribute(name, kind) for name, kind in _SUMS.items()}
    sums = nodes.add(
        "GeometryNodeGroup", {"Table": samples, "Source": rows, **values}, node_tree=gather
    ).outputs
    point, extras = (nodes.vector_math("DIVIDE", sums[name], sums["Weight"]) for name in ("Point", "Extras"))
    placed = nodes.call("GeometryNodeSetPosition", {"Geometry": samples, "Position": point})

    is_curve = nodes.add("GeometryNodeInputNamedAttribute", {"Name": IS_CURVE}, data_type="BOOLEAN").outputs
    has_curves = nodes.sample(samples, is_curve["Exists"], 0, "BOOLEAN")
    shape = nodes.switch(has_curves, _with_curves(nodes, placed, is_curve["Attribute"], extras), placed)
    tree = nodes.finish(
        {"Shape": nodes.switch(_damaged(nodes, net), net, _with_materials(nodes, shape, net))}
    )
    tree[_MARK] = _VERSION
    set_properties(tree, is_modifier=True)
    return tree


def _with_curves(nodes: NodeBuilder, placed: Socket, is_curve: Socket, extras: Socket) -> Socket:
    parts = nodes.add("ShaderNodeSeparateXYZ", {0: extras}).outputs
    placed = nodes.store(nodes.store(placed, TILT, parts[0], "FLOAT"), RADIUS, parts[1], "FLOAT")
    split = nodes.add("GeometryNodeSeparateGeometry", {"Geometry": placed, "Selection": is_curve}).outputs
    curves = nodes.call("GeometryNodeMeshToCurve", {"Mesh": split["Selection"]})
    ring = nodes.call(
        "GeometryNodeCurvePrimitiveCircle", {"Resolution": 16, "Radius": nodes.inputs["Thickness"]}
    )
    tubes = nodes.add("GeometryNodeCurveToMesh", {"Curve": curves, "Profile Curve": ring, "Fill Caps": True})
    if compat.profile_scale_input(tubes):
        nodes.feed(tubes, {"Scale": nodes.attribute(RADIUS, "FLOAT")})
    shown = nodes.switch(nodes.math("GREATER_THAN", nodes.inputs["Thickness"], 0), tubes.outputs[0], curves)
    return nodes.call("GeometryNodeJoinGeometry", {0: [split["Inverted"], shown]})


def _with_materials(nodes: NodeBuilder, shape: Socket, net: Socket) -> Socket:
    """Give the shape the object's material slots, and drop the tables.

    Slots travel only with geometry. So one control vertex is joined in front, and deleted again.
    """
    index = nodes.call("GeometryNodeInputIndex")
    shape = _without(nodes, _without(nodes, shape, INDEX + "*"), FACTOR + "*")
    carrier = nodes.call("GeometryNodeDeleteGeometry", {"Geometry": net, "Selection": index})
    for name in (WEIGHT, TILT, RADIUS):
        carrier = nodes.call("GeometryNodeRemoveAttribute", {"Geometry": carrier, "Name": name})
    joined = nodes.call("GeometryNodeJoinGeometry", {0: [carrier, shape]})
    joined = nodes.call(
        "GeometryNodeDeleteGeometry", {"Geometry": joined, "Selection": nodes.attribute(ID, "INT")}
    )
    inputs: Inputs = {"Geometry": joined, "Material Index": nodes.attribute(MATERIAL, "INT")}
    return _without(nodes, nodes.call("GeometryNodeSetMaterialIndex", inputs), TABLE + "*")


def _without(nodes: NodeBuilder, geometry: Socket, pattern: str) -> Socket:
    node = nodes.add("GeometryNodeRemoveAttribute", {"Geometry": geometry, "Name": pattern})
    compat.use_wildcard(node)
    return node.outputs[0]


def _damaged(nodes: NodeBuilder, net: Socket) -> Socket:
    """Whether vertices were added, removed or reordered. The net is then shown as it is."""

    def differ(first: Socket, second: Socket | int) -> Socket:
        return nodes.call(
            "FunctionNodeCompare", {0: first, 1: second}, data_type="INT", operation="NOT_EQUAL"
        )

    # Ids are too large for float arithmetic, so they are only ever compared: each must rise.
    ids, index = nodes.attribute(ID, "INT"), nodes.call("GeometryNodeInputIndex")
    before = nodes.sample(net, ids, nodes.math("SUBTRACT", index, 1), "INT")
    falls = nodes.call("FunctionNodeCompare", {0: ids, 1: before}, data_type="INT", operation="LESS_EQUAL")
    stalls = nodes.call("GeometryNodeAttributeStatistic", {"Geometry": net, "Attribute": falls}, "Sum")
    count = nodes.call("GeometryNodeAttributeDomainSize", {"Geometry": net})
    faults = [
        differ(stalls, 1),
        differ(count, nodes.inputs["Count"]),
        differ(nodes.sample(net, ids, 0, "INT"), nodes.inputs["Stamp"]),
    ]
    return nodes.math("ADD", nodes.math("ADD", faults[0], faults[1]), faults[2])
