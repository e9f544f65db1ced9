"""Find curves and patches in a control net that was edited as a mesh."""
