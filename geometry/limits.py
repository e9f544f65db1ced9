"""Every limit of size past which `geometry` refuses, and the relative tolerances that all layers share."""

MAX_DEGREE = 128
MAX_TRIANGLE_DEGREE = 40
MAX_POINTS = 5_000_000
MAX_FACES = 4_000_000
MAX_CROSSINGS = 5_000_000
MAX_NEAR_PAIRS = 8_000_000
MAX_FRAMES = 1_000_000
MAX_COORDINATE = 1e30
MAX_POLYNOMIAL_POINTS = 30  # that one polynomial passes through
MAX_SKIN_TRIANGLES = 20_000  # of a mesh that gets a smooth skin
MAX_NETWORK_CURVES = 50  # each way
MAX_BRANCHES = 500  # of an implicit curve
MAX_FORMULA_LENGTH = 1000  # characters
MAX_FORMULA_DEPTH = 40  # levels of nesting
MAX_EXACT_DEGREE = 40  # of a rational formula that is converted exactly
MAX_FITTED_SPANS = 50_000  # of a spline that is fitted to a function
MAX_LOOP_SPANS = 100_000  # in all the loops of one trimmed patch

# Parameters closer than this share of the domain are one parameter.
SAME_PARAMETER = 1e-11
# Lengths below this share of the coordinates are rounding noise.
ROUNDING = 1e-13
# Points closer than this share of a shape's size touch. It allows for 32-bit storage.
TOUCHING = 1e-6
# The curves of a cut, in space and in (u, v), are fitted within this share of the size.
FIT_TOLERANCE = 1e-7
# Rounding the control points of two patches to 32 bits parts them by less than this share of the coordinates.
FLOAT32_GAP = 2.5e-7
# Normals that differ by more than this many radians, three quarters of a degree, meet in a crease.
CREASE = 0.013089969389957472
# The tolerance used when none is given, as a share of the shape's size.
DEFAULT_TOLERANCE = 1e-3
