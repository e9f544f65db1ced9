"""The node group that shows a spline object. It gathers, sums and divides, and runs no Python."""

from math import sin

import bpy

from ....geometry.toolkit import CREASE
from ...blender import compat
from ...blender.access import has_property, set_properties
from .gather import FACTOR, INDEX, SUMS, TABLE, build_gather
from .node_builder import Inputs, NodeBuilder, Socket
from .tube_nodes import tubes
from .vertices import ID, RADIUS, TILT, WEIGHT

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
    return next(existing, None) or _Preview().tree


class _Preview:
    def __init__(self) -> None:
        inputs = {"Net": "Geometry", "Thickness": "Float", **_HIDDEN, "As Curve": "Bool"}
        self.nodes = nodes = NodeBuilder("Splinewright", inputs, {"Shape": "Geometry"})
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
        for name in ("Thickness", *_HIDDEN, "As Curve"):
            set_properties(sockets[name], hide_in_modifier=name in _HIDDEN, force_non_field=True)
        self.net, self.gather = nodes.inputs["Net"], build_gather()
        self.rows, self.samples = (
            nodes.call("GeometryNodeObjectInfo", {"Object": nodes.inputs[name]}, "Geometry")
            for name in ("Rows", "Samples")
        )
        self.weight = nodes.attribute(WEIGHT, "FLOAT")
        self.has_groups = nodes.call("FunctionNodeStringLength", {0: nodes.inputs["Groups"]})

        shape = self._with_additions(self._with_groups(self._shape()))
        self.tree = nodes.finish(
            {"Shape": nodes.switch(self._damaged(), self.net, self._without(shape, TABLE + "*"))}
        )
        self.tree[_MARK] = _VERSION
        set_properties(self.tree, is_modifier=True)

    def _summed(self, values: dict[str, Socket]) -> tuple[Socket, bpy.types.NodeOutputs]:
        """The rows with the first sums stored on them, and fields for the second sums on the samples."""
        nodes, rows = self.nodes, self.rows
        first = nodes.add("GeometryNodeGroup", {"Table": rows, "Source": self.net}, node_tree=self.gather)
        nodes.feed(first, dict(values.items()))
        for name in values:  # stored, or each term of the second sum would work them out again
            rows = nodes.store(rows, name, first.outputs[name], SUMS[name])
        stored: Inputs = {name: nodes.attribute(name, SUMS[name]) for name in values}
        return rows, nodes.add(
            "GeometryNodeGroup", {"Table": self.samples, "Source": rows, **stored}, node_tree=self.gather
        ).outputs

    def _shape(self) -> Socket:
        nodes = self.nodes
        extras = nodes.combine(nodes.attribute(TILT, "FLOAT"), nodes.attribute(RADIUS, "FLOAT"))
        position = nodes.call("GeometryNodeInputPosition")
        point, extras = (nodes.vector_math("SCALE", value, self.weight) for value in (position, extras))
        rows, sums = self._summed({"Point": point, "Weight": self.weight, "Extras": extras})
        point, extras = (
            nodes.vector_math("DIVIDE", sums[name], sums["Weight"]) for name in ("Point", "Extras")
        )
        placed = nodes.call("GeometryNodeSetPosition", {"Geometry": self.samples, "Position": point})
        placed = nodes.switch(nodes.exists(self.samples, PROBE), self._creased(placed, rows), placed)
        numbered = nodes.store(placed, _SAMPLE, nodes.call("GeometryNodeInputIndex"), "INT")
        placed = nodes.switch(self.has_groups, numbered, placed)

        has_curves, (tilt, radius, _) = nodes.exists(self.samples, IS_CURVE), nodes.separate(extras)
        placed = nodes.switch(
            has_curves, nodes.store(nodes.store(placed, TILT, tilt, "FLOAT"), RADIUS, radius, "FLOAT"), placed
        )
        placed = self._without(self._without(placed, INDEX + "*"), FACTOR + "*")
        thick = nodes.math("GREATER_THAN", nodes.inputs["Thickness"], 0)
        converts = nodes.math("MULTIPLY", has_curves, nodes.math("MAXIMUM", thick, nodes.inputs["As Curve"]))
        shape = nodes.switch(converts, self._with_curves(placed, thick), placed)
        shape = nodes.switch(
            nodes.math("GREATER_THAN", nodes.inputs["Direct"], converts), shape, self._with_slots(shape)
        )
        shape = nodes.call(
            "GeometryNodeSetMaterialIndex",
            {"Geometry": shape, "Material Index": nodes.attribute(MATERIAL, "INT")},
        )
        flat = nodes.math("MAXIMUM", nodes.inputs["Flat"], nodes.exists(self.net, "sharp_face"))
        return nodes.switch(
            flat, nodes.call("GeometryNodeSetShadeSmooth", {0: shape, "Shade Smooth": False}), shape
        )

    def _creased(self, placed: Socket, rows: Socket) -> Socket:
        nodes = self.nodes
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

    def _with_curves(self, placed: Socket, thick: Socket) -> Socket:
        nodes = self.nodes
        split = nodes.add(
            "GeometryNodeSeparateGeometry",
            {"Geometry": placed, "Selection": nodes.attribute(IS_CURVE, "BOOLEAN")},
        ).outputs
        curves = nodes.call("GeometryNodeMeshToCurve", {"Mesh": split["Selection"]})
        shown = nodes.switch(thick, tubes(nodes, curves, nodes.inputs["Thickness"]), curves)
        return nodes.call("GeometryNodeJoinGeometry", {0: [split["Inverted"], shown]})

    def _with_slots(self, shape: Socket) -> Socket:
        """Material slots and the names of vertex groups travel only with geometry.

        So one control vertex is joined in front, and deleted again. That loses the layer that Skin needs,
        and before 4.5 the groups. For those, the samples are given the slots, and pass `Direct`.
        """
        nodes = self.nodes
        carrier = nodes.call(
            "GeometryNodeDeleteGeometry",
            {"Geometry": self.net, "Selection": nodes.call("GeometryNodeInputIndex")},
        )
        for name in (WEIGHT, TILT, RADIUS):
            carrier = nodes.call("GeometryNodeRemoveAttribute", {"Geometry": carrier, "Name": name})
        joined = nodes.call("GeometryNodeJoinGeometry", {0: [carrier, shape]})
        return nodes.call(
            "GeometryNodeDeleteGeometry", {"Geometry": joined, "Selection": nodes.attribute(ID, "INT")}
        )

    def _with_groups(self, shape: Socket) -> Socket:
        """Each vertex group is blended as the points are."""
        nodes = self.nodes
        start, end = nodes.repeat(
            nodes.math("DIVIDE", self.has_groups, NAME_WIDTH), {"Shape": "Geometry", "Place": "Int"}
        )
        nodes.feed(start, {"Shape": shape})
        padded = nodes.call(
            "FunctionNodeSliceString", {0: nodes.inputs["Groups"], 1: start.outputs["Place"], 2: NAME_WIDTH}
        )
        name = nodes.call("FunctionNodeReplaceString", {0: padded, 1: PADDING})
        share = nodes.vector_math("SCALE", nodes.combine(nodes.attribute(name, "FLOAT"), 1), self.weight)
        top, bottom, _ = nodes.separate(self._summed({"Point": share})[1]["Point"])
        blended = nodes.sample(
            self.samples, nodes.math("DIVIDE", top, bottom), nodes.attribute(_SAMPLE, "INT"), "FLOAT"
        )
        following = nodes.math("ADD", start.outputs["Place"], NAME_WIDTH)
        nodes.feed(
            end, {"Shape": nodes.store(start.outputs["Shape"], name, blended, "FLOAT"), "Place": following}
        )
        return end.outputs["Shape"]

    def _of_layout(self) -> Socket:
        return self.nodes.math(
            "LESS_THAN", self.nodes.call("GeometryNodeInputIndex"), self.nodes.inputs["Count"]
        )

    def _with_additions(self, shape: Socket) -> Socket:
        """Added vertices are shown as they are, so that the shape stays in view while they are dragged."""
        nodes = self.nodes
        added = nodes.call(
            "GeometryNodeDeleteGeometry", {"Geometry": self.net, "Selection": self._of_layout()}
        )
        more = nodes.math(
            "GREATER_THAN",
            nodes.call("GeometryNodeAttributeDomainSize", {"Geometry": self.net}),
            nodes.inputs["Count"],
        )
        return nodes.switch(more, nodes.call("GeometryNodeJoinGeometry", {0: [shape, added]}), shape)

    def _without(self, geometry: Socket, pattern: str) -> Socket:
        node = self.nodes.add("GeometryNodeRemoveAttribute", {"Geometry": geometry, "Name": pattern})
        compat.use_wildcard(node)
        return node.outputs[0]

    def _damaged(self) -> Socket:
        """Whether vertices of the layout were removed or reordered. The net is then shown as it is."""
        nodes, net = self.nodes, self.net

        def differ(first: Socket, second: Socket | int) -> Socket:
            return nodes.call(
                "FunctionNodeCompare", {0: first, 1: second}, data_type="INT", operation="NOT_EQUAL"
            )

        # Ids are too large for float arithmetic, so they are only ever compared: each must rise.
        ids, index = nodes.attribute(ID, "INT"), nodes.call("GeometryNodeInputIndex")
        before = nodes.sample(net, ids, nodes.math("SUBTRACT", index, 1), "INT")
        falls = nodes.call(
            "FunctionNodeCompare", {0: ids, 1: before}, data_type="INT", operation="LESS_EQUAL"
        )
        stalls = nodes.call(
            "GeometryNodeAttributeStatistic",
            {"Geometry": net, "Selection": self._of_layout(), "Attribute": falls},
            "Sum",
        )
        count = nodes.call("GeometryNodeAttributeDomainSize", {"Geometry": net})
        faults = [
            differ(stalls, 1),
            nodes.math("LESS_THAN", count, nodes.inputs["Count"]),
            differ(nodes.sample(net, ids, 0, "INT"), nodes.inputs["Stamp"]),
            differ(
                nodes.sample(net, ids, nodes.math("SUBTRACT", nodes.inputs["Count"], 1), "INT"),
                nodes.inputs["Last"],
            ),
        ]
        return nodes.math("ADD", nodes.math("ADD", *faults[:2]), nodes.math("ADD", *faults[2:]))
