"""The nodes that put a tube round curves, with the UVs that Convert to Mesh gives it."""

from math import pi

from ....blender import compat
from ..vertices import RADIUS
from .gather import TABLE
from .node_builder import NodeBuilder, Socket

_SIDES = 16
_ROUND, _ALONG = TABLE + "round", TABLE + "along"


def tubes(nodes: NodeBuilder, curves: Socket, thickness: Socket) -> Socket:
    ring = nodes.call("GeometryNodeCurvePrimitiveCircle", {"Resolution": _SIDES, "Radius": thickness})
    # A profile's X points to the right of the curve. The seam belongs on top.
    ring = nodes.call("GeometryNodeTransform", {"Geometry": ring, "Rotation": (0, 0, -pi / 2)})
    share = nodes.call("GeometryNodeSplineParameter")
    first, last = (
        nodes.call("GeometryNodeCurveEndpointSelection", {"Start Size": start, "End Size": 1 - start})
        for start in (1, 0)
    )
    marks = nodes.combine(
        share, nodes.math("MULTIPLY", first, nodes.call("GeometryNodeInputSplineCyclic")), last
    )
    curves, ring = (nodes.store(*pair, marks, "FLOAT_VECTOR") for pair in ((curves, _ALONG), (ring, _ROUND)))
    tube = nodes.add("GeometryNodeCurveToMesh", {"Curve": curves, "Profile Curve": ring, "Fill Caps": True})
    if compat.profile_scale_input(tube):
        nodes.feed(tube, {"Scale": nodes.attribute(RADIUS, "FLOAT")})
    return nodes.store(tube.outputs[0], "UVMap", nodes.grouped("Tube UVs", _uvs), "FLOAT2", "CORNER")


def _unwrapped(nodes: NodeBuilder, name: str) -> Socket:
    """The share at a corner. The first point of a loop is at 1 in the face that closes it."""
    marks = nodes.attribute(name, "FLOAT_VECTOR")
    share, first, last = nodes.separate(marks)
    closing = nodes.math("GREATER_THAN", nodes.call("GeometryNodeFieldOnDomain", {0: last}, domain="FACE"), 0)
    return nodes.math("MULTIPLY_ADD", first, closing, share)


def _uvs(nodes: NodeBuilder) -> Socket:
    u, v = _unwrapped(nodes, _ROUND), _unwrapped(nodes, _ALONG)
    angle = nodes.math("MULTIPLY", u, 2 * pi)
    across = nodes.math("MULTIPLY_ADD", nodes.math("COSINE", angle), 0.5, 0.5)
    # v is 0 on the first cap and 1 on the last, so this mirrors the first, which faces backward.
    up = nodes.math("MULTIPLY_ADD", nodes.math("SINE", angle), nodes.math("SUBTRACT", v, 0.5), 0.5)
    is_cap = nodes.math("GREATER_THAN", nodes.call("GeometryNodeInputMeshFaceNeighbors"), 4)
    return nodes.switch(is_cap, nodes.combine(across, up), nodes.combine(u, v), "VECTOR")
