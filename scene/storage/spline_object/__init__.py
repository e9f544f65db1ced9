"""Spline objects: a mesh of control points, shown as its shape by Geometry Nodes."""
