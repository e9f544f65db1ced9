"""Read Blender's native curves and surfaces exactly, and write shapes back into them."""
