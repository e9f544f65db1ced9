"""Flat outlines as straight edges on a grid of whole numbers, where every test of sides is exact."""
