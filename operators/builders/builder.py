"""A builder says how to make shapes from sources. From that come its operator, and its live settings."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, cast

import bpy
import numpy as np
from bpy.props import BoolProperty, PointerProperty

from ... import geometry, scene
from ...geometry import Curve, Shape, Surface
from ...geometry.shapes.kinds import AnyPatch, move_shapes, shape_list
from ...scene.blender.access import (
    Property,
    Status,
    active_of,
    current_layer,
    current_scene,
    owner_of,
    present,
    set_properties,
)
from ...scene.blender.bulk import matrix_of
from ...scene.blender.callbacks import receiver
from ...scene.blender.context import select_only
from ...scene.blender.following import refresh_paused, request_refresh
from ...scene.blender.properties import plain_values
from ...scene.building.folds import noting_folds
from ...scene.building.live import MAKERS, make_live
from ...scene.building.record import SETTINGS, build_settings, is_live
from ...scene.building.sources import Source, Sources, as_selected
from ...scene.storage.items import Item
from ...scene.storage.materials import inherited_slots
from ...scene.storage.objects import contents, create_from_items
from ...scene.storage.omissions import omission_notes
from ..common.base import Operator, leave_edit_mode, working_objects

#: Properties that say how to run the operator, and are no settings of a live result.
_OPERATOR_ONLY = ("live", "huge")
_MAX_NAMES_LISTED = 3


class Builder:
    """Its annotations are Blender's properties. The new object has its origin where the active one does."""

    bl_idname = bl_label = ""
    #: The name of the new object.
    product = "Surface"
    #: The selection must hold at least `needs` shapes of these `kinds`.
    kinds: ClassVar[tuple[type, ...]] = (Curve,)
    needs = 1
    #: The types of object that it takes besides those with shapes; None for all.
    takes: ClassVar[tuple[str, ...] | None] = ()

    # Blender evaluates annotations, and `typing` would keep this one alive: `bpy` then hangs at exit.
    if TYPE_CHECKING:
        runner: ClassVar["type[Build] | None"]
    #: The operator that runs it, if it needs more than `Build`.
    runner = None

    def note_view(self, context: bpy.types.Context, is_set: Callable[[str], bool]) -> None:
        """Take settings from the viewport, when the button is pressed. `is_set` tells which were given."""

    def replaced(self, sources: Sources) -> list[Source]:
        """The inputs that the result replaces. They are hidden, and it gets their materials."""
        return []

    def shapes(self, sources: Sources) -> Shape | Sequence[Shape]:
        """The shapes of the result, in the space of the sources."""
        raise NotImplementedError

    def omissions(self, inputs: list[bpy.types.Object]) -> list[str]:
        """Notes on what these show in the viewport, and this tool does not read."""
        return [note for obj in inputs for note in omission_notes(obj)]

    def resolution(self, shapes: list[Shape]) -> int | None:
        """The resolution of the result's preview, or None for the default."""
        return None

    def shown_properties(self) -> Iterable[str]:
        """The names of the settings to draw."""
        return _settings_of(type(self))


def _settings_of(builder: type[Builder]) -> dict[str, Any]:
    """The builder's Blender properties by name, with the inherited ones first."""
    annotations = {}
    for cls in reversed(builder.__mro__):
        annotations.update(vars(cls).get("__annotations__", {}))
    # Of the annotations, only Blender's property definitions have `keywords`.
    return {
        name: value
        for name, value in annotations.items()
        if hasattr(value, "keywords") and name not in _OPERATOR_ONLY
    }


def with_values(builder: type[Builder], values: dict[str, object]) -> Builder:
    """An instance that has the values as plain attributes, for use outside an operator."""
    instance = builder()
    vars(instance).update(values)
    return instance


class Build(Operator):
    """The operator's half of a tool. `operator_for` combines it with a `Builder` in one class."""

    reads_only = True

    live: BoolProperty(
        name="Live",
        description="Follow the inputs as they change, with these settings in the sidebar",
        options={"SKIP_SAVE"},
    )

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> Status:
        self.prepare(context)
        return self.execute(context)

    def prepare(self, context: bpy.types.Context) -> None:
        if not self.properties.is_property_set("live"):
            self.live = True
        cast(Builder, self).note_view(context, self.properties.is_property_set)

    def draw(self, context: bpy.types.Context) -> None:
        super().draw(context)
        present(self.layout).prop(self, "live")

    def sources(self, context: bpy.types.Context) -> Sources:
        builder = cast(Builder, self)
        current_layer().update()
        objects = [
            obj
            for obj in working_objects(context)
            if scene.can_read(obj) or builder.takes is None or obj.type in builder.takes
        ]
        cursor = np.array(current_scene().cursor.location, dtype=float)  # or 32 bits, since Blender 5
        return Sources(list(map(as_selected, objects)), cursor)

    def run(self, context: bpy.types.Context) -> str:
        builder = cast(Builder, self)
        tool = _tool_name(type(self))
        sources = self.sources(context)
        with noting_folds() as fold_notes:
            shapes = shape_list(builder.shapes(sources))
        anchor = np.eye(4)  # the matrix of the new object
        if context.active_object:
            anchor[:3, 3] = matrix_of(active_of(context).matrix_world)[:3, 3]
        origin = anchor[:3, 3]
        inputs = [source.obj for source in sources.members]
        self.warn(
            [*fold_notes, *builder.omissions(inputs), *_ignored_mesh_notes(working_objects(context), inputs)]
        )
        replaced = builder.replaced(sources)
        materials, slots = _materials_of(replaced, sources, shapes)
        items = [
            Item(shape, material=slot)
            for shape, slot in zip(move_shapes(shapes, -origin), slots, strict=True)
        ]
        leave_edit_mode(context)
        with refresh_paused():
            obj = create_from_items(items, builder.product, materials, builder.resolution(shapes))
            obj.location = origin.tolist()
            select_only([obj], obj)
            hidden = _hide_replaced(replaced)
            if self.live:
                settings = plain_values(self.properties, _settings_of(type(builder)))
                set_properties(build_settings(obj, tool), **settings)
                make_live(obj, tool, Sources(sources.members, sources.cursor), anchor)
        if not hidden:
            return ""
        return f"{obj.name!r} takes the place of {', '.join(map(repr, hidden))}, now hidden"


