"""Bake a live result whose inputs move into shape keys, which play without the add-on."""

from collections.abc import Callable

import bpy
import numpy as np

from ...geometry import Shape, Triangle, Trimmed
from ...geometry.arrays import Array, norm
from ...geometry.kernel.approximate import fit_rows, sample_parameters
from ...geometry.limits import DEFAULT_TOLERANCE
from ...geometry.shapes.axis import bases_of, points_at, spline_of, with_spline
from ...geometry.shapes.faces import trims_as_bytes
from ..blender import compat
from ..blender.access import current_scene, key_blocks, mesh_data, present
from ..blender.following import refresh_paused
from ..errors import SceneError
from ..limits import MAX_BAKED_FRAMES
from ..storage import objects
from ..storage.items import Item
from ..versions import BUILT
from .live import rebuild, refresh_live, shapes_now, sources_of, unshare
from .record import input_objects, is_detached, is_live

_REFINEMENTS = 4


def is_baked(obj: bpy.types.Object) -> bool:
    return bool(key_blocks(obj) and obj[BUILT].get("baked"))


def bake(obj: bpy.types.Object, first: int, last: int) -> float:
    """One key for each frame. Returns how far the shapes moved by having to share one control net."""
    if not 1 <= last - first < MAX_BAKED_FRAMES:
        raise SceneError(f"Expected from 2 to {MAX_BAKED_FRAMES:,} frames, got {first} to {last}")
    if _has_own_keys(obj) or (not is_baked(obj) and is_detached(obj)):
        raise SceneError(f"{obj.name!r} has edits or shape keys of its own, which a bake would lose")
    scene, frames = current_scene(), []
    before = scene.frame_current, scene.frame_subframe
    with refresh_paused():
        try:
            for frame in range(first, last + 1):
                scene.frame_set(frame)
                refresh_live_inputs(obj)
                frames.append(shapes_now(obj, sources_of(obj)))
        finally:
            scene.frame_set(before[0], subframe=before[1])
        model = max(frames, key=lambda shapes: sum(shape.weights.size for shape in shapes))
        for frame, shapes in enumerate(frames, first):
            if list(map(_outline, shapes)) != list(map(_outline, model)):
                raise SceneError(
                    f"The shapes change in number, kind or trims at frame {frame}, which shape keys cannot"
                )
        fits = list(map(_on_one_net, model, zip(*frames, strict=True)))
        unshare(obj)
        _remove_keys(obj)
        _write_keys(obj, [shapes for shapes, _ in fits], first)
    return max(error for _, error in fits)


def _on_one_net(model: Shape, shapes: tuple[Shape, ...]) -> tuple[tuple[Shape, ...], float]:
    """The net of the model, refined along the axes whose knots change until it can stand for them all."""
    axes = [
        axis
        for axis, basis in enumerate(bases_of(model))
        if any(bases_of(shape)[axis] != basis for shape in shapes)
    ]
    for _ in range(_REFINEMENTS):
        fitted, errors = zip(*(_on_net_of(model, shape) for shape in shapes), strict=True)
        if max(errors) <= DEFAULT_TOLERANCE * model.size or isinstance(model, Triangle | Trimmed):
            break
        for axis in axes or range(len(bases_of(model))):
            model = with_spline(model, axis, spline_of(model, axis).subdivide(1))
    return fitted, max(errors)


def refresh_live_inputs(obj: bpy.types.Object) -> None:
    for source in filter(is_live, input_objects(obj)):
        refresh_live_inputs(source)
        refresh_live(source, draft=False)


def clear_bake(obj: bpy.types.Object) -> None:
    if _has_own_keys(obj):
        raise SceneError(f"{obj.name!r} has shape keys besides those of its bake; remove them first")
    sources_of(obj)  # it may refuse
    _remove_keys(obj)
    rebuild(obj, in_place=False)


def _has_own_keys(obj: bpy.types.Object) -> bool:
    return len(key_blocks(obj)) > obj[BUILT].get("baked", 0)


def _remove_keys(obj: bpy.types.Object) -> None:
    if is_baked(obj):
        obj.shape_key_clear()
    obj[BUILT]["baked"] = 0


def _write_keys(obj: bpy.types.Object, keys: list[tuple[Shape, ...]], first: int) -> None:
    for frame in range(len(keys[0])):
        obj.shape_key_add(name=f"Frame {first + frame}", from_mix=False).interpolation = "KEY_LINEAR"
    old = objects.contents(obj, whole=True)
    materials = [item.material for item in old.items] or [0]
    items = [
        Item(shapes[0], shapes[1:], material=materials[min(k, len(materials) - 1)])
        for k, shapes in enumerate(keys)
    ]
    objects.prepare(obj, items, old).apply()
    block, blocks = present(mesh_data(obj).shape_keys), key_blocks(obj)
    block.use_relative, render = False, current_scene().render
    curve = compat.new_fcurve(block, "eval_time", 0, "")
    for frame, key in ((first, blocks[0]), (first + len(blocks) - 1, blocks[-1])):
        curve.keyframe_points.insert(
            frame * render.frame_map_old / render.frame_map_new, key.frame
        ).interpolation = "LINEAR"
    obj[BUILT]["baked"] = len(blocks)


def _outline(shape: Shape) -> object:
    if isinstance(shape, Trimmed):
        return trims_as_bytes(shape), [basis.knots.tolist() for basis in bases_of(shape)]
    return shape.degree if isinstance(shape, Triangle) else [basis.periodic for basis in bases_of(shape)]


def _on_net_of(model: Shape, shape: Shape) -> tuple[Shape, float]:
    """The nearest shape with the knots and weights of the model, and how far that is at worst."""
    bases = bases_of(model)
    if bases == bases_of(shape) and np.allclose(model.weights, shape.weights) or not bases:
        return model.with_points(shape.points), 0.0
    t = [sample_parameters(basis, 3) for basis in bases]
    own = [
        theirs.start + (at - ours.start) * theirs.width / ours.width
        for at, ours, theirs in zip(t, bases, bases_of(shape), strict=True)
    ]
    places = np.stack(np.meshgrid(*own, indexing="ij"), axis=-1)
    points = points_at(shape, places.reshape(-1, len(t))).reshape(*places.shape[:-1], 3)
    weights = _each_way(model.weights[..., None], lambda axis, rows: bases[axis].stencil(t[axis]).apply(rows))
    net = _each_way(points * weights, lambda axis, rows: fit_rows(bases[axis], t[axis], rows).rows)
    found = _each_way(net, lambda axis, rows: bases[axis].stencil(t[axis]).apply(rows)) / weights
    return model.with_points(net / model.weights[..., None]), float(norm(found - points).max())


def _each_way(values: Array, change: Callable[[int, Array], Array]) -> Array:
    for axis in range(values.ndim - 1):
        values = change(axis, values.swapaxes(0, axis)).swapaxes(0, axis)
    return values
