"""The attributes and conventions through which the helpers and the modifier pass data to the nodes."""

#: All these attributes start alike, so that one wildcard removes them from the output.
PREFIX = "splinewright_"

#: On the points of both helpers, followed by the number of a term: what to gather, and its factor.
INDEX = PREFIX + "index"
FACTOR = PREFIX + "factor"
#: On the points of both helpers: the number of terms, divided by `TERMS_PER_STEP`.
STEPS = PREFIX + "steps"
#: The terms that one iteration of the repeat zone adds.
TERMS_PER_STEP = 4

#: On the samples: whether a point belongs to a curve, and the slot of a point or face.
IS_CURVE = PREFIX + "curve"
MATERIAL = PREFIX + "material"
#: Set by the nodes: the index of the sample that a point comes from, which tubes inherit.
SAMPLE = PREFIX + "sample"

#: On the samples' edges: the index among the rows of the edge's first crease probe, or 0 for none.
PROBE = PREFIX + "probe"
PROBES_PER_EDGE = 4
#: An edge's probes: its middle, the derivative along it, and the derivatives into its two faces.
POINT_PROBE, ALONG_PROBE, FIRST_FACE_PROBE, SECOND_FACE_PROBE = range(PROBES_PER_EDGE)

#: Nodes have no lists of names, so the vertex groups come as one string, each padded to this width.
GROUP_NAME_WIDTH = 64
GROUP_NAME_PADDING = "\t"