def _ignored_mesh_notes(selected: list[bpy.types.Object], inputs: list[bpy.types.Object]) -> list[str]:
    """A note on the selected meshes that are not inputs, which an artist may expect to cut or be swept."""
    names = [repr(obj.name) for obj in selected if obj.type in ("MESH", "META") and obj not in inputs]
    if not names:
        return []
    listed = ", ".join(names[:_MAX_NAMES_LISTED])
    if len(names) > _MAX_NAMES_LISTED:
        listed += f" and {len(names) - _MAX_NAMES_LISTED} more"
    return [f"Left out {listed}: this takes curves and surfaces, not meshes"]


def _materials_of(
    replaced: list[Source], sources: Sources, shapes: list[Shape]
) -> tuple[list[bpy.types.Material | None], list[int]]:
    """The materials of the inputs that a result replaces, and which of them each of its shapes has."""
    old_shapes: list[Shape] = []
    old_materials: list[bpy.types.Material | None] = []
    for source in replaced:
        slot_materials = [slot.material for slot in source.obj.material_slots] or [None]
        items = contents(source.obj).items
        old_shapes += sources.shapes_of(source)
        if source.numbers is not None:
            items = [items[number] for number in source.numbers]
        old_materials += [slot_materials[min(item.material, len(slot_materials) - 1)] for item in items]
    materials = list(dict.fromkeys(old_materials))
    slots = inherited_slots(old_shapes, [materials.index(material) for material in old_materials], shapes)
    if not any(materials):
        return [], slots
    return materials, slots


def _hide_replaced(replaced: list[Source]) -> list[str]:
    """Returns the names of those that were hidden. One of which only some shapes were used stays."""
    used_whole = [source.obj for source in replaced if source.numbers is None and not source.obj.library]
    for obj in used_whole:
        obj.hide_render = True
        obj.hide_set(True)
    return [obj.name for obj in used_whole]


def caps_property() -> Property:
    return BoolProperty(name="Caps", description="Close the flat ends with lids")


def with_caps(walls: list[Surface], wanted: bool) -> list[AnyPatch]:
    return geometry.cap(walls) if wanted else list(walls)


def _tool_name(cls: type) -> str:
    return cast(Builder, cls).bl_idname.partition(".")[2]


def operator_for(builder: type[Builder]) -> type[Operator]:
    return type(
        builder.__name__,
        (builder, builder.runner or Build),
        {"__doc__": builder.__doc__, "__module__": builder.__module__},
    )


def _on_setting_changed(settings: bpy.types.PropertyGroup, _context: bpy.types.Context) -> None:
    if is_live(owner_of(settings)):
        request_refresh([owner_of(settings)])


def _make_shapes(builder: type[Builder], values: dict[str, object], sources: Sources) -> list[Shape]:
    return shape_list(with_values(builder, values).shapes(sources))


_settings_groups: list[type[bpy.types.PropertyGroup]] = []


def register_settings(builders: Iterable[type[Builder]]) -> None:
    """`obj.splinewright_build.<tool>` has the same properties as that operator."""

    tool_groups: dict[str, object] = {}
    for builder in builders:
        # Define each property again, with a callback that refreshes the result.
        settings: dict[str, object] = {
            name: definition.function(**definition.keywords | {"update": receiver(_on_setting_changed)})
            for name, definition in _settings_of(builder).items()
        }
        tool = _tool_name(builder)
        tool_groups[tool] = PointerProperty(type=_register_group(builder.__name__, settings))
        MAKERS[tool] = partial(_make_shapes, builder)
    setattr(bpy.types.Object, SETTINGS, PointerProperty(type=_register_group("Build", tool_groups)))


def _register_group(name: str, annotations: dict[str, object]) -> type[bpy.types.PropertyGroup]:
    group = type(f"Splinewright{name}Settings", (bpy.types.PropertyGroup,), {"__annotations__": annotations})
    _settings_groups.append(group)
    bpy.utils.register_class(group)
    return group


def unregister_settings() -> None:
    delattr(bpy.types.Object, SETTINGS)
    MAKERS.clear()
    while _settings_groups:
        bpy.utils.unregister_class(_settings_groups.pop())
