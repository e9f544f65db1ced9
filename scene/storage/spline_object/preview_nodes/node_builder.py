"""Write a node tree as expressions: each method adds a node, and most return its output socket."""

from collections import Counter
from collections.abc import Callable
from typing import Literal, cast

import bpy
import numpy as np

from ....blender import bulk, compat
from ....blender.access import present, set_properties

Socket = bpy.types.NodeSocket
#: What an input takes: a socket to link, a value, or a list of sockets for a multi-input.
Input = Socket | float | str | tuple[float, ...] | list[Socket]
#: A node's inputs, by name or by index among those that are enabled.
Inputs = dict[str | int, Input]
# From a socket's `type` to what follows "NodeSocket" in the name of its class.
_SOCKET_TYPES = {
    "GEOMETRY": "Geometry",
    "VALUE": "Float",
    "INT": "Int",
    "VECTOR": "Vector",
    "STRING": "String",
    "BOOLEAN": "Bool",
}
_NODE_SPACING = 220.0


class NodeBuilder:
    """Builds one new node group. `inputs` and `outputs` map socket names to types, such as "Float"."""

    def __init__(self, name: str, inputs: dict[str, str], outputs: dict[str, str]) -> None:
        self.tree = bpy.data.node_groups.new(name, "GeometryNodeTree")
        self.interface = present(self.tree.interface)
        self._declare("INPUT", inputs)
        self._declare("OUTPUT", outputs)
        self.inputs = self.add("NodeGroupInput").outputs

    def _declare(self, direction: Literal["INPUT", "OUTPUT"], sockets: dict[str, str]) -> None:
        for name, socket_type in sockets.items():
            self.interface.new_socket(name, in_out=direction, socket_type=f"NodeSocket{socket_type}")

    def nest(self, name: str, build: Callable[..., Socket], sockets: dict[str, Socket]) -> Socket:
        """Put the nodes that `build` adds into a nested group, with these sockets linked to its inputs.

        `build` gets the nested group's builder, and then its inputs in the order of `sockets`. Blender goes
        over a whole tree after every change to it, so small trees are much quicker to make.
        """
        input_types = {label: _SOCKET_TYPES[socket.type] for label, socket in sockets.items()}
        inner = NodeBuilder(f".Splinewright {name}", input_types, {})
        result = build(inner, *(inner.inputs[label] for label in sockets))
        inner._declare("OUTPUT", {name: _SOCKET_TYPES[result.type]})
        return self.call("GeometryNodeGroup", dict(sockets.items()), node_tree=inner.finish({name: result}))

    def add(self, kind: str, inputs: Inputs | None = None, **options: object) -> bpy.types.Node:
        """Add a node with this `bl_idname`. `options` are its properties."""
        node = self.tree.nodes.new(kind)
        changed_options = {name: value for name, value in options.items() if getattr(node, name) != value}
        set_properties(node, **changed_options)
        self.set_inputs(node, inputs or {})
        return node

    def set_inputs(self, node: bpy.types.Node, inputs: Inputs) -> None:
        enabled = [socket for socket in node.inputs if socket.enabled]
        for key, value in inputs.items():
            if isinstance(key, int):
                socket = enabled[key]
            else:
                socket = next(candidate for candidate in enabled if candidate.name == key)
            if isinstance(value, list):
                for source in reversed(value):  # a multi-input takes the newest link first
                    self.tree.links.new(source, socket)
            elif isinstance(value, bpy.types.NodeSocket):
                self.tree.links.new(value, socket)
            else:
                set_properties(socket, default_value=value)

    def call(self, kind: str, inputs: Inputs | None = None, output: str = "", **options: object) -> Socket:
        """Add a node, and return its output with this name, or by default its first."""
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

    def remove_attributes(self, geometry: Socket, prefix: str) -> Socket:
        """The geometry without the attributes whose names start with this."""
        node = self.add("GeometryNodeRemoveAttribute", {"Geometry": geometry, "Name": prefix + "*"})
        compat.use_wildcard(node)
        return node.outputs[0]

    def text(self, text: str) -> Socket:
        return self.call("FunctionNodeInputString", string=text)

    def combine(self, *values: Input) -> Socket:
        return self.call("ShaderNodeCombineXYZ", dict(enumerate(values)))

    def separate(self, vector: Socket) -> list[Socket]:
        return list(self.add("ShaderNodeSeparateXYZ", {0: vector}).outputs)

    def has_attribute(self, geometry: Socket, name: str) -> Socket:
        """A single value, not a field."""
        exists = self.call("GeometryNodeInputNamedAttribute", {"Name": name}, "Exists", data_type="BOOLEAN")
        return self.sample(geometry, exists, 0, "BOOLEAN")

    def repeat(self, iterations: Socket, state: dict[str, str]) -> tuple[bpy.types.Node, bpy.types.Node]:
        """The input and output nodes of a repeat zone, which passes on values with these names and types."""
        start = self.add("GeometryNodeRepeatInput")
        end = self.add("GeometryNodeRepeatOutput")
        cast(bpy.types.GeometryNodeRepeatInput, start).pair_with_output(cast(bpy.types.GeometryNode, end))
        items = cast(bpy.types.GeometryNodeRepeatOutput, end).repeat_items
        items.clear()
        for name, socket_type in state.items():
            items.new(socket_type.upper(), name)  # type: ignore[arg-type]
        self.set_inputs(start, {"Iterations": iterations})
        return start, end

    def sample(self, geometry: Socket, value: Socket, index: int | Socket, data_type: str) -> Socket:
        """The value of a field at a point of the geometry. The index is clamped."""
        inputs: Inputs = {"Geometry": geometry, "Value": value, "Index": index}
        return self.call("GeometryNodeSampleIndex", inputs, data_type=data_type, clamp=True)

    def switch(self, condition: Socket, if_true: Socket, if_false: Socket, kind: str = "GEOMETRY") -> Socket:
        return self.call(
            "GeometryNodeSwitch",
            {"Switch": condition, "True": if_true, "False": if_false},
            input_type=kind,
        )

    def finish(self, outputs: Inputs) -> bpy.types.NodeTree:
        """Connect the group's outputs, and return it."""
        self.add("NodeGroupOutput", outputs)
        self._arrange_nodes()
        return self.tree

    def _arrange_nodes(self) -> None:
        """For whoever looks inside, put each node one column to the right of the nodes that feed it."""
        sources: dict[str, list[str]] = {node.name: [] for node in self.tree.nodes}
        for link in self.tree.links:
            sources[present(link.to_node).name].append(present(link.from_node).name)
        columns: dict[str, int] = {}
        column_heights = Counter[int]()
        locations = []
        for node in self.tree.nodes:
            column = 1 + max((columns.get(name, 0) for name in sources[node.name]), default=0)
            columns[node.name] = column
            locations.append((column, -column_heights[column]))
            column_heights[column] += 1
        bulk.put(self.tree.nodes, "location", _NODE_SPACING * np.array(locations))
