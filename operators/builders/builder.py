"""A builder says how to make shapes from sources. From that come its operator, and its live settings."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, cast

import bpy
import numpy as np
from bpy.props import BoolProperty, PointerProperty

from ... import geometry, scene
from ...geometry import Curve, Shape, Surface
from ...geometry.arrays import Array, norm
from ...geometry.shapes.kinds import AnyPatch, moved, shape_list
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
from ...scene.building.live import MAKERS, make_live
from ...scene.building.record import SETTINGS, build_settings, is_live
from ...scene.building.sources import Source, Sources, as_selected
from ...scene.storage.items import Item
from ...scene.storage.materials import inherited_slots
from ...scene.storage.objects import contents, create_from_items
from ...scene.storage.omissions import omission_notes
from ..common.base import Operator, leave_edit_mode, working_objects

#: Properties that say how to run the operator, and are no settings of a live result.
_OF_THE_OPERATOR = ("live", "huge")


def chain_order(points: Array) -> list[int]:
    """From the point at one end of the row, always on to the nearest one that is left."""
    far = norm(points - points.mean(axis=0))
    order = [int(np.argmax(far >= (1 - 1e-6) * far.max()))]
    for _ in points[1:]:
        distances = norm(points - points[order[-1]])
        distances[order] = np.inf
        order.append(int(distances.argmin()))
    return order


class Builder:
    """Its annotations are Blender's properties. The new object has its origin where the active one does."""

    bl_idname = bl_label = ""
    product = "Surface"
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
        """When its button is pressed."""

    def replaced(self, sources: Sources) -> list[Source]:
        """The inputs that the result takes the place of. They are hidden, and it gets their materials."""
        return []

    def shapes(self, sources: Sources) -> Shape | Sequence[Shape]:
        """In world space."""
        raise NotImplementedError

    def omissions(self, inputs: list[bpy.types.Object]) -> list[str]:
        """Notes on what these show in the viewport, and this tool does not read."""
        return [note for obj in inputs for note in omission_notes(obj)]

    def resolution(self, shapes: list[Shape]) -> int | None:
        """Of the result's preview, if not the usual one."""
        return None

    def shown(self) -> Iterable[str]:
        return _properties(type(self))


def _properties(builder: type[Builder]) -> dict[str, Any]:
    found = {
        name: value
        for cls in builder.__mro__[::-1]
        for name, value in vars(cls).get("__annotations__", {}).items()
    }
    return {
        name: value
        for name, value in found.items()
        if hasattr(value, "keywords") and name not in _OF_THE_OPERATOR
    }


def with_values(builder: type[Builder], values: dict[str, object]) -> Builder:
    made = builder()
    vars(made).update(values)
    return made


class Build(Operator):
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
        return Sources(list(map(as_selected, objects)), np.array(current_scene().cursor.location))

    def run(self, context: bpy.types.Context) -> str:
        builder, tool, sources = cast(Builder, self), _tool(type(self)), self.sources(context)
        shapes, anchor = shape_list(builder.shapes(sources)), np.eye(4)
        anchor[:3, 3] = matrix_of(active_of(context).matrix_world)[:3, 3] if context.active_object else 0
        inputs = [source.obj for source in sources.members]
        self.warn([*builder.omissions(inputs), *_unread(working_objects(context), inputs)])
        replaced = builder.replaced(sources)
        materials, slots = _materials_of(replaced, sources, shapes)
        items = [
            Item(shape, material=slot)
            for shape, slot in zip(moved(shapes, -anchor[:3, 3]), slots, strict=True)
        ]
        leave_edit_mode(context)
        with refresh_paused():
            obj = create_from_items(items, builder.product, materials, builder.resolution(shapes))
            obj.location = anchor[:3, 3].tolist()
            select_only([obj], obj)
            hidden = _hide(replaced)
            if self.live:
                set_properties(
                    build_settings(obj, tool), **plain_values(self.properties, _properties(type(builder)))
                )
                make_live(obj, tool, Sources(sources.members, sources.cursor), anchor)
        return f"{obj.name!r} takes the place of {', '.join(map(repr, hidden))}, now hidden" if hidden else ""


