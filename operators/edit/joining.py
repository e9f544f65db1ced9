"""Operators that relate shapes to each other: join, match, and cut where they cross."""

from collections.abc import Iterable
from functools import partial

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty

from ... import geometry
from ...geometry import Curve, Shape
from ...geometry.arrays import Array, norm, transformed
from ...geometry.proximity import nearest_points
from ...geometry.shapes.kinds import expect
from ...scene import SceneError
from ...scene.modelling.editing import Outcome, edit_parts, parts_of
from ...scene.modelling.gathering import connect_selected, gather, into_space_of
from ...scene.storage.items import Recipe, flat_points
from ...scene.storage.objects import contents
from ...scene.storage.omissions import omission_notes
from ...scene.storage.precision import weld_distance
from ...scene.storage.selection import Part
from ..common.base import Edit, in_edit_mode, shape_objects, tolerance_property
from .at_side import AtSides

_CROSSING_TOLERANCE = 10  # the default, in weld distances


def _single_user_objects(context: bpy.types.Context) -> list[bpy.types.Object]:
    selected = shape_objects(context)
    if len({obj.data for obj in selected}) < len(selected):
        raise SceneError("Linked duplicates would change together; make them single users first")
    return selected


def _chosen_parts(context: bpy.types.Context, obj: bpy.types.Object) -> list[Part]:
    return [part for part in parts_of(obj, contents(obj).items, in_edit_mode(context)) if part]


def _stored_omission_notes(objects: list[bpy.types.Object]) -> list[str]:
    """Notes on what these tools ignore, as they use the stored shapes and not the evaluated ones."""
    return [note for obj in objects for note in omission_notes(obj, evaluated=False)]


class Join(Edit):
    """Join the selected curves end to end into one, and gather all selected shapes in the active object"""

    bl_idname = "splinewright.join"
    bl_label = "Join"
    needs = 2
    no_change_message = "Select at least two open curves, or two objects"

    distance: FloatProperty(
        name="Merge Distance",
        description="Ends this close are merged; a wider gap gets a straight bridge",
        default=0.001,
        min=0,
        precision=4,
        subtype="DISTANCE",
    )
    connect: BoolProperty(
        name="End to End",
        description="Connect open curves into one; otherwise only gather them",
        default=True,
    )

    def run(self, context: bpy.types.Context) -> str | None:
        objects = shape_objects(context)
        distance = self.distance if self.connect else None
        if in_edit_mode(context):
            return self.conclude(connect_selected(objects, distance))
        active, *others = objects
        notes = [note for obj in others for note in omission_notes(obj)]
        outcome = gather(active, others, distance)
        self.warn(notes)
        return self.conclude(outcome)


class Match(AtSides):
    """Move the nearest end or edge of the other selected shapes to run smoothly into the active one"""

    bl_idname = "splinewright.match"
    bl_label = "Match"
    needs = 2
    linear = False
    prompts = ("the end or edge to move", "the end or edge for it to meet")

    continuity: EnumProperty(
        name="Smoothness",
        description="How smooth the joint becomes",
        default="G1",
        items=(
            ("G0", "Touch (G0)", "The ends meet"),
            ("G1", "Tangent (G1)", "They meet without a kink"),
            ("G2", "Curvature (G2)", "They bend alike too, so that highlights run on unbroken"),
            ("C1", "Velocity (C1)", "Curves only: the same direction and parameter speed"),
            ("C2", "Acceleration (C2)", "Curves only: the same acceleration too"),
        ),
    )
    swap: BoolProperty(name="Swap", description="Change the other one of the two instead")

    def shown_properties(self) -> Iterable[str]:
        return ["continuity"] if self.object_name else ["continuity", "swap"]

    def run(self, context: bpy.types.Context) -> str | None:
        if self.object_name:
            return self._match_clicked_sides(context)
        return self._match_selection(context)

    def _match_clicked_sides(self, context: bpy.types.Context) -> str | None:
        obj, _ = self.find_shape(context, self.object_name, self.shape_index)
        target_obj, target_shape = self.find_shape(context, self.target_name, self.target_index)
        target = into_space_of(obj, target_obj, target_shape)
        self.warn(_stored_omission_notes([obj, target_obj]))
        return self.edit_clicked_shape(
            obj, lambda shape: geometry.match(shape, target, self.continuity, self.side, self.target_side)
        )

    def _match_selection(self, context: bpy.types.Context) -> str | None:
        objects = _single_user_objects(context)
        # There is a group for each object, or for each of two shapes of one object. The first stays unmoved.
        groups = [parts for obj in objects if (parts := _chosen_parts(context, obj))]
        if len(groups) == 1 and len(groups[0]) == 2:
            groups = [[part] for part in groups[0]]
        if len(groups) < 2:
            raise SceneError("Select two objects, or two splines or patches of one")
        if self.swap:
            groups = [groups[1], groups[0]]
        targets, *moving_groups = groups
        self.warn(_stored_omission_notes(objects))
        pairs = [_closest_pair(group, targets) for group in moving_groups]

        def match_to(obj: bpy.types.Object, target: Part, shape: Shape) -> Shape:
            return geometry.match(shape, into_space_of(obj, target.obj, target.shape), self.continuity)

        def plan(part: Part) -> Recipe | None:
            for source, target in pairs:
                if source.obj != part.obj:
                    continue
                # `edit_parts` reads the shapes again, so they are recognised by their control points.
                if np.array_equal(source.shape.homogeneous, part.shape.homogeneous):
                    return partial(match_to, part.obj, target)
            return None

        return self.conclude(edit_parts([source.obj for source, _ in pairs], plan, linear=False))


