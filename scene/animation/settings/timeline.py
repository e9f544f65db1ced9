"""A traveller's markers in the scene's timeline, where they can be dragged to other frames."""

import json

import bpy

from ..inputs import scene_of
from ..keying.record import BAKED, has_record
from .legs import Leg
from .options import travel_settings
from .properties import quietly


def _shown(obj: bpy.types.Object) -> list[tuple[str, int]]:
    """The names and frames that were written. Those that a duplicate lists are its original's."""
    owner, entries = json.loads(obj[BAKED].get("timeline", '["", []]'))
    other = bpy.data.objects.get(owner) if entries else None
    return [] if other != obj and has_record(other) and "timeline" in other[BAKED] else entries


def show_markers_in(home: bpy.types.Scene, obj: bpy.types.Object, legs: list[Leg]) -> None:
    paced = [leg.options for leg in legs if leg.options.travel.timing == "markers" and not leg.options.leader]
    frames = sorted(round(frame) for options in paced for frame, _ in options.travel.markers)
    wanted, markers = (
        {f"{obj.name[:56]} {place + 1}": frame for place, frame in enumerate(frames)},
        home.timeline_markers,
    )
    if home.library or not (wanted or "timeline" in obj[BAKED]):
        return
    for name in [name for name, _ in _shown(obj) if name not in wanted and name in markers]:
        markers.remove(markers[name])
    for name, frame in wanted.items():
        if name not in markers:
            markers.new(name).select = False
        markers[name].frame = frame
    obj[BAKED]["timeline"] = json.dumps([obj.name, list(wanted.items())])


def dragged_in_timeline(obj: bpy.types.Object) -> dict[int, int]:
    """The frame to which each marker has been taken, by the one that it had."""
    if "timeline" not in obj[BAKED]:
        return {}
    markers = scene_of(obj).timeline_markers
    return {
        frame: markers[name].frame
        for name, frame in _shown(obj)
        if name in markers and markers[name].frame != frame
    }


def follow_timeline(obj: bpy.types.Object) -> None:
    if moved := dragged_in_timeline(obj):
        settings = travel_settings(obj)
        with quietly():
            for marker in [marker for leg in (settings, *settings.legs) for marker in leg.markers]:
                marker.frame = moved.get(round(marker.frame), marker.frame)
        obj[BAKED]["timeline"] = json.dumps(
            [obj.name, [(name, moved.get(frame, frame)) for name, frame in _shown(obj)]]
        )
