"""Every limit of size past which `scene` refuses."""

MAX_CONSTRUCTION_POINTS = 500  # of an animated de Casteljau scheme
MAX_WHEELS = 64  # of one vehicle
MAX_STOPS = 1000  # of a camera flight
MAX_TRACED_FRAMES = 50_000  # of keys that become a path
MAX_COPIES = 10_000  # along a path
MAX_BAKED_FRAMES = 2000  # of a live result
#: Vertices times frames, for the shape keys of one baked copy.
MAX_BAKED_VERTICES = 20_000_000
MAX_OBJECT_POINTS = 1_000_000  # control points
MAX_HAIR_CURVES = 100_000  # in a Curves object
MAX_NATIVE_ORDER = 64  # Blender's own limit for its splines
MAX_PREVIEW_TERMS = 2_000_000  # the resolution is lowered to stay within this
MAX_RESOLUTION = 256  # preview segments to a span
