"""Show a traveller's markers in the scene's timeline, where they can be dragged to other frames."""

import json

import bpy

from ..inputs import scene_of
from ..keying.record import BAKED, has_record
from .legs import Leg
from .options import travel_settings
from .properties import without_refresh

#: So much of the traveller's name goes into a marker's name, which leaves room for a number.
_MAX_NAME_LENGTH = 56


def _recorded_markers(obj: bpy.types.Object) -> list[tuple[str, int]]:
    """The name and frame of each timeline marker, as it was last written for this traveller."""
    traveller_name, markers = json.loads(obj[BAKED].get("timeline", '["", []]'))
    if not markers:
        return []
    # A duplicate has a copy of the record, but the markers belong to the original.
    original = bpy.data.objects.get(traveller_name)
    if original != obj and has_record(original) and "timeline" in original[BAKED]:
        return []
    return markers


def _record_markers(obj: bpy.types.Object, markers: list[tuple[str, int]]) -> None:
    obj[BAKED]["timeline"] = json.dumps([obj.name, markers])


def show_markers_in(scene: bpy.types.Scene, obj: bpy.types.Object, legs: list[Leg]) -> None:
    """Add, move and remove timeline markers to match the markers of these legs."""
    frames = []
    for _, options in legs:
        if options.travel.timing == "markers" and not options.leader:
            frames += [round(frame) for frame, _ in options.travel.markers]
    prefix = obj.name[:_MAX_NAME_LENGTH]
    frames_by_name = {f"{prefix} {number}": frame for number, frame in enumerate(sorted(frames), start=1)}
    if scene.library or not (frames_by_name or "timeline" in obj[BAKED]):
        return
    markers = scene.timeline_markers
    for name, _ in _recorded_markers(obj):
        if name not in frames_by_name and name in markers:
            markers.remove(markers[name])
    for name, frame in frames_by_name.items():
        if name not in markers:
            markers.new(name).select = False
        markers[name].frame = frame
    _record_markers(obj, list(frames_by_name.items()))


def dragged_in_timeline(obj: bpy.types.Object) -> dict[int, int]:
    """The new frame of each timeline marker that has been dragged, by its old frame."""
    if "timeline" not in obj[BAKED]:
        return {}
    markers = scene_of(obj).timeline_markers
    return {
        frame: markers[name].frame
        for name, frame in _recorded_markers(obj)
        if name in markers and markers[name].frame != frame
    }


def follow_timeline(obj: bpy.types.Object) -> None:
    """Move the markers in the traveller's settings to where they have been dragged in the timeline."""
    new_frames = dragged_in_timeline(obj)
    if not new_frames:
        return
    settings = travel_settings(obj)
    with without_refresh():
        for leg in (settings, *settings.legs):
            for marker in leg.markers:
                marker.frame = new_frames.get(round(marker.frame), marker.frame)
    _record_markers(obj, [(name, new_frames.get(frame, frame)) for name, frame in _recorded_markers(obj)])
