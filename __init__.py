"""Splinewright: exact spline modelling and path animation for Blender.

Importing this package does not import `bpy`, so `geometry` and `formats` work in any Python.
"""

import atexit
import gc
import tomllib
from pathlib import Path

# Blender needs the version spelled out in the manifest, so everything else takes it from there.
__version__: str = tomllib.loads(Path(__file__).with_name("blender_manifest.toml").read_text("utf-8"))[
    "version"
]

_registered = False


def __getattr__(name: str) -> object:
    """Blender's glTF exporter looks for these names in every add-on. They need `bpy`, so they load late."""
    if name not in ("glTF2ExportUserExtension", "glTF2_post_export_callback"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .scene.addon.gltf import GltfExtension, after_export

    return GltfExtension if name == "glTF2ExportUserExtension" else after_export


def register() -> None:
    """Add the operators, panels and properties to Blender. Enabling the add-on does this."""
    global _registered
    import bpy

    # Importing makes no garbage, and a pass over all of Blender's objects would take a third of the time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        from . import operators, panels
        from .scene.addon.handlers import register_scene
    finally:
        if collecting:
            gc.enable()

    if not _registered:
        register_scene()
        operators.register()
        panels.register()
        # Blender disables add-ons as it quits. The 4.x bpy wheels do not, and then crash or hang.
        if bpy.app.background:
            atexit.register(unregister)
    _registered = True


def unregister() -> None:
    """Take out all that `register` added."""
    global _registered
    from . import operators, panels
    from .scene.addon.handlers import unregister_scene

    if _registered:
        panels.unregister()
        operators.unregister()
        unregister_scene()
        atexit.unregister(unregister)
    _registered = False
