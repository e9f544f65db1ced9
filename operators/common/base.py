"""The base classes of all operators, their common properties, and the choice of objects to work on."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, ClassVar

import bpy
from bpy.props import EnumProperty, FloatProperty

from ...formats import FormatError
from ...geometry import Curve, GeometryError, Shape, Surface, Triangle, Trimmed
from ...geometry.shapes.axis import bases_of, basis_of
from ...geometry.shapes.kinds import PLURALS
from ...geometry.shapes.surface import axis_indices
from ...scene import SceneError, can_read, has_shapes
from ...scene.blender.access import (
    Property,
    Status,
    current_layer,
    of_kind,
    present,
    set_properties,
    shape_data,
    window_manager,
)
from ...scene.blender.following import refresh_paused
from ...scene.blender.properties import plain_values
from ...scene.modelling.editing import Outcome, edit_parts
from ...scene.modelling.symmetry import restore_symmetry
from ...scene.storage.items import Recipe
from ...scene.storage.selection import Part
from ...scene.storage.summary import ShapeCounts, points_of, summarise
from ...scene.versions import is_from_newer_release, newer_release_message
from .effort import LongWaitError, NetSize, check_sizes, message_with_remedy
from .feedback import set_hints, show_new_nets
from .recipes import KNOT_SNAP

ALL_KINDS = (Curve, Surface, Triangle, Trimmed)
NO_SHAPE_SELECTED = "Select a curve, a surface or a spline object"
_BOTH_DIRECTIONS = ("BOTH", "Both", "On surfaces, work in both directions")
_SINGLE_DIRECTIONS = (("U", "U", "On surfaces, work along U"), ("V", "V", "On surfaces, work along V"))


def direction_property(both: bool = True) -> Property:
    items = (_BOTH_DIRECTIONS, *_SINGLE_DIRECTIONS) if both else _SINGLE_DIRECTIONS
    return EnumProperty(name="Direction", description="The direction on a surface", items=items)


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


def fraction_property(name: str, description: str, default: float) -> Property:
    return FloatProperty(name=name, description=description, default=default, min=0, max=1, subtype="FACTOR")


def by_name(obj: bpy.types.Object) -> list[int | str]:
    """A sort key under which Car2 comes before Car10."""
    pieces = re.split("([0-9]+)", obj.name)  # text at even indices, digits at odd ones
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


def in_edit_mode(context: bpy.types.Context) -> bool:
    return context.mode.startswith("EDIT")


def working_objects(context: bpy.types.Context) -> list[bpy.types.Object]:
    """The objects being edited, or else the selected ones; the active one first."""
    layer_objects = current_layer().objects
    active = layer_objects.active
    objects = list(context.objects_in_mode) if in_edit_mode(context) else list(layer_objects.selected)
    if not objects:
        objects = of_kind([active], bpy.types.Object)
    return sorted(objects, key=lambda obj: obj != active)


def with_contents_of_empties(objects: list[bpy.types.Object]) -> list[bpy.types.Object]:
    """The objects, and then all that is visible under those that are empties."""
    empties = {obj for obj in objects if obj.type == "EMPTY"}

    def is_under_one(obj: bpy.types.Object) -> bool:
        return obj.parent is not None and (obj.parent in empties or is_under_one(obj.parent))

    # `children_recursive` would go over all objects for each empty.
    contents = (
        [obj for obj in current_layer().objects if is_under_one(obj) and obj.visible_get()] if empties else []
    )
    return list(dict.fromkeys([*objects, *contents]))


def shape_objects(context: bpy.types.Context) -> list[bpy.types.Object]:
    return [obj for obj in working_objects(context) if has_shapes(obj)]


def readable_objects(context: bpy.types.Context) -> list[bpy.types.Object]:
    """Like `shape_objects`, but with text and Curves objects too, which can be read but not edited."""
    return [obj for obj in working_objects(context) if can_read(obj)]


def leave_edit_mode(context: bpy.types.Context) -> None:
    """Call this before adding an object, because undo in Edit Mode could not remove it again."""
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")


def parameter_at(shape: Shape, axis: int, fraction: float) -> float:
    """The parameter at a fraction of the domain, snapped to a knot that it misses only by rounding."""
    basis = basis_of(shape, axis)
    return float(basis.snap(basis.start + fraction * basis.width, KNOT_SNAP * basis.width))


@contextmanager
def progress_bar(context: bpy.types.Context) -> Iterator[Callable[[float], None]]:
    window_manager().progress_begin(0, 1)
    try:
        yield window_manager().progress_update
    finally:
        window_manager().progress_end()


class Operator(bpy.types.Operator):
    """Subclasses implement `run`. Bad input is reported as an error, and cancels the operator."""

    bl_options = {"REGISTER", "UNDO"}
    #: Whether it leaves its input unchanged, and so accepts text and Curves objects too.
    reads_only = False
    #: The kinds of shape that it works on.
    kinds: ClassVar[tuple[type, ...]] = ALL_KINDS
    #: The least number of shapes of those kinds that it needs.
    needs = 0
    #: Whether it shows its settings in a dialog before it runs.
    has_dialog = False
    #: False if it only adds objects.
    uses_selection = True
    #: Set after a `LongWaitError`, so that the redo panel shows Allow Long Wait.
    _offers_long_wait = False

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        """Why the button is greyed, or None."""
        objects = readable_objects(context) if cls.reads_only else shape_objects(context)
        return None if objects else NO_SHAPE_SELECTED

    @classmethod
    def is_offered(cls, context: bpy.types.Context, counts: ShapeCounts) -> bool:
        """Whether the sidebar has a button for it: only if it could do something with the selection."""
        if cls.unavailable(context):
            return False
        return not cls.needs or counts.count(*cls.kinds) >= cls.needs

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
        """Do the work, and return the message to report, if any."""
        raise NotImplementedError

    def execute(self, context: bpy.types.Context) -> Status:
        try:
            message = self._run_with_fallback(context)
        except LongWaitError as error:
            return self._ask_to_wait(str(error))
        except (GeometryError, FormatError, SceneError) as error:
            return self.refuse(message_with_remedy(error))
        if message:
            self.report({"INFO"}, message)
        return {"FINISHED"}

    def cancel(self, context: bpy.types.Context) -> None:
        """Blender ends a running tool this way when a file is opened or the window is closed."""
        set_hints(context, None)

    def _run_with_fallback(self, context: bpy.types.Context) -> str | None:
        """Run; if that fails with settings remembered from the last use, run again with the defaults.

        A failed operator has no redo panel in which to change them, so its button would never work again.
        """
        remembered = [] if self.has_dialog or self.options.is_repeat else self._remembered_properties()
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

    def _declared_properties(self) -> list[bpy.types.Property]:
        return self.properties.bl_rna.properties[1:]  # the first is Blender's `rna_type`

    def _remembered_properties(self) -> list[str]:
        """The properties that have their values from the last use. Blender calls those ghosts."""
        is_set = self.properties.is_property_set
        names = [prop.identifier for prop in self._declared_properties()]
        return [name for name in names if is_set(name, ghost=False) and not is_set(name)]

    def _ask_to_wait(self, reason: str) -> Status:
        """Cancel, and offer Allow Long Wait: in the redo panel if there is one, or else in a popup menu."""
        if self.options.is_repeat or bpy.app.background:
            self._offers_long_wait = True
            return self.refuse(f"{reason}. Allow Long Wait goes on")
        idname = self.bl_idname
        names = [prop.identifier for prop in self._declared_properties()]
        given = [name for name in names if self.properties.is_property_set(name, ghost=False)]
        values = plain_values(self.properties, given) | {"huge": True}

        def draw(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
            layout = present(menu.layout)
            layout.operator_context = "INVOKE_DEFAULT"
            set_properties(layout.operator(idname, text="Allow Long Wait"), **values)

        window_manager().popup_menu(draw, title=reason, icon="TIME")
        return {"CANCELLED"}

    def refuse(self, reason: str) -> Status:
        """Report an error and cancel. The message is capitalised, unless it starts with a file's name."""
        starts_with_file_name = re.match(r"[^:]*\.\w+( cannot be written)?: ", reason)
        self.report({"ERROR"}, reason if starts_with_file_name else reason[:1].upper() + reason[1:])
        return {"CANCELLED"}

    def warn(self, notes: Iterable[str]) -> None:
        """Report each distinct note once."""
        for note in dict.fromkeys(notes):
            self.report({"WARNING"}, note)

    def for_each(self, objects: list[bpy.types.Object], work: Callable[[bpy.types.Object], None]) -> None:
        """Objects on which `work` fails are skipped with a warning; if it fails on all, that is an error."""
        errors = []
        for obj in objects:
            try:
                work(obj)
            except (SceneError, GeometryError) as error:
                errors.append(error)
        if len(errors) == len(objects):
            raise errors[0]
        self.warn(map(message_with_remedy, errors))

    def shown_properties(self) -> Iterable[str]:
        """The properties for the redo panel. Override this to hide those that have no effect."""
        return [prop.identifier for prop in self._declared_properties() if not prop.is_hidden]

    def draw(self, context: bpy.types.Context) -> None:
        layout = present(self.layout)
        layout.use_property_split = True
        layout.use_property_decorate = False
        names = list(self.shown_properties())
        if "huge" not in names and (self._offers_long_wait or getattr(self, "huge", False)):
            names.append("huge")
        for name in names:
            self.draw_property(layout, name)

    def draw_property(self, layout: bpy.types.UILayout, name: str) -> None:
        layout.prop(self, name)


