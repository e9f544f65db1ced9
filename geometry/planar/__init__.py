"""Flat outlines as straight edges on an integer grid, where the orientation test is exact."""
