"""A traveller's options: as plain values, as Blender's properties, and leg by leg."""
