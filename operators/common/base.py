"""What all operators share: choosing objects, saying why not, reporting and cancelling."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, ClassVar

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty

from ...formats import FormatError
from ...geometry import Curve, GeometryError, Shape, Surface, Triangle, Trimmed
from ...geometry.arrays import Array, norm, transformed
from ...geometry.limits import TOUCHING
from ...geometry.proximity import nearest_points
from ...geometry.shapes.axis import bases_of, basis_of
from ...geometry.shapes.kinds import PLURALS
from ...geometry.shapes.surface import axis_indices
from ...scene import SceneError, can_read, has_shapes
from ...scene.blender.access import (
    Property,
    Status,
    current_layer,
    current_scene,
    of_kind,
    present,
    set_properties,
    shape_data,
    window_manager,
)
from ...scene.blender.bulk import matrix_of
from ...scene.blender.following import refresh_paused
from ...scene.blender.properties import plain_values
from ...scene.modelling.editing import Change, Outcome, edit_parts
from ...scene.modelling.symmetry import restore_symmetry
from ...scene.storage.items import Recipe, flat_points, net_edges
from ...scene.storage.selection import Part
from ...scene.storage.summary import ShapeCounts, points_of, summarise
from ...scene.versions import is_from_newer_release, newer_release_message
from .effort import LongWaitError, NetSize, check_sizes, with_way_out
from .feedback import ADDED, NET, Mark, set_hints, show_marks

ALL_KINDS = (Curve, Surface, Triangle, Trimmed)
_SECONDS_SHOWN, _MOST_SHOWN = 2.5, 300
_DIRECTIONS = (
    ("BOTH", "Both", "On surfaces, work in both directions"),
    ("U", "U", "On surfaces, work along U"),
    ("V", "V", "On surfaces, work along V"),
)


def direction_property(both: bool = True) -> Property:
    return EnumProperty(
        name="Direction", description="The direction on a surface", items=_DIRECTIONS[not both :]
    )


def tolerance_property(description: str, **more: Any) -> Property:
    return FloatProperty(
        **more,
        name="Tolerance",
        description=f"{description}. Zero picks one that suits the size",
        min=0,
        step=0.1,  # type: ignore[arg-type]  # Blender takes a float
        precision=5,
        subtype="DISTANCE",
    )


def rule_property() -> Property:
    return EnumProperty(
        name="Inside",
        description="What closed curves enclose",
        items=(
            ("NESTED", "Nested", "A curve wholly inside another is a hole, and overlaps count once"),
            ("NON_ZERO", "By Direction", "A curve that runs the other way is a hole, as in fonts"),
            ("EVEN_ODD", "Even-Odd", "Every outline that is crossed changes between inside and outside"),
        ),
    )


def from_key_property() -> Property:
    return BoolProperty(
        name="From a Key",
        description="Leave the key to Blender unless only sound spline objects are being edited",
        options={"HIDDEN", "SKIP_SAVE"},
    )


def share_property(name: str, description: str, default: float) -> Property:
    return FloatProperty(name=name, description=description, default=default, min=0, max=1, subtype="FACTOR")


def by_name(obj: bpy.types.Object) -> list[int | str]:
    """A sort key under which Car2 comes before Car10."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split("([0-9]+)", obj.name))]


def in_edit_mode(context: bpy.types.Context) -> bool:
    return context.mode.startswith("EDIT")


def working_objects(context: bpy.types.Context) -> list[bpy.types.Object]:
    """The objects being edited, or else the selected ones; the active one first."""
    active, objects = current_layer().objects.active, current_layer().objects
    found = list(context.objects_in_mode) if in_edit_mode(context) else list(objects.selected)
    return sorted(found or of_kind([active], bpy.types.Object), key=lambda obj: obj != active)


def shape_objects(context: bpy.types.Context) -> list[bpy.types.Object]:
    return [obj for obj in working_objects(context) if has_shapes(obj)]


