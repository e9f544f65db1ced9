"""The walk-throughs name real buttons, and show pictures that the windowed tests take."""

import re

import bpy
import pytest

from splinewright import panels
from support.fixtures import ROOT

PAGES = sorted((ROOT / "docs" / "walkthroughs").glob("*.md"))


def labels():
    operators = [getattr(bpy.ops.splinewright, name).get_rna_type() for name in dir(bpy.ops.splinewright)]
    found = {cls.bl_label for cls in panels._CLASSES if hasattr(cls, "bl_label")}
    for operator in operators:
        found.add(operator.name)
        for prop in operator.properties:
            found |= {prop.name, *(item.name for item in getattr(prop, "enum_items", ()))}
    return found


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_what_is_bold_is_a_label_and_the_links_work(page, blender):
    text = page.read_text()
    assert set(re.findall(r"\*\*(.+?)\*\*", text)) - labels() == set()
    assert [link for link in re.findall(r"\]\(([^)#]+)", text) if not (page.parent / link).exists()] == []
    assert f"(docs/walkthroughs/{page.name})" in (ROOT / "README.md").read_text()


def test_the_pictures_shown_are_those_that_are_taken_and_kept():
    shown = {name for page in PAGES for name in re.findall(r"pictures/walk-(.+?)\.jpg", page.read_text())}
    tests = "".join(path.read_text() for path in (ROOT / "tests" / "panels").glob("ui_walkthroughs*.py"))
    kept = {path.stem.removeprefix("walk-") for path in (ROOT / "docs" / "pictures").glob("walk-*.jpg")}
    assert shown and shown == kept == set(re.findall(r'(?:picture|render)\("(.+?)"', tests))
