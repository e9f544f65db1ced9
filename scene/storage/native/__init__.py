"""Blender's own curves and surfaces, read exactly and written back in place."""
