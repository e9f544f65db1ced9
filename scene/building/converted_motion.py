"""Keep a converted mesh travelling as its source does, until the artist gives it a different journey.

The mesh is a traveller too, with a copy of the settings. Whenever the two agree, a checksum of those is
stored. When they differ, that checksum tells which of them was changed.
"""

import zlib

import bpy

from ..animation.inputs import setting_values
from ..animation.keying.ownership import copy_path_keys, is_traveller, stored_keys_checksum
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
            setting_values(leg),
            [plain_values(marker) for marker in leg.markers],
            [other and other.name for other in (leg.path, leg.guide, leg.ground, leg.leader)],
        )
        for leg in (settings, *settings.legs)
    ]
    return zlib.crc32(repr(facts).encode()) % 2**30 + 1


def _inputs(result: bpy.types.Object) -> list[bpy.types.Object]:
    source = source_of(result)
    return [source, *paths_of(source)] if source else []


def _follow_source(result: bpy.types.Object) -> None:
    """Copy the source's journey to the mesh, if only the source's has changed."""
    source = source_of(result)
    origin = result[ORIGIN]
    if not source or result.override_library:
        return
    result_checksum = _settings_checksum(result)
    source_checksum = _settings_checksum(source)
    source_travels = source_checksum != 0
    if result_checksum != source_checksum:
        moved_by_hand = result_checksum == 0 and origin.get("placed") != placement_checksum(result)
        if result_checksum != origin.get(JOURNEY) or moved_by_hand:
            return
        if source_travels and travel_settings(source).wheels:
            store_legs(result, stored_legs(source))
        elif source_travels:
            travel_legs(result, stored_legs(source))
        else:
            clear_animation(result)
            origin["placed"] = placement_checksum(result)
    # The wheels stay the source's, so the mesh cannot compute keys that depend on them.
    if (
        source_travels
        and travel_settings(source).wheels
        and stored_keys_checksum(source) != stored_keys_checksum(result)
    ):
        copy_path_keys(source, result)
    origin[JOURNEY] = _settings_checksum(result)


CONVERTED_MOTION = ResultKind(is_converted, _follow_source, "when quiet", _inputs, keeps_watch=False)
