"""Blender's properties as plain values that can be compared."""

from collections.abc import Iterable

import bpy

# These only say how something is shown in an editor, or how its last evaluation went.
_INCIDENTAL = frozenset(
    (
        "rna_type",
        "name",
        "show_expanded",
        "is_active",
        "active",
        "select",
        "is_override_data",
        "use_pin_to_last",
    )
)
# The properties to read, by the struct's type name and the names that were asked for.
# Asking Blender for the names costs more than reading the values.
_names_cache: dict[tuple[str, tuple[str, ...] | None], list[str]] = {}


def plain(value: object) -> object:
    """Vectors and matrices become tuples, sets become sorted tuples, and any struct becomes True."""
    if isinstance(value, (float, int, str)):
        return value
    if isinstance(value, bpy.types.bpy_struct):
        return True
    if isinstance(value, set):
        return tuple(sorted(value))
    if hasattr(value, "__len__") and hasattr(value, "__getitem__") and not isinstance(value, str | bytes):
        return tuple(plain(value[index]) for index in range(len(value)))
    return value


def _names_to_read(struct: object, requested: tuple[str, ...] | None) -> list[str]:
    properties = struct.bl_rna.properties  # type: ignore[attr-defined]
    if requested is None:
        requested = tuple(
            prop.identifier
            for prop in properties
            if not prop.is_readonly and prop.identifier not in _INCIDENTAL
        )
    return [name for name in requested if properties[name].type != "COLLECTION"]


def plain_values(struct: object, names: Iterable[str] | None = None) -> dict[str, object]:
    """The named properties, or else all that can be set. Collections are left out."""
    requested = None if names is None else tuple(names)
    key = (type(struct).__name__, requested)
    # The full list of properties is reused only for property groups.
    can_reuse = requested is not None or isinstance(struct, bpy.types.PropertyGroup)
    if key not in _names_cache or not can_reuse:
        _names_cache[key] = _names_to_read(struct, requested)
    return {name: plain(getattr(struct, name)) for name in _names_cache[key]}


def value_at(block: bpy.types.ID, path: str) -> object:
    """What a data path leads to; None if it leads nowhere."""
    try:
        return plain(block.path_resolve(path))
    except ValueError:
        return None


def put_value(block: bpy.types.ID, path: str, value: object) -> None:
    """Set the value at a data path, if the path exists and differs. None removes a custom property."""
    if value_at(block, path) in (None, plain(value)):
        return
    is_custom_property = path.endswith('"]')
    if is_custom_property:
        owner_path, _, name = path.removesuffix('"]').rpartition('["')
    else:
        owner_path, _, name = path.rpartition(".")
    owner = block.path_resolve(owner_path) if owner_path else block
    if not is_custom_property:
        setattr(owner, name, value)
    elif value is None:
        del owner[bpy.utils.unescape_identifier(name)]
    else:
        owner[bpy.utils.unescape_identifier(name)] = value
