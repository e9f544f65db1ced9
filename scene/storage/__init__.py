"""How Blender objects hold shapes. `objects` chooses between `native` and `spline_object` storage."""
