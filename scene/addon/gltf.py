"""Add curves to the nodes that Blender's glTF exporter writes, and work around two of its defaults.

It applies no modifiers unless asked, and so would write a spline object's control net. It also makes a clip
of each action, so that a car's wheels would not turn while it drives.
"""

from contextlib import suppress
from typing import Protocol

import bpy
import numpy as np

from ...geometry import Curve, GeometryError
from ...geometry.editing.bezier_path import bezier_path
from ..animation.keying.cycle_strips import IN_PLACE_MARK
from ..animation.keying.ownership import is_traveller, path_slot
from ..animation.keying.record import keyed_parts
from ..blender.access import has_property, of_kind, present
from ..errors import SceneError
from ..storage.objects import has_shapes, is_spline_object, read

_CURVES_KEY = "splinewright_curves"
_Z_UP_TO_Y_UP = np.array([(1, 0, 0), (0, 0, 1), (0, -1, 0)])


class _GltfNode(Protocol):
    extras: dict[str, object] | None


class _GltfChannel(Protocol):
    sampler: int


class _GltfClip(Protocol):
    name: str
    channels: list[_GltfChannel]
    samplers: list[object]


def _clip_name(obj: bpy.types.Object) -> str:
    """The exporter names a clip after its action. Empty if the object has no path action."""
    slot = path_slot(obj)
    return slot.action.name if slot else ""


def _curve_extras(obj: bpy.types.Object, is_y_up: bool) -> list[dict[str, object]]:
    """In the node's coordinates. The manual describes this form, which scripts in other programs rely on."""
    if not has_shapes(obj):
        return []
    found: list[dict[str, object]] = []
    with suppress(SceneError, GeometryError):  # a damaged object still has its node
        for curve in of_kind(read(obj, evaluated=True), Curve):
            path = bezier_path(curve.transform(_Z_UP_TO_Y_UP) if is_y_up else curve)
            found.append(
                {
                    "points": path.points.tolist(),
                    "handles_in": path.handles_in.tolist(),
                    "handles_out": path.handles_out.tolist(),
                    "tilt": path.tilts.tolist(),
                    "radius": path.radii.tolist(),
                    "closed": path.closed,
                }
            )
    return found


def _merge_clip(source: _GltfClip, target: _GltfClip) -> None:
    # A channel refers to its sampler by index, and the source's samplers go after the target's.
    for channel in source.channels:
        channel.sampler += len(target.samplers)
    target.channels = target.channels + source.channels
    target.samplers = target.samplers + source.samplers


class GltfExtension:
    """The exporter finds this class by its name in the package."""

    def __init__(self) -> None:
        #: The export's Apply Modifiers option, before any hook changed it.
        self._user_apply_setting: object = None

    def gather_node_mesh_hook(
        self, _hook: object, obj: bpy.types.Object | None, settings: dict[str, object]
    ) -> None:
        """Turn on Apply Modifiers while a spline object is exported."""
        if self._user_apply_setting is None:
            self._user_apply_setting = settings["gltf_apply"]
        settings["gltf_apply"] = self._user_apply_setting or is_spline_object(obj)

    def gather_node_hook(
        self, node: _GltfNode, obj: bpy.types.Object | None, settings: dict[str, object]
    ) -> None:
        """Restore Apply Modifiers after each object, and add its curves."""
        if self._user_apply_setting is not None:
            settings["gltf_apply"] = self._user_apply_setting
        if isinstance(obj, bpy.types.Object) and (curves := _curve_extras(obj, bool(settings["gltf_yup"]))):
            node.extras = {**(node.extras or {}), _CURVES_KEY: curves}

    def post_animation_switch_hook(self, obj: bpy.types.Object, action: bpy.types.Action, *_: object) -> None:
        """The exporter samples each action with the NLA off, but a journey includes the strips below it."""
        if (slot := path_slot(obj)) and obj.animation_data:
            obj.animation_data.use_nla = action == slot.action

    def gather_gltf_hook(
        self, _active: object, _scenes: object, clips: list[_GltfClip], _settings: object
    ) -> None:
        """Merge the clips of each traveller's parts into the traveller's clip."""
        helpers = {action.name for action in bpy.data.actions if has_property(action, IN_PLACE_MARK)}
        clips[:] = [clip for clip in clips if clip.name not in helpers]
        clips_by_name = {clip.name: clip for clip in clips}
        for obj in filter(is_traveller, bpy.data.objects):
            traveller_clip = clips_by_name.get(_clip_name(obj))
            if not traveller_clip:
                continue
            for name in map(_clip_name, keyed_parts(obj)):
                if name in clips_by_name:
                    _merge_clip(clips_by_name[name], traveller_clip)
                    clips.remove(clips_by_name[name])


class AddonListing:
    """Lists the add-on in the preferences of a background session.

    The exporter looks for hooks only in listed add-ons, and a script's call to `register` lists nothing.
    """

    def __init__(self, package: str) -> None:
        self._package = package
        self._added = False

    def add(self) -> None:
        addons = present(bpy.context.preferences).addons
        self._added = bpy.app.background and self._package not in addons
        if self._added:
            addons.new().module = self._package

    def remove(self) -> None:
        addons = present(bpy.context.preferences).addons
        if self._added and self._package in addons:
            addons.remove(addons[self._package])
