"""Keep Blender from crashing when it undoes past data that no step holds.

A refresh pushes no undo step, and one in Edit Mode holds only the mesh. Undo keeps a block as it is in memory
if two steps agree about it, but frees whatever the step lacks. So a pointer to a new block could be left
dangling. Such pointers are moved aside before an undo, and put back afterwards if the block is still there.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import bpy

from . import compat
from .access import of_kind, present

#: Given a block, what it may point at, and what it should point at instead.
Repoint = Callable[[bpy.types.ID, bpy.types.ID | None, bpy.types.ID | None], None]


class _Pointer(NamedTuple):
    """It points at the `target`, and at the `stand_in` during an undo. Both are a `session_uid`, or zero."""

    target: int
    stand_in: int
    repoint: Repoint


#: By the `session_uid` of the block that has the pointer, and a name for that pointer.
_pointers: dict[tuple[int, str], _Pointer] = {}


def note_pointer(
    owner: bpy.types.ID,
    name: str,
    target: bpy.types.ID,
    repoint: Repoint,
    stand_in: bpy.types.ID | None = None,
) -> None:
    _pointers[owner.session_uid, name] = _Pointer(
        target.session_uid, stand_in.session_uid if stand_in else 0, repoint
    )


def set_helper_input(modifier: bpy.types.NodesModifier, name: str, helper: bpy.types.Object) -> None:
    compat.set_modifier_input(modifier, name, helper)
    note_pointer(
        present(modifier.id_data),
        name,
        helper,
        partial(_repoint_input, present(modifier.node_group).session_uid, name),
    )


def set_data(obj: bpy.types.Object, mesh: bpy.types.Mesh) -> None:
    note_pointer(obj, "data", mesh, _repoint_data, stand_in=obj.data)
    obj.data = mesh


def forget_data_pointer(obj: bpy.types.Object) -> None:
    """Once it is in Edit Mode, a step holds its mesh. Undo must then find that mesh, and no stand-in."""
    _pointers.pop((obj.session_uid, "data"), None)


def _repoint_data(owner: bpy.types.ID, old: bpy.types.ID | None, new: bpy.types.ID | None) -> None:
    if isinstance(owner, bpy.types.Object) and isinstance(new, bpy.types.Mesh) and owner.data == old:
        owner.data = new


def _repoint_input(
    tree: int, name: str, owner: bpy.types.ID, old: bpy.types.ID | None, new: bpy.types.ID | None
) -> None:
    for modifier in of_kind(getattr(owner, "modifiers", ()), bpy.types.NodesModifier):
        if (
            modifier.node_group
            and modifier.node_group.session_uid == tree
            and compat.modifier_input(modifier, name) == old
        ):
            compat.set_modifier_input(modifier, name, new)


def _blocks() -> dict[int, bpy.types.ID]:
    if not _pointers:
        return {}
    kinds = (bpy.data.objects, bpy.data.meshes, bpy.data.cameras, bpy.data.actions)
    return {block.session_uid: block for kind in kinds for block in kind}


def before_undo() -> None:
    # Undo frees the BMesh of Edit Mode. It then marks only the first object that has the mesh. If that is
    # a deleted input, which a live result keeps in the file, the viewport goes on to draw the freed BMesh.
    for obj in bpy.data.objects:
        if obj.mode == "EDIT":
            obj.update_tag(refresh={"OBJECT", "DATA"})
    blocks = _blocks()
    for (owner, name), (target, stand_in, repoint) in list(_pointers.items()):
        if owner in blocks and target in blocks and (not stand_in or stand_in in blocks):
            repoint(blocks[owner], blocks[target], blocks.get(stand_in))
        else:
            del _pointers[owner, name]


def after_undo() -> None:
    blocks = _blocks()
    for (owner, _), (target, stand_in, repoint) in _pointers.items():
        if owner in blocks and target in blocks:
            repoint(blocks[owner], blocks.get(stand_in), blocks[target])


def forget_pointers() -> None:
    _pointers.clear()
