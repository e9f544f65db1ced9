"""What `scene` offers the layers above it, beyond its public names. None of this is promised to users."""

from .addon.gltf import GltfExtension
from .addon.handlers import notice_appending, register_scene, unregister_scene
from .addon.settings import object_settings, overlay_settings
from .animation.channels import animated_paths, get_keys
from .animation.flights import FLIGHTS, flight_settings, is_flight, refresh_flight, stops_of
from .animation.hindrances import hindrances
from .animation.ledger import is_traveller, keys_stamp, path_slot
from .animation.legs import store_legs, stored_legs, stored_travel
from .animation.live import TRAVELLERS
from .animation.options import Options, StoredMarker, StoredTravel, travel_settings
from .animation.planning import journey_of
from .animation.record import BAKED, PROGRESS, PROGRESS_PATH, has_record
from .animation.seats import keyed_seat
from .animation.settings import fields_in_use, paths_of, travel_properties
from .animation.teaching import level_colour, place_on
from .animation.timeline import dragged_in_timeline
from .animation.travellers import MAX_COPIES, body_settings, last_frame, travel_legs
from .animation.vehicles import likely_wheels
from .blender.access import (
    Property,
    Status,
    active_of,
    current_layer,
    current_scene,
    curve_data,
    has_property,
    key_blocks,
    mesh_data,
    of_kind,
    original_of,
    owner_of,
    present,
    set_properties,
    shape_data,
    window_manager,
)
from .blender.bulk import attribute_values, matrix_of
from .blender.callbacks import receiver
from .blender.compat import modifier_input_path, point_shader_name
from .blender.context import link, object_mode, require_editable, select_only
from .blender.disposal import discard_with_data
from .blender.following import (
    refresh_paused,
    refresh_problem,
    refresh_soon,
    request_refresh,
    tool_is_running,
    watch,
)
from .blender.listeners import Listeners, install, uninstall
from .blender.notices import current_notices, redraw_later, redraw_viewports
from .blender.properties import plain_values
from .building.baking import bake, clear_bake, is_baked
from .building.live import (
    LIVE_RESULTS,
    MAKERS,
    make_live,
    make_still,
    rebuild,
)
from .building.meshes import point_grid, point_runs, triangle_mesh, vertex_positions
from .building.record import SETTINGS, build_settings, input_objects, is_detached, is_live, tool_of
from .building.sources import Source, Sources, as_selected
from .modelling.cad_parts import PartMesh, editable_copy, mesh_again
from .modelling.conversion import as_cubics
from .modelling.dragging import Drag
from .modelling.editing import Change, Outcome, assign_material, edit_parts, parts_of, rework, selected_parts
from .modelling.gathering import connect_selected, gather, into_space_of
from .modelling.importing import (
    colour_material,
    create_with_materials,
    material_names,
    metres_per_unit,
    offset_for,
    put_under,
    scene_offset,
    set_scene_offset,
)
from .modelling.meshing import Meshing, require_removable
from .modelling.net_editing import (
    complete_selection,
    extrude_ends,
    link_ends,
    ring_of,
    row_through,
    selected_ends,
)
from .modelling.origins import has_additions, has_edits, hide_source, is_converted, mesh_of, source_of
from .modelling.recipes import MeshOptions, MeshSettings, settings_of
from .modelling.symmetry import SYMMETRIC, restore_symmetry, set_symmetry, symmetry_axis
from .modelling.updating import FOLLOWING_MESHES
from .storage.items import Item, Recipe, flat_points, legs_by_axis, net_edges, require_point_count
from .storage.kept import has_kept_shapes
from .storage.materials import inherited_slots
from .storage.native.reading import extras_of, is_native, require_known_knots
from .storage.objects import (
    contents,
    create_from_items,
    modifiers_in_shape,
    reader_for,
    scale_of,
    thickness_of,
)
from .storage.omissions import omission_notes
from .storage.precision import weld_distance
from .storage.selection import Part
from .storage.spline_object.identity import stored_layout
from .storage.spline_object.layout import Net
from .storage.spline_object.preview import preview_modifier, tidy_helpers
from .storage.spline_object.reading import sound
from .storage.spline_object.upkeep import settle
from .storage.spline_object.vertices import RADIUS, TILT, put_selection, put_values
from .storage.summary import Holdings, points_of, summarise
from .versions import is_from_newer_release, newer_release_message

