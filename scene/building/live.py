"""A built object that follows what it was built from."""

import zlib
from collections.abc import Callable
from dataclasses import replace

import bpy
import numpy as np

from ...geometry import GeometryError, Shape, Trimmed
from ...geometry.arrays import Array
from ...geometry.shapes.axis import bases_of
from ...geometry.shapes.kinds import size_of
from ..blender.access import key_blocks, mesh_data
from ..blender.context import users_of
from ..blender.following import (
    ResultKind,
    forget_problem,
    refresh_again,
    request_refresh,
    tool_is_running,
    watch,
)
from ..blender.notices import notify
from ..blender.properties import plain_values
from ..blender.undoing import set_data
from ..errors import SceneError
from ..storage import objects
from ..storage.items import flat_points
from ..storage.materials import inherited_slots
from ..storage.spline_object import reading
from ..storage.spline_object.vertices import put_positions
from ..versions import BUILT, VERSIONS
from .common_motion import flat_matrices, note_common_motion
from .record import (
    MADE,
    build_settings,
    input_objects,
    is_detached,
    is_draft,
    is_live,
    made_recipes,
    note_made,
    tool_of,
    upgrade_checksum,
)
from .sources import Source, Sources

#: For each tool: its shapes in world space, from its settings and its sources. The operators fill this in.
MAKERS: dict[str, Callable[[dict[str, object], Sources], list[Shape]]] = {}
_SAME_SHAPE = 1e-5  # of the size: what 32-bit matrices lose
_told: set[int] = set()


def sources_of(obj: bpy.types.Object) -> Sources:
    """As they are now. This also takes note of how the result has been moved."""
    record = obj[BUILT]
    if record["version"] > VERSIONS[BUILT] or record["tool"] not in MAKERS:
        raise SceneError("It was built by a newer Splinewright; please update")
    stored = [record["sources"][str(index)] for index in range(len(record["sources"]))]
    members = []
    for member in stored:
        source = member.get("object")
        if source is None or not source.users_collection:
            raise SceneError(f"{member['name']!r} has been deleted, so the last shape stays")
        members.append(Source(source, tuple(member["numbers"]) if "numbers" in member else None))
    note_common_motion(obj, [source.obj for source in members])
    apart = {
        member["object"]: np.reshape(member["carried"], (4, 4)) for member in stored if "carried" in member
    }
    return Sources(members, np.array(record["cursor"]), np.reshape(record["carried"], (4, 4)), apart)


def make_live(obj: bpy.types.Object, tool: str, sources: Sources, anchor: Array) -> None:
    """Its settings are already in place. `anchor` takes its own space to the world in which it was built."""
    obj[BUILT] = {
        "version": VERSIONS[BUILT],
        "tool": tool,
        "cursor": sources.cursor.tolist(),
        "sources": {
            str(index): {"object": source, "name": source.name}
            | ({} if numbers is None else {"numbers": list(numbers)})
            for index, (source, numbers) in enumerate(sources.members)
        },
        "anchor": anchor.ravel().tolist(),
        "matrices": flat_matrices(anchor, [source.obj for source in sources.members]),
        "carried": np.eye(4).ravel().tolist(),
    }
    note_made(obj, [_recipe_checksum(obj, sources)])
    watch(obj)


def unshare(obj: bpy.types.Object) -> None:
    """Before it stops following, so that its linked copies can go on."""
    if _live_copies(obj):
        _give_mesh_copy([obj])


def make_still(obj: bpy.types.Object) -> None:
    unshare(obj)
    del obj[BUILT]
    mesh_data(obj).pop(MADE, None)
    forget_problem(obj)


def rebuild(obj: bpy.types.Object, in_place: bool = True) -> None:
    """Give up its own edits. `in_place` puts it on its inputs, wherever its origin has gone."""
    if key_blocks(obj):
        raise SceneError("Its shape keys could not follow; remove them first")
    sources = sources_of(obj)
    if in_place:
        obj[BUILT]["anchor"] = sources.matrix(obj).ravel().tolist()
    _store(obj, shapes_now(obj, sources), _recipe_checksum(obj, sources), draft=False)
    request_refresh([obj])


def shapes_now(obj: bpy.types.Object, sources: Sources) -> list[Shape]:
    """In the object's own space."""
    inverse = np.linalg.pinv(np.reshape(obj[BUILT]["anchor"], (4, 4)))
    return [
        shape.transform(inverse) for shape in MAKERS[tool_of(obj)](plain_values(build_settings(obj)), sources)
    ]


