"""Spline algorithms on plain arrays of homogeneous points, along their first axis."""
