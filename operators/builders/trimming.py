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
from ...geometry import Curve, GeometryError, Shape, Surface, Triangle, Trimmed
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

_REMOVED_COLOUR = (1.0, 0.25, 0.25, 1.0)
_PLANE_SIZES = 1.5  # how far a cutting plane reaches, in sizes of the patches
_PICKING_RESOLUTION = 8  # of the meshes that clicks are tested against
_THIN_LINE = 1.5
_THICK_LINE = 4

# The columns of the table that `Trim.clicked` holds as JSON, with a row for each click.
_CLICK_CUT = 0
_CLICK_POINT = slice(1, 4)
_CLICK_LOOK = slice(4, 6)
_CLICK_COLUMNS = 6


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
    """A builder that projects curves onto patches along a chosen direction."""

    along: along_property()
    view: FloatVectorProperty(
        name="View",
        description="The direction of the view",
        default=(0, 0, 1),
        options={"HIDDEN", "SKIP_SAVE"},
    )

    def direction(self) -> Array | None:
        """None leaves the choice to the geometry."""
        if self.along == "AUTO":
            return None
        if self.along == "VIEW":
            return np.array(self.view)
        return np.eye(3)["XYZ".index(self.along)]

    def note_view(self, context: bpy.types.Context, is_set: Callable[[str], bool]) -> None:
        """Looking straight along an axis, as one does to draw a cutter, is taken to mean the view."""
        with suppress(SceneError):
            camera = View(context).camera
            self.view = camera.view_matrix[2][:3]
            if not is_set("along") and not camera.is_perspective:
                self.along = "VIEW"


def patches_of(sources: Sources, source: Source) -> list[AnyPatch]:
    return [shape for shape in sources.shapes_of(source) if not isinstance(shape, Curve)]


class _Cut(NamedTuple):
    """What the cutters make of one object."""

    pieces: CutPatches
    #: Which of the bodies of `pieces` the object is
    body: int = 0

    @property
    def labels(self) -> Array:
        return self.pieces.pieces_of(self.body)


class SplitPatches(Projecting):
    """Cut the active patches up by the other selected curves or patches, or by a plane at the cursor"""

    bl_idname = "splinewright.split_patches"
    bl_label = "Split Patches"
    product = "Split"
    kinds = (Surface, Triangle, Trimmed)

    both: BoolProperty(name="Cut Both", description="Also cut the other patches by the active ones")

    def shown_properties(self) -> Iterable[str]:
        return ["along", "both"]

    def replaced(self, sources: Sources) -> list[Source]:
        with_patches = [source for source in sources.members if patches_of(sources, source)]
        return with_patches if self.both else with_patches[:1]

    def cuts(self, sources: Sources) -> list[_Cut]:
        """One for each object that is cut."""
        subjects = self.replaced(sources)
        if not subjects:
            raise SceneError("Select the cutters, and then the patch to cut")
        if len(subjects) > 1 and not any(of_kind(sources.shapes_of(subject), Curve) for subject in subjects):
            # Cut together, the objects get the very same edges.
            by_subject = [patches_of(sources, subject) for subject in subjects]
            bodies = [body for body, patches in enumerate(by_subject) for _ in patches]
            patches = [patch for patches in by_subject for patch in patches]
            others = [
                shape
                for source in sources.members
                if source not in subjects
                for shape in sources.shapes_of(source)
            ]
            pieces = CutPatches(patches, [*patches, *others], self.direction(), bodies)
            return [_Cut(pieces, body) for body in range(len(subjects))]
        cuts = []
        for subject in subjects:
            patches = patches_of(sources, subject)
            cutters = self._cutters(sources, subject, patches)
            cuts.append(_Cut(CutPatches(patches, cutters, self.direction())))
        return cuts

    def _cutters(self, sources: Sources, subject: Source, patches: list[AnyPatch]) -> list[Shape]:
        """The shapes of the other sources, or else the subject's curves, or else a plane at the cursor."""
        others = [source for source in sources.members if source != subject]
        cutters = [shape for source in others for shape in sources.shapes_of(source)]
        if not cutters:
            cutters += of_kind(sources.shapes_of(subject), Curve)
        if not cutters:
            cutters.append(self._cutting_plane(sources.cursor, patches))
        return cutters

    def _cutting_plane(self, point: Array, patches: list[AnyPatch]) -> Surface:
        """A square in the plane through the point, large enough to cut all the patches."""
        direction = self.direction()
        normal = np.eye(3)[2] if direction is None else unit(direction)
        plane = Plane.from_normal(point, normal)
        centre = plane.to_plane(patches[0].points.reshape(-1, 3)[0])
        square = np.array([[(-1, -1), (1, -1)], [(-1, 1), (1, 1)]])
        return Surface(plane.to_space(centre + _PLANE_SIZES * size_of(patches) * square), 1)

    def shapes(self, sources: Sources) -> list[AnyPatch]:
        return [
            patch for cut in self.cuts(sources) for patch in cut.pieces.without(np.empty(0, int), cut.body)
        ]


class _ClickablePiece(NamedTuple):
    #: An index into the result of `SplitPatches.cuts`
    cut: int
    #: The piece's label within that cut
    label: int
    tree: BVHTree
    #: (n, 2, 3) the ends of the line segments that draw its boundary
    edges: Array


