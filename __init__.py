"""Splinewright: exact spline modelling and path animation for Blender.

Importing this package does not import `bpy`, so `geometry` and `formats` work in any Python.
"""

import atexit

_registered = False


def register() -> None:
    global _registered
    from . import operators, panels
    from .scene import handlers

    if not _registered:
        for part in (handlers, operators, panels):
            part.register()
        # Blender disables add-ons as it quits. The 4.x bpy wheels do not, and then crash or hang.
        atexit.register(unregister)
    _registered = True


def unregister() -> None:
    global _registered
    from . import operators, panels
    from .scene import handlers

    if _registered:
        for part in (panels, operators, handlers):
            part.unregister()
        atexit.unregister(unregister)
    _registered = False
