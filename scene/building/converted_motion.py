"""Keep a converted mesh travelling as its source does, until the artist gives it a journey of its own.

The mesh is a traveller too, with its own copy of the settings. Whenever the two agree, a checksum of those is
stored. When they differ, that checksum tells which of them was changed.
"""

import zlib

import bpy

from ..animation.keying.ownership import copy_path_keys, is_traveller, keys_stamp
from ..animation.settings.legs import store_legs, stored_legs
from ..animation.settings.options import travel_settings
from ..animation.settings.properties import paths_of
from ..animation.travellers import clear_animation, travel_legs
from ..blender.following import ResultKind
from ..blender.properties import plain_values
from ..modelling.origins import JOURNEY, ORIGIN, is_converted, placement_checksum, source_of


def _settings_checksum(obj: bpy.types.Object) -> int:
    """Zero if it does not travel."""
    if not is_traveller(obj):
        return 0
    settings = travel_settings(obj)
    facts = [
        (
            plain_values(leg),
            [plain_values(marker) for marker in leg.markers],
            [other and other.name for other in (leg.path, leg.guide, leg.ground, leg.leader)],
        )
        for leg in (settings, *settings.legs)
    ]
    return zlib.crc32(repr(facts).encode()) % 2**30 + 1


def _inputs(result: bpy.types.Object) -> list[bpy.types.Object]:
    source = source_of(result)
    return [source, *paths_of(source)] if source else []


def _keep_up(result: bpy.types.Object) -> None:
    source, origin = source_of(result), result[ORIGIN]
    if not source or result.override_library:
        return
    ours, theirs = _settings_checksum(result), _settings_checksum(source)
    if ours != theirs:
        placed_apart = not ours and origin.get("placed") != placement_checksum(result)
        if ours != origin.get(JOURNEY) or placed_apart:
            return
        if theirs and travel_settings(source).wheels:
            store_legs(result, stored_legs(source))
        elif theirs:
            travel_legs(result, stored_legs(source))
        else:
            clear_animation(result)
            origin["placed"] = placement_checksum(result)
    # The wheels stay the source's, so the mesh cannot work out keys that rest on them.
    if theirs and travel_settings(source).wheels and keys_stamp(source) != keys_stamp(result):
        copy_path_keys(source, result)
    origin[JOURNEY] = _settings_checksum(result)


CONVERTED_MOTION = ResultKind(is_converted, _keep_up, "when quiet", _inputs, keeps_watch=False)