class ClickPieces(Build):
    """Lets the artist click the pieces to remove, and then runs the builder."""

    if TYPE_CHECKING:
        remove: str
        clicked: str

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if self.properties.is_property_set("remove") or not context.area:
            return super().invoke(context, event)
        self.prepare(context)
        try:
            self._view = View(context)
            self._cuts = cast(Trim, self).cuts(self.sources(context))
            self._pieces = [
                _clickable_piece(number, cut.pieces, label)
                for number, cut in enumerate(self._cuts)
                for label in cut.labels.tolist()
            ]
        except (SceneError, GeometryError) as error:
            return self.refuse(str(error))
        #: By index into `_pieces`: the (3,) point at which that piece was clicked
        self._chosen = dict[int, Array]()
        self._draw_pieces(context, None)
        window_manager().modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def _piece_under_mouse(self, event: bpy.types.Event) -> tuple[int, Array] | None:
        """The index of the nearest piece under the mouse that is not chosen yet, and the point on it."""
        origin, direction = self._view.ray(self._view.pixel(event))
        hits = []
        for index, piece in enumerate(self._pieces):
            if index in self._chosen:  # so that a piece behind it can be reached
                continue
            point, _normal, _face, distance = piece.tree.ray_cast(origin.tolist(), direction.tolist())
            if point is not None:
                hits.append((distance, index, point[:]))
        if not hits:
            return None
        _, index, nearest_point = min(hits)
        return index, np.array(nearest_point)

    def _draw_pieces(self, context: bpy.types.Context, hovered: int | None) -> None:
        set_hints(
            context, "Click: the piece that should go    Shift+click: several    Enter: done    Esc: cancel"
        )
        marks = []
        for index, piece in enumerate(self._pieces):
            if index in self._chosen:
                marks.append(Mark(piece.edges, _REMOVED_COLOUR, _THICK_LINE))
            elif index == hovered:
                marks.append(Mark(piece.edges, PREVIEW, _THICK_LINE))
            else:
                marks.append(Mark(piece.edges, NET, _THIN_LINE))
        # Thick lines are drawn last, on top.
        show_marks(sorted(marks, key=lambda mark: mark.size))

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if event.type in NAVIGATION:
            return {"PASS_THROUGH"}
        if event.value == "PRESS" and event.type in CANCEL:
            set_hints(context, None)
            return {"CANCELLED"}
        hit = self._piece_under_mouse(event)
        confirmed = event.value == "PRESS" and event.type in CONFIRM
        clicked = confirmed and event.type == "LEFTMOUSE"
        hovered = None
        if hit:
            hovered, point = hit
            if clicked:
                self._chosen[hovered] = point
        if not confirmed or (clicked and (event.shift or not hit)):
            self._draw_pieces(context, hovered)
            return {"RUNNING_MODAL"}
        set_hints(context, None)
        self.clicked = self._clicks_as_json()
        self.remove = "CLICKED" if self._chosen else "SMALLER"
        return self.execute(context)

    def _clicks_as_json(self) -> str:
        rows = []
        for index, point in self._chosen.items():
            piece = self._pieces[index]
            look = self._cuts[piece.cut].pieces.looks[piece.label]
            rows.append([piece.cut, *point, *look])
        return json.dumps(rows)


def _clickable_piece(cut: int, pieces: CutPatches, label: int) -> _ClickablePiece:
    cells = [
        cell for cell, cell_label in zip(pieces.cells, pieces.labels, strict=True) if cell_label == label
    ]
    mesh = geometry.tessellate(cells, resolution=_PICKING_RESOLUTION)
    tree = cast(BVHTree, BVHTree.FromPolygons(mesh.vertices.tolist(), mesh.triangles.tolist()))
    segments = [segments_of(edge) for edge in geometry.open_edges(cells)]
    return _ClickablePiece(cut, label, tree, np.concatenate([np.empty((0, 2, 3)), *segments]))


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

    def shown_properties(self) -> Iterable[str]:
        return [*super().shown_properties(), "remove", "invert"]

    def _labels_to_remove(self, number: int, cut: _Cut, cursor: Array) -> Array:
        pieces, labels = cut.pieces, cut.labels
        if self.remove == "SMALLER":
            chosen = labels[labels != pieces.largest(labels)]
        elif self.remove == "CURSOR":
            chosen = pieces.nearest(cursor[None], labels)[0]
        else:
            clicks = [click for click in _parse_clicks(self.clicked) if click[_CLICK_CUT] == number]
            matches = [
                pieces.most_like(click[_CLICK_POINT], Look(*click[_CLICK_LOOK]), labels) for click in clicks
            ]
            chosen = np.array(matches, int)
        return np.setdiff1d(labels, chosen) if self.invert else chosen

    def shapes(self, sources: Sources) -> list[AnyPatch]:
        remaining = []
        for number, cut in enumerate(self.cuts(sources)):
            remaining += cut.pieces.without(self._labels_to_remove(number, cut, sources.cursor), cut.body)
        if not remaining:
            raise SceneError("That would remove every piece")
        return remaining


def _parse_clicks(text: str) -> Array:
    with suppress(ValueError, TypeError):
        clicks = np.array(json.loads(text), float).reshape(-1, _CLICK_COLUMNS)
        if len(clicks):
            return clicks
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
