"""What ties a vertex to a layout, and where layouts are stored and found again.

Vertex i of a layout has the id `stamp + i`, and a seal that gives the stamp back. Blender copies both
when it duplicates, joins or separates, so a vertex always tells which point of which layout it is.
A vertex that Blender blends from others gets a seal that fits no layout.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import bpy
import numpy as np

from ....geometry.arrays import Array
from ...errors import SceneError
from ...versions import LAYOUT
from .layout import FORMAT_VERSION, STAMP_RANGE, Layout, parse_layout, stamp_of

PROPERTY = LAYOUT
DEFAULT_RESOLUTION = 12
_MAX_RECENT_LAYOUTS = 256
# A multiplicative hash: a prime near 2³² over the golden ratio, and the number of low bits to drop.
_HASH_FACTOR, _HASH_SHIFT = 0x9E3779B1, 11


class StoredLayout(NamedTuple):
    """A layout as it is stored."""

    text: str
    #: The positions of its vertices when it was stored, as little-endian 32-bit floats. Repair uses them.
    rest: bytes

    @property
    def layout(self) -> Layout:
        return parse_layout(self.text)

    @property
    def positions(self) -> Array:
        """`rest` as a (vertices, 3) array."""
        return np.frombuffer(self.rest, "<f4").reshape(-1, 3).astype(float)


# Undo in Edit Mode brings back the vertices but not the mesh's properties, and a join throws away
# those of all meshes but one. So recent layouts are remembered by stamp while Blender runs, oldest first.
_recent_layouts: dict[int, StoredLayout] = {}
# A join drops the materials that no face uses. So a vertex also carries a "palette": a checksum of the
# slots that its shape's material index refers to. This has the names of the materials for each palette.
_palette_materials: dict[int, list[str]] = {}


def _material_names(mesh: bpy.types.Mesh) -> list[str]:
    """A name for each slot, which is empty if the slot is."""
    return [material.name_full if material else "" for material in mesh.materials]


def palette_of(mesh: bpy.types.Mesh) -> int:
    """The checksum of the mesh's material slots, which are remembered under it."""
    names = _material_names(mesh)
    palette = stamp_of(repr(names))
    _palette_materials[palette] = names
    return palette


def find_or_add_slot(mesh: bpy.types.Mesh, palette: int, slot: int) -> int:
    """The mesh's slot for the material that `slot` had in `palette`, or an empty slot if it had none."""
    names = _material_names(mesh)
    old_names = _palette_materials.get(palette)
    if old_names is None:
        return slot
    if old_names:
        is_still_valid = names[: len(old_names)] == old_names
        name = old_names[min(slot, len(old_names) - 1)]
    else:
        is_still_valid = not names
        name = ""
    if is_still_valid:
        return slot
    if name in names:
        return names.index(name)
    matches = (material for material in bpy.data.materials if material.name_full == name)
    mesh.materials.append(next(matches, None))
    return len(names)


def _hash_ids(ids: Array) -> Array:
    return ((ids.astype(np.int64) * _HASH_FACTOR) >> _HASH_SHIFT) % STAMP_RANGE


def ids_and_seals(layout: Layout) -> tuple[Array, Array]:
    ids = layout.stamp + np.arange(layout.count)
    return ids, _hash_ids(ids) ^ layout.stamp


def stored_layout(mesh: bpy.types.Mesh) -> Layout:
    try:
        record = mesh[PROPERTY]
        version = record["version"]
        if version <= FORMAT_VERSION:
            return parse_layout(record["layout"])
    except (KeyError, TypeError, ValueError):
        raise SceneError(f"The {PROPERTY!r} property of {mesh.name!r} has been changed by hand") from None
    raise SceneError(f"{mesh.name!r} was saved by a newer Splinewright (format {version}); please update")


def layout_of(mesh: bpy.types.Mesh, ids: Array) -> Layout:
    """The stored layout, or after an undo the earlier one that the ids belong to."""
    layout = stored_layout(mesh)
    if not len(ids):
        return layout
    stamp = int(ids[0])  # the id of a layout's first vertex is its stamp
    if stamp != layout.stamp and stamp in _recent_layouts:
        return _recent_layouts[stamp].layout
    return layout


