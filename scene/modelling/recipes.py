"""What decides a converted mesh: its settings, and a checksum of its source."""

import json
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, TypedDict

import bpy
import numpy as np

from ...geometry.arguments import FillRule, Profile
from ...geometry.arrays import Array
from ..blender.access import mesh_data, of_kind, shape_data
from ..blender.properties import plain_values
from ..errors import SceneError
from ..storage import objects
from ..storage.items import shapes_checksum
from ..storage.objects import is_shaded_flat
from ..storage.spline_object.vertices import group_weights
from .origins import ORIGIN, placement_checksum


class MeshOptions(TypedDict, total=False):
    """The keywords of `geometry.tessellate`."""

    max_angle: float | None
    max_edge: float | None
    spacing: float | None
    profile: Profile | None
    radius: float
    sides: int | None
    caps: bool
    fill: bool
    rule: FillRule
    weld: float | None
    progress: Callable[[float], None] | None
    max_faces: int


@dataclass(frozen=True)
class MeshSettings:
    """All that decides a converted mesh, besides its source. It is stored with the mesh."""

    tolerance: float | None = None
    resolution: int | None = None
    triangles: bool = False
    uvs: Literal["packed", "patch"] = "packed"
    follow: bool = False
    options: MeshOptions = field(default_factory=lambda: MeshOptions())
    #: It is stored beside the others, which release 1.2 must still be able to read.
    ngons: bool = False

    def text(self) -> str:
        """As JSON, without the options that have no effect on the result."""
        options = {
            name: value for name, value in self.options.items() if name not in ("progress", "max_faces")
        }
        values = {name: value for name, value in vars(self).items() if name != "ngons"}
        return json.dumps(values | {"options": options}, default=lambda numpy_scalar: numpy_scalar.item())


def settings_of(result: bpy.types.Object) -> MeshSettings:
    if "settings" in result[ORIGIN]:
        return MeshSettings(**json.loads(result[ORIGIN]["settings"]), ngons=bool(result[ORIGIN].get("ngons")))
    return MeshSettings(mesh_data(result).get("deviation") or None)  # format 1 stored nothing else


def stretch_of(obj: bpy.types.Object) -> Array:
    """(3, 3) the object's scaling without rotation or mirroring, by polar decomposition of its matrix."""
    _, scales, axes = np.linalg.svd(objects.world_matrix(obj)[:3, :3])
    if scales[-1] <= 1e-9 * scales[0]:
        raise SceneError(f"{obj.name!r} is scaled to zero along an axis")
    if np.abs(scales - 1).max() < 1e-6:
        return np.eye(3)
    return axes.T * scales @ axes


def slot_names(obj: bpy.types.Object) -> str:
    return "\n".join(slot.name for slot in obj.material_slots)


def source_checksum(source: bpy.types.Object) -> int:
    """A number that changes with anything about the source that its mesh depends on."""
    data = shape_data(source)
    shaping = [other for other in shaping_objects(source) if objects.can_read(other)]
    shape_checksums = [shapes_checksum(objects.read(obj, evaluated=True)) for obj in (source, *shaping)]
    curve_settings = plain_values(data) if isinstance(data, bpy.types.Curve) else None
    weight_bytes = None
    if isinstance(data, bpy.types.Mesh) and not data.is_editmode:
        weight_bytes = group_weights(source, len(data.vertices)).tobytes()
    # Files store the checksum, so the order and nesting of this list must stay.
    facts = [
        shape_checksums,
        curve_settings,
        weight_bytes,
        (
            objects.thickness_of(source),
            is_shaded_flat(source),
            placement_checksum(source),
            stretch_of(source).round(5).tolist(),
        ),
        (
            [item.material for item in objects.contents(source).items],
            slot_names(source),
            source.modifiers.keys(),
        ),
    ]
    return zlib.crc32(repr(facts).encode()) % 2**31


def shaping_objects(source: bpy.types.Object) -> list[bpy.types.Object]:
    """Its bevel and taper objects."""
    return of_kind(
        [getattr(source.data, name, None) for name in ("bevel_object", "taper_object")], bpy.types.Object
    )
