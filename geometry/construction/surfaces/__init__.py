"""Surfaces from curves and edges: lofts, sweeps, networks, Coons patches and blends."""
