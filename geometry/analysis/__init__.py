"""Measure shapes: curvature, frames, bounds, nearest points, intersections, polar forms."""
