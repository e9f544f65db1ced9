"""The node group that shows a spline object. It gathers, sums and divides, and runs no Python."""

from functools import partial
from math import sin

import bpy

from .....geometry.limits import CREASE
from ....blender import compat
from ....blender.access import has_property, set_properties
from ..vertices import ID, RADIUS, TILT, WEIGHT
from .gather import FACTOR, INDEX, SUMS, TABLE, build_gather
from .node_builder import Inputs, NodeBuilder, Socket
from .tube_nodes import tubes

IS_CURVE, MATERIAL, PROBE, _SAMPLE = (TABLE + name for name in ("curve", "material", "probe", "sample"))
# Nodes have no lists of names, so the vertex groups come as one text, each padded to this width.
NAME_WIDTH, PADDING = 64, "\t"
_MARK, _VERSION = "splinewright_preview", 2
# New inputs go at the end: keyframes and drivers know an input by its place.
_HIDDEN = {
    "Rows": "Object", "Samples": "Object", "Stamp": "Int", "Count": "Int", "Last": "Int",
    "Groups": "String", "Direct": "Bool", "Flat": "Bool",
}  # fmt: skip


def is_preview(tree: bpy.types.NodeTree | None) -> bool:
    return tree is not None and has_property(tree, _MARK)


def is_latest(tree: bpy.types.NodeTree | None) -> bool:
    return tree is not None and tree.get(_MARK) == _VERSION


def preview_group() -> bpy.types.NodeTree:
    existing = (tree for tree in bpy.data.node_groups if is_latest(tree) and not tree.library)
    return next(existing, None) or _build_preview()


def _build_preview() -> bpy.types.NodeTree:
    inputs = {"Net": "Geometry", "Thickness": "Float", **_HIDDEN, "As Curve": "Bool"}
    nodes = NodeBuilder("Splinewright", inputs, {"Shape": "Geometry"})
    sockets, given = nodes.interface.items_tree, nodes.inputs
    set_properties(
        sockets["Thickness"],
        subtype="DISTANCE",
        min_value=0,
        description="Radius of a tube round the curves",
    )
    set_properties(
        sockets["As Curve"],
        description="Hand curves without thickness on as curves, for node groups, instead of as edges",
    )
    for name in ("Thickness", *_HIDDEN, "As Curve"):
        set_properties(sockets[name], hide_in_modifier=name in _HIDDEN, force_non_field=True)
    net, count, gather = given["Net"], given["Count"], build_gather()
    rows, samples = (
        nodes.call("GeometryNodeObjectInfo", {"Object": given[name]}, "Geometry")
        for name in ("Rows", "Samples")
    )
    tables = {"net": net, "rows": rows, "samples": samples}
    has_groups = nodes.call("FunctionNodeStringLength", {0: given["Groups"]})
    has_curves = nodes.exists(samples, IS_CURVE)
    shape = nodes.grouped(
        "Place", partial(_placed, gather), **tables, has_groups=has_groups, has_curves=has_curves
    )
    shape = nodes.grouped(
        "Dress",
        _dressed,
        placed=shape,
        net=net,
        has_curves=has_curves,
        thickness=given["Thickness"],
        as_curve=given["As Curve"],
        direct=given["Direct"],
        flat=given["Flat"],
    )
    shape = nodes.grouped(
        "Vertex Groups", partial(_with_groups, gather), **tables, shape=shape, names=given["Groups"]
    )
    shape = nodes.grouped("Additions", _with_additions, shape=shape, net=net, count=count)
    damaged = nodes.grouped(
        "Damage", _damaged, net=net, count=count, stamp=given["Stamp"], last=given["Last"]
    )
    tree = nodes.finish({"Shape": nodes.switch(damaged, net, _without(nodes, shape, TABLE + "*"))})
    tree[_MARK] = _VERSION
    set_properties(tree, is_modifier=True)
    return tree


def _summed(
    nodes: NodeBuilder,
    gather: bpy.types.NodeTree,
    net: Socket,
    rows: Socket,
    samples: Socket,
    values: dict[str, Socket],
) -> tuple[Socket, bpy.types.NodeOutputs]:
    """The rows with the first sums stored on them, and fields for the second sums on the samples."""
    first = nodes.add("GeometryNodeGroup", {"Table": rows, "Source": net}, node_tree=gather)
    nodes.feed(first, dict(values.items()))
    for name in values:  # stored, or each term of the second sum would work them out again
        rows = nodes.store(rows, name, first.outputs[name], SUMS[name])
    stored: Inputs = {name: nodes.attribute(name, SUMS[name]) for name in values}
    return rows, nodes.add(
        "GeometryNodeGroup", {"Table": samples, "Source": rows, **stored}, node_tree=gather
    ).outputs


