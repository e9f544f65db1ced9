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
from ..animation.settings.options import travel_settings
from ..blender.access import current_scene, has_property, key_blocks, of_kind, present
from ..blender.notices import notify
from ..building.frozen import warn_of_frozen_results
from ..errors import SceneError
from ..storage.objects import has_shapes, is_spline_object, read
from .morph_targets import baked_clip_names, original_of, remove_stand_ins, stand_in_for

_CURVES_KEY = "splinewright_curves"
_Z_UP_TO_Y_UP = np.array([(1, 0, 0), (0, 0, 1), (0, -1, 0)])


class _TreeNode(Protocol):
    blender_object: bpy.types.Object | None
    keep_tag: bool


class _ExportTree(Protocol):
    nodes: dict[str, _TreeNode]


class _GltfNode(Protocol):
    name: str
    extras: dict[str, object] | None


class _GltfTarget(Protocol):
    node: _GltfNode
    path: str


class _GltfChannel(Protocol):
    target: _GltfTarget
    sampler: int


class _GltfClip(Protocol):
    name: str
    channels: list[_GltfChannel]
    samplers: list[object]


def _clip_name(obj: bpy.types.Object) -> str:
    """The exporter names a clip after its action. Empty if the object has no path action."""
    slot = path_slot(obj)
    return slot.action.name if slot else ""


def _those_ahead(obj: bpy.types.Object) -> list[bpy.types.Object]:
    """The travellers that tow or lead this one, from the nearest to the head of the train."""
    chain = [obj]
    while True:
        settings = travel_settings(chain[-1])
        ahead = settings.towed_by or settings.leader
        if not ahead or ahead in chain:
            return chain[1:]
        chain.append(ahead)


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


def _keep_channels(clip: _GltfClip, channels: list[_GltfChannel]) -> None:
    """Each target once: the exporter repeats a cycle's channels for every strip that plays it."""
    by_target = {(id(channel.target.node), channel.target.path): channel for channel in channels}
    if len(by_target) == len(clip.channels):
        return
    clip.channels = list(by_target.values())
    sampler_indices = [channel.sampler for channel in clip.channels]
    clip.samplers = [clip.samplers[index] for index in sampler_indices]
    for index, channel in enumerate(clip.channels):
        channel.sampler = index


class GltfExtension:
    """The exporter finds this class by its name in the package."""

    def __init__(self) -> None:
        #: The export's Apply Modifiers option, before any hook changed it.
        self._user_apply_setting: object = None
        #: The names of the objects whose shape keys could not be made morph targets.
        self._without_morphs: set[str] = set()

    def gather_tree_filter_tag_hook(self, tree: _ExportTree, settings: dict[str, object]) -> None:
        """Export a stand-in for each spline object with shape keys, which then become morph targets."""
        remove_stand_ins()
        warn_of_frozen_results(current_scene())
        for node in tree.nodes.values():
            obj = node.blender_object
            is_keyed_spline = isinstance(obj, bpy.types.Object) and is_spline_object(obj) and key_blocks(obj)
            if obj and is_keyed_spline and node.keep_tag is not False and settings["gltf_morph"]:
                node.blender_object = stand_in_for(obj) or obj
                if node.blender_object == obj:
                    self._without_morphs.add(obj.name)
                    notify(f"The shape keys of {obj.name!r} cannot be morph targets; convert it to a mesh")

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
        if original := original_of(obj):
            obj = original
            node.name = original.name
        if isinstance(obj, bpy.types.Object) and (curves := _curve_extras(obj, bool(settings["gltf_yup"]))):
            node.extras = {**(node.extras or {}), _CURVES_KEY: curves}

    def post_animation_switch_hook(self, obj: bpy.types.Object, action: bpy.types.Action, *_: object) -> None:
        """The exporter samples each action with the NLA off, but a journey includes the strips below it."""
        if (slot := path_slot(obj)) and obj.animation_data:
            obj.animation_data.use_nla = action == slot.action

    def gather_gltf_hook(
        self, _active: object, _scenes: object, clips: list[_GltfClip], _settings: object
    ) -> None:
        """Make one clip of each traveller with its parts, train and trailers. Importers play the first."""
        helpers = {action.name for action in bpy.data.actions if has_property(action, IN_PLACE_MARK)}
        clips[:] = [clip for clip in clips if clip.name not in helpers]
        clips_by_name = {clip.name: clip for clip in clips}
        journeys: dict[bpy.types.Object, _GltfClip] = {}
        for obj in sorted(filter(is_traveller, bpy.data.objects), key=lambda obj: len(_those_ahead(obj))):
            head = (obj, *_those_ahead(obj))[-1]
            for member in (obj, *keyed_parts(obj)):
                clip = clips_by_name.pop(_clip_name(member), None)
                if clip and journeys.setdefault(head, clip) is not clip:
                    _merge_clip(clip, journeys[head])
                if clip:
                    clips.remove(clip)
        baked_names = baked_clip_names()
        clips.sort(key=lambda clip: clip.name not in baked_names)  # ahead of those of their inputs
        clips[:0] = journeys.values()
        for clip in clips:  # weights without morph targets make the file invalid
            _keep_channels(clip, [channel for channel in clip.channels if not self._lacks_morphs(channel)])
        clips[:] = [clip for clip in clips if clip.channels]

    def _lacks_morphs(self, channel: _GltfChannel) -> bool:
        return channel.target.path == "weights" and channel.target.node.name in self._without_morphs


def after_export(_settings: object) -> None:
    """The exporter calls this as the package's `glTF2_post_export_callback`."""
    remove_stand_ins()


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
