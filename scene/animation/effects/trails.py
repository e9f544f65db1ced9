"""Draw on: an object of its own, with a tube that grows behind the traveller."""

import bpy
import numpy as np

from ....geometry import checks
from ....geometry.arrays import running_total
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

_MARK, _REACHED = "splinewright_trail", "reached"
_THINNESS = 150  # a path without thickness is this many times the size of its trail's radius
_MOST_POINTS = 200_000


class Trail:
    """Where the traveller goes for the first time, and the distance at which it gets to each point."""

    def __init__(self, played: Playback, path: bpy.types.Object) -> None:
        reached, first = running_total(played.steps), played.plans[0]
        fresh = np.append(True, np.diff(np.maximum.accumulate(reached)) > 1e-7 * np.ptp(reached))
        jumps = np.append(False, played.leaps(played.fine))
        fresh |= jumps
        if len(played.plans) == 1 and first.journey.travel.repeat == "loop":  # one lap covers all there is
            lap = np.abs(first.journey.distances(played.fine) - first.journey.distances(played.fine[0]))
            fresh[1:] &= lap[:-1] < first.source.curve.length()
        chosen = np.flatnonzero(fresh)
        if len(chosen) < 2:
            raise SceneError("The traveller does not move, so there is nothing to draw on")
        checks.whole(len(chosen), "the points of a trail", 2, _MOST_POINTS * 4)
        self.points, self.reached = played.poses(played.fine[chosen]).positions, reached[chosen]
        joined = np.flatnonzero(~jumps[chosen[1:]])
        self.edges, self.path = np.column_stack([joined, joined + 1]), path


def _trail_group() -> bpy.types.NodeTree:
    inputs = {"Geometry": "Geometry", "Thickness": "Float", "Material": "Material", "Drawn": "Float"}
    nodes = NodeBuilder("Splinewright Draw On", inputs, {"Geometry": "Geometry"})
    for name in ("Thickness", "Drawn"):
        set_properties(
            nodes.interface.items_tree[name], subtype="DISTANCE", min_value=0, force_non_field=True
        )
    given, curves = nodes.inputs, nodes.call("GeometryNodeMeshToCurve", {"Mesh": nodes.inputs["Geometry"]})
    first = nodes.call("GeometryNodePointsOfCurve", {}, "Point Index")
    start = nodes.call(
        "GeometryNodeFieldAtIndex",
        {"Index": first, "Value": nodes.attribute(_REACHED, "FLOAT")},
        domain="POINT",
    )
    grown = nodes.math("SUBTRACT", given["Drawn"], start)
    waiting = nodes.math("LESS_THAN", grown, 1e-6)
    curves = nodes.call(
        "GeometryNodeDeleteGeometry", {"Geometry": curves, "Selection": waiting}, domain="CURVE"
    )
    curves = nodes.call("GeometryNodeTrimCurve", {"Curve": curves, "End": grown}, mode="LENGTH")
    tube = nodes.call(
        "GeometryNodeSetMaterial",
        {"Geometry": tubes(nodes, curves, given["Thickness"]), "Material": given["Material"]},
    )
    return nodes.finish(
        {"Geometry": nodes.switch(nodes.math("GREATER_THAN", given["Thickness"], 0), tube, curves)}
    )


def trail_of(obj: bpy.types.Object) -> bpy.types.Object | None:
    """A traveller that was duplicated alone still points at the trail of the original."""
    trail = obj[BAKED].get("trail")
    return trail if trail and trail.users_collection and trail[_MARK].get("of") == obj else None


def _new_trail(obj: bpy.types.Object, path: bpy.types.Object) -> bpy.types.Object:
    trail = bpy.data.objects.new(f"{obj.name} Trail", bpy.data.meshes.new(f"{obj.name} Trail"))
    link(trail, obj.users_collection)
    obj[BAKED]["trail"], trail[_MARK] = trail, {"of": obj}
    modifier, thickness = (
        driven_nodes.add_modifier(trail, "Draw On", driven_nodes.node_group(_MARK, _trail_group)),
        objects.thickness_of(path),
    )
    compat.set_modifier_input(
        modifier, "Thickness", thickness * objects.scale_of(path) or max(path.dimensions[:]) / _THINNESS
    )
    if path.active_material:
        compat.set_modifier_input(modifier, "Material", path.active_material)
    driven_nodes.drive(modifier, "Drawn", obj, DISTANCE)
    if thickness and not (path.hide_render or path.library):  # its own tube would hide the one that grows
        trail[_MARK].update({"hides": path, "display": path.display_type})
        path.hide_render, path.display_type = True, "WIRE"
    return trail


def put_trail(obj: bpy.types.Object, drawn: Trail | None) -> None:
    trail = trail_of(obj)
    if drawn:
        mesh = mesh_data(trail or _new_trail(obj, drawn.path))
        mesh.clear_geometry()
        bulk.put_geometry(mesh, drawn.points, drawn.edges)
        bulk.put_attribute(mesh, _REACHED, drawn.reached)
        bulk.put_attribute(mesh, RADIUS, np.ones(len(drawn.points)))
    elif trail:
        if path := trail[_MARK].get("hides"):
            path.hide_render, path.display_type = False, trail[_MARK]["display"]
        for modifier in of_kind(trail.modifiers, bpy.types.NodesModifier):
            if modifier.node_group and has_property(modifier.node_group, _MARK):
                driven_nodes.remove_modifier(trail, modifier)
        discard_with_data(trail)