def _placed(
    gather: bpy.types.NodeTree,
    nodes: NodeBuilder,
    net: Socket,
    rows: Socket,
    samples: Socket,
    has_groups: Socket,
    has_curves: Socket,
) -> Socket:
    extras = nodes.combine(nodes.attribute(TILT, "FLOAT"), nodes.attribute(RADIUS, "FLOAT"))
    position, weight = nodes.call("GeometryNodeInputPosition"), nodes.attribute(WEIGHT, "FLOAT")
    point, extras = (nodes.vector_math("SCALE", value, weight) for value in (position, extras))
    rows, sums = _summed(
        nodes, gather, net, rows, samples, {"Point": point, "Weight": weight, "Extras": extras}
    )
    point, extras = (nodes.vector_math("DIVIDE", sums[name], sums["Weight"]) for name in ("Point", "Extras"))
    placed = nodes.call("GeometryNodeSetPosition", {"Geometry": samples, "Position": point})
    creased = nodes.grouped("Creases", _creased, placed=placed, rows=rows)
    placed = nodes.switch(nodes.exists(samples, PROBE), creased, placed)
    numbered = nodes.store(placed, _SAMPLE, nodes.call("GeometryNodeInputIndex"), "INT")
    placed = nodes.switch(has_groups, numbered, placed)
    tilt, radius, _ = nodes.separate(extras)
    placed = nodes.switch(
        has_curves, nodes.store(nodes.store(placed, TILT, tilt, "FLOAT"), RADIUS, radius, "FLOAT"), placed
    )
    return _without(nodes, _without(nodes, placed, INDEX + "*"), FACTOR + "*")


def _dressed(
    nodes: NodeBuilder,
    placed: Socket,
    net: Socket,
    has_curves: Socket,
    thickness: Socket,
    as_curve: Socket,
    direct: Socket,
    flat: Socket,
) -> Socket:
    """With its tubes, materials and shading."""
    thick = nodes.math("GREATER_THAN", thickness, 0)
    converts = nodes.math("MULTIPLY", has_curves, nodes.math("MAXIMUM", thick, as_curve))
    shape = nodes.switch(converts, _with_curves(nodes, placed, thick, thickness), placed)
    shape = nodes.switch(nodes.math("GREATER_THAN", direct, converts), shape, _with_slots(nodes, shape, net))
    shape = nodes.call(
        "GeometryNodeSetMaterialIndex",
        {"Geometry": shape, "Material Index": nodes.attribute(MATERIAL, "INT")},
    )
    flat = nodes.math("MAXIMUM", flat, nodes.exists(net, "sharp_face"))
    return nodes.switch(
        flat, nodes.call("GeometryNodeSetShadeSmooth", {0: shape, "Shade Smooth": False}), shape
    )


def _creased(nodes: NodeBuilder, placed: Socket, rows: Socket) -> Socket:
    first = nodes.attribute(PROBE, "INT")
    (point, weight), *slopes = (
        [
            nodes.sample(
                rows, nodes.attribute(name, SUMS[name]), nodes.math("ADD", first, number), SUMS[name]
            )
            for name in ("Point", "Weight")
        ]
        for number in range(4)
    )
    middle = nodes.vector_math("DIVIDE", point, weight)
    along, ours, theirs = (
        nodes.vector_math("SUBTRACT", top, nodes.vector_math("SCALE", middle, bottom))
        for top, bottom in slopes
    )
    normals = [
        nodes.vector_math("NORMALIZE", nodes.vector_math("CROSS_PRODUCT", *pair))
        for pair in ((along, ours), (theirs, along))
    ]
    smooth = nodes.math("LESS_THAN", nodes.vector_math("DISTANCE", *normals), 2 * sin(CREASE / 2))
    return nodes.call(
        "GeometryNodeSetShadeSmooth",
        {0: placed, "Selection": first, "Shade Smooth": smooth},
        domain="EDGE",
    )


def _with_curves(nodes: NodeBuilder, placed: Socket, thick: Socket, thickness: Socket) -> Socket:
    split = nodes.add(
        "GeometryNodeSeparateGeometry",
        {"Geometry": placed, "Selection": nodes.attribute(IS_CURVE, "BOOLEAN")},
    ).outputs
    curves = nodes.call("GeometryNodeMeshToCurve", {"Mesh": split["Selection"]})
    shown = nodes.switch(thick, nodes.grouped("Tubes", tubes, curves=curves, thickness=thickness), curves)
    return nodes.call("GeometryNodeJoinGeometry", {0: [split["Inverted"], shown]})


