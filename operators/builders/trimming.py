"""Trim and split patches, with a click on the piece that should go."""

import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple, cast

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatVectorProperty, StringProperty
from mathutils.bvhtree import BVHTree

from ... import geometry
from ...geometry import Curve, GeometryError, Surface, Triangle, Trimmed
from ...geometry.arrays import Array, unit
from ...geometry.construction.trimmed.trimming import CutPatches, Look
from ...geometry.planar.planes import Plane
from ...geometry.shapes.kinds import AnyPatch, size_of
from ...scene import SceneError
from ...scene.blender.access import Property, Status, of_kind, window_manager
from ...scene.building.sources import Source, Sources
from ...scene.modelling.editing import Outcome
from ...scene.storage.items import Recipe
from ...scene.storage.selection import Part
from ..common.base import Edit
from ..common.feedback import NET, PREVIEW, Mark, segments_of, set_hints, show_marks
from ..common.pointing import CANCEL, CONFIRM, NAVIGATION, View
from .builder import Build, Builder

_GOING = (1.0, 0.25, 0.25, 1.0)
_PLANE_SIZES = 1.5  # how far a cutting plane reaches, in sizes of the patches


def along_property() -> Property:
    return EnumProperty(
        name="Along",
        description="The way in which curves are projected, or that a cutting plane faces",
        items=(
            ("AUTO", "Auto", "Square to a flat curve; Z for a plane"),
            ("VIEW", "View", "The way in which you looked when you pressed the button"),
            *((axis, axis, "") for axis in "XYZ"),
        ),
        options={"SKIP_SAVE"},
    )


class Projecting(Builder):
    along: along_property()
    view: FloatVectorProperty(
        name="View",
        description="The direction of the view",
        default=(0, 0, 1),
        options={"HIDDEN", "SKIP_SAVE"},
    )

    def direction(self) -> Array | None:
        return {"AUTO": None, "VIEW": np.array(self.view), **dict(zip("XYZ", np.eye(3), strict=True))}[
            self.along
        ]

    def note_view(self, context: bpy.types.Context, is_set: Callable[[str], bool]) -> None:
        """Looking straight along an axis, as one does to draw a cutter, is taken to mean the view."""
        with suppress(SceneError):
            camera = View(context).camera
            self.view = camera.view_matrix[2][:3]
            if not is_set("along") and not camera.is_perspective:
                self.along = "VIEW"


def patches_of(sources: Sources, source: Source) -> list[AnyPatch]:
    return [shape for shape in sources.shapes_of(source) if not isinstance(shape, Curve)]


class SplitPatches(Projecting):
    """Cut the active patches up by the other selected curves or patches, or by a plane at the cursor"""

    bl_idname = "splinewright.split_patches"
    bl_label = "Split Patches"
    product = "Split"
    kinds = (Surface, Triangle, Trimmed)

    both: BoolProperty(name="Cut Both", description="Also cut the other patches by the active ones")

    def shown(self) -> Iterable[str]:
        return ["along", "both"]

    def replaced(self, sources: Sources) -> list[Source]:
        with_patches = [source for source in sources.members if patches_of(sources, source)]
        return with_patches[: None if self.both else 1]

    def cuts(self, sources: Sources) -> list[CutPatches]:
        """One for each object that is cut."""
        if not (subjects := self.replaced(sources)):
            raise SceneError("Select the cutters, and then the patch to cut")
        found = []
        for subject in subjects:
            patches = patches_of(sources, subject)
            others = [
                shape
                for source in sources.members
                if source != subject
                for shape in sources.shapes_of(source)
            ]
            cutters = (
                others or of_kind(sources.shapes_of(subject), Curve) or [self._plane(sources.cursor, patches)]
            )
            found.append(CutPatches(patches, cutters, self.direction()))
        return found

    def _plane(self, point: Array, patches: list[AnyPatch]) -> Surface:
        normal = self.direction()
        plane = Plane.facing(point, np.eye(3)[2] if normal is None else unit(normal))
        middle = plane.flat(patches[0].points.reshape(-1, 3)[0])
        return Surface(
            plane.placed(middle + _PLANE_SIZES * size_of(patches) * (2 * np.indices((2, 2)).T - 1)), 1
        )

    def shapes(self, sources: Sources) -> list[AnyPatch]:
        return [patch for pieces in self.cuts(sources) for _, patch in pieces.without(np.empty(0, int))]


class _Clickable(NamedTuple):
    cut: int
    label: int
    tree: BVHTree
    edges: Array


