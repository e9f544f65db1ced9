"""STEP and IGES: faces with their edges, in assemblies."""
