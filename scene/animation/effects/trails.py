"""Draw On: a separate object with a tube that grows behind the traveller.

Its mesh is a polyline of the whole journey. A node modifier trims that to the traveller's keyed distance.
"""

import bpy
import numpy as np

from ....geometry import checks
from ....geometry.arrays import Array, running_total
from ...blender import bulk, compat
from ...blender.access import has_property, mesh_data, of_kind, set_properties
from ...blender.context import link
from ...blender.disposal import discard_with_data
from ...errors import SceneError
from ...storage import objects
from ...storage.spline_object.preview_nodes.node_builder import NodeBuilder
from ...storage.spline_object.preview_nodes.tube_nodes import tubes
from ...storage.spline_object.vertices import RADIUS
from ..keying.record import BAKED, DISTANCE
from ..playback import Playback
from . import driven_nodes

#: Marks the node group. On a trail, it stores the traveller that it is "of", and any path that it "hides".
_MARK = "splinewright_trail"
#: The point attribute with the traveller's distance on arriving at each point.
_DISTANCE_ATTRIBUTE = "reached"
#: A path without thickness is this many times the size of its trail's radius.
_PATH_SIZE_PER_RADIUS = 150
_MAX_POINTS = 800_000
#: A step adds a point only if it gains more than this fraction of the journey's range of distances.
_MIN_ADVANCE = 1e-7
#: A piece of the trail is hidden while it is shorter than this.
_MIN_VISIBLE_LENGTH = 1e-6


class Trail:
    """A polyline through the positions that the traveller reaches for the first time."""

    def __init__(self, playback: Playback, path: bpy.types.Object) -> None:
        distances = running_total(playback.step_distances)
        follows_jump = np.append(False, playback.jumps(playback.subframes))
        indices = np.flatnonzero(_extends_trail(playback, distances, follows_jump))
        if len(indices) < 2:
            raise SceneError("The traveller does not move, so there is nothing to draw on")
        checks.whole(len(indices), "the points of a trail", 2, _MAX_POINTS)
        edge_starts = np.flatnonzero(~follows_jump[indices[1:]])
        #: (n, 3) positions in the world.
        self.points = playback.poses(playback.subframes[indices]).positions
        #: (n,) the distance that the traveller has covered at each point.
        self.distances = distances[indices]
        #: (e, 2) point indices: the ends of each edge. No edge crosses a jump.
        self.edges = np.column_stack([edge_starts, edge_starts + 1])
        #: The object whose thickness and material a new trail takes.
        self.path = path


def _extends_trail(playback: Playback, distances: Array, follows_jump: Array) -> Array:
    """A mask of the subframes on which the traveller is further than ever before, or has just jumped."""
    furthest = np.maximum.accumulate(distances)
    advances = np.diff(furthest) > _MIN_ADVANCE * np.ptp(distances)
    extends = np.append(True, advances) | follows_jump
    plan = playback.plans[0]
    if len(playback.plans) == 1 and plan.journey.travel.repeat == "loop":  # later laps repeat the first
        subframes = playback.subframes
        along_path = np.abs(plan.journey.distances(subframes) - plan.journey.distances(subframes[0]))
        extends[1:] &= along_path[:-1] < plan.source.curve.length()
    return extends


