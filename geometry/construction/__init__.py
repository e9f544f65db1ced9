"""Make shapes: exact primitives, curves from data, surfaces from curves."""