def _unread(selected: list[bpy.types.Object], inputs: list[bpy.types.Object]) -> list[str]:
    """A mesh looks like a cutter or a profile, and is none."""
    names = [repr(obj.name) for obj in selected if obj.type in ("MESH", "META") and obj not in inputs]
    listed = ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
    return [f"Left out {listed}: this takes curves and surfaces, not meshes"] if names else []


def _materials_of(
    replaced: list[Source], sources: Sources, shapes: list[Shape]
) -> tuple[list[bpy.types.Material | None], list[int]]:
    """The materials of the inputs that a result replaces, and which of them each of its shapes has."""
    old: list[Shape] = []
    worn: list[bpy.types.Material | None] = []
    for source in replaced:
        palette = [slot.material for slot in source.obj.material_slots] or [None]
        items = contents(source.obj).items
        old += sources.shapes_of(source)
        chosen = [items[number] for number in source.numbers] if source.numbers is not None else items
        worn += [palette[min(item.material, len(palette) - 1)] for item in chosen]
    materials = list(dict.fromkeys(worn))
    slots = inherited_slots(old, [materials.index(material) for material in worn], shapes)
    return (materials if any(materials) else []), slots


def _hide(replaced: list[Source]) -> list[str]:
    """Returns the names of those that were hidden. One of which only some shapes were used stays."""
    whole = [source.obj for source in replaced if source.numbers is None and not source.obj.library]
    for source in whole:
        source.hide_render = True
        source.hide_set(True)
    return [source.name for source in whole]


def caps_property() -> Property:
    return BoolProperty(name="Caps", description="Close the flat ends with lids")


def with_caps(walls: list[Surface], wanted: bool) -> list[AnyPatch]:
    return geometry.cap(walls) if wanted else list(walls)


def _tool(cls: type) -> str:
    return cast(Builder, cls).bl_idname.partition(".")[2]


def operator_for(builder: type[Builder]) -> type[Operator]:
    return type(
        builder.__name__,
        (builder, builder.runner or Build),
        {"__doc__": builder.__doc__, "__module__": builder.__module__},
    )


def _changed(settings: bpy.types.PropertyGroup, _context: bpy.types.Context) -> None:
    if is_live(owner_of(settings)):
        request_refresh([owner_of(settings)])


def _made(builder: type[Builder], values: dict[str, object], sources: Sources) -> list[Shape]:
    return shape_list(with_values(builder, values).shapes(sources))


_groups: list[type[bpy.types.PropertyGroup]] = []


def register_settings(builders: Iterable[type[Builder]]) -> None:
    """`obj.splinewright_build.<tool>` has the same properties as that operator."""

    def group(name: str, annotations: dict[str, object]) -> type[bpy.types.PropertyGroup]:
        _groups.append(
            type(f"Splinewright{name}Settings", (bpy.types.PropertyGroup,), {"__annotations__": annotations})
        )
        bpy.utils.register_class(_groups[-1])
        return _groups[-1]

    pointers: dict[str, object] = {}
    for builder in builders:
        editable = {
            name: value.function(**value.keywords | {"update": receiver(_changed)})
            for name, value in _properties(builder).items()
        }
        pointers[_tool(builder)] = PointerProperty(type=group(builder.__name__, editable))
        MAKERS[_tool(builder)] = partial(_made, builder)
    setattr(bpy.types.Object, SETTINGS, PointerProperty(type=group("Build", pointers)))


def unregister_settings() -> None:
    delattr(bpy.types.Object, SETTINGS)
    MAKERS.clear()
    while _groups:
        bpy.utils.unregister_class(_groups.pop())
