"""The tables of indices and factors that the preview's nodes read."""
