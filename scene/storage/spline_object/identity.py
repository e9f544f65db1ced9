"""What ties a vertex to a layout, and where layouts are found again.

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
from .layout import FORMAT_VERSION, Layout, parsed, stamp_of

PROPERTY = LAYOUT
DEFAULT_RESOLUTION = 12
_REMEMBERED = 256


class StoredLayout(NamedTuple):
    """A layout as it is stored. `rest` has the positions of its vertices when it was last sound."""

    text: str
    rest: bytes

    @property
    def layout(self) -> Layout:
        return parsed(self.text)

    @property
    def positions(self) -> Array:
        return np.frombuffer(self.rest, "<f4").reshape(-1, 3).astype(float)


# Undo in Edit Mode brings back the vertices but not the mesh's properties, and a join throws away
# those of all meshes but one. So the layouts of this run are remembered by stamp.
_recent: dict[int, StoredLayout] = {}
# A join leaves behind the materials that no face uses. So a vertex also carries a checksum of the
# slots that its shape's material was counted in, and those are remembered too.
_palettes: dict[int, list[str]] = {}


def _slot_names(mesh: bpy.types.Mesh) -> list[str]:
    return [material.name_full if material else "" for material in mesh.materials]


def palette_of(mesh: bpy.types.Mesh) -> int:
    names = _slot_names(mesh)
    number = stamp_of(repr(names))
    _palettes[number] = names
    return number


def slot_now(mesh: bpy.types.Mesh, palette: int, slot: int) -> int:
    """The slot that has the material which a shape had, or that has none if it had none. It may be new."""
    names, earlier = _slot_names(mesh), _palettes.get(palette)
    if earlier is None or (names[: len(earlier)] == earlier and (earlier or not names)):
        return slot
    wanted = earlier[min(slot, len(earlier) - 1)] if earlier else ""
    if wanted not in names:
        mesh.materials.append(
            next((material for material in bpy.data.materials if material.name_full == wanted), None)
        )
        return len(names)
    return names.index(wanted)


def _scrambled(ids: Array) -> Array:
    return (ids.astype(np.int64) * 0x9E3779B1 >> 11) % 2**30


def marks_of(layout: Layout) -> tuple[Array, Array]:
    """The ids and the seals of its vertices."""
    ids = layout.stamp + np.arange(layout.count)
    return ids, _scrambled(ids) ^ layout.stamp


def stored_layout(mesh: bpy.types.Mesh) -> Layout:
    try:
        stored = mesh[PROPERTY]
        version = stored["version"]
        if version <= FORMAT_VERSION:
            return parsed(stored["layout"])
    except (KeyError, TypeError, ValueError):
        raise SceneError(f"The {PROPERTY!r} property of {mesh.name!r} has been changed by hand") from None
    raise SceneError(f"{mesh.name!r} was saved by a newer Splinewright (format {version}); please update")


def layout_of(mesh: bpy.types.Mesh, ids: Array) -> Layout:
    """The stored layout, or after an undo the earlier one that the ids belong to."""
    layout = stored_layout(mesh)
    if len(ids) and ids[0] != layout.stamp and int(ids[0]) in _recent:
        return _recent[int(ids[0])].layout
    return layout


def resolution_of(mesh: bpy.types.Mesh) -> int:
    return int(mesh.get(PROPERTY, {}).get("resolution", DEFAULT_RESOLUTION))


def store(mesh: bpy.types.Mesh, layout: Layout, positions: Array, resolution: int) -> None:
    known = StoredLayout(layout.text, positions.astype("<f4").tobytes())
    for earlier in (*_held_by(mesh), known):
        _remember(earlier)
    mesh.pop(PROPERTY, None)  # Blender empties bytes that are assigned over others
    mesh[PROPERTY] = {
        "version": FORMAT_VERSION,
        "layout": known.text,
        "resolution": resolution,
        "rest": known.rest,
    }


def keep_for_repair(mesh: bpy.types.Mesh, layouts: Iterable[StoredLayout]) -> None:
    """Save with a damaged mesh the layouts of its vertices, for they may be known nowhere else."""
    for known in layouts:
        if mesh.get(PROPERTY) is None:
            store(mesh, known.layout, known.positions, DEFAULT_RESOLUTION)
        elif known.text not in [held.text for held in _held_by(mesh)]:
            if mesh[PROPERTY].get("others") is None:
                mesh[PROPERTY]["others"] = {}
            mesh[PROPERTY]["others"][str(known.layout.stamp)] = {"layout": known.text, "rest": known.rest}


def _held_by(mesh: bpy.types.Mesh) -> Iterator[StoredLayout]:
    stored = mesh.get(PROPERTY)
    if hasattr(stored, "get") and stored.get("version", FORMAT_VERSION + 1) <= FORMAT_VERSION:
        for held in (stored, *stored.get("others", {}).values()):
            if isinstance(held.get("layout"), str):
                yield StoredLayout(held["layout"], held.get("rest", b""))


def _remember(known: StoredLayout) -> None:
    stamp = stamp_of(known.text)
    _recent.pop(stamp, None)
    _recent[stamp] = known
    if len(_recent) > _REMEMBERED:
        del _recent[next(iter(_recent))]


def forget_layouts() -> None:
    _recent.clear()
    _palettes.clear()
    parsed.cache_clear()


class Origins(NamedTuple):
    """For each vertex, the stamp of its layout and its place in it; the stamp is 0 for a new vertex."""

    stamps: Array
    places: Array
    layouts: dict[int, StoredLayout]


def origins_of(mesh: bpy.types.Mesh, ids: Array, seals: Array) -> Origins:
    ids = ids.astype(np.int64)
    claimed, unsealed = _scrambled(ids) ^ seals, (seals == 0) & (ids > 0)  # format 1 has no seals
    stamps, layouts = np.zeros(len(ids), np.int64), {}
    # A mesh that was joined to another stays in the file, unused, until that is reopened.
    every = [
        *_held_by(mesh),
        *_recent.values(),
        *(held for other in bpy.data.meshes for held in _held_by(other)),
    ]
    wanted = set(np.unique(claimed).tolist())
    for known in every:
        stamp = stamp_of(known.text)
        if stamp not in layouts and (stamp in wanted or unsealed.any()):
            ours = ((claimed == stamp) | unsealed) & (ids >= stamp) & (ids < stamp + len(known.positions))
            if (ours := ours & (stamps == 0)).any():
                stamps[ours], layouts[stamp] = stamp, known
    return Origins(stamps, np.where(stamps > 0, ids - stamps, 0), layouts)
