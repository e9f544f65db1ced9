"""Have Blender's FBX exporter write a scene with travellers as one take.

By default it writes a take for each strip, and one for each action on each object that the action fits. A car
then arrives as dozens of takes, and in none does it drive with its wheels turning. The exporter has no hooks,
so its two entry points are wrapped, to turn those two options off unless the user has set them.
"""

from collections.abc import Callable
from importlib import import_module

import bpy

from ..animation.effects.bend_baking import BAKED_COPY
from ..animation.keying.record import has_record
from ..blender.access import Status, current_scene, has_property

_OPTIONS = ("bake_anim_use_nla_strips", "bake_anim_use_all_actions")
_Method = Callable[..., Status]


def _prefer_one_take(operator: bpy.types.Operator) -> None:
    """The dialog shows the result. Choices that Blender remembers from the last export are kept."""
    is_chosen = any(operator.properties.is_property_set(name, ghost=False) for name in _OPTIONS)
    only_selected = getattr(operator, "use_selection", False)
    exported = bpy.context.selected_objects if only_selected else current_scene().objects
    if not is_chosen and any(has_record(obj) or has_property(obj, BAKED_COPY) for obj in exported):
        for name in _OPTIONS:
            setattr(operator, name, False)


class OneTakeDefault:
    def __init__(self) -> None:
        #: The exporter's class, and for each wrapped method its name, its wrapper and what it replaced.
        self._exporter: type | None = None
        self._wrapped: list[tuple[str, _Method, _Method]] = []

    def install(self) -> None:
        try:
            exporter = import_module("io_scene_fbx").ExportFBX
        except (ImportError, AttributeError):
            return
        invoke, execute = exporter.invoke, exporter.execute

        # Blender counts the arguments of these methods when it registers the class.
        def wrapped_invoke(self: bpy.types.Operator, context: object, event: object) -> Status:
            _prefer_one_take(self)
            return invoke(self, context, event)

        def wrapped_execute(self: bpy.types.Operator, context: object) -> Status:
            _prefer_one_take(self)
            return execute(self, context)

        self._exporter = exporter
        self._wrapped = [("invoke", wrapped_invoke, invoke), ("execute", wrapped_execute, execute)]
        for name, wrapper, _ in self._wrapped:
            setattr(exporter, name, wrapper)

    def remove(self) -> None:
        for name, wrapper, original in self._wrapped:
            if getattr(self._exporter, name) is wrapper:  # otherwise another add-on has wrapped it since
                setattr(self._exporter, name, original)
        self._wrapped = []