def refresh_live(obj: bpy.types.Object, draft: bool | None = None) -> None:
    """A `draft`, as while a point is dragged, keeps the old knots if it can; the exact shape follows."""
    if key_blocks(obj) or obj.override_library or mesh_data(obj).library:
        return
    if is_detached(obj):
        if obj.session_uid not in _told:
            _told.add(obj.session_uid)
            notify(
                f"{obj.name!r} no longer follows its inputs, now that its own points have changed. "
                "Undo brings that back"
            )
        return
    _told.discard(obj.session_uid)
    upgrade_checksum(obj)
    sources = sources_of(obj)
    draft = tool_is_running() if draft is None else draft
    recipe = _recipe_checksum(obj, sources)
    if recipe not in made_recipes(obj) or (is_draft(obj) and not draft):
        _store(obj, shapes_now(obj, sources), recipe, draft)
    if is_draft(obj):
        refresh_again(obj, LIVE_RESULTS)


def _recipe_checksum(obj: bpy.types.Object, sources: Sources) -> int:
    return zlib.crc32(repr(plain_values(build_settings(obj))).encode(), sources.checksum()) % 2**31


def _store(obj: bpy.types.Object, shapes: list[Shape], recipe: int, draft: bool) -> None:
    """Linked copies go on sharing the mesh for as long as they come out alike."""
    copies = _live_copies(obj)
    alike = _copies_alike(copies, shapes, recipe)
    if len(alike) < len(copies):
        _give_mesh_copy([obj, *alike])
    drafted = draft and _write_points(obj, shapes)
    if not drafted:
        _write(obj, shapes)
    note_made(obj, dict.fromkeys([recipe, *alike.values()]), drafted)


def _live_copies(obj: bpy.types.Object) -> list[bpy.types.Object]:
    return [user for user in users_of(obj) if user != obj and user.users_collection and is_live(user)]


def _copies_alike(
    copies: list[bpy.types.Object], shapes: list[Shape], recipe: int
) -> dict[bpy.types.Object, int]:
    """Those whose own settings and inputs give these shapes, each with the checksum of its recipe."""
    verdicts, alike = {recipe: True}, {}
    for copy in copies:
        try:
            sources = sources_of(copy)
            theirs = _recipe_checksum(copy, sources)
            if theirs not in verdicts:
                verdicts[theirs] = _are_same(shapes, shapes_now(copy, sources))
        except (SceneError, GeometryError):  # it keeps its last shape
            continue
        if verdicts[theirs]:
            alike[copy] = theirs
    return alike


def _are_same(ours: list[Shape], theirs: list[Shape]) -> bool:
    first, second = (np.concatenate(list(map(_landmarks, shapes))) for shapes in (ours, theirs))
    return first.shape == second.shape and bool(np.abs(first - second).max() <= _SAME_SHAPE * size_of(ours))


def _landmarks(shape: Shape) -> Array:
    """Its control points, and points along its trims."""
    edges = shape.boundaries() if isinstance(shape, Trimmed) else []
    return np.concatenate(
        [flat_points(shape), *(edge.evaluate(np.linspace(*edge.domain, 5)) for edge in edges)]
    )


def _give_mesh_copy(results: list[bpy.types.Object]) -> None:
    """These results, which share a mesh with others, get one copy of it between them."""
    if any(obj.mode == "EDIT" for obj in results):
        raise SceneError("It differs from its linked copies now; leave Edit Mode for it to follow")
    mesh = mesh_data(results[0]).copy()
    for obj in results:
        set_data(obj, mesh)


def _write(obj: bpy.types.Object, shapes: list[Shape]) -> None:
    old = objects.contents(obj, whole=True)
    slots = inherited_slots([item.shape for item in old.items], [item.material for item in old.items], shapes)
    items = objects.succeeding_items(old.items, shapes)
    items = [replace(item, material=slot) for item, slot in zip(items, slots, strict=True)]
    objects.prepare(obj, items, old).apply()


def _write_points(obj: bpy.types.Object, shapes: list[Shape]) -> bool:
    """Move the vertices alone, if the new shapes have the same nets and weights."""
    vertices, layout = reading.sound(obj)
    old, positions = layout.shapes(vertices.net), vertices.net.positions
    if len(old) != len(shapes) or not all(map(_has_same_form, old, shapes)):
        return False
    for entry, shape in zip(layout.entries, shapes, strict=True):
        positions[entry.vertices.ravel()] = flat_points(shape)
    put_positions(mesh_data(obj), positions, np.ones(len(positions), bool))
    return True


def _has_same_form(old: Shape, new: Shape) -> bool:
    forms = [
        [(basis.degree, basis.periodic, basis.repeats.tolist()) for basis in bases_of(shape)]
        for shape in (old, new)
    ]
    return (
        forms[0] == forms[1]
        and Trimmed not in (type(old), type(new))  # their trims will have changed too
        and old.weights.shape == new.weights.shape
        and np.allclose(old.weights, new.weights, 1e-3)
    )


LIVE_RESULTS = ResultKind(is_live, refresh_live, "at once", input_objects, plays=True)
