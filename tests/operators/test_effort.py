"""A button asks before it keeps Blender busy for long. A script is never held up."""

import bpy
import pytest

from splinewright import formats, scene
from splinewright import geometry as g
from splinewright.geometry.kernel.adaptive import fit_function
from splinewright.operators.common import effort
from support.objects import active_shapes, census, linked, made, ops, select

pytestmark = pytest.mark.usefixtures("blender")
TOO_MANY, TOO_HIGH = "limit for one object is 1,000,000", "may take a minute. Allow Long Wait"


@pytest.fixture
def button(monkeypatch):
    """Without a window, no operator can be invoked."""
    monkeypatch.setattr(effort, "is_from_button", lambda _: True)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("rebuild", {"count": 2000}, TOO_MANY),
        ("rebuild", {"count": 600}, TOO_MANY),  # each patch alone would fit
        ("rebuild", {"count": 300, "degree": 25}, TOO_HIGH),
        ("elevate_degree", {"by": 126}, TOO_HIGH),
        ("subdivide", {"cuts": 250}, TOO_MANY),
        ("add_surface", {"count_u": 500, "count_v": 500, "degree": 128}, TOO_HIGH),
        ("add_bspline_curve", {"count": 10_000, "degree": 128}, TOO_HIGH),
    ],
)
def test_too_much_is_refused_before_any_work(name, settings, message, button, monkeypatch):
    made([g.sphere().move((3 * k, 0, 0)) for k in range(3)])
    before = census()
    monkeypatch.delattr("splinewright.scene.storage.items.Item.apply_recipe")
    with pytest.raises(RuntimeError, match=message):
        getattr(ops, name)(**settings)
    assert census() == before and active_shapes()[0].weights.shape == (8, 5)


def test_a_high_degree_is_allowed_on_a_small_shape():
    made(g.circle())
    ops.elevate_degree(by=126)
    assert active_shapes()[0].degree == 128


@pytest.mark.parametrize("settings", [{"count": 1001}, {"spacing": 0.005}])
def test_copies_of_spline_objects_have_a_lower_limit(settings, button):
    path = scene.create(g.circle())
    select(scene.create(g.sphere()), path)
    with pytest.raises(RuntimeError, match="those of a mesh are not"):
        ops.distribute(**settings)
    select(linked("Post"), path)
    ops.distribute(**settings)
    assert len(bpy.context.selected_objects) > 1000


def test_a_typed_tolerance_needs_leave_for_a_huge_mesh(tmp_path, button, monkeypatch):
    formats.write(tmp_path / "ball.step", g.sphere())
    ops.import_file(filepath=str(tmp_path / "ball.step"))
    part = select(next(obj for obj in bpy.context.scene.objects if obj.type == "MESH"))
    monkeypatch.setattr(effort, "_QUICK_FACES", 3000)
    before = len(part.data.polygons)
    with pytest.raises(RuntimeError, match="limit is 3,000. Try a tolerance of .*, or Allow Huge Mesh"):
        ops.mesh_again(tolerance=1e-4)
    assert len(part.data.polygons) == before


def test_an_endless_twist_is_refused(button):
    select(scene.create(g.circle(0.1)), scene.create(g.line((0, 0, 0), (0, 0, 5))))
    with pytest.raises(RuntimeError, match="1,592 turns"):
        ops.sweep(twist=10_000)


def test_a_hopeless_tolerance_is_seen_coming():
    calls = []

    def wave(t):
        calls.append(len(t))
        return g.circle().evaluate(t)

    with pytest.raises(g.ToleranceError, match="larger tolerance"):
        fit_function(wave, g.circle().breaks, 1e-30)
    assert len(calls) == 3


@pytest.mark.parametrize("from_button", [False, True])
@pytest.mark.parametrize(
    ("name", "settings", "limit"),
    [
        ("distribute", {"count": 12}, "_QUICK_SPLINE_COPIES"),
        ("sweep", {"twist": 20}, "_QUICK_TURNS"),
        ("add_bspline_curve", {}, "_QUICK_TERMS"),
        ("add_surface", {}, "_QUICK_TERMS"),
        ("subdivide", {}, "_QUICK_TERMS"),
        ("elevate_degree", {}, "_QUICK_TERMS"),
        ("rebuild", {}, "_QUICK_TERMS"),
    ],
)
def test_a_script_goes_past_every_limit_and_so_does_a_button_with_leave(
    name, settings, limit, from_button, monkeypatch
):
    select(scene.create(g.circle(0.1)), scene.create(g.line((0, 0, 0), (0, 0, 5))))
    monkeypatch.setattr(effort, limit, 1)
    monkeypatch.setattr(effort, "is_from_button", lambda _: from_button)
    if from_button:
        with pytest.raises(RuntimeError, match="Allow Long Wait"):
            getattr(ops, name)(**settings)
    assert getattr(ops, name)(**settings, huge=from_button) == {"FINISHED"}


def test_a_saved_sweep_of_many_turns_still_follows():
    profile = scene.create(g.line((0, 0), (0.1, 0)))
    select(profile, scene.create(g.line((0, 0, 0), (0, 0, 5))))
    ops.sweep(live=True, tolerance=0.05)
    before = active_shapes()[0].weights.size
    bpy.context.object.splinewright_build.sweep.twist = 201 * 6.3
    assert active_shapes()[0].weights.size > 50 * before
