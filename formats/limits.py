"""The limits on size beyond which `formats` refuses a file."""

MAX_ASSEMBLY_DEPTH = 64  # levels of nesting
MAX_ENTITIES = 10_000_000  # in a STEP file
MAX_BYTES = 256 * 2**20  # of a file
MAX_SHAPES = 200_000  # in a file, copies included
