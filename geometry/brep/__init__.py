"""The boundary representation: faces that share their edges and vertices.

Patches are the way in and out. `subfaces` turns them into smooth faces, and `sewing` finds their `Brep`.
`intersection` imprints faces on each other. Meshing, capping, thickening and `Solid` all rest on these.
"""
