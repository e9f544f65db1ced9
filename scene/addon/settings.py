"""The properties that the panels show. None of them is needed to open or render a file."""

from typing import cast

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, FloatVectorProperty, IntProperty

from ..blender.access import current_scene, mesh_data, owner_of, shape_data
from ..blender.callbacks import getter, receiver
from ..limits import MAX_RESOLUTION
from ..modelling.origins import is_converted
from ..modelling.recipes import settings_of
from ..modelling.updating import set_following
from ..storage import objects
from ..storage.spline_object.identity import DEFAULT_RESOLUTION, resolution_of


def _get_resolution(self: bpy.types.PropertyGroup) -> int:
    obj = owner_of(self)
    return resolution_of(mesh_data(obj)) if objects.is_spline_object(obj) else DEFAULT_RESOLUTION


def _set_resolution(self: bpy.types.PropertyGroup, value: int) -> None:
    obj = owner_of(self)
    # The panel greys the field out and says why in the cases that this skips.
    if objects.is_spline_object(obj) and not shape_data(obj).library and not objects.problem(obj):
        objects.set_resolution(obj, value)


def _get_follow(self: bpy.types.PropertyGroup) -> bool:
    return is_converted(owner_of(self)) and settings_of(owner_of(self)).follow


def _set_follow(self: bpy.types.PropertyGroup, value: bool) -> None:
    if is_converted(owner_of(self)):
        set_following(owner_of(self), value)


def _redraw(_self: bpy.types.PropertyGroup, context: bpy.types.Context) -> None:
    if context.screen:
        for area in context.screen.areas:
            area.tag_redraw()


class ObjectSettings(bpy.types.PropertyGroup):
    resolution: IntProperty(
        name="Preview",
        description="Segments to each span in the viewport and in renders",
        min=1,
        soft_max=48,
        max=MAX_RESOLUTION,
        default=DEFAULT_RESOLUTION,
        get=getter(_get_resolution),
        set=receiver(_set_resolution),
        options=set(),
    )
    follow: BoolProperty(
        name="Follow Original",
        description="Update this mesh by itself whenever the spline that it was made from changes",
        get=getter(_get_follow),
        set=receiver(_set_follow),
        options=set(),
    )
    shape_index: IntProperty(
        name="Spline",
        description="Which spline or patch the knots and the probe belong to",
        min=0,
        options=set(),
    )
    parameter: FloatVectorProperty(
        name="Position",
        description="Where on the shape the probe and the construction are, from start to end",
        size=2,
        min=0,
        max=1,
        default=(0.4, 0.5),
    )
    first_row: IntProperty(
        name="From", description="The first entry that the list shows", min=0, options=set()
    )


def _overlay_toggle(name: str, description: str) -> object:
    return BoolProperty(name=name, description=description, options=set(), update=receiver(_redraw))


class OverlaySettings(bpy.types.PropertyGroup):
    net: _overlay_toggle("Control Net", "Show the control points and the lines between them")
    knots: _overlay_toggle("Knots", "Show where one span ends and the next begins")
    hull: _overlay_toggle(
        "Convex Hull", "Show the wrapping of the control points, which the shape never leaves"
    )
    comb: _overlay_toggle(
        "Curvature Comb", "Show how sharply the shape bends; a smooth comb means smooth highlights"
    )
    comb_scale: FloatProperty(
        name="Comb Size",
        description="Length of the comb's teeth",
        default=1,
        min=0.01,
        soft_max=5,
        options=set(),
        update=receiver(_redraw),
    )
    probe: _overlay_toggle(
        "Tangent and Circle", "Show the tangent, the normal and the best fitting circle at the position"
    )
    construction: _overlay_toggle(
        "Construction", "Show de Casteljau's or de Boor's steps from the control points to the position"
    )
    weights: _overlay_toggle(
        "Weight Handles",
        "Show a handle between each two control points; drag it toward one to give it more pull",
    )
    zebra: _overlay_toggle(
        "Zebra", "Show mirrored stripes: they jump at a crease, and kink where the curvature jumps"
    )
    curvature: EnumProperty(
        name="Curvature",
        description="Colour surfaces by how they bend",
        items=(
            ("NONE", "None", ""),
            ("GAUSSIAN", "Gaussian", "Red where it is a dome or a bowl, blue where it is a saddle"),
            ("MEAN", "Mean", "Red where it bulges, blue where it is hollow"),
        ),
        options=set(),
        update=receiver(_redraw),
    )
    seams: _overlay_toggle("Check Seams", "Show the gap and the angle where patches meet")
    motion: _overlay_toggle(
        "Motion", "Show a traveller's frames along its path, its up direction, and its speed as colour"
    )


def object_settings(obj: bpy.types.Object) -> ObjectSettings:
    return cast(ObjectSettings, obj.path_resolve("splinewright"))


def overlay_settings() -> OverlaySettings:
    return cast(OverlaySettings, current_scene().path_resolve("splinewright_overlays"))