def clicked_object(context: bpy.types.Context, name: str) -> bpy.types.Object:
    """The one that a click has named, or else the first that is being worked on."""
    candidates = [*of_kind([bpy.data.objects.get(name)], bpy.types.Object), *shape_objects(context)]
    if not candidates:
        raise SceneError("Select a curve, a surface or a spline object")
    return candidates[0]


def readable_objects(context: bpy.types.Context) -> list[bpy.types.Object]:
    """Also the texts and Curves objects, which can be worked from but not on."""
    return [obj for obj in working_objects(context) if can_read(obj)]


def leave_edit_mode(context: bpy.types.Context) -> None:
    """Undo in Edit Mode cannot take a new object away again, so making one leaves that mode."""
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")


def cursor_in(part: Part) -> Array:
    """The 3D cursor in the object's own space."""
    return (np.linalg.pinv(part.matrix) @ [*current_scene().cursor.location[:], 1])[:3]


def parameter_at(shape: Shape, axis: int, share: float) -> float:
    """Properties are 32-bit, so a share that means a knot must be helped onto it."""
    basis = basis_of(shape, axis)
    return float(basis.snap(basis.start + share * basis.width, 1e-6 * basis.width))


def with_room(shape: Shape, axis: int, t: float) -> float:
    """The parameter itself, or if no more knots fit there, the middle of the span beside it."""
    basis = basis_of(shape, axis)
    t = float(basis.snap(t, 1e-6 * basis.width))
    if basis.multiplicity(t) < basis.degree:
        return t
    return float(basis.breaks[min(basis.breaks.searchsorted(t), len(basis.breaks) - 2) :][:2].mean())


def along(shape: Shape, axis: int | None) -> dict[str, Any]:
    """The axis as a keyword argument, for the shapes that take one."""
    return {"axis": axis} if isinstance(shape, Surface | Trimmed) else {}


@contextmanager
def progress_bar(context: bpy.types.Context) -> Iterator[Callable[[float], None]]:
    window_manager().progress_begin(0, 1)
    try:
        yield window_manager().progress_update
    finally:
        window_manager().progress_end()


