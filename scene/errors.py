"""The errors that working with Blender's data raises."""


class SceneError(ValueError):
    """An object cannot be read or changed as asked. Nothing has been changed."""


class DamagedError(SceneError):
    """A spline object's control net no longer fits its layout. `repair` mends it."""
