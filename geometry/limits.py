"""Every limit of size, and the relative tolerances that the whole package shares."""

MAX_DEGREE = 128
MAX_TRIANGLE_DEGREE = 40
MAX_POINTS = 5_000_000
MAX_FACES = 4_000_000
MAX_CROSSINGS = 5_000_000
MAX_NEAR_PAIRS = 8_000_000
MAX_FRAMES = 1_000_000
MAX_COORDINATE = 1e30

# Parameters closer than this share of the domain are one parameter.
SAME_PARAMETER = 1e-11
# Lengths below this share of the coordinates are rounding noise.
ROUNDING = 1e-13
# Points closer than this share of a shape's size touch. It allows for 32-bit storage.
TOUCHING = 1e-6
# Normals that differ by more than this many radians, three quarters of a degree, meet in a crease.
CREASE = 0.013089969389957472
# The tolerance used when none is given, as a share of the shape's size.
DEFAULT_TOLERANCE = 1e-3
