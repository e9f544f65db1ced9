"""What `scene` offers the layers above it, beyond its public names. None of this is promised to users."""

from .addon.handlers import register_scene, unregister_scene
from .addon.settings import object_settings, overlay_settings
from .animation.baking import journey_of, stored_travel
from .animation.channels import get_keys, rotation_path
from .animation.ledger import BAKED, PROGRESS, PROGRESS_PATH, is_traveller
from .animation.live import TRAVELLERS
from .animation.options import Options, StoredTravel, travel_settings
from .animation.settings import fields_in_use, travel_properties
from .animation.teaching import level_colour, place_on
from .animation.travellers import MAX_COPIES
from .blender.access import (
    Property,
    Status,
    active_of,
    current_layer,
    current_scene,
    curve_data,
    has_property,
    mesh_data,
    of_kind,
    original_of,
    present,
    set_properties,
    shape_data,
    window_manager,
)
from .blender.bulk import attribute_values
from .blender.compat import modifier_input_path, point_shader_name
from .blender.context import object_mode, remove_with_data, select_only
from .blender.copying import succeed
from .blender.following import refresh_paused, refresh_problem, request_refresh
from .blender.listeners import Listeners, install, uninstall
from .modelling.conversion import as_cubics
from .modelling.editing import Outcome, edit_parts, parts_of, rework, selected_parts
from .modelling.meshing import Meshing, require_removable
from .modelling.origins import has_additions, has_edits, hide_source, mesh_of, source_of
from .modelling.recipes import MeshOptions, MeshSettings, settings_of
from .modelling.sources import point_grid, point_runs, triangle_mesh
from .storage.items import Item, Recipe, flat_points, net_edges
from .storage.native.reading import extras_of, facing_swapped, is_native, require_known_knots
from .storage.objects import contents, modifiers_in_shape, reader_for, thickness_of, world_matrix
from .storage.precision import weld_distance
from .storage.selection import Part
from .storage.spline_object.identity import stored_layout
from .storage.spline_object.layout import Entry
from .storage.spline_object.preview import preview_modifier, tidy_helpers

__all__ = [
    "BAKED",
    "MAX_COPIES",
    "PROGRESS",
    "PROGRESS_PATH",
    "TRAVELLERS",
    "Entry",
    "Item",
    "Listeners",
    "MeshOptions",
    "MeshSettings",
    "Meshing",
    "Options",
    "Outcome",
    "Part",
    "Property",
    "Recipe",
    "Status",
    "StoredTravel",
    "active_of",
    "as_cubics",
    "attribute_values",
    "contents",
    "current_layer",
    "current_scene",
    "curve_data",
    "edit_parts",
    "extras_of",
    "facing_swapped",
    "fields_in_use",
    "flat_points",
    "get_keys",
    "has_additions",
    "has_edits",
    "has_property",
    "hide_source",
    "install",
    "is_native",
    "is_traveller",
    "journey_of",
    "level_colour",
    "mesh_data",
    "mesh_of",
    "modifier_input_path",
    "modifiers_in_shape",
    "net_edges",
    "object_mode",
    "object_settings",
    "of_kind",
    "original_of",
    "overlay_settings",
    "parts_of",
    "place_on",
    "point_grid",
    "point_runs",
    "point_shader_name",
    "present",
    "preview_modifier",
    "reader_for",
    "refresh_paused",
    "refresh_problem",
    "register_scene",
    "remove_with_data",
    "request_refresh",
    "require_known_knots",
    "require_removable",
    "rework",
    "rotation_path",
    "select_only",
    "selected_parts",
    "set_properties",
    "settings_of",
    "shape_data",
    "source_of",
    "stored_layout",
    "stored_travel",
    "succeed",
    "thickness_of",
    "tidy_helpers",
    "travel_properties",
    "travel_settings",
    "triangle_mesh",
    "uninstall",
    "unregister_scene",
    "weld_distance",
    "window_manager",
    "world_matrix",
]