def _build_trail_group() -> bpy.types.NodeTree:
    socket_types = {"Geometry": "Geometry", "Thickness": "Float", "Material": "Material", "Drawn": "Float"}
    nodes = NodeBuilder("Splinewright Draw On", socket_types, {"Geometry": "Geometry"})
    for name in ("Thickness", "Drawn"):
        set_properties(
            nodes.interface.items_tree[name], subtype="DISTANCE", min_value=0, force_non_field=True
        )
    inputs = nodes.inputs
    curves = nodes.call("GeometryNodeMeshToCurve", {"Mesh": inputs["Geometry"]})

    # Jumps divide the trail into curves. Each is drawn from the distance at its first point.
    first_point = nodes.call("GeometryNodePointsOfCurve", {}, "Point Index")
    start_distance = nodes.call(
        "GeometryNodeFieldAtIndex",
        {"Index": first_point, "Value": nodes.attribute(_DISTANCE_ATTRIBUTE, "FLOAT")},
        domain="POINT",
    )
    visible_length = nodes.math("SUBTRACT", inputs["Drawn"], start_distance)
    not_started = nodes.math("LESS_THAN", visible_length, _MIN_VISIBLE_LENGTH)
    curves = nodes.call(
        "GeometryNodeDeleteGeometry", {"Geometry": curves, "Selection": not_started}, domain="CURVE"
    )
    curves = nodes.call("GeometryNodeTrimCurve", {"Curve": curves, "End": visible_length}, mode="LENGTH")

    tube = tubes(nodes, curves, inputs["Thickness"])
    tube = nodes.call("GeometryNodeSetMaterial", {"Geometry": tube, "Material": inputs["Material"]})
    has_thickness = nodes.math("GREATER_THAN", inputs["Thickness"], 0)
    return nodes.finish({"Geometry": nodes.switch(has_thickness, tube, curves)})


def _find_trail_object(traveller: bpy.types.Object) -> bpy.types.Object | None:
    trail_object = traveller[BAKED].get("trail")
    # A traveller that was duplicated without its trail still points at the trail of the original.
    if trail_object and trail_object.users_collection and trail_object[_MARK].get("of") == traveller:
        return trail_object
    return None


def _new_trail_object(traveller: bpy.types.Object, path: bpy.types.Object) -> bpy.types.Object:
    name = f"{traveller.name} Trail"
    trail_object = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    link(trail_object, traveller.users_collection)
    traveller[BAKED]["trail"] = trail_object
    trail_object[_MARK] = {"of": traveller}

    tree = driven_nodes.ensure_node_group(_MARK, _build_trail_group)
    modifier = driven_nodes.add_modifier(trail_object, "Draw On", tree)
    path_thickness = objects.thickness_of(path)
    radius = path_thickness * objects.scale_of(path)
    if not radius:
        radius = max(path.dimensions[:]) / _PATH_SIZE_PER_RADIUS
    compat.set_modifier_input(modifier, "Thickness", radius)
    if path.active_material:
        compat.set_modifier_input(modifier, "Material", path.active_material)
    driven_nodes.drive_input(modifier, "Drawn", traveller, DISTANCE)

    if path_thickness and not (path.hide_render or path.library):  # the path's tube would cover the trail
        trail_object[_MARK].update({"hides": path, "display": path.display_type})
        path.hide_render = True
        path.display_type = "WIRE"
    return trail_object


def _remove_trail_object(trail_object: bpy.types.Object) -> None:
    if hidden_path := trail_object[_MARK].get("hides"):
        hidden_path.hide_render = False
        hidden_path.display_type = trail_object[_MARK]["display"]
    for modifier in of_kind(trail_object.modifiers, bpy.types.NodesModifier):
        if modifier.node_group and has_property(modifier.node_group, _MARK):
            driven_nodes.remove_modifier(trail_object, modifier)
    discard_with_data(trail_object)


def put_trail(traveller: bpy.types.Object, trail: Trail | None) -> None:
    """Create or update the traveller's trail object. With None, remove it."""
    trail_object = _find_trail_object(traveller)
    if trail:
        mesh = mesh_data(trail_object or _new_trail_object(traveller, trail.path))
        mesh.clear_geometry()
        bulk.put_geometry(mesh, trail.points, trail.edges)
        bulk.put_attribute(mesh, _DISTANCE_ATTRIBUTE, trail.distances)
        bulk.put_attribute(mesh, RADIUS, np.ones(len(trail.points)))
    elif trail_object:
        _remove_trail_object(trail_object)
