import bpy
import pytest

from splinewright import geometry, scene
from splinewright.operators import BY_NAME
from splinewright.panels.base import offered
from splinewright.scene.storage.summary import summarise
from support.objects import (
    made,
    ops,
    select,
)

pytestmark = pytest.mark.usefixtures("blender")


def test_every_operator_has_undo_a_tooltip_and_a_reason_for_being_grey():
    for name in dir(ops):
        operator = getattr(ops, name)
        kind = operator.get_rna_type()
        assert len(kind.description) > 15
        assert "UNDO" in operator.bl_options or name == "export_file"
        if not operator.poll():
            with pytest.raises(RuntimeError, match=r"poll\(\) (Select|There)"):
                operator()


def test_no_two_tools_have_one_name():
    labels = [getattr(ops, name).get_rna_type().name for name in dir(ops)]
    assert len(set(labels)) == len(labels)


def test_the_sidebar_offers_what_applies():
    names = ("revolve", "loft", "extract_curve", "convert_patches", "to_bezier", "subdivide")
    assert offered(bpy.context, names) == []
    curve = made(geometry.circle())
    assert offered(bpy.context, names) == ["revolve", "to_bezier", "subdivide"]
    select(curve, made(geometry.circle(2)))
    assert "loft" in offered(bpy.context, names)
    made(geometry.sphere())
    assert offered(bpy.context, names) == ["extract_curve", "convert_patches", "subdivide"]


def test_points_are_counted_as_the_panel_counts_them(capfd):
    bpy.ops.object.text_add()
    bpy.ops.object.convert(target="CURVE")
    for tool in (ops.subdivide, ops.remove_knots):
        before = summarise(bpy.context.object).points
        tool()
        assert (
            f"{before} control points became {summarise(bpy.context.object).points}" in capfd.readouterr().out
        )


def test_the_keys_can_be_switched_off():
    def keys():
        keymaps = bpy.context.window_manager.keyconfigs.addon.keymaps
        return {
            item.type for keymap in keymaps for item in keymap.keymap_items if "splinewright" in item.idname
        }

    preferences = bpy.context.preferences.addons["splinewright"].preferences
    preferences.use_keys = False
    assert not keys()
    preferences.use_keys = True
    assert {"E", "X", "R", "F", "D", "P", "J", "T", "S"} <= keys()


def test_every_tool_copes_with_a_selection_that_has_no_active_object():
    """As after appending, a box selection, or hiding the active object."""
    for name, cls in BY_NAME.items():
        if cls.uses_selection and not cls.has_dialog:
            bpy.data.batch_remove(bpy.data.objects)
            select(scene.create(geometry.circle(0.4)), scene.create(geometry.plane()))
            bpy.context.view_layer.objects.active = None
            offered(bpy.context, [name])
            try:
                getattr(ops, name)()
            except RuntimeError as error:
                assert "Traceback" not in str(error), name