class Operator(bpy.types.Operator):
    """`run` does the work and returns what to say. Bad input is reported, and cancels."""

    bl_options = {"REGISTER", "UNDO"}
    #: Whether it leaves the shapes that it is given as they are, and so takes a text too.
    reads_only = False
    #: The kinds of shape that it works on, and how many of those it needs at the least.
    kinds: ClassVar[tuple[type, ...]] = ALL_KINDS
    needs = 0
    #: Whether it shows its settings in a dialog before it runs.
    has_dialog = False
    #: False if it only adds objects.
    uses_selection = True
    _needs_leave = False

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        """Why the button is greyed, or None."""
        found = readable_objects(context) if cls.reads_only else shape_objects(context)
        return None if found else "Select a curve, a surface or a spline object"

    @classmethod
    def offered(cls, context: bpy.types.Context, held: ShapeCounts) -> bool:
        """Whether the sidebar has a button for it: only if it could do something with the selection."""
        return not cls.unavailable(context) and (not cls.needs or held.count(*cls.kinds) >= cls.needs)

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        usable = context.mode == "OBJECT" or in_edit_mode(context)
        reason = cls.unavailable(context) if usable else "Switch to Object Mode or Edit Mode"
        if not reason and cls.uses_selection:
            newer = next(filter(is_from_newer_release, working_objects(context)), None)
            reason = newer_release_message(newer) if newer else None
        if reason:
            cls.poll_message_set(reason)
        return not reason

    def run(self, context: bpy.types.Context) -> str | None:
        raise NotImplementedError

    def execute(self, context: bpy.types.Context) -> Status:
        try:
            message = self._run_with_fallback(context)
        except LongWaitError as error:
            return self._ask_to_wait(str(error))
        except (GeometryError, FormatError, SceneError) as error:
            return self.refuse(with_way_out(error))
        if message:
            self.report({"INFO"}, message)
        return {"FINISHED"}

    def cancel(self, context: bpy.types.Context) -> None:
        """Blender ends a running tool this way when a file is opened or the window is closed."""
        set_hints(context, None)

    def _run_with_fallback(self, context: bpy.types.Context) -> str | None:
        """Blender remembers a button's settings, and a refusal leaves no panel in which to change them.

        So that it never leaves the button dead, a refusal is followed by a try with the defaults.
        """
        remembered = [] if self.has_dialog or self.options.is_repeat else self._remembered()
        try:
            return self.run(context)
        except (GeometryError, SceneError) as error:
            if not remembered:
                raise
            for name in remembered:
                self.properties.property_unset(name)
            try:
                message = self.run(context)
            except (GeometryError, SceneError):
                raise error from None
            self.warn([f"The last settings do not work here, so the defaults were used: {error}"])
            return message

    def _remembered(self) -> list[str]:
        """The properties that have their values from the last use. Blender calls those ghosts."""
        is_set = self.properties.is_property_set
        names = [prop.identifier for prop in self.properties.bl_rna.properties[1:]]
        return [name for name in names if is_set(name, ghost=False) and not is_set(name)]

    def _ask_to_wait(self, reason: str) -> Status:
        """The redo panel gains a box to tick. A first press has no such panel, so it gets a menu."""
        if self.options.is_repeat or bpy.app.background:
            self._needs_leave = True
            return self.refuse(f"{reason}. Allow Long Wait goes on")
        idname = self.bl_idname
        names = [prop.identifier for prop in self.properties.bl_rna.properties[1:]]
        given = [name for name in names if self.properties.is_property_set(name, ghost=False)]
        values = plain_values(self.properties, given) | {"huge": True}

        def draw(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
            layout = present(menu.layout)
            layout.operator_context = "INVOKE_DEFAULT"
            set_properties(layout.operator(idname, text="Allow Long Wait"), **values)

        window_manager().popup_menu(draw, title=reason, icon="TIME")
        return {"CANCELLED"}

    def refuse(self, reason: str) -> Status:
        names_a_file = re.match(r"[^:]*\.\w+: ", reason)
        self.report({"ERROR"}, reason if names_a_file else reason[:1].upper() + reason[1:])
        return {"CANCELLED"}

    def warn(self, notes: Iterable[str]) -> None:
        for note in dict.fromkeys(notes):
            self.report({"WARNING"}, note)

    def for_each(self, objects: list[bpy.types.Object], work: Callable[[bpy.types.Object], None]) -> None:
        """Objects that refuse are reported and skipped; if all do, that is an error."""
        errors = []
        for obj in objects:
            try:
                work(obj)
            except (SceneError, GeometryError) as error:
                errors.append(error)
        if len(errors) == len(objects):
            raise errors[0]
        self.warn(map(with_way_out, errors))

    def shown(self) -> Iterable[str]:
        """The properties for the redo panel. Override this to hide those that have no effect."""
        return [prop.identifier for prop in self.properties.bl_rna.properties[1:] if not prop.is_hidden]

    def draw(self, context: bpy.types.Context) -> None:
        layout = present(self.layout)
        layout.use_property_split, layout.use_property_decorate = True, False
        names = list(self.shown())
        if "huge" not in names and (self._needs_leave or getattr(self, "huge", False)):
            names.append("huge")
        for name in names:
            self.draw_property(layout, name)

    def draw_property(self, layout: bpy.types.UILayout, name: str) -> None:
        layout.prop(self, name)


class Edit(Operator):
    """Changes shapes in place. `plan` gives the recipe for one shape, or None to leave it."""

    if TYPE_CHECKING:  # the operators that use these declare them
        direction: str
        tolerance: float

    kinds: ClassVar[tuple[type, ...]] = (Curve, Surface, Triangle)
    linear = True
    needs = 1
    #: What to say when there were shapes to work on, but none changed.
    idle = "There was nothing to change"

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        objects = shape_objects(context)
        if objects and all(shape_data(obj).library or shape_data(obj).override_library for obj in objects):
            return "Data from a library cannot be edited; make it local first"
        return super().unavailable(context)

    def plan(self, part: Part) -> Recipe | None:
        raise NotImplementedError

    def coming_axis(self, part: Part, axis: int) -> tuple[int, int] | None:
        """For an edit that can make a shape far larger: its points and its degree along this axis."""
        return None

    def _check_sizes(self, parts: list[Part]) -> None:
        sizes = []
        for part in parts:
            bases = bases_of(part.shape) if isinstance(part.shape, self.kinds) else ()
            coming = [self.coming_axis(part, axis) for axis in range(len(bases))]
            if any(coming):
                axes = [own or (basis.count, basis.degree) for own, basis in zip(coming, bases, strict=True)]
                sizes.append(NetSize(*zip(*axes, strict=True)))
        check_sizes(self, sizes)

    def execute(self, context: bpy.types.Context) -> Status:
        with refresh_paused():  # or symmetry would be kept before it has been restored
            return super().execute(context)

    @property
    def axis(self) -> int | None:
        return {"BOTH": None, "U": 0, "V": 1}[self.direction]

    def axes(self, shape: Shape) -> tuple[int, ...]:
        return axis_indices(self.axis) if isinstance(shape, Surface | Trimmed) else (0,)

    def run(self, context: bpy.types.Context) -> str | None:
        offered: list[bool] = []
        trimmed: list[Part] = []

        def plan(part: Part) -> Recipe | None:
            offered.append(isinstance(part.shape, self.kinds))
            trimmed.extend(
                [part] * (isinstance(part.shape, Trimmed) and Surface in self.kinds and not offered[-1])
            )
            return self.plan(part) if offered[-1] else None

        outcome = edit_parts(shape_objects(context), plan, self.linear, check=self._check_sizes)
        if not offered:
            raise SceneError(
                "Select some control points first"
                if in_edit_mode(context)
                else "There are no splines with enough points"
            )
        if trimmed:
            outcome.refusals.append(f"{self.bl_label} cannot take a trimmed patch; Untrim it first")
            if not outcome.changed:
                raise SceneError(outcome.refusals[-1])
        if not any(offered):
            raise SceneError(f"{self.bl_label} works on {' and '.join(PLURALS[kind] for kind in self.kinds)}")
        return self.conclude(outcome)

    def conclude(self, outcome: Outcome) -> str | None:
        if not outcome.changed:
            raise SceneError(self.idle)
        self.warn(outcome.refusals)
        restore_symmetry(outcome.changes)
        show_marks(_added(outcome.changes), _SECONDS_SHOWN)
        return ". ".join([sentence for sentence in (self.summary(outcome), *outcome.notes) if sentence])

    def summary(self, outcome: Outcome) -> str:
        before, after = (
            points_of(summaries) for summaries in (outcome.before, list(map(summarise, outcome.changed)))
        )
        return f"{before} control points became {after}" if before != after else ""


def _added(changes: list[Change]) -> list[Mark]:
    """A refinement leaves the shape as it was, so it shows the new net, and what is new in it."""
    nets, dots = [], []
    for change in (
        [change for change in changes if change.new][:_MOST_SHOWN] if not bpy.app.background else ()
    ):
        old, matrix = flat_points(change.old), matrix_of(change.obj.matrix_world)
        for shape in change.new:
            points = flat_points(shape)
            placed = transformed(points, matrix)
            nets.append(placed[net_edges(shape)])
            dots.append(placed[norm(points - old[nearest_points(old, points)]) > TOUCHING * change.old.size])
    return [Mark(np.concatenate(nets), NET, 1), Mark(np.concatenate(dots), ADDED, 8)] if nets else []
