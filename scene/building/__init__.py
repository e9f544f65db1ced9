"""Objects that are built from others, and may follow them."""
