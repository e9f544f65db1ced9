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
# Asking Blender for the names costs more than reading the values.
_names: dict[tuple[str, tuple[str, ...] | None], list[str]] = {}


def plain(value: object) -> object:
    """Vectors and matrices become tuples, and an ID only says that it is there."""
    if isinstance(value, (float, int, str)):
        return value
    if isinstance(value, bpy.types.bpy_struct):
        return True
    if isinstance(value, set):
        return tuple(sorted(value))
    if hasattr(value, "__len__") and hasattr(value, "__getitem__") and not isinstance(value, str | bytes):
        return tuple(plain(value[index]) for index in range(len(value)))
    return value


def plain_values(struct: object, names: Iterable[str] | None = None) -> dict[str, object]:
    """The named properties, or else all that can be set. Collections are left out."""
    key = type(struct).__name__, None if names is None else tuple(names)
    if key not in _names or (key[1] is None and not isinstance(struct, bpy.types.PropertyGroup)):
        properties = struct.bl_rna.properties  # type: ignore[attr-defined]
        settable = (
            prop.identifier
            for prop in properties
            if not prop.is_readonly and prop.identifier not in _INCIDENTAL
        )
        _names[key] = [
            name for name in (settable if key[1] is None else key[1]) if properties[name].type != "COLLECTION"
        ]
    return {name: plain(getattr(struct, name)) for name in _names[key]}


def value_at(block: bpy.types.ID, path: str) -> object:
    """What a data path leads to; None if it leads nowhere."""
    try:
        return plain(block.path_resolve(path))
    except ValueError:
        return None


def put_value(block: bpy.types.ID, path: str, value: object) -> None:
    """Unless the path leads nowhere, or has that value. None removes a custom property."""
    if value_at(block, path) in (None, plain(value)):
        return
    head, _, name = path[:-2].rpartition('["') if path.endswith('"]') else path.rpartition(".")
    holder = block.path_resolve(head) if head else block
    if not path.endswith('"]'):
        setattr(holder, name, value)
    elif value is None:
        del holder[bpy.utils.unescape_identifier(name)]
    else:
        holder[bpy.utils.unescape_identifier(name)] = value
