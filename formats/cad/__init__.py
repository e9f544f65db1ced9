"""STEP and IGES: faces with their edges, in assemblies.

Each format is read in layers. `*_file` parses the syntax, `*_schema` names the attributes of entities,
`*_geometry` makes curves and surfaces, `*_topology` makes faces, and `*_reading` assembles the document.
`curves`, `surfaces` and `reading` serve both formats.
"""
