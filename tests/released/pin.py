"""Add the public names that `interface.json` lacks. Nothing that is there is changed or removed."""

import inspect
import json
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import get_args, is_typeddict

import bpy

import splinewright
from splinewright import formats, geometry, scene

PINNED = Path(__file__).with_name("interface.json")
SETTINGS = (
    "Object.splinewright",
    "Object.splinewright_travel",
    "Object.splinewright_flight",
    "Object.splinewright_build",
    "Scene.splinewright_overlays",
)


def _parameters(function: Callable[..., object]) -> Iterator[str]:
    """Positional ones with their place, so that reordering them counts as a break."""
    placed = True
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name.startswith("_"):
            placed = False  # what follows a private one can only be given by name
            continue
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        where = f"{place}:" if placed and parameter.kind != parameter.KEYWORD_ONLY else ""
        if "<" not in default:
            yield f"{where}{parameter.name}{default}".replace(" ", "")
        for keywords in filter(is_typeddict, get_args(parameter.annotation)):
            yield from (f"**{name}" for name in keywords.__annotations__)


def _properties(owner: bpy.types.Struct) -> Iterator[str]:
    for prop in owner.properties:
        if prop.identifier != "rna_type":
            yield f"{prop.identifier}:{prop.type}"
            yield from (f"{prop.identifier}={item.identifier}" for item in getattr(prop, "enum_items", ()))


def _groups(label: str, owner: bpy.types.Struct) -> Iterator[tuple[str, list[str]]]:
    yield label, list(_properties(owner))
    for prop in owner.properties:
        inner = getattr(prop, "fixed_type", None)
        if inner and inner.base and inner.base.identifier == "PropertyGroup":
            yield f"{label}.{prop.identifier}", list(_properties(inner))


def _members(label: str, kind: type) -> Iterator[tuple[str, list[str]]]:
    stored = [field.name for field in fields(kind)] if is_dataclass(kind) else []
    for name in sorted({*dir(kind), *stored}):
        if not name.startswith("_") and not hasattr(tuple, name):
            member = getattr(kind, name, None)
            called = inspect.isroutine(member) and callable(member)
            yield f"{label}.{name}", list(_parameters(member)) if called else []


def interface() -> dict[str, list[str]]:
    """Each public name as it now is, with its arguments or properties. The add-on must be registered."""
    found: dict[str, list[str]] = {}
    for module in (geometry, formats, scene):
        for name in module.__all__:
            value, label = getattr(module, name), f"{module.__name__.partition('.')[2]}.{name}"
            is_class = inspect.isclass(value) and not issubclass(value, Exception)
            found[label] = list(_parameters(value)) if is_class or inspect.isfunction(value) else []
            found.update(_members(label, value) if is_class else ())
    for name in dir(bpy.ops.splinewright):
        found[f"ops.{name}"] = list(_properties(getattr(bpy.ops.splinewright, name).get_rna_type()))
    for label in SETTINGS:
        owner, name = label.split(".")
        found.update(_groups(label, getattr(bpy.types, owner).bl_rna.properties[name].fixed_type))
    return found


if __name__ == "__main__":
    splinewright.register()
    pinned = json.loads(PINNED.read_text())
    for key, parts in interface().items():
        pinned[key] = " ".join(dict.fromkeys([*pinned.get(key, "").split(), *parts]))
    PINNED.write_text(json.dumps(pinned, indent=0) + "\n")
