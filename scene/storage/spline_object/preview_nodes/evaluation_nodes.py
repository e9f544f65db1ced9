"""The nodes that evaluate the shapes at the samples: positions, creases, tilt, radius and vertex groups.

Each value is summed in homogeneous form, first into the rows and then into the samples, and is then
divided by the summed weight.
"""

from math import sin

import bpy

from .....geometry.limits import CREASE
from ..vertices import RADIUS, TILT, WEIGHT
from . import attributes
from .gather import SUM_TYPES
from .node_builder import Inputs, NodeBuilder, Socket

# The distance between two unit normals at the angle from which an edge is a crease.
_CREASE_CHORD = 2 * sin(CREASE / 2)


def _apply_stencils(
    nodes: NodeBuilder,
    gather: bpy.types.NodeTree,
    net: Socket,
    rows: Socket,
    samples: Socket,
    values: dict[str, Socket],
) -> tuple[Socket, bpy.types.NodeOutputs]:
    """Sum fields on the net. Returns the rows with their sums stored, and fields for those of the samples."""
    row_sums = nodes.add("GeometryNodeGroup", {"Table": rows, "Source": net}, node_tree=gather)
    nodes.set_inputs(row_sums, dict(values.items()))
    for name in values:  # stored, or each term of the second sum would work them out again
        rows = nodes.store(rows, name, row_sums.outputs[name], SUM_TYPES[name])
    stored: Inputs = {name: nodes.attribute(name, SUM_TYPES[name]) for name in values}
    sample_sums = nodes.add(
        "GeometryNodeGroup", {"Table": samples, "Source": rows, **stored}, node_tree=gather
    )
    return rows, sample_sums.outputs


def evaluate_samples(
    gather: bpy.types.NodeTree,
    nodes: NodeBuilder,
    net: Socket,
    rows: Socket,
    samples: Socket,
    has_groups: Socket,
    has_curves: Socket,
) -> Socket:
    """The samples at their positions on the shapes, with their creases, tilts and radii."""
    channels = nodes.combine(nodes.attribute(TILT, "FLOAT"), nodes.attribute(RADIUS, "FLOAT"))
    position = nodes.call("GeometryNodeInputPosition")
    weight = nodes.attribute(WEIGHT, "FLOAT")
    homogeneous = {
        "Point": nodes.vector_math("SCALE", position, weight),
        "Weight": weight,
        "Extras": nodes.vector_math("SCALE", channels, weight),
    }
    rows, sums = _apply_stencils(nodes, gather, net, rows, samples, homogeneous)
    sample_position = nodes.vector_math("DIVIDE", sums["Point"], sums["Weight"])
    sample_channels = nodes.vector_math("DIVIDE", sums["Extras"], sums["Weight"])
    mesh = nodes.call("GeometryNodeSetPosition", {"Geometry": samples, "Position": sample_position})

    # Each further step is switched off where it is not needed, and then costs nothing.
    with_creases = nodes.nest("Creases", _mark_creases, {"placed": mesh, "rows": rows})
    mesh = nodes.switch(nodes.has_attribute(samples, attributes.PROBE), with_creases, mesh)

    with_indices = nodes.store(mesh, attributes.SAMPLE, nodes.call("GeometryNodeInputIndex"), "INT")
    mesh = nodes.switch(has_groups, with_indices, mesh)

    tilt, radius, _ = nodes.separate(sample_channels)
    with_channels = nodes.store(mesh, TILT, tilt, "FLOAT")
    with_channels = nodes.store(with_channels, RADIUS, radius, "FLOAT")
    mesh = nodes.switch(has_curves, with_channels, mesh)

    mesh = nodes.remove_attributes(mesh, attributes.INDEX)
    return nodes.remove_attributes(mesh, attributes.FACTOR)


def _mark_creases(nodes: NodeBuilder, mesh: Socket, rows: Socket) -> Socket:
    """Make each probed edge sharp if the normals on its two sides differ, and smooth otherwise."""
    first_probe = nodes.attribute(attributes.PROBE, "INT")

    def read_probe(name: str, probe: int) -> Socket:
        value = nodes.attribute(name, SUM_TYPES[name])
        return nodes.sample(rows, value, nodes.math("ADD", first_probe, probe), SUM_TYPES[name])

    probes = [
        (read_probe("Point", probe), read_probe("Weight", probe))
        for probe in range(attributes.PROBES_PER_EDGE)
    ]
    middle = nodes.vector_math("DIVIDE", *probes[attributes.POINT_PROBE])

    def tangent(probe: int) -> Socket:
        """By the quotient rule, without the division by the weight, which does not change the direction."""
        point_derivative, weight_derivative = probes[probe]
        correction = nodes.vector_math("SCALE", middle, weight_derivative)
        return nodes.vector_math("SUBTRACT", point_derivative, correction)

    def unit_normal(first: Socket, second: Socket) -> Socket:
        return nodes.vector_math("NORMALIZE", nodes.vector_math("CROSS_PRODUCT", first, second))

    along_edge = tangent(attributes.ALONG_PROBE)
    into_first_face = tangent(attributes.FIRST_FACE_PROBE)
    into_second_face = tangent(attributes.SECOND_FACE_PROBE)
    first_normal = unit_normal(along_edge, into_first_face)
    second_normal = unit_normal(into_second_face, along_edge)
    chord = nodes.vector_math("DISTANCE", first_normal, second_normal)
    is_smooth = nodes.math("LESS_THAN", chord, _CREASE_CHORD)
    return nodes.call(
        "GeometryNodeSetShadeSmooth",
        {0: mesh, "Selection": first_probe, "Shade Smooth": is_smooth},  # edges without probes have 0
        domain="EDGE",
    )


def blend_vertex_groups(
    gather: bpy.types.NodeTree,
    nodes: NodeBuilder,
    net: Socket,
    rows: Socket,
    samples: Socket,
    shape: Socket,
    names: Socket,
) -> Socket:
    """The shape with each of the named vertex groups blended as the points are."""
    width = attributes.GROUP_NAME_WIDTH
    group_count = nodes.math("DIVIDE", nodes.call("FunctionNodeStringLength", {0: names}), width)
    loop_start, loop_end = nodes.repeat(group_count, {"Shape": "Geometry", "Place": "Int"})
    nodes.set_inputs(loop_start, {"Shape": shape})
    name_offset = loop_start.outputs["Place"]
    padded_name = nodes.call("FunctionNodeSliceString", {0: names, 1: name_offset, 2: width})
    name = nodes.call("FunctionNodeReplaceString", {0: padded_name, 1: attributes.GROUP_NAME_PADDING})

    # The numerator and the denominator are summed together, as the x and y of one vector.
    value_and_one = nodes.combine(nodes.attribute(name, "FLOAT"), 1)
    homogeneous = nodes.vector_math("SCALE", value_and_one, nodes.attribute(WEIGHT, "FLOAT"))
    _, sums = _apply_stencils(nodes, gather, net, rows, samples, {"Point": homogeneous})
    numerator, denominator, _ = nodes.separate(sums["Point"])
    at_samples = nodes.math("DIVIDE", numerator, denominator)
    at_shape = nodes.sample(samples, at_samples, nodes.attribute(attributes.SAMPLE, "INT"), "FLOAT")

    next_offset = nodes.math("ADD", name_offset, width)
    with_group = nodes.store(loop_start.outputs["Shape"], name, at_shape, "FLOAT")
    nodes.set_inputs(loop_end, {"Shape": with_group, "Place": next_offset})
    return loop_end.outputs["Shape"]
