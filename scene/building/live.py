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
from .folds import noting_folds
from .record import (
    LAST_BUILD,
    build_settings,
    input_objects,
    is_detached,
    is_draft,
    is_live,
    last_build_checksums,
    record_build,
    tool_of,
    upgrade_checksum,
)
from .sources import Source, Sources

#: For each tool: its shapes in world space, from its settings and its sources. The operators fill this in.
MAKERS: dict[str, Callable[[dict[str, object], Sources], list[Shape]]] = {}
_SAME_SHAPE_TOLERANCE = 1e-5  # relative to the size; it covers the rounding of 32-bit matrices
_SAME_WEIGHT_TOLERANCE = 1e-3  # relative
_SAMPLES_PER_TRIM = 5
#: The `session_uid` of each result that the artist has been told is detached.
_notified_detached: set[int] = set()


def sources_of(obj: bpy.types.Object) -> Sources:
    """The inputs as they are now. This also records any motion that the result had in common with them."""
    record = obj[BUILT]
    if record["version"] > VERSIONS[BUILT] or record["tool"] not in MAKERS:
        raise SceneError("It was built by a newer Splinewright; please update")
    stored = [record["sources"][str(index)] for index in range(len(record["sources"]))]
    members = []
    for member in stored:
        source = member.get("object")
        if source is None or not source.users_collection:
            raise SceneError(f"{member['name']!r} has been deleted, so the last shape stays")
        numbers = tuple(member["numbers"]) if "numbers" in member else None
        members.append(Source(source, numbers))
    note_common_motion(obj, [source.obj for source in members])
    common_motion = np.reshape(record["carried"], (4, 4))
    separate_motions = {
        member["object"]: np.reshape(member["carried"], (4, 4)) for member in stored if "carried" in member
    }
    return Sources(members, np.array(record["cursor"]), common_motion, separate_motions)


def make_live(obj: bpy.types.Object, tool: str, sources: Sources, anchor: Array) -> None:
    """Its settings must be stored already. `anchor` is the matrix from its local space to build space."""
    obj[BUILT] = {
        "version": VERSIONS[BUILT],
        "tool": tool,
        "cursor": sources.cursor.tolist(),
        "sources": {str(index): _source_record(source) for index, source in enumerate(sources.members)},
        "anchor": anchor.ravel().tolist(),
        "matrices": flat_matrices(anchor, [source.obj for source in sources.members]),
        "carried": np.eye(4).ravel().tolist(),
    }
    record_build(obj, [_build_checksum(obj, sources)])
    watch(obj)


def _source_record(source: Source) -> dict[str, object]:
    record: dict[str, object] = {"object": source.obj, "name": source.obj.name}
    if source.numbers is not None:
        record["numbers"] = list(source.numbers)
    return record


def unshare(obj: bpy.types.Object) -> None:
    """Give it a separate mesh before it stops following, so that its linked copies can go on following."""
    if _live_copies(obj):
        _give_mesh_copy([obj])


def make_still(obj: bpy.types.Object) -> None:
    unshare(obj)
    del obj[BUILT]
    mesh_data(obj).pop(LAST_BUILD, None)
    forget_problem(obj)


def rebuild(obj: bpy.types.Object, in_place: bool = True) -> None:
    """Build it again, losing any edits. `in_place` puts it on its inputs, wherever its origin has gone."""
    if key_blocks(obj):
        raise SceneError("Its shape keys could not follow; remove them first")
    sources = sources_of(obj)
    if in_place:
        obj[BUILT]["anchor"] = sources.matrix(obj).ravel().tolist()
    _store_build(obj, build_shapes(obj, sources), _build_checksum(obj, sources), draft=False)
    request_refresh([obj])


def build_shapes(obj: bpy.types.Object, sources: Sources) -> list[Shape]:
    """Run the result's tool on the sources. The shapes are in the object's local space."""
    to_local = np.linalg.pinv(np.reshape(obj[BUILT]["anchor"], (4, 4)))
    make_shapes = MAKERS[tool_of(obj)]
    settings = plain_values(build_settings(obj))
    with noting_folds() as notes:
        shapes = make_shapes(settings, sources)
    if notes:
        notify(f"{obj.name!r} folds over itself; smooth its curves")
    return [shape.transform(to_local) for shape in shapes]


def refresh_live(obj: bpy.types.Object, draft: bool | None = None) -> None:
    """A `draft`, as while a point is dragged, keeps the old knots if it can; the exact shape follows."""
    if key_blocks(obj) or obj.override_library or mesh_data(obj).library:
        return
    if is_detached(obj):
        if obj.session_uid not in _notified_detached:
            _notified_detached.add(obj.session_uid)
            notify(
                f"{obj.name!r} no longer follows its inputs, now that its own points have changed. "
                "Undo brings that back"
            )
        return
    _notified_detached.discard(obj.session_uid)
    upgrade_checksum(obj)
    sources = sources_of(obj)
    if draft is None:
        draft = tool_is_running()
    checksum = _build_checksum(obj, sources)
    if checksum not in last_build_checksums(obj) or (is_draft(obj) and not draft):
        _store_build(obj, build_shapes(obj, sources), checksum, draft)
    if is_draft(obj):
        refresh_again(obj, LIVE_RESULTS)


