import atexit
import ctypes
import os
import sys
import tempfile

from hypothesis import HealthCheck, settings

# Set before anything imports bpy, so that no test sees or changes the user's own Blender profile.
_profile = tempfile.TemporaryDirectory(prefix="splinewright-tests-")
os.environ["BLENDER_USER_RESOURCES"] = _profile.name
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core has a worker of its own

# Have glibc fill freed memory with rubbish, here and in every process that a test starts. Reading it then
# crashes at once, instead of now and then.
_POISON, _M_PERTURB = 165, -6
os.environ["MALLOC_PERTURB_"] = str(_POISON)
if sys.platform == "linux":
    ctypes.CDLL(None).mallopt(_M_PERTURB, _POISON)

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


def pytest_sessionfinish(session, exitstatus):
    # The bpy 4.x wheels crash or hang at exit if anything still refers to them, as pytest's own
    # records of the tests may. That a plain script exits cleanly is tested in test_package.py.
    if "bpy" in sys.modules and sys.modules["bpy"].app.version < (5, 0):
        atexit.register(_leave, int(exitstatus))


def _leave(status):
    _profile.cleanup()
    sys.stdout.flush()
    os._exit(status)
