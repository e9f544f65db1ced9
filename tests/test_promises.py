"""What a release promises: its names keep working, and its manual is true."""

import inspect
import json
import re
import runpy
import typing
from collections import Counter

import pytest

from released.pin import PINNED, interface
from splinewright import formats, geometry, scene
from splinewright.formats.files import LoadOptions
from splinewright.scene.animation.settings.options import SCENE_FIELDS, TRAVEL_FIELDS, PlaceOptions
from splinewright.scene.modelling.meshing import MeshOptions
from support.fixtures import ROOT

pytestmark = pytest.mark.usefixtures("blender")
LAYERS = ("geometry", "formats", "scene", "operators", "panels")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_released_names_keep_working():
    """`make pin` adds new names to the file as they are released. Never take one out."""
    current = interface()
    for name, parts in json.loads(PINNED.read_text()).items():
        assert set(parts.split()) <= set(current[name]), name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_the_code_and_links_in_the_manual_work(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text()
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    script = tmp_path / "page.py"
    script.write_text("\n".join(re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)))
    runpy.run_path(str(script))


def test_the_reference_is_what_the_code_says():
    pages = runpy.run_path(str(ROOT / "tools" / "make_reference.py"))["pages"]()
    docs = ROOT / "docs"
    written = [docs / "reference.md", *docs.glob("reference/*")]
    found = {page.relative_to(docs).as_posix(): page.read_text("utf-8") for page in written}
    stale = sorted(name for name in {*pages, *found} if pages.get(name) != found.get(name))
    assert stale == [], "run `make reference`"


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


def test_no_two_classes_share_a_name():
    paths = [path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]
    names = Counter(name for path in paths for name in re.findall(r"^class _?(\w+)", path.read_text(), re.M))
    assert [name for name, count in names.items() if count > 1] == []
