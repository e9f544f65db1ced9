"""Change shapes in place."""
