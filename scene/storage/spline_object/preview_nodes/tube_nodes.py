"""The nodes that put a tube round curves, with the UVs that Convert to Mesh gives it."""

from math import pi

from ....blender import compat
from ..vertices import RADIUS
from .attributes import PREFIX
from .node_builder import NodeBuilder, Socket

_SIDES = 16
# Vectors on the points of the profile and of the path, from which the UVs are made. Each holds the
# fraction along the curve, whether the point is the first of a loop, and whether it is the last.
_PROFILE_PARAMETER = PREFIX + "round"
_PATH_PARAMETER = PREFIX + "along"


def tubes(nodes: NodeBuilder, curves: Socket, thickness: Socket) -> Socket:
    """A capped mesh round the curves, whose radius is the thickness times theirs."""
    profile = nodes.call("GeometryNodeCurvePrimitiveCircle", {"Resolution": _SIDES, "Radius": thickness})
    # A profile's X points to the right of the curve. The seam belongs on top.
    profile = nodes.call("GeometryNodeTransform", {"Geometry": profile, "Rotation": (0, 0, -pi / 2)})

    fraction = nodes.call("GeometryNodeSplineParameter")
    is_first = nodes.call("GeometryNodeCurveEndpointSelection", {"Start Size": 1, "End Size": 0})
    is_last = nodes.call("GeometryNodeCurveEndpointSelection", {"Start Size": 0, "End Size": 1})
    starts_loop = nodes.math("MULTIPLY", is_first, nodes.call("GeometryNodeInputSplineCyclic"))
    parameter = nodes.combine(fraction, starts_loop, is_last)
    curves = nodes.store(curves, _PATH_PARAMETER, parameter, "FLOAT_VECTOR")
    profile = nodes.store(profile, _PROFILE_PARAMETER, parameter, "FLOAT_VECTOR")

    tube = nodes.add(
        "GeometryNodeCurveToMesh", {"Curve": curves, "Profile Curve": profile, "Fill Caps": True}
    )
    if compat.profile_scale_input(tube):
        nodes.set_inputs(tube, {"Scale": nodes.attribute(RADIUS, "FLOAT")})
    return nodes.store(tube.outputs[0], "UVMap", nodes.nest("Tube UVs", _tube_uvs, {}), "FLOAT2", "CORNER")


def _corner_fraction(nodes: NodeBuilder, attribute_name: str) -> Socket:
    """The fraction along a curve at a face corner. A loop's first point has 1 in the face that closes it."""
    fraction, starts_loop, is_last = nodes.separate(nodes.attribute(attribute_name, "FLOAT_VECTOR"))
    face_mean_of_last = nodes.call("GeometryNodeFieldOnDomain", {0: is_last}, domain="FACE")
    face_has_last_point = nodes.math("GREATER_THAN", face_mean_of_last, 0)
    return nodes.math("MULTIPLY_ADD", starts_loop, face_has_last_point, fraction)


def _tube_uvs(nodes: NodeBuilder) -> Socket:
    """The wall has u round the tube and v along it. Each cap is a disc within the unit square."""
    u = _corner_fraction(nodes, _PROFILE_PARAMETER)
    v = _corner_fraction(nodes, _PATH_PARAMETER)
    angle = nodes.math("MULTIPLY", u, 2 * pi)
    cap_u = nodes.math("MULTIPLY_ADD", nodes.math("COSINE", angle), 0.5, 0.5)
    # v is 0 on the first cap and 1 on the last, so this mirrors the first, whose normal points backward.
    cap_v = nodes.math("MULTIPLY_ADD", nodes.math("SINE", angle), nodes.math("SUBTRACT", v, 0.5), 0.5)
    corner_count = nodes.call("GeometryNodeInputMeshFaceNeighbors")
    is_cap = nodes.math("GREATER_THAN", corner_count, 4)
    return nodes.switch(is_cap, nodes.combine(cap_u, cap_v), nodes.combine(u, v), "VECTOR")
