"""Turn shapes into watertight meshes."""
