"""Plumbing: Blender's own data and state, with no knowledge of splines."""