class ClickPieces(Build):
    """Asks which pieces should go."""

    if TYPE_CHECKING:
        remove: str
        clicked: str

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if self.properties.is_property_set("remove") or not context.area:
            return super().invoke(context, event)
        self.prepare(context)
        try:
            self._view, self._cuts = View(context), cast(Trim, self).cuts(self.sources(context))
            self._pieces = [
                _clickable(number, pieces, label)
                for number, pieces in enumerate(self._cuts)
                for label in np.unique(pieces.labels).tolist()
            ]
        except (SceneError, GeometryError) as error:
            return self.refuse(str(error))
        self._chosen = dict[int, Array]()
        self._show(context, None)
        window_manager().modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def _under(self, event: bpy.types.Event) -> tuple[int, Array] | None:
        origin, way = self._view.ray(self._view.pixel(event))
        hits = [
            (piece.tree.ray_cast(origin.tolist(), way.tolist()), place)
            for place, piece in enumerate(self._pieces)
        ]
        found = sorted((hit[3], place, hit[0][:]) for hit, place in hits if hit[0] is not None)
        # Behind one that is to go, the next can be reached.
        free = [(place, np.array(point)) for _, place, point in found if place not in self._chosen]
        return free[0] if free else None

    def _show(self, context: bpy.types.Context, near: int | None) -> None:
        set_hints(
            context, "Click: the piece that should go    Shift+click: several    Enter: done    Esc: cancel"
        )
        colours = [
            _GOING if place in self._chosen else PREVIEW if place == near else NET
            for place in range(len(self._pieces))
        ]
        marks = [
            Mark(piece.edges, colour, 1.5 if colour is NET else 4)
            for piece, colour in zip(self._pieces, colours, strict=True)
        ]
        show_marks(sorted(marks, key=lambda mark: mark.size))

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if event.type in NAVIGATION:
            return {"PASS_THROUGH"}
        if event.value == "PRESS" and event.type in CANCEL:
            set_hints(context, None)
            return {"CANCELLED"}
        under, pressed = self._under(event), event.value == "PRESS" and event.type in CONFIRM
        clicked = pressed and event.type == "LEFTMOUSE"
        if clicked and under:
            self._chosen[under[0]] = under[1]
        if not pressed or (clicked and (event.shift or not under)):
            self._show(context, under[0] if under else None)
            return {"RUNNING_MODAL"}
        set_hints(context, None)
        pieces = [(self._pieces[place], point) for place, point in self._chosen.items()]
        self.clicked = json.dumps(
            [[piece.cut, *point, *self._cuts[piece.cut].looks[piece.label]] for piece, point in pieces]
        )
        self.remove = "CLICKED" if pieces else "SMALLER"
        return self.execute(context)


def _clickable(cut: int, pieces: CutPatches, label: int) -> _Clickable:
    cells = [cell for cell, own in zip(pieces.cells, pieces.labels, strict=True) if own == label]
    mesh = geometry.tessellate(cells, resolution=8)
    tree = cast(BVHTree, BVHTree.FromPolygons(mesh.vertices.tolist(), mesh.triangles.tolist()))
    return _Clickable(
        cut, label, tree, np.concatenate([np.empty((0, 2, 3)), *map(segments_of, geometry.open_edges(cells))])
    )


class Trim(SplitPatches):
    """Cut the active patches by the other selected curves or patches, or a plane, and take pieces away"""

    bl_idname = "splinewright.trim"
    bl_label = "Trim"
    product = "Trimmed"
    runner = ClickPieces

    remove: EnumProperty(
        name="Remove",
        description="Which pieces go",
        items=(
            ("SMALLER", "All but the Largest", "Keep only the largest piece"),
            ("CLICKED", "Clicked", "Those that you clicked, also after the cutters have moved"),
            ("CURSOR", "At the Cursor", "The one nearest to where the 3D cursor was"),
        ),
        options={"SKIP_SAVE"},
    )
    invert: BoolProperty(
        name="Keep Those Instead", description="Take the other pieces away", options={"SKIP_SAVE"}
    )
    clicked: StringProperty(
        name="Clicked",
        description="Where the pieces were, and what they looked like",
        options={"HIDDEN", "SKIP_SAVE"},
    )

    def shown(self) -> Iterable[str]:
        return [*super().shown(), "remove", "invert"]

    def _going(self, number: int, pieces: CutPatches, cursor: Array) -> Array:
        labels = np.unique(pieces.labels)
        if self.remove == "SMALLER":
            gone = labels[labels != pieces.largest]
        elif self.remove == "CURSOR":
            gone = pieces.nearest(cursor[None])[0]
        else:
            gone = np.array(
                [
                    pieces.most_like(row[1:4], Look(*row[4:]))
                    for row in _clicks(self.clicked)
                    if row[0] == number
                ],
                int,
            )
        return np.setdiff1d(labels, gone) if self.invert else gone

    def shapes(self, sources: Sources) -> list[AnyPatch]:
        left = [
            patch
            for number, pieces in enumerate(self.cuts(sources))
            for _, patch in pieces.without(self._going(number, pieces, sources.cursor))
        ]
        if not left:
            raise SceneError("That would remove every piece")
        return left


def _clicks(text: str) -> Array:
    with suppress(ValueError, TypeError):
        if len(rows := np.array(json.loads(text), float).reshape(-1, 6)):
            return rows
    raise SceneError("No piece has been clicked; choose another way to say which go")


class Untrim(Edit):
    """Give trimmed patches their whole surface back"""

    bl_idname = "splinewright.untrim"
    bl_label = "Untrim"
    kinds = (Trimmed,)

    def plan(self, part: Part) -> Recipe:
        return lambda face: face.surface

    def summary(self, outcome: Outcome) -> str:
        return f"Untrimmed {len(outcome.changes)} patch(es)"


BUILDERS = (Trim, SplitPatches)
CLASSES = (Untrim,)
