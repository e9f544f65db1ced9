"""Travel along a curve: timing, orientation, banking, and the keys that record them."""
