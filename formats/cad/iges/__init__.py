"""IGES files. `reading` is the way in."""