def resolution_of(mesh: bpy.types.Mesh) -> int:
    return int(mesh.get(PROPERTY, {}).get("resolution", DEFAULT_RESOLUTION))


def store_layout(mesh: bpy.types.Mesh, layout: Layout, positions: Array, resolution: int) -> None:
    """Write the mesh's record. The layouts that it had before are remembered, in case of an undo."""
    stored = StoredLayout(layout.text, positions.astype("<f4").tobytes())
    for earlier in _layouts_in(mesh):
        _remember(earlier)
    _remember(stored)
    mesh.pop(PROPERTY, None)  # Blender empties bytes that are assigned over others
    mesh[PROPERTY] = {
        "version": FORMAT_VERSION,
        "layout": stored.text,
        "resolution": resolution,
        "rest": stored.rest,
    }


def store_for_repair(mesh: bpy.types.Mesh, layouts: Iterable[StoredLayout]) -> None:
    """Save with a damaged mesh the layouts of its vertices, since they may be known nowhere else."""
    for stored in layouts:
        if mesh.get(PROPERTY) is None:
            store_layout(mesh, stored.layout, stored.positions, DEFAULT_RESOLUTION)
        elif stored.text not in [existing.text for existing in _layouts_in(mesh)]:
            if mesh[PROPERTY].get("others") is None:
                mesh[PROPERTY]["others"] = {}
            mesh[PROPERTY]["others"][str(stored.layout.stamp)] = {"layout": stored.text, "rest": stored.rest}


def _layouts_in(mesh: bpy.types.Mesh) -> Iterator[StoredLayout]:
    """The mesh's layout and any that were stored for Repair; none if its record is unreadable or newer."""
    record = mesh.get(PROPERTY)
    if not hasattr(record, "get") or "version" not in record or record["version"] > FORMAT_VERSION:
        return
    for entry in (record, *record.get("others", {}).values()):
        if isinstance(entry.get("layout"), str):
            yield StoredLayout(entry["layout"], entry.get("rest", b""))


def _remember(stored: StoredLayout) -> None:
    stamp = stamp_of(stored.text)
    _recent_layouts.pop(stamp, None)  # so that it becomes the newest
    _recent_layouts[stamp] = stored
    if len(_recent_layouts) > _MAX_RECENT_LAYOUTS:
        oldest = next(iter(_recent_layouts))
        del _recent_layouts[oldest]


def forget_layouts() -> None:
    _recent_layouts.clear()
    _palette_materials.clear()
    parse_layout.cache_clear()


class VertexOrigins(NamedTuple):
    """Where the vertices of an edited mesh come from."""

    #: (vertices,) the stamp of the layout that each belongs to; 0 for a new vertex.
    stamps: Array
    #: (vertices,) the index that each has in that layout; 0 for a new vertex.
    layout_indices: Array
    #: Those layouts, by stamp.
    layouts: dict[int, StoredLayout]


def origins_of(mesh: bpy.types.Mesh, ids: Array, seals: Array) -> VertexOrigins:
    ids = ids.astype(np.int64)
    sealed_stamps = _hash_ids(ids) ^ seals
    distinct_stamps = set(np.unique(sealed_stamps).tolist())
    unsealed = (seals == 0) & (ids > 0)  # format 1 has no seals, so the ids alone must tell

    candidates = [*_layouts_in(mesh), *_recent_layouts.values()]
    # A mesh that was joined to another stays in the file, unused, until the file is reopened.
    for other in bpy.data.meshes:
        candidates.extend(_layouts_in(other))

    stamps = np.zeros(len(ids), np.int64)
    layouts = {}
    for stored in candidates:
        stamp = stamp_of(stored.text)
        if stamp in layouts or not (stamp in distinct_stamps or unsealed.any()):
            continue
        id_in_range = (ids >= stamp) & (ids < stamp + len(stored.positions))
        members = ((sealed_stamps == stamp) | unsealed) & id_in_range & (stamps == 0)
        if members.any():
            stamps[members] = stamp
            layouts[stamp] = stored
    return VertexOrigins(stamps, np.where(stamps > 0, ids - stamps, 0), layouts)
