"""Another add-on, which reads every update. If ours leaves freed data in a depsgraph, this one crashes."""

from itertools import islice

import bpy
from bpy.app.handlers import persistent

_WATCHED = ("depsgraph_update_post", "frame_change_post")
_MOST_BLOCKS = 60
#: The names of the blocks in each update, most recent last.
seen = []


def read_updates(depsgraph):
    names = []
    for update in depsgraph.updates:
        names.append(update.id.original.name)
        if isinstance(update.id, bpy.types.Object) and update.id.mode == "EDIT" and update.id.type == "MESH":
            update.id.to_mesh()  # an evaluated mesh points into the BMesh that is being edited
            update.id.to_mesh_clear()
    for block in islice(depsgraph.ids, _MOST_BLOCKS):
        block.original.name.encode()
    seen[:] = [*seen[-9:], names]


@persistent
def _read_first(_scene, depsgraph):
    read_updates(depsgraph)


@persistent
def _read_last(_scene, depsgraph):
    read_updates(depsgraph)


@persistent
def _keep_last(*_):
    """Splinewright appends its handlers when it needs them, which would put them after this one."""
    for name in _WATCHED:
        handlers = getattr(bpy.app.handlers, name)
        if _read_last in handlers and handlers[-1] is not _read_last:
            handlers.remove(_read_last)
            handlers.append(_read_last)


def _places():
    lists = bpy.app.handlers
    return [
        *((getattr(lists, name), handler) for name in _WATCHED for handler in (_read_first, _read_last)),
        (lists.depsgraph_update_pre, _keep_last),
        (lists.frame_change_pre, _keep_last),
    ]


def register():
    for handlers, handler in _places():
        handlers.append(handler)


def unregister():
    for handlers, handler in _places():
        handlers.remove(handler)