def _build_checksum(obj: bpy.types.Object, sources: Sources) -> int:
    return zlib.crc32(repr(plain_values(build_settings(obj))).encode(), sources.checksum()) % 2**31


def _store_build(obj: bpy.types.Object, shapes: list[Shape], checksum: int, draft: bool) -> None:
    """Linked copies go on sharing the mesh for as long as they come out the same."""
    copies = _live_copies(obj)
    matching = _matching_copies(copies, shapes, checksum)
    if len(matching) < len(copies):
        _give_mesh_copy([obj, *matching])
    stored_as_draft = draft and _move_vertices_only(obj, shapes)
    if not stored_as_draft:
        _write_shapes(obj, shapes)
    record_build(obj, dict.fromkeys([checksum, *matching.values()]), stored_as_draft)


def _live_copies(obj: bpy.types.Object) -> list[bpy.types.Object]:
    return [user for user in users_of(obj) if user != obj and user.users_collection and is_live(user)]


def _matching_copies(
    copies: list[bpy.types.Object], shapes: list[Shape], checksum: int
) -> dict[bpy.types.Object, int]:
    """The copies whose settings and inputs also give these shapes, each with its build checksum."""
    gives_same_shapes = {checksum: True}
    matching = {}
    for copy in copies:
        try:
            sources = sources_of(copy)
            copy_checksum = _build_checksum(copy, sources)
            if copy_checksum not in gives_same_shapes:
                gives_same_shapes[copy_checksum] = _are_same_shapes(shapes, build_shapes(copy, sources))
        except (SceneError, GeometryError):  # it keeps its last shape
            continue
        if gives_same_shapes[copy_checksum]:
            matching[copy] = copy_checksum
    return matching


def _are_same_shapes(first: list[Shape], second: list[Shape]) -> bool:
    first_points = np.concatenate([_comparison_points(shape) for shape in first])
    second_points = np.concatenate([_comparison_points(shape) for shape in second])
    if first_points.shape != second_points.shape:
        return False
    return bool(np.abs(first_points - second_points).max() <= _SAME_SHAPE_TOLERANCE * size_of(first))


def _comparison_points(shape: Shape) -> Array:
    """Its control points, and points along its trims."""
    points = [flat_points(shape)]
    if isinstance(shape, Trimmed):
        points += [edge.evaluate(np.linspace(*edge.domain, _SAMPLES_PER_TRIM)) for edge in shape.boundaries()]
    return np.concatenate(points)


def _give_mesh_copy(results: list[bpy.types.Object]) -> None:
    """These results, which share a mesh with others, get one copy of it between them."""
    if any(obj.mode == "EDIT" for obj in results):
        raise SceneError("It differs from its linked copies now; leave Edit Mode for it to follow")
    mesh = mesh_data(results[0]).copy()
    for obj in results:
        set_data(obj, mesh)


def _write_shapes(obj: bpy.types.Object, shapes: list[Shape]) -> None:
    old = objects.contents(obj, whole=True)
    slots = inherited_slots([item.shape for item in old.items], [item.material for item in old.items], shapes)
    items = objects.replacement_items(old.items, shapes)
    items = [replace(item, material=slot) for item, slot in zip(items, slots, strict=True)]
    objects.prepare(obj, items, old).apply()


def _move_vertices_only(obj: bpy.types.Object, shapes: list[Shape]) -> bool:
    """Move the vertices alone, if the new shapes have the same nets and weights. Returns whether they do."""
    vertices, layout = reading.require_intact_net(obj)
    old = layout.shapes(vertices.net)
    positions = vertices.net.positions
    if len(old) != len(shapes) or not all(map(_has_same_form, old, shapes)):
        return False
    for entry, shape in zip(layout.entries, shapes, strict=True):
        positions[entry.vertices.ravel()] = flat_points(shape)
    put_positions(mesh_data(obj), positions, np.ones(len(positions), bool))
    return True


def _has_same_form(old: Shape, new: Shape) -> bool:
    if isinstance(old, Trimmed) or isinstance(new, Trimmed):  # the trims will have changed too
        return False
    return (
        _knot_structure(old) == _knot_structure(new)
        and old.weights.shape == new.weights.shape
        and np.allclose(old.weights, new.weights, rtol=_SAME_WEIGHT_TOLERANCE)
    )


def _knot_structure(shape: Shape) -> list[tuple[int, bool, list[int]]]:
    """All about its bases but the values of the knots."""
    return [(basis.degree, basis.periodic, basis.repeats.tolist()) for basis in bases_of(shape)]


LIVE_RESULTS = ResultKind(is_live, refresh_live, "at once", input_objects, plays=True)
