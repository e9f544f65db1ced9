"""STEP and IGES: faces with their edges, in assemblies.

Each format is read in layers. Its `file` parses the syntax, `schema` names the attributes of entities,
`geometry` makes curves and surfaces, `topology` makes faces, and `reading` assembles the tree of parts.
The modules in this folder serve both formats.
"""
