"""The four kinds of shape, and what they have in common."""
