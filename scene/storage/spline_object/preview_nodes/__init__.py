"""The Geometry Nodes that evaluate a spline object from its tables."""
