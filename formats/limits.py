"""The limits on size beyond which `formats` refuses a file."""

MAX_ASSEMBLY_DEPTH = 64  # levels of nesting
MAX_INSTANCES = 100_000  # copies of bodies and of assemblies, each of which becomes an object
MAX_LINKED_FILES = 10_000  # that one assembly refers to
MAX_ENTITIES = 10_000_000  # in a STEP file
MAX_BYTES = 256 * 2**20  # of a file, once it is unpacked
MAX_SHAPES = 200_000  # that are built. The faces of a repeated part count once.
MAX_COPIED_POINTS = 20_000_000  # control points in a list of every copy of every part
