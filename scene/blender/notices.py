"""What the add-on did by itself, for the viewport to show for a while: a handler has no one to report to."""

from time import monotonic

import bpy

from .access import window_manager

_SECONDS = 8.0
_shown: dict[str, float] = {}
_redraw_times: list[float] = []


def notify(text: str) -> None:
    _shown[text] = monotonic() + _SECONDS
    if bpy.app.background:
        print(f"Splinewright: {text}")
    else:
        redraw_later(_SECONDS)


def current_notices() -> list[str]:
    for text in [text for text, until in _shown.items() if until <= monotonic()]:
        del _shown[text]
    return list(_shown)


def redraw_viewports() -> None:
    for window in window_manager().windows:
        for area in window.screen.areas if window.screen else ():
            if area.type == "VIEW_3D":
                area.tag_redraw()


def redraw_later(seconds: float) -> None:
    """Now, and again once something that is shown for so long has run out."""
    redraw_viewports()
    _redraw_times.append(monotonic() + seconds + 0.05)
    if bpy.app.timers.is_registered(_redraw_when_due):
        bpy.app.timers.unregister(_redraw_when_due)
    bpy.app.timers.register(_redraw_when_due, first_interval=min(_redraw_times) - monotonic())


def _redraw_when_due() -> float | None:
    redraw_viewports()
    now = monotonic()
    _redraw_times[:] = [due for due in _redraw_times if due > now]
    return min(_redraw_times) - now if _redraw_times else None


def stop_redraws() -> None:
    _redraw_times.clear()
    if bpy.app.timers.is_registered(_redraw_when_due):
        bpy.app.timers.unregister(_redraw_when_due)
