"""The node group that shows a spline object. It gathers, sums and divides, and runs no Python."""

from functools import partial

import bpy

from ....blender.access import has_property, set_properties
from ..vertices import ID
from . import attributes
from .appearance_nodes import apply_appearance
from .evaluation_nodes import blend_vertex_groups, evaluate_samples
from .gather import build_gather
from .node_builder import NodeBuilder, Socket

# The property that marks the group, and holds its version.
_VERSION_PROPERTY = "splinewright_preview"
_VERSION = 2
# New inputs go at the end: keyframes and drivers know an input by its index.
_HIDDEN_INPUTS = {
    "Rows": "Object",  # the helper with the first stencil
    "Samples": "Object",  # the helper with the second stencil and the topology
    "Stamp": "Int",  # the id of the layout's first vertex
    "Count": "Int",  # the number of its vertices
    "Last": "Int",  # the id of its last vertex
    "Groups": "String",  # the padded names of the vertex groups
    "Direct": "Bool",  # whether the samples have the material slots already
    "Flat": "Bool",  # Shade Flat
}


def is_preview(tree: bpy.types.NodeTree | None) -> bool:
    return tree is not None and has_property(tree, _VERSION_PROPERTY)


def is_latest(tree: bpy.types.NodeTree | None) -> bool:
    return tree is not None and tree.get(_VERSION_PROPERTY) == _VERSION


def preview_group() -> bpy.types.NodeTree:
    """The file's preview group of the latest version, which is built if there is none."""
    for tree in bpy.data.node_groups:
        if is_latest(tree) and not tree.library:
            return tree
    return _build_preview()


def _new_builder() -> NodeBuilder:
    """A builder for the preview group, with its interface set up."""
    options = {"Thickness": "Float", **_HIDDEN_INPUTS, "As Curve": "Bool"}
    nodes = NodeBuilder("Splinewright", {"Net": "Geometry", **options}, {"Shape": "Geometry"})
    sockets = nodes.interface.items_tree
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
    for name in options:
        set_properties(sockets[name], hide_in_modifier=name in _HIDDEN_INPUTS, force_non_field=True)
    return nodes


def _build_preview() -> bpy.types.NodeTree:
    nodes = _new_builder()
    inputs = nodes.inputs
    net = inputs["Net"]
    count = inputs["Count"]
    gather = build_gather()
    rows = nodes.call("GeometryNodeObjectInfo", {"Object": inputs["Rows"]}, "Geometry")
    samples = nodes.call("GeometryNodeObjectInfo", {"Object": inputs["Samples"]}, "Geometry")
    tables = {"net": net, "rows": rows, "samples": samples}
    has_groups = nodes.call("FunctionNodeStringLength", {0: inputs["Groups"]})
    has_curves = nodes.has_attribute(samples, attributes.IS_CURVE)

    shape = nodes.nest(
        "Place",
        partial(evaluate_samples, gather),
        {**tables, "has_groups": has_groups, "has_curves": has_curves},
    )
    shape = nodes.nest(
        "Dress",
        apply_appearance,
        {
            "placed": shape,
            "net": net,
            "has_curves": has_curves,
            "thickness": inputs["Thickness"],
            "as_curve": inputs["As Curve"],
            "direct": inputs["Direct"],
            "flat": inputs["Flat"],
        },
    )
    shape = nodes.nest(
        "Vertex Groups",
        partial(blend_vertex_groups, gather),
        {**tables, "shape": shape, "names": inputs["Groups"]},
    )
    shape = nodes.nest("Additions", _join_added_vertices, {"shape": shape, "net": net, "count": count})
    is_damaged = nodes.nest(
        "Damage", _is_damaged, {"net": net, "count": count, "stamp": inputs["Stamp"], "last": inputs["Last"]}
    )
    shape = nodes.remove_attributes(shape, attributes.PREFIX)

    tree = nodes.finish({"Shape": nodes.switch(is_damaged, net, shape)})
    tree[_VERSION_PROPERTY] = _VERSION
    set_properties(tree, is_modifier=True)
    return tree


def _is_in_layout(nodes: NodeBuilder, count: Socket) -> Socket:
    """A field that selects the first `count` vertices. Blender puts added ones after them."""
    return nodes.math("LESS_THAN", nodes.call("GeometryNodeInputIndex"), count)


def _join_added_vertices(nodes: NodeBuilder, shape: Socket, net: Socket, count: Socket) -> Socket:
    """Show added vertices as they are, beside the shape, so that it stays in view while they are dragged."""
    in_layout = _is_in_layout(nodes, count)
    added = nodes.call("GeometryNodeDeleteGeometry", {"Geometry": net, "Selection": in_layout})
    vertex_count = nodes.call("GeometryNodeAttributeDomainSize", {"Geometry": net})
    has_added = nodes.math("GREATER_THAN", vertex_count, count)
    return nodes.switch(has_added, nodes.call("GeometryNodeJoinGeometry", {0: [shape, added]}), shape)


def _is_damaged(nodes: NodeBuilder, net: Socket, count: Socket, first_id: Socket, last_id: Socket) -> Socket:
    """Whether vertices of the layout were removed or reordered. The net is then shown as it is.

    Ids are too large for float arithmetic, so they are only compared: the first and the last must be
    right, and each must be greater than the one before.
    """

    def compare(operation: str, first: Socket, second: Socket | int) -> Socket:
        return nodes.call("FunctionNodeCompare", {0: first, 1: second}, data_type="INT", operation=operation)

    ids = nodes.attribute(ID, "INT")
    index = nodes.call("GeometryNodeInputIndex")
    previous_id = nodes.sample(net, ids, nodes.math("SUBTRACT", index, 1), "INT")
    does_not_rise = compare("LESS_EQUAL", ids, previous_id)
    not_rising_count = nodes.call(
        "GeometryNodeAttributeStatistic",
        {"Geometry": net, "Selection": _is_in_layout(nodes, count), "Attribute": does_not_rise},
        "Sum",
    )
    vertex_count = nodes.call("GeometryNodeAttributeDomainSize", {"Geometry": net})

    # The first vertex is compared with itself, so it always counts as not rising.
    out_of_order = compare("NOT_EQUAL", not_rising_count, 1)
    too_few = nodes.math("LESS_THAN", vertex_count, count)
    wrong_first = compare("NOT_EQUAL", nodes.sample(net, ids, 0, "INT"), first_id)
    last_index = nodes.math("SUBTRACT", count, 1)
    wrong_last = compare("NOT_EQUAL", nodes.sample(net, ids, last_index, "INT"), last_id)
    return nodes.math(
        "ADD", nodes.math("ADD", out_of_order, too_few), nodes.math("ADD", wrong_first, wrong_last)
    )
