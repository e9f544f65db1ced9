"""The only module that frees Blender's data blocks, so that no handler ever meets one that is freed.

Inside an update handler, a block is only taken out of its collections, and waits. It is freed when the next
block is discarded outside that update, by a timer, or before the file is saved.
"""

from collections.abc import Iterable

import bpy

from .access import current_layer, of_kind
from .updates import handlers_running, may_write

_RETRY_SECONDS = 0.15
#: Blocks by `session_uid`, since a reference would not survive an undo.
_waiting: set[int] = set()
_waiting_objects: set[int] = set()
#: Those of `_waiting` that the depsgraph has let go of since.
_out_of_graph: set[int] = set()


def discard(*blocks: bpy.types.ID) -> None:
    """Remove blocks from the file, as soon as that is safe. Outside a handler, all that wait go too."""
    if not handlers_running():
        _free([*blocks, *_take(_waiting)])
        return
    for obj in of_kind(blocks, bpy.types.Object):
        for collection in obj.users_collection:
            collection.objects.unlink(obj)
        _waiting_objects.add(obj.session_uid)
    _waiting.update(block.session_uid for block in blocks)
    # Without a window no timer runs, and a long script would pile them up.
    _free(_take(_out_of_graph))
    if _waiting and not bpy.app.background and not bpy.app.timers.is_registered(_free_when_idle):
        bpy.app.timers.register(_free_when_idle)


def discard_with_data(obj: bpy.types.Object) -> None:
    """An object, and its data unless something else has that too."""
    data = [obj.data] if obj.data and obj.data.users == 1 else []
    discard(obj, *data)


def free_scratch(*blocks: bpy.types.ID) -> None:
    """At once, for blocks that the caller made for itself. No depsgraph but the view layer's has seen them.

    They cannot wait, since a scratch copy shares data with its original, which Blender would then not edit.
    """
    evaluated = any(obj.users_collection for obj in of_kind(blocks, bpy.types.Object))
    _free(blocks)
    if evaluated and handlers_running():
        current_layer().update()


def free_scratch_scene(scene: bpy.types.Scene) -> None:
    """At once, with its depsgraph. No window has shown it, and its objects are in no other scene."""
    bpy.data.scenes.remove(scene)


def note_update() -> None:
    """Call this first in an update handler: its depsgraph lists nothing that was discarded before."""
    if _waiting and handlers_running() == 1:  # only ours; with more, an outer update is still being handled
        _out_of_graph.update(_waiting)


def is_discarded(block: bpy.types.ID) -> bool:
    return block.session_uid in _waiting


def object_count() -> int:
    """Of the file, without those that wait to be freed."""
    return len(bpy.data.objects) - len(_waiting_objects)


def forget_discarded() -> None:
    """After an undo or a load, the blocks may be in use again. Unused ones are dropped on saving anyway."""
    for uids in (_waiting, _waiting_objects, _out_of_graph):
        uids.clear()
    if bpy.app.timers.is_registered(_free_when_idle):
        bpy.app.timers.unregister(_free_when_idle)


def _free_when_idle() -> float | None:
    if not may_write(bpy.data.scenes[0]):
        return _RETRY_SECONDS
    _free(_take(_waiting))
    return None


def _take(uids: set[int]) -> list[bpy.types.ID]:
    """The blocks that have these numbers, which then wait no longer."""
    if not uids:
        return []
    data = bpy.data
    kinds = (data.objects, data.meshes, data.curves, data.cameras, data.actions, data.node_groups)
    blocks: list[bpy.types.ID] = [block for kind in kinds for block in kind if block.session_uid in uids]
    taken = set(uids)
    for waiting in (_waiting, _waiting_objects, _out_of_graph):
        waiting.difference_update(taken)
    return blocks


def _free(blocks: Iterable[bpy.types.ID]) -> None:
    if distinct := list(dict.fromkeys(blocks)):
        bpy.data.batch_remove(distinct)