def _world_control_points(part: Part) -> Array:
    return transformed(flat_points(part.shape), part.matrix)


def _closest_pair(candidates: list[Part], targets: list[Part]) -> tuple[Part, Part]:
    """The candidate and the target whose control nets are nearest to each other.

    A curve is judged by its nearest control point. A patch is judged by its nearest three, so that one with
    an edge near the target is preferred to one with only a corner there.
    """
    candidate_nets = [_world_control_points(part) for part in candidates]
    points = np.concatenate(candidate_nets)
    net_starts = np.cumsum([len(net) for net in candidate_nets])[:-1]  # of all but the first
    best = (np.inf, 0, 0)
    for target_index, target in enumerate(targets):
        target_net = _world_control_points(target)
        all_gaps = norm(target_net[nearest_points(target_net, points)] - points)
        for candidate_index, gaps in enumerate(np.split(all_gaps, net_starts)):
            point_count = 1 if isinstance(candidates[candidate_index].shape, Curve) else 3
            total_gap = np.sort(gaps)[:point_count].sum()
            best = min(best, (total_gap, candidate_index, target_index))
    _, candidate_index, target_index = best
    return candidates[candidate_index], targets[target_index]


def _part_key(part: Part) -> tuple[bpy.types.Object, bytes]:
    """Identifies a shape by its control points, so that it is recognised when its object is read again."""
    return part.obj, part.shape.homogeneous.tobytes()


class CutAtCrossings(Edit):
    """Cut the selected curves wherever they cross each other or themselves"""

    bl_idname = "splinewright.cut_at_crossings"
    bl_label = "Cut at Crossings"
    kinds = (Curve,)
    no_change_message = "The curves do not cross; if they only pass close by, raise the tolerance"

    tolerance: tolerance_property("Curves that come this close count as crossing")

    def run(self, context: bpy.types.Context) -> str | None:
        selected = _single_user_objects(context)
        chosen_parts = [part for obj in selected for part in _chosen_parts(context, obj)]
        parts = [part for part in chosen_parts if isinstance(part.shape, Curve)]
        if not parts:
            raise SceneError("Select some curves first")
        self.warn(_stored_omission_notes(selected))
        curves = [expect(part.shape, Curve).transform(part.matrix) for part in parts]
        crossings = geometry.crossings(curves, self.tolerance or _CROSSING_TOLERANCE * weld_distance(curves))
        cuts = {_part_key(part): t for part, t in zip(parts, crossings, strict=True)}

        def plan(part: Part) -> Recipe | None:
            t = cuts.get(_part_key(part))
            if t is None:
                return None
            return lambda curve: geometry.split_at(curve, t)

        return self.conclude(edit_parts(selected, plan, linear=True))

    def summary(self, outcome: Outcome) -> str:
        pieces = sum(len(change.new) for change in outcome.changes)
        return f"Cut {len(outcome.changes)} curve(s) into {pieces} pieces"


CLASSES = (Join, Match, CutAtCrossings)