class Edit(Operator):
    """Changes the shapes of existing objects. Subclasses implement `plan`."""

    if TYPE_CHECKING:  # the operators that use these declare them
        direction: str
        tolerance: float

    kinds: ClassVar[tuple[type, ...]] = (Curve, Surface, Triangle)
    #: Whether the change is linear in the control points, so that shape keys can follow it.
    linear = True
    needs = 1
    #: What to say when there were shapes to work on, but none changed.
    no_change_message = "There was nothing to change"

    @classmethod
    def unavailable(cls, context: bpy.types.Context) -> str | None:
        objects = shape_objects(context)
        if objects and all(shape_data(obj).library or shape_data(obj).override_library for obj in objects):
            return "Data from a library cannot be edited; make it local first"
        return super().unavailable(context)

    def plan(self, part: Part) -> Recipe | None:
        """The recipe for one shape, or None to leave it unchanged."""
        raise NotImplementedError

    def new_count_and_degree(self, part: Part, axis: int) -> tuple[int, int] | None:
        """Edits that can make a net far larger predict its size along an axis. None means no change."""
        return None

    def _check_sizes(self, parts: list[Part]) -> None:
        sizes = []
        for part in parts:
            if not isinstance(part.shape, self.kinds):
                continue
            bases = bases_of(part.shape)
            predictions = [self.new_count_and_degree(part, axis) for axis in range(len(bases))]
            if not any(predictions):
                continue
            counts, degrees = [], []
            for prediction, basis in zip(predictions, bases, strict=True):
                count, degree = prediction or (basis.count, basis.degree)
                counts.append(count)
                degrees.append(degree)
            sizes.append(NetSize(counts, degrees))
        check_sizes(self, sizes)

    def execute(self, context: bpy.types.Context) -> Status:
        with refresh_paused():  # or the symmetry handler would run before `conclude` restores symmetry
            return super().execute(context)

    @property
    def axis(self) -> int | None:
        """The axis that `direction` names, or None for both."""
        return {"BOTH": None, "U": 0, "V": 1}[self.direction]

    def axes(self, shape: Shape) -> tuple[int, ...]:
        """The axes of this shape along which to work."""
        return axis_indices(self.axis) if isinstance(shape, Surface | Trimmed) else (0,)

    def run(self, context: bpy.types.Context) -> str | None:
        accepted: list[Part] = []
        skipped: list[Part] = []

        def plan(part: Part) -> Recipe | None:
            if not isinstance(part.shape, self.kinds):
                skipped.append(part)
                return None
            accepted.append(part)
            return self.plan(part)

        outcome = edit_parts(shape_objects(context), plan, self.linear, check=self._check_sizes)
        if not accepted and not skipped:
            if in_edit_mode(context):
                raise SceneError("Select some control points first")
            raise SceneError("There are no splines with enough points")
        if Surface in self.kinds and any(isinstance(part.shape, Trimmed) for part in skipped):
            refusal = f"{self.bl_label} cannot take a trimmed patch; Untrim it first"
            if not outcome.changed:
                raise SceneError(refusal)
            outcome.refusals.append(refusal)
        if not accepted:
            raise SceneError(f"{self.bl_label} works on {' and '.join(PLURALS[kind] for kind in self.kinds)}")
        return self.conclude(outcome)

    def conclude(self, outcome: Outcome) -> str | None:
        """The last step of every edit: warn, restore symmetry, show the new nets, and return the message."""
        if not outcome.changed:
            raise SceneError(self.no_change_message)
        self.warn(outcome.refusals)
        restore_symmetry(outcome.changes)
        show_new_nets(outcome.changes)
        return ". ".join([sentence for sentence in (self.summary(outcome), *outcome.notes) if sentence])

    def summary(self, outcome: Outcome) -> str:
        before = points_of(outcome.before)
        after = points_of([summarise(obj) for obj in outcome.changed])
        return f"{before} control points became {after}" if before != after else ""
