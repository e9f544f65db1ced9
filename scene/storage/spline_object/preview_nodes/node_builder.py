"""Write a node tree as expressions."""

from collections.abc import Callable
from typing import Literal, cast

import bpy
import numpy as np

from ....blender import bulk
from ....blender.access import present, set_properties

Socket = bpy.types.NodeSocket
#: What an input takes: a link, a value, or a list of links for a multi-input.
Input = Socket | float | str | tuple[float, ...] | list[Socket]
Inputs = dict[str | int, Input]
_KINDS = {
    "GEOMETRY": "Geometry",
    "VALUE": "Float",
    "INT": "Int",
    "VECTOR": "Vector",
    "STRING": "String",
    "BOOLEAN": "Bool",
}


class NodeBuilder:
    def __init__(self, name: str, inputs: dict[str, str], outputs: dict[str, str]) -> None:
        self.tree = bpy.data.node_groups.new(name, "GeometryNodeTree")
        self.interface = present(self.tree.interface)
        self._declare("INPUT", inputs)
        self._declare("OUTPUT", outputs)
        self.inputs = self.add("NodeGroupInput").outputs

    def _declare(self, direction: Literal["INPUT", "OUTPUT"], sockets: dict[str, str]) -> None:
        for label, kind in sockets.items():
            self.interface.new_socket(label, in_out=direction, socket_type=f"NodeSocket{kind}")

    def grouped(self, name: str, build: Callable[..., Socket], **sockets: Socket) -> Socket:
        """What `build` makes of a builder and these sockets, in a group of its own.

        Blender goes over a whole tree after every change to it, so small trees are much quicker to make.
        """
        kinds = {label: _KINDS[socket.type] for label, socket in sockets.items()}
        inner = NodeBuilder(f".Splinewright {name}", kinds, {})
        result = build(inner, **{label: inner.inputs[label] for label in sockets})
        inner._declare("OUTPUT", {name: _KINDS[result.type]})
        return self.call("GeometryNodeGroup", dict(sockets.items()), node_tree=inner.finish({name: result}))

    def add(self, kind: str, inputs: Inputs | None = None, **options: object) -> bpy.types.Node:
        node = self.tree.nodes.new(kind)
        set_properties(
            node, **{name: value for name, value in options.items() if getattr(node, name) != value}
        )
        self.feed(node, inputs or {})
        return node

    def feed(self, node: bpy.types.Node, inputs: Inputs) -> None:
        """Inputs go by name or by place among those shown. A list fills a multi-input in order."""
        shown = [socket for socket in node.inputs if socket.enabled]
        for key, value in inputs.items():
            socket = (
                shown[key]
                if isinstance(key, int)
                else next(candidate for candidate in shown if candidate.name == key)
            )
            for part in value[::-1] if isinstance(value, list) else [value]:
                if isinstance(part, bpy.types.NodeSocket):
                    self.tree.links.new(part, socket)
                else:
                    set_properties(socket, default_value=part)

    def call(self, kind: str, inputs: Inputs | None = None, output: str = "", **options: object) -> Socket:
        node = self.add(kind, inputs, **options)
        return next(socket for socket in node.outputs if socket.enabled and output in ("", socket.name))

    def math(self, operation: str, *operands: Input) -> Socket:
        return self.call("ShaderNodeMath", dict(enumerate(operands)), operation=operation)

    def vector_math(self, operation: str, *operands: Input) -> Socket:
        return self.call("ShaderNodeVectorMath", dict(enumerate(operands)), operation=operation)

    def attribute(self, name: str | Socket, data_type: str) -> Socket:
        return self.call("GeometryNodeInputNamedAttribute", {"Name": name}, data_type=data_type)

    def store(
        self, geometry: Socket, name: str | Socket, value: Socket, data_type: str, domain: str = "POINT"
    ) -> Socket:
        inputs: Inputs = {"Geometry": geometry, "Name": name, "Value": value}
        return self.call("GeometryNodeStoreNamedAttribute", inputs, data_type=data_type, domain=domain)

    def text(self, text: str) -> Socket:
        return self.call("FunctionNodeInputString", string=text)

    def combine(self, *values: Input) -> Socket:
        return self.call("ShaderNodeCombineXYZ", dict(enumerate(values)))

    def separate(self, vector: Socket) -> list[Socket]:
        return list(self.add("ShaderNodeSeparateXYZ", {0: vector}).outputs)

    def exists(self, geometry: Socket, name: str) -> Socket:
        found = self.call("GeometryNodeInputNamedAttribute", {"Name": name}, "Exists", data_type="BOOLEAN")
        return self.sample(geometry, found, 0, "BOOLEAN")

    def repeat(self, times: Socket, carried: dict[str, str]) -> tuple[bpy.types.Node, bpy.types.Node]:
        """The two ends of a loop that carries values of these types."""
        start, end = self.add("GeometryNodeRepeatInput"), self.add("GeometryNodeRepeatOutput")
        cast(bpy.types.GeometryNodeRepeatInput, start).pair_with_output(cast(bpy.types.GeometryNode, end))
        items = cast(bpy.types.GeometryNodeRepeatOutput, end).repeat_items
        items.clear()
        for name, kind in carried.items():
            items.new(kind.upper(), name)  # type: ignore[arg-type]
        self.feed(start, {"Iterations": times})
        return start, end

    def sample(self, geometry: Socket, value: Socket, index: int | Socket, data_type: str) -> Socket:
        inputs: Inputs = {"Geometry": geometry, "Value": value, "Index": index}
        return self.call("GeometryNodeSampleIndex", inputs, data_type=data_type, clamp=True)

    def switch(self, condition: Socket, if_true: Socket, if_false: Socket, kind: str = "GEOMETRY") -> Socket:
        return self.call(
            "GeometryNodeSwitch",
            {"Switch": condition, "True": if_true, "False": if_false},
            input_type=kind,
        )

    def finish(self, outputs: Inputs) -> bpy.types.NodeTree:
        """Connect the outputs, and set the nodes out in columns for whoever looks inside."""
        self.add("NodeGroupOutput", outputs)
        feeders: dict[str, list[str]] = {node.name: [] for node in self.tree.nodes}
        for link in self.tree.links:
            feeders[present(link.to_node).name].append(present(link.from_node).name)
        columns: dict[str, int] = {}
        places = []
        for node in self.tree.nodes:
            column = 1 + max((columns.get(name, 0) for name in feeders[node.name]), default=0)
            places.append((column, -list(columns.values()).count(column)))
            columns[node.name] = column
        bulk.put(self.tree.nodes, "location", 220.0 * np.array(places))
        return self.tree
