"""Curves and surfaces through or near given points."""
