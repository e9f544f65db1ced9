import os
import tempfile

from hypothesis import HealthCheck, settings

# Set before anything imports bpy, so that no test sees or changes the user's own Blender profile.
_profile = tempfile.TemporaryDirectory(prefix="splinewright-tests-")
os.environ["BLENDER_USER_RESOURCES"] = _profile.name

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

pytest_plugins = ["support.fixtures"]
