"""Blender's glTF exporter applies no modifiers unless asked, and would write a spline object's bare net."""

import bpy

from ..blender.access import present
from ..storage.objects import is_spline_object


class GltfExtension:
    """Asks for them, for spline objects alone. The exporter finds this class by its name in the package."""

    def __init__(self) -> None:
        self._asked: object = None

    def gather_node_mesh_hook(
        self, _hook: object, obj: bpy.types.Object | None, settings: dict[str, object]
    ) -> None:
        self._asked = settings["gltf_apply"] if self._asked is None else self._asked
        settings["gltf_apply"] = self._asked or is_spline_object(obj)

    def gather_node_hook(
        self, _node: object, _obj: bpy.types.Object | None, settings: dict[str, object]
    ) -> None:
        if self._asked is not None:
            settings["gltf_apply"] = self._asked


class Listing:
    """The exporter only looks at add-ons in the preferences, which a bare call to `register` is not."""

    def __init__(self, package: str) -> None:
        self._package, self._added = package, False

    def add(self) -> None:
        addons = present(bpy.context.preferences).addons
        self._added = bpy.app.background and self._package not in addons
        if self._added:
            addons.new().module = self._package

    def remove(self) -> None:
        addons = present(bpy.context.preferences).addons
        if self._added and self._package in addons:
            addons.remove(addons[self._package])
