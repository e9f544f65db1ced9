"""Mend two habits of Blender's glTF exporter.

It applies no modifiers unless asked, and would write a spline object's bare net. And it makes a clip of each
action, so that a car's wheels would not turn while it drives.
"""

from typing import Protocol

import bpy

from ..animation.keying.ownership import is_traveller, path_slot
from ..animation.keying.record import keyed_parts
from ..blender.access import present
from ..storage.objects import is_spline_object


class _GltfChannel(Protocol):
    sampler: int


class _Clip(Protocol):
    name: str
    channels: list[_GltfChannel]
    samplers: list[object]


def _clip_name(obj: bpy.types.Object) -> str:
    ours = path_slot(obj)
    return ours.action.name if ours else ""


class GltfExtension:
    """The exporter finds this class by its name in the package."""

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

    def gather_gltf_hook(
        self, _active: object, _scenes: object, clips: list[_Clip], _settings: object
    ) -> None:
        named = {clip.name: clip for clip in clips}
        for obj in filter(is_traveller, bpy.data.objects):
            whole = named.get(_clip_name(obj))
            for clip in [named[name] for name in map(_clip_name, keyed_parts(obj)) if name in named]:
                if whole:
                    for channel in clip.channels:
                        channel.sampler += len(whole.samplers)
                    whole.channels, whole.samplers = (
                        whole.channels + clip.channels,
                        whole.samplers + clip.samplers,
                    )
                    clips.remove(clip)


class AddonListing:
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
