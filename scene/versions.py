"""The versions of all that is stored in a .blend, and whether an object comes from a newer release.

Such an object is left exactly as it is: this release cannot know what a change would break.
"""

import bpy

from .errors import SceneError

#: Records on a mesh: a spline object's layout, and the exact shapes of a CAD part.
LAYOUT, KEPT = "splinewright", "splinewright_kept"
#: Records on an object: a live result's, and a traveller's.
BUILT, BAKED = "splinewright_built", "splinewright_baked"
VERSIONS = {LAYOUT: 3, KEPT: 1, BUILT: 1, BAKED: 3}


def is_from_newer_release(block: bpy.types.ID | None) -> bool:
    if isinstance(block, bpy.types.Object):
        return _is_newer(block, BUILT) or _is_newer(block, BAKED) or is_from_newer_release(block.data)
    return isinstance(block, bpy.types.Mesh) and (_is_newer(block, LAYOUT) or _is_newer(block, KEPT))


def require_known_format(block: bpy.types.ID) -> None:
    if is_from_newer_release(block):
        raise SceneError(newer_release_message(block))


def newer_release_message(block: bpy.types.ID) -> str:
    return f"{block.name!r} was saved by a newer Splinewright, and is left as it is; please update"


def _is_newer(block: bpy.types.ID, name: str) -> bool:
    record = block.get(name)
    version = record.get("version") if hasattr(record, "get") else None
    return isinstance(version, int) and version > VERSIONS[name]
