"""Mesh trimmed patches, all at once: a grid of quads, and a band of triangles out to the shared edges."""