def _with_slots(nodes: NodeBuilder, shape: Socket, net: Socket) -> Socket:
    """Material slots and the names of vertex groups travel only with geometry.

    So one control vertex is joined in front, and deleted again. That loses the layer that Skin needs,
    and before 4.5 the groups. For those, the samples are given the slots, and pass `Direct`.
    """
    carrier = nodes.call(
        "GeometryNodeDeleteGeometry",
        {"Geometry": net, "Selection": nodes.call("GeometryNodeInputIndex")},
    )
    for name in (WEIGHT, TILT, RADIUS):
        carrier = nodes.call("GeometryNodeRemoveAttribute", {"Geometry": carrier, "Name": name})
    joined = nodes.call("GeometryNodeJoinGeometry", {0: [carrier, shape]})
    return nodes.call(
        "GeometryNodeDeleteGeometry", {"Geometry": joined, "Selection": nodes.attribute(ID, "INT")}
    )


def _with_groups(
    gather: bpy.types.NodeTree,
    nodes: NodeBuilder,
    net: Socket,
    rows: Socket,
    samples: Socket,
    shape: Socket,
    names: Socket,
) -> Socket:
    """Each vertex group is blended as the points are."""
    start, end = nodes.repeat(
        nodes.math("DIVIDE", nodes.call("FunctionNodeStringLength", {0: names}), NAME_WIDTH),
        {"Shape": "Geometry", "Place": "Int"},
    )
    nodes.feed(start, {"Shape": shape})
    padded = nodes.call("FunctionNodeSliceString", {0: names, 1: start.outputs["Place"], 2: NAME_WIDTH})
    name = nodes.call("FunctionNodeReplaceString", {0: padded, 1: PADDING})
    share = nodes.vector_math(
        "SCALE", nodes.combine(nodes.attribute(name, "FLOAT"), 1), nodes.attribute(WEIGHT, "FLOAT")
    )
    top, bottom, _ = nodes.separate(_summed(nodes, gather, net, rows, samples, {"Point": share})[1]["Point"])
    blended = nodes.sample(
        samples, nodes.math("DIVIDE", top, bottom), nodes.attribute(_SAMPLE, "INT"), "FLOAT"
    )
    following = nodes.math("ADD", start.outputs["Place"], NAME_WIDTH)
    nodes.feed(
        end, {"Shape": nodes.store(start.outputs["Shape"], name, blended, "FLOAT"), "Place": following}
    )
    return end.outputs["Shape"]


def _of_layout(nodes: NodeBuilder, count: Socket) -> Socket:
    return nodes.math("LESS_THAN", nodes.call("GeometryNodeInputIndex"), count)


def _with_additions(nodes: NodeBuilder, shape: Socket, net: Socket, count: Socket) -> Socket:
    """Added vertices are shown as they are, so that the shape stays in view while they are dragged."""
    added = nodes.call("GeometryNodeDeleteGeometry", {"Geometry": net, "Selection": _of_layout(nodes, count)})
    more = nodes.math(
        "GREATER_THAN",
        nodes.call("GeometryNodeAttributeDomainSize", {"Geometry": net}),
        count,
    )
    return nodes.switch(more, nodes.call("GeometryNodeJoinGeometry", {0: [shape, added]}), shape)


def _without(nodes: NodeBuilder, geometry: Socket, pattern: str) -> Socket:
    node = nodes.add("GeometryNodeRemoveAttribute", {"Geometry": geometry, "Name": pattern})
    compat.use_wildcard(node)
    return node.outputs[0]


def _damaged(nodes: NodeBuilder, net: Socket, count: Socket, stamp: Socket, last: Socket) -> Socket:
    """Whether vertices of the layout were removed or reordered. The net is then shown as it is."""

    def differ(first: Socket, second: Socket | int) -> Socket:
        return nodes.call(
            "FunctionNodeCompare", {0: first, 1: second}, data_type="INT", operation="NOT_EQUAL"
        )

    # Ids are too large for float arithmetic, so they are only ever compared: each must rise.
    ids, index = nodes.attribute(ID, "INT"), nodes.call("GeometryNodeInputIndex")
    before = nodes.sample(net, ids, nodes.math("SUBTRACT", index, 1), "INT")
    falls = nodes.call("FunctionNodeCompare", {0: ids, 1: before}, data_type="INT", operation="LESS_EQUAL")
    stalls = nodes.call(
        "GeometryNodeAttributeStatistic",
        {"Geometry": net, "Selection": _of_layout(nodes, count), "Attribute": falls},
        "Sum",
    )
    size = nodes.call("GeometryNodeAttributeDomainSize", {"Geometry": net})
    faults = [
        differ(stalls, 1),
        nodes.math("LESS_THAN", size, count),
        differ(nodes.sample(net, ids, 0, "INT"), stamp),
        differ(
            nodes.sample(net, ids, nodes.math("SUBTRACT", count, 1), "INT"),
            last,
        ),
    ]
    return nodes.math("ADD", nodes.math("ADD", *faults[:2]), nodes.math("ADD", *faults[2:]))
