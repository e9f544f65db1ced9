"""Shapes from formulas. A formula is parsed into a tree of known operations, never executed."""
