"""Bake a live result whose inputs move into shape keys, which play without the add-on."""

import bpy

from ...geometry import Shape
from ...geometry.editing.common_net import fit_to_common_net, net_signature
from ..blender import compat
from ..blender.access import current_scene, key_blocks, mesh_data, present
from ..blender.following import refresh_paused
from ..errors import SceneError
from ..limits import MAX_BAKED_FRAMES
from ..storage import objects
from ..storage.items import Item
from ..versions import BUILT
from .live import build_shapes, rebuild, refresh_live, sources_of, unshare
from .record import input_objects, is_detached, is_live


def is_baked(obj: bpy.types.Object) -> bool:
    return bool(key_blocks(obj) and obj[BUILT].get("baked"))


def bake(obj: bpy.types.Object, first: int, last: int) -> float:
    """One key for each frame. Returns the deviation that comes of fitting all frames to one control net."""
    if not 1 <= last - first < MAX_BAKED_FRAMES:
        raise SceneError(f"Expected from 2 to {MAX_BAKED_FRAMES:,} frames, got {first} to {last}")
    if _has_artist_keys(obj) or (not is_baked(obj) and is_detached(obj)):
        raise SceneError(f"{obj.name!r} has edits or shape keys of its own, which a bake would lose")
    with refresh_paused():
        frames = _build_frames(obj, first, last)
        # The frame with the most control points provides the nets.
        models = max(frames, key=lambda shapes: sum(shape.weights.size for shape in shapes))
        signatures = [net_signature(model) for model in models]
        for frame, shapes in enumerate(frames, first):
            if [net_signature(shape) for shape in shapes] != signatures:
                raise SceneError(
                    f"The shapes change in number, kind or trims at frame {frame}, which shape keys cannot"
                )
        frames_by_shape = zip(*frames, strict=True)
        fits = [
            fit_to_common_net(model, shapes) for model, shapes in zip(models, frames_by_shape, strict=True)
        ]
        unshare(obj)
        _remove_keys(obj)
        _write_keys(obj, [shapes for shapes, _ in fits], first)
    return max(deviation for _, deviation in fits)


def _build_frames(obj: bpy.types.Object, first: int, last: int) -> list[list[Shape]]:
    """The result's shapes at each frame. The scene is left at the frame that it was at."""
    scene = current_scene()
    current_frame, current_subframe = scene.frame_current, scene.frame_subframe
    frames = []
    try:
        for frame in range(first, last + 1):
            scene.frame_set(frame)
            refresh_live_inputs(obj)
            frames.append(build_shapes(obj, sources_of(obj)))
    finally:
        scene.frame_set(current_frame, subframe=current_subframe)
    return frames


def refresh_live_inputs(obj: bpy.types.Object) -> None:
    for source in filter(is_live, input_objects(obj)):
        refresh_live_inputs(source)
        refresh_live(source, draft=False)


def clear_bake(obj: bpy.types.Object) -> None:
    if _has_artist_keys(obj):
        raise SceneError(f"{obj.name!r} has shape keys besides those of its bake; remove them first")
    sources_of(obj)  # raises if an input is missing, before the keys are removed
    _remove_keys(obj)
    rebuild(obj, in_place=False)


def _has_artist_keys(obj: bpy.types.Object) -> bool:
    return len(key_blocks(obj)) > obj[BUILT].get("baked", 0)


def _remove_keys(obj: bpy.types.Object) -> None:
    if is_baked(obj):
        obj.shape_key_clear()
    obj[BUILT]["baked"] = 0


def _write_keys(obj: bpy.types.Object, frames_by_shape: list[tuple[Shape, ...]], first: int) -> None:
    for offset in range(len(frames_by_shape[0])):
        key = obj.shape_key_add(name=f"Frame {first + offset}", from_mix=False)
        key.interpolation = "KEY_LINEAR"
    old = objects.contents(obj, whole=True)
    materials = [item.material for item in old.items] or [0]
    items = [
        Item(frames[0], frames[1:], material=materials[min(index, len(materials) - 1)])
        for index, frames in enumerate(frames_by_shape)
    ]
    objects.prepare(obj, items, old).apply()
    _animate_keys(obj, first)
    obj[BUILT]["baked"] = len(key_blocks(obj))


def _animate_keys(obj: bpy.types.Object, first: int) -> None:
    """Make the shape keys absolute, and play one on each frame by keying the evaluation time."""
    shape_keys = present(mesh_data(obj).shape_keys)
    shape_keys.use_relative = False
    keys = key_blocks(obj)
    last = first + len(keys) - 1
    render = current_scene().render
    fcurve = compat.new_fcurve(shape_keys, "eval_time", 0, "")
    for frame, key in ((first, keys[0]), (last, keys[-1])):
        stretched_frame = frame * render.frame_map_old / render.frame_map_new  # Blender's Time Stretching
        keyframe = fcurve.keyframe_points.insert(stretched_frame, key.frame)
        keyframe.interpolation = "LINEAR"
