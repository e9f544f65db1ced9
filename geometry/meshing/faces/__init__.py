"""The mesher of patches: divide each edge once, lay a grid on each face, and fill the band between."""
