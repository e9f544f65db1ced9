"""The Geometry Nodes that evaluate a spline object from its tables.

The names of the groups and of their sockets are stored in files, so they must not change.
"""
