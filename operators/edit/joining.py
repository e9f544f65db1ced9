"""Operators that relate shapes to each other: join, match, and cut where they cross."""

from collections.abc import Iterable

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty

from ... import geometry
from ...geometry import Curve
from ...geometry.arrays import norm, transformed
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


def _independent(context: bpy.types.Context) -> list[bpy.types.Object]:
    selected = shape_objects(context)
    if len({obj.data for obj in selected}) < len(selected):
        raise SceneError("Linked duplicates would change together; make them single users first")
    return selected


def _chosen_parts(context: bpy.types.Context, obj: bpy.types.Object) -> list[Part]:
    return [part for part in parts_of(obj, contents(obj).items, in_edit_mode(context)) if part]


def _omissions(objects: list[bpy.types.Object]) -> list[str]:
    """These tools change the stored control points, and so go by those."""
    return [note for obj in objects for note in omission_notes(obj, evaluated=False)]


class Join(Edit):
    """Join the selected curves end to end into one, and gather all selected shapes in the active object"""

    bl_idname = "splinewright.join"
    bl_label = "Join"
    needs = 2
    idle = "Select at least two open curves, or two objects"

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
        targets = shape_objects(context)
        distance = self.distance if self.connect else None
        if in_edit_mode(context):
            return self.conclude(connect_selected(targets, distance))
        notes = [note for donor in targets[1:] for note in omission_notes(donor)]
        outcome = gather(targets[0], targets[1:], distance)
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

    def shown(self) -> Iterable[str]:
        return ["continuity", *["swap"] * (not self.object_name)]

    def run(self, context: bpy.types.Context) -> str | None:
        if self.object_name:
            obj, _ = self.clicked(context, self.object_name, self.shape_index)
            target, target_shape = self.clicked(context, self.target_name, self.target_index)
            goal = into_space_of(obj, target, target_shape)
            self.warn(_omissions([obj, target]))
            return self.replace(
                obj, lambda shape: geometry.match(shape, goal, self.continuity, self.side, self.target_side)
            )
        selected = _independent(context)
        sides = [parts for obj in selected if (parts := _chosen_parts(context, obj))]
        if len(sides) == 1 and len(sides[0]) == 2:
            sides = [[part] for part in sides[0]]
        if len(sides) < 2:
            raise SceneError("Select two objects, or two splines or patches of one")
        targets, *others = sides[1::-1] if self.swap else sides
        self.warn(_omissions(selected))
        pairs = [_closest(side, targets) for side in others]

        def plan(part: Part) -> Recipe | None:
            for source, target in pairs:
                if source.obj == part.obj and np.array_equal(
                    source.shape.homogeneous, part.shape.homogeneous
                ):
                    return lambda shape, to=target: geometry.match(
                        shape, into_space_of(part.obj, to.obj, to.shape), self.continuity
                    )  # type: ignore[misc]
            return None

        return self.conclude(edit_parts([source.obj for source, _ in pairs], plan, False))


def _closest(candidates: list[Part], targets: list[Part]) -> tuple[Part, Part]:
    """By the gaps to the target from a curve's nearest control point, or from a patch's nearest three."""
    ours, theirs = (
        [transformed(flat_points(part.shape), part.matrix) for part in parts]
        for parts in (candidates, targets)
    )
    points, best = np.concatenate(ours), (np.inf, 0, 0)
    for target, net in enumerate(theirs):
        gaps = norm(net[nearest_points(net, points)] - points)
        for number, own in enumerate(np.split(gaps, np.cumsum(list(map(len, ours)))[:-1])):
            counted = 1 if isinstance(candidates[number].shape, Curve) else 3
            best = min(best, (np.sort(own)[:counted].sum(), number, target))
    return candidates[best[1]], targets[best[2]]


class CutAtCrossings(Edit):
    """Cut the selected curves wherever they cross each other or themselves"""

    bl_idname = "splinewright.cut_at_crossings"
    bl_label = "Cut at Crossings"
    kinds = (Curve,)
    idle = "The curves do not cross; if they only pass close by, raise the tolerance"

    tolerance: tolerance_property("Curves that come this close count as crossing")

    def run(self, context: bpy.types.Context) -> str | None:
        selected = _independent(context)
        parts = [
            part for obj in selected for part in _chosen_parts(context, obj) if isinstance(part.shape, Curve)
        ]
        if not parts:
            raise SceneError("Select some curves first")
        self.warn(_omissions(selected))
        curves = [expect(part.shape, Curve).transform(part.matrix) for part in parts]
        found = geometry.crossings(curves, self.tolerance or 10 * weld_distance(curves))
        cuts = {(part.obj, part.shape.homogeneous.tobytes()): t for part, t in zip(parts, found, strict=True)}

        def plan(part: Part) -> Recipe | None:
            t = cuts.get((part.obj, part.shape.homogeneous.tobytes()))
            return None if t is None else lambda curve: geometry.split_at(curve, t)

        return self.conclude(edit_parts(selected, plan, True))

    def summary(self, outcome: Outcome) -> str:
        pieces = sum(len(change.new) for change in outcome.changes)
        return f"Cut {len(outcome.changes)} curve(s) into {pieces} pieces"


CLASSES = (Join, Match, CutAtCrossings)