__all__ = [
    "BAKED",
    "FLIGHTS",
    "FOLLOWING_MESHES",
    "LIVE_RESULTS",
    "MAKERS",
    "MAX_COPIES",
    "PROGRESS",
    "PROGRESS_PATH",
    "RADIUS",
    "SETTINGS",
    "SYMMETRIC",
    "TILT",
    "TRAVELLERS",
    "Change",
    "Drag",
    "GltfExtension",
    "Holdings",
    "Item",
    "Listeners",
    "MeshOptions",
    "MeshSettings",
    "Meshing",
    "Net",
    "Options",
    "Outcome",
    "Part",
    "PartMesh",
    "Property",
    "Recipe",
    "Source",
    "Sources",
    "Status",
    "StoredMarker",
    "StoredTravel",
    "active_of",
    "animated_paths",
    "as_cubics",
    "as_selected",
    "assign_material",
    "attribute_values",
    "bake",
    "body_settings",
    "build_settings",
    "clear_bake",
    "colour_material",
    "complete_selection",
    "connect_selected",
    "contents",
    "create_from_items",
    "create_with_materials",
    "current_layer",
    "current_notices",
    "current_scene",
    "curve_data",
    "discard_with_data",
    "dragged_in_timeline",
    "edit_parts",
    "editable_copy",
    "extras_of",
    "extrude_ends",
    "fields_in_use",
    "flat_points",
    "flight_settings",
    "gather",
    "get_keys",
    "has_additions",
    "has_edits",
    "has_kept_shapes",
    "has_property",
    "has_record",
    "hide_source",
    "hindrances",
    "inherited_slots",
    "input_objects",
    "install",
    "into_space_of",
    "is_baked",
    "is_converted",
    "is_detached",
    "is_flight",
    "is_from_newer_release",
    "is_live",
    "is_native",
    "is_traveller",
    "journey_of",
    "key_blocks",
    "keyed_seat",
    "keys_stamp",
    "last_frame",
    "legs_by_axis",
    "level_colour",
    "likely_wheels",
    "link",
    "link_ends",
    "make_live",
    "make_still",
    "material_names",
    "matrix_of",
    "mesh_again",
    "mesh_data",
    "mesh_of",
    "metres_per_unit",
    "modifier_input_path",
    "modifiers_in_shape",
    "net_edges",
    "newer_release_message",
    "notice_appending",
    "object_mode",
    "object_settings",
    "of_kind",
    "offset_for",
    "omission_notes",
    "original_of",
    "overlay_settings",
    "owner_of",
    "parts_of",
    "path_slot",
    "paths_of",
    "place_on",
    "plain_values",
    "point_grid",
    "point_runs",
    "point_shader_name",
    "points_of",
    "present",
    "preview_modifier",
    "put_selection",
    "put_under",
    "put_values",
    "reader_for",
    "rebuild",
    "receiver",
    "redraw_later",
    "redraw_viewports",
    "refresh_flight",
    "refresh_paused",
    "refresh_problem",
    "refresh_soon",
    "register_scene",
    "request_refresh",
    "require_editable",
    "require_known_knots",
    "require_point_count",
    "require_removable",
    "restore_symmetry",
    "rework",
    "ring_of",
    "row_through",
    "scale_of",
    "scene_offset",
    "select_only",
    "selected_ends",
    "selected_parts",
    "set_properties",
    "set_scene_offset",
    "set_symmetry",
    "settings_of",
    "settle",
    "shape_data",
    "sound",
    "source_of",
    "stops_of",
    "store_legs",
    "stored_layout",
    "stored_legs",
    "stored_travel",
    "summarise",
    "symmetry_axis",
    "thickness_of",
    "tidy_helpers",
    "tool_is_running",
    "tool_of",
    "travel_legs",
    "travel_properties",
    "travel_settings",
    "triangle_mesh",
    "uninstall",
    "unregister_scene",
    "vertex_positions",
    "watch",
    "weld_distance",
    "window_manager",
]
