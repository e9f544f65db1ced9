"""Use the sidebar as a person does: look for a label, then click or type there.

Blender does not say where it has drawn a button, but it does say what is under the mouse.
"""

import bpy
from driving import drawn, press, settle, type_text, view, window

_ROW = 18  # pixels, a little less than a button's height
_COLUMNS = (0.65, 0.3)  # as shares of the width


def _region():
    return next(region for region in view()[0].regions if region.type == "UI")


def _hovered():
    """The label of the button or field under the mouse, and the field's owner and property."""
    with bpy.context.temp_override(window=window, area=view()[0], region=_region()):
        if bpy.ops.ui.copy_python_command_button.poll():
            bpy.ops.ui.copy_python_command_button()
            module, name = bpy.context.window_manager.clipboard.partition("(")[0].split(".")[2:]
            return getattr(getattr(bpy.ops, module), name).get_rna_type().name, None, None
        if not bpy.ops.ui.copy_data_path_button.poll() or bpy.context.property[1].endswith("]"):
            return None, None, None
        block = bpy.context.property[0]
        bpy.ops.ui.copy_data_path_button()
    inner, _, name = bpy.context.window_manager.clipboard.rpartition(".")
    name = name.partition("[")[0]
    owner = block.path_resolve(inner) if inner else block
    return owner.bl_rna.properties[name].name, owner, owner.bl_rna.properties[name]


def _places(column):
    region = _region()
    for y in range(region.y + region.height - _ROW, region.y, -_ROW):
        yield {"x": region.x + round(column * region.width), "y": y}


def _hover(at):
    for x in (at["x"] + 1, at["x"]):  # one move leaves a button, and the next finds another
        window.event_simulate("MOUSEMOVE", "NOTHING", x=x, y=at["y"])
        yield


def scroll(wheel):
    at = next(_places(0.5))
    yield from _hover(at)
    for _ in range(30):
        window.event_simulate(wheel, "PRESS", **at)
    yield
    yield


def find(label, skip=0):
    """Leave the mouse on it, and say where that is. `skip` passes over rows with the same label."""
    for wheel in ("WHEELUPMOUSE", "WHEELDOWNMOUSE"):
        yield from scroll(wheel)
        for column in _COLUMNS:
            seen = []
            for at in _places(column):
                yield from _hover(at)
                found, owner, _ = _hovered()
                if found == label and owner not in seen:
                    seen.append(owner)
                    if len(seen) > skip:
                        return at
    raise AssertionError(f"The sidebar has no {label!r}")


def push(label):
    """A button, or a checkbox."""
    at = yield from find(label)
    yield from press("LEFTMOUSE", at)
    yield from settle()
    return at


def fill(label, text, skip=0, tabs=0):
    """A number, or the name of an object. `tabs` leads on to a vector's Y or Z."""
    at = yield from find(label, skip)
    yield from press("LEFTMOUSE", at)
    for _ in range(tabs):
        yield from press("TAB", at)
    yield from type_text(text, at)
    yield from press("RET", at)
    yield from settle(8)


def choose(label, choice):
    """An entry of a drop-down list, by Ctrl and the wheel."""
    at = yield from find(label)
    _, owner, prop = _hovered()
    for _ in prop.enum_items:
        if prop.enum_items[getattr(owner, prop.identifier)].name == choice:
            yield from settle(8)
            return
        window.event_simulate("WHEELDOWNMOUSE", "PRESS", ctrl=True, **at)
        yield from settle()
    raise AssertionError(f"{label!r} has no {choice!r}")


def unfold(panel, below):
    """Open the closed panel that comes next after a label."""
    at = yield from find(below)
    for y in range(at["y"] - _ROW, at["y"] - 5 * _ROW, -_ROW // 2):
        drawn.discard(panel)
        yield from _hover(at | {"y": y})
        yield from settle(2)
        if panel not in drawn and _hovered()[0] is None:
            yield from press("LEFTMOUSE", at | {"y": y})
            yield from settle(2)
        if panel in drawn:
            return
    raise AssertionError(f"{panel} did not open")
