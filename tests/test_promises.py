"""What a release promises: its names keep working, its files keep opening, its manual is true."""

import inspect
import json
import re
import runpy
import typing

import bpy
import numpy as np
import pytest

from splinewright import formats, geometry, scene
from splinewright.formats.files import LoadOptions
from splinewright.scene.animation.options import SCENE_FIELDS, TRAVEL_FIELDS, PlaceOptions
from splinewright.scene.modelling.meshing import MeshOptions
from support.fixtures import ROOT
from support.objects import (
    assert_shows,
    assert_sound,
    assert_unmoved,
    evaluated,
    ops,
    pose_at,
    select,
    select_points,
    shown,
)
from support.shapes import assert_close

pytestmark = pytest.mark.usefixtures("blender")
RELEASED = ROOT / "tests" / "released"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def _parameters(function):
    """Positional ones with their place, so that reordering them counts as a break."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"{'' if parameter.kind == parameter.KEYWORD_ONLY else f'{place}:'}{parameter.name}{default}"


def _properties(owner):
    for prop in owner.properties:
        if prop.identifier != "rna_type":
            yield f"{prop.identifier}:{prop.type}"
            yield from (f"{prop.identifier}={item.identifier}" for item in getattr(prop, "enum_items", ()))


def interface():
    found = {}
    for module in (geometry, formats, scene):
        for name in module.__all__:
            value, label = getattr(module, name), f"{module.__name__.partition('.')[2]}.{name}"
            ours = inspect.isfunction(value) or (inspect.isclass(value) and not issubclass(value, Exception))
            found[label] = (
                [
                    parameter
                    for parameter in _parameters(value)
                    if ":_" not in parameter and "<" not in parameter
                ]
                if ours
                else []
            )
            for member in dir(value) if ours and inspect.isclass(value) else ():
                if not member.startswith("_") and not hasattr(tuple, member):
                    method = getattr(value, member)
                    found[f"{label}.{member}"] = (
                        list(_parameters(method)) if inspect.isroutine(method) and callable(method) else []
                    )
    for name in dir(ops):
        found[f"ops.{name}"] = list(_properties(getattr(ops, name).get_rna_type()))
    for owner, name in (
        (bpy.types.Object, "splinewright"),
        (bpy.types.Object, "splinewright_travel"),
        (bpy.types.Scene, "splinewright_overlays"),
    ):
        found[f"{owner.__name__}.{name}"] = list(_properties(owner.bl_rna.properties[name].fixed_type))
    return found


def test_released_names_keep_working():
    """Add new names to the file as they are released. Never take one out."""
    current = interface()
    for name, parts in json.loads((RELEASED / "interface.json").read_text()).items():
        assert set(parts.split()) <= {part.replace(" ", "") for part in current[name]}, name


def test_a_file_of_format_1_opens_whole():
    bpy.ops.wm.open_mainfile(filepath=str(RELEASED / "format_1.blend"))
    expected = {"Ring": [geometry.circle(2)], "Patches": [geometry.sphere(), geometry.spherical_triangle()]}
    car = bpy.data.objects["Car"]
    assert_close(pose_at(car, 11)[:3, 3], (-2, 0, 0), 1e-5)
    for name, shapes in expected.items():
        obj = select(bpy.data.objects[name])
        assert scene.problem(obj) is None
        assert_shows(obj, shapes)
        ops.subdivide()
        assert_unmoved(shapes, scene.read(obj))
    assert scene.to_mesh(bpy.data.objects["Ring"]).name == "Ring Mesh"
    car.splinewright_travel.frame_end = 41
    assert_close(pose_at(car, 11)[:3, 3], (0, 2, 0), 1e-5)
    scene.clear_animation(car)
    assert_close(pose_at(car, 1)[:3, 3], (7, 0, 0))


def test_a_file_of_format_1_gains_what_came_since():
    bpy.ops.wm.open_mainfile(filepath=str(RELEASED / "format_1_in_use.blend"))
    arc, pipe, ball, beads, mesh = (
        bpy.data.objects[name] for name in ("Arc", "Pipe", "Ball", "Beads", "Ball Mesh")
    )
    assert len(shown(beads)) == 10, "its node group still gets a curve"
    assert evaluated(pipe).to_mesh().uv_layers
    ball.data.shape_keys.key_blocks["Tall"].value = 1
    assert_shows(ball, [geometry.sphere().transform(np.diag([1, 1, 2, 1]))])
    scene.update_mesh(mesh)
    assert mesh.location.x == 5 and 3.9 < np.ptp(shown(mesh)[:, 2]) < 4.01 and len(mesh.data.polygons) < 500
    select(pipe, arc)
    bpy.ops.object.join()
    select_points(arc, [0])
    bpy.ops.mesh.extrude_region_move(TRANSFORM_OT_translate={"value": (0, -1, 1)})
    bpy.ops.object.mode_set(mode="OBJECT")
    assert_unmoved([geometry.circle()], assert_sound(arc, 2)[1:])
    bpy.ops.object.convert(target="MESH")
    assert len(arc.data.edges) > 50


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_and_links_in_the_manual_work(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text()
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    script = tmp_path / "page.py"
    script.write_text("\n".join(re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)))
    runpy.run_path(str(script))


def test_the_manual_names_everything_public():
    manual = "\n".join(page.read_text() for page in PAGES)
    names = {label.rpartition(".")[2] for label in interface()}
    assert [name for name in sorted(names) if not re.search(rf"\b{name}\b", manual)] == []


def _public_callables():
    for module in (geometry, formats, scene):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value) or inspect.isclass(value):
                yield name, value
            for member in dir(value) if inspect.isclass(value) and not issubclass(value, Exception) else ():
                found = getattr(value, member, None)
                found = getattr(found, "fget", None) or getattr(found, "func", found)
                if not member.startswith("_") and (inspect.isfunction(found) or inspect.ismethod(found)):
                    yield f"{name}.{member}", found


def test_everything_public_has_a_docstring_and_types_that_say_something():
    for name, value in _public_callables():
        assert value.__doc__ and not value.__doc__.startswith(f"{name}("), name
        hints = getattr(value.__init__ if inspect.isclass(value) else value, "__annotations__", {})
        assert not [hint for hint in hints.values() if hint is typing.Any], name


def test_the_typed_keywords_are_the_real_ones():
    def keywords(function):
        parameters = inspect.signature(function).parameters.values()
        return {parameter.name for parameter in parameters if parameter.kind == parameter.KEYWORD_ONLY}

    assert LoadOptions.__optional_keys__ == keywords(formats.load)
    assert MeshOptions.__optional_keys__ == keywords(geometry.tessellate)
    assert PlaceOptions.__optional_keys__ == {*TRAVEL_FIELDS, *SCENE_FIELDS} - {"frame_start", "frame_end"}
