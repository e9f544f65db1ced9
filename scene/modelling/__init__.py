"""Jobs that a modeller asks for: edit, convert, mesh, and take points from meshes."""
